"""The terms of a linear combination, and the observations that each of them uses."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import sympy as sp

from derivations import symbols
from derivations.algebra.rational import common_denominator
from derivations.definitions.definition import Definition, Squares, numbers
from derivations.definitions.unspecified import Unspecified, unspecified
from derivations.text.formulas import formula
from derivations.text.printing import plain
from numeric.series import count


class Term(NamedTuple):
    """coefficient × a definition on batches of size·m.

    They begin where batches of outer_size·m begin, which is larger only for pieces="first".
    """

    coefficient: sp.Expr
    definition: Definition
    size: sp.Expr = sp.S.One
    outer_size: sp.Expr = sp.S.One

    @property
    def step(self) -> sp.Expr:
        """The distance between batches as a share of m; 0 if it does not grow with m."""
        stride = self.definition.stride
        return self.outer_size * (stride.share if stride else 0)

    @property
    def first_piece(self) -> bool:
        return self.outer_size != self.size

    @property
    def span(self) -> sp.Expr:
        """The room that one batch needs, as a share of m."""
        return self.outer_size * (self.definition.width if self.definition.stride else 1)

    @property
    def reach(self) -> sp.Expr:
        """From the start of the last batch to the end of the run, as a share of m."""
        return self.span + self.outer_size * self.definition.spare

    def distance(self, m: int | None) -> sp.Expr:
        """Between batches, in observations; or with None, as a share of m in the limit."""
        stride = self.definition.stride
        return self.step if m is None else self.step * m + (stride.observations if stride else 1)


Terms = tuple[Term, ...]


class Placed(NamedTuple):
    """A term on the first n observations, in batches of m that start `step` apart."""

    coefficient: sp.Expr
    definition: Definition
    n: int
    m: int
    step: int

    def squares(self, exact: bool = False) -> list[Squares]:
        coefficient = numbers([self.coefficient], exact)[0]
        parts = self.definition.squares(self.n, self.m, self.step, exact)
        return [part._replace(weights=part.weights * coefficient) for part in parts]


def whole(value: Any, name: str) -> int:
    """A size, which is a whole number from 1 up."""
    if isinstance(value, sp.Expr) and value.is_Number:
        value = int(value) if value.is_Integer else float(value)
    return count(value, name)


def size_and_count(m: Any, b: Any, n: Any) -> tuple[sp.Expr, sp.Expr]:
    if m is None or (b is None) == (n is None):
        raise ValueError("give the batch size m, and one of the batch count b and the length n")
    known = [symbols.m, symbols.b, symbols.n]
    size = formula(m, known, name="m", free=True)
    if size.is_number:
        whole(size, "m")
    if n is not None:
        return size, formula(n, known, name="n", free=True) / size
    return size, formula(b, known, name="b", free=True)


def run_sizes(m: Any, b: Any, n: Any) -> tuple[int, int]:
    """n and m as whole numbers."""
    size, count = size_and_count(m, b, n)
    return whole(size * count, "the run length n = b·m"), whole(size, "m")


def read_count(value: Any) -> sp.Expr:
    """A number of batches, which need not be whole."""
    count = formula(value, [], name="b", free=True)
    if not (count.is_number and count > 0):
        raise ValueError(f"b must be a positive number, got {value!r}")
    return count


def read_ratio(value: Any, *, allow_one: bool = False) -> sp.Expr:
    """A ratio of batch sizes: a fraction, or a symbol of any name."""
    ratio = formula(value, [symbols.r], name="r", free=True, letters=True)
    if isinstance(value, float | sp.Float):
        simple = Fraction(float(value)).limit_denominator(1000)
        ratio = sp.Rational(simple) if abs(simple - value) < 1e-5 * value else ratio
    if ratio.free_symbols & {symbols.m, symbols.b, symbols.n, symbols.t}:
        raise ValueError(f"r is a ratio of batch sizes and cannot be {plain(ratio)}")
    if ratio.is_number and not (0 < ratio < 1 or (allow_one and ratio == 1)):
        raise ValueError(f"r must lie between 0 and 1, as in r = 1/2, got {plain(ratio)}")
    if ratio.is_number and not ratio.is_Rational:
        raise ValueError(f"r must be a fraction, so that r·m can be whole, got {plain(ratio)}")
    return ratio


def free_symbols(terms: Iterable[Term]) -> set[sp.Symbol]:
    """What still needs a value: ratios, parameters, and unspecified functions too."""
    found = set()
    for coefficient, definition, *sizes in terms:
        found |= sp.Tuple(coefficient, *sizes).free_symbols | definition.profile.unknowns
    return found - {symbols.m, symbols.b, symbols.t}


def unspecified_in(terms: Iterable[Term]) -> list[Unspecified]:
    return unspecified(term.definition.profile for term in terms)


def digits(terms: Iterable[Term]) -> int | None:
    """How many digits of a derived coefficient can be trusted; None if it is exact."""
    known = (term.definition.profile.digits for term in terms)
    return min((count for count in known if count is not None), default=None)


def require_formulas(terms: Terms) -> None:
    for profile in unspecified_in(terms):
        name = profile.function.name
        raise ValueError(
            f"this needs a formula for {name}, which is unspecified; write one in place of any, "
            f'or give it one, as in .subs("{name}", "1 - t")'
        )


def unit(terms: Terms) -> int:
    """The least m at which every batch size and stride is a whole number."""
    require_formulas(terms)
    if free := free_symbols(terms):
        name = min(map(str, free))
        raise ValueError(f"this needs a number for {name}; give it one with .subs({name}, ...)")
    lengths = ((t.size / t.definition.unit, t.outer_size, t.span, t.step) for t in terms)
    return common_denominator(length for own in lengths for length in own)


def _filled(term: Term, length: sp.Expr, m: int | None) -> sp.Expr:
    """The run as far as the end of the term's last whole batch."""
    definition, span, step = term.definition, term.span * (m or 1), term.distance(m)
    if length < (needed := term.size * definition.shortest) * (m or 1):
        raise ValueError(f"{definition.spec} needs b ≥ {needed}, got {plain(length / (m or 1))}")
    two = definition.centred and definition.stride is not None and not definition.spare
    if length < span + (step if two else 0):
        if m is None:
            raise ValueError(
                f"b = {plain(length)} is too small: {definition.spec} has no room for its batches"
            )
        raise ValueError(
            f"m = {m} is too large for n = {length} observations: "
            f"{definition.spec} needs room for {'two batches' if two else 'one batch'}"
        )
    return length if definition.spare or not step else length - (length - span) % step


