"""Whether what a formula leaves over on a process falls at the exponential rate that it states."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from derivations.algebra.rational import expansion, vanishes
from derivations.direct.measured import least_batch_count, regular_size
from derivations.processes.process import Process
from derivations.symbols import b, m
from derivations.text.printing import plain
from paper_checks.judge import routes
from paper_checks.judge.orders import (
    FIXED_M,
    Remainder,
    Size,
    covered,
    growing_paths,
    size,
)
from paper_checks.judge.reading import (
    AT_FIXED_B,
    AT_FIXED_M,
    B_THEN_M,
    IN_EVERY_WAY,
    JOINTLY,
    required_paths,
    stated_manner,
)
from paper_checks.judge.sides import Side
from paper_checks.judge.statement import MEAN, VARIANCE, Statement, exponentials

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

    def __str__(self) -> str:
        """The power, with the modulus in place of a root that is complex or has no formula."""
        if self.power.has(sp.I, sp.CRootOf) and self.power.free_symbols == {m}:
            return f"{float(self.base({})):.6g}^m"
        return plain(self.power)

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


def manner_of(said: Statement) -> str:
    """How m and b grow. A remainder that has b or n in it holds whether or not b grows."""
    if stated := stated_manner(said):
        return stated
    has_b = any(x.expr.has(b) for x in said.rates) or any(x.in_b for x in said.remainders)
    return IN_EVERY_WAY if has_b else AT_FIXED_B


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

    def covers(self, decay: Decay, manner: str, count: int = _LARGE_COUNT) -> bool:
        """Whether the term is within the remainders. `count` is b, if that is fixed."""
        found = decay.size(self._values)
        slower, alike = (self._allowed(decay, count, pace) for pace in (-1, 0))
        larger = [*self._said.remainders, *(x._replace(little=False) for x in slower)]
        b_outruns_m = manner in (AT_FIXED_M, B_THEN_M, JOINTLY, IN_EVERY_WAY)
        if larger and (decay.power.has(b) or not b_outruns_m):
            return True
        # What falls more slowly in m covers a term only if it also does as b grows at fixed m.
        top = (x for x in found.top if not covered(found._replace(top=(x,)), larger, FIXED_M))
        rest = found._replace(top=tuple(top))
        paths = required_paths(
            B_THEN_M if manner == AT_FIXED_M else manner, growing_paths([rest], alike)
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
        return self.of_rates + sp.Add(*(m**-x.in_m * b**-x.in_b for x in self._said.remainders))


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
        failing = [count for count in counts if not bound.covers(decay, AT_FIXED_B, count)]
        if failing and manner in (AT_FIXED_B, IN_EVERY_WAY):
            return Excess(decay, [(batch, failing[0]) for batch in batches], m, bound.total)
        if manner == AT_FIXED_B or bound.covers(decay, manner):
            continue
        if manner in (AT_FIXED_M, B_THEN_M) and bound.of_rates and not bound.of_rates.has(b):
            sizes = [(batch, 100 * counts[0]) for batch in batches]
            return Excess(decay, sizes, m, bound.of_rates, after_b=True)
        if failing:
            return Excess(decay, [(batch, failing[-1]) for batch in batches], m, bound.total)
        sizes = [(case.size(8, least=8), k * counts[0]) for k in (10, 100, 1000)]
        return Excess(decay, [] if bound.covers(decay, B_THEN_M) else sizes, b, bound.total)
    return None


def witness(
    side: Side, printed: sp.Expr, found: Excess, case: routes.Case, instance: tuple[Process, dict]
) -> str:
    """What the defining sum leaves over as m or b grows, as multiples of the bound."""
    process, known = instance
    left, label, bound = side.left, "(tr(QΣ) − printed)", found.bound or sp.S.One
    if left.has(VARIANCE):
        left = left.xreplace({VARIANCE: side.variance.expr})
    if found.after_b:
        in_powers = Side(side.left, side.estimator, side.process).expr
        printed += in_powers - printed.xreplace(dict.fromkeys(exponentials(printed), sp.S.Zero))
        label = "(tr(QΣ) − printed − the terms in 1/b)"
    shown = []
    for batch, count in found.sizes:
        trial = routes.mean(case.terms, process, batch, count)
        trial = trial._replace(values=trial.values | case.values | known)
        mean = {MEAN: sp.Float(trial.measured)}
        rest = trial.of(left.xreplace(mean) - printed)
        if abs(rest) > 100 * trial.tolerance * abs(trial.of(left.diff(MEAN).xreplace(mean))):
            ratio = sp.re(rest / trial.of(bound))
            shown.append(f"{ratio:.4g} at {found.grows} = {trial.values[found.grows]}")
    if len(shown) < 2:
        return ""
    if bound != 1:
        label += f" ÷ ({plain(bound)})"
    fixed = b if found.grows == m else m
    point = routes.where(case.values | {fixed: trial.values[fixed]})
    return f"on {process!r} at {point}: {label} is {', '.join(shown[-3:])}"
