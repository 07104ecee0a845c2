"""A statistic's sums taken literally, as squares of weighted sums, without the algebra.

A sum is a set of points, one for each value of the indices, each with a weight. Weights are
pushed down the expression until they reach the data, so a sum of m means costs O(m).
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import mpmath
import numpy as np
import scipy
import sympy as sp
from numpy.typing import NDArray

from derivations import symbols
from derivations.definitions.definition import numbers
from derivations.definitions.refusals import BadStatistic, NotWhole, ReachesOutside, TooLarge
from derivations.text.printing import plain
from derivations.text.sums import Datum, Mean, RunMean, Total, indices, with_n

FEW_SQUARES = 64
MAX_BLOCK = 2048
"""The limit on m for a statistic of more squares than a few."""
MAX_POINTS = 2**25
_STEP = sp.Dummy(positive=True)


class _Points(NamedTuple):
    """Values of the indices. Each point adds its weight times a term to the row `owner`."""

    at: dict[sp.Symbol, NDArray]
    owner: NDArray
    weight: NDArray

    def chosen(self, which: NDArray) -> "_Points":
        at = {index: values[which] for index, values in self.at.items()}
        return _Points(at, self.owner[which], self.weight[which])

    def times(self, factor: NDArray) -> "_Points":
        """Without the points of no weight, whose term may be as meaningless as Ȳ₀."""
        weight = self.weight * factor
        return self._replace(weight=weight).chosen(weight != 0)

    def apart(self, one: NDArray) -> "_Points":
        """Each point as a row of its own."""
        return _Points(self.at, np.arange(len(self.owner)), one.repeat(len(self.owner)))


def _ranges(low: NDArray, count: NDArray, most: int = MAX_POINTS) -> tuple[NDArray, NDArray]:
    """The ranges low, low + 1, … end to end, and the range that each value is from."""
    if count.sum() > most:
        raise TooLarge(f"the statistic's sums have over {most} terms; use a smaller m")
    source = np.arange(len(low)).repeat(count)
    return np.arange(len(source)) + (low - count.cumsum() + count)[source], source


@lru_cache(maxsize=1024)
def _function(expr: sp.Expr, arguments: tuple[sp.Symbol, ...]) -> Callable:
    def in_whole_numbers(relation: sp.Rel) -> sp.Rel:  # so that no rounding decides k/m ≤ 1/3
        top, bottom = (relation.lhs - relation.rhs).as_numer_denom()
        return relation.func(top, 0) if bottom.is_positive else relation

    exact = expr.xreplace({x: in_whole_numbers(x) for x in expr.atoms(sp.Rel)})
    return sp.lambdify(arguments, exact, "numpy", dummify=True, docstring_limit=0)


@lru_cache(maxsize=4096)
def _value(expr: sp.Expr, point: tuple[tuple[sp.Symbol, sp.Expr], ...]) -> sp.Expr:
    """The exact value, which is a limit where the formula is 0/0."""
    if (value := expr.xreplace(dict(point))) is not sp.nan or not point:
        return value
    line = expr.xreplace({x: at + k * _STEP for k, (x, at) in enumerate(point, 1)})
    return _limit(line)


@lru_cache(maxsize=64)
def _limit(expr: sp.Expr) -> sp.Expr:
    return sp.limit(expr, _STEP, 0)


def _beside(expr: sp.Expr, at: dict[sp.Symbol, NDArray]) -> NDArray:
    """Where a formula is 0/0, as sin(x)/x is at 0, its values a hair away; NaN at a pole."""
    function = sp.lambdify(list(at), expr, "mpmath", dummify=True, docstring_limit=0)
    found = []
    with mpmath.workdps(120):
        for point in zip(*at.values(), strict=True):
            moved = (x + mpmath.mpf(k) / 10**20 for k, x in enumerate(point, 1))
            try:
                value = complex(function(*moved))
            except ZeroDivisionError:
                value = np.nan
            found.append(value.real if value.imag == 0 and abs(value) < 1e15 else np.nan)
    return np.array(found)


class Literal:
    """The statistic at given sizes, as a form in Y_1, …, Y_width and then the mean of the run.

    Without a width, its places are those of the whole run.
    """

    def __init__(self, m: int, b: sp.Rational, exact: bool, width: int | None = None) -> None:
        self.m, self.width, self.exact = m, width or int(m * b), exact
        self.whole_run = width is None
        self.sizes = {symbols.m: sp.Integer(m), symbols.b: b}
        self.one = numbers([1], exact)
        self.most = min(MAX_POINTS, max(2**20, self.width**3)) if self.whole_run else MAX_POINTS
        """Terms of a sum. At a small size, more than these come only from a huge bound."""

    def squares(self, statistic: sp.Expr) -> tuple[NDArray, NDArray]:
        """Weights and rows, with a last column for the mean of the run."""
        weights, rows, block = [self.zeros(0)], [self.zeros(0, self.width + 1)], None
        with np.errstate(all="ignore"):
            for points, (first, second) in self.products(statistic, self.points({})):
                count = len(points.owner) + sum(map(len, weights))
                if count > FEW_SQUARES and self.width > MAX_BLOCK:
                    raise BadStatistic(
                        f"{self.extent} is past the limit of {MAX_BLOCK} for a statistic of more "
                        f"than {FEW_SQUARES} squares"
                    )
                if count > max(FEW_SQUARES, 2 * self.width + 2):
                    block = self.zeros(*[2 * self.width + 1] * 2) if block is None else block
                    self.add_to_block(block, points, first, second)
                elif first == second:
                    weights.append(points.weight)
                    rows.append(self.rows(first, points))
                else:
                    pair = self.rows(first, points), self.rows(second, points)
                    self.polarise(points.weight, *pair, weights, rows)
            if block is not None:
                form = self.unfolded(self.unfolded(block).T)
                unit = numbers(np.eye(self.width + 1, dtype=int), self.exact)
                self.polarise(self.one.repeat(self.width + 1), unit, form, weights, rows)
        return np.concatenate(weights), np.concatenate(rows)

    @property
    def extent(self) -> str:
        if self.whole_run:
            return f"n = {self.width}"
        return f"m = {self.m}" if self.width == self.m else f"a batch of {self.width}"

    def points(self, at: dict[sp.Symbol, NDArray]) -> _Points:
        """These values of the indices, each as a row of its own."""
        count = max(map(len, at.values()), default=1)
        return _Points(at, np.arange(count), self.one.repeat(count))

    def zeros(self, *shape: int) -> NDArray:
        return np.full(shape, sp.S.Zero if self.exact else 0.0)

    def polarise(
        self, weight: NDArray, u: NDArray, v: NDArray, weights: list, rows: list[NDArray]
    ) -> None:
        """Adds weight·u·v as a difference of two squares, of like sizes to save digits."""
        if not self.exact:
            one, other = (np.linalg.norm(x, axis=1) for x in (u, v))
            ratio = np.where(one * other > 0, one / other, 1)
            weight, v = weight / ratio, v * ratio[:, None]
        weights += [weight / 4, -weight / 4]
        rows += [u + v, u - v]

    def products(
        self, expr: sp.Expr, points: _Points
    ) -> Iterator[tuple[_Points, tuple[sp.Expr, ...]]]:
        """The expression as a sum of single data, or of products of two linear factors."""
        if expr.is_Add:
            for term in expr.args:
                yield from self.products(term, points)
        elif isinstance(expr, Total):
            yield from self.products(expr.args[0], self.inside(expr, points))
        elif expr.is_Pow:
            yield points, (expr.base, expr.base)
        elif expr.is_Mul:
            factors = tuple(x for x in expr.args if x.has(Datum))
            scalar = sp.Mul(*(x for x in expr.args if x not in factors))
            points = points.times(self.scalar(scalar, points))
            yield from [(points, factors)] if factors[1:] else self.products(factors[0], points)
        else:
            yield points, (expr,)

    def inside(self, total: Total, points: _Points) -> _Points:
        """The points of a sum's term."""
        term, index, *bounds = total.args
        low, high = (self.places(bound, points) for bound in bounds)
        points, low, high = points.chosen(low <= high), low[low <= high], high[low <= high]
        is_short = len(low) and high.max() - low.min() < self.most
        if is_short and set(indices(term)) <= {index} and not points.owner.any():
            # The term is the same wherever the outer indices are, so their weights can be added.
            first = low.min()
            steps = self.zeros(high.max() - first + 2)
            np.add.at(steps, low - first, points.weight)
            np.subtract.at(steps, high + 1 - first, points.weight)
            values = np.arange(first, high.max() + 1)
            return _Points({index: values}, np.zeros(len(values), int), steps.cumsum()[:-1])
        values, source = _ranges(low, high - low + 1, self.most)
        spread = points.chosen(source)
        return spread._replace(at=spread.at | {index: values})

    def places(self, form: sp.Expr, points: _Points) -> NDArray:
        parts = form.xreplace(self.sizes).expand().as_coefficients_dict().items()
        if all(c.is_Integer and (x == 1 or x in points.at) for x, c in parts):
            values = sum(int(c) * points.at.get(x, 1) for x, c in parts)
            return np.zeros_like(points.owner) + values
        values = self.scalar(form, points).astype(float)
        if not (abs(values - values.round()) < 1e-6).all():
            raise NotWhole(
                f"the bound or subscript {plain(with_n(form))} is not a whole number at "
                f"m = {self.m} and b = {self.sizes[symbols.b]}"
            )
        return values.round().astype(int)

    def scalar(self, expr: sp.Expr, points: _Points) -> NDArray:
        """The value at each point of an expression that has no data in it."""
        count = len(points.owner)
        known = {index: numbers(points.at[index], self.exact) for index in indices(expr)}
        walk = sp.preorder_traversal(expr)
        sums: dict[Total, sp.Symbol] = {}
        for part in walk:
            if isinstance(part, Total):
                walk.skip()
                outer = points if indices(part) else self.points({})
                inner, values = self.inside(part, outer.apart(self.one)), self.zeros(len(outer[1]))
                np.add.at(values, inner.owner, inner.weight * self.scalar(part.args[0], inner))
                sums[part] = sp.Symbol(f"sum {len(sums)}")
                known[sums[part]] = np.broadcast_to(values, count)
        expr = expr.xreplace(sums)
        if self.exact:
            expr = expr.xreplace(self.sizes)
            rules = ({x: values[i] for x, values in known.items()} for i in range(count))
            return np.array([_value(expr, tuple(rule.items())) for rule in rules], dtype=object)
        steps = (x for x in expr.atoms(sp.floor, sp.ceiling, sp.Rel) if x.has(symbols.b))
        expr = expr.xreplace({x: x.xreplace(self.sizes) for x in steps})  # b is not a float
        function = _function(expr, (*self.sizes, *known))
        found = function(*np.array([*self.sizes.values()], float), *known.values()) + np.zeros(
            count
        )
        if self.whole_run and known and np.isnan(found).any() and not expr.has(sp.Piecewise):
            gaps, sized = np.isnan(found), expr.xreplace(self.sizes)
            found[gaps] = _beside(sized, {x: values[gaps] for x, values in known.items()})
        return found

    def entries(self, linear: sp.Expr, points: _Points) -> tuple[NDArray, ...]:
        """The point, column and value of each entry of a linear form.

        The columns are the observations, the mean of the run, and the sums of the first k.
        """
        found = []
        for inner, (datum,) in self.products(linear, points.apart(self.one)):
            if isinstance(datum, RunMean):
                found.append((inner.owner, np.full(len(inner.owner), self.width), inner.weight))
                continue
            place = self.places(datum.args[0], inner)
            if (outside := place[(place < 1) | (place > self.width)]).size:
                raise self.outside(datum, outside[0])
            if isinstance(datum, Mean):
                found.append(
                    (inner.owner, self.width + place, inner.weight / numbers(place, self.exact))
                )
            else:
                found.append((inner.owner, place - 1, inner.weight))
        return tuple(map(np.concatenate, zip(*found, strict=True)))

    def outside(self, datum: Datum, place: int) -> ReachesOutside:
        where, last = f"its batch: at m = {self.m}", "m" if self.width == self.m else self.width
        if self.whole_run:
            where, last = f"the run: at n = {self.width} and m = {self.m}", "n"
        return ReachesOutside(
            f"the statistic reaches outside {where}, {plain(with_n(datum))} has the "
            f"subscript {place}, and places count from 1 to {last}"
        )

    def unfolded(self, table: NDArray) -> NDArray:
        """With the columns for sums of the first k spread over their observations."""
        rows = table[:, : self.width + 1].copy()
        rows[:, : self.width] += table[:, : self.width : -1].cumsum(axis=1)[:, ::-1]
        return rows

    def rows(self, linear: sp.Expr, points: _Points) -> NDArray:
        point, column, value = self.entries(linear, points)
        table = self.zeros(len(points.owner), 2 * self.width + 1)
        np.add.at(table, (point, column), value)
        return self.unfolded(table)

    def add_to_block(
        self, block: NDArray, points: _Points, first: sp.Expr, second: sp.Expr
    ) -> None:
        point, column, value = self.entries(first, points)
        partner, columns, values = self.entries(second, points)
        if not self.exact:
            shape = len(points.owner), len(block)
            one = scipy.sparse.csr_array((points.weight[point] * value, (point, column)), shape)
            other = scipy.sparse.csr_array((values, (partner, columns)), shape)
            block += (one.T @ other).toarray()
            return
        counts = np.bincount(partner, minlength=len(points.owner))
        position, left = _ranges((counts.cumsum() - counts)[point], counts[point])
        right = np.argsort(partner, kind="stable")[position]
        products = (points.weight[point] * value)[left] * values[right]
        np.add.at(block, (column[left], columns[right]), products)
