"""A limit as b → ∞ at fixed m, in which terms such as φ^m stay and terms such as φ^n go."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import sympy as sp

from derivations.algebra.rational import expansion, tidy, vanishes
from derivations.symbols import b, m
from derivations.text.printing import plain
from paper_checks.judge import routes
from paper_checks.judge.comparison import half_last_digit, significant_digits
from paper_checks.judge.orders import FIXED_M, covered, size
from paper_checks.judge.reading import Reading
from paper_checks.judge.sides import Side
from paper_checks.judge.statement import MEAN, VARIANCE, Statement, decays
from paper_checks.judge.trials import Quantity, Trial

VARIANCE_NOT_DERIVED = (
    "at fixed m the variance is known only to be O(1/b); let m grow too, as in 'as m, b → ∞', "
    "or end the formula with O(1/b)"
)
_MANY_BATCHES = 1000
"""A witness is taken at this multiple of the least b, where little is left of the terms in 1/b."""


def _without_powers_in_b(expr: sp.Expr) -> sp.Expr:
    """The expression without the terms that fall exponentially as b grows."""
    powers = (x for x in expr.atoms(sp.Pow, sp.exp) if x.exp.has(b))
    return expr.xreplace({x: sp.S.Zero for x in powers if decays(x.xreplace({b: m, m: sp.S(7)}))})


def _series(expr: sp.Expr, last: int) -> dict[int, sp.Expr]:
    if not expr.is_rational_function(b):
        raise ValueError(f"cannot take the limit of {plain(expr)} as b → ∞; use powers of b")
    return expansion(expr, b, last)


def reading_in_b(said: Statement) -> Reading:
    """What the statement asserts about b, whatever function of m its terms are."""
    constant = {m: sp.Dummy(positive=True)}
    return Reading.of(
        replace(said, expr=_without_powers_in_b(said.expr).xreplace(constant), rates=())
    )


class AtFixedM(Quantity):
    """An exact side, as far in 1/b as the statement's remainders leave it uncovered."""

    def __init__(self, side: Side, said: Statement, reading: Reading) -> None:
        self._side, self._said = side, said
        if not covered(size(side.left.diff(VARIANCE) / b), reading.remainders, FIXED_M):
            raise ValueError(VARIANCE_NOT_DERIVED)
        self._last = min(
            int(sp.floor(x.in_b) if x.little else sp.ceiling(x.in_b) - 1)
            for x in reading.remainders
        )
        self.condition = side.mean.condition
        self.expr = self._kept(side.expr)

    def _kept(self, expr: sp.Expr) -> sp.Expr:
        # A factor b^k on the left side brings k more terms of an integrand into the limit.
        reach = self._last - min(int(size(self._side.left).order(FIXED_M)), 0)
        expr = _without_powers_in_b(expr)
        expanded = {}
        for integral in expr.atoms(sp.Integral):
            terms = _series(integral.function, reach).items()
            expanded[integral] = sp.Add(
                *(sp.Integral(c, *integral.limits) / b**k for k, c in terms)
            )
        terms = _series(expr.xreplace(expanded), self._last).items()
        return sp.Add(*(tidy(c) / b**k for k, c in terms if not vanishes(c)))

    def difference(self, printed: sp.Expr) -> sp.Expr:
        return self._kept(self._side.gap(printed))

    def second_route(self) -> str:
        return self._side.second_route()

    def _rounding(self, trial: Trial) -> sp.Expr:
        """How far the formula may be off only because its decimals are rounded."""
        said = self._said
        typed = {x: sp.Rational(text) for x, text in said.decimals.items()}
        return sum(
            abs(trial.of(said.template.diff(x).xreplace(typed))) * half_last_digit(text)
            for x, text in said.decimals.items()
            if significant_digits(text) >= 3
        )

    def trials(self) -> Iterator[Trial]:
        side = self._side
        assert side.process is not None
        difference = self.difference(self._said.expr)
        for case, (process, known) in product(
            routes.cases(side.estimator), routes.instances(side.process)[:2]
        ):
            batch = case.size(max(8, process.irregular_lags), least=8)
            trial = routes.mean(case.terms, process, batch, _MANY_BATCHES * min(case.counts))
            trial = routes.at_case(trial._replace(values=trial.values | known), case.values)
            # The variance is within the remainder, so the mean alone decides.
            moments = {MEAN: sp.Float(trial.measured), VARIANCE: sp.S.Zero}
            value = trial.of(side.left.xreplace(moments))
            slope = abs(trial.of(side.left.diff(MEAN).xreplace(moments)))
            if abs(trial.of(difference)) > self._rounding(trial):
                yield trial._replace(
                    measured=value,
                    tolerance=slope * trial.tolerance,
                    remainder=value - sp.re(trial.of(self.expr)),
                )
