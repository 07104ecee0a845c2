"""A side of an equation, as an expression in the moments of estimators and in O-terms."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from typing import ClassVar

import sympy as sp

from derivations.symbols import sigma2
from derivations.text.printing import plain
from derivations.text.reader import Reader
from derivations.text.tokens import FormulaError
from derivations.text.tree import Name, Node, Nodes, Number, Reciprocal, shown
from derivations.text.vocabulary import MOMENTS
from paper_checks.judge import entries
from paper_checks.judge.statement import CHI2, DELTA, MAX_ESTIMATORS, NORMAL, covariance, mean

ESTIMATES = sp.symbols(f"V0:{MAX_ESTIMATORS}", real=True, cls=sp.Dummy)
"""The random variables that moments are taken of."""
_REMAINDERS = {"O": False, r"\mathcal{O}": False, "o": True}
_LOGARITHMS = (Name("log"), Name("ln"))
_NORMAL = ("N", r"\mathcal{N}", "Nor", "Normal")


def operator_of(name: Name) -> str:
    """E, Var, Cov, Corr, Bias or MSE, if the name is one of them; V[…] is a variance."""
    if name.meaning is not None or r"\hat" in name.marks:
        return ""
    if name.name in ("E", r"\mathcal{E}", *MOMENTS.values()):
        return name.name.removeprefix(r"\mathcal{").rstrip("}")
    opens = next((x.kind for x in name.source if x.kind in "(["), "")
    return "Var" if name.bare == Name("V") and name.args and opens == "[" else ""


def is_remainder(name: Name) -> bool:
    is_bare = not (name.sub or name.marks or name.sup or name.meaning)
    return name.name in _REMAINDERS and is_bare and len(name.args or ()) == 1


class MomentReader(Reader):
    """A subclass says which names are estimators.

    Each O-term becomes a symbol, which `orders` explains. So does each decimal if `decimals` is
    given.
    """

    functions: ClassVar = Reader.functions | {"floor": sp.floor, "ceil": sp.ceiling}

    def __init__(self, symbols: Iterable[sp.Symbol]) -> None:
        super().__init__(symbols, gammas=True)
        self.orders: dict[sp.Symbol, tuple[sp.Expr, bool]] = {}
        self.decimals: dict[sp.Symbol, str] | None = None
        self.depth = 0  # of moments around what is being read

    def estimate(self, node: Name) -> list[sp.Expr] | None:
        """The factors that an estimator's name comes to, in ESTIMATES; None for any other name."""
        raise NotImplementedError

    def target(self, variable: sp.Expr) -> sp.Expr:
        """What a multiple of an estimator estimates."""
        for scale in (variable / x for x in ESTIMATES):
            if scale in (1, 1 / sigma2):
                return scale * sigma2
        raise FormulaError("Bias and MSE are taken of V or V/σ², whose targets are σ² and 1")

    def entry(self, value: sp.Expr, i: str, j: str) -> sp.Expr:
        """The (i, j) entry of what the value becomes for a series of vectors."""
        return entries.entry(value, i, j, ESTIMATES)

    def _aim(self, variable: sp.Expr) -> sp.Expr:
        if len(scales := entries.scales(variable)) != 1:
            return self.target(variable)
        return self.entry(self.target(variable.xreplace({scales[0]: 1})), *scales[0].place)

    def factors(self, node: Node) -> list[sp.Expr]:
        digits = node.source[0].text if isinstance(node, Number) and node.source else ""
        if self.decimals is not None and "." in digits[:-1] and "e" not in digits.lower():
            self.decimals[mark := sp.Symbol(f"D_{len(self.decimals)}")] = digits
            return [mark]
        return super().factors(node)

    def name(self, node: Name) -> list[sp.Expr]:
        if (found := self.estimate(node)) is not None:
            return found
        if operator := operator_of(node):
            return [self.moment(operator, node)]
        if is_remainder(node):
            return [self.remainder(node)]
        return self.law(node) or super().name(node)

    def law(self, node: Name) -> list[sp.Expr]:
        """The factors of χ²_ν, χ²(ν) or N(μ, v); none for any other name."""
        arguments = node.args or ()
        if node.name in _NORMAL and len(arguments) == 2 and not node.sup:
            return [NORMAL(*map(self.value, arguments))]
        power = node.sup.value if isinstance(node.sup, Number) else node.sup
        if (node.name, power) not in (("chi", 2), ("chi2", None)):
            return []
        if len(node.sub or arguments) != 1:
            raise FormulaError("χ² needs its degrees of freedom, as in \\chi^2_{b-1}")
        variable = CHI2(self.value((node.sub or arguments)[0]))
        return self.with_bracket(variable, node) if node.sub else [variable]

    def remainder(self, node: Name) -> sp.Expr:
        outer, decimals = self.symbols, self.decimals
        self.symbols, self.decimals = outer | {DELTA.name: DELTA}, None
        try:
            size = self.value(self.only_argument(node))
        finally:
            self.symbols, self.decimals = outer, decimals
        self.orders[mark := sp.Symbol(f"O_{len(self.orders)}")] = size, _REMAINDERS[node.name]
        return mark

    def multiplied(self, parts: Nodes) -> list[sp.Expr]:
        """A moment without brackets is taken of the one name after it, and so is log n."""
        for at, part in enumerate(parts[:-1]):
            if part in _LOGARITHMS and parts[at + 1] == Name("n"):
                logarithm = Name("log", args=(parts[at + 1],))
                return self.multiplied((*parts[:at], logarithm, *parts[at + 2 :]))
            if isinstance(part, Name) and part.args is None and operator_of(part):
                operand, *more = parts[at + 1 :]
                if isinstance(operand, Reciprocal):  # as in b·Var/σ⁴
                    continue
                if more or not isinstance(operand, Name):
                    raise FormulaError(f"{part.name} needs brackets around what it is taken of")
                return super().multiplied((*parts[:at], replace(part, args=(operand,))))
        return super().multiplied(parts)

    def power(self, base: Node, exponent: Node) -> list[sp.Expr]:
        is_mean = isinstance(base, Name) and operator_of(base) == "E"
        if is_mean and not self.value(base).is_Symbol:
            raise FormulaError("a power after E(…) may be inside or outside it; add brackets")
        return super().power(base, exponent)

    def operands(self, node: Name) -> list[sp.Expr]:
        if node.args is None:
            raise FormulaError(f"{node.name} names no estimator")
        self.depth += 1
        try:
            return [self.value(x) for x in node.args]
        finally:
            self.depth -= 1

    def moment(self, operator: str, node: Name) -> sp.Expr:
        if node.sub or node.marks or not (node.sup is None or isinstance(node.sup, Number)):
            raise FormulaError(
                f"{shown(node)} may differ from {operator}; if it does not, add the notation "
                f"{shown(node)} = {operator}"
            )
        variables = self.operands(node)
        if len(variables) != (2 if operator in ("Cov", "Corr") else 1):
            raise FormulaError(f"{operator} has the wrong number of arguments")
        return self.raised(self.taken(operator, variables[0], variables[-1]), node.sup)

    def taken(self, operator: str, first: sp.Expr, second: sp.Expr) -> sp.Expr:
        if operator in ("E", "Var") and first.func == CHI2:
            return first.args[0] * (1 if operator == "E" else 2)
        if operator == "E":
            return expectation_of(first)
        if operator in ("Var", "Cov"):
            return covariance_of(first, second)
        if operator == "Corr":
            spread = covariance_of(first, first) * covariance_of(second, second)
            return covariance_of(first, second) / sp.sqrt(spread)
        bias = expectation_of(first) - self._aim(first)
        return bias if operator == "Bias" else bias**2 + covariance_of(first, first)


