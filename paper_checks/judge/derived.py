"""The value that a printed formula is held against."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from derivations.conditions import Condition
from paper_checks.judge.orders import Remainder
from paper_checks.judge.trials import Check, Point, Trial, Unmeasurable, agreement
from paper_checks.verdicts.phrases import Glossed, joined
from paper_checks.verdicts.remarks import Witness

Measure = Callable[[Point], Trial]


class Route(NamedTuple):
    """A way to a value that does not use the derivation. Nothing is measured until it is asked."""

    checks: Callable[[], Iterable[Iterable[Check]]]
    """What must agree before there is a verdict, with a group for each thing that is checked."""
    points: Callable[[], Iterable[Point]]
    """Where to look for a witness, the best first."""
    measure: Measure


@dataclass(frozen=True)
class Derived:
    """An expression, what it assumes, how much of the true value it leaves out, and its route."""

    expr: sp.Expr
    conditions: tuple[Condition, ...] = ()
    route: Route | None = None
    beyond_in_m: Remainder | None = None
    """The terms that are not derived, as m grows."""
    beyond_in_b: Remainder | None = None
    """The same as b grows, if the value has no formula in b."""

    @property
    def condition(self) -> str:
        return joined("; ", *self.conditions)

    def second_route(self) -> str:
        """Where and how the route agrees with the derivation; empty if there is none.

        Raises `InternalError` if the two disagree, and `Unmeasurable` if it cannot tell.
        """
        return joined("; ", *map(agreement, self.route.checks())) if self.route else ""

    def witness(self, printed: sp.Expr, difference: sp.Expr) -> Witness | None:
        """A point that refutes the printed formula. It counts once `second_route` has agreed."""
        if self.route is None:
            return None
        try:
            trials = map(self.route.measure, self.route.points())
            return next(filter(None, (self._refutes(x, printed, difference) for x in trials)), None)
        except Unmeasurable:
            return None

    def _refutes(self, trial: Trial, printed: sp.Expr, difference: sp.Expr) -> Witness | None:
        point = trial.point
        ours, theirs = point.of(self.expr), point.of(printed)
        if not (ours.is_number and theirs.is_number and theirs.is_finite):
            return None
        gap = min(abs(point.of(difference)), abs(theirs - ours))
        if not abs(ours + trial.remainder - trial.measured) <= trial.tolerance < gap / 10:
            return None
        digits = min(15, max(6, 3 - int(sp.log(gap / (abs(ours) + gap), 10))))
        said, derived, measured = (float(sp.re(x)) for x in (theirs, ours, trial.measured))
        beyond = float(trial.remainder) if abs(trial.remainder) > trial.tolerance else 0.0
        return Witness(point.where, said, derived, trial.route, measured, digits, beyond)


def measure_of(function: sp.Expr, parts: Mapping[sp.Symbol, Route], compared: sp.Expr) -> Measure:
    """Measures a function of some values, each by its own route, and carries their errors along.

    `compared` is the function's derived value, as far as it is compared. The parts' checks vouch
    for those terms, so what a measurement has besides is from higher orders.
    """

    def measure(point: Point) -> Trial:
        trials = {symbol: route.measure(point) for symbol, route in parts.items()}
        values = {symbol: sp.Float(x.measured) for symbol, x in trials.items()}
        value = point.of(function.xreplace(values))
        error = sum(
            abs(point.of(function.diff(symbol).xreplace(values))) * x.tolerance
            for symbol, x in trials.items()
        )
        names = [x.route for x in trials.values()]
        route = " and ".join(dict.fromkeys(names))
        route = (
            Glossed(route, names[-1].gloss) if names and isinstance(names[-1], Glossed) else route
        )
        return Trial(point, value, route, error, value - sp.re(point.of(compared)))

    return measure