def cut(terms: Terms, length: sp.Expr, m: int | None = None) -> tuple[sp.Expr, list[sp.Expr]]:
    """How much of a run the estimator uses, and how much each term does.

    Lengths are in observations; or, without m, in shares of it as it grows. The run is cut at the
    end of the last whole batch of the term with the longest stride, so that a jackknife's terms see
    the same data. A term whose own batches do not fill what is left drops its own remainder too.
    """
    run = _filled(max(terms, key=lambda term: term.distance(m)), length, m)
    return run, [_filled(term, run, m) for term in terms]


def place(terms: Terms, n: int, m: int) -> list[Placed]:
    """The terms on a run of n observations. Each is centred on those that `cut` leaves it."""
    if m % (least := unit(terms)):
        nearest = sorted({max(least, m // least * least), (m // least + 1) * least})
        raise ValueError(
            f"m = {m} gives a sub-batch, stride or bound that is not a whole number; "
            f"m must be a multiple of {least}, such as {' or '.join(map(str, nearest))}"
        )
    for term in terms:
        if term.size * m < term.definition.least:
            needed = least * -(-term.definition.least // (term.size * least))
            raise ValueError(f"m = {m} is too small for this statistic, which needs m ≥ {needed}")
    if not any(
        term.definition.centred or term.size * term.definition.width * m > 1 for term in terms
    ):
        raise ValueError(f"m = {m} is too small: the standardized series of one observation is 0")
    length, filled = cut(terms, sp.Integer(n), m)
    sizes = {symbols.m: sp.Integer(m), symbols.b: sp.Rational(length, m)}
    placed = []
    for term, own in zip(terms, filled, strict=True):
        coefficient = term.coefficient.xreplace(sizes)
        if not coefficient.is_finite:
            raise ValueError(
                f"the coefficient {plain(term.coefficient)} is infinite at b = {sizes[symbols.b]}; "
                "choose a smaller m"
            )
        used, size = own - term.span * (1 - term.size / term.outer_size) * m, term.size * m
        placed.append(
            Placed(coefficient, term.definition, *map(int, (used, size, term.distance(m))))
        )
    return placed
