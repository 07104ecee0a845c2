"""What a statement asserts: a remainder, and the ways of growing m and b on which it must hold."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy as sp

from derivations.algebra.rational import tidy
from derivations.symbols import b, m, n
from derivations.text.printing import plain
from paper_checks.judge import orders
from paper_checks.judge.orders import FIXED_B, FIXED_M, Path, Remainder, Size, covered, size
from paper_checks.judge.statement import MEAN, Statement

AT_FIXED_B = "as m → ∞ at fixed b"
AT_FIXED_M = "as b → ∞ at fixed m"
M_THEN_B = "as m → ∞ and then b → ∞"
B_THEN_M = "as b → ∞ and then m → ∞"
JOINTLY = "as m and b both grow"
IN_EVERY_WAY = "as m → ∞, whether or not b grows"
_LIMITS = {
    ((m,),): AT_FIXED_B,
    ((b,),): AT_FIXED_M,
    ((b,), (m,)): M_THEN_B,
    ((m,), (b,)): B_THEN_M,
}


class Finding(NamedTuple):
    """`status` is holds, conditional, fails, or open if terms that are not derived decide it."""

    status: str
    condition: str = ""
    remark: str = ""


@dataclass(frozen=True)
class Reading:
    remainders: tuple[Remainder, ...]
    manner: str
    negotiable: bool
    """Whether it is a limit that leaves open how b grows, so that a condition may rescue it."""
    words: str = ""
    """What the relation was taken to mean, if it was not an equation."""

    @classmethod
    def of(cls, said: Statement) -> "Reading":
        manner, remainders, words = stated_manner(said), said.remainders, ""
        negotiable = manner in (None, JOINTLY) or (manner == AT_FIXED_B and said.relation == "=")
        if remainders:
            manner = _with_remainders(said, manner)
        elif not said.rates and (said.relation != "=" or said.limits):
            remainders, words = _implied(said, manner)
            # A limit that has b in it is taken at fixed b.
            has_b = said.relation != "∼" and tidy(said.expr).has(b)
            negotiable = manner == JOINTLY or (manner is None and not has_b)
            manner = _left_open(remainders, manner)
        else:
            manner = AT_FIXED_B
        return cls(remainders, manner, negotiable and any(x.little for x in remainders), words)

    @property
    def bound(self) -> str:
        return " + ".join(map(str, self.remainders))

    def kept(self, expr: sp.Expr) -> sp.Expr:
        """The terms that the remainders do not cover."""
        if not self.remainders:
            return expr
        if self.manner in (AT_FIXED_M, B_THEN_M):
            least = min(self.remainders, key=lambda x: x.in_b)
            if self.manner == AT_FIXED_M:
                return orders.series_head(expr, b, least.in_b, least.little)
            expr = orders.series_head(expr, b, least.in_b)
        b_grows = self.manner not in (AT_FIXED_B, IN_EVERY_WAY)
        return orders.uncovered(expr, self.remainders, b_grows)

    def with_b_growing(self) -> "Reading":
        return replace(self, manner=JOINTLY) if self.negotiable else self

    def status(self, gap: Size, unknown: list[Size], path: Path) -> str:
        if covered(gap, self.remainders, path):
            return "holds" if all(covered(x, self.remainders, path) for x in unknown) else "open"
        order = gap.order(path)
        hidden = (
            x.order(path) < order or (x.order(path) == order and not x.little) for x in unknown
        )
        return "open" if any(hidden) else "fails"

    def decide(self, gap: sp.Expr, printed: sp.Expr, unknown: list[Size]) -> Finding:
        """Whether the gap between the printed and the derived side is within the remainders."""
        found, varying = size(gap), size(printed - _constant(printed))
        growing = orders.growing_paths([found, varying, *unknown], self.remainders)
        statuses = {
            path: self.status(found, unknown, path) for path in [FIXED_B, FIXED_M, *growing]
        }
        required = required_paths(self.manner, growing)
        failing = [path for path in required if statuses[path] == "fails"]
        if not failing:
            is_open = any(statuses[path] == "open" for path in required)
            return Finding("open" if is_open else "holds")
        holding = [path for path in growing if statuses[path] == "holds"]
        if not self.negotiable or not holding:
            return Finding("fails")
        unbroken = growing[growing.index(holding[0]) : growing.index(holding[-1]) + 1]
        # A remainder in m alone or b alone vouches for every term before it, however b grows.
        vouches = any(bool(x.in_m) != bool(x.in_b) for x in self.remainders)
        holds_for_fastest_b = holding[-1] == growing[-1]
        if unbroken != holding or (vouches and not holds_for_fastest_b):
            return Finding("fails")
        at_fixed_b = statuses[FIXED_B] == "holds" and holding[0] == growing[0]
        condition = orders.growth(FIXED_B if at_fixed_b else holding[0], holding[-1])
        for path in growing:
            leads = path.low != path.high and found.order(path) == varying.order(path)
            if leads and (path in failing or FIXED_B in failing):
                remark = f"A leading term is wrong. The remainder only hides that if {condition}."
                return Finding("fails", remark=remark)
        return Finding("conditional", condition, self._counterexample(failing[0]))

    def _counterexample(self, path: Path) -> str:
        where = "at a fixed b" if path == FIXED_B else f"with b = {plain(m**path.in_b)}"
        return f"{where} the difference is not {self.bound} as m → ∞"


def required_paths(manner: str, growing: list[Path]) -> list[Path]:
    """The paths on which a claim must hold, given those on which m and b both grow."""
    return {
        AT_FIXED_B: [FIXED_B],
        AT_FIXED_M: [FIXED_M],
        M_THEN_B: growing[:1],
        B_THEN_M: growing[-1:],
        JOINTLY: growing,
        IN_EVERY_WAY: [FIXED_B, *growing],
    }[manner]


def _constant(expr: sp.Expr) -> sp.Expr:
    zero = sp.S.Zero
    without_m = orders.series_head(expr, m, zero) - orders.series_head(expr, m, zero, False)
    return orders.series_head(without_m, b, zero) - orders.series_head(without_m, b, zero, False)


def about_limit(left: sp.Expr) -> bool:
    """Whether the left side is a variance, for which an equation states the limit in m."""
    return not left.has(MEAN, m)


def stated_manner(said: Statement) -> str | None:
    """How the statement says that m and b grow. That n does leaves it open."""
    limits = tuple(tuple(x - {n}) for x in said.limits if x != {n})
    if any(len(x) == 2 for x in limits):
        return JOINTLY
    if limits == ((m,),) and any(n in x for x in said.limits):
        return None
    manner = _LIMITS.get(limits)
    # The variance is derived for large m alone.
    return M_THEN_B if manner == AT_FIXED_M and about_limit(said.left) else manner


def _left_open(remainders: tuple[Remainder, ...], manner: str | None) -> str:
    """The manner, with what the statement leaves open about b taken from its remainders."""
    if manner not in (None, AT_FIXED_B):
        return manner
    if any(x.in_b and not x.in_m for x in remainders):
        return JOINTLY
    return manner or (IN_EVERY_WAY if any(x.in_b for x in remainders) else AT_FIXED_B)


def _with_remainders(said: Statement, manner: str | None) -> str:
    """The manner of a statement with O-terms. One in m alone needs m to grow, and likewise b."""
    printed = tidy(said.expr)
    if said.only_b_grows and said.has_remainder_in_m:
        manner = None if printed.has(b) else B_THEN_M
    m_first = manner == AT_FIXED_B or (manner is None and said.relation == "→")
    if m_first and not printed.has(m) and all(x.in_b and not x.in_m for x in said.remainders):
        return M_THEN_B
    return _left_open(said.remainders, manner)


def _implied(said: Statement, manner: str | None) -> tuple[tuple[Remainder, ...], str]:
    """The remainder that a ∼ or a limit stands for, and that in words."""
    printed = tidy(said.expr)
    if said.relation == "∼":
        if printed == 0:
            raise ValueError("nothing is asymptotically equivalent to 0; write → 0")
        return tuple(orders.as_remainders(printed, True)), "the ratio of the two sides tends to 1"
    zero = sp.S.Zero
    growing = {AT_FIXED_B: [m], AT_FIXED_M: [b], None: [m]}.get(manner, [m, b])
    if not printed.has(*growing):
        return (Remainder(zero, zero, True),), "the limit"
    # An arrow to something that still moves asserts each term that it shows.
    remainders = []
    for x in (x for x in growing if printed.has(x)):
        last = max(size(term).order(FIXED_B if x == m else FIXED_M) for term in _terms(printed))
        remainders.append(Remainder(last, zero, True) if x == m else Remainder(zero, last, True))
    return tuple(remainders), f"the arrow is read as = … + {' + '.join(map(str, remainders))}"


def _terms(expr: sp.Expr) -> list[sp.Expr]:
    """The terms that a formula shows, each over the common denominator."""
    top, bottom = tidy(expr).as_numer_denom()
    return [term / bottom for term in sp.Add.make_args(top.expand())]
