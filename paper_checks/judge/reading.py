"""What a statement asserts: a remainder, and the ways of growing m and b on which it must hold."""

from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import sympy as sp

from derivations.algebra.rational import tidy
from derivations.symbols import b, m, n
from paper_checks.judge import orders
from paper_checks.judge.orders import FIXED_B, FIXED_M, Path, Remainder, Size, covered, size
from paper_checks.judge.statement import MEANS, Statement
from paper_checks.verdicts.phrases import phrase


class Manner(Enum):
    """How m and b grow."""

    AT_FIXED_B = "as {m} → ∞ at fixed {b}"
    AT_FIXED_M = "as {b} → ∞ at fixed {m}"
    M_THEN_B = "as {m} → ∞ and then {b} → ∞"
    B_THEN_M = "as {b} → ∞ and then {m} → ∞"
    JOINTLY = "as {m} and {b} both grow"
    IN_EVERY_WAY = "as {m} → ∞, whether or not {b} grows"

    @property
    def words(self) -> str:
        return phrase(self.value)


_LIMITS = {
    ((m,),): Manner.AT_FIXED_B,
    ((b,),): Manner.AT_FIXED_M,
    ((b,), (m,)): Manner.M_THEN_B,
    ((m,), (b,)): Manner.B_THEN_M,
}


class Status(Enum):
    HOLDS = auto()
    CONDITIONAL = auto()
    FAILS = auto()
    OPEN = auto()
    """Terms that are not derived decide it."""


class Finding(NamedTuple):
    """What the algebra makes of a statement, before the second route is heard."""

    status: Status
    condition: str = ""
    remark: str = ""
    granted: bool = False
    """Whether it holds only because the text has said how m and b grow."""


