"""How small a function of m and b is as they grow, and whether a remainder covers it.

Along b = m^θ the term 1/(m^i·b^j) has order i + θj. An order is piecewise linear in θ, so a few
paths settle every way of growing: each θ at which two terms tie, and one between each two of those.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise, product
from typing import NamedTuple, Protocol

import sympy as sp

from derivations.algebra.rational import expansion, tidy, vanishes
from derivations.symbols import b, m
from derivations.text.printing import plain
from paper_checks.verdicts.phrases import joined, phrase
from paper_checks.verdicts.remarks import GrowthRate

Powers = tuple[sp.Rational, sp.Rational]
"""(i, j) for the term 1/(m^i·b^j)."""


class Path(NamedTuple):
    """m = x^in_m and b = x^in_b as x → ∞. It stands for every b between m^low and m^high."""

    in_m: sp.Rational
    in_b: sp.Rational
    low: sp.Expr = sp.S.Zero
    high: sp.Expr = sp.S.Zero

    def order(self, powers: Powers) -> sp.Rational:
        return self.in_m * powers[0] + self.in_b * powers[1]


FIXED_B = Path(sp.S.One, sp.S.Zero)
FIXED_M = Path(sp.S.Zero, sp.S.One)


class Size(NamedTuple):
    """The terms that can lead a quotient's top and bottom. If `little`, it is o(…) of that."""

    top: tuple[Powers, ...]
    bottom: tuple[Powers, ...]
    little: bool = False

    def order(self, path: Path) -> sp.Expr:
        return min(map(path.order, self.top), default=sp.oo) - min(map(path.order, self.bottom))

    @property
    def terms(self) -> list[Powers]:
        return [(i - p, j - q) for (i, j), (p, q) in product(self.top, self.bottom)]


class Remainder(NamedTuple):
    """O(1/(m^in_m·b^in_b)), or o(…) if `little`."""

    in_m: sp.Rational
    in_b: sp.Rational
    little: bool

    def order(self, path: Path) -> sp.Rational:
        return path.order((self.in_m, self.in_b))

    @property
    def expr(self) -> sp.Expr:
        return m**-self.in_m * b**-self.in_b

    def last_uncovered(self, x: sp.Symbol) -> int:
        """The highest whole power of 1/x that it leaves to be compared."""
        power = self.in_m if x == m else self.in_b
        return int(sp.floor(power) if self.little else sp.ceiling(power) - 1)

    def __str__(self) -> str:
        return in_words([self])


class Order(Protocol):
    """O(expr), or o(expr) if `little`."""

    @property
    def expr(self) -> sp.Expr: ...
    @property
    def little(self) -> bool: ...


def in_words(orders: Iterable[Order]) -> str:
    """Their sum, as a paper writes it."""
    return joined(" + ", *(phrase("o({})" if x.little else "O({})", x.expr) for x in orders))


def _split(expr: sp.Expr) -> tuple[Powers, sp.Expr]:
    """A fractional power of m and b, and the ratio of polynomials that it multiplies."""
    if expr.is_rational_function(m, b):
        return (sp.S.Zero, sp.S.Zero), expr
    powers, rest = {m: sp.S.Zero, b: sp.S.Zero}, sp.S.One
    for factor in sp.Mul.make_args(tidy(expr)):
        base, exponent = factor.as_base_exp()
        if base in powers and exponent.is_Rational:
            powers[base] -= exponent
        else:
            rest *= factor
    if not rest.is_rational_function(m, b):
        raise ValueError(
            f"cannot compare {plain(expr)} order by order: it must be a ratio of polynomials "
            "in m and b, unless it is an exact formula for a given process"
        )
    return (powers[m], powers[b]), rest


def _leading(polynomial: sp.Expr) -> list[Powers]:
    """The terms that no other outgrows in both m and b."""
    found: list[Powers] = []
    for i, coefficient in expansion(polynomial, m, 0).items():
        j = next((j for j, c in expansion(coefficient, b, 0).items() if not vanishes(c)), None)
        if j is not None and (not found or j < found[-1][1]):
            found.append((sp.Integer(i), sp.Integer(j)))
    return found


def size(expr: sp.Expr, little: bool = False) -> Size:
    """
    >>> size((b + m) / (m**2 * b)).terms
    [(1, 1), (2, 0)]
    """
    (p, q), rest = _split(expr)
    top, bottom = map(_leading, tidy(rest).as_numer_denom())
    return Size(tuple((i + p, j + q) for i, j in top), tuple(bottom), little)


def as_remainders(expr: sp.Expr, little: bool) -> list[Remainder]:
    """O(expr) or o(expr), as a sum of such terms in powers of m and b."""
    found = size(expr)
    if len(found.bottom) > 1 or not found.top:
        raise ValueError(f"{plain(expr)} is not of the order of a sum of powers of m and b")
    return [Remainder(i, j, little) for i, j in found.terms]


def covered(found: Size, remainders: Sequence[Remainder], path: Path) -> bool:
    """Whether something of this size is within the sum of the remainders."""
    order = found.order(path)
    return order == sp.oo or any(
        order > x.order(path) or (order == x.order(path) and (found.little or not x.little))
        for x in remainders
    )


def growing_paths(sizes: Iterable[Size], remainders: Iterable[Remainder]) -> list[Path]:
    """Paths for every way in which m and b can both grow, from the slowest b to the fastest."""
    terms = {x for found in sizes for x in found.terms} | {x[:2] for x in remainders}
    ties = {(p - i) / (j - q) for (i, j), (p, q) in combinations(terms, 2) if j != q}
    paths = []
    for low, high in pairwise([sp.S.Zero, *sorted(x for x in ties if x > 0), sp.oo]):
        if low > 0:
            paths.append(Path(sp.S.One, low, low, low))
        paths.append(Path(sp.S.One, min(low + 1, (low + high) / 2), low, high))
    return paths


def growth(slowest: Path, fastest: Path) -> GrowthRate:
    """How b grows on these two paths and those between them. It may start from FIXED_B."""
    included = (slowest.low == slowest.high, fastest.low == fastest.high)
    return GrowthRate(slowest.low, fastest.high, included)


def series_head(expr: sp.Expr, x: sp.Symbol, power: sp.Rational, inclusive: bool = True) -> sp.Expr:
    """The terms of the series in 1/x that come before 1/x^power, and that one if `inclusive`."""
    (p, q), rest = _split(expr)
    reach = power - (p if x == m else q)
    last = int(sp.floor(reach) if inclusive else sp.ceiling(reach) - 1)
    terms = expansion(rest, x, last).items()
    return sp.Add(*(c / x**k / (m**p * b**q) for k, c in terms if not vanishes(c)))


def uncovered(expr: sp.Expr, remainders: Sequence[Remainder], b_grows: bool) -> sp.Expr:
    """The expression without the terms that any one of the remainders covers.

    >>> uncovered((b + 1) / (m * b) + m**-2, [Remainder(1, 0, True)], b_grows=True)
    1/m
    """
    for in_m, in_b, little in sorted(remainders, key=lambda x: x.in_b != 0):
        kept = series_head(expr, m, in_m, little)
        expr = kept + series_head(expr - kept, b, in_b, False) if in_b or b_grows else kept
        if little and b_grows:
            kept = series_head(expr, m, in_m, False)
            expr = kept + series_head(expr - kept, b, in_b)
    return expr
