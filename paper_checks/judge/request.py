"""What a statement is about, and how far that is to be derived."""

from typing import NamedTuple

import sympy as sp

from derivations.definitions.terms import Terms
from derivations.estimators.estimator import Estimator
from derivations.moments.derived import Bias
from derivations.processes.process import Process
from paper_checks.judge.routes import at_values, forgets_geometrically


class Request(NamedTuple):
    estimator: Estimator
    process: Process | None = None
    order: int | None = None
    """The bias is taken through 1/m^order; with None, to every power of 1/m."""
    exact: bool = False
    """Whether the mean has the process's exponentially small terms too."""
    slope: bool = False
    """Whether the variance has its terms in 1/m, and not only its limit."""
    others: tuple[Estimator, ...] = ()
    """The estimators after the first, if the statement is about several."""

    @property
    def estimators(self) -> tuple[Estimator, ...]:
        return self.estimator, *self.others

    @property
    def terms(self) -> Terms:
        return tuple(term for x in self.estimators for term in x.terms)

    def about(self, *indices: int) -> "Request":
        """The same request for these of its estimators alone."""
        first, *others = dict.fromkeys(self.estimators[k] for k in indices)
        return self._replace(estimator=first, others=tuple(others))

    def subs(self, values: dict) -> "Request":
        """With values for the estimators' symbols."""
        first, *others = (at_values(x, values) for x in self.estimators)
        return self._replace(estimator=first, others=tuple(others))

    def on_process(self, expr: sp.Expr) -> sp.Expr:
        return self.process.substitute(expr) if self.process else expr

    @property
    def polynomial(self) -> bool:
        """Whether the bias has a last power of 1/m."""
        return all(term.definition.profile.polynomial for term in self.terms)

    @property
    def smooth(self) -> bool:
        return all(term.definition.profile.expandable for term in self.terms)

    @property
    def expandable(self) -> bool:
        """Whether the bias goes on as a series after its term in 1/m."""
        return not Bias(self.terms).rough

    @property
    def rough(self) -> bool:
        """Whether the bias is known only to o(1/m^order), and not to O(1/m^(order+1))."""
        return not (self.expandable and self.forgets)

    @property
    def forgets(self) -> bool:
        return not self.process or forgets_geometrically(self.process)

    @property
    def ratios(self) -> set[sp.Symbol]:
        """The symbols in the estimator's ratios of batch sizes."""
        return set().union(*(term.size.free_symbols for term in self.terms))
