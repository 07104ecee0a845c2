"""Rational functions, cancelled and factored by FLINT.

SymPy's own `cancel` and `factor` take seconds on expressions that FLINT finishes at once. Here
anything that is not a rational number, a sum, a product or a whole power (a symbol, π, cos 1)
counts as one more variable.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx
from sympy.core.function import AppliedUndef

Poly = Any  # flint.fmpq_mpoly


def to_fmpq(value: sp.Rational | Fraction | int) -> fmpq:
    return fmpq(int(value.numerator), int(value.denominator))


def to_rational(value: fmpq) -> sp.Rational:
    return sp.Rational(int(value.p), int(value.q))


def to_sympy(poly: Poly, variables: Sequence[sp.Expr]) -> sp.Expr:
    return sp.Add(
        *(
            sp.Mul(to_rational(c), *(v ** int(k) for v, k in zip(variables, ks, strict=True) if k))
            for ks, c in poly.terms()
        )
    )


def _power(expr: sp.Expr) -> tuple[sp.Expr, int] | None:
    """The base and exponent of a whole power, exp(2) = e² included."""
    base, exponent = expr.as_base_exp()
    return (base, int(exponent)) if exponent.is_Integer and exponent != 1 else None


def _variables(expr: sp.Expr, found: set[sp.Expr]) -> set[sp.Expr]:
    if expr.is_Add or expr.is_Mul:
        for arg in expr.args:
            _variables(arg, found)
    elif not expr.is_Rational:
        _variables(power[0], found) if (power := _power(expr)) else found.add(expr)
    return found


@lru_cache(maxsize=1024)
def _typical(variable: sp.Expr) -> fmpq:
    """A value at which factors are made positive, so that they read 1 − r and b − 1."""
    name = variable.name if variable.is_Symbol else ""
    if name.rstrip("0123456789") in ("r", "p", "q", "c", "phi", "rho") or name.startswith("gamma"):
        return fmpq(1, 10**6)
    if variable.is_number and not variable.has(sp.Integral, sp.CRootOf, sp.I):
        value = variable.evalf()
        return to_fmpq(sp.Rational(value)) if value.is_Float else fmpq(1)
    return fmpq(10**6)


class _Quotient:
    """An expression as numerator/denominator in lowest terms."""

    def __init__(self, expr: sp.Expr, *first: sp.Symbol) -> None:
        expr = sp.sympify(expr, strict=True)
        others = _variables(expr, set()) - set(first)
        self.variables = [*first, *sorted(others, key=sp.default_sort_key)] or [sp.Dummy()]
        self.ring = fmpq_mpoly_ctx.get(("v", len(self.variables)), "lex")
        one = self.ring.constant(1)
        self._seen = {v: (g, one) for v, g in zip(self.variables, self.ring.gens(), strict=True)}
        self.top, self.bottom = self._convert(expr)

    def _convert(self, expr: sp.Expr) -> tuple[Poly, Poly]:
        if expr in self._seen:
            return self._seen[expr]
        bottom = self.ring.constant(1)
        if expr.is_Rational:
            return bottom * to_fmpq(expr), bottom
        if power := _power(expr):
            top, bottom = self._convert(power[0])[:: -1 if power[1] < 0 else 1]
            top, bottom = top ** abs(power[1]), bottom ** abs(power[1])
        else:
            top = self.ring.constant(int(expr.is_Mul))
            for p, q in map(self._convert, expr.args):
                if expr.is_Mul:
                    top, bottom = top * p, bottom * q
                else:
                    shared = bottom.gcd(q)
                    top, bottom = top * (q / shared) + p * (bottom / shared), bottom * (q / shared)
        if bottom.is_zero():
            raise ZeroDivisionError("division by zero")
        shared = top.gcd(bottom)
        self._seen[expr] = top / shared, bottom / shared
        return self._seen[expr]

    def factored(self, top: Poly, bottom: Poly) -> sp.Expr:
        if top.is_zero():
            return sp.S.Zero
        shared, number, factors = top.gcd(bottom), sp.S.One, []
        for poly, sign in ((top / shared, 1), (bottom / shared, -1)):
            # Full factorisation of a long polynomial can take minutes and helps no reader.
            content, parts = poly.factor() if len(poly) < 400 else poly.factor_squarefree()
            number *= to_rational(content) ** sign
            for part, k in parts:
                turn = -1 if len(part) > 1 and part(*map(_typical, self.variables)) < 0 else 1
                number *= turn ** int(k)
                factors.append(to_sympy(part * turn, self.variables) ** (sign * int(k)))
        product = sp.Mul(*factors)
        if product.is_Add and abs(number) != 1:
            return sp.Mul(number, product, evaluate=False)
        return number * product

    def by_power(self, poly: Poly) -> list[Poly]:
        """Coefficients of the first variable, highest power first."""
        rows: list[dict] = [{} for _ in range(poly.degrees()[0] + 1)]
        for (k, *rest), c in poly.terms():
            rows[-1 - k][(0, *rest)] = c
        return [self.ring.from_dict(row) for row in rows]


@lru_cache(maxsize=4096, typed=True)
def tidy(expr: sp.Expr) -> sp.Expr:
    """The expression as one factored quotient."""
    quotient = _Quotient(expr)
    return quotient.factored(quotient.top, quotient.bottom)


def expansion(expr: sp.Expr, x: sp.Symbol, order: int) -> dict[int, sp.Expr]:
    """The nonzero c_k, k ≤ order, of a rational function's series Σ c_k/x^k as x → ∞."""
    return dict(_expansion(expr, x, order))


