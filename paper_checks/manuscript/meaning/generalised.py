"""A printed estimator whose weight or kernel is open, as one for an unspecified function."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import sympy as sp

from derivations.definitions.definition import Definition
from derivations.definitions.lag_window import LagWindowDefinition
from derivations.definitions.standardized import AreaDefinition, CvMDefinition
from derivations.definitions.terms import unit
from derivations.definitions.unspecified import Unspecified
from derivations.estimators.estimator import Estimator
from derivations.text.formulas import evaluate
from derivations.text.tokens import FormulaError
from paper_checks.manuscript.meaning.functions import Function
from paper_checks.manuscript.meaning.statistics import Statistic


def _with_function(definition: Definition, general: Unspecified) -> Definition:
    if isinstance(definition, AreaDefinition | CvMDefinition):
        return definition.read(general.function, definition.overlap, definition.folded)
    return LagWindowDefinition.read(general.function)


def _is_same(first: Estimator, second: Estimator) -> bool:
    size = 6 * unit(first.terms)
    one, other = (x.matrix(4 * size, size) for x in (first, second))
    return first == second or np.allclose(one, other, rtol=0, atol=1e-12)


def generalised(cases: Mapping[Function, Statistic], general: Unspecified) -> Statistic:
    """The statistic for any function, if each case is that with its own function put in."""
    first = next(iter(cases.values()))
    estimator = Estimator(
        term._replace(definition=_with_function(term.definition, general))
        for term in first.estimator.terms
    )
    for function, case in cases.items():
        x = sp.Symbol(function.variable.name, nonnegative=True)
        own = estimator.subs(general.function, sp.Lambda(x, evaluate(function.body, [x])))
        if case.scale != first.scale or not _is_same(case.estimator, own):
            raise FormulaError("it is not one family for every function")
    return replace(first, estimator=estimator)
