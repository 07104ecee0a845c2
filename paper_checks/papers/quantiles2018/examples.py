"""§4: the two queues, their quantiles, and the skewness of a sample quantile."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np
import scipy
import sympy as sp

from derivations.algebra.rational import vanishes
from derivations.processes.tandem_mg1 import MG1, Tandem
from paper_checks.claims import Paper
from paper_checks.judge.comparison import judge_number, judge_simulated
from paper_checks.judge.outcome import Outcome
from paper_checks.papers.quantiles2018.printed import PROCESSES, ROWS

lam, omega, x, p, f = sp.symbols("lambda omega x p f", positive=True)
slope = sp.Symbol("f_prime", real=True)
SYMBOLS = (lam, omega, x, p, f, slope)
TANDEM, QUEUE = Tandem(), MG1()


@cache
def _absorbed() -> np.ndarray:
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
    return float(scipy.stats.poisson.pmf(np.arange(250), 2.5 * at) @ _absorbed())


def mg1_by_bromwich(at: float) -> float:
    """The closed-form transform, inverted by the trapezoid rule on a vertical line."""
    k = np.arange(4000)
    s = (11 + 1j * np.pi * k) / at
    service = 0.8 * np.exp(-2 * s) / (1 + 2 * s) ** 2 + 0.2 * np.exp(-12 * s) / (1 + s) ** 4
    terms = (0.2 * service / (s - 0.1 * (1 - service))).real * (-1.0) ** k
    return math.exp(11) / at * (terms @ np.exp(-36 * (k / len(k)) ** 8) - terms[0] / 2)


def _inverse(cdf: Callable[[float], float], order: float, near: float) -> float:
    return scipy.optimize.brentq(lambda at: cdf(at) - order, 0.9 * near, 1.1 * near)


def _quantiles(table: int, cdf: Callable[[float], float]) -> Iterator[tuple[str, Outcome]]:
    for order, text in {r.p: r.quantile for r in ROWS if r.table == table}.items():
        second = partial(_inverse, cdf, order, float(text))
        yield f"p = {order}", judge_number(text, PROCESSES[table].quantile(order), second)


def _tandem_cdf() -> Outcome:
    rho = lam / omega
    decay = sp.exp(-omega * (1 - rho) * x)
    printed = (
        (lam + 2 * (1 - rho) * omega + lam * omega * (1 - rho) * x) * decay
        - 2 * omega * (1 - rho) ** 2
        - 2 * lam * (1 - rho)
        - lam
    ) / (lam - 2 * omega)
    one, both = Tandem._stages(lam, omega)
    derived = 1 - sp.factor(one + both + both * (omega - lam) * x) * decay
    difference = sp.factor((printed - derived).subs(decay, mark := sp.Dummy())).subs(mark, decay)
    if difference == 0:
        return Outcome("confirmed", printed, derived)
    theirs, ours = (sp.lambdify(x, F.subs({lam: 1, omega: 1.25})) for F in (printed, derived))
    chain = tandem_by_markov_chain
    if (
        any(abs(ours(at) - chain(at)) > 1e-9 for at in (0, 1, 5, 20))
        or abs(theirs(0) - chain(0)) < 1e-6
    ):
        return Outcome("unresolved", printed, derived, difference)
    witness = (
        f"at λ = 1 and ω = 1.25 the printed F(0) is {abs(theirs(0)):.4f}; a tagged customer's "
        f"Markov chain gives {chain(0):.4f}, as the derived form does"
    )
    return Outcome("erratum", printed, derived, difference, witness=witness)


def add_tandem(paper: Paper) -> None:
    paper.number("§4.1 ρ", "utilisation", "0.8", lambda: TANDEM.arrival / TANDEM.service)
    paper.number("§4.1 mean", "mean total wait in the tandem queue", "6.4", lambda: TANDEM.mean)
    paper.claim(
        "§4.1 F",
        "c.d.f. of the total wait",
        _tandem_cdf,
        known="erratum",
        note="In the bracket, 2(1 − ρ)ω should be 2(1 − ρ)λ. Table 1 follows the correct form.",
    )
    paper.table(
        "Table 1 x_p",
        "nearly exact quantiles of the tandem queue",
        partial(_quantiles, 1, tandem_by_markov_chain),
        known="erratum",
        note="Only the last digit is off, by less than the paper's grid step of 0.001.",
    )


def _first_order() -> Outcome:
    first = next(r for r in ROWS if r.table == 2)
    at = float(first.quantile)
    ours, second = (f"{cdf(at):.3f}" for cdf in (QUEUE.cdf, mg1_by_bromwich))
    if ours == first.order or ours != second:
        return Outcome("confirmed" if ours == second else "unresolved", first.order, ours)
    witness = f"a second inversion of the transform gives F({at}) = {mg1_by_bromwich(at):.4f}"
    return Outcome("erratum", first.order, ours, witness=witness)


def _turning_points() -> Outcome:
    grid = np.arange(2.5, 60, 0.1)
    rising = np.diff(QUEUE.cdf(grid), 2) > 0
    turns = grid[np.flatnonzero(np.diff(rising)) + 1] + 0.05
    near = len(turns) == 3 and np.allclose(turns, [5, 11, 15], rtol=0, atol=1)
    ours = ", ".join(f"{turn:.1f}" for turn in turns)
    return Outcome("confirmed" if near else "unresolved", "5, 11, 15", ours)


def _histogram() -> Iterator[tuple[str, Outcome]]:
    draw, edges = QUEUE.stream(rng=3, start="empty"), [0, 4, 6, 10, 12, 14, 16, 30, 60, 120]
    draw(100_000)
    shares = np.array([np.histogram(draw(40_000), edges)[0] for _ in range(50)]) / 40_000
    for j, exact in enumerate(np.diff(QUEUE.cdf(edges))):
        error = shares[:, j].std(ddof=1) / math.sqrt(50)
        outcome = judge_simulated(exact, shares[:, j].mean(), error)
        yield f"{edges[j]} to {edges[j + 1]}", replace(outcome, printed=f"{exact:.5f} (exact)")


def _services() -> Iterator[tuple[str, Outcome]]:
    for j, (shift, shape, scale, mode, mean) in enumerate([(2, 2, 2, 4, 6), (12, 4, 1, 15, 16)], 1):
        log_density = (shape - 1) * sp.log(x - shift) - (x - shift) / scale
        yield f"mode {j}", judge_number(str(mode), sp.solve(log_density.diff(x), x)[0])
        yield f"mean {j}", judge_number(str(mean), scipy.stats.gamma.mean(shape, shift, scale))
    yield "mean", judge_number("8", QUEUE.rho * 10)
    yield "ρ", judge_number("0.8", QUEUE.rho)


def add_mg1(paper: Paper) -> None:
    paper.table("§4.2 service", "modes and means of the service time", _services)
    paper.number("§4.2 mean", "mean time in the M/G/1 system", "29.8", lambda: QUEUE.mean)
    paper.claim(
        "§4.2 modes",
        "two modes and an antimode of the density",
        _turning_points,
        known="unresolved",
        note="The paper reads them off a histogram, as “near” these values.",
    )
    paper.table("Figure 3", "histogram of times in system", _histogram, known="supported")
    paper.claim("Table 2 p", "the order in the first row", _first_order, known="erratum")
    paper.table(
        "Table 2 x_p",
        "nearly exact quantiles of the M/G/1 queue",
        partial(_quantiles, 2, mg1_by_bromwich),
        known="erratum",
        note="Every printed quantile is too low, by 0.02% to 0.23%.",
    )


def _skewness() -> Outcome:
    """The order statistic is Q(U), with U beta and Q = F⁻¹. Two terms of Q are enough."""
    (m, curve), u = sp.symbols("m curve"), sp.Dummy()
    value = sp.Poly((u - p) + curve * (u - p) ** 2 / 2, u)  # curve = Q″/Q′ = −f′/f²
    field, size, order, _ = sp.field([m, p, curve], sp.QQ)
    raw = [field(1)]
    for j in range(6):
        raw.append(raw[-1] * (size * order + j) / (size + 1 + j))
    first, second, third = (
        sum(field(c) * raw[j] for (j,), c in (value**k).terms()) for k in (1, 2, 3)
    )

    def limit(ratio: sp.Expr) -> sp.Expr:
        top, bottom = (sp.Poly(part, m) for part in sp.fraction(ratio))
        return sp.factor(top.LC() / bottom.LC()) if top.degree() == bottom.degree() else sp.nan

    variance = limit((size * (second - first**2)).as_expr())
    skew = limit((size**2 * (third - 3 * first * second + 2 * first**3)).as_expr())
    ratio = sp.factor(skew / variance).subs(curve, -slope / f**2)
    root = sp.sqrt(p * (1 - p))
    printed = 2 * (1 - 2 * p) / root - 3 * slope * root / f**2
    same = vanishes(variance - root**2) and vanishes(sp.expand(printed * root) - ratio)
    return Outcome("confirmed" if same else "unresolved", printed, ratio / root)


def add_skewness(paper: Paper) -> None:
    paper.claim("(10) i.i.d.", "√m times the skewness of a quantile of independent data", _skewness)
    paper.claim(
        "(10)",
        "skewness of a batch quantile of dependent data",
        lambda: Outcome(
            "unresolved", note="𝔑(p) and 𝔇(p) are not given, so nothing can be tested."
        ),
        known="unresolved",
        note="The paper offers this as a postulate.",
    )
