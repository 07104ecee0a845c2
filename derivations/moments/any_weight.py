"""The bias and limiting variance of area, CvM and lag windows, for an unspecified function.

At t, the standardized series weighs the place x by 1[x > t] − (1 − t). Each diagonal of the form
is a sum of smooth terms in the weight, which Euler–Maclaurin expands in ε = 1/m at a fixed lag h.
"""

from collections.abc import Callable
from functools import lru_cache

import sympy as sp

from derivations.algebra.smooth import BOUND, Jet, S, Series, added, lagged, product, series, summed
from derivations.definitions.definition import Definition
from derivations.definitions.lag_window import is_lag_window, is_unbounded
from derivations.definitions.standardized import AreaDefinition, CvMDefinition
from derivations.definitions.unspecified import Unspecified, reduced, unspecified
from derivations.moments.form import Form, larger_first
from derivations.symbols import b, h, m, t
from derivations.text.functionals import Integral, WeightIntegral

MAX_ORDER = 6
_F, _UNIT = Jet(0, 0, t), (t, 0, 1)
_Y, _X = BOUND[1], sp.Symbol("x", real=True)


def serves(definition: Definition) -> bool:
    return isinstance(definition.profile, Unspecified)


def _refusal(what: str, *definitions: Definition) -> ValueError:
    return unspecified(x.profile for x in definitions)[0].refusal(what)


def _area(order: int) -> Series:
    """The contrast u(x) sums f up to x − ε, less its mean. It meets itself h places on."""
    mean = summed(series([_F * (t - 1)], order), 1)
    u = added(summed(series([_F], order), t, -1), mean)
    return summed(product(u, lagged(u)), 1, -h)


def _cvm(order: int) -> Series:
    """At t, the series' products at the lag z add up to

    t·(1 − t − z)₊ + (1 − t)·(z − t)₊ − z·(1 − t)².
    """
    return added(
        summed(series([_F * t * (1 - t), -_F * t * h], order), 1, -h),
        summed(series([-_F * t * (1 - t), _F * (1 - t) * h], order), 0, h),
        summed(series([0, -_F * (1 - t) ** 2 * h], order), 1),
    )


def _lag_window(order: int, centred: bool) -> Series:
    """The weight that `kernels` gives to the lag z, with G summed here."""
    k = [x.xreplace({t: 0}) for x in lagged(series([_F], order))]
    if not centred:
        return k

    def pairs(x: list[sp.Expr], end: int, steps: sp.Expr | int = 0) -> Series:
        """G(x), where the lags reach to end + steps·ε."""
        length = series(x, order)
        lags = product(added(length, series([-t], order)), series([2 * _F], order))
        return added(summed(lags, end, steps), product(length, series([0, k[0]], order)))

    return added(
        product(k, series([1, -h / b], order)),
        product(pairs([b], 1), series([0, -h / b**3], order)),
        product(pairs([0, h], 0, h), series([b**-2], order)),
        product(pairs([b, -h], 1), series([-(b**-2)], order)),
    )


@lru_cache(maxsize=64)
def lag_coefficients(
    definition: Definition, order: int | None, b_order: int | None
) -> dict[int, sp.Expr]:
    """The c_ℓ of w = Σ c_ℓ·h^ℓ through 1/m^order."""
    assert order is not None
    if order > MAX_ORDER:
        raise _refusal(f"a term beyond 1/m^{MAX_ORDER}", definition)
    if is_lag_window(definition):
        window = _lag_window(order, centred=b_order != 0)
    else:
        window = (_area if isinstance(definition, AreaDefinition) else _cvm)(order)
    total = sp.Add(*(x / m**k for k, x in enumerate(window))).expand()
    profiles = unspecified([definition.profile])
    return {j: reduced(total.coeff(h, j), profiles) for j in range(order + 1)}


def _weight(definition: Definition) -> Callable[[sp.Expr], sp.Expr]:
    return lambda x: definition.profile.expr.xreplace({t: x})


