"""The kernel of a lag window: on [0, 1], perhaps with a parameter in an exponent, or on t ≥ 0."""

from functools import cached_property
from typing import NoReturn

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derivations.algebra import piecewise as pw
from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.rational import Poly
from derivations.definitions.profile import Profile
from derivations.definitions.series import patches
from derivations.symbols import t
from derivations.text.printing import plain


class Kernel(Profile):
    """Zero beyond t = 1. Its moments need fewer sums than a weight's, so it may be longer."""

    max_exponentials = 48
    squared = False

    @property
    def bounded(self) -> bool:
        return True

    def stand_in(self) -> "Kernel":
        return _StandIn(self.expr) if self.summable and super().stand_in() != self else self

    def lags(self, m: int, n: int, exact: bool = False) -> NDArray:
        """Its values at the lags 0, 1, …, n − 1, as far as its support goes."""
        return self.grid(m, exact)[:n]


class _StandIn(Kernel):
    max_exponentials = 0


class UnboundedKernel(Kernel):
    """One smooth formula for all t ≥ 0, which falls at least as fast as 1/t."""

    bounded = summable = polynomial = False
    expandable = True

    @cached_property
    def _monomials(self) -> None:
        return None

    def _validate(self, name: str) -> None:
        label = f"the {name} {plain(self.expr)}"
        if self.has_breaks or self.expr.free_symbols - {t}:
            raise ValueError(
                f"{label} must be one smooth formula in t, with no pieces and no parameters, "
                "to have unbounded support"
            )
        points = np.concatenate([np.linspace(0, 16, 2**14 + 1), np.geomspace(16, 1e6, 2**12)])
        sizes = abs(self(points))
        if (where := self._pole(points, sizes)) is not None:
            raise ValueError(
                f"{label} is singular or not real near t = {where:.4g}; "
                "it must be finite, smooth and real for all t ≥ 0"
            )
        far = (sizes * points)[points > 1e5].max()
        if far > 2 * (sizes * points)[points < 1e3].max():
            raise ValueError(f"{label} must fall at least as fast as 1/t to have unbounded support")

    def _pole(self, points: NDArray, sizes: NDArray) -> float | None:
        """Where it is infinite, or where a divisor or what is under a root vanishes."""
        bad = ~(sizes < 1e6)
        inner = [x.base for x in self.expr.atoms(sp.Pow) if not (x.exp.is_Integer and x.exp > 0)]
        inner += [sp.cos(*x.args) for x in self.expr.atoms(sp.tan)]
        for base in (x for x in inner if x.has(t)):
            if base.is_polynomial(t):
                roots = np.roots([float(c) for c in base.as_poly(t).sqf_part().all_coeffs()])
                zeros = roots[(abs(roots.imag) < 1e-9) & (roots.real >= 0)].real
            else:
                signs = np.sign(Profile(base)(points[points < 100]))
                zeros = points[: len(signs) - 1][~(signs[:-1] * signs[1:] > 0)]
            for zero in zeros:
                if not any(abs(zero - x) < 2e-3 for x in patches(self.expr)):
                    return float(zero)
        return float(points[bad.argmax()]) if bad.any() else None

    def __call__(self, points: NDArray) -> NDArray[np.float64]:
        values = super().__call__(points)
        return np.where(np.isnan(values) & (points > 100), 0, values)  # ∞/∞, by overflow

    def on(self, calculus: pw.Calculus, variable: Poly) -> NoReturn:
        raise NoClosedForm(
            "a kernel of unbounded support has no formula for this; it has bias(order=...), "
            "variance_constant(), variance(b=...), and exact moments at given m and b"
        )

    def lags(self, m: int, n: int, exact: bool = False) -> NDArray:
        if exact:
            return np.array([self.value(sp.Rational(h, m)) for h in range(n)])
        return self(np.arange(n) / m)


def without_zero_powers(expr: sp.Expr) -> sp.Expr:
    """The expression with 0 for 0^q, since a symbolic exponent is taken to be positive."""
    return expr.replace(lambda x: x.is_Pow and x.base == 0, lambda _: sp.S.Zero)
