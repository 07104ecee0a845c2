"""The conditions and notes of a verdict that a program must tell apart."""

import sympy as sp

from derivations.conditions import Condition, Note
from derivations.symbols import b, kappa, m
from derivations.text.printing import plain
from paper_checks.verdicts.phrases import Glossed, Technical, phrase

DIRECTLY = "directly from the definition"
IN_THE_LIMIT = "from the definition, extrapolated to long batches"
"""How a route measures, for a `Glossed`."""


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


class Swallowed(Note):
    """A printed term lies within the `bound` of its own formula. `true` is None if unknown."""

    term: sp.Expr
    bound: str
    true: sp.Expr | None

    def _text(self) -> str:
        said = f"The term {plain(self.term)} lies within the remainder {self.bound}"
        if self.true is None:
            return f"{said}, so it was not tested."
        if self.true == self.term:
            return f"{said}, so the formula does not assert it. It is the true term all the same."
        true = "there is none" if self.true == 0 else f"it is {plain(self.true)}"
        return f"{said}, so the formula does not assert it. It is NOT the true term: {true}."


class OnlyARemainder(Condition):
    """A printed term is not the true one, and the formula holds because its remainder hides it."""

    term: sp.Expr

    def _text(self) -> str:
        return f"the wrong term {plain(self.term)} is read as part of the remainder"


class FailingCase(Technical):
    """The two sides `at` values that a condition excludes."""

    at: str
    printed: sp.Expr
    derived: sp.Expr
    witness: str

    def _text(self) -> str:
        sides = f"it gives {plain(self.printed)} where {plain(self.derived)} is true"
        return f"with {self.at}, {sides}; {self.witness}"

    def plainly(self) -> str:
        return phrase("with {}, it gives {} where {} is true; {}", *vars(self).values())


def _figure(value: float, digits: int) -> str:
    return f"{value:.{digits}g}".replace("-", "−")


def _how(route: str) -> str:
    return route.gloss if isinstance(route, Glossed) else phrase("by {}", route)


class Agreement(Technical):
    """The first of the `points` at which a route of its own bears out the derived side."""

    where: str
    derived: float
    route: str
    measured: float
    points: int

    def _text(self) -> str:
        others = f" (one of {self.points} that agree)" if self.points > 1 else ""
        return f"{self.where}: derived {self.derived:.8g}, {self.route} {self.measured:.8g}{others}"

    def plainly(self) -> str:
        words = "{}, tavc's formula gives {}. Computed {}: {}"
        derived, measured = _figure(self.derived, 6), _figure(self.measured, 6)
        return phrase(words, self.where, derived, _how(self.route), measured)


class Witness(Technical):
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

    def plainly(self) -> str:
        numbers = (self.printed, self.derived, self.measured)
        printed, derived, measured = (_figure(x, self.digits) for x in numbers)
        beyond = _figure(self.beyond, 3)
        rest = f", of which {beyond} is from terms of higher order" if self.beyond else ""
        words = "{}, the printed formula gives {} and tavc's gives {}. Computed {}: {}{}"
        return phrase(words, self.where, printed, derived, _how(self.route), measured, rest)
