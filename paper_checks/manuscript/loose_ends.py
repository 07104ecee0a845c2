"""Mathematics that is in no equation: it may belong to one nearby, or be a claim of its own."""

import re
from collections.abc import Sequence
from itertools import takewhile

from derivations.symbols import b, m, n, sigma2
from derivations.text.tree import Label, Name, Relation, Sign, names, unwrapped
from paper_checks.judge.moments import is_remainder
from paper_checks.manuscript.meaning.glossary import Glossary, moments
from paper_checks.manuscript.sentences import Read, rest_of_sentence
from paper_checks.manuscript.wording import growth_in, in_words

_OPERATION = r"plus|minus|times|twice|half|multiplied|divided|scaled|squared|square|root|factor"
_OPERATION_BEFORE = re.compile(rf"\b({_OPERATION})( of| by| the)*\s*$", re.IGNORECASE)
_OPERATION_AFTER = re.compile(
    rf"[\s,(]*(\w+,? )?({_OPERATION}|less|over(?! \w\w)|per|up to an? \w* ?(factor|constant))\b"
    r"(?! ((higher|lower|smaller)[- ]order|terms (that vanish faster|of (higher|smaller) order)))"
)
_NEW_CLAUSE = re.compile(
    r";|\b(so|where|which|hence|thus|since|because|while|whereas|and the|and its|i\.e)\b"
)
_QUALIFIER = re.compile(
    r"\b(as|for|with|when|if|and|in|of|fixed|large|all|any|each|every|even|odd|size)\s*$", re.I
)
_MOMENT_IN_WORDS = re.compile(r"\b(mean|expect\w+|bias|variance|MSE)\b", re.IGNORECASE)
_IS = re.compile(r"\b(is|equals|has (mean|expectation|bias|variance)|(tends|converges) to)\s*$")
_RATE_BEFORE = re.compile(r"(\b(is|are|order|form|to|of|as)|^|:)\s*$")
_LIKEWISE = re.compile(
    r"\b(same|likewise|similar(ly)?|analogous(ly)?|also (holds?|true|applies)|so (does|is|has))\b",
    re.IGNORECASE,
)


def _up_to_a_claim(text: Sequence[Read], at: int, step: int) -> list[Read]:
    return list(takewhile(lambda x: not x.is_claim, rest_of_sentence(text, at, step)))


def _has_any_moment(one: Read) -> bool:
    return one.tree is not None and any(moments(one.tree))


def _attached_before(before: list[Read]) -> str:
    if not before or before[0].is_related:
        return ""
    if before[0].tree is None:
        found = _OPERATION_BEFORE.search(before[0].words)
        return found[0].strip() if found else ""
    words = next((x.words for x in before if x.tree is None), "")
    is_part = before[0].is_value or _has_any_moment(before[0]) or not _QUALIFIER.search(words)
    return str(before[0]) if is_part else ""


def _attached_after(claim: Read, after: list[Read]) -> str:
    if after and (found := _OPERATION_AFTER.match(after[0].words)):
        return found[0].strip(" ,(")
    words = ""
    for index, one in enumerate(after):
        words = one.words or words
        if _NEW_CLAUSE.search(words) or (words and _has_any_moment(one)):
            break
        if one.is_value:
            return str(one)
        is_close = not words or one.piece.passage == claim.piece.passage
        grows = one.is_one_symbol and growth_in(after[index + 1 : index + 2])  # m, b → ∞
        if one.tree and is_close and not (one.is_related or grows or _QUALIFIER.search(words)):
            return str(one)
    return ""


def attached(text: Sequence[Read], at: int) -> str:
    """Words or mathematics beside an equation that may be a part of it."""
    before, after = (_up_to_a_claim(text, at, step) for step in (-1, 1))
    return _attached_before(before) or _attached_after(text[at], after)


def _is_no_restriction(relation: Relation, glossary: Glossary) -> bool:
    """Whether it is like n = mb or b ≥ 2, or is about parameters alone."""
    left, right = map(glossary.value, relation.sides[:2])
    if left is None or right is None:
        letters = (x for side in relation.sides for x in names(side))
        return not any(glossary.value(x) is not None or x.sub or x.args for x in letters)
    if relation.signs[0].kind in (">", r"\ge"):
        return left in (m, b, n) and right in (0, 1, 2)
    return bool((left - right).subs(n, m * b) == 0)


def side_condition(text: Sequence[Read], at: int) -> str:
    """A condition that may narrow an equation: in its formula, or on a zero or a γ nearby."""
    for one in (*rest_of_sentence(text, at, 1), *rest_of_sentence(text, at, -1)):
        tree = one.tree and unwrapped(one.tree)
        if isinstance(tree, Relation) and not (
            one.mentions or one.defines or _is_no_restriction(tree, one.glossary)
        ):
            is_beside = one.piece.passage == text[at].piece.passage and not growth_in([one])
            is_zero = tree.signs[-1] == Sign("=") and one.glossary.value(tree.sides[-1]) == 0
            if (is_beside and not one.is_claim) or is_zero:
                return str(tree)
    for one in _up_to_a_claim(text, at, 1):
        if _NEW_CLAUSE.search(one.words):
            break
        if one.is_one_symbol and one.has_terms and one.value != sigma2:
            return f"some {one}"
    return ""


def _is_stated_value(text: Sequence[Read], at: int) -> bool:
    """Whether a term stands in a sentence as the value of a moment that is named in words."""
    one, earlier = text[at], list(rest_of_sentence(text, at, -1))
    if any(x.has_moment and not x.is_claim for x in earlier) and (one.has_terms or one.is_value):
        return False  # That moment is listed.
    if (model := one.glossary.model) and one.tree in model.stated_variances():
        return False
    is_named = any(_MOMENT_IN_WORDS.search(x.words) for x in earlier)
    is_rate = isinstance(one.tree, Name) and is_remainder(one.tree)
    is_term = (
        (one.has_terms or (is_named and one.divides_by_size))
        and one.is_value
        and not (is_rate and not _RATE_BEFORE.search(in_words(earlier[:1])))
    )
    if is_term and (is_named or _follows_claim(text, at)):
        return True
    is_stated = one.is_one_symbol and earlier and _IS.search(earlier[0].words)
    return bool(is_stated) and any(x.has_moment or (is_named and x.mentions) for x in earlier)


def _follows_claim(text: Sequence[Read], at: int) -> bool:
    return any(x.is_claim for x in text[max(at - 4, 0) : at])


def unread_claim(text: Sequence[Read], at: int) -> str:
    """Why a piece that is no equation looks like a claim, or a part of one."""
    one, earlier = text[at], list(rest_of_sentence(text, at, -1))
    if one.piece.cell and min(one.piece.cell.row, one.piece.cell.column) <= 0:
        return ""
    if one.has_moment:
        rest = (one, *rest_of_sentence(text, at, 1))
        if any(x.is_claim or x.has_terms or x.is_value for x in rest):
            return "it is in no equation that tavc can read, but its sentence may give it a value"
    elif isinstance(one.tree, Relation):
        if one.tree.sides[0] == Label("") != one.tree.sides[-1] and (
            one.has_terms or any(x.is_claim for x in earlier)
        ):
            return "it has no left side"
    elif one.tree and _is_stated_value(text, at):
        return "it may be the value of a moment, but it is in no equation"
    elif (
        one.mentions and earlier and _LIKEWISE.search(earlier[0].words) and _follows_claim(text, at)
    ):
        return "the words before it may extend an equation to it; write that equation out"
    return ""
