"""Whether what a formula leaves over on a process falls at the exponential rate that it states."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from derivations.algebra.rational import expansion, vanishes
from derivations.moments.measured import regular_size
from derivations.processes.process import Process
from derivations.symbols import b, m
from derivations.text.printing import plain
from paper_checks.judge import routes
from paper_checks.judge.left_side import MEAN
from paper_checks.judge.orders import FIXED_B, FIXED_M, Remainder, Size, covered, size
from paper_checks.judge.sides import Side
from paper_checks.judge.statement import Rate, Statement, exponentials

_COUNT = 5
"""The b at which a rate such as φ^(mb) is compared."""
_LONGEST_BATCH = 512


class Decay(NamedTuple):
    """coefficient × power, where the power is exponential in m and the coefficient is not."""

    power: sp.Expr
    coefficient: sp.Expr
    extra: sp.Rational
    """A further factor 1/m^extra."""

    def base(self, values: dict) -> sp.Expr:
        """|power|^(1/m)"""
        return abs(self.power.xreplace(values | {m: sp.S.One, b: sp.S(_COUNT)}).evalf(50))

    def __str__(self) -> str:
        """The power, with the modulus in place of a root that is complex or has no formula."""
        if self.power.has(sp.I, sp.CRootOf) and self.power.free_symbols == {m}:
            return f"{float(self.base({})):.6g}^m"
        return plain(self.power)

    def size(self, values: dict) -> Size:
        found = size(self.coefficient.xreplace(values))
        return found._replace(top=tuple((i + self.extra, j) for i, j in found.top))


def _edge(integral: sp.Integral) -> sp.Expr:
    """∫₀ᵃ x^M·√(a − x)·g(x) dx is a constant times a^M·g(a)/M^(3/2) as M → ∞ (Watson's lemma)."""
    ((x, _, edge),) = integral.limits
    return (integral.function / sp.sqrt(edge - x)).xreplace({x: edge})


def _monomials(polynomial: sp.Expr, variables: list) -> Iterator[tuple[list[int], sp.Expr]]:
    """Each term's powers of the variables, and its coefficient."""
    if not variables:
        yield [], polynomial
        return
    for k, coefficient in expansion(polynomial, variables[0], 0).items():
        for powers, rest in _monomials(coefficient, variables[1:]):
            yield [-k, *powers], rest


def terms(expr: sp.Expr) -> list[Decay]:
    """The exponentially small terms of the expression, with like powers gathered."""
    mixture = sp.Dummy()
    expr = expr.xreplace({x: mixture * _edge(x) for x in expr.atoms(sp.Integral) if x.has(m)})
    marks: dict[sp.Expr, sp.Dummy] = {}
    changes = {}
    for power in exponentials(expr):
        base, exponent = power.as_base_exp()
        constant, growing = exponent.expand().as_independent(m, as_Add=True)
        if base.has(m) or (growing / m).cancel().has(m):
            raise ValueError(f"cannot compare the rate of {plain(power)}; write it as a power φ^m")
        changes[power] = base**constant * marks.setdefault(base**growing, sp.Dummy())
    marked = expr.xreplace(changes)
    if not marked.is_polynomial(mixture, *marks.values()):
        raise ValueError(f"cannot compare the rate of {plain(expr)}; write it as a sum of powers")
    gathered: dict[tuple, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for (mixed, *counts), coefficient in _monomials(marked, [mixture, *marks.values()]):
        power = sp.powsimp(sp.Mul(*(x**k for x, k in zip(marks, counts, strict=True))))
        gathered[power, sp.Rational(3 * mixed, 2)] += coefficient
    found = (Decay(power, c, extra) for (power, extra), c in gathered.items() if power.has(m))
    return [decay for decay in found if not vanishes(decay.coefficient)]


def _within(decay: Decay, rate: Rate, values: dict) -> bool:
    ours = decay.base(values)
    for stated in terms(rate.expr):
        theirs = stated.base(values)
        if abs(ours - theirs) > 1e-40 * ours:
            return bool(ours < theirs)
        allowed = [Remainder(i, j, rate.little) for i, j in stated.size(values).terms]
        return covered(decay.size(values), allowed, FIXED_B)
    return False


def too_slow(
    leftover: list[Decay], rates: Sequence[Rate], remainders: Sequence[Remainder], values: dict
) -> Decay | None:
    """The slowest term that is outside every stated remainder, at these parameter values."""
    slow = [
        decay
        for decay in leftover
        if decay.size(values).top
        and not covered(decay.size(values), remainders, FIXED_M)
        and not any(_within(decay, rate, values) for rate in rates)
    ]
    return max(slow, key=lambda decay: decay.base(values), default=None)


def witness(side: Side, said: Statement, case: routes.Case, process: Process, known: dict) -> str:
    """What the dense definition leaves over as m grows, as multiples of the stated rate."""
    count, step = min(case.counts), int(regular_size(case.terms, 1))
    bound = sp.Add(*(abs(rate.expr) for rate in said.rates)) or sp.S.One
    shown = []
    for batch in (k * step for k in (2, 3, 4, 8, 16, 32, 64) if k * step <= _LONGEST_BATCH):
        trial = routes.mean(case.terms, process, batch, count)
        trial = trial._replace(values=trial.values | case.values | known)
        rest = trial.of(side.left.xreplace({MEAN: sp.Float(trial.measured)}) - said.expr)
        if abs(rest) > 100 * trial.tolerance * abs(trial.of(side.left.diff(MEAN))):
            shown.append(f"{float(rest / trial.of(bound)):.4g} at m = {batch}")
    if len(shown) < 2:
        return ""
    point, share = (
        routes.where(case.values | {b: count}),
        f" ÷ {plain(bound)}" if said.rates else "",
    )
    values = ", ".join(shown[-3:])
    return f"on {process!r} at {point}: (tr(QΣ) − printed){share} is {values}"
