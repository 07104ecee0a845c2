"""Published estimators that are combinations of others, and orthonormal sets of weights."""

from collections.abc import Iterable
from typing import Any

import sympy as sp

from derivations.algebra.rational import rounded, tidy, vanishes
from derivations.definitions.weight import Weight, bridge_covariance
from derivations.estimators.estimator import Estimator, check_estimator
from derivations.estimators.families import Area, CvM
from derivations.symbols import t
from derivations.text.formulas import formula
from derivations.text.printing import plain
from numeric.series import count

MAX_COSINES = 12


def foley_goldsman(k: int = 1, overlap: bool = False) -> Estimator:
    """The mean of the area estimators with weights √8·πj·cos(2πjt), j = 1, …, k.

    The weights are orthonormal and first-order unbiased (Foley and Goldsman 1999).

    >>> foley_goldsman(3).variance_constant()
    2/3
    """
    if count(k, "k") > MAX_COSINES:
        raise ValueError(f"k can be up to {MAX_COSINES}, got {k}")
    weights = (sp.sqrt(8) * sp.pi * j * sp.cos(2 * sp.pi * j * t) for j in range(1, int(k) + 1))
    return Estimator(term for f in weights for term in (Area(f, overlap) / k).terms)


def durbin_watson(overlap: bool = False) -> Estimator:
    """2·CvM(6) − Area(√12) (Batur, Goldsman and Kim 2009).

    >>> durbin_watson().variance_constant()
    2/5
    """
    return 2 * CvM(6, overlap) - Area("√12", overlap)


def lugsail(base: Estimator, r: Any = "1/3", c: Any = "1/2") -> Estimator:
    """[V(m) − c·V(rm)]/(1 − c). With c > r the leading bias changes sign.

    >>> from derivations.estimators.families import OBM
    >>> lugsail(OBM())
    2*obm - obm.at(1/3)
    """
    share = formula(c, [], name="c", free=True)
    if share.is_number and not 0 < share < 1:
        raise ValueError(f"c must lie between 0 and 1, got {plain(share)}")
    return (check_estimator(base) - base.at(r) * share) / (1 - share)


def orthonormalise(weights: Iterable[Any]) -> list[Weight]:
    """Weights with the same span whose areas are uncorrelated, by Gram–Schmidt.

    Without overlap, the mean of k such area estimators has 1/k of the variance of one.

    >>> [f.expr for f in orthonormalise(["1", "t"])]
    [2*sqrt(3), 6*sqrt(5)*(2*t - 1)]
    """
    if isinstance(weights, str) or not isinstance(weights, Iterable):
        raise TypeError(f"weights must be a list of weights, got {weights!r}")
    found: list[Weight] = []
    for weight in map(Weight, weights):
        shape = weight._shape
        rest, norm = shape.expr, weight._norm
        for earlier in found:
            shared = bridge_covariance(shape, earlier._shape)
            rest -= tidy(shared / earlier._norm) * earlier._shape.expr
            norm -= shared**2 / earlier._norm
        known = min(filter(None, (w._shape.digits for w in (weight, *found))), default=None)
        if vanishes(rounded(tidy(norm / weight._norm), known)):
            raise ValueError(
                f"the weights are redundant: {weight!r} is a combination of those before it"
            )
        found.append(Weight(rest))
    return found
