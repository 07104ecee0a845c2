"""Expressions as Unicode, ASCII and LaTeX, with sums in falling powers of the batch size."""

import math
import re
import sys
import threading
from itertools import pairwise
from typing import Any, ClassVar

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from derivations.symbols import gamma_order, m, n, sigma2
from derivations.text.functionals import DerivativeAt, WeightIntegral, primed
from derivations.text.vocabulary import GREEK

_LOCK = threading.RLock()
_SIGMA = sp.Symbol("sigma", positive=True)
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_NUMBER, _CONSTANT, _GREEK_LETTER, _BATCH_SIZE, _LETTER, _SUM, _FUNCTION = range(7)
"""The kinds of factor, in the order in which a product shows them."""


def plain(expr: Any) -> str:
    """One line of Unicode mathematics, which `formula` reads back.

    >>> from derivations.symbols import b
    >>> plain(2 * sigma2**2 / (b - 1))
    '2σ⁴/(b − 1)'
    """
    # SymPy's own methods, such as those for numbers, write a hyphen for the minus sign.
    return _printed(_Plain(), expr).replace("-", "−")


def typed(expr: Any) -> str:
    """One line of ASCII, which `formula` reads back.

    >>> from derivations.symbols import t
    >>> typed(3 * t**2 - 3 * t + sp.S.Half)
    '3*t^2 - 3*t + 1/2'
    """
    return _printed(_Typed(), expr)


def python(expr: sp.Expr) -> str:
    """As `typed`, with Python's operator for powers, for programs to read."""
    return _printed(_Python(), expr)


def latex(expr: Any) -> str:
    r"""LaTeX, without the dollar signs.

    >>> print(latex(sigma2**2 / m))
    \frac{\sigma^{4}}{m}
    """
    return _printed(_Latex(), expr)


def with_decimals(expr: sp.Expr) -> sp.Expr:
    r"""The expression for display, with fractions that came from rounding as decimals.

    >>> print(latex(with_decimals(sp.Rational("0.138") * m + sp.Rational(1, 128))))
    0.138 m + \frac{1}{128}
    """
    return expr.xreplace(
        {x: sp.Float(x, 30) for x in expr.atoms(sp.Rational) if _is_short_decimal(x)}
    )


def _is_short_decimal(x: sp.Rational) -> bool:
    """Whether it reads better as a decimal, as 69/500 does, and 3/20 and 1/128 do not."""
    ends_within_15_places = 10**15 % x.q == 0
    is_simple_fraction = x.q <= 100 or x.q % 5 != 0
    return bool(ends_within_15_places and not is_simple_fraction and abs(x) < 10**9)


def _printed(printer: StrPrinter | LatexPrinter, expr: Any) -> str:
    """Print without Python's limit of 4300 digits, which SymPy meets even when it sorts."""
    with _LOCK:
        limit = sys.get_int_max_str_digits()
        sys.set_int_max_str_digits(0)
        try:
            return printer.doprint(sp.sympify(expr, strict=True))
        finally:
            sys.set_int_max_str_digits(limit)


def _growth(expr: sp.Expr) -> Any:
    """The power of m that an expression grows as; −∞ if m is in an exponent."""
    if expr == m:
        return 1
    if not expr.has(m):
        return 0
    if expr.is_Add:
        return max(map(_growth, expr.args))
    if expr.is_Mul:
        return sum(map(_growth, expr.args))
    base, exponent = expr.as_base_exp()
    if exponent.has(m):
        return -math.inf
    if base == expr or not exponent.is_Rational:
        return 0
    growth = _growth(base)
    return growth if growth == -math.inf else growth * exponent


def _terms(expr: sp.Expr, outermost: bool) -> list[sp.Expr]:
    """A sum's terms in order. Two terms open with the positive one, unless they are a series."""

    def key(term: sp.Expr) -> tuple[Any, ...]:
        orders = [gamma_order(symbol) for symbol in term.atoms(sp.Symbol)]
        default = -1 if term.has(sigma2) else math.inf
        order = max((order for order in orders if order is not None), default=default)
        rest = [growth for x in sp.Mul.make_args(term) if (growth := _growth(x)) != -math.inf]
        return _growth(term) == -math.inf, -sum(rest), _foreign_rank(term), order

    terms = sorted(expr.as_ordered_terms(order="lex"), key=key)
    is_series = outermost and _growth(terms[-1]) < 0 and _growth(terms[0]) < 0
    only_first_is_negative = (
        len(terms) == 2 and _is_negative(terms[0]) and not _is_negative(terms[1])
    )
    if only_first_is_negative and not is_series:
        terms.reverse()
    if _is_negative(terms[0]) and n in terms:  # as in n − m + 1
        terms.sort(key=lambda term: term != n)
    return terms


def ordered_terms(expr: sp.Expr) -> list[sp.Expr]:
    """The terms of an expression, in the order in which it is printed."""
    return _terms(expr, True) if expr.is_Add else [expr]


