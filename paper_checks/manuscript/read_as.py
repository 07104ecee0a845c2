"""What each symbol of a manuscript was taken to mean, in words."""

from collections.abc import Iterator

import sympy as sp

from derivations.estimators.over_run import family
from derivations.symbols import autocovariance_lag, b, gamma_order, m, n, sigma2
from derivations.text.printing import latex, plain
from paper_checks.manuscript.alphabet import letters_at
from paper_checks.manuscript.draft import Meaning
from paper_checks.manuscript.meaning.book import Defined
from paper_checks.manuscript.meaning.glossary import Constant, Glossary, Meanings, constants_in
from paper_checks.manuscript.meaning.reader import DraftReader
from paper_checks.manuscript.meaning.spelling import typeset
from paper_checks.manuscript.text.pieces import Piece
from paper_checks.verdicts.letters import completed, rewritten
from paper_checks.verdicts.typeset import readable

_SIZES = {
    m: "the batch size or bandwidth, m",
    m - 1: "the number of lags, m − 1",
    b: "the number of batches, b = n/m",
    m / n: "the bandwidth as a share of the run, m/n",
    n: "the run length, n",
}


def _at(piece: Piece, symbol: str, meaning: str) -> Meaning:
    return Meaning(symbol, meaning, piece.place.line, piece.place.file)


def _explained(symbol: sp.Symbol) -> str:
    if symbol == sigma2:
        return "σ² is the long-run variance"
    if (lag := autocovariance_lag(symbol)) is not None:
        return f"{plain(symbol)} is the autocovariance at lag {lag}"
    return f"{plain(symbol)} = 2·Σ {plain(sp.Symbol('h') ** gamma_order(symbol))}·R_h over h ≥ 1"


def _constant(constant: Constant) -> Meaning:
    cases = list(constant.cases.items())[:2]
    kinds = sorted(constants_in(cases[0][1]), key=str)
    meaning = plain(cases[0][1])
    if len(cases) > 1:
        meaning = ", ".join(f"{plain(x)} = {plain(value)}" for x, value in cases) + " and so on"
    meaning += f", where {' and '.join(map(_explained, kinds))}"
    if not constant.rule.body.source:
        meaning += " (from its name, its hat or a limit theorem)"
    pattern = constant.rule.pattern
    return _at(constant.rule.piece, str(pattern) if cases[1:] else latex(cases[0][0]), meaning)


def _summed(defined: Defined, glossary: Glossary) -> str:
    statistic = defined.statistic
    assert statistic is not None
    if statistic.function:
        return f"an estimator with any weight or kernel {typeset(statistic.function)}"
    if (found := family(statistic.estimator)) is None:
        return "an estimator of its own, derived from the printed sums"
    factor = sp.factor(found.multiple / statistic.scale)
    shown = plain(rewritten(factor, completed(letters_at(glossary, {}), factor.free_symbols)))
    text = repr(found.estimator) if factor == 1 else f"{shown} × {found.estimator!r}"
    return text + " of one batch" * statistic.is_single


def _combined(defined: Defined, glossary: Glossary) -> str:
    reader = DraftReader(glossary)
    try:
        reader.quantity(defined.rule.pattern)
    except (ValueError, RecursionError) as error:
        return f"made from an estimator, but {getattr(error, 'cause', error)}"
    return f"a combination of other estimators: {readable(str(defined.rule.body))}"


def _estimator(defined: Defined, glossary: Glossary) -> Iterator[Meaning]:
    piece, statistic = defined.rule.piece, defined.statistic
    for name, size in defined.sizes.items() if statistic else ():
        if not name.ours and not (size == m and statistic and statistic.is_single):
            yield _at(piece, typeset(name), _SIZES[size])
    for name, meaning in statistic.assumed if statistic else ():
        yield _at(piece, typeset(name), f"taken to be {meaning}")
    describe = _summed if statistic else _combined
    yield _at(piece, str(defined.rule.pattern), describe(defined, glossary))


def read_as(meanings: Meanings) -> list[Meaning]:
    """In the order of the text, with each meaning of a symbol where it is first given."""
    found: list[tuple[int, Meaning]] = []
    for defined in meanings.book.estimators:
        at = defined.rule.piece.at
        found += [(at, x) for x in _estimator(defined, meanings.glossaries[at])]
    found += [(x.rule.piece.at, _constant(x)) for x in meanings.constants]
    for model in meanings.models:
        theirs = {ours: x for x, ours in model.renaming.items()}
        piece, names = (
            model.scope.piece,
            "".join(f", with φ for {plain(x)}" for x in theirs.values()),
        )
        found.append((piece.at, _at(piece, model.series, f"the process {model.process!r}{names}")))
    first: dict[tuple[str, str], Meaning] = {}
    for _, meaning in sorted(found, key=lambda x: x[0]):
        first.setdefault((meaning.symbol, meaning.meaning.partition(" (from")[0]), meaning)
    return list(first.values())


def conflicts(meanings: Meanings) -> Iterator[str]:
    """Each `let` that gives a symbol another estimator than its printed definition does."""
    for defined in meanings.book.estimators:
        glossary = meanings.glossaries[defined.rule.piece.at]
        reader, name = DraftReader(glossary), defined.rule.pattern
        declared, cited = glossary.declared_as(name), glossary.cited(name)
        if declared and cited and reader.contradicts(cited, declared.named.estimator):
            printed = _summed(defined, glossary) if defined.statistic else "another combination"
            yield (
                f"{readable(str(name))} is declared as {declared.named.estimator!r}, but line "
                f"{defined.rule.piece.place.line} defines it as {printed}. Its equations are held "
                "against the printed definition."
            )
