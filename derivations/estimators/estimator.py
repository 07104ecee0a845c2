"""An estimator of σ²: a linear combination of definitions, and all that follows from it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from numbers import Real
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derivations import symbols
from derivations.algebra.rational import rounded, tidy
from derivations.analysis import optimum
from derivations.analysis.at_size import exact_mean
from derivations.analysis.coverage import Rule, coverage
from derivations.analysis.distribution import Distribution, distribution
from derivations.analysis.simulated import simulated_optimum
from derivations.conditions import Condition
from derivations.definitions import terms as layout
from derivations.definitions.immutable import Immutable
from derivations.definitions.terms import (
    Term,
    Terms,
    place,
    read_count,
    read_ratio,
    run_sizes,
    size_and_count,
    whole,
)
from derivations.definitions.unspecified import read_case, with_cases
from derivations.direct import dense, finite
from derivations.estimators.writing import latex_text, spec_text
from derivations.moments import bias, expectation, limit
from derivations.moments.derived import Bias, Covariance
from derivations.processes.process import Process, check_process
from derivations.steps import proof
from derivations.steps.document import Steps
from derivations.steps.mean import System
from derivations.steps.window import lag_window
from derivations.text.formulas import formula
from numeric.display import printable
from numeric.progress import shown
from numeric.series import as_reals, finite_result
from numeric.specs import resolved

MAX_TERMS = 64


@printable
class Estimator(Immutable):
    """An estimator of σ². It is immutable and holds no data.

    Make one with a family such as `OBM`, with `define` or with `parse`. Estimators add, subtract
    and scale, and `repr` gives a spec that `tavc derive` reads back. m is the batch size, n the run
    length, and b = n/m. Called as `V(y, m)`, an estimator gives its value on a series, or on each
    column of a table.

    Examples:
        >>> import tavc
        >>> V = 2 * tavc.OBM() - tavc.OBM().at(0.5)
        >>> V.variance_constant()
        8/3
        >>> float(tavc.NBM()([1, 2, 3, 4], m=2))
        4.0
    """

    __slots__ = ("__weakref__", "_spec", "_system", "terms")
    __array_ufunc__ = None  # so that a NumPy number times an estimator is an estimator
    _op_priority = 20.0  # and likewise a SymPy expression

    def __init__(
        self, terms: Iterable[Term], spec: str | None = None, system: System | None = None
    ) -> None:
        merged: dict[tuple, sp.Expr] = {}
        for coefficient, *rest in terms:
            merged[tuple(rest)] = merged.get(tuple(rest), 0) + coefficient
        tidied = (Term(tidy(coefficient), *rest) for rest, coefficient in merged.items())
        self.terms: Terms = tuple(term for term in tidied if term.coefficient != 0)
        self._spec, self._system = spec, system
        if not self.terms:
            raise ValueError("the terms cancel, so this estimator is zero on all data")
        if len(self.terms) > MAX_TERMS:
            raise ValueError(f"an estimator can have {MAX_TERMS} terms, got {len(self.terms)}")

    @property
    def coefficients(self) -> tuple[sp.Expr, ...]:
        """The coefficient of each term."""
        return tuple(term.coefficient for term in self.terms)

    @property
    def ratios(self) -> tuple[sp.Expr, ...]:
        """Each term's batch size as a share of m."""
        return tuple(term.size for term in self.terms)

    def at(self, r: Any, pieces: str = "all") -> Estimator:
        """The same estimator at batch size r·m.

        Parameters:
            r: The ratio of the sizes, a number or a symbol.
            pieces: "all", or "first" to see only the start of each batch of size m.

        Returns:
            An `Estimator`.

        Examples:
            >>> import tavc
            >>> tavc.OBM().at(0.5).bias(order=1)
            -gamma_1*(4*b**2 + 1)/(b*m*(2*b - 1))
        """
        ratio = read_ratio(r, allow_one=True)
        if pieces not in ("all", "first"):
            raise ValueError(f'pieces must be "all" or "first", got {pieces!r}')
        if pieces == "first" and not all(term.definition.within_batch for term in self.terms):
            raise ValueError(
                f'pieces="first" needs an estimator that is computed within each batch, such as '
                f"area or cvm, and {self} is centred on the whole run or uses its length"
            )
        sizes = {symbols.m: ratio * symbols.m, symbols.b: symbols.b / ratio}
        shrink = ratio if pieces == "all" else 1
        return Estimator(
            Term(c.xreplace(sizes), definition, size * ratio, outer_size * shrink)
            for c, definition, size, outer_size in self.terms
        )

    def subs(self, *substitution: Any) -> Estimator:
        """Give values to the estimator's symbols.

        Parameters:
            *substitution: `symbol, value`, or a dict.

        Returns:
            An `Estimator`.

        Examples:
            >>> import tavc
            >>> tavc.OBM().at("r").subs(tavc.symbols.r, 0.5)
            obm.at(1/2)
        """
        values = self._values(substitution)
        functions = layout.unspecified_in(self.terms)
        return Estimator(
            Term(
                with_cases(c, functions, values).subs(values),
                definition.subs(values),
                size.subs(values),
                outer_size.subs(values),
            )
            for c, definition, size, outer_size in self.terms
        )

    def _values(self, substitution: tuple) -> dict[sp.Symbol, sp.Expr]:
        given = dict([substitution]) if len(substitution) == 2 else dict(*substitution)
        free = {symbol.name: symbol for symbol in layout.free_symbols(self.terms)}
        ratios = set().union(*(term.size.free_symbols for term in self.terms))
        values = {}
        for key, value in given.items():
            if (symbol := free.get(getattr(key, "name", str(key)))) is None:
                raise ValueError(f"{self} has no free symbol {key}")
            read = read_ratio if symbol in ratios else (lambda x: formula(x, [], free=True))
            values[symbol] = (read if isinstance(symbol, sp.Symbol) else read_case)(value)
        return values

    def bias(self, order: int | None = None) -> sp.Expr:
        """The bias E[V] − σ², for any process.

        Parameters:
            order: Keep the terms through 1/m^order. None keeps all but an exponentially small
                remainder.

        Returns:
            A SymPy expression in m, b and the γ_ℓ.

        Examples:
            >>> import tavc
            >>> tavc.NBM().bias()
            -gamma_1*(b + 1)/(b*m)
        """
        return Bias(self.terms, _checked_order(order)).expr

    def window(self) -> sp.Expr:
        """The lag window w, with E[V] = Σ w(|h|)·R_h over all h.

        It holds where the formulas for the bias and the variance do.

        Returns:
            w(h) for h ≥ 0, as a SymPy expression in `symbols.h`, m and b.

        Examples:
            >>> import tavc
            >>> tavc.NBM().window().subs({tavc.symbols.h: 0, tavc.symbols.m: 4, tavc.symbols.b: 5})
            1
        """
        return lag_window(self.terms)

    def steps(self, order: int | None = None) -> Steps:
        """A theorem on the bias, the variance and the best m, with the steps of its proof.

        Parameters:
            order: The bias goes through 1/m^order. With None it is whole if that is short, and
                otherwise stops at its leading term.

        Returns:
            `Steps`, which prints as text and typesets in a notebook.

        Examples:
            >>> import tavc
            >>> "Theorem" in tavc.NBM().steps().text()
            True
        """
        return proof.steps(repr(self), self.terms, self._system, _checked_order(order))

    def bias_conditions(self) -> list[Condition]:
        """What `bias` assumes.

        Returns:
            A list of conditions, each a sentence.

        Examples:
            >>> import tavc
            >>> tavc.NBM().bias_conditions()
            ['the autocovariance R_h falls as δ^h for some δ < 1']
        """
        return Bias(self.terms).conditions

    def variance(
        self,
        process: Process | str | None = None,
        *,
        m: Any = None,
        b: Any = None,
        n: Any = None,
        order: int = 0,
    ) -> sp.Expr:
        """The limit of the variance as m → ∞; or, with a process and sizes, its exact value.

        Parameters:
            process: A process or its spec. Without one, the result is the limit.
            m: The batch size.
            b: The number of batches. Alone, it gives the limit at that b, which may be any real
                number at which the estimator exists.
            n: The run length, which may stand in for b.
            order: 1 adds the terms in 1/m to the limit, with γ₁ and the fourth cumulant κ.

        Returns:
            A SymPy expression or number.

        Examples:
            >>> import tavc
            >>> tavc.NBM().variance()
            2*sigma2**2/(b - 1)
            >>> tavc.NBM().variance("iid", m=4, b=5)
            1/2
        """
        return self.covariance(self, process, m=m, b=b, n=n, order=order)

    def covariance(
        self,
        other: Estimator | str,
        process: Process | str | None = None,
        *,
        m: Any = None,
        b: Any = None,
        n: Any = None,
        order: int = 0,
    ) -> sp.Expr:
        """As `variance`, for two estimators on the same data and at the same m.

        Parameters:
            other: The second estimator, or its spec.
            process, m, b, n, order: As for `variance`.

        Returns:
            A SymPy expression or number.

        Examples:
            >>> import tavc
            >>> tavc.NBM().covariance("area(1)")
            0
        """
        first, second = self.terms, check_estimator(other).terms
        if isinstance(order, bool) or order not in (0, 1):
            raise ValueError(f"order must be 0, or 1 for the terms in 1/m, got {order!r}")
        if process is None:
            if (m, n) != (None, None):
                raise ValueError("m and n go with a process; the limit as m → ∞ takes b alone")
            return Covariance(first, second, order, None if b is None else read_count(b)).expr
        if order:
            raise ValueError(
                "order is for the formula and a process for the exact value; for the formula on "
                "a process, use process.substitute(estimator.variance(order=1))"
            )
        sizes = run_sizes(m, b, n)
        return finite.covariance(
            place(first, *sizes), place(second, *sizes), check_process(process)
        )

    def variance_conditions(self, order: int = 0) -> list[Condition]:
        """What the formula from `variance` assumes about the sizes.

        Parameters:
            order: As for `variance`.

        Returns:
            A list of conditions, each a sentence.

        Examples:
            >>> import tavc
            >>> tavc.NBM().variance_conditions()
            ['b is whole', 'b ≥ 2']
        """
        return Covariance(self.terms, self.terms, order).conditions

    def variance_constant(self) -> sp.Expr:
        """The limit of b·Var/σ⁴ as m and then b → ∞.

        Returns:
            A SymPy number, or an expression in the estimator's symbols.

        Examples:
            >>> import tavc
            >>> tavc.OBM().variance_constant()
            4/3
        """
        constant = limit.covariance_constant(self.terms, self.terms)
        return rounded(constant, layout.digits(self.terms))

    def expectation(
        self, process: Process | str, m: Any = symbols.m, b: Any = None, *, n: Any = None
    ) -> sp.Expr:
        """E[V] on a process, exactly.

        Parameters:
            process: A process or its spec.
            m: The batch size, a number or a symbol.
            b: The number of batches, a number or a symbol.
            n: The run length, which may stand in for b.

        Returns:
            A SymPy expression or number. A value that is irrational, or a fraction of over 4000
            digits, comes as a decimal.

        Examples:
            >>> import tavc
            >>> tavc.NBM().expectation("ar1(1/2)", m=2, b=2)
            15/16
        """
        process = check_process(process)
        size, count = size_and_count(m, symbols.b if b is None and n is None else b, n)
        if size.is_number and count.is_number and not layout.free_symbols(self.terms):
            return exact_mean(self.terms, process, *run_sizes(size, count, None))
        return expectation.closed_form(self.terms, process, size, count)

    def distribution(
        self, process: Process | str | None = None, *, m: Any = None, b: Any = None, n: Any = None
    ) -> Distribution:
        """The law of V/σ² as m → ∞ at a given b; or, for a Gaussian process, the exact law of V.

        Parameters:
            process: A Gaussian process or its spec. Without one, the result is the limit.
            m: The batch size.
            b: The number of batches.
            n: The run length, which may stand in for b.

        Returns:
            A `Distribution`.

        Examples:
            >>> import tavc
            >>> round(tavc.NBM().distribution(b=10).degrees_of_freedom, 6)
            9.0
        """
        return distribution(self.terms, process, m, b, n)

    def coverage(
        self,
        process: Process | str | None = None,
        *,
        m: Any = None,
        b: Any = None,
        n: Any = None,
        confidence: float = 0.95,
        critical: str | float = "limit",
    ) -> float:
        """How often Ȳ ± c·√(V/n) covers the mean: on a Gaussian process, or as m → ∞ at b alone.

        Parameters:
            process: A Gaussian process or its spec. Without one, the result is the limit.
            m: The batch size.
            b: The number of batches.
            n: The run length, which may stand in for b.
            confidence: The level of the interval.
            critical: c: "limit" for the critical value of this estimator's limiting law at this b
                and `confidence`, "normal" for the normal quantile, or a number.

        Returns:
            The probability.

        Examples:
            >>> import tavc
            >>> round(tavc.NBM().coverage(b=10, critical="normal"), 3)
            0.918
        """
        checked = None if process is None else check_process(process)
        return coverage(self.terms, checked, m, b, n, Rule.read(confidence, critical))

    def optimum(
        self,
        process: Process | str | None = None,
        n: Any = symbols.n,
        *,
        over: str = "leading",
        rng: Any = 0,
        replications: int | None = None,
        progress: bool | None = None,
    ) -> optimum.Optimum:
        """The batch size of least mean squared error.

        Parameters:
            process: A process or its spec. Without one, the result is in σ² and the γ_ℓ.
            n: The run length, a number or a symbol.
            over: "leading" for the formulas from the leading terms of bias and variance, "real" to
                minimise exact bias² plus limiting variance over real m (and r, if it is a symbol),
                or "usable" to minimise the exact MSE over the sizes that can be run on n
                observations. If no power of 1/m survives b → ∞, "leading" needs a process and acts
                as "real". "simulated" serves any process that can be sampled, and tries each size
                on the same runs.
            rng: The seed or NumPy generator of those runs.
            replications: How many runs to simulate.
            progress: Whether to show progress. By default it shows in a terminal or a notebook.

        Returns:
            An `Optimum`, or if simulated a `SimulatedOptimum`, with standard errors. With a process
            and n, `.notes` says if the exact bias at m* is far from the leading term, or if the
            variance lacks a term in κ that is not small.

        Examples:
            >>> import tavc
            >>> round(float(tavc.OBM().optimum("ar1(0.9)", n=10_000).m))
            110
        """
        length = formula(n, [symbols.n], name="n", free=True)
        simulated = over == "simulated"
        checked = None if process is None else check_process(process, derivable=not simulated)
        if simulated:
            routine = partial(_routine, self.terms)
            with shown(progress):
                return simulated_optimum(self.terms, routine, checked, length, replications, rng)
        if replications is not None:
            raise ValueError(f'replications goes with over="simulated", got over={over!r}')
        return optimum.optimum(self.terms, checked, length, over)

    def matrix(self, n: int, m: int, *, exact: bool = False) -> NDArray:
        """The estimator as a quadratic form.

        Parameters:
            n: The run length.
            m: The batch size.
            exact: Whether to give SymPy numbers in place of floats.

        Returns:
            The dense n × n array Q with V = yᵀQy.

        Examples:
            >>> import tavc
            >>> tavc.NBM().matrix(2, 1).tolist()
            [[0.5, -0.5], [-0.5, 0.5]]
        """
        n = whole(n, "n")
        return dense.matrix(place(self.terms, n, whole(m, "m")), n, exact)

    def __call__(self, y: Any, m: int) -> Any:
        """The estimate on a series, or on each column of a table."""
        data = as_reals(y)
        run = _routine(self.terms, len(data), whole(m, "m"))
        with np.errstate(invalid="ignore", over="ignore"):
            found = run(data) if data.ndim == 1 else np.array([run(column) for column in data.T])
        return finite_result(found, data)

    def __add__(self, other: Estimator) -> Estimator:
        return (
            Estimator(self.terms + other.terms) if isinstance(other, Estimator) else NotImplemented
        )

    def __radd__(self, other: Any) -> Estimator:
        return self if other == 0 else NotImplemented  # for sum()

    def __sub__(self, other: Estimator) -> Estimator:
        return self + -other if isinstance(other, Estimator) else NotImplemented

    def __neg__(self) -> Estimator:
        return self * -1

    def __mul__(self, factor: Any) -> Estimator:
        if not isinstance(factor, Real | sp.Expr):
            return NotImplemented
        scale = _coefficient(factor)
        return Estimator(t._replace(coefficient=scale * t.coefficient) for t in self.terms)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Estimator:
        if (scale := _coefficient(divisor)) == 0:
            raise ValueError("an estimator cannot be divided by zero")
        return self * (1 / scale)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Estimator) and set(self.terms) == set(other.terms)

    def __hash__(self) -> int:
        return hash(frozenset(self.terms))

    def __repr__(self) -> str:
        return self._spec or spec_text(self.terms)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {latex_text(self.terms)}$"


