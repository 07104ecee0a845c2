"""Claims about the entries of a matrix estimator, reduced to claims about the scalar one.

Let Y = A·Z, where Z holds independent copies of one scalar process, and let s = A·Aᵀ. Each
constant of Y, and the mean of the estimator, is s times the scalar one, and in the limit
Cov(V_ij, V_kl) = (s_ik·s_jl + s_il·s_jk)/2 · Var(V). So a claim that fails for such a series is
false. One that holds for it holds for all, if it keeps each γ with the entry that it biases.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any, TypeVar

import sympy as sp

from derivations.symbols import kappa, sigma2
from derivations.text.tokens import FormulaError
from paper_checks.judge.constants import constants_in
from paper_checks.judge.statement import (
    CHI2,
    MEANS,
    NORMAL,
    OPTIMA,
    Statement,
    best_size,
    least_mse,
)
from paper_checks.judge.trials import SCALES
from paper_checks.verdicts.letters import Entry
from paper_checks.verdicts.outcome import Outcome, Verdict
from paper_checks.verdicts.phrases import Values, changed, equations, parts, phrase

SCALE = sp.Symbol("s", real=True)
_Outcome = TypeVar("_Outcome", bound=Outcome)


def _constants(expr: sp.Basic) -> set[sp.Symbol]:
    return {x for x in constants_in(expr) if not isinstance(x, Entry)}


def entry(value: sp.Expr, i: str, j: str, estimates: tuple[sp.Symbol, ...]) -> sp.Expr:
    """The entry of a value that is linear in estimates, optima and a process's constants."""
    entries = {x: Entry(x, i, j) for x in _constants(value)}
    entries |= {x: Entry(SCALE, i, j) * x for x in (*estimates, *OPTIMA) if value.has(x)}
    doubled = value.xreplace({x: 2 * x for x in entries})
    if not entries or value.has(Entry) or sp.expand(doubled - 2 * value) != 0:
        raise FormulaError(
            "only an estimator, its optimum, σ², a γ or an autocovariance has entries"
        )
    return value.xreplace(entries)


def scales(expr: sp.Basic) -> list[Entry]:
    return sorted((x for x in expr.atoms(Entry) if x.of == SCALE), key=str)


def paired(coefficient: sp.Expr) -> sp.Expr:
    """What multiplies a scalar covariance, given the product of the two variables' factors."""
    if coefficient.has(*SCALES.values()):  # in a statement that is reduced already
        named = {x: Entry(SCALE, *map(str, place)) for place, x in SCALES.items()}
        return paired(coefficient.xreplace(named)).xreplace({y: x for x, y in named.items()})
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
    """The way from a statement's entries to scalars, and back.

    `bias_order` gives the k of an estimator's bias c/m^k by its index, or None if it has none.
    """

    def __init__(self, said: Statement, bias_order: Callable[[int], int | None]) -> None:
        whole = sp.Tuple(said.left, said.expr, said.template)
        if _constants(whole) or whole.has(kappa):
            raise ValueError("it has entries of a matrix beside constants of a scalar series")
        entries = whole.atoms(Entry)
        indices = sorted({k for x in entries for k in x.place})
        if (0, len(indices) - 1) not in SCALES:
            raise ValueError("it has entries with more than four indices")
        if whole.has(CHI2) and len(indices) > 1:
            raise ValueError("a χ² limit is judged for an entry on the diagonal only")
        self.scale = {
            (indices[p], indices[q]): SCALES[p, q]
            for p, q in combinations_with_replacement(range(len(indices)), 2)
        }
        self.down = {x: self.scale[x.place] * (1 if x.of == SCALE else x.of) for x in entries}
        self.biased = _biased(said)
        if whole.has(*OPTIMA):
            self.down |= self._optima(whole, bias_order)

    def _optima(self, whole: sp.Tuple, bias_order: Callable[[int], int | None]) -> dict:
        """An entry's MSE is s_ij² times the scalar one of a run that is `share` times as long."""
        if len(self.biased) != 1:
            raise ValueError("an optimum is judged for one entry at a time, named by its γ")
        ((i, j),) = self.biased
        own = self.scale[i, j]
        share, found = own**2 / paired(own**2), dict.fromkeys(scales(whole), sp.S.One)
        for index in {OPTIMA[x] for x in whole.free_symbols & set(OPTIMA)}:
            power = sp.Rational(1, 2 * k + 1) if (k := bias_order(index)) else sp.S.Zero
            found[best_size(index)] = share**power * best_size(index)
            found[least_mse(index)] = own**2 * share ** (power - 1) * least_mse(index)
        return found

    def scalar(self, said: Statement) -> Statement:
        sides = {x: getattr(said, x).xreplace(self.down) for x in ("left", "expr", "template")}
        rates = tuple(x._replace(expr=x.expr.xreplace(self.down)) for x in said.rates)
        return replace(said, rates=rates, **sides)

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
        return sp.Add(*(_cancelled(term, up) for term in sp.Add.make_args(expr)))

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


def _biased(said: Statement) -> set[tuple[str, str]]:
    """The entries whose means the left side has. An optimum's may show only in its formula."""
    slopes = (said.left.diff(x) for x in (*MEANS, *OPTIMA, *said.left.atoms(sp.Dummy)))
    found = {x.place for slope in slopes for x in scales(slope)}
    return found or (_places_of_gammas(said.expr) if said.left.has(*OPTIMA) else found)


def _places_of_gammas(expr: sp.Expr) -> set[tuple[str, str]]:
    return {x.place for x in expr.atoms(Entry) if x.of not in (sigma2, SCALE)}


def _cancelled(term: sp.Expr, up: dict) -> sp.Expr:
    """The term in entries. Its σ² cancel, and under a root they must be made to."""
    if term.is_Pow and not term.exp.is_integer:
        return sp.Pow(_cancelled(term.base, up), term.exp, evaluate=False)
    if isinstance(term, NORMAL):
        return NORMAL(*(_cancelled(x, up) for x in term.args))
    term = term.xreplace(up)
    return sp.factor(term).xreplace({sigma2: sp.S.One}) if term.has(sigma2) else term


def by_entries(
    said: Statement,
    judge: Callable[[Statement], _Outcome],
    bias_order: Callable[[int], int | None],
    **fields: Any,
) -> _Outcome:
    """The outcome that `judge` gives the scalar statement, written in entries, with `fields`."""
    reduction = _Reduction(said, bias_order)
    outcome = judge(reduction.scalar(said))
    sides = {name: getattr(outcome, name) for name in ("derived", "difference")}
    sides = {k: reduction.lifted(x) for k, x in sides.items() if isinstance(x, sp.Expr)}
    witness = outcome.witness and reduction.example(outcome.witness)
    outcome = replace(outcome, printed=said.expr, witness=witness, **sides, **fields)
    strays = _places_of_gammas(said.expr) - reduction.biased
    if strays and outcome.verdict in (Verdict.CONFIRMED, Verdict.CONDITIONAL):
        note = "It holds if all the autocovariance matrices are multiples of one; no more is known."
        return replace(outcome, verdict=Verdict.UNRESOLVED).noted(note)
    return outcome
