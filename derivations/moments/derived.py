"""A derived moment: its expression, its remainder, its conditions and the steps that led to it.

Each part is worked out when it is first asked for.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import sympy as sp

from derivations.conditions import Condition
from derivations.definitions.terms import Terms
from derivations.moments import any_count, bias, limit, slope
from derivations.moments.decimals import manageable
from derivations.moments.unbounded import as_formula
from derivations.symbols import m

DELTA = sp.Symbol("delta")
"""The autocovariance R_h falls as δ^h."""


class Remainder(NamedTuple):
    """O(size) or o(size), as m → ∞."""

    letter: Literal["O", "o"]
    size: sp.Expr


class Derived(ABC):
    @property
    @abstractmethod
    def expr(self) -> sp.Expr: ...

    @property
    @abstractmethod
    def remainder(self) -> Remainder: ...

    @property
    @abstractmethod
    def conditions(self) -> list[Condition]: ...

    @property
    @abstractmethod
    def steps(self) -> Sequence[bias.LagSums | limit.Overlap]: ...


@dataclass(frozen=True)
class Bias(Derived):
    """E[V] − σ² through 1/m^order; with None, all but an exponentially small remainder."""

    terms: Terms
    order: int | None = None

    @cached_property
    def expr(self) -> sp.Expr:
        return bias.bias(self.terms, self.order)

    @property
    def rough(self) -> bool:
        """Whether what follows the term in 1/m is no series in 1/m."""
        return any(term.definition.rough for term in self.terms)

    @cached_property
    def remainder(self) -> Remainder:
        if self.order is None:
            return Remainder("O", DELTA ** bias.remainder_lag(self.terms))
        if self.rough:
            return Remainder("o", m**-self.order)
        return Remainder("O", m ** -(self.order + 1))

    @cached_property
    def conditions(self) -> list[Condition]:
        return bias.bias_conditions(self.terms)

    @cached_property
    def steps(self) -> list[bias.LagSums]:
        return bias.lag_sums(self.terms, self.order)


@dataclass(frozen=True)
class Covariance(Derived):
    """Cov(V₁, V₂) as m → ∞, or with order=1 through 1/m; in b, or at b = `count`."""

    first: Terms
    second: Terms
    order: int = 0
    count: sp.Expr | None = None

    @cached_property
    def expr(self) -> sp.Expr:
        if self.count is not None:
            return any_count.covariance(self.first, self.second, self.count, self.order)
        return as_formula((slope if self.order else limit).covariance(self.first, self.second))

    @property
    def remainder(self) -> Remainder:
        return Remainder("O", m**-2) if self.order else Remainder("o", sp.S.One)

    @cached_property
    def conditions(self) -> list[Condition]:
        """Those of the formula in b."""
        terms = tuple(dict.fromkeys(self.first + self.second))
        return limit.variance_conditions(terms) + (slope.conditions(terms) if self.order else [])

    @cached_property
    def steps(self) -> list[limit.Overlap]:
        """Those of the limit's formula in b."""
        first, second = map(limit.limiting_forms, manageable(self.first, self.second))
        return limit.overlaps(first, second)
