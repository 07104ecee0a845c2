"""What a statement is about, and how far that is to be derived."""

from typing import NamedTuple

import sympy as sp

from derivations.estimators.estimator import Estimator
from derivations.processes.process import Process
from paper_checks.judge.routes import forgets_geometrically


class Request(NamedTuple):
    estimator: Estimator
    process: Process | None = None
    order: int | None = None
    """The bias is taken through 1/m^order; with None, to every power of 1/m."""
    exact: bool = False
    """Whether the mean has the process's exponentially small terms too."""
    slope: bool = False
    """Whether the variance has its terms in 1/m, and not only its limit."""

    def on_process(self, expr: sp.Expr) -> sp.Expr:
        return self.process.substitute(expr) if self.process else expr

    @property
    def polynomial(self) -> bool:
        """Whether the bias has a last power of 1/m."""
        return all(term.definition.profile.polynomial for term in self.estimator.terms)

    @property
    def expandable(self) -> bool:
        return all(term.definition.profile.expandable for term in self.estimator.terms)

    @property
    def rough(self) -> bool:
        """Whether the bias is known only to o(1/m^order), and not to O(1/m^(order+1))."""
        return not (self.expandable and (not self.process or forgets_geometrically(self.process)))

    @property
    def ratios(self) -> set[sp.Symbol]:
        """The symbols in the estimator's ratios of batch sizes."""
        return set().union(*(x.free_symbols for x in self.estimator.ratios))
