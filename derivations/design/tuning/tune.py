"""The best values for an estimator's free parameters, by the method that its form allows."""

import warnings
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import sympy as sp

from derivations.algebra.linear import Infeasible
from derivations.algebra.piecewise import NoClosedForm
from derivations.conditions import AtLeast, LocalMinimum, Multiple
from derivations.definitions.terms import whole
from derivations.design.combination import read_order
from derivations.design.conditions import bias_terms
from derivations.design.errors import gaussian_notes
from derivations.design.tuning.area import is_area_weight, tune_area_weight
from derivations.design.tuning.linear import is_linear, tune_linear
from derivations.design.tuning.nonlinear import tune_nonlinear
from derivations.design.tuning.problem import Choice, Problem, Values
from derivations.estimators.estimator import Estimator, check_estimator
from derivations.processes.process import Process, check_process
from derivations.symbols import b
from numeric.progress import tracked

_DENOMINATORS = {1: 12, 2: 5, 3: 4}
"""For each number of ratios, the largest denominator that is tried."""


class Tuning(NamedTuple):
    """A tuned estimator. On a process, it has its best m and its exact MSE there."""

    estimator: Estimator
    values: Values
    notes: tuple[str, ...]
    m: int | None
    mse: float | None

    @property
    def local(self) -> bool:
        """Whether a better minimum may exist."""
        return any(isinstance(note, LocalMinimum) for note in self.notes)


def read_objective(objective: Any) -> str:
    if objective not in ("variance", "mse"):
        raise ValueError(f'objective must be "variance" or "mse", got {objective!r}')
    return objective


def _has_formula_in_ratios(problem: Problem) -> bool:
    """Whether one formula gives the variance at all ratios, however the batches line up."""
    try:
        conditions = problem.estimator.variance_conditions()
        if set(conditions) - {AtLeast(b, 2), Multiple(b)} or len(problem.ratios) > 1:
            return False
        problem.estimator.variance_constant()
    except NoClosedForm:
        return False
    return True


def _over_fractions(problem: Problem) -> Choice:
    """The best of the tunings at each simple fraction for the ratios."""
    ratios = problem.ratios
    if (most := _DENOMINATORS.get(len(ratios))) is None:
        raise ValueError(f"tune takes up to {max(_DENOMINATORS)} free ratios, got {len(ratios)}")
    fractions = sorted({sp.Rational(p, q) for q in range(2, most + 1) for p in range(1, q)})
    choices = []
    failure: ValueError = Infeasible()
    for point in tracked(list(product(fractions, repeat=len(ratios))), "trying ratios"):
        given = dict(zip(ratios, point, strict=True))
        if (member := problem.member(given)) is None:
            continue
        try:
            rest = choose(replace(problem, estimator=member))
        except Infeasible:
            continue
        except ValueError as error:
            failure = error
            continue
        unused = dict.fromkeys(problem.parameters, sp.S.One)  # where terms merge, some drop out
        choices.append(rest._replace(values=unused | rest.values | given))
    if not choices:
        raise failure
    best = min(choices, key=problem.score)
    others = (note for note in best.notes if not isinstance(note, LocalMinimum))
    return best._replace(notes=(LocalMinimum(most), *others))


def choose(problem: Problem) -> Choice:
    """The values that solve the problem. It raises Infeasible if no values cancel the bias."""
    estimator, process = problem.estimator, problem.process
    if not problem.ratios:
        if is_linear(problem):
            return tune_linear(problem)
        return tune_area_weight(problem) if is_area_weight(problem) else tune_nonlinear(problem)
    if process is None and _has_formula_in_ratios(problem):
        return tune_nonlinear(problem)
    one_ratio = len(problem.parameters) == 1
    if (
        process
        and process.gaussian
        and one_ratio
        and not bias_terms(estimator.terms, problem.order)
    ):
        best = estimator.optimum(process, problem.n, over="usable")
        return Choice({problem.ratios[0]: best.r}, m=best.m)
    return _over_fractions(problem)


def _read_problem(
    estimator: Any, objective: Any, unbiased_to: Any, process: Any, n: Any
) -> Problem:
    problem = Problem(
        check_estimator(estimator), read_objective(objective), read_order(unbiased_to)
    )
    if not problem.parameters:
        raise ValueError(
            f"{estimator} has no free parameter to tune; write one as a letter, as in "
            "cvm(1 + a*t + c*t^2) or jackknife(obm, r)"
        )
    if process is None and n is None:
        return problem
    if process is None or n is None:
        raise ValueError("the exact MSE needs both a process and the run length n")
    if objective != "mse":
        raise ValueError('a process goes with objective="mse"; the limiting variance needs none')
    process = check_process(process)
    process.autocovariances(1)  # refuses a process with a free symbol
    return replace(problem, process=process, n=whole(n, "n"))


def tuning(estimator: Any, objective: Any, unbiased_to: Any, process: Any, n: Any) -> Tuning:
    problem = _read_problem(estimator, objective, unbiased_to, process, n)
    estimator, process = problem.estimator, problem.process
    try:
        choice = choose(problem)
    except Infeasible:
        names = ", ".join(x.name for x in problem.parameters)
        wanted = f"and unbiased to order {problem.order}; lower unbiased_to, or add a parameter"
        if not problem.order:
            wanted = "with a bias that vanishes as m and b grow; add a parameter for its scale"
        raise ValueError(f"no values of {names} make {estimator} consistent {wanted}") from None
    tuned, notes = estimator.subs(choice.values), choice.notes
    if process and choice.m:
        notes += tuple(gaussian_notes(tuned, process, problem.n, choice.m))
    mse = problem.score(choice)[1] if process else None
    return Tuning(tuned, choice.values, notes, choice.m, mse)


def tune(
    estimator: Estimator | str,
    objective: str = "mse",
    unbiased_to: int = 1,
    process: Process | str | None = None,
    n: int | None = None,
) -> Estimator:
    """The consistent estimator with the best values for its free parameters.

    Parameters:
        estimator: An estimator with letters in it, or its spec.
        objective: "variance" or "mse". The latter is MSE*, or with a process and n, the exact MSE
            at the best batch size.
        unbiased_to: No bias term is left through this power of 1/m.
        process: A process or its spec.
        n: The run length.

    Returns:
        An `Estimator`, exact where it is linear in its parameters. A warning says when a minimum
        may be only local.

    Examples:
        >>> import tavc
        >>> tavc.tune(tavc.CvM("1 + a*t + c*t^2"), objective="variance").variance_constant()
        121/70
    """
    found = tuning(estimator, objective, unbiased_to, process, n)
    for note in found.notes:
        warnings.warn(note, stacklevel=2)
    return found.estimator
