"""Float64 source code for an expression and a running bound on its rounding error.

Each step computes a value v and a bound e ≥ |v − exact|. A step that cannot be bounded gives an
infinite or NaN bound, which every later step passes on, unless a `Piecewise` discards it. Only
numbers and names made here reach the code; a symbol's name appears quoted, in a comment.
A complex subexpression is carried as its real and imaginary parts.
"""

import math
import re
from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import sympy as sp
from flint import arb

from derivations.callables.multiprecision import approximate

# Rounding errors. U is the unit roundoff, and TINY covers underflow in a value and in its bound.
# The functions of NumPy and SciPy are allowed 8 units in the last place.
_CONSTANTS = "U = 2.0**-53\nTINY = 2.0**-1072"
_ROUNDED = "U*abs({v}) + TINY"
_LIBRARY = "16*U*abs({v}) + 8*TINY"

_SLOPE_BELOW_TWO = {sp.sin: "sin", sp.cos: "cos", sp.atan: "arctan", sp.tanh: "tanh", sp.erf: "erf"}
_EXTREMES = {sp.Max: "maximum", sp.Or: "maximum", sp.Min: "minimum", sp.And: "minimum"}
_RELATIONS = {sp.Lt: "<", sp.Le: "<=", sp.Gt: ">", sp.Ge: ">=", sp.Eq: "==", sp.Ne: "!="}
_EXACT = "0.0"


class _Step(NamedTuple):
    """The code for a value and for its error bound."""

    v: str
    e: str = _EXACT

    @property
    def largest(self) -> str:
        return f"abs({self.v})" if self.e == _EXACT else f"(abs({self.v}) + {self.e})"

    @property
    def negated(self) -> bool:
        """Signs stay outside products, so that conjugate terms share their steps."""
        return self.v.startswith("-")

    def __neg__(self) -> "_Step":
        if self == _ZERO:
            return self
        return _Step(self.v.removeprefix("-") if self.negated else f"-{self.v}", self.e)


_Pair = tuple[_Step, _Step]
_ZERO, _ONE = _Step("0.0"), _Step("1.0")
_UNKNOWN = _Step("nan", "inf")


def write_source(expr: sp.Expr, symbols: Sequence[sp.Symbol]) -> str:
    """A module that defines `library_calls(*x)` and `value_and_bound(*x, *calls)`.

    They are apart because NumPy's vectorised pow and exp are several times faster than Numba's,
    while Numba is the faster at the arithmetic that remains.
    """
    inputs = [f"x{i}" for i in range(len(symbols))]
    writer = _Writer(dict(zip(symbols, map(_Step, inputs), strict=True)))
    result = writer.visit(expr)
    calls = list(writer.calls.values())
    return "\n".join(
        [
            *(f"# {x} is {symbol.name!a}" for x, symbol in zip(inputs, symbols, strict=True)),
            _CONSTANTS,
            f"\ndef library_calls({', '.join(inputs)}):",
            *(f"    {line}" for line in writer.lines_for(calls, given=[])),
            f"    return [{', '.join(calls)}]",
            f"\ndef value_and_bound({', '.join(inputs + calls)}):",
            *(f"    {line}" for line in writer.lines_for(result, given=calls)),
            f"    return {result.v}, {result.e}\n",
        ]
    )


def _literal(x: arb) -> _Step:
    value = float(x)
    if not math.isfinite(value):
        return _UNKNOWN
    bound = _EXACT if x == value else repr(2 * float(x.rad()) + math.ulp(value))
    return _Step(repr(value), bound)


def _constant(node: sp.Expr) -> _Pair:
    try:
        value = approximate(node, {})
    except (ArithmeticError, ValueError):
        return _UNKNOWN, _ZERO
    return _literal(value.real), _literal(value.imag)


def _is_complex(node: sp.Basic) -> bool:
    """Whether it is arithmetic that involves i or a complex root."""
    if node.func not in (sp.Add, sp.Mul, sp.Pow, sp.exp, sp.conjugate):
        return False
    return node.has(sp.I) or not all(root.is_real for root in node.atoms(sp.CRootOf))


def _scaled(factor: str, *errors: str) -> list[str]:
    """The terms factor·error, without those known to vanish."""
    return [f"{factor}*{e}" for e in errors if e != _EXACT]


