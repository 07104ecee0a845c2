"""An algebraic step, with a numeric computation of the same value as its second route."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp

from derivations.processes.process import Process
from paper_checks.judge.derived import Derived
from paper_checks.judge.quantities import Value
from paper_checks.judge.trials import Point, Trial, described
from paper_checks.verdicts.phrases import equations, joined, phrase


class Measured(Value):
    """A derived expression, and a function that measures its value without the derivation.

    `at` lists points. Each gives an exact value to every symbol of the printed and the derived
    formula, apart from the σ² and γ_ℓ that a `process` supplies. `measure` is called with one
    point's values as floats, in the point's order, and `route` says in a few words what it does.
    The two must agree to the relative `tolerance`. Comparing a `power` removes a root.

    >>> from scipy.integrate import quad
    >>> from derivations.symbols import r
    >>> def integral(r): return quad(lambda t: t * t, 0, r)[0]
    >>> cube = Measured(r**3 / 3, "quadrature", integral, [{r: "1/2"}])
    >>> cube.witness(r**3 / 2)
    'at r = 1/2: printed 0.0625, derived 0.0416667, quadrature 0.0416667'
    """

    def __init__(
        self,
        expr: Any,
        route: str,
        measure: Callable[..., Any],
        at: Sequence[dict] = ({},),
        *,
        tolerance: float = 1e-7,
        power: int = 1,
        process: Process | None = None,
    ) -> None:
        super().__init__(expr, power)
        self._route, self._function, self._at = route, measure, at
        self._tolerance, self._process = tolerance, process

    def _derive(self) -> Derived:
        return self._measured([self._point(given) for given in self._at], self._measure)

    def _point(self, given: dict) -> Point:
        values = {symbol: sp.Rational(str(value)) for symbol, value in given.items()}
        process = phrase("on {}", described(self._process)) if self._process else ""
        where = joined(" ", process, phrase("at {}", equations(values)) if values else "")
        return Point(where or "as a number", values, self._process)

    def _measure(self, point: Point) -> Trial:
        measured = float(self._function(*map(float, point.values.values())))
        # A value of zero has no size of its own to be relative to.
        tolerance = self._tolerance * (1 if self._expr == 0 else abs(measured))
        return Trial(point, measured, self._route, tolerance)
