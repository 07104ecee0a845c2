"""Queues whose marginal law is known, and whose autocovariance is not."""

import math
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
import scipy
import sympy as sp
from numpy.typing import NDArray

from derivations.processes.process import Process
from derivations.processes.service import Service
from derivations.text.formulas import formula
from derivations.text.printing import plain, typed
from numeric import samplers


def _rate(value: Any, name: str) -> sp.Expr:
    rate = formula(value, [], name=name)
    if not (rate.is_positive and rate.is_finite):
        raise ValueError(f"{name} must be a positive rate, got {plain(rate)}")
    return rate


class _Queue(Process):
    gaussian = derivable = False
    starts = ("stationary", "empty")

    def _unknown(self, *_: Any, **__: Any) -> NoReturn:
        raise ValueError(
            f"{self!r} has no known autocovariance, so it can be simulated but nothing can be "
            "derived on it; use mm1, ar1, arma or markov"
        )

    autocovariance = tail = digits = _floats = _unknown

    def _facts(self) -> dict[str, Any]:
        return {r"\text{mean}": self.mean}


class Tandem(_Queue):
    """A customer's total wait for service at two M/M/1 stations in series.

    Parameters:
        arrival: The arrival rate λ.
        service: Each station's service rate ω.

    Examples:
        >>> import tavc
        >>> tavc.Tandem().mean, round(tavc.Tandem().quantile(0.5), 3)
        (32/5, 5.078)
    """

    def __init__(self, arrival: Any = 1, service: Any = 1.25) -> None:
        self.arrival, self.service = _rate(arrival, "arrival"), _rate(service, "service")
        if self.arrival >= self.service:
            raise ValueError(
                f"arrival must be below service for a steady state, got {arrival} and {service}"
            )

    @property
    def _parameters(self) -> tuple:
        return self.arrival, self.service

    @staticmethod
    def _stages(arrival: Any, service: Any) -> tuple[Any, Any]:
        """The chances of waiting at just one station, and at both.

        The customer ahead spends independent times at the two, each exponential at rate ω − λ
        (Burke's theorem). So each wait, if there is one, is a fresh exponential at that rate.
        There is one at the second station if the time spent there by the customer ahead outlasts
        our first service, and also the idle spell before it if we did not wait at the first.
        """
        rate = service - arrival
        outlasts_idle, outlasts_service = (r / (r + rate) for r in (arrival, service))
        first = outlasts_idle  # an interarrival time, too, is exponential at rate λ
        one = first * (1 - outlasts_service) + (1 - first) * outlasts_idle * outlasts_service
        return one, first * outlasts_service

    @property
    def mean(self) -> sp.Expr:
        one, both = self._stages(*self._parameters)
        return (one + 2 * both) / (self.service - self.arrival)

    def _cdf(self, x: NDArray) -> NDArray:
        one, both = map(float, self._stages(*self._parameters))
        z = np.clip(float(self.service - self.arrival) * x, 0, 1e3)
        return np.where(x < 0, 0, 1 - (one + both + both * z) * np.exp(-z))

    def _quantile(self, p: float) -> float:
        one, both = map(float, self._stages(*self._parameters))

        def excess(z: float) -> float:
            return math.log(one + both + both * z) - z - math.log1p(-p)

        z = scipy.optimize.brentq(excess, 0, 100, xtol=1e-15) if excess(0) > 0 else 0
        return z / float(self.service - self.arrival)

    def _stream(self, stationary: bool, rng: np.random.Generator) -> samplers.Draw:
        from numeric import queue_samplers

        return queue_samplers.tandem(float(self.arrival), float(self.service), stationary, rng)

    def _described(self) -> tuple[str, dict[str, Any]]:
        rates = {r"\lambda": self.arrival, r"\omega": self.service}
        return r"\text{M/M/1/M/1 total waits}", rates

    def __repr__(self) -> str:
        return f"tandem(arrival={typed(self.arrival)}, service={typed(self.service)})"


