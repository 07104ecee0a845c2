"""§4: the two queues and their quantiles."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import scipy
import sympy as sp

from derivations.processes.tandem_mg1 import MG1, Tandem
from paper_checks.judge.comparison import agrees_to_digits
from paper_checks.judge.measured import Measured
from paper_checks.judge.paper import Paper
from paper_checks.papers.quantiles2018.printed import PROCESSES, ROWS, Row
from paper_checks.papers.quantiles2018.simulation import REACH
from paper_checks.verdicts.outcome import InternalError, Outcome, tabulated

SYMBOLS = lam, omega, x = sp.symbols("lambda omega x", positive=True)
TANDEM, QUEUE = Tandem(), MG1()
SERVICES = ((0.8, 2, 2, 2), (0.2, 12, 4, 1))
"""The chance, location, shape and scale of each gamma law in the M/G/1 queue's service time."""
CHAIN, BROMWICH = "a tagged customer's Markov chain", "a second inversion of the transform"
ROUNDING, GRID_STEP = 0.0005, 0.001
"""Of a printed quantile, and of the grid on which the paper inverted the tandem queue's F."""
LONG_RUN = 10**8
"""The observations behind Figure 3."""


@cache
def _done_within_events() -> np.ndarray:
    """The chance that a tagged customer's waiting is over within each number of events.

    The customer finds independent geometric numbers at the stations. Events come at rate 2ω while
    it waits, and each is a departure from one station or the other, if there is one to depart.
    """
    geometric = 0.2 * 0.8 ** np.arange(130)
    first = np.outer(geometric, np.r_[geometric, np.zeros(130)])  # ahead at each station
    left = np.subtract.outer(np.arange(260), np.arange(260))
    served = np.where(left >= 0, 0.5 ** (left + 1.0), 0)  # departures during our own service
    served[:, 0] *= 2
    second, done = np.zeros(260), []
    for _ in range(250):
        second, first[0] = second + first[0] @ served, 0
        done.append(second[0])
        moved = np.zeros_like(first)
        moved[:-1, 1:] += first[1:, :-1]
        moved[:, :-1] += first[:, 1:]
        moved[:, 0] += first[:, 0]
        first = moved / 2
        second = (second + np.r_[second[0] + second[1], second[2:], 0]) / 2
    return np.array(done)


def tandem_by_markov_chain(at: float) -> float:
    return float(scipy.stats.poisson.pmf(np.arange(250), 2.5 * at) @ _done_within_events())


def _mg1_transform(s: Any) -> Any:
    """The Laplace transform of the time in system's c.d.f., by Pollaczek and Khinchine."""
    service = sum(
        chance * np.exp(-shift * s) / (1 + scale * s) ** shape
        for chance, shift, shape, scale in SERVICES
    )
    return 0.2 * service / (s - 0.1 * (1 - service))


def mg1_by_bromwich(at: float) -> float:
    """The closed-form transform, inverted by the trapezoid rule on a vertical line."""
    k = np.arange(4000)
    s = (11 + 1j * np.pi * k) / at
    terms = _mg1_transform(s).real * (-1.0) ** k
    return math.exp(11) / at * (terms @ np.exp(-36 * (k / len(k)) ** 8) - terms[0] / 2)


def _exact_quantile(row: Row) -> tuple[float, float, str]:
    """Ours, a second route's, and their agreement in words."""
    cdf, route = (tandem_by_markov_chain, CHAIN) if row.table == 1 else (mg1_by_bromwich, BROMWICH)
    exact = PROCESSES[row.table].quantile(row.p)
    measured = scipy.optimize.brentq(lambda at: cdf(at) - row.p, 0.9 * exact, 1.1 * exact)
    return exact, measured, Measured(exact, route, lambda: measured, tolerance=1e-6).second_route()


def _within_the_grid_step(paper: Paper, row: Row) -> Outcome:
    exact, measured, agreement = _exact_quantile(row)

    def is_near(value: float) -> bool:
        return bool(abs(float(row.quantile) - value) <= GRID_STEP + ROUNDING)

    outcome = paper.judge_statement(True, is_near(exact), lambda: is_near(measured), CHAIN)
    witness = f"{CHAIN} gives {measured:.4f}" if outcome.witness else ""
    ours = f"{exact:.4f}"
    return Outcome(outcome.verdict, row.quantile, ours, witness=witness, second_route=agreement)


