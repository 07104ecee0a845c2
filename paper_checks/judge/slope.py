"""The variance through 1/m, with its second route."""

from collections.abc import Iterator
from functools import cached_property

import sympy as sp

from derivations.algebra.rational import expansion
from derivations.definitions.terms import place
from derivations.direct import finite, measured
from derivations.estimators.estimator import Estimator
from derivations.symbols import b, gamma, kappa, m, n, phi, sigma2
from paper_checks.judge import routes
from paper_checks.judge.trials import Check, Quantity, Trial, agreement

_AMPLE_SIZE = 360


class VarianceThroughSlope(Quantity):
    """The limit and the terms in 1/m. Each is measured apart from the others."""

    def __init__(self, estimator: Estimator) -> None:
        self.estimator = estimator

    @cached_property
    def expr(self) -> sp.Expr:
        return self.estimator.variance(order=1)

    @property
    def condition(self) -> str:  # type: ignore[override]
        return "; ".join(self.estimator.variance_conditions(order=1))

    def second_route(self) -> str:
        return agreement(self._checks())

    def _checks(self) -> Iterator[Check]:
        orders, process = expansion(self.expr, m, 1), measured.SHORT_MEMORY
        limit, slope = (orders.get(k, sp.S.Zero) for k in (0, 1))
        for case in routes.cases(self.estimator):
            for count in case.counts[:2]:
                point, both = case.values | {b: count}, (case.terms, case.terms, count)
                at, unit = routes.where(point), float(limit.subs(point).subs(sigma2, 1))
                with routes.measuring():
                    traces = measured.covariance_slope(*both, unit)
                    diagonals = measured.cumulant_slope(*both)
                for derived, found, what, route in (
                    (
                        slope.subs(kappa, 0),
                        traces,
                        f"1/m on {process!r}",
                        "2·tr(QΣQΣ) extrapolated in m",
                    ),
                    (slope.diff(kappa), diagonals, "κ/m", "ΣQᵢᵢ² extrapolated in m"),
                ):
                    text = f"for the variance's coefficient of {what} at {at}"
                    yield derived, Trial(text, point, found.value, route, found.error, process)
                    routes.require_precision(found, max(1, abs(found.value)), what)
        yield from routes.variance_checks(self.estimator, limit)

    def at(self, trial: Trial, case: routes.Case, cumulant: float) -> Trial:
        """The variance at the sizes of a trial, with the leading term of its fourth cumulants."""
        assert trial.process is not None
        length, size = int(trial.values[n]), int(trial.values[m])
        with routes.measuring():
            placed = place(case.terms, length, size)
            value, route = finite.gaussian_covariance(placed, placed, trial.process), "2·tr(QΣQΣ)"
        if cumulant:
            value += cumulant * float((finite.diagonal(placed, length) ** 2).sum())
            route += " + κ·ΣQᵢᵢ²"
        return trial._replace(measured=value, route=route, tolerance=1e-10 * abs(value))


def at_larger_size(trial: Trial) -> Trial:
    """The trial at an m where the terms in 1/m² are small beside those in 1/m."""
    size, count = trial.values[m] * max(_AMPLE_SIZE // trial.values[m], 1), trial.values[b]
    values = trial.values | {m: size, n: size * count}
    named = {x: value for x, value in values.items() if x not in (n, phi)}
    return trial._replace(where=f"on {trial.process!r} at {routes.where(named)}", values=values)


def with_cumulant(trial: Trial) -> Trial:
    """The trial on a process that has the same autocovariances, and κ = 1."""
    moments = {x: trial.of(x) for x in (sigma2, *map(gamma, range(5)))}
    where, values = f"{trial.where}, with κ = 1", trial.values | moments | {kappa: 1}
    return trial._replace(where=where, values=values, process=None)
