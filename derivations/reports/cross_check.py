"""The three routes side by side: the derived formula, the dense matrix and simulation."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from derivations import symbols
from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.rational import expansion, vanishes
from derivations.definitions.terms import digits, place, run_sizes, whole
from derivations.direct import dense, finite, measured, on_chain
from derivations.estimators.estimator import Estimator, check_estimator
from derivations.moments.bias import bias_orders
from derivations.processes.markov import MarkovChain
from derivations.processes.process import Process, check_process
from derivations.text.formulas import formula
from derivations.text.printing import plain
from numeric.display import Tabular, cell, printable

STANDARD_ERRORS = 4.5
"""A right formula is this far from the simulated value about once in 100,000 checks."""
MAX_DENSE = 2048
MAX_BATCHES = 32
"""The limits are formulas in b, and are checked at no more batches than this."""
BIAS_ORDER = 3
"""Past this order, rounding in the traces hides a term of the bias."""


@printable
class Routes(NamedTuple):
    """One quantity by each route; None where a route does not apply."""

    derived: float | None
    dense: float | None
    simulated: float
    standard_error: float


class Limit(NamedTuple):
    """A limit as m → ∞: derived, and extrapolated from traces, with that value's error."""

    name: str
    derived: float
    dense: float
    error: float


@dataclass(frozen=True, repr=False)
class CrossCheck(Tabular):
    """What `cross_check` found. It is true if the routes agree."""

    estimator: Estimator
    process: Process
    n: int
    m: int
    replications: int
    mean: Routes
    variance: Routes
    disagreements: tuple[str, ...]
    notes: tuple[str, ...]
    limits: tuple[Limit, ...] = ()
    """The coefficients of the bias expansion, and of the variance through 1/m. They are taken on
    one fixed MA(3), whatever `process` is, since only a short memory lets traces be extrapolated.
    """

    @property
    def agrees(self) -> bool:
        """Whether there are no `disagreements`."""
        return not self.disagreements

    def __bool__(self) -> bool:
        return self.agrees

    def _table(self) -> tuple[str, list[str], list[list[Any]], list[str]]:
        target = f"{self.process!r}, whose σ² is {cell(float(self.process.sigma2))}"
        title = f"{self.estimator} on {target}, at m = {self.m}, n = {self.n}"
        header = ["", "derived", "dense", f"{self.replications} runs", "standard error"]
        verdict = [f"Disagreement: {text}." for text in self.disagreements] or ["The routes agree."]
        rows = [["mean", *self.mean], ["variance", *self.variance]]
        return title, header, rows, [*verdict, *self.notes]


