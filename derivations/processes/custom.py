"""A process given by the user's own autocovariance."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derivations import symbols
from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.precision import mpmath_at
from derivations.processes.linear import Recurrent, read_coefficients
from derivations.text.formulas import formula
from derivations.text.printing import typed
from numeric import samplers

_SUMMED_LAGS = 2**17


class Autocovariance(Recurrent):
    """The Gaussian process with a given autocovariance.

    Parameters:
        values: The list R₀, R₁, … (zero beyond its end), a formula in the lag h ≥ 0, or a function
            of the lag. A list has exact results throughout. A formula or a function needs numbers
            for m and b, and its σ² and γ_ℓ are summed numerically.

    Examples:
        >>> import tavc
        >>> tavc.Autocovariance([2, 1, 0.25]).sigma2
        9/2
        >>> float(tavc.Autocovariance("0.5^h").gamma(1))
        4.0
    """

    ar = ()
    _embedded: tuple[int, NDArray[np.float64]] = 0, np.empty(0)
    """The length of the last sample, and the root spectrum that drew it."""

    def __init__(self, values: Any) -> None:
        self._rule: Callable | sp.Expr | None = None
        self._list: tuple[sp.Expr, ...] = ()
        if isinstance(values, Iterable) and not isinstance(values, str):
            self._list = read_coefficients(values, "an autocovariance") or (sp.S.Zero,)
        elif callable(values) and not isinstance(values, sp.Expr):
            self._rule = values
        else:
            self._rule = formula(values, [symbols.h], name="the autocovariance")
        if not self.free_symbols:
            self._validate()

    def _validate(self) -> None:
        values = self._floats(max(1024, 8 * len(self._list)))
        if not np.isfinite(values).all():
            raise ValueError(
                f"the autocovariance is not finite at lag {np.argmin(np.isfinite(values))}"
            )
        # A list's spectrum is known. For a rule, a triangular taper keeps a valid spectrum ≥ 0.
        taper = np.linspace(1, 0, len(values), endpoint=False) if self._rule else 1
        tapered = values * taper
        lowest = (2 * np.fft.rfft(tapered, 8 * len(values)).real - values[0]).min()
        if values[0] <= 0 or lowest < -1e-9 * values[0]:
            raise ValueError(
                "no process has this autocovariance: R₀ must be positive, and the spectrum "
                "R₀ + 2·Σ R_h·cos(hω) must nowhere be negative"
            )

    @property
    def _parameters(self) -> tuple:
        return self._list or (self._rule,)

    @property
    def _arguments(self) -> tuple:
        return (self._list or self._rule,)

    @property
    def _first(self) -> list[sp.Expr]:
        return list(self._list)

    @property
    def rational(self) -> bool:
        if isinstance(self._rule, sp.Expr):
            return all(self.autocovariance(lag).is_Rational for lag in range(4))
        return super().rational

    def autocovariance(self, lag: Any) -> sp.Expr:
        if self._rule is None:
            return super().autocovariance(lag)
        if isinstance(self._rule, sp.Expr):
            return self._rule.subs(symbols.h, abs(lag))
        return sp.sympify(self._rule(abs(int(lag))), strict=True)

    def tail(
        self, coefficients: Sequence[sp.Expr], lag: sp.Expr, growth: sp.Expr, digits: int | None
    ) -> sp.Expr:
        if self._rule is not None:
            raise NoClosedForm(f"{self!r} has no closed form in m; give numbers for m and b")
        return super().tail(coefficients, lag, growth, digits)

    def gamma(self, order: int) -> sp.Expr:
        if self._rule is None:
            return super().gamma(order)
        name, values = symbols.gamma(order), self._floats(_SUMMED_LAGS)
        terms = 2 * np.arange(1.0, len(values)) ** order * values[1:]
        quarter, half = len(terms) // 4, len(terms) // 2
        early, late = np.abs(terms[quarter:half]).sum(), np.abs(terms[half:]).sum()
        if late <= 1e-16 * np.abs(terms).sum():
            return sp.Float(math.fsum(terms))
        if late > 0.9 * early:
            raise ValueError(f"the sum for {name} does not converge on {self!r}")
        # A power law: the sums up to 2^k lags close in geometrically, so extrapolate them.
        with mpmath_at(53) as mp:
            table = mp.shanks([mp.mpf(math.fsum(terms[: 2**k])) for k in range(8, 17)])
        fine, coarse = float(table[-1][-1]), float(table[-3][-1])
        good_digits = int(-math.log10(abs(fine / coarse - 1) + 1e-12)) - 1
        if good_digits < 3:
            raise ValueError(f"the sum for {name} converges too slowly on {self!r} to be trusted")
        return sp.Float(fine, good_digits)

    def digits(self, lag: int) -> float:
        return 0 if self.rational else math.inf

    def _floats(self, count: int) -> NDArray[np.float64]:
        if self._rule is None:
            return super()._floats(count)
        if not isinstance(self._rule, sp.Expr):
            return np.array([float(self._rule(lag)) for lag in range(count)])
        with np.errstate(all="ignore"):
            lags = np.arange(float(count))
            return sp.lambdify(symbols.h, self._rule, ["scipy", "numpy"])(lags) + 0 * lags

    def _stream(self, stationary: bool, rng: np.random.Generator) -> samplers.Draw:
        values = self.autocovariances(2 * _SUMMED_LAGS)
        if len(values) > _SUMMED_LAGS:
            raise ValueError(f"{self!r} decays too slowly to be streamed; use .sample(n)")
        return samplers.moving_average(
            samplers.circulant_root(values, 4 * len(values) + 2**14), rng
        )

    def _draw(self, n: int, rng: np.random.Generator) -> NDArray[np.float64]:
        length, root = self._embedded  # Read once: another thread may replace it.
        if length != n:
            root = samplers.circulant_root(self.autocovariances(max(4 * n, 2**14)), n)
            self._embedded = n, root
        return samplers.gaussian(root, n, rng)

    def _described(self) -> tuple[str, dict[str, Any]]:
        given = {f"R_{{{lag}}}": value for lag, value in enumerate(self._list) if lag}
        if isinstance(self._rule, sp.Expr):
            given = {"R_h": self._rule}
        return r"\text{Gaussian process}", {"R_0": self.autocovariance(0)} | given

    @property
    def _left_out_of_repr(self) -> Callable | None:
        """What a study's digest needs beside the repr."""
        return None if isinstance(self._rule, sp.Expr) else self._rule

    def __repr__(self) -> str:
        if self._rule is None:
            return f"autocovariance([{', '.join(map(typed, self._list))}])"
        return f"autocovariance({typed(self._rule) if isinstance(self._rule, sp.Expr) else '…'})"