@lru_cache(maxsize=4096, typed=True)
def _expansion(expr: sp.Expr, x: sp.Symbol, order: int) -> dict[int, sp.Expr]:
    quotient = _Quotient(expr, x)
    if quotient.top.is_zero():
        return {}
    top, bottom = quotient.by_power(quotient.top), quotient.by_power(quotient.bottom)
    first, lead = len(bottom) - len(top), bottom[0]
    scaled: list[Poly] = []  # c_(first+j)·lead^(j+1), so that long division stays polynomial
    for j in range(order - first + 1):
        value = top[j] * lead**j if j < len(top) else lead * 0
        for i in range(1, min(j, len(bottom) - 1) + 1):
            if not bottom[i].is_zero():
                value -= bottom[i] * scaled[j - i] * lead ** (i - 1)
        scaled.append(value)
    return {
        first + j: quotient.factored(value, lead ** (j + 1))
        for j, value in enumerate(scaled)
        if not value.is_zero()
    }


def pole_order(expr: sp.Expr, x: sp.Symbol) -> int | None:
    """The highest power of 1/x in a polynomial in x and 1/x; None for any other function of x."""
    powers = {int(ks[0]) for ks in _Quotient(expr, x).bottom.monoms()}
    return powers.pop() if len(powers) == 1 else None


