"""What a family of estimators has to say about itself."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derivations import symbols
from derivations.algebra.piecewise import Calculus, Piecewise, X, Y, Z
from derivations.definitions.profile import Profile


class Stride(NamedTuple):
    """Batches start share·m + observations apart."""

    share: Fraction
    observations: int

    @property
    def length(self) -> sp.Expr:
        return self.share * symbols.m + self.observations


ABUTTING = Stride(Fraction(1), 0)
SLIDING = Stride(Fraction(0), 1)


class Squares(NamedTuple):
    """Σ_s Σ_k weights[k]·(rows[k] · Y[s : s + width])², over the starts s."""

    weights: NDArray
    rows: NDArray
    starts: range


class Contrast(NamedTuple):
    """The part weight·u(x)·u(y) of a kernel."""

    weight: Piecewise
    u: Piecewise


@dataclass(frozen=True)
class Definition(ABC):
    """An estimator at one batch size.

    For the algebra it is scale × the mean over batches of (1/m)·Σ_ij K(i/m, j/m)·Y_i·Y_j, and
    gives `contrasts` or `kernel`. For the dense matrix it gives its defining sum as `squares`.
    For data it has a `routine`. `Defined` takes all three from one statistic.

    K lies on a batch of `width`·m observations; or, if there is no stride, on the whole run.
    """

    @property
    def centred(self) -> bool:
        """Whether the sample mean is taken from Y first. If not, K's rows sum to zero."""
        return False

    @property
    def within_batch(self) -> bool:
        """Whether a batch's statistic needs nothing of the run, neither its mean nor its length."""
        return not self.centred and self.stride is not None

    @property
    @abstractmethod
    def spec(self) -> str:
        """The text that `tavc derive` reads back as this estimator."""

    @property
    @abstractmethod
    def latex(self) -> str: ...

    @property
    @abstractmethod
    def stride(self) -> Stride | None:
        """None if the only batch is the whole run."""

    @property
    def width(self) -> Fraction:
        """The share of m that a batch spans.

        For a kernel on the whole run, it is how far K reaches from its diagonal, and how far the
        run's ends are felt. Formulas in b hold once the run is a few times as long.
        """
        return Fraction(1)

    @property
    def spare(self) -> Fraction:
        """The share of m that follows the last batch when b is a multiple of the stride.

        If it is 0, the run is cut at the end of the last batch.
        """
        return Fraction(0)

    @property
    def shortest(self) -> Fraction:
        """The share of m that the run must have, beyond room for its batches."""
        return Fraction(0)

    @property
    def scale(self) -> sp.Expr:
        return sp.S.One

    @property
    def unit(self) -> int:
        """It can be run when m is a multiple of this."""
        return 1

    @property
    def least(self) -> int:
        """The least m at which it can be run."""
        return 1

    @property
    def offset(self) -> int:
        """The largest constant in a bound or subscript. Closed forms need m well past it."""
        return 1

    @property
    def profile(self) -> Profile:
        """The weight or kernel, which decides what kind of closed form there is."""
        return Profile(sp.S.One)

    @property
    def rough(self) -> bool:
        """Whether what follows the bias's term in 1/m is no series in 1/m."""
        return not self.profile.expandable or bool(self.stride and self.stride.observations > 1)

    @property
    def period(self) -> int:
        """Closed forms hold when m is a multiple of this."""
        share = self.stride.share if self.stride else Fraction(0)
        return self.profile.period * math.lcm(share.denominator, self.width.denominator)

    @property
    def alignment(self) -> int:
        """Its breakpoints and those of a copy at size r line up when 1/r is a multiple of this."""
        return self.period * max(self.stride.share.numerator if self.stride else 1, 1)

    @property
    def few_squares(self) -> bool:
        """Whether a batch has a fixed number of squares, whatever m is."""
        return type(self).contrasts is not Definition.contrasts

    def contrasts(self, calculus: Calculus) -> list[Contrast] | None:
        """The parts of K, if it is a sum of a few squares."""
        return None

    def kernel(self, calculus: Calculus) -> Piecewise:
        if (contrasts := self.contrasts(calculus)) is None:
            raise NotImplementedError("a definition gives contrasts or a kernel")
        parts = (weight * u * u.at(x=Y) for weight, u in contrasts)
        return Piecewise(calculus, (piece for part in parts for piece in part.pieces))

    def diagonal(self, calculus: Calculus) -> Piecewise:
        """K(x, x + z), or any function with the same sum over x."""
        return self.kernel(calculus).at(y=X + Z)

    @property
    def short_lags_only(self) -> bool:
        """Whether `diagonal` is right only at lags under m/period."""
        return False

    def subs(self, values: dict) -> "Definition":
        """The definition with values for its free symbols."""
        return self

    def approximated(self) -> "Definition":
        """The definition with a polynomial for a smooth weight or kernel, as good in floats."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(
            self, **{k: v.stand_in() for k, v in values.items() if isinstance(v, Profile)}
        )

    @abstractmethod
    def squares(self, n: int, m: int, step: int, exact: bool) -> list[Squares]:
        """The defining sum, in SymPy numbers if `exact` and in floats if not."""

    @abstractmethod
    def routine(self, m: int, step: int) -> Callable[[NDArray], float]:
        """The estimate on a series. Import it here, so that the algebra never loads Numba."""


def typeset(name: str, arguments: list[str]) -> str:
    """A family's name in LaTeX, with its arguments if it has any."""
    operator = rf"\operatorname{{{name}}}"
    return f"{operator}({', '.join(arguments)})" if arguments else operator


def numbers(values: Any, exact: bool) -> NDArray:
    """An array of SymPy numbers or of floats."""
    if exact:
        return np.vectorize(sp.sympify, otypes=[object])(np.asarray(values, dtype=object))
    return np.asarray(values, dtype=float)
