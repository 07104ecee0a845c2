"""What the derivations ask of a process."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import scipy
import sympy as sp
from numpy.typing import NDArray

from derivations import symbols
from derivations.algebra.rational import tidy
from derivations.definitions.terms import whole
from derivations.text.printing import latex
from numeric import samplers
from numeric.display import printable
from numeric.specs import resolved

EXACT_DIGITS = 4000
"""Python refuses to print a longer integer, so a longer fraction is given as a decimal."""
NEGLIGIBLE = 1e-17
"""An autocovariance this small beside R₀ makes no difference in floating point."""


@printable
class Process(ABC):
    """A stationary process, known by its autocovariance R_h.

    Wherever a process is asked for, a spec such as "ar1(0.9)" will do.

    Examples:
        >>> import tavc
        >>> tavc.AR1(0.5).sigma2
        3
    """

    gaussian = True
    """Whether the samples are Gaussian, which makes the exact distribution available."""
    derivable = True
    """Whether the autocovariance is known. If not, the process can only be simulated."""
    starts: tuple[str, ...] = ("stationary",)
    """The states that a stream can start from."""

    @property
    @abstractmethod
    def _parameters(self) -> tuple: ...

    @abstractmethod
    def autocovariance(self, lag: Any) -> sp.Expr:
        """The autocovariance at one lag.

        Parameters:
            lag: The lag h.

        Returns:
            R_h, exactly.

        Examples:
            >>> import tavc
            >>> tavc.AR1(0.5).autocovariance(3)
            1/8
        """

    @abstractmethod
    def tail(
        self, coefficients: Sequence[sp.Expr], lag: sp.Expr, growth: sp.Expr, digits: int | None
    ) -> sp.Expr:
        """Σ_{h≥0} p(h)·growth^h·R_(lag+h), for the polynomial p with these coefficients.

        It is exact if `digits` is None, and otherwise computed with that many digits.

        :meta private:
        """

    @abstractmethod
    def digits(self, lag: int) -> float:
        """Roughly how many digits it takes to write down the exact R_h.

        :meta private:
        """

    @abstractmethod
    def _floats(self, count: int) -> NDArray[np.float64]:
        """R_0, …, R_(count−1)."""

    @abstractmethod
    def _stream(self, stationary: bool, rng: np.random.Generator) -> samplers.Draw: ...

    def _draw(self, n: int, rng: np.random.Generator) -> NDArray[np.float64]:
        return self._stream(True, rng)(n)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols in its parameters."""
        exact = (p for p in sp.flatten(self._parameters) if isinstance(p, sp.Expr))
        return set().union(*(p.free_symbols for p in exact)) - {symbols.h}

    @property
    def linear(self) -> bool:
        """Whether it is filtered independent noise, which makes the exact variance available."""
        return self.gaussian

    @property
    def rational(self) -> bool:
        """Whether every R_h is a fraction.

        :meta private:
        """
        return all(isinstance(p, sp.Rational) for p in sp.flatten(self._parameters))

    @property
    def interpolates(self) -> bool:
        """Whether R_h extends smoothly to real h, so that a real batch size has a meaning.

        :meta private:
        """
        return False

    @property
    def irregular_lags(self) -> int:
        """How many lags come before a closed form for R_h holds.

        :meta private:
        """
        return 0

    @property
    def _longest_gap(self) -> int:
        """For how many lags in a row R_h may vanish and yet come back."""
        return len(sp.flatten(self._parameters))

    @cached_property
    def sigma2(self) -> sp.Expr:
        """σ² = Σ_h R_h."""
        return tidy(self.autocovariance(0) + self.gamma(0))

    def gamma(self, order: int) -> sp.Expr:
        """γ_ℓ = 2·Σ_{h≥1} h^ℓ R_h.

        Parameters:
            order: ℓ.

        Returns:
            γ_ℓ, as a SymPy expression.

        Examples:
            >>> import tavc
            >>> tavc.AR1(0.5).gamma(1)
            4
        """
        symbols.gamma(order)
        shifted = [2 * sp.binomial(order, j) for j in range(order + 1)]
        return tidy(self.tail(shifted, sp.S.One, sp.S.One, None))

    @property
    def kappa(self) -> sp.Expr:
        """κ = Σ_{h,k,l} cum(Y₀, Y_h, Y_k, Y_l), the sum of all fourth cumulants."""
        if not self.gaussian:
            raise ValueError(
                f"kappa is not known for {self!r}; "
                "it is for Gaussian processes, arma, mm1 and markov"
            )
        return sp.S.Zero

    def substitute(self, expr: sp.Expr) -> sp.Expr:
        """Put this process's σ², γ_ℓ and κ in place of the symbols.

        Parameters:
            expr: A formula, such as a bias.

        Returns:
            The formula for this process.

        Examples:
            >>> import tavc
            >>> tavc.AR1(0.5).substitute(tavc.NBM().bias())
            -4*(b + 1)/(b*m)
        """
        orders = {symbol: symbols.gamma_order(symbol) for symbol in expr.free_symbols}
        values = {symbol: self.gamma(k) for symbol, k in orders.items() if k is not None}
        lags = {symbol: symbols.autocovariance_lag(symbol) for symbol in expr.free_symbols}
        values |= {symbol: self.autocovariance(h) for symbol, h in lags.items() if h is not None}
        if symbols.kappa in expr.free_symbols:
            values[symbols.kappa] = self.kappa
        return expr.xreplace({**values, symbols.sigma2: self.sigma2})

    def subs(self, values: dict) -> "Process":
        """Give values to the process's symbols.

        Parameters:
            values: A dict from symbols to values.

        Returns:
            The process with those values.

        Examples:
            >>> import tavc
            >>> tavc.AR1("phi").subs({tavc.symbols.phi: 0.5}).sigma2
            3
        """
        if not self.free_symbols:
            return self
        given = (sp.sympify(part).subs(values) for part in self._arguments)
        return type(self)(*given)

    @property
    def _arguments(self) -> tuple:
        return self._parameters

    def _precision(self, lag: sp.Expr, digits: int | None) -> int | None:
        """The digits to work in at this lag; None for exact arithmetic."""
        too_long = lag.is_number and self.rational and self.digits(int(lag)) > 2 * EXACT_DIGITS
        return digits or (60 if too_long else None)

    def _require_numbers(self) -> None:
        if self.free_symbols:
            name = min(map(str, self.free_symbols))
            raise ValueError(f"this needs a process with a number for {name}, got {self!r}")

    def autocovariances(self, n: int) -> NDArray[np.float64]:
        """R_0, R_1, … in floating point.

        Parameters:
            n: How many are wanted.

        Returns:
            An array of n, or fewer if the rest are negligible.

        Examples:
            >>> import tavc
            >>> tavc.AR1(0.5).autocovariances(3).tolist()
            [1.0, 0.5, 0.25]
        """
        self._require_numbers()
        count = 256 + 2 * self._longest_gap
        while len(values := _significant_floats(self, count)) > count // 2 and count < n:
            count *= 4
        return values[:n]

    def contrast_covariances(self, n: int) -> NDArray[np.float64]:
        """As `autocovariances`, less a constant, which no estimator on n observations sees.

        Near a unit root the constant would cancel only after taking every digit with it.

        :meta private:
        """
        values = self.autocovariances(n)
        return values - values[-1] if len(values) == n else values

    def sample(self, n: int, *, rng: Any = None) -> NDArray[np.float64]:
        """Simulate a run from a stationary start.

        Parameters:
            n: The run length.
            rng: A seed or a NumPy generator.

        Returns:
            An array of n observations.

        Examples:
            >>> import tavc
            >>> tavc.AR1(0.5).sample(100, rng=1).shape
            (100,)
        """
        self._require_numbers()
        return self._draw(whole(n, "n"), np.random.default_rng(rng))

    def stream(self, *, rng: Any = None, start: str = "stationary") -> samplers.Draw:
        """One endless path, which does not depend on how it is cut into draws.

        Parameters:
            rng: A seed or a NumPy generator.
            start: "stationary", or for a queue "empty".

        Returns:
            A function `draw(k)` that returns the next k observations.

        Examples:
            >>> import tavc
            >>> draw = tavc.AR1(0.5).stream(rng=1)
            >>> len(draw(10))
            10
        """
        self._require_numbers()
        if start not in self.starts:
            choices = " or ".join(map(repr, self.starts))
            raise ValueError(f"start must be {choices} for {self!r}, got {start!r}")
        source = self._stream(start == "stationary", np.random.default_rng(rng))

        def draw(k: int) -> NDArray[np.float64]:
            return np.empty(0) if k == 0 else source(whole(k, "k"))

        return draw

    @property
    def mean(self) -> Any:
        """The steady-state mean."""
        return sp.S.Zero

    def cdf(self, x: Any) -> Any:
        """The steady-state distribution function.

        Parameters:
            x: A number or an array.

        Returns:
            Pr(Y ≤ x), in the shape of x.

        Examples:
            >>> import tavc
            >>> float(tavc.AR1(0.5).cdf(0))
            0.5
        """
        self._require_numbers()
        if np.isnan(points := np.asarray(x, float)).any():
            raise ValueError(f"x must be a number or an array of numbers, got {x!r:.60}")
        return self._cdf(points) if points.ndim else float(self._cdf(points))

    def quantile(self, p: Any) -> Any:
        """The steady-state quantile.

        Parameters:
            p: A probability, or an array of them.

        Returns:
            The least x with cdf(x) ≥ p, in the shape of p.

        Examples:
            >>> import tavc
            >>> round(float(tavc.AR1(0.5).quantile(0.975)), 2)
            1.96
        """
        self._require_numbers()
        orders = np.asarray(p, float)
        if not ((orders > 0) & (orders < 1)).all():
            raise ValueError(f"p must lie strictly between 0 and 1, got {p!r:.60}")
        found = np.reshape([self._quantile(float(order)) for order in orders.flat], orders.shape)
        return found if orders.ndim else float(found)

    def _cdf(self, x: NDArray) -> NDArray:
        return scipy.special.ndtr(x / self._normal_scale)

    def _quantile(self, p: float) -> float:
        return scipy.special.ndtri(p) * self._normal_scale

    @property
    def _normal_scale(self) -> float:
        if not self.gaussian:
            raise ValueError(f"the steady-state c.d.f. and quantiles of {self!r} are not known")
        return math.sqrt(self.autocovariance(0))

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._parameters == other._parameters

    def __hash__(self) -> int:
        return hash(self._parameters)

    @abstractmethod
    def _described(self) -> tuple[str, dict[str, Any]]:
        """The model's name, and its parameters by their symbols, in LaTeX."""

    def _facts(self) -> dict[str, Any]:
        """What follows from the parameters."""
        facts = {"R_0": self.autocovariance(0)}
        with suppress(ValueError):  # a long memory has no σ²
            facts[r"\sigma^2"] = self.sigma2
        return facts

    def _repr_latex_(self) -> str:
        def shown(value: Any) -> str:
            if isinstance(value, str):
                return value
            return latex(sp.Float(value, 6) if isinstance(value, float | sp.Float) else value)

        model, parameters = self._described()
        stated = ((name, shown(x)) for name, x in (parameters | self._facts()).items())
        values = r",\quad ".join(name if name == x else f"{name} = {x}" for name, x in stated)
        return rf"$\displaystyle {model}:\quad {values}$"


@lru_cache(maxsize=64)
def _significant_floats(process: Process, count: int) -> NDArray[np.float64]:
    values = process._floats(count)
    values.flags.writeable = False
    return values[: np.flatnonzero(np.abs(values) > NEGLIGIBLE * values[0])[-1] + 1]


def check_process(process: Any, *, derivable: bool = True) -> Process:
    """The process that was given, itself or as a spec. By default it needs an autocovariance."""
    if not isinstance(process := resolved(process, "process"), Process):
        raise TypeError(
            f'process must be a process such as tavc.AR1(0.9) or "ar1(0.9)", got {process!r}'
        )
    if derivable and not process.derivable:
        process.autocovariance(0)  # says why it has none
    return process
