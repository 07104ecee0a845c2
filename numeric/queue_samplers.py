"""Compiled first-come, first-served queues with Poisson arrivals.

Nearly all of the work is drawing exponentials, so the generator is compiled into each loop:
xoshiro256++ (Blackman and Vigna) under a ziggurat (Marsaglia and Tsang), seeded from the caller's
NumPy generator. Each customer takes its own random numbers in turn, so a path does not depend on
how it is cut into draws.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from numeric.jit import compiler
from numeric.samplers import Draw

Floats = NDArray[np.float64]
_compiled = compiler(fastmath={"nnan", "nsz"})
_inlined = numba.njit(forceinline=True, fastmath={"nnan", "nsz"})

_TAIL = 9.256164544265543
"""Where the tail starts if 1024 layers of equal area are to cover e^(−x) exactly."""


def _layers() -> Floats:
    area, edges = (_TAIL + 1) * math.exp(-_TAIL), [_TAIL + 1, _TAIL]
    while len(edges) < 1024:
        edges.append(-math.log(math.exp(-edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0])


_EDGE = _layers()
_RISE = np.expm1(-np.diff(_EDGE))
"""How much higher each layer's top is than its bottom, as a share of that."""
_INVERSES = 1 / np.arange(18.0, 0, -1)


@_inlined
def _uniform(state: Any) -> tuple:
    """A uniform from the top 53 bits, the low 10 bits, and the next state."""
    a, b, c, d = state
    bits = (((a + d) << 23) | ((a + d) >> 41)) + a
    c, d = c ^ a, d ^ b
    state = a ^ d, b ^ c, c ^ (b << 17), (d << 45) | (d >> 19)
    return np.int64(bits >> 11) * 2.0**-53, bits & np.uint64(1023), state


@_inlined
def _exponential(state: Any) -> tuple:
    u, layer, state = _uniform(state)
    x, shift = u * _EDGE[layer], 0.0
    if x < _EDGE[layer + np.uint64(1)]:
        return x, state
    while x >= _EDGE[layer + np.uint64(1)]:
        if layer == 0:  # the tail is the same law, moved along
            shift += _TAIL
        else:
            # expm1 by its series, exact to rounding here: a call would spill every register.
            rise = 0.0
            for inverse in _INVERSES:
                rise = (1 + rise) * ((_EDGE[layer] - x) * inverse)
            u, _, state = _uniform(state)
            if u * _RISE[layer] < rise:
                break
        u, layer, state = _uniform(state)
        x = u * _EDGE[layer]
    return shift + x, state


@_compiled
def _mm1(out: Floats, seed: Any, carry: Floats, gap: float) -> None:
    state, wait = (seed[0], seed[1], seed[2], seed[3]), carry[0]
    for i in range(len(out)):
        out[i] = wait
        service, state = _exponential(state)
        arrival, state = _exponential(state)
        wait = max(wait + (service - gap * arrival), 0.0)
    seed[0], seed[1], seed[2], seed[3] = state
    carry[0] = wait


@_compiled
def _tandem(out: Floats, seed: Any, carry: Floats, gap: float, mean: float) -> None:
    # The last customer's times at the two stations, service included.
    state, first, second = (seed[0], seed[1], seed[2], seed[3]), carry[0], carry[1]
    for i in range(len(out)):
        arrival, state = _exponential(state)
        service, state = _exponential(state)
        second_service, state = _exponential(state)
        ahead = first - gap * arrival
        wait = max(ahead, 0.0)
        first = wait + mean * service
        second_wait = max(
            second - (first - ahead), 0.0
        )  # first − ahead is the time between departures
        second = second_wait + mean * second_service
        out[i] = wait + second_wait
    seed[0], seed[1], seed[2], seed[3] = state
    carry[0], carry[1] = first, second


@_compiled
def _erlangs(out: Floats, seed: Any, parts: Floats) -> None:
    state = seed[0], seed[1], seed[2], seed[3]
    for i in range(len(out)):
        u, _, state = _uniform(state)
        part, total = 0, 0.0
        for j in range(len(parts) - 1):
            part += u >= parts[j, 0]
        for _phase in range(int(parts[part, 1])):
            x, state = _exponential(state)
            total += x
        out[i] = parts[part, 2] + parts[part, 3] * total
    seed[0], seed[1], seed[2], seed[3] = state


@_compiled
def _mg1(times: Floats, seed: Any, carry: Floats, gap: float, in_system: bool) -> None:
    """Lindley's recursion, which overwrites the service times."""
    state, wait = (seed[0], seed[1], seed[2], seed[3]), carry[0]
    for i in range(len(times)):
        service = times[i]
        times[i] = wait + service if in_system else wait
        arrival, state = _exponential(state)
        wait = max(wait + (service - gap * arrival), 0.0)
    seed[0], seed[1], seed[2], seed[3] = state
    carry[0] = wait


def _stream(
    kernel: Callable, rng: np.random.Generator, *arguments: Any, source: Draw = np.empty
) -> Draw:
    seed = rng.integers(1, 2**64, 4, dtype=np.uint64)

    def draw(k: int) -> Floats:
        kernel(out := source(k), seed, *arguments)
        return out

    return draw


def mm1(rho: float, stationary: bool, rng: np.random.Generator) -> Draw:
    """Waits before service, at service rate 1."""
    first = rng.exponential(1 / (1 - rho)) if stationary and rng.random() < rho else 0.0
    return _stream(_mm1, rng, np.array([first]), 1 / rho)


def tandem(arrival: float, service: float, stationary: bool, rng: np.random.Generator) -> Draw:
    """Total waits at two stations. In steady state, the times spent at each are independent."""
    last = rng.exponential(1 / (service - arrival), 2) if stationary else np.zeros(2)
    return _stream(_tandem, rng, last, 1 / arrival, 1 / service)


def erlangs(parts: list[tuple[float, int, float, float]], rng: np.random.Generator) -> Draw:
    """A mixture of shifted Erlang laws, each as (weight, phases, shift, scale)."""
    table = np.array(parts, float)
    table[:, 0] = np.cumsum(table[:, 0])
    return _stream(_erlangs, rng, table)


def mg1(
    arrival: float, services: Draw, first: float, in_system: bool, rng: np.random.Generator
) -> Draw:
    """Waits, or times in system, of customers of whom the first waits for `first`."""
    return _stream(_mg1, rng, np.array([first]), 1 / arrival, in_system, source=services)
