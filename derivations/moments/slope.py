"""Variance and covariance through 1/m.

Three things add to the limit 2σ⁴ ∬ q₁q₂, each divided by m:

- the drift of the kernels with m, times 2σ⁴;
- −2σ²γ₁·Σ ∫ J₁J₂, over the lines x = p across which both kernels jump, by J₁(y) and J₂(y);
- κ·∫ q₁(x, x)·q₂(x, x) dx, from the fourth cumulants.
"""

import math
from functools import lru_cache
from itertools import product

import sympy as sp

from derivations.algebra import piecewise as pw
from derivations.algebra.piecewise import NoClosedForm, Piecewise, X
from derivations.algebra.rational import rounded, tidy
from derivations.conditions import Condition, Decay, Multiple
from derivations.definitions.terms import Terms, digits
from derivations.moments import continuum, limit
from derivations.moments.cosines import simpler_pairs
from derivations.moments.decimals import manageable
from derivations.moments.form import Form, Pair, paired
from derivations.moments.starts import INTEGRALS, Spread, common_multiple, linear, settled
from derivations.symbols import b, gamma, kappa, m, n, sigma2
from derivations.text.printing import plain

_Jumps = dict[sp.Expr, Piecewise]


def _jumps(form: Form) -> _Jumps:
    """Those of A in one batch, by their distance from its start."""
    own, size, starts = continuum.jumps(form.block, form.definition), form.size, form.starts
    if starts.step == 0:  # sliding smooths them away
        return {}
    share = (starts.step or 1) / starts.mass / size
    return {sp.expand(size * x.subs(b, b / size)): form.laid(own[x], share) for x in own}


def _ends(form: Form, jumps: _Jumps) -> Spread:
    """A's jump at 0, less its jump at b."""
    nothing = INTEGRALS.function(pw.ZERO)
    start = sp.S.Zero if form.starts.step is None else b - form.starts.reach
    last = jumps.get(b - start, nothing).at(x=X - linear(start)) if jumps else nothing
    return Spread(jumps.get(sp.S.Zero, nothing) - last)


def _meetings(pair: Pair, places: tuple[sp.Expr, sp.Expr]) -> sp.Expr:
    """How many lines are at the first place in a batch of one term, and the second in the other.

    The number is linear in b, and the same for every small r that lines the batches up.
    """
    ratio = sp.Rational(1, 4 * math.lcm(*(form.definition.alignment for form in pair)))
    period = common_multiple(sp.S.One, *(form.starts.step for form in pair))
    ample = 3 * math.ceil(max(form.definition.width for form in pair))

    def count(length: sp.Expr) -> int:
        lines = []
        for (step, reach), place in zip((form.starts for form in pair), places, strict=True):
            sizes = {b: length, pw.ratio: ratio}
            step, last, place = (sp.S(x).xreplace(sizes) for x in (step or 0, b - reach, place))
            lines.append({k * step + place for k in range(last // step + 1 if step else 1)})
        return len(lines[0] & lines[1])

    fewer, more = count(ample * period), count((ample + 1) * period)
    return fewer + (more - fewer) * (b / period - ample)


@lru_cache(maxsize=1024)
def _cusp(pair: Pair) -> sp.Expr:
    """Σ ∫ J₁J₂. Centring takes each jump's mean from it, and adds p at the run's two ends."""
    first, second = pair
    mine, theirs, p, q = _jumps(first), _jumps(second), first.centring.p, second.centring.p
    total = 2 * p.centred_dot(q)
    if q.function.pieces:
        total += _ends(first, mine).centred_dot(q)
    if p.function.pieces:
        total += p.centred_dot(_ends(second, theirs))
    for (here, u), (there, v) in product(mine.items(), theirs.items()):
        if (count := _meetings(pair, (here, there))) != 0:
            total += count * Spread(u).centred_dot(Spread(v.at(x=X - linear(here - there))))
    return settled(total)


def _diagonal(form: Form) -> tuple[Spread, sp.Expr]:
    """q(x, x), as a part that moves with the starts and a constant."""
    p, c = form.centring
    own = form.laid(continuum.diagonal(form.block), 1 / form.size)
    return Spread(own + p.function * 2, form.starts), c.total()


@lru_cache(maxsize=1024)
def _cumulant(pair: Pair) -> sp.Expr:
    """∫ q₁(x, x)·q₂(x, x) dx"""
    (u, c), (v, d) = map(_diagonal, pair)
    return settled(u.dot(v) + c * v.integral + d * u.integral + b * c * d)


def slopes(first: Terms, second: Terms) -> dict[sp.Expr, sp.Expr]:
    """The coefficient of 1/m, split by σ⁴, σ²γ₁ and κ."""
    for term in first + second:
        if not term.definition.profile.expandable:
            shape = plain(term.definition.profile.expr)
            raise NoClosedForm(
                f"{shape} is not smooth, so its variance is derived in the limit only"
            )
        if continuum.bounded(form := Form.of(term)) != form:
            raise NoClosedForm(
                f"{term.definition.spec} singles out an observation of its batch, so its variance "
                "is derived in the limit only; variance(process, m=, b=) gives exact values"
            )
    cusps, cumulants, drifts = [], [], []
    ones, others = map(Form.of, first), map(Form.of, second)
    for s, t in [pair for both in product(ones, others) for pair in simpler_pairs(*both)]:
        pair, rule, unit = paired(s, t)
        weight = s.limiting().coefficient * t.limiting().coefficient / unit
        cusps.append(-2 * weight * _cusp(pair).xreplace(rule))
        cumulants.append(weight * _cumulant(pair).xreplace(rule))
        for one, other in ((s, t), (t, s)):
            drifts.append(
                limit.added(limit.overlaps(continuum.first_order(one), [other.limiting()]))
            )
    parts = {sigma2**2: drifts, sigma2 * gamma(1): cusps, kappa: cumulants}
    return {moment: tidy(sp.Add(*values)) for moment, values in parts.items()}


def covariance(first: Terms, second: Terms) -> sp.Expr:
    first, second = manageable(first, second)
    leading, known = limit.covariance(first, second), digits(first + second)
    parts = ((rounded(c, known), moment) for moment, c in slopes(first, second).items())
    return leading + sp.Add(*(sp.Mul(*sp.Mul.make_args(c), moment, 1 / m) for c, moment in parts))


def conditions(terms: Terms) -> list[Condition]:
    """What the terms in 1/m assume beyond what the limit does."""
    found: list[Condition] = [Decay(cumulants=True)]
    for definition, size in ((term.definition, term.size) for term in terms):
        gap = definition.stride.observations if definition.stride else 0
        if (period := math.lcm(definition.period, max(gap, 1))) > 1:
            found.append(Multiple(size * m, period))
        if gap > 1:
            found.append(Multiple(n, gap))
    return list(dict.fromkeys(found))
