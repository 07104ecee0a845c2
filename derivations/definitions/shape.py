"""What a statistic's text says of it: its degree, and the sizes that its bounds need."""

import math
import zlib
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from derivations.definitions.profile import Profile
from derivations.definitions.refusals import NotQuadratic
from derivations.symbols import b, m, t
from derivations.text.printing import plain
from derivations.text.sums import Datum, Total, indices, with_n

MAX_OFFSET = 64
MAX_UNIT = 256
MAX_POWER = 64
KINKS = (sp.Abs, sp.Min, sp.Max, sp.floor, sp.ceiling, sp.Rel)
"""What can change a formula from some size or place on."""


def degree(expr: sp.Expr) -> int:
    """The degree in the data, which must be the same in every term."""
    if isinstance(expr, Datum) or not expr.has(Datum):
        return int(isinstance(expr, Datum))
    if isinstance(expr, Total):
        return degree(expr.args[0])
    if expr.is_Mul:
        return sum(map(degree, expr.args))
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        return degree(expr.base) * int(expr.exp)
    if expr.is_Add and len(degrees := set(map(degree, expr.args))) == 1:
        return degrees.pop()
    cause = "adds terms of different degrees" if expr.is_Add else "is not a polynomial"
    raise NotQuadratic(f"the statistic is not quadratic in the data: {plain(with_n(expr))} {cause}")


def check_quadratic(statistic: sp.Expr) -> None:
    if (found := degree(statistic)) != 2:
        raise NotQuadratic(
            f"the statistic must be quadratic in the data, and {plain(with_n(statistic))} has "
            f"degree {found}"
        )


def split(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The factors of a product that have no data in them, and those that do."""
    factors = sp.Mul.make_args(expr)
    return (
        sp.Mul(*(x for x in factors if not x.has(Datum))),
        sp.Mul(*(x for x in factors if x.has(Datum))),
    )


def bounds(statistic: sp.Expr) -> list[sp.Expr]:
    return [form for total in statistic.atoms(Total) for form in total.args[2:]]


def places(statistic: sp.Expr) -> list[sp.Expr]:
    """Every bound and subscript."""
    return bounds(statistic) + [x for datum in statistic.atoms(Datum) for x in datum.args]


def lengthens(statistic: sp.Expr) -> bool:
    """Whether it reads more of a longer run, as a statistic of the first batch does not."""
    return any(x.has(b) for x in places(statistic))


def unbroken(expr: sp.Expr) -> sp.Expr:
    """With |x|, min and max as Piecewise."""
    kinks = sp.Abs, sp.Min, sp.Max
    return expr.rewrite(*kinks, sp.Piecewise) if expr.has(*kinks) else expr


def breaks(statistic: sp.Expr) -> Iterator[sp.Expr]:
    """Forms that are 0 where a coefficient changes its formula."""
    for relation in unbroken(statistic).atoms(sp.Rel):
        yield (relation.lhs - relation.rhs).as_numer_denom()[0]


def parts(form: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The number before each product of symbols."""
    return dict(sp.expand(form).as_coefficients_dict())


def sides(form: sp.Expr) -> list[sp.Expr]:
    """A form, and whatever stands inside an |x|, min or max in it."""
    return [form, *(x for kink in form.atoms(sp.Abs, sp.Min, sp.Max) for x in kink.args)]


def _in_batches(statistic: sp.Expr) -> set[sp.Expr]:
    """The bounds of sums that count batches."""
    pairs = (total.args[2:] for total in statistic.atoms(Total))
    counting = (x for x in pairs if any(b in parts(side) for end in x for side in sides(end)))
    subscripts = {x for datum in statistic.atoms(Datum) for x in datum.args}
    return {end for pair in counting for end in pair if not end.has(m)} - subscripts


class Needs(NamedTuple):
    """What the bounds, subscripts and breaks of a statistic of the run ask of its sizes."""

    unit: int
    """Its bounds and subscripts can be whole only if m is a multiple of this."""
    offset: int
    """The most observations that one of them adds."""
    share: int
    """The most batches that one of them adds."""
    batches: int
    """The greatest number that a bound or a break holds against b."""

    @classmethod
    def of(cls, statistic: sp.Expr) -> "Needs":
        counting = _in_batches(statistic)
        forms = [parts(x) for form in {*places(statistic)} - counting for x in sides(form)]
        counts = [parts(x) for form in counting for x in sides(form)]
        sized = (c for form in forms for x, c in form.items() if x.has(m) and not x.has(b))
        unit = math.lcm(*(int(c.q) for c in sized if c.is_Rational))
        for form in map(parts, breaks(statistic)):
            slope = max((abs(c) for x, c in form.items() if indices(x)), default=1)
            scaled = {x: c / abs(form.get(b, slope)) for x, c in form.items()}
            (counts if b in form else forms).append(scaled)

        def most(among: list[dict[sp.Expr, sp.Expr]], part: sp.Expr) -> int:
            return int(sp.ceiling(max([1, *(abs(form.get(part, 0)) for form in among)])))

        return cls(unit, most(forms, sp.S.One), most(forms + counts, m), most(counts, sp.S.One))


def typical(*exprs: sp.Expr) -> dict[sp.Symbol, sp.Rational]:
    """For each free parameter, a value between 1 and 2 at which nothing should cancel."""
    free = set().union(*(x.free_symbols for x in exprs)) - {m, b, t}
    return {x: 1 + sp.Rational(1 + zlib.crc32(x.name.encode()) % 1008, 1009) for x in free}


def _power(expr: sp.Expr) -> int:
    """A bound on the degree that the statistic's coefficients have in the places."""
    if isinstance(expr, Total):
        return _power(expr.args[0]) + 1
    if expr.is_Pow and expr.exp.is_Integer:
        return _power(expr.base) * max(int(expr.exp), 0)
    if isinstance(expr, Datum) or not expr.args:
        return int(bool(expr.is_Symbol and expr.is_integer))
    return (sum if expr.is_Mul else max)(map(_power, expr.args))


class Coefficients(Profile):
    """What kind of closed form a statistic has. `expr` is the statistic."""

    digits = None
    expandable = summable = True
    period = 1

    @cached_property
    def degree(self) -> int:
        return _power(self.expr) // 2

    @cached_property
    def polynomial(self) -> bool:
        """Whether m and the indices appear only in rational functions, or under a root."""
        inside = [*self.expr.atoms(sp.Function), *(x.exp for x in self.expr.atoms(sp.Pow))]
        harmless = (Datum, Total, sp.Abs, sp.Piecewise, sp.floor, sp.ceiling)
        return not any(x.has(m) or indices(x) for x in inside if not isinstance(x, harmless))
