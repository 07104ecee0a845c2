"""A formula cut into chains such as A = B → C, and each chain into its links."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from paper_checks.manuscript.atoms import (
    BREAK,
    GAP,
    WORDS,
    Atom,
    Atoms,
    everywhere,
    outside_brackets,
    split,
    written,
)
from paper_checks.manuscript.names import Declared, mentions, moments, undeclared, use_at
from paper_checks.manuscript.tokens import Place

EQUALS, ARROW, ABOUT, RATIO = WEAKER = ("=", r"\to", r"\approx", r"\sim")
"""The relations that are judged, from the strongest to the weakest."""
_DECORATED = (r"\xrightarrow", r"\overset", r"\stackrel", r"\underset")
RELATIONS: tuple[str, ...] = (
    *WEAKER,
    *_DECORATED,
    "<",
    ">",
    r"\le",
    r"\ge",
    r"\ne",
    r"\ll",
    r"\gg",
    r"\in",
)
RELATIONS += (r"\propto", r"\asymp", r"\lesssim", r"\gtrsim", r"\uparrow", r"\downarrow")
_OPERATORS = ("+", "-", "/", "*", r"\cdot", r"\times", r"\pm")
_STOPS = (",", ";", WORDS, r"\Rightarrow", r"\Longrightarrow", r"\implies", r"\iff", r"\forall")
_OUR_LETTERS = (r"\sigma", r"\gamma", r"\Gamma", r"\mathcal")
IN_COLUMNS = Atom("column")
"""Marks each chain that a later row may continue, where that could be one of several."""
_OPAQUE = re.compile(r"\\(begin|end)\{.*")


class Link(NamedTuple):
    """One side of a chain, held against the chain's left side."""

    left: Atoms
    relation: str
    right: Atoms
    limit: str
    """What is said to grow, as in m,b\\to\\infty."""
    place: Place
    source: str
    unclear: str = ""
    """Why it cannot be told where the equation starts or ends."""


def has_relation(atoms: Atoms) -> bool:
    return any(atoms[k].head in RELATIONS for k in outside_brackets(atoms))


def _as_brackets(atoms: Atoms) -> Iterator[Atom]:
    """Cases and matrices are enclosed, so that nothing inside them is cut."""
    for index, atom in enumerate(atoms):
        following = atoms[index + 1].head if index + 1 < len(atoms) else ""
        if opaque := _OPAQUE.fullmatch(atom.head):
            yield from (Atom("("), atom) if opaque[1] == "begin" else (atom, Atom(")"))
        elif re.match(r"(higher|lower|smaller)[- ]order|h\.o\.t", atom.words):
            follows_sign = index > 0 and atoms[index - 1].head in "+-"
            yield Atom(r"\dots", place=atom.place) if follows_sign else atom
        elif atom.head == "." and not following.isdecimal():
            yield replace(atom, head=",")
        elif not (atom.head == ":" and following == "=") and atom != Atom("{", ((),)):
            yield atom


def pieces(atoms: Atoms) -> list[Atoms]:
    """The chains, conditions and words of a formula. A broken line is joined again."""
    stretches, separators = split(tuple(_as_brackets(atoms)), (*_STOPS, GAP, BREAK))
    found: list[Atoms] = []
    is_open = is_broken = False
    row = 0  # the first piece of the last row that starts a chain
    columns: int | None = None  # that of the row above, if it has several chains
    for stretch, separator in zip(stretches, [*separators, Atom(",")], strict=True):
        if stretch := _unbroken(stretch):
            last = found[-1] if found else ()
            goes_on = last and stretch[0].head in (*RELATIONS, *_OPERATORS)
            unfinished = last and last[-1].head in (*RELATIONS, *_OPERATORS)
            if is_broken:
                columns = row if sum(map(has_relation, found[row:])) > 1 else None
            continues = goes_on or (unfinished and is_broken)
            if columns is not None and continues and (has_relation(last) or not is_open):
                found[columns:] = [_in_columns(x) for x in found[columns:]]
            if is_open and (goes_on or unfinished or not has_relation(last)):
                doubled = unfinished and is_broken and stretch[0] == last[-1] != Atom("-")
                unclear = unfinished and is_broken and stretch[0].head == last[-1].head == "-"
                if is_broken and stretch[0].head == "-" and has_relation(stretch):
                    unclear = unclear or any(moments(split(stretch, RELATIONS)[0][0]))
                found[-1] += (Atom(BREAK), *stretch) if unclear else stretch[bool(doubled) :]
            elif goes_on and (chain := _last_chain(found, stretch)) is not None:
                found[chain] += stretch
            else:
                row = len(found) if is_broken else row
                found.append(stretch)
            is_open, is_broken = True, False
        if separator.head == WORDS:
            found.append((separator,))
        is_open = is_open and separator.head in (GAP, BREAK)
        is_broken = is_broken or separator.head == BREAK
    return found


def _in_columns(piece: Atoms) -> Atoms:
    return (*piece, IN_COLUMNS) if has_relation(piece) and IN_COLUMNS not in piece else piece


def _last_chain(found: list[Atoms], stretch: Atoms) -> int | None:
    """The chain that a row continues after a comma or a remark such as "by Lemma 2"."""
    chains = [k for k, x in enumerate(found) if has_relation(x) and any(moments(x))]
    own_left = split(stretch, RELATIONS)[0][0]
    return chains[-1] if chains and not any(moments(own_left)) else None