def _terms(variable: sp.Expr, degree: int) -> list[tuple[list[int], sp.Expr]]:
    """Each product of estimators in the variable, by their indices, with its coefficient."""
    if not variable.has(*ESTIMATES):
        raise FormulaError("a moment is taken of something that is not the estimator")
    polynomial = (
        variable.as_poly(*ESTIMATES, domain="EX") if variable.is_polynomial(*ESTIMATES) else None
    )
    if polynomial is None or polynomial.total_degree() > degree:
        text = plain(variable.xreplace({x: sp.Symbol("V") for x in ESTIMATES}))
        raise FormulaError(f"this moment of {text} does not follow from V's mean and variance")
    zero, found = dict.fromkeys(ESTIMATES, 0), []
    for powers in polynomial.monoms():
        factors = [k for k, power in enumerate(powers) for _ in range(power)]
        slope = variable.diff(*(ESTIMATES[k] for k in factors)) if factors else variable
        found.append((factors, slope.xreplace(zero) / sp.S(max(*powers, 1))))
    return found


def expectation_of(variable: sp.Expr) -> sp.Expr:
    def of(factors: list[int], c: sp.Expr) -> sp.Expr:
        spread = entries.paired(c) * covariance(*factors) if factors[1:] else 0
        return c * sp.Mul(*map(mean, factors)) + spread

    return sp.Add(*(of(*term) for term in _terms(variable, 2)))


def covariance_of(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    pairs = product(_terms(first, 1), _terms(second, 1))
    return sp.Add(
        *(entries.paired(c * d) * covariance(*i, *j) for (i, c), (j, d) in pairs if i and j)
    )
