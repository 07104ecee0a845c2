"""The bias and variance constant of a lag window, from its kernel's integrals and derivatives.

This serves the kernels that the piecewise algebra cannot sum. Let m²·G(x) be the sum of
k(|i − j|/m) over i, j ≤ xm. Centring then gives the lag h = zm the weight

    w = k(z)·(1 − z/b) − z·G(b)/b³ + (G(z) − G(b − z))/b²,

and Euler–Maclaurin gives G from the function F with F″ = k and F(0) = F′(0) = 0.
"""

from functools import lru_cache
from itertools import pairwise

import sympy as sp

from derivations.algebra.integrals import integral
from derivations.algebra.piecewise import NoClosedForm
from derivations.conditions import Condition, Positive, Smooth
from derivations.definitions.definition import Definition
from derivations.definitions.kernel import Kernel, without_zero_powers
from derivations.definitions.unspecified import Unspecified
from derivations.moments.form import Form
from derivations.symbols import b, m, t
from derivations.text.printing import plain

_ZERO = sp.S.Zero


def is_summable(definition: Definition) -> bool:
    """Whether it is anything but a lag window that the algebra cannot sum."""
    return not isinstance(definition.profile, Kernel) or definition.profile.summable


def _derivatives(function: sp.Expr, point: sp.Expr, count: int) -> list[sp.Expr]:
    found = []
    for j in range(count):
        function = sp.expand_mul(function.diff(t)) if j else function
        found.append(function.subs(t, point))
    return found


@lru_cache(maxsize=64)
def taylor(kernel: Kernel, order: int) -> list[sp.Expr]:
    """The kernel's Taylor coefficients at 0, which must hold at all values of its parameters."""
    top, bottom = kernel.expr, sp.S.One
    if not kernel.expr.subs(t, 0).is_finite and not kernel.bounded:
        top, bottom = sp.together(kernel.expr).as_numer_denom()
    shift = next(j for j in range(32) if bottom.diff(t, j).subs(t, 0) != 0)
    above, below = (
        [x / sp.factorial(j) for j, x in enumerate(_derivatives(f, _ZERO, shift + order + 1))]
        for f in (top, bottom)
    )
    found = [sp.S.One]
    for j in range(1, order + 1):
        known = sum(c * below[shift + j - i] for i, c in enumerate(found))
        found.append(c := sp.expand((above[shift + j] - known) / below[shift]))
        if c.has(sp.nan, sp.zoo, sp.oo, -sp.oo) or c != without_zero_powers(c):
            cause = "is not smooth at 0, so its bias"
            if free := sorted(map(str, kernel.expr.free_symbols - {t})):
                cause = f"has a bias whose order depends on {', '.join(free)}; without values, it"
            raise NoClosedForm(f"{plain(kernel.expr)} {cause} stops at order={j - 1}")
    return found


@lru_cache(maxsize=64)
def lag_coefficients(
    definition: Definition, order: int | None, b_order: int | None
) -> dict[int, sp.Expr]:
    """The c_ℓ of w = Σ c_ℓ·h^ℓ through 1/m^order, which is at most 1 for a bounded kernel.

    They are right through 1/b^b_order, which is 0 or 1, or with None at every b.
    """
    kernel, order = definition.profile, order or 0
    assert isinstance(kernel, Kernel)
    k = taylor(kernel, order)
    if b_order == 0:
        return {j: c / m**j for j, c in enumerate(k)}
    # The derivatives of F, at 0 and at b.
    near = [_ZERO, _ZERO, *(c * sp.factorial(j) for j, c in enumerate(k))]
    if b_order is None or kernel.bounded:
        end = sp.S.One if kernel.bounded else b
        area, moment = (integral(x, _ZERO, end) for x in (kernel.expr, t * kernel.expr))
        far = [b * area - moment, area, *_derivatives(kernel.expr, b, order - 1)]
    else:
        area = integral(kernel.expr, _ZERO, sp.oo)
        far = [b * area, area, *[_ZERO] * order]

    def sums(j: int, x: sp.Expr) -> sp.Expr:
        """The j-th derivative of G, at 0 or b."""
        here = far if x else near
        total = here[j]
        for r in range(2, order - j + 1, 2):
            line = ((r - 1) * near[r] - x * near[r + 1], -near[r + 1], 0)[min(j, 2)]
            total += sp.bernoulli(r) / sp.factorial(r) * (line - (r - 1) * here[r + j]) / m**r
        return 2 * total

    found = {}
    for j in range(order + 1):
        c = k[j] + (sums(j, _ZERO) - (-1) ** j * sums(j, b)) / (sp.factorial(j) * b**2)
        c -= (k[j - 1] / b if j else 0) + (sums(0, b) / b**3 if j == 1 else 0)
        found[j] = c / m**j
    if kernel.bounded:  # the lag m counts in full, and not by half as in an integral
        found[0] -= without_zero_powers(kernel.expr.subs(t, 1)) * (b - 1) / (m * b**2)
    return found


def lag_windows(*forms: Form) -> list[Kernel]:
    """Their kernels, if all of them are lag windows."""
    kernels = [x for form in forms if isinstance(x := form.definition.profile, Kernel)]
    if len(kernels) < len(forms):
        names = " with ".join(form.definition.spec for form in forms)
        raise NoClosedForm(
            f"the limiting covariance of {names} is not derived: such a kernel combines with "
            "other lag windows only; give a Gaussian process, m and b for the exact value"
        )
    return kernels


def _formula(kernel: Kernel, size: sp.Expr, inside: sp.Expr) -> sp.Expr:
    """k(t/size), on the piece that holds at t = inside."""
    pieces = (s.expr for s in kernel.segments if inside <= s.high * size)
    return (next(pieces) if kernel.bounded else kernel.expr).subs(t, t / size)


def leading_product(first: Form, second: Form) -> sp.Expr:
    """The term in 1/b of ∬ q₁q₂, which is the integral over all lags of k₁·k₂/b."""
    kernels, unit = lag_windows(first, second), first.size
    if not (ratio := second.size / unit).is_number:
        raise NoClosedForm("with this kernel, the variance is not a formula in r; give r a value")
    pairs = list(zip(kernels, (sp.S.One, ratio), strict=True))
    end = min([sp.oo, *(size for kernel, size in pairs if kernel.bounded)])
    knots = {s.high * size for kernel, size in pairs if kernel.bounded for s in kernel.segments}
    total = _ZERO
    for low, high in pairwise([_ZERO, *sorted(x for x in knots if x < end), end]):
        total += integral(sp.Mul(*(_formula(*pair, high) for pair in pairs)), low, high)
    return 2 * unit * total / b


def conditions(definition: Definition) -> list[Condition]:
    """What formulas assume of the parameters of a kernel or a weight."""
    if isinstance(definition.profile, Unspecified):
        return [definition.profile.condition]
    kernel = definition.profile.expr
    if definition.profile.summable or kernel.free_symbols == {t}:
        return []
    powers = (x for x in kernel.atoms(sp.Pow) if x.base.has(t) and not x.exp.is_number)
    found = {Positive(x.exp) for x in powers if any(x.base.subs(t, e) == 0 for e in (0, 1))}
    return [*sorted(found)] or [Smooth(kernel)]
