"""The integrals that give the limiting variance."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations_with_replacement, pairwise

import sympy as sp

from derivations.algebra import piecewise as pw
from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.rational import limit, real, rounded, tidy, vanishes
from derivations.definitions.definition import Definition
from derivations.definitions.lag_window import LagWindowDefinition
from derivations.definitions.terms import Terms, digits
from derivations.definitions.whole_run import WholeRun
from derivations.moments import any_weight, window
from derivations.moments.decimals import manageable
from derivations.moments.form import Form, larger_first, paired
from derivations.moments.limit import Overlap, limiting_forms, overlaps
from derivations.moments.overlaps import overlap
from derivations.moments.starts import INTEGRALS, common_multiple, linear, settled
from derivations.steps import layout
from derivations.steps.cases import Case, cases, shares
from derivations.steps.definition import Names, subscript
from derivations.steps.layout import s, x
from derivations.steps.lines import BREAK, Equation, Line, Text, joined, weighted, where
from derivations.symbols import b, t

MOST_SHIFTS = 12


def _limit(value: sp.Expr) -> sp.Expr:
    return sp.Add(*(limit(term, b) for term in sp.Add.make_args(value)))


def _is_short(definition: Definition) -> bool:
    """Whether the algebra sums the kernel itself, and not a long series in its place."""
    return definition.profile.summable and definition.profile.digits is None


def limiting_window(definition: Definition) -> list[Case] | None:
    """ω(x), the limit of w(xm) as m and then b grow; None if it has no short formula."""
    if isinstance(definition, LagWindowDefinition):
        kernel = definition.window
        pieces = kernel.segments if kernel.bounded else [(sp.S.Zero, sp.oo, kernel.expr)]
        return [Case(low, high, formula.subs(t, x)) for low, high, formula in pieces]
    if any_weight.serves(definition):
        formula = any_weight.limiting_window(definition, lag := sp.Dummy())
        return [Case(sp.S.Zero, sp.S.One, formula.xreplace({x: layout.y, lag: x}))]
    if not _is_short(definition):
        return None
    own = definition.for_large_b if isinstance(definition, WholeRun) else definition
    found = cases(shares(window.uncentred(own, INTEGRALS), pw.Z, {pw.z: x}, sp.S.One))
    if any(case.high.has(b) for case in found):
        return None
    return [case._replace(formula=_limit(case.formula)) for case in found]


def _slides(form: Form) -> bool:
    """Whether its kernel, away from the ends of the run, depends on x − y alone."""
    if isinstance(own := form.definition, WholeRun):
        return own.banded
    return not form.starts.step


def _window_product(first: Form, second: Form) -> Text | None:
    """∫ ω₁ω₂, written out, if that fits on a line."""
    own = [limiting_window(form.definition) for form in (first, second)]
    if own[0] is None or own[1] is None or not all(x.size.is_number for x in (first, second)):
        return None
    scaled = [
        [Case(low * size, high * size, f.subs(x, x / size)) for low, high, f in found]
        for found, size in zip((own[0], own[1]), (first.size, second.size), strict=True)
    ]
    integrals = []
    for low, high in pairwise(sorted({end for found in scaled for c in found for end in c[:2]})):
        factors = [c.formula for found in scaled for c in found if c.low <= low < c.high]
        if len(factors) == 2:
            same = factors[0] == factors[1]
            inside = Text("⟮#⟯²", factors[0]) if same else Text("⟮#⟯ ⟮#⟯", *factors)
            integrals.append(Text("4 ∫_{#}^{#} # dx", low, high, inside))
    total = joined(integrals, " + ") if integrals else None
    return total if total and total.width < layout.PAGE - 8 else None


def _on_lattice(first: Form, second: Form, mark: str) -> tuple[list[Line], Text]:
    """The overlaps of two batches at each distance that occurs, and their sum."""
    first, second = larger_first(first, second)
    pair, rule, unit = paired(first, second)
    steps = sp.S(first.starts.step), sp.S(second.starts.step)
    is_fixed = all(value.is_number for value in (*steps, first.size, second.size))
    gap = steps[0] * steps[1] / common_multiple(*steps) if is_fixed else steps[1]
    total = Text(f"2 · @ Σ_s ρ{mark}(s)", gap) if gap != 1 else Text(f"2 Σ_s ρ{mark}(s)")
    which = Text("whole") if gap == 1 else Text("multiples of $#$", gap)
    lines: list[Line] = [Text("the distances $s$ are #.", which)]
    if not all(_is_short(form.definition) for form in (first, second)):
        return lines, total
    factor = limit(pair.first.scale * pair.second.scale / pair.second.size, b).xreplace(rule)
    left, right = (form.size * form.definition.width for form in (second, first))
    shifts = [sp.S.Zero] if steps[0] == steps[1] and (steps[0] - right).is_nonnegative else []
    if is_fixed and (left + right) / gap <= MOST_SHIFTS:
        shifts = [k * gap for k in range(sp.floor(-left / gap) + 1, sp.ceiling(right / gap))]
    for shift in shifts:
        value = settled(overlap(pair, linear(shift / unit)).total() * factor)
        name = f"rho{mark} at {shift}"
        lines.append(Equation(Text(f"ρ{mark}(#)", shift), _limit(value).xreplace(rule), name))
    if not shifts:
        letters = {pw.z: s / unit, pw.ratio: rule[pw.ratio]}
        found = cases(shares(overlap(pair, pw.Z), pw.Z, letters, unit, factor))
        if not is_fixed and steps == (right, left):  # each small batch lies in one large one
            found = [case for case in found if case.low.is_nonnegative and case.high != right]
        for low, high, formula in found:
            span = where("# ≤ s ≤ #", low, high)
            lines.append(
                Equation(Text(f"ρ{mark}(s)"), _limit(formula), f"rho{mark} from {low}", span)
            )
    return lines, total


def _has_sliding_batches(form: Form) -> bool:
    own = form.definition
    is_short = own.profile.polynomial and (own.few_squares or own.period == 1)
    return form.starts.step == 0 and form.size == 1 and is_short


def _sliding_mean(form: Form, mark: str) -> Iterator[Line]:
    """The mean of ρ over two starts that are uniform on an interval."""
    pair, _, _ = paired(form, form)
    ahead = overlap(pair, pw.Z) * INTEGRALS.ordered(0, pw.Z)
    room, reach = form.starts.mass, form.definition.width
    yield Text(
        f"The starts fill an interval of length $#$, so the mean of $ρ{mark}$ is "
        f"$@ ∫_0^{{#}} (# − s) ρ{mark}(s) ds$, where",
        *(room, 2 / room**2, reach, room),
    )
    for low, high, formula in cases(shares(ahead, pw.Z, {pw.z: s}, sp.S.One)):
        span, value = where("# ≤ s ≤ #", low, high), tidy(formula * form.scale**2)
        yield Equation(Text(f"ρ{mark}(s)"), value, f"rho{mark} from {low}", span)


def _centring(first: Form, second: Form) -> sp.Expr | None:
    if all(form.definition.centred and _is_short(form.definition) for form in (first, second)):
        pair, rule, _ = paired(first, second)
        return settled(pair.first.centring.against(pair.second.rows)).xreplace(rule)
    return None


class _Pairs:
    """Each pair of terms, with what the engine found for it."""

    def __init__(self, names: Names) -> None:
        self.names, self.terms = names, names.terms
        self.used: Terms = manageable(self.terms, self.terms)[0]
        self.forms, self.digits = limiting_forms(self.used), digits(self.used)
        self.places = list(combinations_with_replacement(range(len(self.forms)), 2))

    def mark(self, i: int, j: int) -> str:
        return subscript(i + 1, j + 1) if len(self.forms) > 1 else ""

    def overlap(self, i: int, j: int, large_b: bool) -> Overlap:
        return overlaps([self.forms[i]], [self.forms[j]], large_b)[0]

    def weighted(self, letter: str, large_b: bool) -> sp.Expr:
        """The sum over pairs, with the terms' coefficients."""
        own = [limit(x.coefficient, b) if large_b else x.coefficient for x in self.forms]
        return weighted(
            (tidy((1 + (i != j)) * own[i] * own[j]), Text(letter + self.mark(i, j)))
            for i, j in self.places
        )

    def window(self, i: int) -> Text:
        form = self.forms[i]
        return Text(f"ω{self.names.definitions[self.terms[i].definition]}(#)", x / form.size)

    def constant_lines(self, i: int, j: int) -> Iterator[Line]:
        first, second, integral = self.overlap(i, j, large_b=True)
        mark, value = self.mark(i, j), rounded(limit(2 * b * integral, b), self.digits)
        left = Text(f"C{mark}")
        if _slides(first) or _slides(second):
            both = Text("#²", self.window(i)) if i == j else Text("# #", *map(self.window, (i, j)))
            by_name = Text("4 ∫_0^∞ # dx", both)
            left = Text("# = #", left, _window_product(first, second) or by_name)
        elif first.starts.step and second.starts.step:
            (distances, *lines), total = _on_lattice(first, second, mark)
            ends = (self.names.term(self.terms[k]) for k in (i, j))
            whose = Text("Here") if not mark else Text("For $#$ and $#$,", *ends)
            yield Text("# #", whose, distances)
            yield from lines
            left = Text("# = #", left, total)
        yield Equation(left, value, f"C{mark}")

    def count_lines(self, i: int, j: int) -> Iterator[Line]:
        first, second, integral = self.overlap(i, j, large_b=False)
        mark = self.mark(i, j)
        if i == j and _has_sliding_batches(first):
            yield from _sliding_mean(first, mark)
        if (centring := _centring(first, second)) is not None and not vanishes(centring):
            yield Equation(Text(f"J{mark}"), real(centring), f"J{mark}")
        yield Equation(Text(f"I{mark}"), rounded(tidy(integral), self.digits), f"I{mark}")