def _unbroken(stretch: Atoms) -> Atoms:
    """Inside brackets, spacing and line breaks mean nothing."""
    return tuple(x for x in stretch if x.head not in (GAP, BREAK))


def _is_about_estimator(side: Atoms, chain: Atoms, declared: Sequence[Declared]) -> bool:
    taken = list(moments(side))
    if any(mentions(operand, declared) for _, operand in taken):
        return True
    in_our_terms = any(x.head.startswith(_OUR_LETTERS) for x in everywhere(chain))
    of_nothing = any(not operand and not operator.sup for operator, operand in taken)
    if of_nothing or any(undeclared(side, declared)):
        return in_our_terms or any(operator.head in ("Bias", "MSE") for operator, _ in taken)
    return False


def _has_unknown_operator(side: Atoms, declared: Sequence[Declared]) -> bool:
    r"""Whether it is like \Ex[V] or DV: some function of the estimator, but no probability."""
    is_other = any(x.head in ("P", r"\Pr", r"\sum") for x in side)
    return mentions(side, declared) and not (is_other or use_at(side, 0, declared))


def _has_our_terms(side: Atoms) -> bool:
    return any(x.head in (r"\sigma", r"\gamma") and x.sup + x.sub for x in everywhere(side))


def is_claim(chain: Atoms, declared: Sequence[Declared]) -> bool:
    """Whether it looks like a statement about a moment of an estimator."""
    sides = split(chain, RELATIONS)[0]
    if len(sides) == 1:  # Its relation may be hidden by a bracket that is never closed.
        is_closed = len(chain) - 1 in outside_brackets(chain)
        related = any(x.head in WEAKER for x in chain)
        return related and not is_closed and any(moments(chain)) and mentions(chain, declared)
    is_reversed = _has_our_terms(sides[0]) and not mentions(sides[0], declared)
    if _has_unknown_operator(sides[-1 if is_reversed else 0], declared):
        return True
    return any(_is_about_estimator(side, chain, declared) for side in sides)


def _undecorated(relation: Atom) -> tuple[str, str]:
    """The relation, and the limit that is written over or under it."""
    if relation.head == r"\xrightarrow" and relation.arguments:
        sign, note = ARROW, written(relation.arguments[0])
    elif relation.head in _DECORATED and relation.arguments:
        note, sign = map(written, relation.arguments)
    else:
        sign, note = relation.head, written(relation.sub + relation.sup)
    is_limit = re.fullmatch(r"([mbn,]+\\to\\infty,? ?)+", note)
    if (
        is_limit
        or not note
        or (sign == EQUALS and re.fullmatch(r"\(\w+\)|.*\bdef\b.*|\\eqref.*", note))
    ):
        return sign, note if is_limit else ""
    return written([relation]), ""


def _has_remainder(side: Atoms) -> bool:
    return bool(re.search(r"(?<![\\a-z])([Oo]|\\mathcal\{O\})[(\[]", written(side)))


def _weakest(so_far: str, relation: str) -> str:
    if so_far not in WEAKER or relation not in WEAKER:
        return relation if so_far in WEAKER else so_far
    return ARROW if relation == ARROW else max(so_far, relation, key=WEAKER.index)


def links(chain: Atoms, declared: Sequence[Declared]) -> list[Link]:
    """Each later side against the first that takes a moment, under the weakest relation so far."""
    doubt = "a later row goes on with one of several equations" if IN_COLUMNS in chain else ""
    chain = tuple(x for x in chain if x != IN_COLUMNS)
    sides, relations = split(chain, RELATIONS)
    if not relations:
        whole = written(chain)
        return [Link(chain, "", (), "", chain[0].place, whole, "its brackets are unbalanced")]
    first = next((k for k, x in enumerate(sides) if _is_about_estimator(x, chain, declared)), 0)
    unread = [
        Link(side, "", (), "", side[0].place, written(side), "it stands before the chain's moment")
        for side in sides[: min(first, len(relations) - 1)]
        if side and (_has_our_terms(side) or side[0].head.isdecimal() or mentions(side, declared))
    ]
    if first == len(relations) and relations[-1].head in (EQUALS, ABOUT, RATIO):
        sides, relations, first = [sides[-1], sides[-2]], relations[-1:], 0
    first = min(first, len(relations) - 1)
    left, so_far, limit = sides[first], EQUALS, ""
    found: list[Link] = []
    for relation, right in zip(relations[first:], sides[first + 1 :], strict=True):
        sign, own_limit = _undecorated(relation)
        so_far, limit = _weakest(so_far, sign), own_limit or limit
        lost_remainder = any(_has_remainder(x.right) for x in found) and not _has_remainder(right)
        shown = ABOUT if so_far == EQUALS and lost_remainder else so_far
        labels = (x.place.label for x in (*right[::-1], relation, *chain[::-1]))
        start = relation if found or not left else left[0]
        place = start.place._replace(label=next(filter(None, labels), ""))
        source = f"{written(left)} {written([relation])} {written(right)}".strip()
        found.append(Link(left, shown, right, limit, place, source, doubt))
        if Atom(BREAK) in right:
            doubt = "it is not clear whether the row before it starts a new equation"
    return unread + found
