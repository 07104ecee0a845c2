"""The verdict on one link of a chain. An erratum stands only if no other reading is in doubt."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import sympy as sp

from derivations.definitions.terms import free_symbols
from derivations.processes.process import Process
from derivations.spec import parse_process
from derivations.symbols import b, gamma_order, kappa, m, n, phi, rho
from derivations.text.printing import plain
from derivations.text.reader import UnknownName
from derivations.text.tree import Add, Big, Cases, Name, Negative, Node, names, walk
from paper_checks.judge.equation import (
    ALMOST_SURELY,
    CONVERGENCES,
    IN_LAW,
    IN_PROBABILITY,
    Growth,
    growing,
    growth,
)
from paper_checks.judge.statement import COVARIANCES, MEANS, OPTIMA, Statement
from paper_checks.judge.verify import Verification, verification
from paper_checks.manuscript import general, unnamed
from paper_checks.manuscript.alphabet import letters_of
from paper_checks.manuscript.chains import ABOUT, ARROW, EQUALS, RATES, RATIO, WEAKER, Link
from paper_checks.manuscript.decay import with_own_delta
from paper_checks.manuscript.meaning.glossary import Glossary, constants_in, moments
from paper_checks.manuscript.meaning.processes import UNKNOWN_VARIANCE
from paper_checks.manuscript.meaning.spelling import text_of
from paper_checks.manuscript.readings import Reading, Unreadable, noted
from paper_checks.manuscript.wording import Wording, is_large
from paper_checks.verdicts.letters import Entry
from paper_checks.verdicts.outcome import VERDICTS, Outcome, Verdict
from paper_checks.verdicts.phrases import equations, joined, phrase
from paper_checks.verdicts.remarks import FewDigits, GrowthRate, NoCumulant, NoSecondRoute
from paper_checks.verdicts.typeset import readable

_NAME_IT = "print its equation, or name it with --process or a '% tavc: process' line"
_DOTS = (Name("dots"), Negative(Name("dots")))
_MODES = dict.fromkeys(("d", "dist", "l", "law", "w"), IN_LAW) | {"p": IN_PROBABILITY}
_MODES |= dict.fromkeys(("as", "wp1"), ALMOST_SURELY)


class Ruling(NamedTuple):
    """A verdict in the author's letters, what it is about, and the right side of an erratum.

    Where the estimator is declared in tavc's terms, `result` keeps its formulas in tavc's symbols.
    """

    result: Outcome
    lettered: Outcome
    about: list[str]
    correction: str
    is_slip: bool


def _without_dots(right: Node) -> Node | None:
    if isinstance(right, Add) and right.terms[-1] in _DOTS:
        return replace(right, terms=right.terms[:-1])
    return None


def _has_law(link: Link) -> bool:
    """Whether its right side is like χ² or N(0, v), outside any moment."""
    found = any(x.name == "chi" or len(x.args or ()) == 2 for x in names(link.right))
    return found and not any(moments(link.right))


def _is_centred(side: Node, glossary: Glossary) -> bool:
    """Whether an estimator stands outside the moments too, as in V − E[V]."""
    inside = [y for _, operands in moments(side) for x in operands for y in names(x)]
    return sum(map(glossary.is_estimator, names(side))) > sum(map(glossary.is_estimator, inside))


def _convergence(link: Link, wording: Wording) -> tuple[str, tuple[Node, ...]]:
    """How an estimator outside any moment converges, and what else stands on the sign."""
    modes = {x: _MODES.get(text_of(x).lower() or str(x)[-2:-1].lower()) for x in link.notes}
    rest = tuple(x for x, mode in modes.items() if not mode)
    if _has_law(link) and link.relation in (r"\Rightarrow", ARROW, ABOUT, RATIO):
        return IN_LAW, rest
    if link.relation not in (r"\Rightarrow", ARROW):
        raise Unreadable("no E, Var, Bias or MSE that tavc knows is taken of the estimator")
    usual = ALMOST_SURELY if wording.is_almost_sure else IN_PROBABILITY
    return next(filter(None, modes.values()), usual), rest


def _first_reading(link: Link, glossary: Glossary, wording: Wording, closing: Growth) -> Reading:
    relation, notes = link.relation, link.notes
    if glossary.has_variance_of_mean(link.left) and not isinstance(link.left, Big):
        raise Unreadable("of the variance of the mean, only lim n·Var is judged")
    if name := next(glossary.undeclared(link.left), None):
        fault = glossary.book.fault(name, glossary.piece)
        raise Unreadable(
            fault or f"{name} is not declared as an estimator, and no formula defines it"
        )
    has_optimum = any(map(glossary.is_optimum, names(link.left)))
    is_random = not any(moments(link.left)) or (_has_law(link) and _is_centred(link.left, glossary))
    if glossary.mentions(link.left) and is_random and not has_optimum:
        relation, notes = _convergence(link, wording)
    limit = growth(notes, glossary.reader)
    if relation not in (*WEAKER, *RATES, *CONVERGENCES) or limit is None:
        raise Unreadable(
            f"its {link.sign or relation} is not judged; only a plain =, →, ∼ and ≈ are"
        )
    if any(isinstance(x, Cases) for x in walk(link.right)):
        raise Unreadable("it has cases")
    if shorter := _without_dots(link.right):
        link, relation = link._replace(right=shorter), max(relation, ABOUT, key=WEAKER.index)
    large = partial(is_large, wording.text, wording.at)
    return Reading(link, glossary, relation, limit | closing, large, wording.given, wording.whole)


def _has_bare_numbers(said: Statement) -> bool:
    """Whether a term keeps its size when the data are scaled, although the left side does not."""
    whole = sp.Tuple(said.left, said.expr)
    scaled = [*MEANS, *COVARIANCES, kappa, *constants_in(whole), *whole.atoms(Entry)]
    left, right = whole.xreplace(dict.fromkeys(scaled, sp.S.Zero))
    return left == 0 and right != 0 and not right.has(sp.nan, sp.zoo)


def _with_needed_process(reading: Reading) -> Reading:
    said, process = reading.said, reading.known_process
    own = set().union(*(free_symbols(x.terms) for x in reading.estimators))
    letters = reading.process_parameters - own
    has_constants = constants_in(said.expr) or said.expr.has(Entry)
    is_numeric = _has_bare_numbers(said) and not (reading.is_optimum or said.relation == "∝")
    if not (letters or is_numeric or not (reading.estimators or has_constants)):
        return reading
    if process is not None:
        return replace(reading, process=process)
    if letters & (said.left - said.expr).free_symbols:
        letter, spec = (r"\phi", "ar1(phi)") if phi in letters else (r"\rho", "mm1(rho)")
        raise Unreadable(f"it has {letter}, so it needs a process such as {spec}; {_NAME_IT}")
    if letters <= {phi, rho} and not is_numeric and reading.estimators:
        return reading
    raise Unreadable(
        f"a term has no constant of the process in it, so it needs a process; {_NAME_IT}"
    )


def referee(
    link: Link, glossary: Glossary, wording: Wording, closing: Growth, *, last: bool
) -> Ruling:
    """The verdict, or a ValueError with the reason why there is none.

    `closing` is what the formula's own last words let grow.
    """
    if not (cases := unnamed.instances(link, glossary, wording)):
        return _ruling(_first_reading(link, glossary, wording, closing), wording, last)
    rulings = []
    for name, (own, choices) in cases.items():
        reading = replace(_first_reading(own, glossary, wording, closing), choices=choices)
        rulings.append(_ruling(reading, wording, last))
        if not rulings[-1].result:
            raise Unreadable(f"it may be about {name}, for which it does not hold; name it there")
    worst = max(rulings, key=lambda x: VERDICTS.index(x.result.verdict))
    return worst._replace(about=[x for one in rulings for x in one.about])


def _ruling(reading: Reading, wording: Wording, last: bool) -> Ruling:
    try:
        return _lettered(reading, wording, last)
    except UnknownName as error:
        raise Unreadable(error.cause + unnamed.values_wanted(reading, wording)) from None


def _lettered(reading: Reading, wording: Wording, last: bool) -> Ruling:
    glossary, tried = reading.glossary, general.Tried()
    judge = partial(_fairly, wording=wording, last=last)
    if reading.has_open_function:
        reading, result, tried = general.for_any_function(reading, wording, judge)
    else:
        reading, result = general.at_any_index(reading, judge)
    if result.verdict == Verdict.UNRESOLVED and not reading.estimators:
        raise Unreadable(f"it is neither shown nor refuted for every process; {_NAME_IT}")
    if result.has(NoSecondRoute) and reading.reader.statistics:
        raise Unreadable("tavc could not check its own formula for it by a second route")
    letters, taken = letters_of(reading.reader, glossary), reading.reader.parameters
    result, slip = with_own_delta(reading, result, wording, letters)
    correction = slip or result.correction(letters, taken)
    if tried and result.verdict == Verdict.ERRATUM:
        assert reading.choices.function is not None
        case = rf" \quad\text{{for {reading.choices.function.title}}}"
        correction = general.correction(tried, letters) or (correction and correction + case)
    about = list(map(readable, reading.reader.quantities.values()))
    about = about if reading.reader.statistics else list(map(repr, reading.estimators))
    lettered = result.in_letters(letters, taken)
    ours = {x: getattr(result, x) for x in ("printed", "derived", "difference")}
    result = replace(lettered, **ours) if glossary.declared.names else lettered
    return Ruling(result, lettered, about, correction, bool(slip))


def _fairly(reading: Reading, wording: Wording, last: bool) -> tuple[Reading, Verification]:
    """The verdict in general, or else at the values that the sentence gives."""
    said = reading.said
    if not sp.Tuple(said.left, said.expr).has(*MEANS, *COVARIANCES, *OPTIMA) and not (
        reading.relation in CONVERGENCES or constants_in(said.left) or said.left.has(Entry)
    ):
        raise Unreadable("it does not depend on an estimator's mean or variance")
    values = {x: y for x, y in wording.values.items() if x in reading.reader.parameters}
    if values and all(len(x) == 1 for x in values.values()):
        general_case = None
        with suppress(ValueError):
            general_case = _with_needed_process(reading)
        if (
            general_case
            and (found := general_case.holding())
            and found.verdict == Verdict.CONFIRMED
        ):
            return general_case, found
        given = {x: min(y) for x, y in values.items()} | dict(reading.choices.values)
        reading = _with_needed_process(reading.choosing(values=tuple(given.items())))
        reading, result = _verdict(reading, wording, last)
        return reading, noted(
            result, phrase("It is read at {}, as its sentence says.", equations(given))
        )
    reading, result = _verdict(_with_needed_process(reading), wording, last)
    if values and result.verdict == Verdict.ERRATUM:
        letter = plain(min(values, key=str))
        raise Unreadable(f"it does not hold in general, and its sentence has several {letter}'s")
    return reading, result


def _verdict(reading: Reading, wording: Wording, last: bool) -> tuple[Reading, Verification]:
    said, process = reading.statement(), reading.known_process
    if said.expr.has(kappa) and not said.left.has(*COVARIANCES):
        raise Unreadable("tavc's κ is in no expectation; give \\kappa a meaning as notation")
    result = reading.verdict()
    if result.verdict not in (Verdict.CONFIRMED, Verdict.SUPPORTED):
        reading, result = _as_worded(reading, result, wording, last)
    if result.has(GrowthRate) or result.verdict == Verdict.ERRATUM:
        reading, result = _under_earlier_limits(reading, result, wording)
    if result.verdict == Verdict.CONDITIONAL and result.has(NoCumulant) and process:
        there = replace(reading, process=process).holding()
        if there is not None and there.verdict == Verdict.CONFIRMED:
            return reading, noted(there, f"It holds on {process!r}, where κ = 0.")
    if result.verdict == Verdict.ERRATUM:
        if process and not reading.process and (there := _holding_on(process, reading, said)):
            return reading, _on_process_only(there, result, reading, process)
        if there := _in_a_long_run(reading, wording):
            return reading, there
        if doubt := next(_doubts(reading, said, result, wording), ""):
            raise Unreadable(doubt)
    elif _is_rough(reading) and result.verdict != Verdict.CONFIRMED:
        raise Unreadable(_ROUGH)
    return reading, result


def _under_earlier_limits(
    reading: Reading, result: Verification, wording: Wording
) -> tuple[Reading, Verification]:
    """They may meet a condition on the growth of the sizes, or shorten a correction."""
    other = replace(reading, given=(*reading.given, *wording.standing))
    with suppress(ValueError):
        if wording.standing and other.said.given != reading.said.given:
            found = other.verdict()
            if found.verdict == result.verdict == Verdict.ERRATUM:
                return other, found
            if found and result and not found.has(GrowthRate):
                return other, noted(found, "It is read under the text's earlier limits.")
    return reading, result


def _has_no_count(reading: Reading, wording: Wording) -> bool:
    """Whether it is a mere rate, or from a text with no number of batches to hold fixed."""
    counts = [x for x, size in reading.glossary.sizes.items() if size == b and not x.ours]
    is_rate = reading.said.expr == 0 and bool(reading.reader.statistics)
    return (is_rate or not counts) and "fixed" not in wording.sentence


def _in_a_long_run(reading: Reading, wording: Wording) -> Verification | None:
    """Bias = O(1/m) leaves out the term in m/n, as is usual. It holds if the run is long enough."""
    said = reading.compared()[0]
    power = max((x.in_m for x in said.remainders if not x.in_b), default=0)
    if power > 0 and _has_no_count(reading, wording) and not sp.Tuple(said.left, said.expr).has(b):
        with suppress(ValueError):
            longer = replace(said, given=(m**power / b,))
            if found := verification(longer, reading.estimators, reading.process):
                rate = joined("; ", GrowthRate(power, sp.oo, (True, False)), found.condition)
                return replace(found, verdict=Verdict.CONDITIONAL, condition=rate)
    return None


def _as_worded(
    reading: Reading, result: Verification, wording: Wording, last: bool
) -> tuple[Reading, Verification]:
    """A better verdict, if the sentence states a limit or an approximation that earns one."""
    is_exact = reading.relation == EQUALS and not (reading.said.remainders or reading.said.rates)
    limit, others = wording.growth.union(reading.limit, *map(growing, reading.said.given)), []
    if (is_exact and not last) or reading.is_optimum or not reading.estimators:
        return reading, result
    if limit != reading.limit:
        shown = joined(", ", *(phrase("{}", x) for x in (m, b, n) if x in limit))
        note = phrase("It is read as {} → ∞, as its sentence says.", shown)
        others.append((replace(reading, limit=limit), note))
    if reading.said.rates and b in limit:
        others.append((replace(reading, limit=Growth([b])), phrase("It is read as {b} → ∞.")))
    if not (limit or is_exact) and _has_no_count(reading, wording):
        note = phrase("It is read as {m} and {b} both grow.")
        others.append((replace(reading, limit=Growth([m, b])), note))
    if is_exact and wording.roughly:
        note = phrase("Its = is read as ≈, because its sentence says '{}'.", wording.roughly)
        others.append((replace(reading, relation=ABOUT, limit=limit), note))
    for other, note in others:
        found = other.holding()
        if found and (found.verdict == Verdict.CONFIRMED or not result):
            return other, noted(found, note)
    if (
        others and result.verdict == Verdict.ERRATUM
    ):  # Its correction is for the case that is meant.
        with suppress(ValueError):
            if (found := others[-1][0].verdict()).verdict == Verdict.ERRATUM:
                return others[-1][0], found
    return reading, result


def _holding_on(process: Process, reading: Reading, said: Statement) -> Verification | None:
    """The verdict on one process, if the formula could be meant for it alone and holds there.

    The limiting variance is the same on all, and nobody prints a γ for a process on which it is 0.
    """
    gammas = filter(gamma_order, said.expr.free_symbols)
    passes_limit = any(x.in_m > 1 for x in said.remainders) or (said.expr - said.left).has(m)
    is_particular = said.left.has(*MEANS, *OPTIMA) or passes_limit or not reading.estimators
    with suppress(ValueError):
        if is_particular and all(process.substitute(x) != 0 for x in gammas):
            return replace(reading, process=process).holding()
    return None


def _on_process_only(
    there: Verification, general_case: Verification, reading: Reading, process: Process
) -> Verification:
    """A formula in the γ's speaks of every process, unless it follows the equation of one."""
    follows = reading.model and reading.model.scope.piece.section == reading.glossary.piece.section
    if follows or not any(map(gamma_order, reading.said.expr.free_symbols)):
        return noted(there, f"It holds on {process!r}, and not on every process.")
    condition = joined("; ", f"the process is {process!r}", there.condition)
    return replace(general_case, verdict=Verdict.CONDITIONAL, condition=condition)


