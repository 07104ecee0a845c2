"""What the derivation makes of a left side, and how much of it stays unknown."""

from collections.abc import Callable, Iterator
from functools import cached_property

import sympy as sp

from derivations.algebra.rational import rounded, tidy
from derivations.definitions.terms import digits
from derivations.estimators.estimator import Estimator
from derivations.moments.bias import by_powers
from derivations.processes.process import Process
from derivations.symbols import b, gamma_order, kappa, m, sigma2
from paper_checks.judge import large_b, routes
from paper_checks.judge.orders import Size, size
from paper_checks.judge.quantities import Expectation, Variance
from paper_checks.judge.slope import VarianceThroughSlope, at_larger_size, with_cumulant
from paper_checks.judge.statement import MEAN, VARIANCE
from paper_checks.judge.trials import Quantity, Trial


class Side:
    """A function of E[V] and Var[V], with the bias taken through 1/m^order.

    With no order it has every power of 1/m, and if `exact` the exponentially small terms too.
    The variance is its limit, and with `slope` its terms in 1/m as well.
    """

    def __init__(
        self,
        left: sp.Expr,
        estimator: Estimator,
        process: Process | None,
        order: int | None = None,
        *,
        exact: bool = False,
        slope: bool = False,
    ) -> None:
        self.estimator, self.process, self.order, self.exact = estimator, process, order, exact
        self.left, self.slope = left, slope
        self.mean = Expectation(estimator, process, order, remainder=exact)
        self.variance = VarianceThroughSlope(estimator) if slope else Variance(estimator)
        self.through_first_order_in_b = set()
        if large_b.mean_needs_large_b(estimator) and left.has(MEAN):
            self.mean = large_b.LeadingMean(estimator, process, order, remainder=exact)
            self.through_first_order_in_b.add(MEAN)
        if large_b.variance_needs_large_b(estimator) and left.has(VARIANCE):
            self.variance = large_b.LeadingVariance(estimator)
            self.through_first_order_in_b.add(VARIANCE)
        moments = {MEAN: self.mean, VARIANCE: self.variance}
        self.moments = {symbol: x for symbol, x in moments.items() if left.has(symbol)}

    def on_process(self, expr: sp.Expr) -> sp.Expr:
        return self.process.substitute(expr) if self.process else expr

    def _value(self, errors: dict) -> sp.Expr:
        values = {symbol: x.expr + errors.get(symbol, 0) for symbol, x in self.moments.items()}
        return self.on_process(self.left.xreplace(values))

    @cached_property
    def expr(self) -> sp.Expr:
        value = self._value({})
        if self.left in (MEAN, MEAN - sigma2, VARIANCE) or not value.is_rational_function(m):
            return value
        return by_powers(value)

    @cached_property
    def rough(self) -> bool:
        """Whether the bias is known only to o(1/m^order), and not to O(1/m^(order+1))."""
        smooth = all(term.definition.profile.expandable for term in self.estimator.terms)
        return not (smooth and (not self.process or routes.forgets_geometrically(self.process)))

    @cached_property
    def unknown(self) -> dict[sp.Symbol, Size]:
        """How large the effect of what is not derived may be, for each moment."""
        derived = 1 if self.slope else 0
        errors = {VARIANCE: 1 / (b * m ** (derived if self.rough else derived + 1))}
        if self.order is not None:
            errors[MEAN] = m ** -(self.order if self.rough else self.order + 1)
        return {
            symbol: size(self._value({symbol: sp.Dummy() * error}) - self._value({}), self.rough)
            for symbol, error in errors.items()
            if symbol in self.moments
        }

    @cached_property
    def unknown_in_b(self) -> list[Size]:
        """The same for moments that are taken through 1/b."""
        errors = ({symbol: sp.Dummy() / b} for symbol in self.through_first_order_in_b)
        return [size(self._value(error) - self._value({}), True) for error in errors]

    @cached_property
    def digits(self) -> int | None:
        """How many digits of its coefficients are known; None if they are exact."""
        summed = routes.decimal_digits(self.expr) if self.expr.has(sp.Float) else None
        return digits(self.estimator.terms) or summed

    def second_route(self) -> str:
        """Each moment's. The mean is shown as the bias if the left side is a multiple of that."""
        found = []
        if MEAN in self.moments:
            as_bias = self.left.xreplace({MEAN: sigma2, VARIANCE: sp.S.Zero}) == 0
            found.append(self.mean.route_in_words(as_bias))
        if VARIANCE in self.moments:
            found.append(self.variance.second_route())
        return "; ".join(found)

    def gap(self, printed: sp.Expr) -> sp.Expr:
        """printed − derived, without what is below the digits that are known."""
        printed = self.on_process(printed)
        if self.digits is None or self.exact:
            return printed - self.expr
        (top, bottom), (ours, under) = (
            tidy(_fractions(x)).as_numer_denom() for x in (printed, self.expr)
        )
        theirs, derived = (_coefficients(x) for x in (top * under, ours * bottom))
        least = 10 ** (1 - self.digits) * max(map(abs, derived.values()))
        gaps = {term: theirs[term] - derived[term] for term in {*theirs, *derived}}
        kept = sp.Add(*(sp.Rational(c) * term for term, c in gaps.items() if abs(c) > least))
        return kept / (bottom * under)