@dataclass(frozen=True)
class Reading:
    remainders: tuple[Remainder, ...]
    manner: Manner
    negotiable: bool
    """Whether it is a limit that leaves open how b grows, so that a condition may rescue it."""
    words: str = ""
    """What the relation was taken to mean, if it was not an equation."""
    given: tuple[sp.Expr, ...] = ()
    """What the text lets vanish, if that bears on the statement."""

    @classmethod
    def of(cls, said: Statement) -> "Reading":
        manner, remainders, words = stated_manner(said), said.remainders, ""
        negotiable = manner in (None, Manner.JOINTLY) or (
            manner == Manner.AT_FIXED_B and said.relation == "="
        )
        if remainders:
            manner = _with_remainders(said, manner)
        elif not said.rates and (said.relation != "=" or said.limits):
            remainders, words = _implied(said, manner)
            # A limit that has b in it is taken at fixed b.
            has_b = said.relation != "∼" and tidy(said.expr).has(b)
            negotiable = manner == Manner.JOINTLY or (manner is None and not has_b)
            manner = _left_open(remainders, manner)
        else:
            manner = Manner.AT_FIXED_B
        negotiable = negotiable and any(x.little for x in remainders)
        is_open = manner in (Manner.AT_FIXED_B, Manner.JOINTLY, Manner.IN_EVERY_WAY)
        given = _powers(said.given) if is_open and (negotiable or said.remainders) else ()
        return cls(remainders, manner, negotiable, words, given)

    @property
    def bound(self) -> str:
        return orders.in_words(self.remainders)

    def kept(self, expr: sp.Expr) -> sp.Expr:
        """The terms that the remainders do not cover."""
        if not self.remainders:
            return expr
        if self.manner in (Manner.AT_FIXED_M, Manner.B_THEN_M):
            least = min(self.remainders, key=lambda x: x.in_b)
            if self.manner == Manner.AT_FIXED_M:
                return orders.series_head(expr, b, least.in_b, least.little)
            expr = orders.series_head(expr, b, least.in_b)
        b_grows = self.manner not in (Manner.AT_FIXED_B, Manner.IN_EVERY_WAY)
        return orders.uncovered(expr, self.remainders, b_grows)

    def swallowed(self, printed: sp.Expr) -> list[sp.Expr]:
        """The terms of a printed sum that the remainders cover, so that nothing tests them."""
        terms = (x for x in sp.Add.make_args(printed) if x != 0 and self.remainders)
        return [term for term in terms if self._covers(size(term))]

    def _covers(self, found: Size) -> bool:
        growing = self._growing([found])
        paths = self._permitted(growing) or required_paths(self.manner, growing)
        return all(covered(found, self.remainders, path) for path in paths)

    def _growing(self, sizes: list[Size]) -> list[Path]:
        limits = [Remainder(sp.S.Zero, sp.S.Zero, True)] if self.given else []
        return orders.growing_paths([*sizes, *map(size, self.given)], [*self.remainders, *limits])

    def _permitted(self, growing: list[Path]) -> list[Path]:
        """The paths on which all that is given vanishes; none if nothing is given."""
        paths, sizes = [FIXED_B, *growing], [size(x) for x in self.given]
        found = [path for path in paths if sizes and all(x.order(path) > 0 for x in sizes)]
        return [x for x in found if x in required_paths(self.manner, growing)] or found

    def with_b_growing(self) -> "Reading":
        return replace(self, manner=Manner.JOINTLY) if self.negotiable else self

    def status(self, gap: Size, unknown: list[Size], path: Path) -> Status:
        if covered(gap, self.remainders, path):
            return (
                Status.HOLDS
                if all(covered(x, self.remainders, path) for x in unknown)
                else Status.OPEN
            )
        order = gap.order(path)
        hidden = (
            x.order(path) < order or (x.order(path) == order and not x.little) for x in unknown
        )
        return Status.OPEN if any(hidden) else Status.FAILS

    def decide(self, gap: sp.Expr, printed: sp.Expr, unknown: list[Size]) -> Finding:
        """Whether the gap between the printed and the derived side is within the remainders."""
        found, varying = size(gap), size(printed - _constant(printed))
        growing = self._growing([found, varying, *unknown])
        statuses = {
            path: self.status(found, unknown, path) for path in [FIXED_B, FIXED_M, *growing]
        }
        required = required_paths(self.manner, growing)
        failing = [path for path in required if statuses[path] == Status.FAILS]
        if not failing:
            is_open = any(statuses[path] == Status.OPEN for path in required)
            return Finding(Status.OPEN if is_open else Status.HOLDS)
        if permitted := self._permitted(growing):
            if all(statuses[path] == Status.HOLDS for path in permitted):
                return Finding(Status.HOLDS, granted=True)
            if all(statuses[path] != Status.FAILS for path in permitted):
                return Finding(Status.OPEN)
        holding = [path for path in growing if statuses[path] == Status.HOLDS]
        if not self.negotiable or not holding:
            return Finding(Status.FAILS)
        unbroken = growing[growing.index(holding[0]) : growing.index(holding[-1]) + 1]
        # A remainder in m alone or b alone vouches for every term before it, however b grows.
        vouches = any(bool(x.in_m) != bool(x.in_b) for x in self.remainders)
        holds_for_fastest_b = holding[-1] == growing[-1]
        if unbroken != holding or (vouches and not holds_for_fastest_b):
            return Finding(Status.FAILS)
        at_fixed_b = statuses[FIXED_B] == Status.HOLDS and holding[0] == growing[0]
        condition = orders.growth(FIXED_B if at_fixed_b else holding[0], holding[-1])
        for path in growing:
            leads = path.low != path.high and found.order(path) == varying.order(path)
            if leads and (path in failing or FIXED_B in failing):
                remark = phrase(
                    "A leading term is wrong. The remainder only hides that if {}.", condition
                )
                return Finding(Status.FAILS, remark=remark)
        case = next((x for x in permitted if statuses[x] == Status.FAILS), failing[0])
        return Finding(Status.CONDITIONAL, condition, self._counterexample(case))

    def _counterexample(self, path: Path) -> str:
        where = (
            phrase("at a fixed {b}") if path == FIXED_B else phrase("with {b} = {}", m**path.in_b)
        )
        return phrase("{} the difference is not {} as {m} → ∞", where, self.bound)


def required_paths(manner: Manner, growing: list[Path]) -> list[Path]:
    """The paths on which a claim must hold, given those on which m and b both grow."""
    return {
        Manner.AT_FIXED_B: [FIXED_B],
        Manner.AT_FIXED_M: [FIXED_M],
        Manner.M_THEN_B: growing[:1],
        Manner.B_THEN_M: growing[-1:],
        Manner.JOINTLY: growing,
        Manner.IN_EVERY_WAY: [FIXED_B, *growing],
    }[manner]