_ROUGH = "its terms in 1/n turn on how the data are centred, which the definition does not show"


def _is_rough(reading: Reading) -> bool:
    """Whether it has terms that a centring, which was only assumed, would change."""
    is_assumed = any(x.is_rough for x in reading.reader.statistics)
    is_leading = reading.is_optimum or any(x & {b, n} for x in reading.said.limits)
    return is_assumed and not ((is_leading and not reading.said.expr.has(b)) or reading.is_optimum)


def _doubts(
    reading: Reading, said: Statement, result: Verification, wording: Wording
) -> Iterator[str]:
    """Reasons not to call an equation that fails an erratum."""
    yield from _doubts_of_meaning(reading)
    if case := wording.special_case:
        yield f"it does not hold in general, and its sentence may limit it to {case}"
    if words := wording.not_asserted:
        yield f"it does not hold, but its sentence may not assert it: '{words}'"
    if said.expr.has(kappa) and "kurtosis" in wording.section:
        yield "its κ may be a kurtosis, and tavc's is the sum of the fourth cumulants"
    if any(not (x.in_m.is_integer and x.in_b.is_integer) for x in said.remainders):
        yield "its rate may be for a batch size that is tied to n, such as the best one"
    if reading.relation == IN_LAW and reading.link.relation in (ABOUT, RATIO):
        yield "the limiting law is another, but this one may be meant as an approximation to it"
    is_bare = said.expr.free_symbols <= {n} and said.expr.has(n) and not said.rates
    if reading.is_optimum and is_bare and reading.relation in (EQUALS, ABOUT):
        yield "it has no constant of the process in it, so it may be a rule of thumb"
    if reading.relation == ABOUT and result.has(FewDigits):
        yield "it agrees to its printed digits, but they are fewer than three"
    absent = set().union(*(free_symbols(x.terms) for x in reading.estimators))
    absent -= sp.Tuple(said.left, said.expr).free_symbols
    if isinstance(result.derived, sp.Expr) and said.expr.is_nonzero and result.derived.has(*absent):
        yield "it has none of the estimator's parameters in it, so it may be meant for one value"
    is_variance = said.left.has(*COVARIANCES) and not said.left.has(*MEANS, b)
    if is_variance and len(reading.estimators) == 1 and said.expr != 0 and not said.expr.has(b):
        yield "the variance has no b in it, so it may be meant for one batch"
    for spec in wording.processes if reading.process is None else ():
        if _holding_on(parse_process(spec), reading, said):
            yield f"it holds on {spec} but not in general, so it needs a process; {_NAME_IT}"


