"""A side of a manuscript's equation, in the moments of the estimators that it names."""

import sympy as sp

from derivations.definitions.terms import free_symbols
from derivations.estimators.estimator import Estimator
from derivations.symbols import b, kappa, m, n, phi, r, rho, sigma2
from derivations.text.reader import UnknownName
from derivations.text.tokens import FormulaError
from derivations.text.tree import Name, shown
from paper_checks.judge.moments import ESTIMATES, MomentReader
from paper_checks.manuscript.glossary import Glossary


class DraftReader(MomentReader):
    """`estimators` are those that it has met, in the order of ESTIMATES, with their names."""

    def __init__(self, glossary: Glossary) -> None:
        super().__init__([m, b, n, sigma2, kappa, r, phi, rho])
        self.glossary = glossary
        self.estimators: dict[Estimator, str] = {}

    def variable(self, estimator: Estimator, name: str) -> sp.Expr:
        self.estimators.setdefault(estimator, name)
        if len(self.estimators) > len(ESTIMATES):
            raise FormulaError(f"it is about more than {len(ESTIMATES)} estimators")
        self.symbols |= {x.name: x for x in free_symbols(estimator.terms)}
        return ESTIMATES[list(self.estimators).index(estimator)]

    def estimate(self, node: Name) -> list[sp.Expr] | None:
        if (found := self.glossary.mention(node)) is None:
            return None
        if not self.depth:
            raise FormulaError("no E, Var, Bias or MSE that tavc knows is taken of the estimator")
        try:
            estimator = found.named.at(found.arguments)
        except ValueError as error:
            raise FormulaError(f"the arguments of {node} are not understood: {error}") from None
        return [self.raised(self.variable(estimator, str(node)), found.power)]

    def unknown(self, name: Name) -> FormulaError:
        if name.name[0] == "\\" and name.name[1:].isalpha():
            return super().unknown(name)
        cause = "is not a symbol that tavc knows; if it stands for one, give it as notation"
        if self.depth:
            cause = "stands inside a moment, and is not declared"
        return UnknownName(f"{shown(name)} {cause}", 0, name)