def _foreign_rank(term: sp.Expr) -> tuple[Any, ...]:
    """In letters that print themselves none is known as m, so terms go by their divisors."""
    if not any(hasattr(x, "_typed") for x in term.free_symbols):
        return 0, 0, False
    divisors = (x for x in sp.Mul.make_args(term) if _is_reciprocal(x) and not x.is_number)
    return (depth := sum(-x.exp for x in divisors)), -1, not depth and _is_negative(term)


def _factors(expr: sp.Expr) -> list[sp.Expr]:
    return [part for arg in expr.args for part in _factors(arg)] if expr.is_Mul else [expr]


def _is_negative(term: sp.Expr) -> bool:
    return sum(bool(x.is_Number and x.is_extended_negative) for x in _factors(term)) % 2 == 1


def _factor_rank(factor: sp.Expr) -> tuple[int, int, str]:
    """The key by which the factors of a product are sorted."""
    base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
    if isinstance(base, WeightIntegral):
        return _SUM, 0, str(base)
    if factor.has(AppliedUndef) and not base.is_Add:
        return _FUNCTION, int(factor.has(sp.Integral)), ""
    if factor.is_number and not base.is_Add and not base.is_Function:
        return (_NUMBER if factor.is_Number else _CONSTANT), 0, ""
    if base.is_Symbol and exponent.is_number:
        if base.name.rstrip("_0123456789") in GREEK:
            return _GREEK_LETTER, gamma_order(base) or 0, base.name
        return (_BATCH_SIZE if base == m else _LETTER), 0, base.name
    return (_SUM if base.is_Add and exponent.is_number else _FUNCTION), 0, ""


def _is_reciprocal(expr: sp.Expr) -> bool:
    return bool(expr.is_Pow and expr.exp.is_Rational and expr.exp < 0)


def _needs_dot(left: str, right: str) -> bool:
    """Whether two factors side by side would read as one number, name, root or exponent."""
    ends_in_exponent_or_name = re.search(r"(\^[^()]+|\^\(.*\)|[A-Za-z]\d+|[A-Za-z]{2}|_\w+)$", left)
    is_bare_root = re.match(r"√[^(]", left)
    is_root_of_number_before_bracket = re.fullmatch(r"√\d+", left) and right.startswith("(")
    starts_with_word = re.match(r"[A-Za-z]\w", right, re.ASCII)
    return bool(
        ends_in_exponent_or_name
        or (is_bare_root and not is_root_of_number_before_bracket)
        or (starts_with_word and not left.isdecimal())
        or right[0].isdecimal()
    )


class _Typed(StrPrinter):
    printmethod = "_typed"  # so that these methods decide, but for the parts of a statistic
    power_sign = "^"

    def join(self, factors: list[str]) -> str:
        return "*".join(factors)

    def enclosed(self, expr: sp.Expr) -> str:
        """A base or an exponent, in brackets unless it is one symbol, digit string or call."""
        text = self._print(expr)
        is_one_piece = (
            expr.is_Symbol or expr.is_NumberSymbol or expr.is_Function or text.isdecimal()
        )
        return text if is_one_piece else f"({text})"

    def _print_Add(self, expr: sp.Expr, order: None = None) -> str:
        first, *rest = _terms(expr, self._print_level == 1)
        parts = [f"({self._print(first)})" if first.is_Add else self._print(first)]
        for term in rest:
            parts += ["-" if _is_negative(term) else "+", self.unsigned(term)]
        return " ".join(parts)

    def _print_Mul(self, expr: sp.Expr) -> str:
        sign = "-" if _is_negative(expr) else ""
        return sign + self.quotient(expr)

    def unsigned(self, term: sp.Expr) -> str:
        """A term of a sum, without its sign."""
        if term.is_Mul:
            return self.quotient(term)
        if term.is_Add:
            return f"({self._print(term)})"
        return self._print(-term if _is_negative(term) else term)

    def quotient(self, expr: sp.Expr) -> str:
        """A product without its sign, with its reciprocal factors after a slash."""
        above, below = [], []
        for factor in _factors(expr):
            if factor.is_Rational:
                above.append(sp.Integer(abs(factor.p)))
                below.append(sp.Integer(factor.q))
            elif _is_reciprocal(factor):
                base, exponent = factor.base, -factor.exp
                below.append(base if exponent == 1 else sp.Pow(base, exponent, evaluate=False))
            else:
                above.append(abs(factor) if factor.is_Number else factor)
        top, bottom = (
            [self.factor(x) for x in sorted(side, key=_factor_rank) if x is not sp.S.One]
            for side in (above, below)
        )
        text = self.join(top or ["1"])
        if len(bottom) > 1:
            return f"{text}/({self.join(bottom)})"
        return "/".join([text, *bottom])

    def factor(self, expr: sp.Expr) -> str:
        text = self._print(expr)
        is_quotient = _is_reciprocal(expr) or (expr.is_Rational and not expr.is_Integer)
        is_signed_or_infinite = expr.is_Number and (_is_negative(expr) or not expr.is_finite)
        needs_brackets = expr.is_Add or expr.is_Mul or is_quotient or is_signed_or_infinite
        return f"({text})" if needs_brackets else text

    def _print_Pow(self, expr: sp.Expr, rational: bool = False) -> str:
        if _is_reciprocal(expr):
            return self._print_Mul(expr)
        return self.power(expr.base, expr.exp)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if exponent is sp.S.Half:
            return f"sqrt({self._print(base)})"
        return f"{self.enclosed(base)}{self.power_sign}{self.enclosed(exponent)}"

    def _print_Float(self, expr: sp.Float) -> str:
        return sp.sstr(expr, full_prec=False)

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        spelled = expr.name.translate({ord(letter): name for name, letter in GREEK.items()})
        return spelled.encode("ascii", "backslashreplace").decode()

    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return self._print_Symbol(expr)

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "e"

    def _print_Abs(self, expr: sp.Expr) -> str:
        return f"abs({self._print(expr.args[0])})"

    def _print_MinMaxBase(self, expr: sp.Expr) -> str:
        return f"{type(expr).__name__.lower()}({self.stringify(expr.args, ', ')})"

    def _print_And(self, expr: sp.Basic) -> str:
        return self.stringify(expr.args, " & ", PRECEDENCE["Relational"])

    def _print_Or(self, expr: sp.Basic) -> str:
        return f"Or({self.stringify(expr.args, ', ')})"


