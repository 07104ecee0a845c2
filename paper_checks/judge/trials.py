"""Measurements that are made without the derivation, and whether it agrees with them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import mpmath
import sympy as sp

from derivations.definitions.unspecified import specified
from derivations.processes.linear import AR1, ARMA
from derivations.processes.process import Process
from derivations.symbols import kappa, phi
from derivations.text.printing import plain
from paper_checks.verdicts.outcome import disagreement
from paper_checks.verdicts.phrases import Glossed, equations, phrase
from paper_checks.verdicts.remarks import Agreement


class Unmeasurable(Exception):
    """The second route cannot measure this quantity. The message says why."""


def described(process: Process) -> str:
    """Its spec, which a report spells out."""
    if isinstance(process, AR1):
        value = phrase(" with {}", equations({phi: process.phi})) if process.phi.is_number else ""
        return Glossed(repr(process), phrase("an AR(1) series{}", value))
    if isinstance(process, ARMA) and not process.ar and process.variance == 1 and process.gaussian:
        weights = ", ".join(map(plain, (1, *process.ma)))
        return Glossed(repr(process), f"a moving average of unit noise with weights {weights}")
    return repr(process)


class Scale(sp.Symbol):
    """The factor of one entry of a vector series' autocovariances. Every point has its example."""

    @property
    def example(self) -> sp.Integer:
        return sp.Integer(self.name.removeprefix("scale"))


SCALES = {
    (p, q): Scale(f"scale{value}", positive=True)
    for p, row in enumerate([(5, 2, 1, 3), (13, 4, 7), (23, 6), (31,)])
    for q, value in enumerate(row, p)
}
"""The upper half of a positive definite matrix whose entries all differ."""


class Point(NamedTuple):
    """Values for the symbols of a formula, and a process for its σ² and γ_ℓ."""

    where: str
    values: dict
    process: Process | None = None

    def of(self, expr: sp.Expr) -> sp.Expr:
        expr = specified(expr, self.values).xreplace({x: x.example for x in SCALES.values()})
        values = {x: v for x, v in self.values.items() if not isinstance(v, sp.Lambda)}
        if self.process:  # its κ gives way to the point's own
            expr = self.process.substitute(expr.subs(kappa, self.values.get(kappa, kappa)))
        if all(x.is_Symbol and isinstance(v, int | sp.Rational) for x, v in values.items()):
            expr = expr.xreplace({x: sp.S(v) for x, v in values.items()})
        else:
            expr = expr.subs(values)
        integrals = (x for x in expr.atoms(sp.Integral) if x.is_number and len(x.limits) == 1)
        roots = {x: x.eval_approx(40) for x in expr.atoms(sp.CRootOf)}
        return expr.xreplace({x: _quadrature(x) for x in integrals} | roots).evalf(30)


def _quadrature(integral: sp.Integral) -> sp.Expr:
    """The integral to 30 digits, far sooner than by `evalf`."""
    ((x, *ends),) = integral.limits
    context = mpmath.mp.clone()
    context.dps = 30
    names = {"mpf": context.mpf, "sqrt": context.sqrt, "exp": context.exp, "pi": context.pi}
    function = sp.lambdify(x, integral.function, [names, "mpmath"])
    return sp.sympify(context.quad(function, [context.convert(end.evalf(30)) for end in ends]))


class Trial(NamedTuple):
    """What was measured at a point, without the derivation."""

    point: Point
    measured: Any
    route: str
    tolerance: float
    remainder: Any = 0
    """What the terms beyond the compared order contribute."""

    def labelled(self, what: str) -> "Trial":
        """With the name of what it measures."""
        where = phrase("for {} {}", what, self.point.where)
        return self._replace(point=self.point._replace(where=where))


Check = tuple[sp.Expr, Trial]
"""A derived expression, and a measurement that it must agree with."""


def agreement(checks: Iterable[Check]) -> str:
    """The first of the checks in words, once all have agreed. Raises `InternalError` if not."""
    agreed = []
    for expr, trial in checks:
        if not (derived := trial.point.of(expr)).is_number:
            continue
        ours, measured = (float(sp.re(x)) for x in (derived + trial.remainder, trial.measured))
        if not abs(ours - measured) <= trial.tolerance + 1e-15 * abs(ours):
            raise disagreement(trial.point.where, ours, trial.route, measured)
        agreed.append((trial.point.where, ours, trial.route, measured))
    if not agreed:
        raise Unmeasurable("it found no point at which the derived formula is a number")
    return Agreement(*agreed[0], len(agreed))