def _within_sampling_error(row: Row) -> Outcome:
    """The row's mean |error| is √(2/π) of a standard error, which falls as 1/√n."""
    exact, _, agreement = _exact_quantile(row)
    error = row.value("|error|") * math.sqrt(math.pi / 2 * row.value("n") / LONG_RUN)
    gap = abs(float(row.quantile) - exact)
    verdict = "supported" if gap <= REACH * error + ROUNDING else "unresolved"
    witness = f"{gap / error:.1f} standard errors of {error:.4f} apart"
    return Outcome(verdict, row.quantile, f"{exact:.4f}", witness=witness, second_route=agreement)


def _quantiles(table: int, judge: Callable[[Row], Outcome]) -> Outcome:
    rows = [x for x in ROWS if (x.table, x.procedure, x.precision) == (table, "Sequest", 0.02)]
    cells = [(f"p = {row.p}", judge(row)) for row in rows]
    same = sum(agrees_to_digits(x.quantile, PROCESSES[table].quantile(x.p)) for x in rows)
    listed = "; ".join(f"{cell.derived} for {cell.printed}" for _, cell in cells)
    note = f"{same} of the {len(rows)} agree with ours to their printed digits. We have {listed}."
    return tabulated(cells, note)


def tandem_cdf_as_printed(rate: sp.Expr = omega) -> sp.Expr:
    """F(x) of §4.1. `rate` stands in the term that is printed as 2(1 − ρ)ω."""
    rho = lam / omega
    return (
        (lam + 2 * (1 - rho) * rate + lam * omega * (1 - rho) * x) * sp.exp(-(omega - lam) * x)
        - 2 * omega * (1 - rho) ** 2
        - 2 * lam * (1 - rho)
        - lam
    ) / (lam - 2 * omega)


def _tandem_cdf(paper: Paper) -> Outcome:
    one, both = Tandem._stages(lam, omega)
    cdf = 1 - sp.factor(one + both + both * (omega - lam) * x) * sp.exp(-(omega - lam) * x)
    points = [{lam: 1, omega: "5/4", x: wait} for wait in (0, 1, 5, 20)]
    derived = Measured(cdf, CHAIN, lambda _lam, _omega, at: tandem_by_markov_chain(at), points)
    outcome = paper.judge(tandem_cdf_as_printed(), derived)
    if paper.judge(tandem_cdf_as_printed(lam), derived).verdict != "confirmed":
        return outcome
    return replace(outcome, note="In the bracket, 2(1 − ρ)ω should be 2(1 − ρ)λ.")


def _busy_share() -> float:
    """The chance that a station is busy, from the balance equations of its queue's length."""
    rates = np.eye(130, k=1) + 1.25 * np.eye(130, k=-1)
    law = scipy.linalg.null_space((rates - np.diag(rates.sum(axis=1))).T)[:, 0]
    return 1 - law[0] / law.sum()


def add_tandem(paper: Paper) -> None:
    paper.number(
        "§4.1 ρ",
        "utilisation",
        "0.8",
        lambda: TANDEM.arrival / TANDEM.service,
        _busy_share,
        "solving the balance equations",
    )
    paper.number(
        "§4.1 mean",
        "mean total wait in the tandem queue",
        "6.4",
        lambda: TANDEM.mean,
        lambda: np.sum(1 - _done_within_events()) / 2.5,
        CHAIN,
    )
    paper.claim(
        "§4.1 F",
        "c.d.f. of the total wait",
        partial(_tandem_cdf, paper),
        known="erratum",
        misread="ω for λ",
        note="Table 1 follows the correct form.",
    )
    paper.claim(
        "Table 1 x_p",
        "nearly exact quantiles of the tandem queue",
        partial(_quantiles, 1, partial(_within_the_grid_step, paper)),
        note="“Nearly exact” is taken as within the paper's grid step of 0.001, and rounding.",
    )


def _first_order(paper: Paper) -> Outcome:
    first = next(row for row in ROWS if row.table == 2)
    at = float(first.quantile)
    order = f"{QUEUE.cdf(at):.3f}"
    return paper.judge_statement(first.order, order, lambda: f"{mg1_by_bromwich(at):.3f}", BROMWICH)