def _fractions(expr: sp.Expr) -> sp.Expr:
    return expr.xreplace({x: sp.Rational(x) for x in expr.atoms(sp.Float)})


def _coefficients(polynomial: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    return polynomial.evalf(40).expand().as_coefficients_dict()


class Compared(Quantity):
    """A side as far as it is compared: `kept` drops the terms that the remainders cover."""

    def __init__(
        self, side: Side, printed: sp.Expr, kept: Callable[[sp.Expr], sp.Expr], holds: bool
    ) -> None:
        self._side, self._kept, self._holds = side, kept, holds
        self.expr = kept(side.expr)
        self.condition = "; ".join(filter(None, (x.condition for x in side.moments.values())))
        symbols = side.left.free_symbols | printed.free_symbols
        self._needs_sizes = side.slope or any(x in (MEAN, m) or gamma_order(x) for x in symbols)

    def difference(self, printed: sp.Expr) -> sp.Expr:
        if self._holds:
            return sp.S.Zero
        gap = self._side.gap(printed)
        if self._side.exact:
            return gap
        kept = self._kept(gap)
        if kept in (0, gap):
            kept = by_powers(gap) if gap.is_rational_function(m) else tidy(gap)
        return rounded(kept, self._side.digits)

    def second_route(self) -> str:
        return self._side.second_route()

    def _variances(self) -> Iterator[tuple[Trial, dict]]:
        side = self._side
        cut_short = tidy(self.expr - side.expr) != 0
        variance = Variance(side.estimator, order=1 if cut_short else None)
        for trial in (side.variance if side.unknown_in_b else variance).trials():
            yield trial, {VARIANCE: trial}

    def _means(self) -> Iterator[tuple[Trial, dict]]:
        side = self._side
        # A left side with no mean takes only its points from there, and needs no derived bias.
        for trial in side.mean.trials() if MEAN in side.moments else side.mean.measurements():
            measured = {MEAN: trial} if MEAN in side.moments else {}
            if VARIANCE not in side.moments:
                yield trial, measured
                continue
            known = trial.values.items()
            case = next(x for x in routes.cases(side.estimator) if x.values.items() <= known)
            if isinstance(side.variance, VarianceThroughSlope):
                if not measured:
                    trial = at_larger_size(trial)
                cumulant = float(trial.of(kappa))
                yield trial, measured | {VARIANCE: side.variance.at(trial, case, cumulant)}
                if side.process is None:
                    skewed = side.variance.at(trial, case, 1)
                    yield with_cumulant(trial), measured | {VARIANCE: skewed}
                continue
            unit = routes.limiting_variance(case, trial.values[b])
            scale = float(trial.of(sigma2**2))
            unit = unit._replace(measured=scale * unit.measured, tolerance=scale * unit.tolerance)
            yield trial, measured | {VARIANCE: unit}

    def trials(self) -> Iterator[Trial]:
        left = self._side.left
        for trial, measured in self._means() if self._needs_sizes else self._variances():
            values = {symbol: sp.Float(x.measured) for symbol, x in measured.items()}
            value = trial.of(left.xreplace(values))
            slopes = {
                symbol: abs(trial.of(left.diff(symbol).xreplace(values))) for symbol in values
            }
            yield trial._replace(
                measured=value,
                route=" and ".join(x.route for x in measured.values()),
                tolerance=sum(slopes[symbol] * x.tolerance for symbol, x in measured.items()),
                remainder=value - sp.re(trial.of(self.expr)),
            )
