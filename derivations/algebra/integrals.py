"""Integrals in t of the kernels that the piecewise algebra cannot hold.

SymPy's `integrate` is used only where it is known to be quick. What has no closed form here is
left as an `Integral`, or becomes a decimal if it is a number.
"""

from functools import lru_cache

import mpmath
import sympy as sp
from sympy.simplify.fu import TR8

from derivations.algebra.piecewise import NoClosedForm
from derivations.symbols import t
from derivations.text.printing import plain


def _wave_primitive(power: int, wave: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """A primitive of t^power·wave, by parts; and its finite parts at 0 and at ∞."""
    zero = sp.S.Zero
    if wave == 1:
        return sp.log(t) if power == -1 else t ** (power + 1) / (power + 1), zero, zero
    rate = wave.args[0] / t
    if power == -1:
        if isinstance(wave, sp.sin):
            return sp.Si(rate * t), zero, sp.pi / 2
        return sp.Ci(rate * t), sp.EulerGamma + sp.log(rate), zero
    slope, other = wave.diff(t).as_independent(t, as_Add=False)
    if power < 0:
        head, share, rest = t ** (power + 1) * wave / (power + 1), -slope / (power + 1), power + 1
        start = wave.diff(t, -rest).subs(t, 0) / sp.factorial(-rest) / rest
    else:
        head, share, rest = (
            -(t**power) * slope * other / rate**2,
            power * slope / rate**2,
            power - 1,
        )
        start = head.subs(t, 0)
    whole, first, last = _wave_primitive(rest, other) if share else (zero, zero, zero)
    return head + share * whole, start + share * first, share * last


def _waves(integrand: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    """Of a sum of terms c·t^p·sin(ωt) and c·t^p·cos(ωt), whose poles at 0 cancel."""
    waves = integrand.atoms(sp.sin, sp.cos)
    if not waves or not all((x.args[0] / t).is_positive for x in waves if x.has(t)):
        return None
    expanded = sp.expand(integrand)
    for _ in range(4):
        expanded = sp.expand(TR8(expanded))
    parts = []
    for term in sp.Add.make_args(expanded):
        wave = sp.Mul(*(x for x in term.atoms(sp.sin, sp.cos) if x.has(t)))
        c, power = (term / wave).as_coeff_exponent(t)
        if wave.is_Mul or c.has(t) or not power.is_Integer:
            return None
        if wave != 1 and not (wave.args[0] / t).is_positive:
            return None
        whole, start, end = _wave_primitive(int(power), wave)
        upper, lower = ({0: start, sp.oo: end}.get(x, whole.subs(t, x)) for x in (high, low))
        parts.append(c * (upper - lower))
    return sp.expand(sp.Add(*parts))


def _beta(term: sp.Expr) -> sp.Expr | None:
    """∫₀¹ c·t^α·(1 − t^p)^β dt"""
    c, rest = term.as_independent(t, as_Add=False)
    powers = {base: x for base, x in rest.as_powers_dict().items() if base != 1}
    alpha = powers.pop(t, sp.S.Zero)
    if not powers:
        return None if alpha.has(t) else c / (alpha + 1)
    base, beta = powers.popitem()
    scale, p = (1 - base).as_coeff_exponent(t)
    if powers or scale != 1 or not p.is_positive or (alpha + beta).has(t):
        return None
    if (first := (alpha + 1) / p).is_Integer and first > 0:
        return c * sp.factorial(first - 1) / sp.rf(beta + 1, first) / p
    return c * sp.beta(first, beta + 1) / p


def _is_easy(term: sp.Expr) -> bool:
    """Whether it is a plain quotient, or a polynomial times one exponential, Gaussian or wave."""
    if term.is_rational_function(t) and term.free_symbols <= {t}:
        bottom = sp.Poly(sp.together(term).as_numer_denom()[1], t)
        rational = bottom.domain in (sp.ZZ, sp.QQ) and bottom.degree() <= 12
        return rational and all(x.degree() <= 2 for x, _ in bottom.factor_list()[1])
    functions = [x for x in term.atoms(sp.exp, sp.sin, sp.cos) if x.has(t)]
    if len(functions) != 1 or not (term / functions[0]).is_polynomial(t):
        return False
    power = functions[0].args[0].as_coeff_exponent(t)
    gaussian = isinstance(functions[0], sp.exp) and power[1] == 2 and power[0].is_negative
    return bool(gaussian) or (power[1] == 1 and not power[0].has(t))


def _terms(integrand: sp.Expr) -> list[sp.Expr]:
    expanded = sp.expand(integrand, power_exp=False, power_base=False)
    return [sp.powsimp(term) for term in sp.Add.make_args(expanded)]


def _term(term: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    if (low, high) == (0, 1) and (value := _beta(term)) is not None:
        return value
    if term.is_polynomial(t) or _is_easy(term):
        value = sp.integrate(term, (t, low, high), conds="none")
        return None if value.has(sp.Integral, sp.oo, -sp.oo, sp.nan, sp.zoo, sp.I) else value
    return None


@lru_cache(maxsize=256)
def integral(integrand: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    """An integral that is known to converge, at the values of its symbols that are not special.

    >>> integral((sp.sin(t) / t) ** 2, sp.S.Zero, sp.oo)
    pi/2
    """
    if (value := _waves(integrand, low, high)) is not None:
        return value
    values = [_term(term, low, high) for term in _terms(integrand)]
    if None not in values:
        return sp.Add(*values)
    if (whole := sp.Integral(integrand, (t, low, high))).free_symbols:
        return whole
    f = sp.lambdify(t, integrand, "mpmath")
    with mpmath.workdps(60):
        inside = [x for x in map(sp.S, ("1/8", 1, 4, 16)) if low < x < high]
        value, error = mpmath.quad(
            f,
            [mpmath.mpf(x.evalf(60)) if x.is_finite else mpmath.inf for x in (low, *inside, high)],
            error=True,
            maxdegree=6,
        )
        if not error < 1e-16 * abs(value):
            raise NoClosedForm(f"the integral of {plain(integrand)} could not be found")
        return sp.Float(value, 15)


def _primitive(integrand: sp.Expr) -> sp.Expr | None:
    """The integral from 0 to t, of powers of t and of what is easy."""
    end, parts = sp.Dummy(positive=True), []
    for term in _terms(integrand):
        c, power = term.as_coeff_exponent(t)
        if not (c.has(t) or power.has(t)):
            parts.append(c * t ** (power + 1) / (power + 1))
        elif (value := _term(term, sp.S.Zero, end)) is not None:
            parts.append(value.subs(end, t))
        else:
            return None
    return sp.Add(*parts)


def ordered_integral(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    """∬ first(s)·second(t) over 0 < s < t < 1."""
    mirrored = second.subs(t, 1 - t), first.subs(t, 1 - t)
    for inner, outer in ((first, second), mirrored):
        if (primitive := _primitive(inner)) is not None:
            return integral(primitive * outer, sp.S.Zero, sp.S.One)
    raise NoClosedForm(
        f"{plain(first)} has no closed-form integral; give the weight's parameters values"
    )
