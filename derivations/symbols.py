"""The symbols that results are written in. The letters are the papers'."""

from numbers import Integral
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter


class _VarianceParameter(sp.Symbol):
    """A symbol that is typed as sigma2 and typeset as σ²."""

    def _latex(self, printer: Any) -> str:
        return r"\sigma^{2}"


_usual_power = LatexPrinter._print_Pow


def _power(printer: LatexPrinter, power: sp.Pow) -> str:
    """Typeset (σ²)² as σ⁴, and any other power as SymPy does."""
    if isinstance(power.base, _VarianceParameter):
        return printer._print(sp.Symbol("sigma", positive=True) ** (2 * power.exp))
    return _usual_power(printer, power)


# SymPy lets a symbol typeset itself but not its powers, and a subclass of Pow would not equal the
# Pow that a user writes. So the rule goes in SymPy's own printer, which notebooks use.
LatexPrinter._print_Pow = _power


class _Moment(sp.Symbol):
    """A moment of the process, which is never equal to a user's parameter of the same name."""


m = sp.Symbol("m", positive=True)
b = sp.Symbol("b", positive=True)
n = sp.Symbol("n", positive=True)
r = sp.Symbol("r", positive=True)
t = sp.Symbol("t", real=True)
h = sp.Symbol("h", nonnegative=True)
phi = sp.Symbol("phi", real=True)
rho = sp.Symbol("rho", positive=True)
sigma2 = _VarianceParameter("sigma2", positive=True)
kappa = _Moment("kappa", real=True)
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
    return _Moment(f"R_{lag}", real=True)


def autocovariance_lag(symbol: sp.Symbol) -> int | None:
    """h if the symbol is R_h, and None if it is anything else."""
    head, _, lag = symbol.name.partition("_")
    return int(lag) if head == "R" and isinstance(symbol, _Moment) else None