def cross_check(
    estimator: Estimator | str,
    process: Process | str,
    m: int,
    b: Any = None,
    *,
    n: int | None = None,
    replications: int = 4000,
    rng: Any = 0,
    expectation: Any = None,
    variance: Any = None,
) -> CrossCheck:
    """Hold the derived mean and variance against the dense definition and against simulation.

    The bias expansion and the limiting variance are held against traces extrapolated in m.

    Parameters:
        estimator: An estimator or its spec.
        process: A process or its spec.
        m: The batch size.
        b: The number of batches.
        n: The run length, which may stand in for b.
        replications: How many runs to simulate.
        rng: A seed or a NumPy generator.
        expectation, variance: A formula of your own, in m, b, n, σ² and the γ_ℓ, in place of the
            derived one. It must be exact at these sizes.

    Returns:
        A `CrossCheck`, which is true if the routes agree.

    Examples:
        >>> import tavc
        >>> tavc.cross_check(tavc.OBM(), tavc.AR1(0.5), m=8, b=5).agrees
        True
    """
    estimator, process = check_estimator(estimator), check_process(process)
    n, m = run_sizes(m, b, n)
    if whole(replications, "replications") < 100:
        raise ValueError(f"replications must be at least 100, got {replications}")
    placed, generator = place(estimator.terms, n, m), np.random.default_rng(rng)
    sample = process.sample(n, rng=generator)
    disagreements, notes = [], []
    tolerance = max(1e-10, 10.0 ** -(digits(estimator.terms) or 15))

    def own(text: Any) -> sp.Expr:
        sizes = {symbols.m: sp.S(m), symbols.n: sp.S(n), symbols.b: sp.Rational(n, m)}
        return process.substitute(formula(text, [*sizes, symbols.sigma2], gammas=True)).subs(sizes)

    derived = [estimator.expectation(process, m, n=n) if expectation is None else own(expectation)]
    if variance is not None:
        derived.append(own(variance))
    elif process.linear:
        derived.append(sp.Float(finite.linear_covariance(placed, placed, process)))
    elif isinstance(process, MarkovChain) and on_chain.is_feasible(process, n):
        derived.append(on_chain.covariance(placed, placed, process, exact=False))
    else:
        derived.append(None)
        notes.append(
            "The exact variance is known for ARMA, Gaussian processes, and short runs of a chain, "
            "only."
        )
    literal: list[sp.Expr | None] = [None, None]
    if n <= MAX_DENSE:
        exact = n <= finite.EXACT_SIZE and derived[0].is_Rational
        literal[0] = dense.expectation(placed, process, exact)
        if process.linear:
            gaussian = dense.covariance(placed, placed, process, False)
            literal[1] = gaussian + dense.cumulant_term(placed, process)
        matrix, centred = dense.matrix(placed, n), sample - sample.mean()
        if abs(estimator.matrix(n, m) - matrix).max() > tolerance * abs(matrix).max():
            disagreements.append("the dense matrix differs from that of the printed sums")
        gap = abs(estimator(sample, m) - centred @ matrix @ centred)
        if gap > tolerance * abs(centred) @ abs(matrix) @ abs(centred):
            disagreements.append("the routine on data differs from yᵀQy")
    else:
        notes.append(f"The dense matrix is built up to n = {MAX_DENSE} only.")

    draws = np.array([estimator(process.sample(n, rng=generator), m) for _ in range(replications)])
    squares = (draws - draws.mean()) ** 2 * replications / (replications - 1)
    routes = []
    for name, value, check, runs in zip(
        ("mean", "variance"), derived, literal, (draws, squares), strict=True
    ):
        error = float(runs.std(ddof=1)) / math.sqrt(replications)
        first, second = (None if x is None else float(x) for x in (value, check))
        routes.append(Routes(first, second, float(runs.mean()), error))
        if value is None:
            continue
        if check is not None and not _equal(value, check, process, 10 * tolerance):
            disagreements.append(f"the derived {name} differs from the dense definition's")
        rounding = abs(runs.mean() - float(value)) < 1e-20 * float(process.autocovariance(0))
        if not rounding and abs(distance := _distance(runs, float(value))) > STANDARD_ERRORS:
            disagreements.append(f"the simulated {name} is {distance:+.1f} standard errors away")
    count = measured.least_batch_count(estimator.terms, min(max(n // m, 2), MAX_BATCHES))
    try:
        limits = tuple(_limits(estimator, count))
        notes.append(
            f"Also checked, and kept in .limits: {len(limits)} terms of the bias and variance "
            f"as m → ∞, at b = {count} on {measured.SHORT_MEMORY!r}."
        )
    except ValueError as refusal:
        limits = ()
        notes.append(f"The limits as m → ∞ are not checked: {refusal}.")
    for name, value, check, error in limits:
        if not abs(value - check) <= error:
            disagreements.append(
                f"the derived {name} differs from the extrapolated one "
                f"({cell(value)} against {cell(check)})"
            )
    return CrossCheck(
        estimator,
        process,
        n,
        m,
        replications,
        routes[0],
        routes[1],
        tuple(disagreements),
        tuple(notes),
        limits,
    )


def _limits(estimator: Estimator, count: int) -> Iterator[Limit]:
    terms, at = estimator.terms, {symbols.b: count, symbols.sigma2: 1}
    try:
        last, orders = BIAS_ORDER, bias_orders(terms, BIAS_ORDER)
    except ValueError:  # a rough weight or a fixed stride
        last, orders = 1, bias_orders(terms, 1)
    lower: list[float] = []
    for k in range(last + 1):
        derived = float(measured.SHORT_MEMORY.substitute(orders.get(k, sp.S.Zero)).subs(at))
        name = f"bias term in {plain(symbols.m**-k)}" if k else "limiting bias"
        yield Limit(name, derived, *measured.bias_coefficient(terms, count, lower))
        lower.append(derived)
    variance = float(estimator.variance(b=count).subs(at))
    yield Limit(
        "limiting variance/σ⁴", variance, *measured.limiting_covariance(terms, terms, count)
    )
    with suppress(NoClosedForm):
        slope = expansion(estimator.variance(order=1), symbols.m, 1).get(1, sp.S.Zero)
        gaussian = measured.SHORT_MEMORY.substitute(slope.subs(symbols.kappa, 0))
        found = measured.covariance_slope(terms, terms, count, variance)
        yield Limit("variance term in 1/m", float(gaussian.subs(at)), *found)
        found = measured.cumulant_slope(terms, terms, count)
        yield Limit("variance term in κ/m", float(slope.diff(symbols.kappa).subs(at)), *found)


def _equal(first: sp.Expr, second: sp.Expr, process: Process, tolerance: float) -> bool:
    if first.is_Rational and second.is_Rational:
        return vanishes(first - second)
    scale = float(process.autocovariance(0))
    return math.isclose(first, second, rel_tol=tolerance, abs_tol=1e-12 * min(scale, scale**2))


def _distance(runs: np.ndarray, expected: float) -> float:
    """The t statistic with Hall's (1992) correction, because estimates of σ² are skewed."""
    spread, count = runs.std(ddof=1), len(runs)
    shift, skew = (runs.mean() - expected) / spread, np.mean(((runs - runs.mean()) / spread) ** 3)
    corrected = shift + skew * shift**2 / 3 + skew**2 * shift**3 / 27 + skew / (6 * count)
    return float(math.sqrt(count) * corrected)