def _window_lines(pairs: _Pairs) -> Iterator[Line]:
    yield Text(
        "If the batches of a term slide, or it is a lag window, then away from the ends of the "
        "run $b Φ(x, y)$ tends to $ω(|x − y|)$, where $ω(x)$ is the limit of $w(xm)$. A pair with "
        "such a term gives 4 times the integral over $x > 0$ of the product of its two $ω$."
    )
    for definition in dict.fromkeys(term.definition for term in pairs.used):
        own = pairs.names.definitions.get(definition)
        for low, high, formula in (own is not None and limiting_window(definition)) or ():
            span = where("# ≤ x < #", low, high)
            yield Equation(Text(f"ω{own}(x)"), formula, f"omega{own} from {low}", span)


def variance_lines(names: Names, variance: sp.Expr | None, constant: sp.Expr) -> Iterator[Line]:
    pairs, many = _Pairs(names), len(names.terms) > 1
    yield Text(
        "As $m$ grows, $m Q_{ij}$ tends to a function $Φ(x, y)$ on $[0, b]²$, and the partial sums "
        "of the data to a Brownian motion. Two quadratic forms in it have the covariance "
        "$2σ⁴ ∬ Φ Φ'$. Let $I$ be that integral, and $C$ the limit of $2bI$ as $b$ grows."
    )
    if many:
        listed = joined((Text("$#$", names.term(term)) for term in names.terms), last=" and ")
        yield Text("Subscripts number the terms #, without their coefficients.", listed)
    yield Text(
        "Let $ρ(s)$ be the integral of $K(x, y) K'(x − s, y − s)$, for the limiting kernels of two "
        "batches that start $sm$ apart." + " A batch of a smaller size has its kernel shrunk in "
        "proportion, and divided by that proportion." * many
    )
    yield BREAK
    if any(map(_slides, pairs.forms)):
        yield from _window_lines(pairs)
    if sum(bool(form.starts.step) for form in pairs.forms):
        yield Text(
            "If both terms have their batches on a lattice, $C$ is twice the spacing of the "
            "distances between them, times the sum of $ρ$ over those distances."
        )
    for place in pairs.places:
        yield from pairs.constant_lines(*place)
    if not names.is_single:
        yield Text("With the limits of the coefficients, the variance constant is")
        yield Equation(Text("C"), pairs.weighted("C", True))
        yield Text("which comes to")
        yield Equation(Text("C"), constant, "C")
    if variance is None:
        return
    yield BREAK
    centred = any(form.definition.centred for form in pairs.forms)
    yield Text(
        "At a fixed $b$, $I$ is the mean of $ρ$ over all pairs of batches##",
        Text(
            " (a kernel on the whole run is one batch)"
            * any(x.starts.step is None for x in pairs.forms)
        ),
        Text(
            ", plus a term for centring. If $A(x)$ and $A'(x)$ are the limiting row sums of two "
            "centred terms, that is $J = b^{−2} ∫ A ∫ A' − 2b^{−1} ∫ A A'$."
            if centred
            else "."
        ),
    )
    with suppress(NoClosedForm):
        for place in pairs.places:
            yield from pairs.count_lines(*place)
    if not names.is_single:
        yield Text("With the coefficients,")
        yield Equation(Text("I"), pairs.weighted("I", False))
    yield Text("So $2σ⁴ I$ is")
    yield Equation(Text("lim_{m→∞} Var[V]"), variance, "variance")
