"""Mathematics that is in no equation: it may belong to one nearby, or be a claim of its own."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from paper_checks.manuscript.atoms import WORDS, Atoms, written
from paper_checks.manuscript.chains import RELATIONS
from paper_checks.manuscript.names import Declared, mentions, moments
from paper_checks.manuscript.wording import FULL_STOP, growing

_NEARBY = 12  # pieces on either side that may bear on one
_OPERATION = r"plus|minus|times|twice|half|multiplied|divided|scaled|squared|square|root|factor"
_OPERATION_BEFORE = re.compile(rf"\b({_OPERATION})( of| by| the)*\s*$", re.IGNORECASE)
_OPERATION_AFTER = re.compile(
    rf"[\s,(]*(\w+,? )?({_OPERATION}|less|over(?! \w\w)|per|up to an? \w* ?(factor|constant))\b"
    r"(?! ((higher|lower|smaller)[- ]order|terms (that vanish faster|of (higher|smaller) order)))"
)
_NEW_CLAUSE = re.compile(r";|\b(so|where|which|hence|thus|since|because|while|whereas|i\.e)\b")
_QUALIFIER = re.compile(
    r"\b(as|for|with|when|if|and|in|of|fixed|large|all|any|each|every|even|odd|size)\s*$", re.I
)
_MOMENT_IN_WORDS = re.compile(r"\b(mean|expect\w+|bias|variance|MSE)\b", re.IGNORECASE)
_ONE_SYMBOL = re.compile(r"[mbnr]|n/m|[0-9.]+|\\sigma\^\{2\}|\\gamma(_\{[^{}]*\})?|\\kappa")
_OUR_TERMS = re.compile(r"\\(sigma\^|gamma|kappa)|(?<![a-z])[Oo]\}?\((?![^()]*[,;])")
_IN_SIZES = re.compile(r"([-+0-9mbnr/^(){}\[\].]|\\(frac|sqrt|cdot|times))+|[^(]*(/|\}\{)[mbn].*")
_IS = re.compile(r"\b(is|equals|has (mean|expectation|bias|variance)|(tends|converges) to)\s*$")
_LIKEWISE = re.compile(
    r"\b(same|likewise|similar(ly)?|analogous(ly)?|also (holds?|true|applies)|so (does|is|has))\b",
    re.IGNORECASE,
)
_END_MARK = re.compile(r"\\(qed|square|Box|blacksquare)|\([0-9.]+\)")
_NO_RESTRICTION = re.compile(r"[mbn](\\ge ?[12]|>[01])|b=n/m|m=n/b|n=mb|n=bm|n/m=b")


class Piece(NamedTuple):
    """A chain, a condition, a term or some words, and the number of the passage that has it."""

    atoms: Atoms
    passage: int
    is_claim: bool = False

    @property
    def is_words(self) -> bool:
        return self.atoms[0].head == WORDS

    @property
    def text(self) -> str:
        return self.atoms[0].words if self.is_words else written(self.atoms)

    @property
    def is_related(self) -> bool:
        return any(x.head in RELATIONS for x in self.atoms)

    @property
    def is_value(self) -> bool:
        """Whether it is a formula in tavc's symbols, with no relation and more than one symbol."""
        if self.is_words or self.is_related or _END_MARK.fullmatch(self.text):
            return False
        is_ours = _OUR_TERMS.search(self.text) or _IN_SIZES.fullmatch(self.text)
        return bool(is_ours) and not _ONE_SYMBOL.fullmatch(self.text)


def _sentence(text: Sequence[Piece], at: int, step: int) -> Iterator[Piece]:
    """The pieces from one to the end of its sentence, or back to the start if `step` is −1."""
    for piece in text[at + 1 : at + _NEARBY] if step > 0 else text[max(at - _NEARBY, 0) : at][::-1]:
        parts = FULL_STOP.split(piece.text)[::step] if piece.is_words else []
        if len(parts) > 1:
            yield piece._replace(atoms=(replace(piece.atoms[0], words=parts[0]),))
            return
        yield piece


