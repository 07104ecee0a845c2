"""An estimator's batch size for given data, from its own moments on a pilot model."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy
import sympy as sp
from numpy.typing import NDArray

from derivations.definitions.cosines import Cosines
from derivations.definitions.defined import Defined
from derivations.definitions.kernel import UnboundedKernel
from derivations.definitions.literal import MAX_BLOCK
from derivations.definitions.terms import Placed, place, unit
from derivations.estimators.estimator import Estimator
from derivations.moments import limit
from derivations.symbols import b


def _mean(term: Placed, impulse: NDArray[np.float64]) -> float:
    """Σ_h w(h)·R_h for many batches, on the process with this impulse response.

    The response's own lagged products are the R_h, so sliding one batch across it gives that sum.
    A second copy, negated, makes the series' mean zero.
    """
    definition = term.definition
    span = math.ceil(definition.width * term.m)
    gap = np.zeros(span)
    # An unbounded kernel would span any gap, and sliding many cosines is slow.
    window = definition if isinstance(definition, Cosines) else definition.profile
    if isinstance(window, Cosines | UnboundedKernel):
        products = scipy.signal.correlate(impulse, impulse)[len(impulse) - 1 :]
        return float(2 * window.lags(term.m, len(impulse)) @ products - products[0])
    if definition.stride and definition.profile.expr.has(b):
        definition = definition.subs({b: sp.Integer(10**12)})
    series = np.concatenate([gap, impulse, gap, -impulse, gap])
    value, length = definition.routine(term.m, 1)(series) / 2, len(series)
    if definition.stride is None:
        return value * length
    scale = definition.scale.subs(b, 10**30) / definition.scale.subs(b, sp.Rational(length, term.m))
    return value * (length - span + 1) * float(scale)


@dataclass(frozen=True)
class PlugIn:
    """What `estimate` needs of an estimator."""

    estimator: Estimator

    def __call__(self, y: NDArray, m: int) -> float:
        return float(self.estimator(y, m))

    def __str__(self) -> str:
        return repr(self.estimator)

    @cached_property
    def unit(self) -> int:
        return unit(self.estimator.terms)

    @cached_property
    def _variance(self) -> sp.Expr:
        return limit.relative_covariance(self.estimator.terms, self.estimator.terms)

    @cached_property
    def _gap(self) -> int:
        """The longest fixed stride. The limit m → ∞ ignores it, though it leaves few batches."""
        strides = (term.definition.stride for term in self.estimator.terms)
        return max([1, *(stride.observations for stride in strides if stride)])

    def freedom(self, n: int, m: int) -> float:
        """2σ⁴/Var(V), from the limiting variance: b − 1 for NBM, and approximate for most."""
        variance = self._variance.subs(b, max(n // m, 2))
        if not (variance.is_finite and variance > 0):
            raise ValueError(f"m = {m} leaves too few batches for {self}; choose a smaller m")
        return max(min(2 / float(variance), n // self._gap), 1.0)

    def batch_size(self, impulse: NDArray[np.float64], n: int) -> int:
        """The m of least bias² plus variance on a pilot model whose σ² is 1."""
        terms, step = self.estimator.terms, self.unit
        if n < (least := 4 * max(step, self._gap)):
            raise ValueError(f"{self} needs at least {least} observations, got {n}")
        constant = float(limit.covariance_constant(terms, terms))
        first = step if step > 1 or any(term.definition.centred for term in terms) else 2
        first = max(first, *(step * math.ceil(t.definition.least / t.size / step) for t in terms))
        dense = [
            t for t in terms if isinstance(t.definition, Defined) and not t.definition.few_squares
        ]
        most = min((MAX_BLOCK / t.span for t in dense), default=n)
        sizes, biases, best = [first], [], math.inf
        while True:
            placed = place(terms, n, sizes[-1])
            biases.append(abs(sum(float(t.coefficient) * _mean(t, impulse) for t in placed) - 1))
            variance = constant * sizes[-1] / n
            # A bias may be only passing through zero, so its greatest value up to 2m counts.
            ends = np.searchsorted(sizes, np.multiply(sizes, 2), "right")
            worst = np.array([max(biases[i:end]) for i, end in enumerate(ends)])
            errors = worst**2 + constant * np.divide(sizes, n)
            best, larger = errors.min(), max(sizes[-1] + step, int(sizes[-1] * 1.1) // step * step)
            if larger > min(n // 4, most) or (variance > 3 * best and larger > 8 * step):
                # Where no size is much better than guessing 0, the least error is just that guess.
                return sizes[int(errors.argmin() if best < 0.9 else np.argmin(biases))]
            sizes.append(larger)
