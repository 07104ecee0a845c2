"""Whether what a formula leaves over on a process falls at the exponential rate that it states."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import sympy as sp

from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.rational import expansion, vanishes
from derivations.direct.measured import least_batch_count, regular_size
from derivations.processes.linear import AR1
from derivations.processes.process import Process
from derivations.symbols import b, m, phi
from derivations.text.printing import plain
from paper_checks.judge import routes
from paper_checks.judge.by_orders import Judged
from paper_checks.judge.derived import measure_of
from paper_checks.judge.orders import (
    FIXED_M,
    Remainder,
    Size,
    covered,
    growing_paths,
    in_words,
    size,
)
from paper_checks.judge.reading import Manner, required_paths, stated_manner
from paper_checks.judge.request import Request
from paper_checks.judge.sides import Side, moments_in
from paper_checks.judge.statement import (
    COVARIANCES,
    DELTA,
    MEANS,
    Rate,
    Statement,
    exponentials,
)
from paper_checks.judge.trials import Unmeasurable, described
from paper_checks.verdicts.outcome import Outcome, Verdict
from paper_checks.verdicts.phrases import Glossed, equations, joined, phrase

_LARGE_COUNT = 10**6
"""The b that stands for b → ∞ in an exponent, as in φ^(mb)."""
_LONGEST_BATCH = 512


class Decay(NamedTuple):
    """coefficient × power, where the power is exponential in m and the coefficient is not."""

    power: sp.Expr
    coefficient: sp.Expr
    extra: sp.Rational
    """A further factor 1/m^extra."""

    def base(self, values: dict) -> sp.Expr:
        """|power|^(1/m)"""
        return abs(self.power.evalf(50, subs=values | {m: 1}))

    @property
    def words(self) -> str:
        """The power, with the modulus in place of a root that is complex or has no formula."""
        if self.power.has(sp.I, sp.CRootOf) and self.power.free_symbols == {m}:
            return phrase("{:.6g}^{m}", float(self.base({})))
        return phrase("{}", self.power)

    def size(self, values: dict) -> Size:
        found = size(self.coefficient.xreplace(values))
        return found._replace(top=tuple((i + self.extra, j) for i, j in found.top))


def _edge(integral: sp.Integral) -> sp.Expr:
    """∫₀ᵃ x^M·√(a − x)·g(x) dx is a constant times a^M·g(a)/M^(3/2) as M → ∞ (Watson's lemma)."""
    ((x, _, edge),) = integral.limits
    return (integral.function / sp.sqrt(edge - x)).xreplace({x: edge})


def _monomials(polynomial: sp.Expr, variables: list) -> Iterator[tuple[list[int], sp.Expr]]:
    """Each term's powers of the variables, and its coefficient."""
    if not variables:
        yield [], polynomial
        return
    for k, coefficient in expansion(polynomial, variables[0], 0).items():
        for powers, rest in _monomials(coefficient, variables[1:]):
            yield [-k, *powers], rest


def terms(expr: sp.Expr) -> list[Decay]:
    """The exponentially small terms of the expression, with like powers gathered."""
    mixture = sp.Dummy()
    expr = expr.xreplace({x: mixture * _edge(x) for x in expr.atoms(sp.Integral) if x.has(m)})
    marks: dict[sp.Expr, sp.Dummy] = {}
    changes = {}
    for power in exponentials(expr):
        base, exponent = power.as_base_exp()
        constant, growing = exponent.expand().as_independent(m, as_Add=True)
        if base.has(m) or (growing / m).cancel().has(m):
            raise ValueError(f"cannot compare the rate of {plain(power)}; write it as a power φ^m")
        changes[power] = base**constant * marks.setdefault(base**growing, sp.Dummy())
    marked = expr.xreplace(changes)
    if not marked.is_polynomial(mixture, *marks.values()):
        raise ValueError(f"cannot compare the rate of {plain(expr)}; write it as a sum of powers")
    gathered: dict[tuple, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for (mixed, *counts), coefficient in _monomials(marked, [mixture, *marks.values()]):
        power = sp.powsimp(sp.Mul(*(x**k for x, k in zip(marks, counts, strict=True))))
        gathered[power, sp.Rational(3 * mixed, 2)] += coefficient
    found = (Decay(power, c, extra) for (power, extra), c in gathered.items() if power.has(m))
    return [decay for decay in found if not vanishes(decay.coefficient)]


def manner_of(said: Statement) -> Manner:
    """How m and b grow. A remainder that has b or n in it holds whether or not b grows."""
    if stated := stated_manner(said):
        return stated
    has_b = any(x.expr.has(b) for x in said.rates) or any(x.in_b for x in said.remainders)
    return Manner.IN_EVERY_WAY if has_b else Manner.AT_FIXED_B


class Bound:
    """A statement's remainders, at given values of the parameters.

    A power of a symbol that has no value, such as δ^m, stands for any rate of that form.
    """

    def __init__(self, said: Statement, values: dict) -> None:
        self._said, self._values = said, values
        self._stated = [(term, rate.little) for rate in said.rates for term in terms(rate.expr)]

    def _is_any_rate(self, stated: Decay) -> bool:
        return bool(stated.power.free_symbols - {m, b, *self._values})

    def _pace(self, decay: Decay, stated: Decay, count: int) -> int:
        """−1, 0 or 1 as the decay's power falls faster than the stated one, alike, or slower."""
        if self._is_any_rate(stated):
            outpaced = count == _LARGE_COUNT and stated.power.has(b) and not decay.power.has(b)
            return 1 if outpaced else -1
        ours, theirs = (x.base(self._values | {b: count}) for x in (decay, stated))
        if abs(ours - theirs) <= 1e-40 * ours:
            return 0
        return -1 if ours < theirs else 1

    def _allowed(self, decay: Decay, count: int, pace: int) -> list[Remainder]:
        """The factors in m and b of the stated rates against which the decay has this pace."""
        return [
            Remainder(i, j, little)
            for stated, little in self._stated
            if self._pace(decay, stated, count) == pace
            for i, j in stated.size(self._values).terms
        ]

    def covers(self, decay: Decay, manner: Manner, count: int = _LARGE_COUNT) -> bool:
        """Whether the term is within the remainders. `count` is b, if that is fixed."""
        found = decay.size(self._values)
        slower, alike = (self._allowed(decay, count, pace) for pace in (-1, 0))
        larger = [*self._said.remainders, *(x._replace(little=False) for x in slower)]
        b_outruns_m = manner in (
            Manner.AT_FIXED_M,
            Manner.B_THEN_M,
            Manner.JOINTLY,
            Manner.IN_EVERY_WAY,
        )
        if larger and (decay.power.has(b) or not b_outruns_m):
            return True
        # What falls more slowly in m covers a term only if it also does as b grows at fixed m.
        top = (x for x in found.top if not covered(found._replace(top=(x,)), larger, FIXED_M))
        rest = found._replace(top=tuple(top))
        paths = required_paths(
            Manner.B_THEN_M if manner == Manner.AT_FIXED_M else manner, growing_paths([rest], alike)
        )
        return all(covered(rest, alike, path) for path in paths)

    @property
    def of_rates(self) -> sp.Expr:
        """The sum of the rates, or 0 if one of them has no value."""
        if any(self._is_any_rate(stated) for stated, _ in self._stated):
            return sp.S.Zero
        return sp.Add(*(abs(rate.expr) for rate in self._said.rates))

    @property
    def total(self) -> sp.Expr:
        """The sum of all the remainders that have a value."""
        return self.of_rates + sp.Add(*(x.expr for x in self._said.remainders))


class Excess(NamedTuple):
    """A term that is outside the remainders, and sizes (m, b) along which that shows."""

    decay: Decay
    sizes: list[tuple[int, int]]
    grows: sp.Symbol
    bound: sp.Expr
    """What the witness divides by, unless it is 0."""
    after_b: bool = False
    """Whether b → ∞ comes first, and takes with it what is left in powers of 1/b."""


def excess(
    leftover: list[Decay], said: Statement, case: routes.Case, values: dict
) -> Excess | None:
    """The slowest term that is outside every stated remainder, at these parameter values."""
    bound, manner = Bound(said, values), manner_of(said)
    counts = [min(case.counts), least_batch_count(case.terms, 2), max(case.counts), 1000]
    step = int(regular_size(case.terms, 1))
    batches = [k * step for k in (2, 3, 4, 8, 16, 32, 64) if k * step <= _LONGEST_BATCH]
    for decay in sorted(leftover, key=lambda x: -x.base(values | {b: _LARGE_COUNT})):
        failing = [count for count in counts if not bound.covers(decay, Manner.AT_FIXED_B, count)]
        if failing and manner in (Manner.AT_FIXED_B, Manner.IN_EVERY_WAY):
            return Excess(decay, [(batch, failing[0]) for batch in batches], m, bound.total)
        if manner == Manner.AT_FIXED_B or bound.covers(decay, manner):
            continue
        if (
            manner in (Manner.AT_FIXED_M, Manner.B_THEN_M)
            and bound.of_rates
            and not bound.of_rates.has(b)
        ):
            sizes = [(batch, 100 * counts[0]) for batch in batches]
            return Excess(decay, sizes, m, bound.of_rates, after_b=True)
        if failing:
            return Excess(decay, [(batch, failing[-1]) for batch in batches], m, bound.total)
        sizes = [(case.size(8, least=8), k * counts[0]) for k in (10, 100, 1000)]
        return Excess(decay, [] if bound.covers(decay, Manner.B_THEN_M) else sizes, b, bound.total)
    return None


def witness(
    side: Side, printed: sp.Expr, found: Excess, case: routes.Case, instance: tuple[Process, dict]
) -> str:
    """What the defining sum leaves over as m or b grows, as multiples of the bound."""
    process, known = instance
    exact = Glossed("tr(QΣ)", "the value computed directly from the definition")
    left, label, bound = side.left, phrase("({} − printed)", exact), found.bound or sp.S.One
    left = left.xreplace({x: side.parts[x].expr for x in moments_in(left, COVARIANCES)})
    if found.after_b:
        in_powers = side.asking(exact=False).expr
        printed += in_powers - printed.xreplace(dict.fromkeys(exponentials(printed), sp.S.Zero))
        label = phrase("({} − printed − the terms in 1/{b})", exact)
    shown = []
    for batch, count in found.sizes:
        point = case.run(process, batch, count, known)
        trial = measure_of(left, {x: side.routes[x] for x in moments_in(left)}, printed)(point)
        if abs(trial.remainder) > 100 * trial.tolerance:
            ratio = sp.re(trial.remainder / point.of(bound))
            at = equations({found.grows: point.values[found.grows]})
            shown.append(phrase("{} at {}", f"{ratio:.4g}", at))
    if len(shown) < 2:
        return ""
    if bound != 1:
        label = phrase("{} ÷ ({})", label, bound)
    fixed = b if found.grows == m else m
    at = equations(case.values | {fixed: point.values[fixed]})
    return phrase("on {} at {}: {} is {}", described(process), at, label, joined(", ", *shown[-3:]))


def _stands_for_any(rate: Rate, named: set[sp.Symbol]) -> bool:
    """Whether it is O(δ^m) or weaker, with no b, which any exponentially small term is within."""
    return (
        not rate.expr.free_symbols <= named
        and not rate.expr.has(b)
        and all(
            not x.base.has(m) and sp.limit(x.exp / m, m, sp.oo).is_finite
            for x in exponentials(rate.expr)
        )
    )


def _any_rate(said: Statement, request: Request) -> Rate | None:
    """A stated rate that leaves nothing to check. One that cannot be checked is refused."""
    process = request.process
    named = {m, b} | request.ratios | (process.free_symbols if process else set())
    b_may_magnify = said.only_b_grows and (said.left.has(b) or said.expr.has(b))
    for rate in said.rates:
        if _stands_for_any(rate, named) and not b_may_magnify:
            return rate
        if process is None and rate.expr.free_symbols <= named:
            raise ValueError(
                f"the rate in {rate} depends on the process; name one, or write O(δ^m)"
            )
    return None


def with_rates(judged: Judged, said: Statement, request: Request) -> Judged:
    """The verdict once the exponentially small terms are held to the stated rates."""
    outcome, compared = judged
    if not said.left.has(*MEANS):  # a variance has no exponentially small terms derived
        return judged
    if rate := _any_rate(said, request):
        words = phrase("{}; {} stands for any exponential rate", compared, in_words([rate]))
        return Judged(outcome, words)
    if outcome.verdict not in (Verdict.CONFIRMED, Verdict.CONDITIONAL):
        return judged
    bound, manner = in_words([*said.rates, *said.remainders]), manner_of(said).words
    compared = phrase("to every order in 1/{m}, and the rest against {}, {}", bound, manner)
    # The expectation is linear in R_h, so what holds on AR(1) at every φ holds in general.
    side = Side(said.left, request._replace(process=request.process or AR1(), exact=True))
    if request.process is None:
        any_rates = (x._replace(expr=x.expr.xreplace({phi: DELTA})) for x in said.rates)
        said = replace(said, rates=tuple(any_rates))
    try:
        return Judged(_at_rates(outcome, said, side), compared)
    except (NoClosedForm, Unmeasurable) as cause:
        text = "It does hold with O({}^{m}), but the rate could not be checked: {}."
        note = phrase(text, DELTA, str(cause))
        return Judged(replace(outcome, verdict=Verdict.UNRESOLVED, note=note), compared)


def _at_rates(outcome: Outcome, said: Statement, side: Side) -> Outcome:
    estimators, process = side.request.estimators, side.request.process
    assert process is not None
    leftover = terms(-side.gap(said.expr))
    outcome = replace(outcome, second_route=side.derived(side.expr, said.expr).second_route())
    for case, instance in product(routes.cases(*estimators), routes.instances(process)):
        values = case.values | instance[1]
        if found := excess(leftover, said, case, values):
            shown = witness(side, said.expr, found, case, instance)
            factor = sp.Add(*(m**-i * b**-j for i, j in found.decay.size(values).terms))
            text = "The rate is {} on {}, with a factor of order {}."
            note = phrase(text, found.decay.words, described(process), factor)
            verdict = Verdict.ERRATUM if shown else Verdict.UNRESOLVED
            return replace(outcome, verdict=verdict, witness=shown, note=note)
    return outcome
