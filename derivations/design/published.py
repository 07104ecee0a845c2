"""The published estimators that a design is held against. Their results are derived like any."""

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.rational import tidy
from derivations.analysis.optimum import leading_bias, power_law_optimum
from derivations.definitions.batch_means import BatchMeans
from derivations.definitions.definition import Definition
from derivations.definitions.lag_window import KERNELS, is_lag_window
from derivations.definitions.standardized import AreaDefinition, CvMDefinition
from derivations.definitions.terms import Term
from derivations.design.conditions import bias_terms
from derivations.estimators.estimator import Estimator
from derivations.estimators.families import Area, CvM, LagWindow
from derivations.symbols import sigma2

AREA_WEIGHTS = {"f₀": "1", "f₂": "3t^2 - 3t + 1/2", "cos 2πt": "cos(2 pi t)"}
"""Schruben (1983); Goldsman, Meketon and Schruben (1990); Foley and Goldsman (1999)."""
CVM_WEIGHTS = {
    "g₀": "6",
    "g₂": "-24 + 150t - 150t^2",
    "g₄": "-1310/21 + 19270t/21 - 25230t^2/7 + 16120t^3/3 - 8060t^4/3",
}
"""Goldsman, Kang and Seila (1999)."""


class Standing(NamedTuple):
    """An estimator's objective: its variance constant, or MSE* for a bias of order 1/m^order."""

    name: str
    estimator: Estimator
    value: sp.Expr
    order: int = 0

    def over(self, other: "Standing") -> float | None:
        """The ratio of the objectives; None if it depends on the process or on n."""
        power = 2 * self.order + 1
        ratio = tidy(self.value**power / other.value**power)
        same = self.order == other.order and ratio.is_number
        return float(ratio) ** (1 / power) if same else None


def _family(definition: Definition) -> Iterator[tuple[str, Estimator]]:
    if isinstance(definition, AreaDefinition | CvMDefinition):
        is_area = isinstance(definition, AreaDefinition)
        build, weights = (Area, AREA_WEIGHTS) if is_area else (CvM, CVM_WEIGHTS)
        for name, weight in weights.items():
            yield name, build(weight, definition.overlap, folded=definition.folded)
    elif is_lag_window(definition):
        yield from ((name, LagWindow(name)) for name in KERNELS)
    elif isinstance(definition, BatchMeans):
        yield definition.spec, Estimator([Term(sp.S.One, definition)])


def standing(name: str, estimator: Estimator, objective: str) -> Standing | None:
    """None if MSE* is no power of n, or is not derived."""
    if objective == "variance":
        return Standing(name, estimator, estimator.variance_constant())
    try:
        if (leading := leading_bias(estimator.terms)) is None:
            return None
    except NoClosedForm:
        return None
    c, order = leading
    *_, mse = power_law_optimum(c, estimator.variance_constant() * sigma2**2, order)
    return Standing(name, estimator, mse, order)


def published(design: Estimator, objective: str, unbiased_to: int) -> list[Standing]:
    """Those of the design's families that are as unbiased, and whose bias falls fastest.

    They overlap and fold as the design does. Those that can be compared come best first.
    """
    rivals = {x: name for term in design.terms for name, x in _family(term.definition)}
    if len(set(rivals.values())) < len(rivals):
        rivals = {x: repr(x) for x in rivals}
    fit = (x for x in rivals if not bias_terms(x.terms, unbiased_to))
    found = [own for x in fit if (own := standing(rivals[x], x, objective))]
    fastest = [x for x in found if x.order == max(x.order for x in found)]
    return sorted(fastest, key=lambda x: x.over(fastest[0]) or float("inf"))
