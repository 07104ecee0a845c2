"""A function of a finite Markov chain."""

import hashlib
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp
from flint import fmpq_mat, fmpq_poly
from numpy.typing import NDArray

from derivations import symbols
from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.rational import common_denominator, to_fmpq, to_rational
from derivations.processes.cumulants import fourth_cumulant
from derivations.processes.linear import Recurrent, advanced
from derivations.processes.state_reduction import StateReduction
from derivations.processes.transitions import read_chain
from numeric import samplers

MAX_ROOT_DEGREE = 4
"""A closed form in m is written in eigenvalues, if they are roots of at most this degree."""
_SHOWN_STATES = 8
_R = sp.Function("R")


def _number(value: Any) -> sp.Expr:
    if isinstance(value, Fraction | int):
        return sp.Rational(value)
    if not math.isfinite(value):
        raise ValueError("this moment of the chain is too large for floating point")
    return sp.Float(value)


class MarkovChain(Recurrent):
    """Y_i = values[X_i], where X is a stationary chain that goes from i to j with chance P[i][j].

    The chain must be irreducible and aperiodic. With π its stationary law and f the values less
    their mean, R_h = Σ_i π_i·f_i·(P^h·f)_i. Results are fractions if P and the values are, up to
    32 states, and otherwise floats, up to 2000 states.

    Parameters:
        P: The transition matrix.
        values: The value of each state.

    Examples:
        >>> import tavc
        >>> chain = tavc.MarkovChain([[0.75, 0.25], [0.25, 0.75]], [1, -1])
        >>> chain.sigma2, chain.gamma(1), chain.kappa
        (3, 4, -78)
    """

    gaussian = False

    def __init__(self, P: Any, values: Any) -> None:
        given, self.values = read_chain(P, values)
        if (self.values == self.values[0]).all():
            raise ValueError("values are all the same, so σ² = 0; at least two must differ")
        self._spec = self._written(given)
        self.P = given / given.sum(axis=1, keepdims=True)
        self._reduction = StateReduction(self.P)
        self.stationary = self._reduction.law
        self.deviations = self._reduction.centred(self.values)
        for array in (self.P, self.values, self.stationary, self.deviations):
            array.flags.writeable = False
        if not 1e-70 < abs(self.deviations).max() < 1e70:
            raise ValueError("values must spread over between 1e-70 and 1e70; rescale them")
        if self.sigma2 <= (0 if self.rational else 1e-13 * self.autocovariance(0)):
            raise ValueError("these values cancel along every path, which makes σ² = 0")

    def _written(self, P: NDArray) -> str:
        """The spec, or for a long table of floats its size and a digest."""
        if self.rational or len(P) <= _SHOWN_STATES:
            *rows, values = (f"[{', '.join(map(str, row))}]" for row in (*P, self.values))
            return f"markov([{', '.join(rows)}], {values})"
        digest = hashlib.sha256((np.vstack([P, self.values]) + 0.0).astype("<f8").tobytes())
        return f"markov(<{len(P)} states, {digest.hexdigest()[:16]}>)"

    @property
    def _parameters(self) -> tuple:
        return (self._spec,)

    @property
    def _longest_gap(self) -> int:
        return len(self.P)

    @property
    def rational(self) -> bool:
        return bool(self.values.dtype == object)

    @property
    def mean(self) -> sp.Expr:
        return _number(self.stationary @ self.values)

    @np.errstate(over="ignore", invalid="ignore")
    def gamma(self, order: int) -> sp.Expr:
        # T_k = Σ_{h≥0} h^k·P^h·f has (I − P)·T_k = P·Σ_{j<k} C(k, j)·T_j.
        symbols.gamma(order)
        sums = [self._reduction.accumulated(self.deviations)]
        for k in range(1, order + 1):
            lower = sum(math.comb(k, j) * T for j, T in enumerate(sums))
            sums.append(self._reduction.accumulated(self.P @ lower))
        from_lag_one = sums[order] if order else self.P @ sums[0]
        return _number(2 * (self.stationary * self.deviations) @ from_lag_one)

    @cached_property
    def sigma2(self) -> sp.Expr:
        """σ² = Σ_h R_h."""
        # It is the variance of a martingale's steps: a sum of squares, in which nothing cancels.
        g = self._reduction.accumulated(self.deviations)
        steps = g - (self.P @ g)[:, None]
        return _number(self.stationary @ (self.P * steps * steps).sum(axis=1))

    @cached_property
    @np.errstate(over="ignore", invalid="ignore")
    def kappa(self) -> sp.Expr:
        """κ, the fourth derivative at 0 of log λ(θ), the Perron root of P·diag(e^(θ·f))."""
        mean, accumulated = self.stationary.dot, self._reduction.accumulated
        return _number(fourth_cumulant(self.deviations, mean, accumulated))

    @cached_property
    def _recurrence(self) -> tuple[list[sp.Expr], tuple[sp.Expr, ...]]:
        """The first lags and the coefficients of the shortest recurrence that R_h obeys."""
        size = len(self.P)
        P = fmpq_mat(size, size, list(map(to_fmpq, self.P.flat)))
        left = fmpq_mat(1, size, list(map(to_fmpq, self.stationary * self.deviations)))
        right, R = fmpq_mat(size, 1, list(map(to_fmpq, self.deviations))), []
        for _ in range(2 * size):
            R.append((left * right)[0, 0])
            right = P * right
        reduced, order = fmpq_mat([R[h : h + size + 1] for h in range(size)]).rref()
        ar = [to_rational(reduced[k, order]) for k in reversed(range(order))]
        while ar and ar[-1] == 0:
            ar.pop()
        return list(map(to_rational, R[:order])), tuple(ar)

    @property
    def _first(self) -> list[sp.Expr]:
        return self._recurrence[0]

    @property
    def ar(self) -> tuple[sp.Expr, ...]:  # type: ignore[override]
        """:meta private:"""
        return self._recurrence[1]

    @property
    def irregular_lags(self) -> int:
        return len(self._first) if self.rational else 0

    @cached_property
    def _root_degree(self) -> int:
        """The highest algebraic degree of an eigenvalue that shows in R_h."""
        factors = fmpq_poly([1, *(-to_fmpq(a) for a in self.ar)]).factor()[1]
        return max((factor.degree() for factor, _ in factors), default=0)

    def _no_closed_form(self) -> NoClosedForm:
        return NoClosedForm(
            "a closed form in m needs a chain in fractions whose eigenvalues have algebraic degree "
            f"at most {MAX_ROOT_DEGREE}; give numbers for m and b, or for m and n"
        )

    def _closed_form(self, lag: sp.Expr) -> sp.Expr:
        if not self.rational or self._root_degree > MAX_ROOT_DEGREE:
            raise self._no_closed_form()
        return super()._closed_form(lag)

    def autocovariance(self, lag: Any) -> sp.Expr:
        lag = sp.sympify(lag, strict=True)
        if self._is_far(abs(lag)):
            return self._jump_to(abs(int(lag)))[0]
        if self.rational or not lag.is_Integer:
            return super().autocovariance(lag)
        h, step, right = abs(int(lag)), self._step, self.deviations
        while h > len(step):
            h, step, right = h // 2, step @ step, step @ right if h % 2 else right
        for _ in range(h):
            right = step @ right
        return _number((self.stationary * self.deviations) @ right)

    def tail(
        self, coefficients: Sequence[sp.Expr], lag: sp.Expr, growth: sp.Expr, digits: int | None
    ) -> sp.Expr:
        if not self.rational:
            raise self._no_closed_form()
        total = super().tail(coefficients, lag, growth, digits)
        return total.xreplace({R: self.autocovariance(*R.args) for R in total.atoms(_R)})

    def _restart_at(self, lag: sp.Expr, digits: int | None) -> list[sp.Expr]:
        if not lag.is_number and self._root_degree > 2:
            # Algebra on such roots is slow and swells, so they go in once the tail is summed.
            return [_R(lag + k) for k in range(len(self.ar))]
        if self._is_far(lag) and self._precision(lag, digits) is None:
            return self._jump_to(int(lag))
        return super()._restart_at(lag, digits)

    def _is_far(self, lag: sp.Expr) -> bool:
        """Whether to reach this lag by squaring, and not one step at a time."""
        return bool(self.rational and self.ar and lag.is_Integer and lag > 256)

    def _jump_to(self, lag: int) -> list[sp.Expr]:
        first, order = len(self._first), len(self.ar)
        ar, start = (list(map(to_fmpq, part)) for part in (self.ar, self._first[-order:]))
        return list(map(to_rational, advanced(ar, start, lag - first + order)))

    def digits(self, lag: int) -> float:
        if not self.rational:
            return math.inf
        return min(super().digits(lag), lag * math.log10(common_denominator(self.P.flat)))

    @property
    def _step(self) -> NDArray[np.float64]:
        """P − 1·π, which acts on centred values as P does, and makes rounding errors die out."""
        return (self.P - self.stationary).astype(float)

    def _lagged(self, right: NDArray, count: int) -> NDArray[np.float64]:
        """Cov(Y₀, right[X_h]) for h < count, from short steps on one side and long on the other."""
        step = self._step
        side = 2 ** (count.bit_length() // 2)
        rights, lefts = [right.astype(float)], [(self.stationary * self.deviations).astype(float)]
        with np.errstate(under="ignore"):
            while len(rights) < side:
                rights.append(_flushed(step @ rights[-1]))
            for _ in range(side.bit_length() - 1):
                step = _flushed(step @ step)
            while len(lefts) * side < count:
                lefts.append(_flushed(lefts[-1] @ step))
            return (np.array(lefts) @ np.array(rights).T).ravel()[:count]

    def _floats(self, count: int) -> NDArray[np.float64]:
        return self._lagged(self.deviations, count)

    def contrast_covariances(self, n: int) -> NDArray[np.float64]:
        values = self.autocovariances(n)
        if len(values) < n or values.min() < 0.99 * values[0]:
            return super().contrast_covariances(n)
        drift = (self.P * (self.deviations - self.deviations[:, None])).sum(axis=1)  # (P − I)·f
        return np.r_[0, self._lagged(drift, n)[:-1].cumsum()]

    @cached_property
    def _marginal(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The values in increasing order, and the chance of each or an earlier one."""
        order = np.argsort(self.values)
        cumulative = self.stationary[order].cumsum()
        return self.values[order].astype(float), (cumulative / cumulative[-1]).astype(float)

    def _cdf(self, x: NDArray) -> NDArray:
        levels, cumulative = self._marginal
        return np.r_[0, cumulative][np.searchsorted(levels, x, side="right")]

    def _quantile(self, p: float) -> float:
        levels, cumulative = self._marginal
        return levels[np.searchsorted(cumulative, p)]

    @cached_property
    def _moves(self) -> Any:
        from numeric import chain_sampler

        return chain_sampler.moves(self.P.astype(float), self.stationary.astype(float))

    def _stream(self, stationary: bool, rng: np.random.Generator) -> samplers.Draw:
        from numeric import chain_sampler

        return chain_sampler.walk(self._moves, self.values.astype(float), rng)

    def _described(self) -> tuple[str, dict[str, Any]]:
        if len(self.P) > _SHOWN_STATES:
            return r"\text{Markov chain}", {r"\text{states}": str(len(self.P))}
        P, values = (sp.Matrix(x) for x in (self.P, [list(self.values)]))
        if not self.rational:
            P, values = P.evalf(6), values.evalf(6)
        return r"\text{Markov chain}", {"P": sp.latex(P), r"\text{values}": sp.latex(values)}

    def __repr__(self) -> str:
        return self._spec


def _flushed(array: NDArray[np.float64]) -> NDArray[np.float64]:
    """The array without entries so small that their products, being subnormal, are slow."""
    array[abs(array) < 1e-150] = 0
    return array