def attached(text: Sequence[Piece], at: int) -> str:
    """Words or mathematics beside an equation that may be a part of it."""
    before = list(takewhile(lambda x: not x.is_claim, _sentence(text, at, -1)))
    after = list(takewhile(lambda x: not x.is_claim, _sentence(text, at, 1)))
    if before and before[0].is_words:
        if found := _OPERATION_BEFORE.search(before[0].text):
            return found[0].strip()
    elif before and not before[0].is_related and not _END_MARK.fullmatch(before[0].text):
        words = next((x.text for x in before if x.is_words), "")
        if before[0].is_value or any(moments(before[0].atoms)) or not _QUALIFIER.search(words):
            return before[0].text
    if after and after[0].is_words and (found := _OPERATION_AFTER.match(after[0].text)):
        return found[0].strip(" ,(")
    words = ""
    for index, piece in enumerate(after):
        if piece.is_words:
            if _NEW_CLAUSE.search(words := piece.text):
                break
        elif words and any(moments(piece.atoms)):
            break
        elif piece.is_value:
            return piece.text
        elif not (piece.is_related or _END_MARK.fullmatch(piece.text) or _QUALIFIER.search(words)):
            is_close = not words or piece.passage == text[at].passage
            starts_limit = any(growing(x.text) for x in after[index + 1 : index + 2])  # m, b → ∞
            if is_close and not (starts_limit and _ONE_SYMBOL.fullmatch(piece.text)):
                return piece.text
    return ""


def side_condition(text: Sequence[Piece], at: int) -> str:
    """A condition that may narrow an equation: in its formula, or on a zero or a γ nearby."""
    for piece in (*_sentence(text, at, 1), *_sentence(text, at, -1)):
        said = piece.text.strip("()[]")
        if piece.is_claim or piece.is_words or _NO_RESTRICTION.fullmatch(said):
            continue
        is_beside = piece.passage == text[at].passage and not growing(said)
        if piece.is_related and (is_beside or said.endswith("=0")):
            return said
    for piece in _sentence(text, at, 1):
        if piece.is_claim or (piece.is_words and _NEW_CLAUSE.search(piece.text)):
            break
        if not piece.is_related and piece.text.startswith((r"\gamma", r"\kappa")):
            return f"some {piece.text}"
    return ""


def unread_claim(text: Sequence[Piece], at: int, declared: Sequence[Declared]) -> str:
    """Why a piece that is no equation looks like a claim, or a part of one."""

    def has_moment(piece: Piece) -> bool:
        return any(mentions(operand, declared) for _, operand in moments(piece.atoms))

    piece = text[at]
    if piece.is_words:
        return ""
    if has_moment(piece):
        rest = [x for x in _sentence(text, at, 1) if not x.is_words]
        if any(x.is_claim or _OUR_TERMS.search(x.text) or x.is_value for x in (piece, *rest)):
            return "it is in no equation that tavc can read, but its sentence may give it a value"
    elif piece.atoms[0].head in RELATIONS:
        if _OUR_TERMS.search(piece.text) or any(x.is_claim for x in _sentence(text, at, -1)):
            return "it has no left side"
    elif not piece.is_related:
        earlier = list(_sentence(text, at, -1))
        has_terms = _OUR_TERMS.search(piece.text)
        if any(has_moment(x) and not x.is_claim for x in earlier) and (has_terms or piece.is_value):
            return ""  # That moment is listed.
        is_named = any(x.is_words and _MOMENT_IN_WORDS.search(x.text) for x in earlier)
        follows_claim = any(x.is_claim for x in text[max(at - 4, 0) : at])
        is_stated = bool(
            _ONE_SYMBOL.fullmatch(piece.text) and earlier and _IS.search(earlier[0].text)
        )
        if (has_terms and piece.is_value and (is_named or follows_claim)) or (
            is_stated
            and any(has_moment(x) or (is_named and mentions(x.atoms, declared)) for x in earlier)
        ):
            return "it may be the value of a moment, but it is in no equation"
        extends = earlier and earlier[0].is_words and _LIKEWISE.search(earlier[0].text)
        if extends and follows_claim and mentions(piece.atoms, declared):
            return "the words before it may extend an equation to it; write that equation out"
    return ""
