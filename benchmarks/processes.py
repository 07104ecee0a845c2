"""Stationary processes with a known mean, and most with a known σ², for the other scripts."""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from numba import njit

import tavc

BURN_IN = 20_000


class Case(NamedTuple):
    sample: Callable[[int, int], np.ndarray]
    mean: float
    sigma2: float


def case(process) -> Case:
    mean, sigma2 = float(process.mean), float(process.sigma2)
    return Case(lambda n, seed: process.sample(n, rng=seed), mean, sigma2)


def gaussian(rule: Callable[[np.ndarray], np.ndarray]) -> Case:
    """The Gaussian process with this autocovariance, by circulant embedding."""
    R = rule(np.arange(2**15 + 1.0))
    root = np.sqrt(np.fft.rfft(np.r_[R, R[-2:0:-1]]).real.clip(min=0))

    def sample(n: int, seed: int) -> np.ndarray:
        noise = np.random.default_rng(seed).standard_normal(2**16)
        return np.fft.irfft(root * np.fft.rfft(noise))[:n]

    return Case(sample, 0.0, root[0] ** 2)


def chain(size: int, moves: Callable[[int], dict[int, float]], value: Callable) -> Case:
    """A chain that stays put with whatever chance its moves leave."""
    P = np.zeros((size, size))
    for state in range(size):
        for to, chance in moves(state).items():
            P[state, min(max(to, 0), size - 1)] += chance
    P += np.diag(1 - P.sum(axis=1))
    return case(tavc.MarkovChain(P, [float(value(state)) for state in range(size)]))


def volatility(phi: float, spread: float) -> Case:
    """Squared returns whose log variance is an AR(1) process with this standard deviation."""
    base, v = tavc.AR1(phi), spread**2

    def sample(n: int, seed: int) -> np.ndarray:
        noise = np.random.default_rng([1, seed]).standard_normal(n)
        return np.exp(spread * base.sample(n, rng=seed)) * noise**2

    tail = np.expm1(v * phi ** np.arange(1, 5000)).sum()
    return Case(sample, np.exp(v / 2), np.exp(v) * (3 * np.exp(v) - 1 + 2 * tail))


GENERAL = {
    "R = exp(−√h)": gaussian(lambda h: np.exp(-np.sqrt(h))),
    "R = 1/(1 + h²/16)": gaussian(lambda h: 1 / (1 + h**2 / 16)),
    "R = (1 + h/2)⁻³": gaussian(lambda h: (1 + h / 2) ** -3),
    "R = exp(−h²/100), and noise": gaussian(lambda h: np.exp(-(h**2) / 100) + (h == 0) / 2),
    "a wave and a slow decay": gaussian(lambda h: 0.9**h * np.cos(h / 2) + 0.96**h / 4),
    "AR(1), φ = 0.75": case(tavc.AR1(0.75)),
    "ARMA(2, 2)": case(tavc.ARMA([0.5, -0.6], [-0.9, 0.5])),
    "stochastic volatility": volatility(0.95, 0.7),
    "M/M/4 queue length": chain(
        80, lambda i: {i + 1: 0.42, i - 1: 0.14 * min(i, 4)}, lambda i: max(i - 4, 0)
    ),
    "queue with batch arrivals": chain(120, lambda i: {i + 3: 0.12, i - 1: 0.6}, lambda i: i),
    "machine with repair phases": chain(40, lambda i: {(i + 1) % 40: 0.3}, lambda i: i < 8),
    "(s, S) inventory": chain(
        35, lambda i: {i - k if i >= k else 34: 0.25 for k in (1, 2, 5)}, lambda i: i
    ),
}


def settled(simulate: Callable, mean: float, sigma2: float = math.nan) -> Case:
    """From `simulate(generator, n)`, which may start anywhere."""

    def sample(n: int, seed: int) -> np.ndarray:
        return simulate(np.random.default_rng(seed), n + BURN_IN)[BURN_IN:]

    return Case(sample, mean, sigma2)


@njit
def lindley(steps: np.ndarray, first: float) -> np.ndarray:
    waits = np.full(len(steps), first)
    for i in range(1, len(steps)):
        waits[i] = max(waits[i - 1] + steps[i], 0)
    return waits


def single_server(rho: float, service: Callable, moment: Callable[[int], float]) -> Case:
    """M/G/1 waits, for a service time with mean 1. Takács's recursion gives their moments, and σ²
    follows since a multiple of w² + 2w/ρ solves Poisson's equation."""
    w = [1.0]
    for k in (1, 2, 3):
        terms = (math.comb(k, j) * moment(j + 1) / (j + 1) * w[k - j] for j in range(1, k + 1))
        w.append(rho / (1 - rho) * sum(terms))
    idle = (1 - rho) / rho
    sigma2 = (w[3] - w[1] * w[2]) / idle + (1 + rho) / (1 - rho) * (w[2] - w[1] ** 2)
    return settled(
        lambda g, n: lindley(service(g, n) - g.exponential(1 / rho, n), 0.0), w[1], sigma2
    )


def hyperexponential(rho: float, chance: float = 0.1) -> Case:
    """M/H₂/1: a rare kind of customer brings half of the work."""
    rare, usual = 0.5 / chance, 0.5 / (1 - chance)
    return single_server(
        rho,
        lambda g, n: g.exponential(size=n) * np.where(g.random(n) < chance, rare, usual),
        lambda k: math.factorial(k) * (chance * rare**k + (1 - chance) * usual**k),
    )