def _powers(given: tuple[sp.Expr, ...]) -> tuple[sp.Expr, ...]:
    """Those of the quantities that are ratios of powers, and do not vanish whenever m grows."""
    found = []
    for quantity in (x.xreplace({n: m * b}) for x in given):
        with suppress(ValueError):
            if (order := size(quantity).order)(FIXED_B) <= 0 or order(FIXED_M) < 0:
                found.append(quantity)
    return tuple(found)


def _constant(expr: sp.Expr) -> sp.Expr:
    zero = sp.S.Zero
    without_m = orders.series_head(expr, m, zero) - orders.series_head(expr, m, zero, False)
    return orders.series_head(without_m, b, zero) - orders.series_head(without_m, b, zero, False)


def about_limit(left: sp.Expr) -> bool:
    """Whether the left side is a variance, for which an equation states the limit in m."""
    return not left.has(*MEANS, m)


def stated_manner(said: Statement) -> Manner | None:
    """How the statement says that m and b grow. That n does leaves it open, if b is printed."""
    if said.limits == ({n},) and not tidy(said.expr).has(b):
        return Manner.JOINTLY
    limits = tuple(tuple(x - {n}) for x in said.limits if x != {n})
    if any(len(x) == 2 for x in limits):
        return Manner.JOINTLY
    if limits == ((m,),) and any(n in x for x in said.limits):
        return None
    manner = _LIMITS.get(limits)
    # The variance is derived for large m alone.
    return Manner.M_THEN_B if manner == Manner.AT_FIXED_M and about_limit(said.left) else manner


def _left_open(remainders: tuple[Remainder, ...], manner: Manner | None) -> Manner:
    """The manner, with what the statement leaves open about b taken from its remainders."""
    if manner not in (None, Manner.AT_FIXED_B):
        return manner
    if any(x.in_b and not x.in_m for x in remainders):
        return Manner.JOINTLY
    return manner or (Manner.IN_EVERY_WAY if any(x.in_b for x in remainders) else Manner.AT_FIXED_B)


def _with_remainders(said: Statement, manner: Manner | None) -> Manner:
    """The manner of a statement with O-terms. One in m alone needs m to grow, and likewise b."""
    printed = tidy(said.expr)
    if said.only_b_grows and said.has_remainder_in_m:
        manner = None if printed.has(b) else Manner.B_THEN_M
    m_first = manner == Manner.AT_FIXED_B or (manner is None and said.relation == "→")
    if m_first and not printed.has(m) and all(x.in_b and not x.in_m for x in said.remainders):
        return Manner.M_THEN_B
    return _left_open(said.remainders, manner)


def _implied(said: Statement, manner: Manner | None) -> tuple[tuple[Remainder, ...], str]:
    """The remainder that a ∼ or a limit stands for, and that in words."""
    printed = tidy(said.expr)
    if said.relation == "∼":
        if printed == 0:
            raise ValueError("nothing is asymptotically equivalent to 0; write → 0")
        return tuple(orders.as_remainders(printed, True)), "the ratio of the two sides tends to 1"
    zero = sp.S.Zero
    growing = {Manner.AT_FIXED_B: [m], Manner.AT_FIXED_M: [b], None: [m]}.get(manner, [m, b])
    if not printed.has(*growing):
        return (Remainder(zero, zero, True),), "the limit"
    # An arrow to something that still moves asserts each term that it shows.
    remainders = []
    for x in (x for x in growing if printed.has(x)):
        last = max(size(term).order(FIXED_B if x == m else FIXED_M) for term in _terms(printed))
        remainders.append(Remainder(last, zero, True) if x == m else Remainder(zero, last, True))
    return tuple(remainders), phrase("the arrow is read as = … + {}", orders.in_words(remainders))


def _terms(expr: sp.Expr) -> list[sp.Expr]:
    """The terms that a formula shows, each over the common denominator."""
    top, bottom = tidy(expr).as_numer_denom()
    return [term / bottom for term in sp.Add.make_args(top.expand())]
