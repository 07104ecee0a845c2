"""The verdict on a limiting law: a scaled χ², a constant, or a normal law.

Each implies a limit for the mean and one for the variance, which are judged as any others.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import sympy as sp

from derivations.algebra.rational import limit, tidy
from derivations.direct import spectrum
from derivations.symbols import b, m, sigma2
from paper_checks.judge import routes
from paper_checks.judge.by_orders import Judge, Judged
from paper_checks.judge.equation import ALMOST_SURELY, IN_LAW
from paper_checks.judge.moments import ESTIMATES, covariance_of, expectation_of
from paper_checks.judge.request import Request
from paper_checks.judge.statement import CHI2, MEAN, NORMAL, Statement
from paper_checks.judge.trials import Unmeasurable
from paper_checks.verdicts.outcome import Outcome, Verdict
from paper_checks.verdicts.phrases import equations, joined, phrase
from paper_checks.verdicts.remarks import GrowthRate, NoSecondRoute

_EQUAL = 1e-5
"""Eigenvalues count as equal within this share, besides the error of their extrapolation."""
_STANDING = (Verdict.CONFIRMED, Verdict.CONDITIONAL)


class _Claim:
    """slope·V + shift tends to the statement's right side."""

    def __init__(self, said: Statement, request: Request, judge: Judge) -> None:
        self.said, self.request, self._judge = said, request, judge
        self.slope = said.left.diff(ESTIMATES[0])
        self.shift = said.left.xreplace({ESTIMATES[0]: sp.S.Zero})
        if request.others or self.slope == 0 or self.slope.has(*ESTIMATES):
            raise ValueError("the left side of a limiting law must be linear in one estimator")
        if said.remainders or said.rates:
            raise ValueError("a limiting law has no O-term")
        if said.only_b_grows or said.expr.has(m):
            raise ValueError("a limiting law is derived as m → ∞, and not at a fixed m")
        self.mean, self.variance = expectation_of(said.left), covariance_of(said.left, said.left)

    def tends(
        self, left: sp.Expr, value: Callable[[sp.Expr], sp.Expr], *grows: sp.Symbol
    ) -> Outcome:
        """The verdict on left → value(the right side)."""
        said = self.said
        implied = replace(
            said,
            left=left,
            relation="→",
            limits=(frozenset(grows),),
            expr=value(said.expr),
            template=value(said.template),
        )
        return self._judge(implied, self.request).outcome


def of_law(said: Statement, request: Request, judge: Judge) -> Judged:
    """`judge` gives the verdict on a statement about moments."""
    claim, variables = _Claim(said, request, judge), said.expr.atoms(CHI2, NORMAL)
    if not variables:
        outcome, compared = _constant(claim)
    elif said.relation not in (IN_LAW, "→", "∼"):
        raise ValueError("a limit that is a random variable is judged in distribution; write ⇒")
    elif len(variables) > 1 or _spread(said.expr).has(CHI2, NORMAL):
        raise ValueError("the limit must be linear in one χ² or normal variable")
    else:
        outcome, compared = (_chi_squared if said.expr.has(CHI2) else _normal)(claim)
    return Judged(replace(outcome, printed=said.expr, difference=None), compared)


def _spread(law: sp.Expr) -> sp.Expr:
    """The factor of its random variable."""
    x = sp.Dummy()
    return law.xreplace(dict.fromkeys(law.atoms(CHI2, NORMAL), x)).diff(x).xreplace({x: CHI2(1)})


def _mean(law: sp.Expr) -> sp.Expr:
    return law.xreplace({x: x.args[0] for x in law.atoms(CHI2, NORMAL)})


def _variance(law: sp.Expr) -> sp.Expr:
    (x,) = law.atoms(CHI2, NORMAL)
    return _spread(law) ** 2 * (2 * x.args[0] if x.func == CHI2 else x.args[1])


def _both(mean: Outcome, variance: Outcome) -> Outcome:
    """The worse of the two, with the conditions and the evidence of both."""
    named = {"mean": mean, "variance": variance}
    name = max(named, key=lambda x: tuple(Verdict).index(Verdict(named[x].verdict)))
    worse = named[name]
    return Outcome(
        worse.verdict,
        condition=joined("; ", *dict.fromkeys((mean.condition, variance.condition))),
        witness=worse.witness and phrase("for the {} of the left side, {}", name, worse.witness),
        note=worse.note if worse.verdict != Verdict.ERRATUM else "",
        second_route=joined("; ", mean.second_route, variance.second_route),
    )


def _at_best_supported(outcome: Outcome, why: str) -> Outcome:
    if outcome.verdict != Verdict.CONFIRMED:
        return outcome
    return replace(outcome, verdict=Verdict.SUPPORTED).noted(why)


