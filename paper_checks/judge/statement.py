"""A formula as a draft states it: a left side, a relation, an expression and remainders."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy as sp
from sympy.printing.latex import LatexPrinter

from derivations.symbols import b, m, n
from paper_checks.judge.orders import Remainder, in_words

DELTA = sp.Symbol("delta", positive=True)
"""In a remainder, some number below 1."""
MAX_ESTIMATORS = 4
LETTERS = "VWUZ"


def mean(index: int) -> sp.Symbol:
    """The symbol for the expectation of a statement's estimator with this index."""
    return sp.Symbol(f"E[{LETTERS[index]}]", real=True)


def covariance(first: int, second: int) -> sp.Symbol:
    one, other = (LETTERS[k] for k in sorted((first, second)))
    if first == second:
        return sp.Symbol(f"Var[{one}]", positive=True)
    return sp.Symbol(f"Cov[{one}, {other}]", real=True)


def best_size(index: int) -> sp.Symbol:
    """The symbol for the batch size at which an estimator's MSE is least, in a run of n."""
    return sp.Symbol(f"m*[{LETTERS[index]}]", positive=True)


def least_mse(index: int) -> sp.Symbol:
    return sp.Symbol(f"MSE*[{LETTERS[index]}]", positive=True)


MEAN, VARIANCE = mean(0), covariance(0, 0)
_INDICES = range(MAX_ESTIMATORS)
MEANS = {mean(i): i for i in _INDICES}
COVARIANCES = {covariance(i, j): (i, j) for i in _INDICES for j in _INDICES[i:]}
MOMENTS = (*MEANS, *COVARIANCES)
OPTIMA = {symbol(i): i for i in _INDICES for symbol in (best_size, least_mse)}
"""Each symbol of a kind, with the estimators that it is about."""


class chi2(sp.Function):
    def _latex(self, printer: LatexPrinter) -> str:
        return rf"\chi^{{2}}_{{{printer.doprint(self.args[0])}}}"


class N(sp.Function):
    def _latex(self, printer: Any) -> str:
        return rf"N\left({', '.join(map(printer._print, self.args))}\right)"


CHI2, NORMAL = chi2, N
"""Random variables: χ² by its degrees of freedom, and a normal one by its mean and variance."""


class Rate(NamedTuple):
    """O(expr), or o(expr) if `little`: exponentially small in m, or for an optimum a rate in n."""

    expr: sp.Expr
    little: bool

    def __str__(self) -> str:
        return in_words([self])


@dataclass(frozen=True)
class Statement:
    left: sp.Expr
    """In moments, optima or constants of a process; for a limiting law, in the estimator."""
    relation: str
    """A value of `equation.RELATIONS`. A lim is →."""
    limits: tuple[frozenset[sp.Symbol], ...]
    """What is said to grow, the outer limit first."""
    expr: sp.Expr
    remainders: tuple[Remainder, ...]
    rates: tuple[Rate, ...]
    template: sp.Expr
    decimals: dict[sp.Symbol, str]
    """The digits of each decimal, by the symbol that stands for it in `template`."""
    given: tuple[sp.Expr, ...] = ()
    """Quantities in m, b and n that the text lets vanish, such as m²/n."""
    whole: frozenset[sp.Expr] = frozenset()
    """What the text says is a whole number, such as 1/r."""

    @property
    def typed(self) -> dict[sp.Symbol, sp.Expr]:
        """The value of each decimal, taken as exact."""
        return {x: sp.Rational(text) for x, text in self.decimals.items()}

    @property
    def only_b_grows(self) -> bool:
        return [x - {n} for x in self.limits if x != {n}] == [{b}]

    @property
    def has_remainder_in_m(self) -> bool:
        """Whether a remainder is a power of m alone, which says something only if m grows."""
        return any(x.in_m and not x.in_b for x in self.remainders)


def exponentials(expr: sp.Expr) -> set[sp.Expr]:
    return {power for power in expr.atoms(sp.Pow, sp.exp) if power.exp.has(m)}


def decays(expr: sp.Expr) -> bool:
    """Whether it falls exponentially in m, for parameters inside (0, 1)."""
    point = dict.fromkeys(expr.free_symbols, sp.Float(0.3)) | {m: sp.Float(1e15), b: sp.Float(5)}
    return bool(exponentials(expr) and abs(expr.xreplace(point).evalf()) < sp.Float("1e-2000"))