def _check_families(*forms: Form) -> None:
    for definition in (x.definition for x in forms):
        is_plain = isinstance(definition, AreaDefinition | CvMDefinition) and not definition.folded
        if not (is_plain or is_lag_window(definition)) or is_unbounded(definition):
            raise _refusal(f"a covariance with {definition.spec}", *(x.definition for x in forms))


def limiting_window(definition: Definition, z: sp.Expr) -> sp.Expr:
    """w at the lag z·m, as m and b → ∞."""
    f = _weight(definition)
    if is_lag_window(definition):
        return f(z)
    if isinstance(definition, CvMDefinition):
        return definition.scale * (
            Integral(f(t) * t * (1 - t - z), (t, 0, 1 - z))
            + Integral(f(t) * (1 - t) * (z - t), (t, 0, z))
            - z * Integral(f(t) * (1 - t) ** 2, _UNIT)
        )
    mean = WeightIntegral((1 - t) * f(t), _UNIT)
    here, there = (WeightIntegral(f(S), (S, 0, x)) - mean for x in (_X, _X + z))
    return definition.scale * Integral(here * there, (_X, 0, 1 - z))


def _in_one_batch(first: Definition, second: Definition, start: sp.Expr, size: sp.Expr) -> sp.Expr:
    """∬ K₁K₂, where the second's batch is the part of the first's from start to start + size.

    On that part, the two series have the covariance of a bridge, s·(1 − t) for s < t.
    """
    is_area = [isinstance(x, AreaDefinition) for x in (first, second)]
    if all(is_area) and size == 1 and first.profile == second.profile:
        return sp.S.One  # one normalised square
    f, g = _weight(first), _weight(second)
    weights = [lambda x: f(start + size * x), g]
    scale = first.scale * second.scale * size ** (3 if is_area[0] else 2)
    if is_area[0] != is_area[1]:
        area, cvm = weights if is_area[0] else weights[::-1]
        before = (1 - t) * Integral(area(S) * S, (S, 0, t))
        after = t * Integral(area(S) * (1 - S), (S, t, 1))
        return scale * Integral(cvm(t) * (before + after) ** 2, _UNIT)
    power = 1 if all(is_area) else 2
    orders = (x(t) * Integral(y(S) * S**power, (S, 0, t)) for x, y in (weights, weights[::-1]))
    number, both = sp.Add(*orders).as_coeff_Mul()
    return scale * (number * Integral((1 - t) ** power * both, _UNIT)) ** (2 // power)


def _ordered(first: Form, second: Form) -> tuple[Form, Form]:
    _check_families(first, second)
    return larger_first(*sorted((first, second), key=lambda x: x.definition.spec))


def inner_product(first: Form, second: Form) -> sp.Expr:
    """∬ q₁q₂, for batches that lie one inside the other, or an overlapping area with itself."""
    first, second = _ordered(first, second)
    both, size = (first.definition, second.definition), second.size / first.size
    step, own = first.starts.step, second.starts.step
    if step == 0 and first[1:] == second[1:] and isinstance(both[0], AreaDefinition):
        room, window = b / first.size - 1, limiting_window(both[0], _Y)
        moments = [Integral(_Y**j * window**2, (_Y, 0, 1)) for j in (0, 1)]
        return 2 * (room * moments[0] - moments[1]) / room**2
    if not (step and own):
        raise _refusal("the variance at a fixed b", *both)
    if step == own:
        return _in_one_batch(*both, sp.S.Zero, size) * step / b
    if (step, own) != (first.size, second.size) or not (1 / size).is_Integer:
        raise _refusal("the covariance of two sizes, unless 1/r is a whole number,", *both)
    parts = (_in_one_batch(*both, j * size, size) for j in range(1 / size))
    return sp.Add(*parts) * own / b


def leading_product(first: Form, second: Form) -> sp.Expr:
    """Its term in 1/b. If one form is the same all along the run, only the lag windows matter."""
    if first.starts.step and second.starts.step:
        return inner_product(first, second)
    first, second = _ordered(first, second)
    lag = t if is_lag_window(first.definition) and is_lag_window(second.definition) else _Y
    one = limiting_window(first.definition, lag * second.size / first.size)
    both = Integral(one * limiting_window(second.definition, lag), (lag, 0, 1))
    return 2 * second.size * both / b
