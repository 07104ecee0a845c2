"""The best polynomial weight, and the family of all weights that meet the conditions."""

from typing import Any

import sympy as sp

from derivations.algebra.linear import Infeasible, solve
from derivations.design.combination import equations, read_order
from derivations.design.tuning.area import MAX_DEGREE, AreaWeights
from derivations.design.tuning.problem import Problem
from derivations.design.tuning.tune import choose, read_objective
from derivations.estimators.estimator import Estimator
from derivations.estimators.families import Area, CvM
from derivations.symbols import t
from derivations.text.printing import plain
from numeric.series import count


def _no_cvm_weight(degree: int, order: int) -> ValueError:
    return Infeasible(
        f"no Cramér–von Mises weight of degree {degree} is unbiased to order {order}: "
        "the conditions contradict the normalisation; raise the degree"
    )


def _read_arguments(family: Any, degree: Any, unbiased_to: Any) -> tuple[bool, int, int]:
    if str(family).lower() not in ("area", "cvm"):
        raise ValueError(f'family must be "area" or "cvm", got {family!r}')
    if count(degree, "degree", 0) > MAX_DEGREE:
        raise ValueError(f"degree can be up to {MAX_DEGREE}, got {degree}")
    return family.lower() == "area", int(degree), read_order(unbiased_to)


def design_weight(
    family: str,
    degree: int,
    objective: str = "mse",
    unbiased_to: int = 1,
    overlap: bool = False,
    *,
    folded: int = False,
) -> Estimator:
    """The area or Cramér–von Mises estimator with the best polynomial weight.

    Parameters:
        family: "area" or "cvm".
        degree: The degree of the weight.
        objective: "variance" or "mse". For the least MSE* it also cancels whatever further orders
            the degree allows.
        unbiased_to: No bias term is left through this power of 1/m.
        overlap: Whether a batch starts at every observation.
        folded: How many times the standardized time series is folded, as in `Area`.

    Returns:
        An `Estimator`, with its `.weight`. A CvM weight is exact. An area weight is found
        numerically and rounded, within conditions that hold exactly.

    Examples:
        >>> import tavc
        >>> tavc.design_weight("cvm", 2, "variance").weight
        -150*t**2 + 150*t - 24
    """
    is_area, degree, order = _read_arguments(family, degree, unbiased_to)
    objective = read_objective(objective)
    if not is_area:
        # Reversing time changes no moment and the problem is convex, so a symmetric weight is best.
        base, last = (t, degree) if folded else (t * (1 - t), degree // 2)
        constant, *others = (CvM(base**k).weight for k in range(last + 1))
        steps = (sp.Symbol(f"a{k}", real=True) * (g - constant) for k, g in enumerate(others))
        weight = constant + sp.Add(*steps)
        try:
            found = choose(Problem(CvM(weight, overlap, folded=folded), objective, order))
        except Infeasible:
            raise _no_cvm_weight(degree, order) from None
        return CvM(sp.expand(weight.subs(found.values)), overlap, folded=folded)
    weights = AreaWeights(degree, folded)
    weights.unbiased(order)
    if objective == "variance" and not overlap:
        tie = plain(Area(folded=folded).variance())
        raise ValueError(
            f"without overlap all area weights tie on variance, at {tie}; "
            'use objective="mse", or overlap=True'
        )
    weight = weights.weight if degree else sp.S.One
    found = choose(Problem(Area(weight, overlap, folded=folded), objective, order))
    return Area(sp.expand(weight.subs(found.values)), overlap, folded=folded)


def weight_family(
    family: str, degree: int, unbiased_to: int = 1, *, folded: int = False
) -> sp.Expr:
    """Every polynomial weight whose bias starts late enough.

    Parameters:
        family: "area" or "cvm".
        degree: The degree of the weight.
        unbiased_to: No bias term is left through this power of 1/m.
        folded: How many times the standardized time series is folded, as in `Area`.

    Returns:
        A polynomial in t with free symbols a_k. A CvM family is normalised. In an area family the
        overall scale is free, and is ignored.

    Examples:
        >>> import tavc
        >>> tavc.weight_family("area", 3)
        a2*(6*t**2 - 6*t + 1) + a3*(20*t**3 - 30*t**2 + 12*t - 1)
    """
    is_area, degree, order = _read_arguments(family, degree, unbiased_to)
    if is_area:
        weights = AreaWeights(degree, folded)
        fixed, directions = sp.S.Zero, list(weights.unbiased(order).T * weights.basis)
    else:
        # The estimator is linear in its weight, so a weight is a combination of these.
        parts = [CvM(t**k, folded=folded) for k in range(degree + 1)]
        try:
            start, spare = solve(*equations(parts, range(order + 1)))
        except Infeasible:
            raise _no_cvm_weight(degree, order) from None
        basis = sp.Matrix([part.weight for part in parts])
        fixed, directions = basis.dot(start), [basis.dot(x).primitive()[1] for x in spare]
    return fixed + sp.Add(*(sp.Symbol(f"a{sp.degree(p, t)}", real=True) * p for p in directions))
