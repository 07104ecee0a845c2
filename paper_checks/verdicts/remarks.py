"""The conditions and notes of a verdict that a program must tell apart."""

import sympy as sp

from derivations.conditions import Condition, Note, Sentence
from derivations.symbols import b, kappa, m
from derivations.text.printing import plain


class NoCumulant(Condition):
    """The claim leaves out the fourth cumulants."""

    cumulant: sp.Expr = kappa

    @property
    def symbols(self) -> set[sp.Symbol]:
        return self.cumulant.free_symbols

    def _text(self) -> str:
        return f"{plain(self.cumulant)} = 0, as for a Gaussian process"


class GrowthRate(Condition):
    """The claim needs b to lie between m^low and m^high as m grows.

    Each end belongs to the range if it is `included`. To include m⁰ is to allow a fixed b.

    >>> GrowthRate(sp.S.Zero, sp.S.One, (True, False))
    'b = o(m)'
    """

    low: sp.Expr
    high: sp.Expr
    included: tuple[bool, bool]
    size: sp.Expr = m
    batches: sp.Expr = b

    @property
    def symbols(self) -> set[sp.Symbol]:
        return self.size.free_symbols | self.batches.free_symbols

    def _from_below(self) -> str:
        grows, least = f"{plain(self.batches)} → ∞", self.size**self.low
        if self.included[0]:
            return f"{grows} at least as fast as {plain(least)}" if self.low > 0 else ""
        if self.low > 0:
            return f"{grows} faster than {plain(least)}, so that {plain(self.batches / least)} → ∞"
        return grows if self.high < sp.oo else f"{grows} with {plain(self.size)}, however slowly"

    def _from_above(self) -> str:
        if self.high == sp.oo:
            return ""
        order = "O" if self.included[1] else "o"
        return f"{plain(self.batches)} = {order}({plain(self.size**self.high)})"

    def _text(self) -> str:
        return ", and ".join(filter(None, (self._from_below(), self._from_above())))


class Rounded(Note):
    """The formula is right only if each printed decimal stands for the value beside it."""

    decimals: tuple[tuple[str, sp.Expr], ...]

    def _text(self) -> str:
        pairs = ", ".join(f"{text} stands for {plain(value)}" for text, value in self.decimals)
        return f"It is not exact, and agrees only to its printed digits: {pairs}."


class FewDigits(Note):
    """A decimal agrees to its printed digits, and they are too few to count."""

    def _text(self) -> str:
        return "A rounded decimal needs three digits to count as right."


class NoSecondRoute(Note):
    """The derived formula could not be checked, so nothing is confirmed or refuted."""

    cause: str

    def _text(self) -> str:
        return f"No second route could check the derived formula: {self.cause}."


class Witness(Sentence):
    """A point at which a `route` of its own bears out the derived side, and not the printed one."""

    where: str
    printed: float
    derived: float
    route: str
    measured: float
    digits: int
    beyond: float = 0.0
    """How much of the measured value is from terms that were not compared."""

    def _text(self) -> str:
        values = {"printed": self.printed, "derived": self.derived, self.route: self.measured}
        shown = ", ".join(f"{name} {x:.{self.digits}g}" for name, x in values.items())
        rest = f" (of which {self.beyond:.3g} is from higher orders)" if self.beyond else ""
        return f"{self.where}: {shown}{rest}"