def _cell_averages(law: Any, x: NDArray) -> tuple[NDArray, NDArray]:
    """Over each cell of the even grid x, the averages of S and of S times the share of the cell.

    Any error in their total acts as an error in ρ, which the c.d.f. never recovers from. So the
    cells are cut ever finer towards the ends of the support, where the density may be infinite.
    """
    low, high = law.support()
    offsets = (law.mean() - low) * np.r_[0, np.geomspace(1e-10, 30, 6000)]
    extra = np.r_[low + offsets, high - offsets]
    cuts = np.sort(np.r_[x, extra[(extra > 0) & (extra < x[-1])]], kind="stable")
    cell, h = np.searchsorted(x, cuts[:-1], "right") - 1, x[1]
    flat = sloped = np.zeros(len(x) - 1)
    for node in 0.5 + np.array([-1, 1]) / math.sqrt(12):
        at = cuts[:-1] + node * np.diff(cuts)
        area = law.sf(at) * np.diff(cuts) / (2 * h)
        flat = flat + np.bincount(cell, area)
        sloped = sloped + np.bincount(cell, area * (at - x[cell]) / h)
    return flat, sloped


class MG1(_Queue):
    """Successive times in system in an M/G/1 queue.

    The default is the bimodal example of Alexopoulos, Goldsman, Mokashi and Wilson (2018), §4.2.

    Parameters:
        service: A law of scipy.stats, a constant, or a list of (probability, law) pairs.
        arrival: The arrival rate.
        in_system: If false, the waits before service take the place of the times in system.

    Examples:
        >>> import tavc
        >>> round(tavc.MG1().mean, 9), round(tavc.MG1().quantile(0.5), 2)
        (29.8, 21.91)
        >>> tavc.MG1(1, arrival=0.5, in_system=False).mean
        0.5
    """

    def __init__(self, service: Any = None, *, arrival: Any = 0.1, in_system: bool = True) -> None:
        if service is None:
            gamma = scipy.stats.gamma
            service = [(0.8, gamma(2, loc=2, scale=2)), (0.2, gamma(4, loc=12))]
        if not isinstance(in_system, bool):
            raise TypeError(f"in_system must be True or False, got {in_system!r}")
        self._service, self.in_system = Service(service), in_system
        self.arrival = _rate(arrival, "arrival")
        self.rho = float(self.arrival) * self._service.mean
        if not 0 < self.rho < 1:
            raise ValueError(
                "arrival times the mean of service must lie in (0, 1) for a steady state, got "
                f"{float(self.arrival):g} × {self._service.mean:g}"
            )
        self._tables: dict[tuple[int, bool], tuple[NDArray, NDArray]] = {}

    @property
    def _parameters(self) -> tuple:
        return self._service.text, self.arrival, self.in_system

    @property
    def mean(self) -> float:
        wait = float(self.arrival) * self._service.second_moment / (2 * (1 - self.rho))
        return wait + self._service.mean if self.in_system else wait

    @cached_property
    def _split(self) -> tuple[list[tuple[float, Any]], NDArray, NDArray]:
        return self._service.split()

    def _table(self, doublings: int, waiting: bool) -> tuple[NDArray, NDArray]:
        """Pr(0 < wait ≤ x), or Pr(time in system ≤ x, service not an atom), on an even grid.

        The grid ends at 2^doublings mean service times. With S the service time's survival
        function, the Pollaczek–Khinchine transform is (1 − ρ)/(1 − λ·Ŝ), times the service time's
        own for a time in system. Ŝ is taken against hat functions, and inverted by an FFT inside
        the unit circle. The error falls as the square of the step, and nothing past the grid
        matters.
        """
        if (doublings, waiting) not in self._tables:
            count, (smooth, values, masses) = 2 ** min(max(doublings + 11, 14), 20), self._split
            x, h = np.linspace(0, self._service.mean * 2.0**doublings, count + 1, retstep=True)
            # The averages over each cell of S, and of S times the distance into the cell.
            cell, inside = np.divmod(np.minimum(values / h, count), 1)
            mass, part, square = (
                np.bincount(cell.astype(int), masses * inside**k, count + 1) for k in range(3)
            )
            beyond = mass.sum() - np.cumsum(mass)
            flat, sloped = (beyond + part)[:-1], (beyond + square)[:-1] / 2
            for weight, law in smooth:
                flat_part, sloped_part = _cell_averages(law, x)
                flat, sloped = flat + weight * flat_part, sloped + weight * sloped_part
            step = float(self.arrival) * h
            kernel = step * (np.r_[flat - sloped, 0] + np.r_[0, sloped])
            if waiting:
                forcing = step * np.r_[0, np.cumsum(flat)]
            else:
                forcing = sum((weight * law.cdf(x) for weight, law in smooth), 0 * x)
            damping = 1e-3 ** (x / x[-1])
            top, bottom = (np.fft.rfft(f * damping, 4 * count) for f in (forcing, kernel))
            solved = (1 - self.rho) * np.fft.irfft(top / (1 - bottom))[: count + 1] / damping
            self._tables[doublings, waiting] = x, np.where(forcing > 0, np.clip(solved, 0, 1), 0)
        return self._tables[doublings, waiting]

    def _cdf_on_grid(self, x: float, doublings: int, waiting: bool) -> float:
        _, values, masses = (None, np.zeros(1), np.ones(1)) if waiting else self._split
        total = 0.0 if waiting else np.interp(x, *self._table(doublings, False))
        if (reached := values <= x).any():
            waits = 1 - self.rho + np.interp(x - values[reached], *self._table(doublings, True))
            total += masses[reached] @ waits
        return min(float(total), 1.0)

    def _grid_doublings(self, x: float, p: float, waiting: bool) -> int:
        """The first grid that reaches x, or on which the c.d.f. reaches p."""
        for doublings in range(-6, 16, 3):
            top = self._service.mean * 2.0**doublings
            if x <= top or self._cdf_on_grid(top, doublings, waiting) >= p:
                return doublings
        raise ValueError(f"the law of {self!r} is not computed beyond {top:g}")

    def _cdf(self, x: NDArray) -> NDArray:
        def at_point(x: float) -> float:
            if x < 0:
                return 0.0
            if x == math.inf:
                return 1.0
            return self._cdf_on_grid(
                x, self._grid_doublings(x, 1 - 1e-9, not self.in_system), not self.in_system
            )

        return np.vectorize(at_point, otypes=[float])(x)

    def _invert(self, p: float, waiting: bool) -> float:
        doublings = self._grid_doublings(math.inf, p, waiting)
        if self._cdf_on_grid(0, doublings, waiting) >= p:
            return 0.0
        low, high = 0.0, self._service.mean * 2.0**doublings
        while low < (middle := (low + high) / 2) < high:  # bisection lands exactly on an atom
            low, high = (
                (middle, high)
                if self._cdf_on_grid(middle, doublings, waiting) < p
                else (low, middle)
            )
        return high

    def _quantile(self, p: float) -> float:
        if not 1e-6 <= p <= 1 - 1e-6:
            raise ValueError(f"p must lie between 0.000001 and 0.999999 for this queue, got {p}")
        return self._invert(p, not self.in_system)

    def _stream(self, stationary: bool, rng: np.random.Generator) -> samplers.Draw:
        from numeric import queue_samplers

        first = self._invert(min(rng.random(), 1 - 1e-8), True) if stationary else 0.0
        services = self._service.stream(rng)
        return queue_samplers.mg1(float(self.arrival), services, first, self.in_system, rng)

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_tables": {}}

    def _described(self) -> tuple[str, dict[str, Any]]:
        law = self._service.text.replace("_", r"\_").replace("=", "{=}")
        given = {r"\lambda": self.arrival, r"\text{service}": rf"\mathrm{{{law}}}"}
        kind = "times in system" if self.in_system else "waits"
        return rf"\text{{M/G/1 {kind}}}", given | {r"\rho": self.rho}

    def __repr__(self) -> str:
        waits = "" if self.in_system else ", in_system=false"
        return f"mg1({self._service.text}, arrival={typed(self.arrival)}{waits})"