def lognormal(rho: float, s: float) -> Case:
    return single_server(
        rho, lambda g, n: g.lognormal(-s * s / 2, s, n), lambda k: math.exp(k * (k - 1) * s * s / 2)
    )


@njit
def _last_first(arrivals: np.ndarray, services: np.ndarray) -> np.ndarray:
    waits, stack = np.empty(len(services)), np.empty(len(arrivals), np.int64)
    now, come, top = 0.0, 0, 0
    for i in range(len(services)):
        if top == 0:
            now = max(now, arrivals[come])
        while come < len(arrivals) and arrivals[come] <= now:
            stack[top], top, come = come, top + 1, come + 1
        top -= 1
        waits[i] = now - arrivals[stack[top]]
        now += services[i]
    return waits


def lifo(rho: float) -> Case:
    """M/M/1 waits in order of service, last come first served. The mean is that of FIFO."""
    return settled(
        lambda g, n: _last_first(g.exponential(1 / rho, n + 500).cumsum(), g.exponential(size=n)),
        rho / (1 - rho),
    )


def network(states: list[tuple], rates: Callable[..., dict], value: Callable) -> Case:
    """A chain in continuous time, seen at the ticks of a Poisson clock that is just fast enough.
    A move to a state that is not listed is blocked."""
    index = {state: i for i, state in enumerate(states)}
    moves = [{index[to]: x for to, x in rates(*state).items() if to in index} for state in states]
    clock = 1.001 * max(sum(each.values()) for each in moves)
    return chain(
        len(states),
        lambda i: {to: rate / clock for to, rate in moves[i].items()},
        lambda i: value(*states[i]),
    )


def central_server(jobs: int) -> Case:
    """The jobs at the slow disk, when each goes from the processor to one of two disks."""
    return network(
        [(a, b) for a, b in product(range(jobs + 1), repeat=2) if a + b <= jobs],
        lambda a, b: {(a + 1, b): 0.9, (a, b + 1): 0.1, (a - 1, b): 1.0, (a, b - 1): 0.15},
        lambda a, b: b,
    )


def tandem(rho: float, room: int = 25) -> Case:
    return network(
        list(product(range(room), repeat=2)),
        lambda a, b: {(a + 1, b): rho, (a - 1, b + 1): 1.0, (a, b - 1): 1.0},
        lambda a, b: a + b,
    )


def bursty(room: int = 100) -> Case:
    """The length of a queue whose source is switched on and off."""
    return network(
        list(product(range(room), (0, 1))),
        lambda a, on: {(a + 1, on): 1.3 * on, (a - 1, on): 1.0, (a, 1 - on): 0.05},
        lambda a, on: a,
    )


def priority() -> Case:
    """The customers of the lower class, whom those of the upper class interrupt."""
    return network(
        list(product(range(12), range(50))),
        lambda a, b: {(a + 1, b): 0.4, (a, b + 1): 0.35, (a - 1, b) if a else (a, b - 1): 1.0},
        lambda a, b: b,
    )


def metropolis(x: np.ndarray, target: Callable, proposal: Callable, value: Callable) -> Case:
    """Metropolis–Hastings on the grid x. `proposal(here, there)` need not be normalised."""
    Q = proposal(x[:, None], x) * np.ones((len(x), 1))
    Q /= Q.sum(axis=1, keepdims=True)
    flow = target(x)[:, None] * Q
    P = np.minimum(flow, flow.T) / target(x)[:, None]
    return chain(len(x), lambda i: dict(enumerate(P[i] * (1 - 1e-12))), lambda i: value(x[i]))


def independence(rate: float) -> Case:
    """An exponential target, and proposals whose tail is `rate` times as steep."""
    x = np.linspace(0, 8, 80)
    return metropolis(x, lambda x: np.exp(-x), lambda _, to: np.exp(-rate * to), float)


def random_walk(target: Callable, reach: float, step: float, value: Callable = float) -> Case:
    x = np.linspace(-reach, reach, 201)
    return metropolis(x, target, lambda at, to: np.exp(-(((to - at) / step) ** 2) / 2), value)


QUEUES = {
    "M/H₂/1 waits, ρ = 0.7": hyperexponential(0.7),
    "M/M/1 waits, LIFO, ρ = 0.8": lifo(0.8),
    "central server": central_server(12),
    "independence sampler": independence(1.5),
    "M/D/1 waits, ρ = 0.85": single_server(0.85, lambda g, n: np.ones(n), lambda k: 1),
    "M/G/1 waits, lognormal, ρ = 0.6": lognormal(0.6, 0.9),
    "two queues in tandem": tandem(0.7),
    "queue with a bursty source": bursty(),
    "lower class of a priority queue": priority(),
    "Metropolis, two modes": random_walk(
        lambda x: np.exp(-((x + 2) ** 2) / 2) + np.exp(-2 * (x - 3) ** 2) / 2, 7, 1.2
    ),
    "Metropolis, size of a t₄": random_walk(lambda x: (4 + x * x) ** -2.5, 20, 1.5, abs),
}
"""None of these was used in choosing a method."""
