"""Claims about the entries of a matrix estimator, reduced to claims about the scalar one.

Let Y = A·Z, where Z holds independent copies of one scalar process, and let s = A·Aᵀ. Each
constant of Y, and the mean of the estimator, is s times the scalar one, and in the limit
Cov(V_ij, V_kl) = (s_ik·s_jl + s_il·s_jk)/2 · Var(V). So a claim that fails for such a series is
false. One that holds for it holds for all, if it keeps each γ with the entry that it biases.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import TypeVar

import sympy as sp

from derivations.symbols import autocovariance_lag, gamma_order, kappa, sigma2
from derivations.text.tokens import FormulaError
from paper_checks.judge.statement import MEANS, OPTIMA, Statement
from paper_checks.judge.trials import SCALES
from paper_checks.verdicts.letters import Entry
from paper_checks.verdicts.outcome import Outcome, Verdict
from paper_checks.verdicts.phrases import Values, changed, equations, parts, phrase

SCALE = sp.Symbol("s", real=True)
_Outcome = TypeVar("_Outcome", bound=Outcome)


def _constants(expr: sp.Basic) -> set[sp.Symbol]:
    own = (x for x in expr.free_symbols if not isinstance(x, Entry))
    return {x for x in own if x == sigma2 or {gamma_order(x), autocovariance_lag(x)} != {None}}


def entry(value: sp.Expr, i: str, j: str, estimates: tuple[sp.Symbol, ...]) -> sp.Expr:
    """The entry of a value that is linear in the estimates and in the constants of the process."""
    entries = {x: Entry(x, i, j) for x in _constants(value)}
    entries |= {x: Entry(SCALE, i, j) * x for x in estimates if value.has(x)}
    doubled = value.xreplace({x: 2 * x for x in entries})
    if not entries or value.has(Entry) or sp.expand(doubled - 2 * value) != 0:
        raise FormulaError("only an estimator, σ², a γ or an autocovariance has entries")
    return value.xreplace(entries)


def scales(expr: sp.Basic) -> list[Entry]:
    return sorted((x for x in expr.atoms(Entry) if x.of == SCALE), key=str)


def paired(coefficient: sp.Expr) -> sp.Expr:
    """What multiplies a scalar covariance, given the product of the two variables' factors."""
    if not (found := scales(coefficient)):
        return coefficient
    total = sp.S.Zero
    for powers, rest in sp.Poly(coefficient, *found).terms():
        pairs = [x.place for x, power in zip(found, powers, strict=True) for _ in range(power)]
        if len(pairs) != 2:
            raise FormulaError("it pairs an entry of a matrix with a scalar estimator")
        (i, j), (p, q) = pairs
        straight, crossed = (Entry(SCALE, i, x) * Entry(SCALE, j, y) for x, y in ((p, q), (q, p)))
        total += rest * (straight + crossed) / 2
    return total


def has_entries(said: Statement) -> bool:
    return sp.Tuple(said.left, said.expr).has(Entry)


class _Reduction:
    """The way from a statement's entries to scalars, and back."""

    def __init__(self, said: Statement) -> None:
        whole = sp.Tuple(said.left, said.expr, said.template)
        if _constants(whole) or whole.has(kappa):
            raise ValueError("it has entries of a matrix beside constants of a scalar series")
        entries = whole.atoms(Entry)
        indices = sorted({k for x in entries for k in x.place})
        if (0, len(indices) - 1) not in SCALES:
            raise ValueError("it has entries with more than four indices")
        self.scale = {
            (indices[p], indices[q]): SCALES[p, q]
            for p, q in combinations_with_replacement(range(len(indices)), 2)
        }
        self.down = {x: self.scale[x.place] * (1 if x.of == SCALE else x.of) for x in entries}
        self.biased = _biased(said.left)

    def scalar(self, said: Statement) -> Statement:
        sides = {x: getattr(said, x).xreplace(self.down) for x in ("left", "expr", "template")}
        return replace(said, **sides)

    def lifted(self, expr: sp.Expr) -> sp.Expr:
        """A scalar result in entries. Each γ goes with the entry whose mean is in question."""
        up = {x: Entry(sigma2, *place) / sigma2 for place, x in self.scale.items()}
        others = _constants(expr) - {sigma2}
        if expr.has(kappa) or (others and len(self.biased) != 1):
            raise ValueError(
                "of an entry's variance only the limit is derived, and one entry's bias at a time"
            )
        for place in self.biased:
            up |= {x: Entry(x, *place) * sigma2 / Entry(sigma2, *place) for x in others}
        terms = (_cancelled(x.xreplace(up)) for x in sp.Add.make_args(expr))
        return sp.Add(*terms)

    def example(self, witness: str) -> str:
        """A scalar witness, as one on a series of vectors."""
        if any(sigma2 in dict(x.pairs) for x in parts(Values, witness)):
            return changed(witness, Values, self._with_matrix)
        values = equations({Entry(SCALE, *k): x.example for k, x in self.scale.items()})
        words = "for vectors whose autocovariances are {} times those of a scalar series, {}"
        return phrase(words, values, witness)

    def _with_matrix(self, given: Values) -> str:
        values = dict(given.pairs)
        if (unit := values.pop(sigma2, None)) is not None:
            values |= {Entry(sigma2, *k): unit * x.example for k, x in self.scale.items()}
        return equations(values)


def _biased(left: sp.Expr) -> set[tuple[str, str]]:
    """The entries whose means the left side has, itself or through an optimum."""
    return {x.place for variable in (*MEANS, *OPTIMA) for x in scales(left.diff(variable))}


def _cancelled(term: sp.Expr) -> sp.Expr:
    return sp.factor(term).xreplace({sigma2: sp.S.One}) if term.has(sigma2) else term


def by_entries(said: Statement, judge: Callable[[Statement], _Outcome], **fields: str) -> _Outcome:
    """The outcome that `judge` gives the scalar statement, written in entries, with fields."""
    reduction = _Reduction(said)
    outcome = judge(reduction.scalar(said))
    sides = {name: getattr(outcome, name) for name in ("derived", "difference")}
    sides = {k: reduction.lifted(x) for k, x in sides.items() if isinstance(x, sp.Expr)}
    witness = outcome.witness and reduction.example(outcome.witness)
    outcome = replace(outcome, printed=said.expr, witness=witness, **sides, **fields)
    strays = {x.place for x in said.expr.atoms(Entry) if x.of != sigma2} - reduction.biased
    if strays and outcome.verdict in (Verdict.CONFIRMED, Verdict.CONDITIONAL):
        note = "It holds if all the autocovariance matrices are multiples of one; no more is known."
        return replace(outcome, verdict=Verdict.UNRESOLVED).noted(note)
    return outcome
