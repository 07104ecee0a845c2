"""An estimator in the author's terms, and the change of symbols that makes it one of tavc's."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from derivations.algebra.rational import limit, tidy
from derivations.estimators.estimator import Estimator
from derivations.symbols import b, m, n, r
from derivations.text.tokens import FormulaError
from paper_checks.judge.statement import best_size, covariance
from paper_checks.verdicts.letters import Letter

MAX_RATIO = 100
_RATIOS = (r, sp.Symbol("s", positive=True))
_SCALES = (sp.S.One, m * b, m, b)


class Part(NamedTuple):
    """coefficient × an estimator at size ratio·m. A `single` one is of the first batch alone."""

    coefficient: sp.Expr
    estimator: Estimator
    ratio: sp.Expr = sp.S.One
    single: bool = False
    first_piece: bool = False


@dataclass(frozen=True)
class Quantity:
    parts: tuple[Part, ...]

    def at(self, ratio: sp.Expr) -> "Quantity":
        sizes = {m: ratio * m, b: b / ratio}
        return Quantity(
            tuple(
                x._replace(coefficient=x.coefficient.xreplace(sizes), ratio=x.ratio * ratio)
                for x in self.parts
            )
        )

    def over_batches(self) -> "Quantity":
        """The mean of a statistic of one batch over all of them."""
        if not self.is_single:
            raise FormulaError("only a statistic of one batch is averaged over batches")
        return Quantity(tuple(x._replace(single=False, first_piece=True) for x in self.parts))

    @property
    def is_single(self) -> bool:
        if len(kinds := {x.single for x in self.parts}) > 1:
            raise FormulaError("it adds a statistic of one batch to one of the whole run")
        return kinds.pop()

    @cached_property
    def scale(self) -> sp.Expr:
        """What makes it an estimator of σ², such as n for one of Var(Ȳ)."""
        for scale in _SCALES:
            try:
                levels = [limit(limit(x.coefficient * scale, m), b) for x in self.parts]
            except ValueError:
                continue
            if any(x != 0 for x in levels) and not sp.Tuple(*levels).has(m, b, sp.zoo, sp.oo):
                return scale
        return sp.S.One


def combined(terms: Iterable[tuple[sp.Expr, Quantity]]) -> Quantity:
    return Quantity(
        tuple(
            part._replace(coefficient=tidy(factor.xreplace({n: m * b}) * part.coefficient))
            for factor, quantity in terms
            for part in quantity.parts
        )
    )


class Frame:
    """tavc's m is the largest batch size, and its ratios lie below 1. An author's need not.

    `is_large` tells whether the text has a letter above 1, and is None where it does not say.
    """

    def __init__(
        self, quantities: Sequence[Quantity], is_large: Callable[[sp.Symbol], bool | None]
    ) -> None:
        self.quantities = quantities
        ratios = [x.ratio for one in quantities for x in one.parts]
        letters = sorted(sp.Tuple(*ratios).atoms(Letter), key=str)
        if len(letters) > len(_RATIOS):
            raise FormulaError(f"it has more than {len(_RATIOS)} ratios of batch sizes")
        self.ours: dict[sp.Symbol, sp.Expr] = {}
        """The author's symbols in tavc's."""
        self.theirs: dict[sp.Symbol, sp.Expr] = {}
        for letter, ratio in zip(letters, _RATIOS, strict=False):
            divides = any(x.as_numer_denom()[1].has(letter) for x in ratios)
            power = -1 if (divides if is_large(letter) is None else is_large(letter)) else 1
            self.ours[letter], self.theirs[ratio] = ratio**power, letter**power
        sizes = [sp.S.One, *(x.xreplace(self.ours) for x in ratios)]
        typical = {x: sp.Rational(3 - k, 7) for k, x in enumerate(_RATIOS)}
        if any(x.xreplace(typical).free_symbols for x in sizes):
            raise FormulaError("it has a batch size that is not a fixed multiple of the others")
        if any(max(x.p, x.q) > MAX_RATIO for x in sp.Tuple(*sizes).atoms(sp.Rational)):
            raise FormulaError(f"a ratio of its batch sizes has a number above {MAX_RATIO}")
        self.top = max(sizes, key=lambda x: x.xreplace(typical))
        self.ours |= {m: m / self.top, b: b * self.top}

    def estimators(self) -> list[Estimator]:
        return [Estimator(self._terms(x)) for x in self.quantities]

    def _terms(self, quantity: Quantity) -> Iterable:
        for part in quantity.parts:
            ratio = (part.ratio / self.top).xreplace(self.ours)
            pieces = "first" if part.single or part.first_piece else "all"
            estimator = part.estimator if ratio == 1 else part.estimator.at(ratio, pieces)
            factor = (part.coefficient * quantity.scale).xreplace(self.ours)
            yield from (x._replace(coefficient=factor * x.coefficient) for x in estimator.terms)

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        """The covariance of one batch's statistics is b times that of their means."""
        changes = dict(self.ours)
        for i, one in enumerate(self.quantities):
            changes[best_size(i)] = best_size(i) / self.top
            for j, other in enumerate(self.quantities):
                if expr.has(covariance(i, j)) and (one.is_single or other.is_single):
                    combined([(sp.S.One, one), (sp.S.One, other)]).is_single  # noqa: B018
                    changes[covariance(i, j)] = b * covariance(i, j)
        return expr.xreplace(changes)
