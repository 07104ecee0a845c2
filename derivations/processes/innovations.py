"""The law of the noise that drives a linear process."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
import scipy
import sympy as sp
from numpy.typing import NDArray

from derivations.processes.service import law_spec
from numeric import samplers

NAMED = {"normal": "norm", "exponential": "expon", "uniform": "uniform", "laplace": "laplace"}
"""The laws that have no shape to give, and their names in scipy.stats."""


def _frozen(given: Any) -> Any:
    choices = f"{', '.join(map(repr, NAMED))} or a law such as scipy.stats.gamma(2)"
    if isinstance(given, str):
        if given not in NAMED:
            raise ValueError(f"innovations must be {choices}, got {given!r:.60}")
        return getattr(scipy.stats, NAMED[given])()
    if not all(hasattr(given, name) for name in ("rvs", "stats", "ppf", "expect")):
        raise TypeError(f"innovations must be {choices}, got {given!r:.60}")
    if getattr(given, "numargs", 0):
        raise TypeError(f"innovations needs its parameters, as in scipy.stats.{given.name}(2)")
    return given if hasattr(given, "dist") else given()


class Innovations:
    """A law of scipy.stats, centred and scaled to variance 1. `k4` is its fourth cumulant."""

    def __init__(self, given: Any) -> None:
        self.law = _frozen(given)
        moments = self.law.stats("mvsk")
        if np.ndim(moments[0]):
            raise ValueError("innovations must be one law, got an array of them")
        self._mean, self._variance, skewness, excess = map(float, moments)
        if not (self._variance > 0 and math.isfinite(self._mean + self._variance + excess)):
            raise ValueError(
                "innovations must have valid parameters, a positive variance and a finite fourth "
                f"moment; got a law with variance {self._variance:g} and excess kurtosis {excess:g}"
            )
        if (excess + 3) * (1 + 1e-9) < skewness**2 + 1:  # Pearson's bound, which two points attain
            raise ValueError(
                "innovations must have a finite fourth moment; no law has the skewness "
                f"{skewness:g} and excess kurtosis {excess:g} that SciPy gives for this one"
            )
        simple = Fraction(excess).limit_denominator(1000)
        is_simple = math.isclose(simple, excess, rel_tol=1e-14, abs_tol=1e-14)
        self.k4: sp.Expr = sp.Rational(simple) if is_simple else sp.Float(excess)
        kinds = {type(getattr(scipy.stats, own)): name for name, own in NAMED.items()}
        self.text = kinds.get(type(self.law.dist)) or law_spec(self.law)

    def standardised(self, values: Any) -> Any:
        return (values - self._mean) / math.sqrt(self._variance)

    def stream(self, rng: np.random.Generator) -> samplers.Draw:
        own = np.random.default_rng(rng.integers(2**63, size=4))

        def block(size: int) -> NDArray[np.float64]:
            return self.standardised(self.law.rvs(size=size, random_state=own))

        return samplers.in_blocks(block)


def read_innovations(given: Any) -> Innovations | None:
    """None stands for normal noise, which needs nothing of scipy.stats."""
    if isinstance(given, str) and given == "normal":
        return None
    found = Innovations(given)
    return None if found.text == "normal" else found
