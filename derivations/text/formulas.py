"""What a user gives as a formula, as an exact, real SymPy expression of bounded size."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Rational

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from derivations.symbols import r, t
from derivations.text.grammar import parse
from derivations.text.limits import checked, power
from derivations.text.reader import Reader, spelling
from derivations.text.tokens import MAX_DIGITS, FormulaError
from derivations.text.tree import Name, Node, names
from derivations.text.vocabulary import GREEK

VARIABLES = ("s", "u", "x", "y", "z", "tau")
"""Letters that are more likely meant for t than for a parameter."""


def formula(
    value: object,
    symbols: Sequence[sp.Symbol],
    *,
    gammas: bool = False,
    name: str = "formula",
    free: bool = False,
    letters: bool = False,
) -> sp.Expr:
    """Plain text, LaTeX, a number or a SymPy expression as an exact expression in `symbols`.

    `gammas` also allows every γ_ℓ. `free` lets a SymPy expression carry other symbols, and a
    string too if it is a function of t alone, or with `letters`. Errors call the value `name`.

    >>> from derivations.symbols import t
    >>> formula("3t² − 3t + 0.5", [t])
    3*t**2 - 3*t + 1/2
    >>> formula(1 / 3, [])
    1/3
    """
    try:
        if isinstance(value, str):
            tree = parse(value, {x.name for x in symbols}.__contains__)
            if letters:
                symbols = [*symbols, *parameters(tree)]
            is_function = free and list(symbols) == [t]
            return function_of_t(tree) if is_function else evaluate(tree, symbols, gammas=gammas)
        if isinstance(value, sp.Poly):
            value = value.as_expr()
        if isinstance(value, sp.Expr) and not (value.is_Matrix or isinstance(value, sp.Lambda)):
            return _adopted(value, Reader(symbols, gammas), free)
        if isinstance(value, Rational | float | np.floating | Decimal) and type(value) is not bool:
            return checked(_exact(value))
    except FormulaError as error:
        shown = f" {value!r}" if isinstance(value, str) and len(value) <= 80 else ""
        raise FormulaError(f"{name}{shown}: {error.cause}", error.position) from None
    except RecursionError:
        raise FormulaError(f"{name} is nested too deeply") from None
    got = "a function" if callable(value) else f"{value!r:.60}"
    raise TypeError(f"{name} must be a string, a real number or a SymPy expression, got {got}")


def evaluate(node: Node, symbols: Iterable[sp.Symbol], *, gammas: bool = False) -> sp.Expr:
    """The expression that a tree stands for, in `symbols` and, if `gammas`, any γ_ℓ."""
    try:
        return Reader(symbols, gammas).value(node)
    except RecursionError:
        raise FormulaError("the formula is nested too deeply", node.position) from None


def parameter(name: Name) -> sp.Symbol | None:
    """The free parameter that a name can be: a letter, with digits if need be."""
    letter = name.name.rstrip("0123456789")
    if name.word or not (text := spelling(name)) or text in ("m", "b", "n", "e", "E", "pi"):
        return None
    if text == "kappa":
        raise FormulaError("a parameter cannot be named kappa, the sum of the fourth cumulants")
    if (len(letter) == 1 or letter in GREEK) and letter not in ("R", "gamma", "sigma"):
        return r if text == "r" else sp.Symbol(text, real=True)
    return None


def parameters(node: Node) -> list[sp.Symbol]:
    return sorted({x for x in map(parameter, names(node)) if x is not None}, key=str)


def function_of_t(node: Node) -> sp.Expr:
    """A weight or a kernel, in which a letter such as a or c is a free parameter.

    >>> function_of_t(parse("1 + a*t + c*t^2"))
    a*t + c*t**2 + 1
    """
    reserved = ("t", "I", *VARIABLES)
    free = {symbol.name: symbol for symbol in parameters(node) if symbol.name not in reserved}
    for name in names(node):
        if spelling(name) in ("m", "b", "n") and not name.word:
            raise FormulaError(
                f"a function of t cannot depend on {name.name}, which is a size; "
                "give a free parameter another letter, such as a or c",
                name.position,
            )
        if (text := spelling(name)) in free and name.args == (Name("t"),):
            raise FormulaError(
                f"unknown function {text!r}; for a parameter times t, write {text}*t", name.position
            )
    expr = evaluate(node, [t, *free.values()])
    if free and not any(name.name == "t" for name in names(node)):
        raise FormulaError(
            f"unknown symbol {min(free)!r} in a formula without t; write the function in t",
            node.position,
        )
    return expr


def _adopted(expr: sp.Expr, reader: Reader, free: bool) -> sp.Expr:
    """A user's own expression, with our symbols and without floats."""
    changes = {number: _exact(number) for number in expr.atoms(sp.Float)}
    for symbol in sorted(expr.free_symbols, key=str):
        if (ours := reader.symbol(str(symbol))) is not None:
            changes[symbol] = ours
        elif not free:
            raise reader.unknown(Name(str(symbol)))
    calls = expr.atoms(AppliedUndef)
    if not free and (undefined := {x for x in calls if reader.symbol(x.name) != x.func}):
        raise reader.unknown(Name(min(call.name for call in undefined), args=()))
    for part in expr.atoms(sp.Pow):
        if part.exp.is_Float:
            power(part.base.xreplace(changes), changes[part.exp], 0)
    return checked(expr.xreplace(changes))


def _exact(number: Rational | float | np.floating | Decimal | sp.Float) -> sp.Rational:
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
