"""A theorem for any weight or kernel: tried on several unlike functions, and then derived."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product

import sympy as sp

from derivations.algebra.rational import limit, tidy
from derivations.definitions.unspecified import LETTERS, AnyAreaWeight, AnyCvMWeight, AnyKernel
from derivations.symbols import b, m
from derivations.text.printing import latex
from derivations.text.tree import Add, Big, Name, Node, Number, names
from paper_checks.judge.functions import check_places
from paper_checks.judge.moments import is_remainder, operator_of
from paper_checks.judge.statement import OPTIMA
from paper_checks.judge.verify import Verification
from paper_checks.manuscript.meaning.definitions import equal_sides
from paper_checks.manuscript.meaning.functions import TRIALS, Function
from paper_checks.manuscript.meaning.spelling import as_latex, letter, typeset
from paper_checks.manuscript.readings import ClaimReader, Reading, Unreadable, noted
from paper_checks.manuscript.wording import Wording
from paper_checks.verdicts.letters import Letter, Letters, rewritten
from paper_checks.verdicts.outcome import VERDICTS, Verdict

Judge = Callable[[Reading], tuple[Reading, Verification]]
Tried = list[tuple[Reading, Verification]]
INDICES = (1, 2, 3, 4)
_OTHER_KERNELS = re.compile(r"truncated|flat[- ]top|Daniell", re.I)


def _particular(reading: Reading, survey: ClaimReader, wording: Wording) -> Function | None:
    """The one function that the claim's paragraph gives, by its formula or by its name."""
    glossary, name = reading.glossary, survey.open_function
    assert name is not None
    for rule, _ in glossary.book.definitions.uses(replace(name, args=(Name("x"),)), glossary.piece):
        is_near = rule.piece.paragraph == glossary.piece.paragraph
        is_given = rule.piece.sentence <= glossary.piece.sentence and len(rule.formals) == 1
        if is_near and is_given and not any(x.bare in glossary.sizes for x in names(rule.body)):
            return Function(f"{rule.pattern} = {rule.body}", rule.body, next(iter(rule.formals)))
    with suppress(ValueError):
        if reading.reader.uses_function:
            return None
    if other := _OTHER_KERNELS.search(wording.sentence):
        raise Unreadable(f"it may be about the {other[0]} kernel; give that its formula")
    named = TRIALS.named_in(wording.sentence)
    is_kernel = survey.general and survey.general.trials is TRIALS.kinds[0]
    return named[0] if len(named) == 1 and is_kernel else None


def _is_admitted(reading: Reading, wording: Wording) -> bool:
    """Whether the function meets the equations that the sentence lays down for it."""
    for one in (x for x in wording.pieces if not (x.is_claim or x.defines)):
        reader = reading.survey
        reader.uses_function = False
        with suppress(ValueError):
            values = {reader.value(x) for x in equal_sides(one.tree)}
            if reader.uses_function and len(values) > 1:
                return False
    return True


def _has_no_optimum(reading: Reading) -> bool:
    """An optimum's formula that gives 0 is for the functions that have its leading bias."""
    return bool(reading.said.left.has(*OPTIMA) and tidy(reading.said.expr) == 0)


def _trials(reading: Reading, functions: list[Function], wording: Wording, judge: Judge) -> Tried:
    tried, errors = [], []
    for function in functions:
        try:
            if _is_admitted(one := reading.choosing(function=function), wording):
                tried.append(judge(one))
        except Unreadable:
            raise
        except ValueError as error:
            errors.append(error)
    tried = [pair for pair in tried if not _has_no_optimum(pair[0])]
    if not tried:
        raise next(iter(errors), Unreadable("none of tavc's trial functions meets its conditions"))
    return tried


def _title(reading: Reading) -> str:
    assert reading.choices.function is not None
    return reading.choices.function.title


def _derived(reading: Reading, survey: ClaimReader, judge: Judge) -> Verification | None:
    """The verdict with no formula for the function, if that confirms the claim."""
    assert survey.general is not None and survey.open_function is not None
    trials, name = survey.general.trials, survey.open_function.name
    kind = (AnyKernel, AnyAreaWeight, AnyCvMWeight)[TRIALS.kinds.index(trials)]
    general = kind.of(sp.Function(name) if name in LETTERS else "any")
    with suppress(ValueError):
        one, result = judge(reading.choosing(function=trials[0]._replace(general=general)))
        check_places(sp.Tuple(one.said.left, one.said.expr))
        return result if result.verdict == Verdict.CONFIRMED else None
    return None


