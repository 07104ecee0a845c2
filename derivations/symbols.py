"""The symbols that results are written in. The letters are the papers'."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import sympy as sp


class _VarianceParameter(sp.Symbol):
    """A symbol that is typed as sigma2 and typeset as σ²."""

    def _latex(self, printer: Any) -> str:
        return r"\sigma^{2}"


m = sp.Symbol("m", positive=True)
b = sp.Symbol("b", positive=True)
n = sp.Symbol("n", positive=True)
r = sp.Symbol("r", positive=True)
t = sp.Symbol("t", real=True)
h = sp.Symbol("h", nonnegative=True)
phi = sp.Symbol("phi", real=True)
rho = sp.Symbol("rho", positive=True)
sigma2 = _VarianceParameter("sigma2", positive=True)
kappa = sp.Symbol("kappa", real=True)
"""The sum of all fourth cumulants, Σ cum(Y₀, Y_h, Y_k, Y_l); 0 for a Gaussian process."""


def gamma(order: int) -> sp.Symbol:
    """The symbol for γ_ℓ = 2·Σ_{h≥1} h^ℓ R_h.

    >>> gamma(1)
    gamma_1
    """
    if not isinstance(order, Integral) or order < 0:
        raise ValueError(f"gamma takes a whole number such as 1 or 2, got {order!r}")
    return sp.Symbol(f"gamma_{order}", real=True)


def gamma_order(symbol: sp.Symbol) -> int | None:
    """ℓ if the symbol is γ_ℓ, and None if it is anything else."""
    head, _, order = symbol.name.partition("_")
    return int(order) if head == "gamma" and order.isdecimal() else None


def autocovariance(lag: int) -> sp.Symbol:
    """The symbol for R_h, which the bias of a statistic that singles out a lag has."""
    return sp.Symbol(f"R_{lag}", real=True)


def autocovariance_lag(symbol: sp.Symbol) -> int | None:
    """h if the symbol is R_h, and None if it is anything else."""
    head, _, lag = symbol.name.partition("_")
    return int(lag) if head == "R" and lag.isdecimal() else None


def check_parameters(parameters: Iterable[sp.Symbol]) -> None:
    """Refuse a free parameter that would be taken for σ², κ, a γ_ℓ or an R_h in a result."""
    for x in sorted(parameters, key=str):
        indexed = gamma_order(x) is not None or autocovariance_lag(x) is not None
        if indexed or x.name in (sigma2.name, kappa.name):
            raise ValueError(
                f"a parameter cannot be named {x.name}, which stands for a moment of the process "
                "in results; choose another letter, such as a"
            )
