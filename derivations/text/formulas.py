"""What a user gives as a formula, as an exact, real SymPy expression of bounded size."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from numbers import Rational
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from derivations.symbols import gamma, r, t
from derivations.text.printing import typed
from derivations.text.syntax import (
    GREEK,
    MAX_DIGITS,
    Call,
    FormulaError,
    Group,
    Method,
    Name,
    Node,
    Number,
    Operation,
    children,
    parse,
)

MAX_DEGREE = 1000
MAX_INNER_DEGREE = 50  # of a sum in m, b or another positive symbol, inside a function
MAX_ROOT_DIGITS = 2000  # digits under a root, times the order of the root
MAX_LAYERS = 8  # functions, roots and irrational products inside one another
MAX_ARGUMENTS = 16  # of min and max, which compare every pair

VARIABLES = ("s", "u", "x", "y", "z", "tau")
"""Letters that are more likely meant for t than for a parameter."""

_UNARY = {
    function.__name__.lower(): function
    for function in (sp.log, sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh, sp.Abs)
} | {"ln": sp.log}
_FUNCTIONS = sorted([*_UNARY, "sqrt", "exp", "min", "max", "piecewise"])
_LACKING = ("asin", "acos", "atan", "asinh", "acosh", "atanh", "sec", "csc", "cot", "erf", "erfc")
"""Functions that must not be read as products of parameters, as a·sin(t) for asin(t)."""
_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "Eq": sp.Eq, "Ne": sp.Ne}
_CONNECTIVES = {"&": sp.And, "And": sp.And, "Or": sp.Or, "ITE": sp.ITE}
_GAMMA = r"gamma_?([0-9]{1,6})"


def formula(
    value: object,
    symbols: Sequence[sp.Symbol],
    *,
    gammas: bool = False,
    name: str = "formula",
    free: bool = False,
) -> sp.Expr:
    """A string, number or SymPy expression as an exact expression in `symbols`.

    `gammas` also allows every γ_ℓ. `free` lets a SymPy expression carry other symbols, and a
    string too if it is a function of t alone. Errors call the value `name`.

    >>> from derivations.symbols import t
    >>> formula("3t² − 3t + 0.5", [t])
    3*t**2 - 3*t + 1/2
    >>> formula(1 / 3, [])
    1/3
    """
    try:
        if isinstance(value, str) and free and list(symbols) == [t]:
            return function_of_t(parse(value))
        if isinstance(value, str):
            return evaluate(parse(value), symbols, gammas=gammas)
        if isinstance(value, sp.Poly):
            value = value.as_expr()
        if isinstance(value, sp.Expr) and not (value.is_Matrix or isinstance(value, sp.Lambda)):
            return Reader(symbols, gammas).adopt(value, free)
        if isinstance(value, Rational | float | np.floating | Decimal) and type(value) is not bool:
            return _checked(_exact(value))
    except FormulaError as error:
        shown = f" {value!r}" if isinstance(value, str) and len(value) <= 80 else ""
        raise FormulaError(f"{name}{shown}: {error}") from None
    except RecursionError:
        raise FormulaError(f"{name} is nested too deeply") from None
    got = "a function" if callable(value) else f"{value!r:.60}"
    raise TypeError(f"{name} must be a string, a real number or a SymPy expression, got {got}")


def evaluate(node: Node, symbols: Iterable[sp.Symbol], *, gammas: bool = False) -> sp.Expr:
    """The expression that a syntax tree stands for, in `symbols` and, if `gammas`, any γ_ℓ."""
    try:
        return Reader(symbols, gammas).value(node)
    except RecursionError:
        raise FormulaError("the formula is nested too deeply", node.position) from None


def parameters(node: Node) -> list[sp.Symbol]:
    """The names in a tree that can be free parameters: a letter, with digits if need be."""
    found = {symbol for child in children(node) for symbol in parameters(child)}
    if isinstance(node, Name | Call) and node.name not in ("m", "b", "n", "e", "E", "pi"):
        if node.name == "kappa":
            raise FormulaError("a parameter cannot be named kappa, the sum of the fourth cumulants")
        letter = re.sub(r"_?[0-9]+$", "", node.name)
        if (len(letter) == 1 or letter in GREEK) and letter not in ("R", "gamma", "sigma"):
            found.add(r if node.name == "r" else sp.Symbol(node.name, real=True))
    return sorted(found, key=str)


def function_of_t(node: Node) -> sp.Expr:
    """A weight or a kernel, in which a letter such as a or c is a free parameter.

    >>> function_of_t(parse("1 + a*t + c*t^2"))
    a*t + c*t**2 + 1
    """
    reserved = ("t", "I", *VARIABLES)
    free = {symbol.name: symbol for symbol in parameters(node) if symbol.name not in reserved}
    nodes, uses_t = [node], False
    while nodes:
        nodes += children(part := nodes.pop())
        match part:
            case Name("t"):
                uses_t = True
            case Name("m" | "b" | "n" as size):
                raise FormulaError(
                    f"a function of t cannot depend on {size}, which is a size; "
                    "give a free parameter another letter, such as a or c",
                    part.position,
                )
            case Call(name, (Name("t"),)) | Operation(
                "*", (Name(name), Name("t", bracketed=True))
            ) if name in free:
                raise FormulaError(
                    f"unknown function {name!r}; for a parameter times t, write {name}*t",
                    part.position,
                )
    expr = evaluate(node, [t, *free.values()])
    if free and not (uses_t or expr.has(t)):
        raise FormulaError(
            f"unknown symbol {min(free)!r} in a formula without t; write the function in t",
            node.position,
        )
    return expr


def _exact(number: Any) -> sp.Rational:
    """The rational that a number was meant to be: 0.1 is 1/10, and 1/3 is a third."""
    if isinstance(number, Rational):
        return sp.Rational(int(number.numerator), int(number.denominator))
    if isinstance(number, sp.Float) and number == sp.Float(float(number)):
        number = float(number)
    decimal = Decimal(str(number))
    if not decimal.is_finite():
        raise FormulaError(f"expected a finite number, got {number}")
    if abs(decimal.adjusted()) > MAX_DIGITS:
        raise FormulaError(f"the number has more than {MAX_DIGITS} digits")
    exact = Fraction(decimal)
    simple = exact.limit_denominator(1000)
    if isinstance(number, float | np.floating) and simple and simple != exact:
        ulp = Fraction(*abs(np.spacing(number)).as_integer_ratio())
        if abs(simple - Fraction(*number.as_integer_ratio())) <= ulp:
            exact = simple
    return sp.Rational(exact)


class _Size(NamedTuple):
    """Estimates of what an expression comes to when it is multiplied out."""

    degree: float
    digits: float
    layers: int


@lru_cache(maxsize=4096)
def _size(expr: sp.Basic) -> _Size:
    if expr.is_Rational:
        return _Size(0, math.log10(max(abs(expr.p), expr.q)), 0)
    if not expr.args:
        return _Size(1, 0, 0) if expr.is_Symbol else _Size(0, math.log10(math.e), 0)
    degrees, digits, depths = zip(*map(_size, expr.args), strict=True)
    layers = max(depths)
    if expr.is_Add:
        return _Size(max(degrees), max(digits) + math.log10(len(digits)), layers)
    if expr.is_Mul:
        # SymPy evaluates each factor of a constant product twice, at every level.
        return _Size(sum(degrees), sum(digits), layers + (not any(degrees)))
    if expr.is_Pow:
        return _power_size(*expr.args)
    if isinstance(expr, sp.exp | sp.sinh | sp.cosh):
        return _power_size(sp.E, expr.args[0])
    return _Size(max(degrees), max(1, *digits), layers + expr.is_Function)


def _power_size(base: sp.Expr, exponent: sp.Expr) -> _Size:
    degree, digits, layers = _size(base)
    reach, inner = _reach(exponent), _size(exponent)
    layers = max(layers, inner.layers) + (not exponent.is_Integer)
    return _Size(max(degree * reach, inner.degree), digits * reach, layers)


def _reach(exponent: sp.Expr) -> float:
    """How large an exponent is, counting each symbol as 1."""
    if exponent.is_number:
        value = abs(exponent.evalf(5))
        reach = float(value) if value.is_Number else 1.0
    elif exponent.is_Add or exponent.is_Mul:
        reach = (sum if exponent.is_Add else math.prod)(map(_reach, exponent.args))
    else:  # SymPy turns exp(k·log x) into x^k
        reach = 1 + 3 * _size(exponent).digits if isinstance(exponent, sp.log) else 1
    return min(reach, 1e100)


def _limit(size: _Size, position: int) -> None:
    if size.degree > MAX_DEGREE:
        raise FormulaError(f"the degree is over the limit of {MAX_DEGREE}", position)
    if size.digits > MAX_DIGITS:
        raise FormulaError(f"a number would have more than {MAX_DIGITS} digits", position)
    if size.layers > MAX_LAYERS:
        raise FormulaError(f"functions and roots are nested over {MAX_LAYERS} deep", position)


def _limit_roots(factors: Iterable[sp.Expr], position: int, order: int = 1) -> None:
    """SymPy factorises the numbers under a root, and raises them to powers up to its order."""
    digits, orders = 0.0, 1
    for factor in factors:
        for part in sp.Mul.make_args(factor):
            base, exponent = part.args if part.is_Pow else (part, sp.S.One)
            if base.is_Rational and exponent.is_Rational and exponent.q * order > 1:
                digits, orders = digits + _size(base).digits, math.lcm(orders, exponent.q * order)
    if digits and orders > MAX_ROOT_DIGITS / digits:
        raise FormulaError(
            f"the root is too large to take exactly: its order times the digits under it "
            f"is over {MAX_ROOT_DIGITS}",
            position,
        )


def _limit_inner(args: Iterable[Any], position: int) -> None:
    """SymPy looks for the sign of such a sum by isolating the roots of its derivative."""
    for part in sp.Tuple(*args).atoms(sp.Add):
        if _size(part).degree > MAX_INNER_DEGREE and any(x.is_positive for x in part.free_symbols):
            raise FormulaError(f"the degree inside a function is over {MAX_INNER_DEGREE}", position)


def _checked(expr: sp.Expr, position: int = 0) -> sp.Expr:
    if expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        raise FormulaError("the value is infinite or undefined", position)
    _limit(_size(expr), position)
    roots = (power for power in expr.atoms(sp.Pow, sp.log) if not power.args[-1].is_Integer)
    if expr.has(sp.I) or any(root.is_extended_real is False for root in roots):
        raise FormulaError("the value is not a real number", position)
    return expr


def _power(base: sp.Expr, exponent: sp.Expr, position: int) -> sp.Expr:
    if base == 0 and exponent.is_negative:
        raise FormulaError("division by zero", position)
    _limit(_power_size(base, exponent), position)
    _limit_inner([] if exponent.is_Integer else [base, exponent], position)
    _limit_roots([base], position, exponent.q if exponent.is_Rational else 1)
    return _checked(base**exponent, position)


def _product(factors: Sequence[sp.Expr], position: int) -> sp.Expr:
    if len(factors) == 1:
        return factors[0]
    _limit(_Size(0, sum(_size(factor).digits for factor in factors), 0), position)
    _limit_roots(factors, position)
    return _checked(sp.Mul(*factors), position)


class Reader:
    """Gives meaning to names, and to the trees that hold them."""

    def __init__(self, symbols: Iterable[sp.Symbol], gammas: bool) -> None:
        self.symbols = {symbol.name: symbol for symbol in symbols}
        self.gammas = gammas
        self.names = {"pi": sp.pi, "e": sp.E, "E": sp.E} | self.symbols
        if "sigma2" in self.symbols:
            self.names.setdefault("sigma", sp.sqrt(self.symbols["sigma2"]))

    def symbol(self, name: str) -> sp.Symbol | None:
        if name not in self.symbols and (match := re.fullmatch(_GAMMA, name)):
            symbol = gamma(int(match[1]))
            return symbol if self.gammas else self.symbols.get(symbol.name)
        return self.symbols.get(name)

    def unknown(self, name: str, position: int = 0, called: bool = False) -> FormulaError:
        allowed = ", ".join([*self.symbols, *["gamma_1, gamma_2, ..."] * self.gammas])
        hint = f"the allowed symbols are {allowed}" if allowed else "only numbers are allowed"
        if called:
            hint += f", and the functions are {', '.join(_FUNCTIONS)}"
        kind = "function or symbol" if called else "symbol"
        return FormulaError(f"unknown {kind} {name[:40]!r}; {hint}", position)

    def adopt(self, expr: sp.Expr, free: bool) -> sp.Expr:
        """A user's own expression, with our symbols and without floats."""
        changes = {number: _exact(number) for number in expr.atoms(sp.Float)}
        for symbol in sorted(expr.free_symbols, key=str):
            if (ours := self.symbol(str(symbol))) is not None:
                changes[symbol] = ours
            elif not free:
                raise self.unknown(str(symbol))
        if not free and (undefined := expr.atoms(AppliedUndef)):
            raise self.unknown(min(call.name for call in undefined), called=True)
        for power in expr.atoms(sp.Pow):
            if power.exp.is_Float:
                _power(power.base.xreplace(changes), changes[power.exp], 0)
        return _checked(expr.xreplace(changes))

    def value(self, node: Node) -> sp.Expr:
        return _product(self.factors(node), node.position)

    def factors(self, node: Node) -> list[sp.Expr]:
        """The value as factors. Multiplied all at once, 5(b − 1)/m keeps its form."""
        position = node.position
        match node:
            case Number(value):
                return [sp.Rational(value)]
            case Name() | Call():
                return self.run(node)
            case Group((item,)):
                return self.factors(item)
            case Operation("neg", (operand,)):
                return [sp.S.NegativeOne, *self.factors(operand)]
            case Operation("+" | "-" as sign, (left, right)):
                first, second = self.value(left), self.value(right)
                return [_checked(first + second if sign == "+" else first - second, position)]
            case Operation("*", (left, right)):
                return self.factors(left) + self.factors(right)
            case Operation("/", (left, right)):
                above, below = self.factors(left), self.alone(right, "/")
                return above + [_power(factor, sp.S.NegativeOne, position) for factor in below]
            case Operation("^", (left, right)):
                # In mb^2 and mb(b − 1)^2 the exponent belongs to the last factor.
                *rest, base = self.run(left) if _bare(left) else [self.value(left)]
                return [*rest, _power(base, _product(self.alone(right, "^"), position), position)]
            case Operation():
                cause = "a condition belongs inside Piecewise((value, condition), ...)"
            case Method(_, name):
                cause = f".{name}(...) is Python; a formula has plain functions such as cos(t)"
            case Group():
                cause = "expected one value in the brackets, found a list"
            case _:
                cause = "expected a formula, found quoted text"
        raise FormulaError(cause, position)

    def alone(self, node: Node, operator: str) -> list[sp.Expr]:
        """The factors of what follows / ^ or √, where a bare product such as mb is ambiguous."""
        head = node
        while isinstance(head, Operation) and head.operator in ("neg", "^") and not head.bracketed:
            head = head.operands[0]
        factors = self.factors(node)
        if _bare(head) and len(self.split(head)) + self.multiplies(head) > 1:
            words = [f"({typed(part)})" if part.is_Add else typed(part) for part in factors]
            first, *rest = [words[0][:-1] + words[1], *words[2:]] if factors[0] == -1 else words
            tail = "*".join(rest)
            raise FormulaError(
                f"the product after {operator} is ambiguous: "
                f"write {operator}{first}*{tail} or {operator}({first}*{tail})",
                head.position,
            )
        return factors

    def split(self, node: Any) -> list[str]:
        """The known names that are run together in a name: mb is m and b."""
        name, called = node.name, isinstance(node, Call)
        if name.lower() in _FUNCTIONS and name not in self.names:
            if not called:
                raise FormulaError(f"{name} needs brackets, as in {name}(x)", node.position)
            return [name.lower()]
        known = [_GAMMA, *map(re.escape, sorted(self.names, key=len, reverse=True))]
        last = [f"{function}$" for function in (*_FUNCTIONS, "gamma") if called]
        words = [match[0] for match in re.finditer("|".join(last + known), name)]
        # A letter that repeats marks a word, such as tent, and not a product.
        if "".join(words) != name or len(set(words)) < len(words) or name in _LACKING:
            raise self.unknown(name, node.position, called)
        return words

    def multiplies(self, node: Any) -> bool:
        """Whether the node is a name times a bracket, and not a function of it."""
        return isinstance(node, Call) and self.split(node)[-1] not in (*_FUNCTIONS, "gamma")

    def run(self, node: Any) -> list[sp.Expr]:
        """The factors of a name or a call."""
        words = self.split(node)
        if not isinstance(node, Call):
            return [self.named(word, node) for word in words]
        name, args, position = words[-1], node.args, node.position
        several = name in ("min", "max", "piecewise")
        if node.keywords or not args or (len(args) > 1 and not several):
            wanted = "one or more values" if several else "one value"
            raise FormulaError(f"{name}(...) takes {wanted}, without a name", position)
        if self.multiplies(node):
            return [*(self.named(word, node) for word in words), self.value(args[0])]
        return [*(self.named(word, node) for word in words[:-1]), self.function(name, node)]

    def named(self, word: str, node: Node) -> sp.Expr:
        if (value := self.names.get(word, self.symbol(word))) is None:
            raise self.unknown(word, node.position)
        return value

    def function(self, name: str, node: Call) -> sp.Expr:
        args, position = node.args, node.position
        if name == "piecewise":
            return _checked(_built(sp.Piecewise, list(map(self.piece, args)), position), position)
        if name == "sqrt":
            return _power(_product(self.alone(args[0], "√"), position), sp.S.Half, position)
        if len(args) > MAX_ARGUMENTS:
            raise FormulaError(f"{name} takes at most {MAX_ARGUMENTS} values", position)
        values = [self.value(arg) for arg in args]
        if name == "exp":
            return _power(sp.E, values[0], position)
        if name == "gamma":
            if not (values[0].is_Integer and 0 <= values[0] < 10**6):
                raise FormulaError("gamma takes a whole number, as in gamma(1)", position)
            return self.named(f"gamma_{values[0]}", node)
        function = {"min": sp.Min, "max": sp.Max, **_UNARY}[name]
        return _checked(_built(function, values, position), position)

    def piece(self, node: Node) -> tuple[sp.Expr, sp.Basic]:
        match node:
            case Group((value, condition)):
                return self.value(value), self.condition(condition)
        raise FormulaError("each piece of Piecewise is (value, condition)", node.position)

    def condition(self, node: Node) -> sp.Basic:
        match node:
            case Name(name) if name.lower() in ("true", "false"):
                return sp.true if name.lower() == "true" else sp.false
            case Operation(name, sides) | Call(name, sides, ()) if name in _CONNECTIVES:
                return _built(_CONNECTIVES[name], [*map(self.condition, sides)], node.position)
            case Operation(name, (x, y)) | Call(name, (x, y), ()) if name in _RELATIONS:
                return _built(_RELATIONS[name], [self.value(x), self.value(y)], node.position)
        raise FormulaError("expected a condition such as t < 1/2, or True", node.position)


def _bare(node: Node) -> bool:
    return isinstance(node, Name | Call) and not node.bracketed


def _built(function: Callable[..., Any], args: list[Any], position: int) -> Any:
    _limit_inner(args, position)
    try:
        return function(*args)
    except (TypeError, ValueError):
        raise FormulaError("these values cannot be compared as real numbers", position) from None
