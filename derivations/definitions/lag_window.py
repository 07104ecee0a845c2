"""Weighted sums of sample autocovariances."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from derivations.algebra.piecewise import EPS, B, Calculus, Piecewise, X, Y
from derivations.algebra.rational import vanishes
from derivations.definitions.definition import Definition, Squares, numbers, typeset
from derivations.definitions.kernel import Kernel, UnboundedKernel, without_zero_powers
from derivations.definitions.unspecified import AnyKernel
from derivations.symbols import b, t
from derivations.text.formulas import formula
from derivations.text.printing import latex, plain, with_decimals

KERNELS = {
    "bartlett": "1 - t",
    "parzen": "Piecewise((1 - 6t^2 + 6t^3, t <= 1/2), (2(1 - t)^3, True))",
    "tukey-hanning": "(1 + cos(pi t))/2",
    "flat-top": "Piecewise((1, t <= 1/2), (2(1 - t), True))",
    "quadratic-spectral": "25(sin(6 pi t/5)/(6 pi t/5) - cos(6 pi t/5))/(12 pi^2 t^2)",
}
_UNBOUNDED = ("quadratic-spectral",)
MAX_ROWS = 4096


def kernel_name(kernel: Any) -> str:
    """Its key in KERNELS, or "" if it is a formula."""
    name = kernel.lower() if isinstance(kernel, str) else ""
    name = name.replace("_", "-").replace("–", "-").replace(" ", "-")
    return name if name in KERNELS else ""


@dataclass(frozen=True)
class LagWindowDefinition(Definition):
    window: Kernel
    name: str | None = field(compare=False)

    @classmethod
    def read(cls, kernel: Any, unbounded: bool | None = None) -> "LagWindowDefinition":
        if not isinstance(unbounded, bool | np.bool_ | None):
            raise TypeError(f"unbounded must be True or False, got {unbounded!r}")
        if any_kernel := AnyKernel.of(kernel):
            if unbounded:
                raise ValueError("an unspecified kernel is zero beyond t = 1; leave out unbounded")
            return cls(any_kernel, None)
        if name := kernel_name(kernel):
            kernel, by_name = KERNELS[name], name in _UNBOUNDED
            if unbounded and not by_name:
                raise ValueError(f"the {name} kernel is zero beyond t = 1; leave out unbounded")
            name, unbounded = (name, by_name) if unbounded in (None, by_name) else ("", False)
        if unbounded:  # |t| is t, since the lag is not negative
            kernel = formula(kernel, [t], name="kernel", free=True).xreplace({abs(t): t})
        window = (UnboundedKernel if unbounded else Kernel).read(kernel, "kernel")
        if not vanishes((origin := without_zero_powers(window.value(sp.S.Zero))) - 1):
            raise ValueError(
                f"the kernel {plain(window.expr)} is {plain(origin)} at 0; k(0) must be 1"
            )
        rough = window.summable and not window.expandable
        if rough and (window.has_breaks or not window.expr.diff(t).subs(t, 0).is_finite):
            raise ValueError(
                f"the kernel {plain(window.expr)} is not smooth enough to approximate: "
                "it needs a finite slope at 0, and any pieces must be polynomials with "
                "rational breakpoints"
            )
        return cls(window, name if name in KERNELS else None)

    @property
    def spec(self) -> str:
        if self.name:
            return self.name.replace("-", "_")
        option = "" if self.window.bounded else ", unbounded=True"
        return f"lagwindow({self.window.spec}{option})"

    @property
    def latex(self) -> str:
        if self.name:
            return typeset(self.name, [])
        options = [] if self.window.bounded else [r"\text{unbounded}"]
        return typeset("lagwindow", [latex(with_decimals(self.window.expr)), *options])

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
    def profile(self) -> Kernel:
        return self.window

    def subs(self, values: dict) -> Definition:
        if not self.window.unknowns & set(values):
            return self
        return self.read(self.window.expr.subs(values))

    def kernel(self, calculus: Calculus) -> Piecewise:
        above = self.window.on(calculus, Y - X) * calculus.ordered(EPS, X, Y, B)
        return above + (above * calculus.ordered(X + EPS, Y)).at(x=Y, y=X)

    def squares(self, n: int, m: int, step: int, exact: bool) -> list[Squares]:
        # Y_i times (Y_i + 2·Σ_h k(h/m)·Y_(i+h)) is a difference of two squares. The last
        # observations have fewer successors than the kernel reaches, and so get rows of their own.
        if not self.window.bounded and n > MAX_ROWS:
            raise ValueError(f"n = {n} is past the limit of {MAX_ROWS} for {self.spec} here")
        ahead = 2 * self.window.lags(m, n + 1, exact)
        ahead[0], reach = ahead[0] / 2, len(ahead) - 1
        first = numbers(np.eye(1, reach + 1, dtype=int), exact)
        lag = np.arange(reach) - np.arange(reach)[:, None]
        last, own = ahead[abs(lag)] * (lag >= 0).astype(int), np.eye(reach, dtype=int)
        quarter = numbers([sp.Rational(1, 4 * n), sp.Rational(-1, 4 * n)], exact)
        end = range(n - reach, n - reach + 1)
        parts = [
            Squares(quarter, np.vstack([ahead + first, ahead - first]), range(n - reach)),
            Squares(quarter.repeat(reach), np.vstack([last + own, last - own]), end),
        ]
        return [part for part in parts if part.starts]

    def routine(self, m: int, step: int) -> Callable:
        from numeric.routines.estimators import all_lags, lag_window

        if not self.window.bounded:
            return all_lags(lambda n: self.window.lags(m, n))
        return lag_window(self.window.grid(m), self.window.polynomial_degree)


def is_lag_window(definition: Definition) -> bool:
    """Whether its kernel is k(|x − y|) on the whole run."""
    return isinstance(definition.profile, Kernel)


def is_unbounded(definition: Definition) -> bool:
    return isinstance(definition.profile, UnboundedKernel)