def for_any_function(
    reading: Reading, wording: Wording, judge: Judge
) -> tuple[Reading, Verification, Tried]:
    """One counterexample is an erratum. Agreement on all is support, until it is derived."""
    survey = reading.survey
    assert survey.general is not None and survey.open_function is not None
    name = typeset(survey.open_function)
    if function := _particular(reading, survey, wording):
        one, result = judge(reading.choosing(function=function))
        return one, noted(result, f"It is read with {function.title}."), []
    tried = _trials(reading, survey.general.trials, wording, judge)
    one, worst = max(tried, key=lambda pair: VERDICTS.index(pair[1].verdict))
    if worst.verdict == Verdict.ERRATUM:
        if not one.reader.uses_function:
            cause = f"it fails for {_title(one)}, and may be meant for one {name} alone"
            raise Unreadable(f"{cause}; give that {name} its formula beside it")
        if (words := wording.class_of_functions) and any(x for _, x in tried):
            raise Unreadable(f"it fails for {_title(one)}, but its sentence says '{words}'")
        return one, noted(worst, f"It fails with {_title(one)} for {name}."), tried
    if worst.verdict == Verdict.CONFIRMED and (theorem := _derived(reading, survey, judge)):
        return one, noted(theorem, f"It is derived for an unspecified {name}."), tried
    note = f"It was tried with these for {name}: {'; '.join(_title(x) for x, _ in tried)}."
    verdict = max(worst.verdict, Verdict.SUPPORTED, key=VERDICTS.index)
    return one, noted(replace(worst, verdict=verdict), note), tried


def at_any_index(reading: Reading, judge: Judge) -> tuple[Reading, Verification]:
    """A formula for a constant with an index, as R_j = φ^j is, is tried at the first few."""
    left, glossary = reading.link.left, reading.glossary
    scripts = (*left.sub, *(left.args or ())) if isinstance(left, Name) else ()
    free = [x for x in scripts if isinstance(x, Name) and glossary.value(x) is None]
    is_open = len(free) == 1 and free[0] in names(reading.link.right)
    if not (is_open and isinstance(left, Name) and glossary.is_constant(left)):
        return judge(reading)
    tried = [judge(reading.choosing(values=((letter(free[0]), sp.S(k)),))) for k in INDICES]
    one, worst = max(tried, key=lambda pair: VERDICTS.index(pair[1].verdict))
    if worst.verdict == Verdict.ERRATUM and tried[0][1]:
        raise Unreadable(
            f"it holds at {free[0]} = 1 and fails later; it may be meant for some lags"
        )
    verdict = max(worst.verdict, Verdict.SUPPORTED, key=VERDICTS.index)
    where = one.choices.values[0][1] if verdict == Verdict.ERRATUM else ", ".join(map(str, INDICES))
    return one, noted(replace(worst, verdict=verdict), f"It was tried at {free[0]} = {where}.")


class _Opaque(ClaimReader):
    """Reads each quantity that depends on the open function as a letter, and notes its value."""

    def __init__(self, reading: Reading) -> None:
        self.atoms: dict[sp.Symbol, sp.Expr] = {}
        self.in_atom = True
        super().__init__(reading)
        self.in_atom = False

    def atom(self, node: Node, text: str) -> sp.Expr | None:
        self.in_atom, self.uses_function = True, False
        try:
            value = self.value(node)
        finally:
            self.in_atom = False
        if self.uses_function:
            self.atoms[Letter(text)] = value
        return Letter(text) if self.uses_function else None

    def factors(self, node: Node) -> list[sp.Expr]:
        if self.in_atom:
            return super().factors(node)
        if isinstance(node, Big) and (found := self.atom(node, rf"\left({node}\right)")):
            return [found]
        if isinstance(node, Name) and not (is_remainder(node) or operator_of(node)):
            is_raised = isinstance(node.sup, Number) or node.bare in self.sizes
            base = replace(node, sup=None) if is_raised else node
            bracket = f"({', '.join(map(as_latex, base.args))})" if base.args else ""
            with suppress(ValueError):
                if found := self.atom(base, typeset(base) + bracket):
                    return [self.raised(found, node.sup if is_raised else None)]
        return super().factors(node)


def _edits(printed: sp.Expr, atoms: list[sp.Symbol]) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """Each term with a power of one quantity beside it, and the other terms."""
    factors = [sp.S.One, *(x**k for x, k in product(atoms, (1, -1, 2, -2)))]
    for factor, term in product(factors, (*sp.Add.make_args(printed), printed)):
        yield term * factor, printed - term


def _meant(reading: Reading, result: Verification) -> sp.Expr:
    """The derived value, without the sizes that the right side lets grow away."""
    value = result.derived
    for size in (x for x in (b, m) if not reading.said.expr.has(x)):
        with suppress(ValueError):
            value = value if (found := limit(value, size)).has(sp.zoo) else found
    return value


def correction(tried: Tried, letters: Letters) -> str:
    """A right side that is right for every function tried, if one factor on one term gives one."""
    right = tried[0][0].link.right
    terms = right.terms if isinstance(right, Add) else (right,)
    bounds = [x for x in terms if any(map(is_remainder, names(x)))]
    readers = [_Opaque(x) for x, _ in tried]
    printed = {x.value(Add(tuple(y for y in terms if y not in bounds))) for x in readers}
    if len(printed) > 1 or not all(isinstance(x.derived, sp.Expr) for _, x in tried):
        return ""
    cases = [(x.atoms, _meant(*one)) for x, one in zip(readers, tried, strict=True)]
    for term, rest in _edits(printed.pop(), list(readers[0].atoms)):
        pairs = [(true - rest.xreplace(atoms), term.xreplace(atoms)) for atoms, true in cases]
        ratios = {tidy(wanted / got) for wanted, got in pairs if (wanted, got) != (0, 0)}
        if len(ratios) == 1 and (ratio := ratios.pop()).is_Rational:
            return " + ".join([latex(rewritten(rest + ratio * term, letters)), *map(str, bounds)])
    return ""