def _doubts_of_meaning(reading: Reading) -> Iterator[str]:
    reader, model = reading.reader, reading.model
    yield from (f"it does not hold as it was read, but {x}" for x in reader.doubts)
    if _is_rough(reading):
        yield _ROUGH
    has_target = reading.said.left.has(*MEANS, *OPTIMA) or reading.relation in CONVERGENCES
    usual = (1,) if has_target else (1, 1 / (2 * sp.pi))  # as for a spectral density
    for statistic in (x for x in reader.statistics if x.level not in usual):
        yield f"the estimator's mean, as it is defined, tends to {statistic.level} times its target"
    if not (reading.estimators or reading.process or any(moments(reading.link.right))):
        yield f"it does not hold for every process; {_NAME_IT}"
    if reading.process and model and not reader.fitted:
        yield from _doubts_of_process(reading)
    for key, options in reader.forks.items():
        for index, option in enumerate(options[1:], 1):
            if reading.choosing(fork=(key, index)).holding():
                yield f"it holds with {option}, and not with {options[0]}; say which is meant"


def _doubts_of_process(reading: Reading) -> Iterator[str]:
    assert reading.model is not None and reading.process is not None
    place, line = reading.glossary.piece, reading.model.scope.piece.place.line
    if UNKNOWN_VARIANCE in reading.process.free_symbols and _has_bare_numbers(reading.said):
        yield f"the variance of the noise on line {line} is not given by a formula"
    if not reading.process_parameters and reading.process.free_symbols - {UNKNOWN_VARIANCE}:
        yield f"it may be meant for one case of the process on line {line}"
    if not reading.process_parameters and place.section != reading.model.scope.piece.section:
        yield f"it is not clear that it is about the process on line {line}"
    theirs = {y for x in reading.glossary.meanings.constants for y in x.cases}
    for symbol in reading.process_parameters & sp.Tuple(*theirs).free_symbols:
        yield f"{symbol} is both a parameter of the process on line {line} and a constant"