def limit(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The limit of a rational function as x → ∞; `zoo` if it grows."""
    terms = expansion(expr, x, 0)
    return sp.zoo if any(k < 0 for k in terms) else terms.get(0, sp.S.Zero)


def real(expr: sp.Expr) -> sp.Expr:
    """The real part, as one factored quotient. Symbols count as real."""
    unit = sp.Dummy("i")
    parts = {v: sp.expand_complex(v) for v in _variables(expr, set()) if v.has(sp.I)}
    quotient = _Quotient(expr.xreplace(parts).xreplace({sp.I: unit}), unit)
    i, *others = quotient.ring.gens()
    top, bottom = quotient.top % (i * i + 1), quotient.bottom % (i * i + 1)
    conjugate = bottom.compose(-i, *others) if bottom.degrees()[0] else 1
    return quotient.factored(top * conjugate % (i * i + 1) % i, bottom * conjugate % (i * i + 1))


def cancel_exponentials(expr: sp.Expr) -> sp.Expr:
    """Cancel with exp(2x) as the square of exp(x), so that no geometric sum is left to read 0/0."""
    divisors = (x.base for x in expr.atoms(sp.Pow) if x.exp.is_negative)
    if not any(e.free_symbols for x in divisors for e in x.atoms(sp.exp)):
        return expr
    shares = {e: sp.expand(e.exp).as_coefficients_dict() for e in expr.atoms(sp.exp)}
    rates = sorted({x for own in shares.values() for x in own}, key=sp.default_sort_key)
    parts = {x: common_denominator(own[x] for own in shares.values() if x in own) for x in rates}
    bases = {x: sp.Dummy() for x in rates if x.free_symbols}
    powers = {
        e: sp.Mul(
            *(bases[x] ** (c * parts[x]) if x in bases else sp.exp(c * x) for x, c in own.items())
        )
        for e, own in shares.items()
    }
    return tidy(expr.xreplace(powers)).xreplace({q: sp.exp(x / parts[x]) for x, q in bases.items()})


def vanishes(expr: sp.Expr) -> bool:
    """Whether the expression is identically zero.

    The answer is exact for rational functions. Identities such as sin² + cos² = 1 are settled
    by cancellation to 50 digits at an arbitrary point. What holds an unspecified function counts
    as one more symbol.
    """
    quotient = _Quotient(expr)
    if opaque := {v: sp.Dummy() for v in quotient.variables if v.has(AppliedUndef)}:
        return vanishes(to_sympy(quotient.top, [opaque.get(v, v) for v in quotient.variables]))
    if quotient.top.is_zero() or all(v.is_Symbol for v in quotient.variables):
        return bool(quotient.top.is_zero())
    symbols = sorted(expr.free_symbols, key=sp.default_sort_key)
    point = {s: sp.Rational(41 + 7 * k, 101 + 30 * k) for k, s in enumerate(symbols)}
    values = [v.xreplace(point).evalf(70) for v in quotient.variables]
    terms = [
        sp.Mul(to_rational(c), *(v ** int(k) for v, k in zip(values, ks, strict=True))).evalf(70)
        for ks, c in quotient.top.terms()
    ]
    return bool(abs(sum(terms)) <= 1e-50 * sum(map(abs, terms)))


def recognised(expr: sp.Expr) -> sp.Expr:
    """A constant as a fraction, if an identity such as sin² + cos² = 1 makes it a simple one."""
    if expr.is_Rational or not expr.is_number:
        return expr
    guess = sp.Rational(expr.evalf(40).as_real_imag()[0]).limit_denominator(10**6)
    return guess if vanishes(expr - guess) else expr


def rounded(expr: sp.Expr, digits: int | None) -> sp.Expr:
    """The expression with decimal coefficients, where it is known to so many digits only."""
    if digits is None:
        return expr
    quotient = _Quotient(sp.nsimplify(expr, rational=True) if expr.has(sp.Float) else expr)
    bottom = to_sympy(quotient.bottom, quotient.variables).evalf(40).expand()
    size = max(abs(c) for c in bottom.as_coefficients_dict().values())
    top = to_sympy(quotient.top, quotient.variables).evalf(40).expand()

    def decimals(poly: sp.Expr) -> sp.Expr:
        pairs = ((c / size, term) for term, c in poly.as_coefficients_dict().items())
        return sp.Add(*(sp.Float(c, digits) * term for c, term in pairs if abs(c) > 10**-digits))

    if bottom.is_Add:
        return decimals(top) / decimals(bottom)
    return decimals(top) * (size / bottom).as_coeff_Mul()[1] * sp.sign(bottom.as_coeff_Mul()[0])


def common_denominator(values: Iterable[sp.Rational | Fraction]) -> int:
    return math.lcm(*(int(value.denominator) for value in values))
