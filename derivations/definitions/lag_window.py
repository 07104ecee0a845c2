"""Weighted sums of sample autocovariances."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from derivations.algebra.piecewise import EPS, B, Calculus, Piecewise, X, Y
from derivations.algebra.rational import vanishes
from derivations.definitions.definition import Definition, Squares, numbers, typeset
from derivations.definitions.profile import Kernel, Profile
from derivations.symbols import b, t
from derivations.text.printing import latex, plain, typed, with_decimals

KERNELS = {
    "bartlett": "1 - t",
    "parzen": "Piecewise((1 - 6t^2 + 6t^3, t <= 1/2), (2(1 - t)^3, True))",
    "tukey-hanning": "(1 + cos(pi t))/2",
    "flat-top": "Piecewise((1, t <= 1/2), (2(1 - t), True))",
}


@dataclass(frozen=True)
class LagWindowDefinition(Definition):
    window: Profile
    name: str | None = field(compare=False)

    @classmethod
    def read(cls, kernel: Any) -> "LagWindowDefinition":
        name = kernel.lower().replace("_", "-").replace("–", "-") if isinstance(kernel, str) else ""
        window = Kernel.read(KERNELS.get(name, kernel), "kernel")
        origin = window.expr.subs(t, 0)
        if not vanishes(origin - 1):
            raise ValueError(
                f"the kernel {plain(window.expr)} is {plain(origin)} at 0; k(0) must be 1"
            )
        if not window.expandable:
            raise ValueError(
                f"the kernel {plain(window.expr)} is not smooth enough to approximate near 0; "
                "write it as a Piecewise of polynomials with rational breakpoints"
            )
        return cls(window, name if name in KERNELS else None)

    @property
    def spec(self) -> str:
        return self.name.replace("-", "_") if self.name else f"lagwindow({typed(self.window.expr)})"

    @property
    def latex(self) -> str:
        if self.name:
            return typeset(self.name, [])
        return typeset("lagwindow", [latex(with_decimals(self.window.expr))])

    @property
    def centred(self) -> bool:
        return True

    @property
    def stride(self) -> None:
        return None

    @property
    def scale(self) -> sp.Expr:
        return 1 / b

    @property
    def profile(self) -> Profile:
        return self.window

    def subs(self, values: dict) -> Definition:
        return self if self.name else self.read(self.window.expr.subs(values))

    def kernel(self, calculus: Calculus) -> Piecewise:
        above = self.window.on(calculus, Y - X) * calculus.ordered(EPS, X, Y, B)
        return above + (above * calculus.ordered(X + EPS, Y)).at(x=Y, y=X)

    def squares(self, n: int, m: int, step: int, exact: bool) -> list[Squares]:
        # Y_i times (Y_i + 2·Σ_h k(h/m)·Y_(i+h)) is a difference of two squares. The last m
        # observations have fewer than m successors, and so get rows of their own.
        ahead = 2 * self.window.grid(m, exact)
        ahead[0] = ahead[0] / 2
        first = numbers(np.eye(1, m + 1, dtype=int), exact)
        lag = np.arange(m) - np.arange(m)[:, None]
        last, own = ahead[abs(lag)] * (lag >= 0).astype(int), np.eye(m, dtype=int)
        quarter = numbers([sp.Rational(1, 4 * n), sp.Rational(-1, 4 * n)], exact)
        return [
            Squares(quarter, np.vstack([ahead + first, ahead - first]), range(n - m)),
            Squares(
                quarter.repeat(m), np.vstack([last + own, last - own]), range(n - m, n - m + 1)
            ),
        ]

    def routine(self, m: int, step: int) -> Callable:
        from numeric.routines.estimators import lag_window

        return lag_window(self.window.grid(m), self.window.polynomial_degree)