def _constant(claim: _Claim) -> Judged:
    if claim.said.expr.has(b):
        raise ValueError("a limit that is a constant needs b to grow, so it cannot have b in it")
    mean = claim.tends(claim.mean, lambda x: x, m, b)
    variance = claim.tends(claim.variance, lambda _: sp.S.Zero, m, b)
    outcome = replace(_both(mean, variance), derived=mean.derived)
    if variance.verdict == Verdict.ERRATUM:
        outcome = replace(outcome, verdict=Verdict.UNRESOLVED, derived=None)
        outcome = outcome.noted("The variance of the left side does not vanish.")
    if outcome.verdict == Verdict.CONFIRMED and claim.said.limits == ({m},):
        fixed = claim.tends(claim.variance, lambda _: sp.S.Zero, m)
        if fixed.verdict == Verdict.ERRATUM:
            condition = joined(
                "; ", GrowthRate(sp.S.Zero, sp.oo, (False, False)), outcome.condition
            )
            witness = phrase("for the variance of the left side, {}", fixed.witness)
            outcome = replace(
                outcome, verdict=Verdict.CONDITIONAL, condition=condition, witness=witness
            )
    if claim.said.relation == ALMOST_SURELY:
        why = "Convergence in probability is shown; almost sure convergence needs more."
        outcome = _at_best_supported(outcome, why)
    return Judged(outcome, phrase("in mean square, as {m} and {b} both grow"))


def _normal(claim: _Claim) -> Judged:
    law = claim.said.expr
    if _mean(law) != 0 or law.has(b):
        raise ValueError("a normal limit is judged if it has mean 0, and no b in its variance")
    variance = claim.tends(claim.variance, _variance, m, b)
    # The square is rational in b. How fast b may grow is a condition of every such theorem.
    mean = Outcome(Verdict.CONFIRMED)
    if (offset := claim.mean**2).has(MEAN):
        mean = claim.tends(offset, lambda _: sp.S.Zero, m, b)
    if mean.verdict == Verdict.CONDITIONAL:
        mean = replace(mean, verdict=Verdict.CONFIRMED, witness="")
    why = "Its mean and variance are right; that the limit is normal is not shown."
    outcome = _at_best_supported(_both(mean, variance), why)
    if mean.verdict in _STANDING and not variance.derived.has(m, b):
        outcome = replace(outcome, derived=NORMAL(0, variance.derived))
    return Judged(outcome, phrase("the mean and the variance, as {m} and {b} both grow"))


def _chi_squared(claim: _Claim) -> Judged:
    if sp.Tuple(claim.slope, claim.shift).has(m, MEAN):
        raise ValueError("the left side of a χ² limit may have factors in b and σ², and no others")
    mean, variance = claim.tends(claim.mean, _mean, m), claim.tends(claim.variance, _variance, m)
    outcome = _both(mean, variance)
    compared = phrase("the mean, the variance and the eigenvalues, as {m} → ∞ at fixed {b}")
    request = claim.request
    centre = limit(sigma2 + request.estimator.bias(0), m)
    freedom = tidy(2 * centre**2 / request.estimator.variance())
    try:
        equal, seen = _eigenvalues(request, freedom)
    except Unmeasurable as cause:
        if outcome.verdict in _STANDING:
            outcome = replace(outcome, verdict=Verdict.UNRESOLVED).noted(NoSecondRoute(str(cause)))
        return Judged(outcome, compared)
    if not equal:
        outcome = outcome.noted("The limit is no multiple of a χ², as its eigenvalues differ.")
        if outcome.verdict in _STANDING:
            outcome = replace(outcome, verdict=Verdict.ERRATUM, witness=seen)
        return Judged(outcome, compared)
    derived = tidy(claim.slope * centre / freedom) * CHI2(freedom) + claim.shift
    outcome = replace(
        outcome, derived=derived, second_route=joined("; ", seen, outcome.second_route)
    )
    (stated,) = claim.said.expr.atoms(CHI2)
    if outcome.verdict in _STANDING and tidy(stated.args[0] - freedom) != 0:  # it is shifted
        witness = phrase("{}, and not {}", seen, stated.args[0])
        outcome = replace(outcome, verdict=Verdict.ERRATUM, witness=witness)
    return Judged(outcome, compared)


def _eigenvalues(request: Request, freedom: sp.Expr) -> tuple[bool, str]:
    """Whether the limiting form has that many eigenvalues, all equal; and what was seen."""
    seen = []
    for case in routes.cases(request.estimator):
        for count in case.counts[:2]:
            with routes.measuring():
                values, _, error = spectrum.limiting(case.terms, sp.Integer(count))
            if error > 100 * _EQUAL:
                raise Unmeasurable(f"extrapolation in m gives the eigenvalues only to {error:.2g}")
            at, top = case.values | {b: count}, np.abs(values).max()
            values = values[np.abs(values) > (_EQUAL + 10 * error) * top]
            where = phrase("at {} the limiting form has", equations(at))
            if np.ptp(values) > (_EQUAL + 10 * error) * top:
                text = "{} eigenvalues from {:.6g} down to {:.6g}"
                return False, phrase(text, where, values.max(), values.min())
            if abs(len(values) - freedom.subs(at)) > 0.01:
                raise Unmeasurable(f"it finds {len(values)} eigenvalues at b = {count}")
            seen.append(phrase("{} {} eigenvalues of {:.6g}", where, len(values), values.max()))
    return True, seen[0]
