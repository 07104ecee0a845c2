"""Published estimators that are combinations of others."""

from typing import Any

import sympy as sp

from derivations import symbols
from derivations.definitions.cosines import Cosines
from derivations.definitions.terms import Term
from derivations.estimators.estimator import Estimator, check_estimator
from derivations.estimators.families import Area, CvM
from derivations.symbols import t
from derivations.text.formulas import formula
from derivations.text.printing import plain
from numeric.series import count

MAX_COSINES = 12
MAX_TRANSFORMS = 10_000


def foley_goldsman(k: int = 1, overlap: bool = False) -> Estimator:
    """The mean of the area estimators with weights √8·πj·cos(2πjt), j = 1, …, k.

    The weights are orthonormal and first-order unbiased (Foley and Goldsman 1999).

    Parameters:
        k: The number of weights.
        overlap: Whether a batch starts at every observation.

    Returns:
        An `Estimator`.

    Examples:
        >>> import tavc
        >>> tavc.foley_goldsman(3).variance_constant()
        2/3
    """
    if count(k, "k") > MAX_COSINES:
        raise ValueError(f"k can be up to {MAX_COSINES}, got {k}")
    weights = (sp.sqrt(8) * sp.pi * j * sp.cos(2 * sp.pi * j * t) for j in range(1, int(k) + 1))
    return Estimator(term for f in weights for term in (Area(f, overlap) / k).terms)


def ewc(k: int) -> Estimator:
    """The mean of each batch's first k squared cosine transforms.

    They are (2/m)·[Σ_i cos(πj(i − ½)/m)·Y_i]² for j = 1, …, k, and m must exceed k. At b = 1
    this is the equal-weighted cosine estimator, whose critical values are Student's on k degrees
    of freedom.

    Parameters:
        k: The number of cosines.

    Returns:
        An `Estimator`.

    Examples:
        >>> import tavc
        >>> tavc.ewc(4).variance_constant()
        1/2
    """
    if (k := count(k, "k")) > MAX_TRANSFORMS:
        raise ValueError(f"k can be up to {MAX_TRANSFORMS}, got {k}")
    return Estimator([Term(sp.S.One, Cosines(k))])


def durbin_watson(overlap: bool = False) -> Estimator:
    """2·CvM(6) − Area(√12) (Batur, Goldsman and Kim 2009).

    Parameters:
        overlap: Whether a batch starts at every observation.

    Returns:
        An `Estimator`.

    Examples:
        >>> import tavc
        >>> tavc.durbin_watson().variance_constant()
        2/5
    """
    return 2 * CvM(6, overlap) - Area("√12", overlap)


def lugsail(base: Estimator | str, r: Any = "1/3", c: Any = "1/2") -> Estimator:
    """[V(m) − c·V(rm)]/(1 − c). With c > r the leading bias changes sign.

    Parameters:
        base: V, an estimator or its spec.
        r: The ratio of the batch sizes, a number or a letter.
        c: The weight of the second size, a number or a letter.

    Returns:
        An `Estimator`.

    Examples:
        >>> import tavc
        >>> tavc.lugsail(tavc.OBM())
        2*obm - obm.at(1/3)
    """
    ratio, share = (
        formula(value, [symbols.r], name=name, free=True, letters=True)
        for name, value in (("r", r), ("c", c))
    )
    if ratio.is_number and ratio > 1:
        raise ValueError(
            f"r is the smaller batch size as a share of m, and must lie between 0 and 1; "
            f"where a paper writes r = {plain(ratio)}, give r = {plain(1 / ratio)}"
        )
    if share.is_number and not 0 < share < 1:
        raise ValueError(f"c must lie between 0 and 1, got {plain(share)}")
    base = check_estimator(base)
    return (base - base.at(r) * share) / (1 - share)
