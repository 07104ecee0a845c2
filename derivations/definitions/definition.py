"""What a family of estimators has to say about itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derivations.algebra.piecewise import Calculus, Piecewise, X, Y, Z
from derivations.definitions.profile import Profile
from derivations.text.printing import latex, with_decimals


class NoClosedForm(ValueError):
    """A result that can be computed for given sizes, but not as a formula."""


class Stride(NamedTuple):
    """Batches start share·m + observations apart."""

    share: Fraction
    observations: int


ABUTTING = Stride(Fraction(1), 0)
SLIDING = Stride(Fraction(0), 1)


class Squares(NamedTuple):
    """Σ_s Σ_k weights[k]·(rows[k] · Y[s : s + width])², over the starts s."""

    weights: NDArray
    rows: NDArray
    starts: range


@dataclass(frozen=True)
class Definition(ABC):
    """An estimator at one batch size, defined in three independent ways.

    For the algebra it is scale × the mean over batches of (1/m)·Σ_ij K(i/m, j/m)·Y_i·Y_j, and
    gives `contrast` or `kernel`. For the dense matrix it gives its defining sum as `squares`.
    For data it names a numeric `routine`.
    """

    centred: ClassVar[bool] = False
    """Whether the sample mean is taken from Y first. If not, K's rows sum to zero."""

    @property
    @abstractmethod
    def spec(self) -> str:
        """The text that `tavc derive` reads back as this estimator."""

    @property
    def _as_given(self) -> sp.Expr:
        """The weight or kernel, as the user wrote it."""
        return self.profile.expr

    @property
    def latex(self) -> str:
        name, _, arguments = self.spec.partition("(")
        options = [option for option in ("overlap", "folded") if option in arguments]
        shown = [latex(with_decimals(self._as_given))] * bool(arguments)
        shown += [rf"\text{{{option}}}" for option in options]
        return rf"\operatorname{{{name.replace('_', '-')}}}" + f"({', '.join(shown)})" * bool(shown)

    @property
    @abstractmethod
    def stride(self) -> Stride | None:
        """None if the only batch is the whole run."""

    @property
    @abstractmethod
    def scale(self) -> sp.Expr: ...

    @property
    def profile(self) -> Profile:
        """The weight or kernel, which decides what kind of closed form there is."""
        return Profile(sp.S.One)

    @property
    def period(self) -> int:
        """Closed forms hold when m is a multiple of this."""
        return self.profile.period * (self.stride.share.denominator if self.stride else 1)

    @property
    def rank_one(self) -> bool:
        """Whether each batch contributes a single square."""
        return type(self).contrast is not Definition.contrast

    def contrast(self, calculus: Calculus) -> Piecewise | None:
        """u(x), if K(x, y) = u(x)·u(y)."""
        return None

    def kernel(self, calculus: Calculus) -> Piecewise:
        contrast = self.contrast(calculus)
        if contrast is None:
            raise NotImplementedError("a definition gives a contrast or a kernel")
        return contrast * contrast.at(x=Y)

    def diagonal(self, calculus: Calculus) -> Piecewise:
        """K(x, x + z), or any function with the same sum over x."""
        return self.kernel(calculus).at(y=X + Z)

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


def numbers(values: Any, exact: bool) -> NDArray:
    """An array of SymPy numbers or of floats."""
    if exact:
        return np.vectorize(sp.sympify, otypes=[object])(np.asarray(values, dtype=object))
    return np.asarray(values, dtype=float)
