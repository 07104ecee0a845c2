"""A derived expression, and measurements that are made without the derivation."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import mpmath
import sympy as sp

from derivations.processes.process import Process
from paper_checks.verdicts.outcome import disagreement

_TRIALS = 6
"""How many of a quantity's trials are held against its derived formula."""


class Unmeasurable(Exception):
    """The second route cannot measure this quantity. The message says why."""


class Trial(NamedTuple):
    """A point at which the quantity was measured without the derivation."""

    where: str
    values: dict
    measured: Any
    route: str
    tolerance: float
    process: Process | None = None
    remainder: Any = 0
    """What the terms beyond the compared order contribute."""

    def of(self, expr: sp.Expr) -> sp.Expr:
        expr = self.process.substitute(expr) if self.process else expr
        if all(x.is_Symbol and isinstance(v, int | sp.Rational) for x, v in self.values.items()):
            expr = expr.xreplace({x: sp.S(v) for x, v in self.values.items()})
        else:
            expr = expr.subs(self.values)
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


Check = tuple[sp.Expr, Trial]
"""A derived expression, and a measurement that it must agree with."""


def agreement(checks: Iterable[Check]) -> str:
    """The first of the checks in words, once all have agreed. Raises `InternalError` if not."""
    agreed = []
    for expr, trial in checks:
        if not (derived := trial.of(expr)).is_number:
            continue
        ours, measured = (float(sp.re(x)) for x in (derived + trial.remainder, trial.measured))
        if not abs(ours - measured) <= trial.tolerance + 1e-15 * abs(ours):
            raise disagreement(trial.where, ours, trial.route, measured)
        agreed.append(f"{trial.where}: derived {ours:.8g}, {trial.route} {measured:.8g}")
    if not agreed:
        raise Unmeasurable("it found no point at which the derived formula is a number")
    return agreed[0] + (f" (one of {len(agreed)} that agree)" if len(agreed) > 1 else "")


class Quantity:
    """A derived expression. A subclass may add a second route, as `trials`."""

    expr: sp.Expr
    condition = ""

    def difference(self, printed: sp.Expr) -> sp.Expr:
        """printed − derived, as far as the two are to be compared."""
        return printed - self.expr

    def trials(self) -> Iterator[Trial]:
        return iter(())

    def second_route(self) -> str:
        """Where and how the second route agrees with the derivation; empty if there is none.

        Raises `InternalError` if the two disagree, and `Unmeasurable` if it cannot tell.
        """
        if type(self).trials is Quantity.trials:
            return ""
        return agreement((self.expr, trial) for trial in islice(self.trials(), _TRIALS))

    def witness(self, printed: sp.Expr) -> str:
        """A point where the second route agrees with the derived formula and not the printed."""
        difference = self.difference(printed)
        try:
            self.second_route()
            found = (self._witness(trial, printed, difference) for trial in self.trials())
            return next(filter(None, found), "")
        except Unmeasurable:
            return ""

    def _witness(self, trial: Trial, printed: sp.Expr, difference: sp.Expr) -> str:
        ours, theirs = trial.of(self.expr), trial.of(printed)
        if not (ours.is_number and theirs.is_number and theirs.is_finite):
            return ""
        gap = min(abs(trial.of(difference)), abs(theirs - ours))
        if not abs(ours + trial.remainder - trial.measured) <= trial.tolerance < gap / 10:
            return ""
        places = min(15, max(6, 3 - int(sp.log(gap / (abs(ours) + gap), 10))))
        shown = [f"{float(sp.re(x)):.{places}g}" for x in (theirs, ours, trial.measured)]
        text = f"{trial.where}: printed {shown[0]}, derived {shown[1]}, {trial.route} {shown[2]}"
        if abs(trial.remainder) > trial.tolerance:
            text += f" (of which {float(trial.remainder):.3g} is from higher orders)"
        return text