class _Writer:
    """Straight-line code in which no subexpression is computed twice."""

    def __init__(self, steps: dict[sp.Basic, _Step]) -> None:
        self.steps = steps
        self.names: dict[str, str] = {}
        self.calls: dict[str, str] = {}

    def lines_for(self, outputs: Sequence[str], given: list[str]) -> list[str]:
        """The assignments that the outputs depend on."""
        needed, lines = {name.lstrip("-") for name in outputs}, []
        for code, name in reversed(self.names.items()):
            if name in needed and name not in given:
                lines.append(f"{name} = {code}")
                needed.update(re.findall(r"\b[ve]\d+", code))
        return lines[::-1]

    def assign(self, code: str, letter: str = "v") -> str:
        return self.names.setdefault(code, f"{letter}{len(self.names)}")

    def call(self, code: str) -> str:
        return self.calls.setdefault(code, self.assign(code))

    def step(self, code: str, *errors: str, library: bool = False) -> _Step:
        v = self.call(code) if library else self.assign(code)
        terms = [e for e in errors if e != _EXACT]
        if library:
            terms.append(_LIBRARY)
        return _Step(v, self.assign(" + ".join(terms).format(v=v), "e") if terms else _EXACT)

    def visit(self, node: sp.Basic) -> _Step:
        if node not in self.steps:
            self.steps[node] = self.translate(node)
        return self.steps[node]

    def translate(self, node: sp.Basic) -> _Step:
        kind = node.func
        if node.is_number or _is_complex(node):
            real, imaginary = self.parts(node)
            if imaginary == _ZERO:
                return real
            vanishes = f"where(abs({imaginary.v}) <= {imaginary.e}, 2*{imaginary.e}, inf)"
            return self.step(real.v, real.e, vanishes)
        if kind in (sp.re, sp.im):
            # Both bounds, since a part that failed may be hiding some of the other.
            x, y = self.parts(node.args[0])
            return self.step(x.v if kind is sp.re else y.v, x.e, y.e)
        if node in (sp.true, sp.false):
            return _Step(repr(float(bool(node))))
        if kind is sp.Add:
            return reduce(self.add, map(self.visit, node.args))
        if kind in (sp.Mul, sp.Pow):
            return self.product(sp.Mul.make_args(node))
        if kind in _EXTREMES:
            return reduce(
                lambda x, y: self.step(f"{_EXTREMES[kind]}({x.v}, {y.v})", x.e, y.e),
                map(self.visit, node.args),
            )
        if kind in _RELATIONS:
            x, y = map(self.visit, node.args)
            slack = f"2*({x.e} + {y.e})"
            doubt = f"where((abs({x.v} - {y.v}) > {slack}) | ({slack} == 0), 0.0, inf)"
            return self.step(f"where({x.v} {_RELATIONS[kind]} {y.v}, 1.0, 0.0)", doubt)
        if kind is sp.Piecewise:
            rest = _UNKNOWN
            for pair in reversed(node.args):
                x, test = map(self.visit, pair.args)
                value = f"where({test.v} > 0, {x.v}, {rest.v})"
                error = f"where({test.v} > 0, {x.e}, {rest.e})"
                rest = self.step(value, error, test.e)
            return rest
        return self.function(kind, self.visit(node.args[0])) if len(node.args) == 1 else _UNKNOWN

    def parts(self, node: sp.Basic) -> _Pair:
        if node.is_number:
            return _constant(node)
        if not _is_complex(node):
            return self.visit(node), _ZERO
        if node.is_Add:
            real, imaginary = zip(*map(self.parts, node.args), strict=True)
            return reduce(self.add, real), reduce(self.add, imaginary)
        if node.is_Mul:
            return reduce(self.complex_product, map(self.parts, node.args))
        if node.is_Pow:
            logarithm = self.complex_log(node.base)
            return self.complex_exp(*self.complex_product(logarithm, self.parts(node.exp)))
        x, y = self.parts(node.args[0])
        return self.complex_exp(x, y) if node.func is sp.exp else (x, -y)

    def complex_product(self, z: _Pair, w: _Pair) -> _Pair:
        (a, b), (c, d) = sorted((z, w), key=lambda pair: pair[1] != _ZERO)
        if b == _ZERO:
            return self.multiply(a, c), _ZERO if d == _ZERO else self.multiply(a, d)
        ac, ad, bc, bd = (self.multiply(x, y) for x in (a, b) for y in (c, d))
        return self.add(ac, -bd), self.add(ad, bc)

    def complex_exp(self, x: _Step, y: _Step) -> _Pair:
        angle = -y if y.negated else y
        cos, sin = self.function(sp.cos, angle), self.function(sp.sin, angle)
        return self.complex_product(
            (self.function(sp.exp, x), _ZERO), (cos, -sin if y.negated else sin)
        )

    def complex_log(self, node: sp.Expr) -> _Pair:
        if node.is_number:
            return _constant(sp.log(node, evaluate=False))
        x, y = self.parts(node)
        size = self.power(self.add(self.multiply(x, x), self.multiply(y, y)), _Step("0.5"))
        # On the branch cut this is 0/0, which leaves the point to FLINT.
        half_angle = self.function(sp.atan, self.divide(y, self.add(size, x)))
        return self.function(sp.log, size), self.add(half_angle, half_angle)

    def function(self, kind: type, x: _Step) -> _Step:
        if kind is sp.Abs:
            return self.step(f"abs({x.v})", x.e)
        if kind in (sp.floor, sp.ceiling):
            f = "floor" if kind is sp.floor else "ceil"
            settled = f"{f}({x.v} + 2*{x.e}) - {f}({x.v} - 2*{x.e}) == 0"
            return self.step(f"{f}({x.v})", f"where({settled}, 0.0, inf)")
        if kind is sp.exp:
            return self.exponential(f"exp({x.v})", x.e)
        if kind is sp.log:
            return self.step(f"log({x.v})", self.relative(x), library=True)
        if kind in _SLOPE_BELOW_TWO:
            return self.step(f"{_SLOPE_BELOW_TWO[kind]}({x.v})", *_scaled("2", x.e), library=True)
        if kind is sp.tan:
            return self.divide(self.function(sp.sin, x), self.function(sp.cos, x))
        return _UNKNOWN

    def add(self, x: _Step, y: _Step) -> _Step:
        if _ZERO in (x, y):
            return y if x == _ZERO else x
        return self.step(f"{x.v} + {y.v}", x.e, y.e, "U*abs({v})")

    def multiply(self, x: _Step, y: _Step) -> _Step:
        if x.negated or y.negated:
            return -(self.multiply(-x, y) if x.negated else self.multiply(x, -y))
        if x == _ONE:
            return y
        errors = _scaled(f"abs({x.v})", y.e) + _scaled(y.largest, x.e)
        return self.step(f"{x.v} * {y.v}", *errors, _ROUNDED)

    def divide(self, x: _Step, y: _Step) -> _Step:
        errors = _scaled(self.largest_inverse(y), x.e) + _scaled("abs({v})", self.relative(y))
        return self.step(f"divide({x.v}, {y.v})", *errors, _ROUNDED)

    def largest_inverse(self, x: _Step) -> str:
        return self.assign(f"divide(1.0, maximum(abs({x.v}) - {x.e}, 0.0))", "e")

    def relative(self, x: _Step) -> str:
        """A bound on the error in log|x|."""
        return _EXACT if x.e == _EXACT else self.assign(f"{x.e}*{self.largest_inverse(x)}", "e")

    def product(self, factors: Sequence[sp.Expr]) -> _Step:
        above: list[_Step] = []
        below: list[_Step] = []
        for factor in factors:
            if not factor.is_Pow:
                above.append(self.visit(factor))
            elif factor.exp.is_Integer and 0 < abs(factor.exp) <= 64:
                power = self.whole_power(self.visit(factor.base), abs(int(factor.exp)))
                (above if factor.exp > 0 else below).append(power)
            else:
                above.append(self.power(self.visit(factor.base), self.visit(factor.exp)))
        numerator = reduce(self.multiply, above or [_ONE])
        return self.divide(numerator, reduce(self.multiply, below)) if below else numerator

    def whole_power(self, x: _Step, k: int) -> _Step:
        if k == 1:
            return x
        return self.multiply(self.whole_power(x, k // 2), self.whole_power(x, k - k // 2))

    def power(self, x: _Step, y: _Step) -> _Step:
        shifts = _scaled(y.largest, self.relative(x))
        if y.e != _EXACT:
            # A negative base has the logarithm log|x| + iπ, and 0**y jumps at y = 0.
            logarithm = self.call(f"log(maximum(abs({x.v}), TINY))")
            jump = f"({x.v} == 0) & (abs({y.v}) <= {y.e})"
            shifts.append(f"where({jump}, inf, (abs({logarithm}) + 5)*{y.e})")
        shift = self.assign(" + ".join(shifts), "e") if shifts else _EXACT
        return self.exponential(f"power({x.v}, {y.v})", shift)

    def exponential(self, code: str, shift: str) -> _Step:
        """A value whose logarithm is off by at most `shift`: exp(s) − 1 ≤ 2s for s < 1."""
        growth = _EXACT if shift == _EXACT else f"where({shift} < 1, 2*{shift}, inf)"
        return self.step(code, *_scaled("abs({v})", growth), library=True)
