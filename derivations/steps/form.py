"""The second step: the quadratic form of each definition."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from derivations.algebra import piecewise as pw
from derivations.algebra.piecewise import EPS, Calculus, NoClosedForm, Piecewise, Row, X, Y
from derivations.algebra.rational import vanishes
from derivations.definitions.definition import Contrast, Definition
from derivations.definitions.lag_window import LagWindowDefinition
from derivations.definitions.standardized import AreaDefinition, CvMDefinition
from derivations.moments.bias import LagSums
from derivations.moments.window import calculus_through
from derivations.steps.cases import Case, by_monomial, cases, collected, on_whole_numbers, shares
from derivations.steps.definition import Names, subscript
from derivations.steps.layout import x, y
from derivations.steps.lines import BREAK, Equation, Line, Text, joined, weighted, where
from derivations.symbols import b, m, n

MOST_PIECES = 8
_LETTERS = {pw.x: x, pw.y: y, pw.eps: 1 / m}
_MOST_PLACES = 600


def calculus_for(sums: LagSums) -> Calculus:
    """Exact sums where they are polynomials, and otherwise those that the bias took."""
    own = sums.form.definition
    is_exact = own.profile.polynomial and not (own.stride and own.stride.observations > 1)
    return calculus_through(None if is_exact else sums.order)


def form_lines(names: Names, sums: dict[Definition, LagSums]) -> Iterator[Line]:
    yield Text(
        "Multiplied out, an estimator is a sum of the products $Y_i Y_j$ with coefficients "
        "$Q_{ij}$. Its kernel gives them in terms of the places $x = i/m$ and $y = j/m$."
    )
    for definition, own in names.definitions.items():
        yield BREAK
        yield _placement(definition, names.whole(definition), own)
        yield from _kernel(definition, calculus_for(sums[definition]), own, names)
    if any(definition.centred for definition in names.definitions):
        yield BREAK
        yield Text(
            "Let $A_{ij}$ be the coefficient of $(Y_i − Ȳ)(Y_j − Ȳ)$, and let $A_i$ be its sum "
            "over $j$. Writing $Ȳ$ out gives"
        )
        yield Equation(Text("Q_{ij} = A_{ij} − @ (A_i + A_j) + @ Σ_{l=1}^{n} A_l", 1 / n, n**-2))


def _placement(definition: Definition, name: Text, own: str) -> Text:
    data = " With $Y − Ȳ$ in place of $Y$," * definition.centred
    if definition.stride is None:
        return Text(f"{data} $#$ has $Q_{{ij}} = K{own}(x, y)/m$, where".lstrip(), name)
    return Text(
        f"{data} $#$ is the mean of $m^{{−1}} Σ_{{i,j}} K{own}(x, y) Y_{{s+i}} Y_{{s+j}}$ over the "
        "starts $s$ of its batches, where $1 ≤ i, j ≤ #$ and".lstrip(),
        name,
        definition.width * m,
    )


def _kernel(definition: Definition, calculus: Calculus, own: str, names: Names) -> list[Line]:
    left = Text(f"K{own}(x, y)")
    if isinstance(definition, LagWindowDefinition):
        k = names.function(definition)
        reach = where("|x − y| ≤ 1") if definition.window.bounded else None
        return [Equation(Text(f"# = {k}(|x − y|)/b", left), after=reach)]
    lines: list[Line] = []
    if definition.profile.digits is None and definition.profile.summable:
        try:
            if (contrasts := definition.contrasts(calculus)) is None:
                lines = _by_regions(definition, definition.kernel(calculus), own)
            elif len(contrasts) <= MOST_PIECES // 2:
                lines = list(_by_contrasts(definition, contrasts, own))
        except NoClosedForm:
            lines = []
        if lines and calculus.order is not None:
            lines.append(Text("Terms that are $O(m^{#})$ are left out.", -calculus.order - 1))
    if not lines and isinstance(definition, AreaDefinition | CvMDefinition):
        lines = [] if definition.folded else _by_sums(definition, own, names.function(definition))
    return lines or [
        Text(
            "$#$ is $m$ times the coefficient in the definition. It has no short closed form.", left
        )
    ]


def _by_sums(definition: Definition, own: str, weight: str) -> list[Line]:
    """The kernel of a weight that cannot be summed, from the standardized series."""
    total = f"@ Σ_{{l=1}}^{{m}} {weight}(l/m)"
    if isinstance(definition, AreaDefinition):
        kernel = Text(
            f"K{own}(x, y) = u{own}(x) u{own}(y),\N{EM SPACE} u{own}(x) = {total} e(l, i)", 1 / m
        )
    else:
        kernel = Text(f"K{own}(x, y) = {total} e(l, i) e(l, j)", 1 / m)
    return [Equation(kernel), Text("Here $e(l, i)$ is $l/m$ if $l < i$, and $l/m − 1$ if not.")]


def _in_places(function: Piecewise, factor: sp.Expr) -> list[Case]:
    found = cases(shares(function, X, _LETTERS, m, factor))
    return on_whole_numbers(found, x, m, function.calculus.order)


def _by_contrasts(definition: Definition, contrasts: list[Contrast], own: str) -> Iterator[Line]:
    marks = [own] if len(contrasts) == 1 else [own + "'" * k for k in range(len(contrasts))]
    weights = (
        collected(by_monomial(piece, _LETTERS, definition.scale) for piece in weight.pieces)
        for weight, _ in contrasts
    )
    squares = (Text(f"u{mark}(x) u{mark}(y)") for mark in marks)
    total = weighted(zip(weights, squares, strict=True))
    yield Equation(Text(f"K{own}(x, y)"), total, f"K{own}")
    for mark, (_, u) in zip(marks, contrasts, strict=True):
        for low, high, formula in _in_places(u, sp.S.One):
            places = where("i = #", low) if high == low + 1 else where("# ≤ i ≤ #", low, high - 1)
            yield Equation(Text(f"u{mark}(x)"), formula, f"u{mark} from {low}", places)


class _Part(NamedTuple):
    rows: list[Row]
    """The inequalities of a region."""
    terms: list[dict[sp.Expr, sp.Expr]]


class _Grid:
    """The places i < j at one size, which show what pieces are empty and what bounds are idle."""

    def __init__(self, size: int, count: Fraction) -> None:
        self.size, self.count = size, count
        self.i, self.j = (k + 1 for k in np.triu_indices(int(size * count), 1))

    def inside(self, rows: Iterable[Row]) -> NDArray[np.bool_]:
        found = np.ones(len(self.i), bool)
        for row in rows:
            constant = row[5] + self.size * (row[6] * self.count + row[8])
            found &= float(row[0]) * self.i + float(row[1]) * self.j + float(constant) >= 0
        return found

    def gathered(self, parts: Iterable[_Part]) -> list[_Part]:
        """One part for each region that has a place in it, with the bounds that it needs."""
        found: dict[bytes, _Part] = {}
        for rows, terms in parts:
            if (places := self.inside(rows)).any():
                for row in rows:
                    if (self.inside(fewer := [k for k in rows if k != row]) == places).all():
                        rows = fewer
                found.setdefault(places.tobytes(), _Part(rows, [])).terms.extend(terms)
        return list(found.values())


def _widened(part: _Part) -> _Part:
    """With each bound moved out by one place, if the formula is 0 there."""
    formula, rows = collected(part.terms), []
    for row in part.rows:
        wider = pw.form_of(row) + EPS
        edge = pw.expression(wider).xreplace(_LETTERS)
        letter = x if row[0] else y
        is_zero = vanishes(formula.subs(letter, sp.expand(letter - edge / edge.coeff(letter))))
        rows.append(pw.row_of(wider) if is_zero else row)
    return part._replace(rows=rows)


def _by_regions(definition: Definition, kernel: Piecewise, own: str) -> list[Line]:
    """The kernel above its diagonal, and on it if it differs there."""
    size = 12 * definition.period * definition.offset
    count = definition.width * (1 if definition.stride else 6)
    if size * count > _MOST_PLACES or kernel.calculus.order is not None:
        return []
    grid = _Grid(size, count)
    parts = grid.gathered(
        _Part(sorted(piece.region), [by_monomial(piece, _LETTERS, definition.scale)])
        for piece in (kernel * kernel.calculus.ordered(X + EPS, Y)).pieces
    )
    parts = grid.gathered(map(_widened, parts))
    above = [(rows, formula) for rows, terms in parts if (formula := collected(terms)) != 0]
    on = _in_places(kernel.at(y=X), definition.scale)
    if len(above) + len(on) > MOST_PIECES:
        return []
    left = Text(f"K{own}(x, y)")
    is_one_piece = len(above) == len(on) == 1 and not above[0][0]
    if is_one_piece and vanishes(above[0][1].subs(y, x) - on[0].formula):
        return [Equation(left, above[0][1], f"K{own}", where("i ≤ j"))]
    lines: list[Line] = [Text("for $i < j$, $#$ is the sum of those of these that apply:", left)]
    for k, (rows, formula) in enumerate(sorted(above, key=lambda pair: len(pair[0])), 1):
        bounds = where("#", joined(map(_inequality, rows))) if rows else None
        lines.append(Equation(Text(f"P{subscript(k)}"), formula, f"K{own} part {k}", bounds))
    lines.append(Text("On the diagonal,"))
    for low, high, formula in on:
        places = where("# ≤ i ≤ #", low, high - 1)
        lines.append(Equation(Text(f"K{own}(x, x)"), formula, f"K{own} diagonal {low}", places))
    return lines


def _inequality(row: Row) -> Text:
    i, j = sp.symbols("i j", integer=True)
    form = sp.expand(m * pw.expression(pw.form_of(row)).xreplace(_LETTERS))
    terms = sp.Add.make_args(form.xreplace({x: i / m, y: j / m}).subs(m * b, n))
    larger = sp.Add(*(term for term in terms if not term.could_extract_minus_sign()))
    return Text("# ≤ #", larger - sp.Add(*terms), larger)
