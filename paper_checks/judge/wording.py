"""A verdict in its author's letters, with a word on each symbol that they have no letter for."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import sympy as sp

from derivations.conditions import Sentence
from derivations.symbols import autocovariance_lag, b, gamma_order, kappa, m, n, sigma2
from paper_checks.verdicts.letters import Letters, completed
from paper_checks.verdicts.outcome import Outcome
from paper_checks.verdicts.phrases import Phrase, in_letters, joined, phrase

_Outcome = TypeVar("_Outcome", bound=Outcome)
_MEANINGS = {
    m: "the batch size",
    b: "the run's length divided by the batch size",
    n: "the run's length",
    sigma2: "the sum of the autocovariances over all lags",
    kappa: "the sum of all fourth cumulants",
}
_LAG = sp.Symbol("h")


def _symbols(value: object) -> Iterator[sp.Symbol]:
    """Those that a formula or a sentence shows."""
    if isinstance(value, sp.Basic):
        yield from value.free_symbols
    elif isinstance(value, Phrase):
        named = zip("mbn", value.sizes, strict=True)
        yield from _symbols((*value.values, *(x for k, x in named if f"{{{k}}}" in value.template)))
    elif isinstance(value, Sentence | tuple):
        for inner in value if isinstance(value, tuple) else vars(value).values():
            yield from _symbols(inner)


def _meaning(symbol: sp.Symbol) -> str:
    if (order := gamma_order(symbol)) is not None:
        return phrase("2·Σ {}·R(h) over h ≥ 1, with R(h) the autocovariance at lag h", _LAG**order)
    if (lag := autocovariance_lag(symbol)) is not None:
        return f"the autocovariance at lag {lag}"
    return _MEANINGS.get(symbol, "")


def alphabet(outcome: Outcome, letters: Letters, taken: Iterable[sp.Symbol]) -> Letters:
    """The letters, with others for those of the outcome's symbols that would be mistaken."""
    return completed(letters, _symbols(tuple(vars(outcome).values())), taken)


def translated(outcome: _Outcome, letters: Letters, taken: Iterable[sp.Symbol]) -> _Outcome:
    if not letters:
        return outcome
    whole, theirs = alphabet(outcome, letters, taken), completed(letters, ())
    shown = set(_symbols(tuple(vars(outcome).values())))
    unnamed = [x for x in sorted(shown - set(theirs), key=str) if _meaning(x)]
    if unnamed:
        meanings = joined("; ", *(phrase("{} is {}", x, _meaning(x)) for x in unnamed))
        outcome = outcome.noted(phrase("Here {}.", meanings))
    return replace(outcome, **{k: in_letters(x, whole) for k, x in vars(outcome).items()})