def _turning_points(cdf: Callable[[float], float]) -> np.ndarray:
    grid = np.arange(2.5, 60, 0.1)
    rising = np.diff([cdf(at) for at in grid], 2) > 0
    return grid[np.flatnonzero(np.diff(rising)) + 1] + 0.05


def _modes() -> Outcome:
    turns, measured = _turning_points(QUEUE.cdf), _turning_points(mg1_by_bromwich)
    if len(turns) != len(measured) or not np.allclose(turns, measured, rtol=0, atol=0.15):
        raise InternalError(f"the density turns at {turns}, but {BROMWICH} gives {measured}")
    near = len(turns) == 3 and np.allclose(turns, [5, 11, 15], rtol=0, atol=1)
    ours = ", ".join(f"{turn:.1f}" for turn in turns)
    return Outcome("supported" if near else "unresolved", "5, 11, 15", ours)


def _service_mode(shift: float, shape: float, scale: float) -> float:
    density = scipy.stats.gamma(shape, shift, scale).pdf
    bounds, options = (shift, shift + shape * scale), {"xatol": 1e-9}
    return scipy.optimize.minimize_scalar(lambda at: -density(at), bounds=bounds, options=options).x


def _service_mean(shift: float, shape: float, scale: float) -> float:
    density = scipy.stats.gamma(shape, shift, scale).pdf
    return scipy.integrate.quad(lambda at: at * density(at), shift, np.inf)[0]


def _services(paper: Paper) -> Iterator[tuple[str, Outcome]]:
    mixed = 0.0
    printed = (("a", "4", "6"), ("b", "15", "16"))
    for (name, mode, mean), (chance, shift, shape, scale) in zip(printed, SERVICES, strict=True):
        log_density = (shape - 1) * sp.log(x - shift) - (x - shift) / scale
        peak, search = (
            sp.solve(log_density.diff(x), x)[0],
            partial(_service_mode, shift, shape, scale),
        )
        yield f"mode of ({name})", paper.judge_number(mode, peak, search, "a search")
        integral = cache(partial(_service_mean, shift, shape, scale))
        centre = shift + shape * scale
        yield f"mean of ({name})", paper.judge_number(mean, centre, integral, "quadrature")
        mixed += chance * integral()
    yield "mean", paper.judge_number("8", QUEUE.rho * 10, lambda: mixed, "quadrature")
    yield "ρ", paper.judge_number("0.8", QUEUE.rho, lambda: mixed / 10, "quadrature")


def _mean_from_transform() -> float:
    """E[e^(−sX)] has the slope −E[X] at 0. Cauchy's formula takes it on a small circle."""
    circle = 0.005 * np.exp(2j * np.pi * np.arange(32) / 32)
    return -np.mean(_mg1_transform(circle)).real


def add_mg1(paper: Paper) -> None:
    paper.table("§4.2 service", "modes and means of the service time", partial(_services, paper))
    paper.number(
        "§4.2 mean",
        "mean time in the M/G/1 system",
        "29.8",
        lambda: QUEUE.mean,
        _mean_from_transform,
        "the slope of the transform",
    )
    paper.claim(
        "§4.2 modes",
        "the density has a mode, an antimode and a mode near these values",
        _modes,
        known="unresolved",
        note="The shape is as the paper says, and both modes are within 1. It reads the values "
        "off Figure 3, a histogram whose bins we do not know, so we cannot say how near is near.",
    )
    paper.claim(
        "Table 2 p",
        "the order p in the first row",
        partial(_first_order, paper),
        known="erratum",
        severity="slip",
        misread="one 0 too many",
        note="The text and the lower half of the table have 0.05.",
    )
    paper.claim(
        "Table 2 x_p",
        "nearly exact quantiles of the M/G/1 queue",
        partial(_quantiles, 2, _within_sampling_error),
        known="supported",
        note="The paper does not say how it found them. A cell is supported if it is within "
        f"{REACH} standard errors of an estimate from the 10⁸ observations of Figure 3. The "
        "standard error is scaled from the average error of Sequest at r* = 2%.",
    )