class _Python(_Typed):
    power_sign = "**"


class _Plain(_Typed):
    _relationals: ClassVar[dict[str, str]] = {"<=": "≤", ">=": "≥"}

    def join(self, factors: list[str]) -> str:
        parts = [factors[0]]
        for left, right in pairwise(factors):
            if _needs_dot(left, right):
                parts.append("·")
            parts.append(right)
        return "".join(parts)

    def enclosed(self, expr: sp.Expr) -> str:
        if isinstance(expr, WeightIntegral | DerivativeAt) or primed(expr):
            return self._print(expr)
        return "(σ²)" if expr == sigma2 else super().enclosed(expr)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        if base == sigma2 and exponent.is_Rational:
            return self._print(_SIGMA ** (2 * exponent))
        if exponent is sp.S.Half:
            return f"√({self._print(base)})" if base.is_Function else f"√{self.enclosed(base)}"
        if exponent.is_Integer:
            return self.enclosed(base) + self._print(exponent).translate(_SUPERSCRIPTS)
        return super().power(base, exponent)

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        if expr.name == "sigma2":
            return "σ²"
        head, _, index = expr.name.partition("_")
        if index.isdecimal():
            return GREEK.get(head, head) + index.translate(_SUBSCRIPTS)
        return GREEK.get(expr.name, expr.name)

    def _print_WeightIntegral(self, expr: WeightIntegral) -> str:
        return expr.named(0, self._print)

    def _print_DerivativeAt(self, expr: DerivativeAt) -> str:
        return f"{primed(expr.expr, '′')}({self._print(expr.point[0])})"

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        name = primed(expr, "′")
        return f"{name}({expr.variables[0]})" if name else super()._print_Derivative(expr)

    def _print_Integral(self, expr: sp.Integral) -> str:
        if not expr.has(AppliedUndef) or any(len(x) != 3 for x in expr.limits):
            return super()._print_Integral(expr)
        text = (self.factor if expr.function.is_Add else self._print)(expr.function)
        for x, *ends in expr.limits:
            low, high = map(self._print, ends)
            below = low.translate(_SUBSCRIPTS) if low.isdecimal() else f"_({low})"
            above = {"1": "¹", "t": "ᵗ"}.get(high, f"^({high})")
            text = f"∫{below}{above} {text} d{x}"
        return text

    def _print_Pi(self, expr: sp.Expr) -> str:
        return "π"

    def _print_Infinity(self, expr: sp.Expr) -> str:
        return "∞"

    def _print_NegativeInfinity(self, expr: sp.Expr) -> str:
        return "-∞"

    def _print_Abs(self, expr: sp.Expr) -> str:
        inner = expr.args[0]
        return super()._print_Abs(expr) if inner.has(sp.Abs) else f"|{self._print(inner)}|"


class _Latex(LatexPrinter):
    def _as_ordered_terms(self, expr: sp.Expr, order: None = None) -> list[sp.Expr]:
        return _terms(expr, self._print_level == 1)

    def _needs_mul_brackets(self, expr: sp.Expr, first: bool = False, last: bool = False) -> bool:
        is_letter = isinstance(expr.as_base_exp()[0], WeightIntegral)
        return not is_letter and super()._needs_mul_brackets(expr, first, last)

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        name = primed(expr)
        return rf"{name}({expr.variables[0]})" if name else super()._print_Derivative(expr)

    def _print_Function(self, expr: sp.Function, exp: str | None = None) -> str:
        if not isinstance(expr, AppliedUndef):
            return super()._print_Function(expr, exp)
        name, inside = self._print(sp.Symbol(expr.name)), ", ".join(map(self._print, expr.args))
        return rf"{name}\left({inside}\right)" + ("" if exp is None else f"^{{{exp}}}")
