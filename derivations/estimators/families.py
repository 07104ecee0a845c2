"""The built-in families of estimators."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

import sympy as sp

from derivations import symbols
from derivations.algebra.rational import rounded
from derivations.definitions.batch_means import BatchMeans
from derivations.definitions.breakpoint import split_at_breakpoint, with_breakpoint
from derivations.definitions.defined import Defined
from derivations.definitions.definition import ABUTTING, Stride
from derivations.definitions.lag_window import LagWindowDefinition
from derivations.definitions.standardized import AreaDefinition, CvMDefinition
from derivations.definitions.terms import Term
from derivations.definitions.weight import Weight, as_given
from derivations.estimators.estimator import Estimator
from derivations.estimators.over_run import over_run
from derivations.text.formulas import formula
from derivations.text.printing import plain, typed
from derivations.text.statistic import read_statistic


def _read_stride(stride: Any) -> Stride:
    given = formula(stride, [symbols.m], name="stride")
    share = given / symbols.m if given.has(symbols.m) else given
    if given.is_Integer and given > 0:
        return Stride(Fraction(0), int(given))
    if share.is_Rational and share > 0 and (share < 1 or given.has(symbols.m)):
        return Stride(Fraction(share.p, share.q), 0)
    raise ValueError(
        "stride must be a whole number of observations or a share of m such as m/4, "
        f"got {plain(given)}"
    )


def define(
    statistic: str,
    stride: Any = None,
    *,
    over: str = "batch",
    where: Iterable[str] = (),
    notation: Mapping[str, str] | None = None,
) -> Estimator:
    r"""An estimator from its formula, which is taken as written.

    Parameters:
        statistic: The formula, in LaTeX or plain text.
        stride: How far apart batches start: m by default, a whole number of observations, or a
            multiple such as "m/2".
        over: With "batch", the estimator is the mean of a quadratic statistic of one batch. Y_k is
            the batch's k-th observation, `Ybar_k` the mean of its first k, and `Ybar` the mean of
            the run. With "run", the formula is the whole estimator, and places count from 1 to n.
        where: The definitions of the formula's helpers, in any order.
        notation: tavc's letters for the formula's, as in {"T": "n"}.

    Returns:
        An `Estimator`. A formula for the run that is a multiple of a built-in family prints as
        that.

    Examples:
        >>> import tavc
        >>> halves = tavc.define(r"m(\bar Y_m - \bar Y_{m/2})^2", stride="m/2")
        >>> halves.bias(order=1), halves.variance_constant()
        (-3*gamma_1/m, 3/2)
        >>> means = r"B_j = \frac1m \sum_{t=1}^m Y_{j+t}"
        >>> formula = r"\frac{m}{n-m+1} \sum_{j=0}^{n-m} (B_j - \bar Y)^2"
        >>> tavc.define(formula, over="run", where=[means])
        (b - 1)/b*obm
    """
    if over not in ("batch", "run"):
        raise ValueError(f'over must be "batch" or "run", got {over!r}')
    if over == "run" and stride is not None:
        raise ValueError('with over="run" the formula is the whole estimator; leave out stride')
    read = read_statistic(statistic, whole_run=over == "run", where=where, notation=notation)
    if over == "run":
        return over_run(read)
    definition = Defined.read(read, _read_stride("m" if stride is None else stride))
    # The algebra needs a bounded kernel, so any power of m beyond that becomes a coefficient.
    growth = symbols.m ** max(definition.growth or 0, 0)
    bounded = replace(definition, statistic=definition.statistic / growth)
    return Estimator([Term(growth, bounded)])


class NBM(Estimator):
    """Nonoverlapping batch means (Schmeiser 1982): m/(b − 1) · Σ_i (Ȳ_i − Ȳ)².

    Examples:
        >>> import tavc
        >>> tavc.NBM().bias()
        -gamma_1*(b + 1)/(b*m)
    """

    __slots__ = ()

    def __init__(self) -> None:
        super().__init__([Term(sp.S.One, BatchMeans(ABUTTING))])


class OBM(Estimator):
    """Overlapping batch means (Meketon and Schmeiser 1984): nm/(n − m) · mean of (Ȳ_i − Ȳ)².

    The scale makes every stride unbiased for independent data.

    Parameters:
        stride: How far apart batches start: a whole number of observations, or a share of the batch
            size such as "m/4" or 0.25.

    Examples:
        >>> import tavc
        >>> tavc.OBM().variance_constant(), tavc.OBM(stride="m/2").variance_constant()
        (4/3, 3/2)
    """

    __slots__ = ()

    def __init__(self, stride: Any = 1) -> None:
        spacing = _read_stride(stride)
        if spacing.share > 1:
            raise ValueError(
                f"stride must be a whole number of observations or a share of m such as m/4, got "
                f"{plain(spacing.length)}; for spaced batches, see define"
            )
        super().__init__([Term(sp.S.One, BatchMeans(spacing))])


class Area(Estimator):
    """The area estimator (Schruben 1983): the mean over batches of [(1/m)·Σ_k f(k/m)·σT(k/m)]².

    Parameters:
        weight: f, as a formula in t. It is normalised for you, and "any" or a SymPy f(t) stands for
            every weight.
        overlap: Whether a batch starts at every observation.
        folded: 1 replaces T(k/m) by T(⌊k/2⌋/m) − T(⌊m − k/2⌋/m), and 2 does so twice.

    Examples:
        >>> import tavc
        >>> tavc.Area("√12").bias(order=1)
        -3*gamma_1/m
    """

    __slots__ = ("weight",)

    def __init__(self, weight: Any = 1, overlap: bool = False, *, folded: int = False) -> None:
        self.weight = Weight(weight)
        definition = AreaDefinition.read(as_given(self.weight).expr, overlap, folded)
        super().__init__([Term(sp.S.One, definition)])


class CvM(Estimator):
    """The Cramér–von Mises estimator: the mean over batches of (1/m)·Σ_k g(k/m)·(σT(k/m))².

    The weight g is scaled so that ∫ g(t)·t(1 − t) dt = 1 (Goldsman, Kang and Seila 1999), and
    kept in `.weight`. "any" stands for every such weight.

    Parameters:
        weight: g, as a formula in t.
        overlap: Whether a batch starts at every observation.
        folded: How many times the standardized time series is folded, as in `Area`.

    Examples:
        >>> import tavc
        >>> tavc.CvM().weight, tavc.CvM().variance_constant()
        (6, 4/5)
    """

    __slots__ = ("weight",)

    def __init__(self, weight: Any = 1, overlap: bool = False, *, folded: int = False) -> None:
        definition = CvMDefinition.read(weight, overlap, folded)
        self.weight = rounded(definition.scale, definition.shape.digits) * definition.shape.expr
        super().__init__([Term(sp.S.One, definition)])


class LagWindow(Estimator):
    """Σ_h k(|h|/m)·R̂_h, with autocovariances about the sample mean and divisor n.

    Parameters:
        kernel: k: "bartlett", "parzen", "tukey-hanning", "flat-top", "quadratic-spectral", or a
            formula in t with k(0) = 1. "any" stands for every smooth kernel on [0, 1] with k(1) =
            0. A breakpoint may be a letter, as in "min(1, (1 - t)/(1 - c))".
        unbounded: If true, a formula holds beyond t = 1. Otherwise it counts as zero there.

    Examples:
        >>> import tavc
        >>> tavc.LagWindow("parzen").variance_constant()
        151/140
    """

    __slots__ = ("kernel",)

    def __init__(self, kernel: Any = "bartlett", *, unbounded: bool | None = None) -> None:
        if not unbounded and (broken := with_breakpoint(kernel)) is not None:
            self.kernel = broken
            super().__init__(split_at_breakpoint(broken), f"lagwindow({typed(broken)})")
            return
        definition = LagWindowDefinition.read(kernel, unbounded)
        self.kernel = definition.window.expr
        super().__init__([Term(sp.S.One, definition)])

    def subs(self, *substitution: Any) -> Estimator:
        """The estimator with values for its symbols, given as `symbol, value` or as a dict."""
        if self.ratios == (1,):
            return super().subs(*substitution)
        return LagWindow(self.kernel.subs(self._values(substitution)))  # which runs at every m