def check_estimator(estimator: Any) -> Estimator:
    """The estimator that was given, itself or as a spec."""
    if not isinstance(estimator := resolved(estimator, "estimator"), Estimator):
        raise TypeError(f'expected an estimator such as tavc.OBM() or "obm", got {estimator!r}')
    return estimator


def _checked_order(order: int | None) -> int | None:
    if order is not None and not (isinstance(order, int) and 0 <= order <= bias.MAX_ORDER):
        raise ValueError(f"order must be None or 0, 1, … up to {bias.MAX_ORDER}, got {order!r}")
    return order


def _coefficient(value: Any) -> sp.Expr:
    scale = formula(
        value, [symbols.m, symbols.b, symbols.n, symbols.r], name="coefficient", free=True
    )
    return scale.xreplace({symbols.n: symbols.m * symbols.b})


@lru_cache(maxsize=16)
def _routine(terms: Terms, n: int, m: int) -> Callable[[NDArray], float]:
    """The estimate, which is NaN unless all n observations are finite, used or not."""
    placed = place(terms, n, m)
    parts = [(float(t.coefficient), t.n, t.definition.routine(t.m, t.step)) for t in placed]
    read = max((t.n for t in placed if t.step <= t.m), default=0)

    def run(y: NDArray) -> float:
        value = sum(coefficient * routine(y[:length]) for coefficient, length, routine in parts)
        return float(value) if np.isfinite(y[read:]).all() else np.nan

    return run
