"""What the words around an equation say: what grows, and whether and how exactly it is asserted."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import sympy as sp

from derivations.symbols import b, m, n
from derivations.text.tree import Name, Node, Number, Relation, unwrapped
from paper_checks.judge.equation import Growth, growing, vanishing
from paper_checks.manuscript.chains import ARROW
from paper_checks.manuscript.meaning.definitions import equal_sides
from paper_checks.manuscript.meaning.scope import NEARBY
from paper_checks.manuscript.meaning.spelling import letter
from paper_checks.manuscript.sentences import Read, rest_of_sentence

CLAIM, FORMULA = "…", "$"
"""In a sentence's words, these stand for the claim and for any other formula. A size is ‹m›."""
_SIZE_WORDS = {m: m, m - 1: m, b: b, n: n, n / m: b}
_SIZES = r"(?P<{}>‹\w›(?:[\s,]*(?:and)?\s*‹\w›)*)"
_GROWS = re.compile(
    rf"large(?: enough)?(?:[ a-z-]*? (?:size|ratio|of batches))?\s+{_SIZES.format('large')}"
    rf"|{_SIZES.format('verb')}[\s,]*(?:and\s*)?(?:both |is |are |gets? |becomes? |sufficiently )*"
    r"(?:→|large|grows?|increases?|(?:tends?|go|goes) to infinity)"
    r"|(?:many|large number of) batches"
)
_ROUGHLY = re.compile(
    r"approximat|roughly|leading|dominant|(first|second|third|higher|lower|smaller)[- ]order"
    r"|terms of order|\bup to\b|ignor|neglect|negligible|omit|apart from|\bplus\b|asymptotically"
    r"|\babout\b|essentially|in the limit|large[- ]sample|h\.o\.t",
    re.IGNORECASE,
)
_FEW_BATCHES = re.compile(r"\b(a single|one|two|three|four|five|ten|[0-9]+) batch(es)?\b")
_PROCESSES = {
    r"\bi\.? ?i\.? ?d\b|independent|uncorrelated|white noise": "iid",
    r"AR ?\( ?1 ?\)|autoregress": "ar1(phi)",
    r"MA ?\( ?1 ?\)|moving[- ]average|1-dependent": "arma(ma=[phi])",
}
_OTHER_CONVENTION = re.compile(
    r"(?:batch(?:es of)?|block(?:s of)?)[ -](?:size|length)(?: is| by)?\s+‹[bn]›"
    r"|‹m›\s+(?:non-?overlapping |contiguous |adjacent )*(?:batches|blocks)"
    r"|number of batches(?: is| by)?\s+‹m›"
)
_NOT_ASSERTED = re.compile(
    r"\b(?:if|whether|unless|when|wants?|wish(?:es)?|requires?|suppose|assume|provided|such"
    r"|relative|normali[sz]ed|than|instead of)(?: that)? …"
    r"|\b(?:not|never|cannot)(?! hard| difficult| only)(?: \w+){0,3} …|… ,? ?(?:\w+ ){0,2}not\b"
    r"|\b(?:would|might|could|ideally|na\S{1,6}ve(?:ly)?|tempt\w+|wrong\w*|incorrect\w*|false\w*"
    r"|erroneous\w*|mistake\w*|misprint|typo|fails?|contradict\w*|claim(?:s|ed)|conjectur\w+)\b",
    re.IGNORECASE,
)
_DENIAL = re.compile(
    r"\W*(?:But|However|Yet)?\W*(?:this|that|it)\b[\w ,]{0,30}?"
    r"\b(?:wrong|false|incorrect|mistake|fails|not (?:true|so|correct|hold|the case))\b",
    re.IGNORECASE,
)
_HYPOTHESIS = re.compile(r"\b(Let|Suppose|Assume|Fix|Take|Set|Consider)\b")
_STANDING = re.compile(
    r"\b(same|these|those|above|previous) (\w+ )?(conditions|assumptions|hypotheses)"
    r"|\b(conditions|assumptions) of\b|\bAssumptions? [0-9]",
    re.IGNORECASE,
)
_WHOLE_BEFORE = re.compile(r"\b(whole numbers?|integers?)\s*$")
_WHOLE_AFTER = re.compile(r"\s*(is|are|be|,) (an? )?(positive )?(whole|integer)")
_VALUE_IN_WORDS = re.compile(
    r"(?<![\w/])([a-zA-Z]) ?= ?([0-9]+(?:\.[0-9]+|/[1-9][0-9]*)?)(?![\w/])"
)
_SURELY = re.compile(r"w\.? ?p\.? ?1|probability (1|one)|almost sure|\ba\.s\b|strongly")
_CLASS = re.compile(r"smooth|differentiab|flat|\w+[- ]order (kernel|window|weight)|unbiased|class")


def small_quantity(one: Read) -> sp.Expr | None:
    """What a formula such as m/n → 0 lets vanish."""
    return one.tree and vanishing(one.tree, one.glossary.reader)


def _as_word(one: Read) -> str:
    if one.tree is None:
        return one.words
    if one.value in _SIZE_WORDS:
        return f"‹{_SIZE_WORDS[one.value]}›"
    small = small_quantity(one)
    return "→" if small is not None and growing(small) else FORMULA


def in_words(pieces: Sequence[Read], claim: Read | None = None) -> str:
    parts = (CLAIM if x is claim else _as_word(x) for x in pieces if not x.piece.is_loose)
    return " ".join(" ".join(parts).split())


def growth_in(pieces: Sequence[Read]) -> Growth:
    """The sizes that some pieces let grow, by their formulas or their words."""
    found = {
        x for small in map(small_quantity, pieces) if small is not None for x in growing(small)
    }
    for match in _GROWS.finditer(in_words(pieces)):
        letters = match["large"] or match["verb"] or "b"
        found |= {x for x in (m, b, n) if x.name in letters.replace("and", "")}
    return frozenset(found)


def other_convention(text: Sequence[Read]) -> str:
    """Words that give m or b another meaning than the one that it is read in."""
    found = _OTHER_CONVENTION.search(in_words(text))
    return found[0].replace("‹", "").replace("›", "") if found else ""


def _is_above_one(bound: Relation) -> bool | None:
    ends = (y for x in bound.sides for y in getattr(x, "items", (x,)))
    numbers = [x.value for x in ends if isinstance(x, Number)]
    rises = bound.signs[0].kind in (">", r"\ge") or isinstance(bound.sides[0], Number)
    return max(numbers) > 1 or (min(numbers) == 1 and rises) if any(numbers) else None


def is_large(text: Sequence[Read], at: int, symbol: sp.Symbol) -> bool | None:
    """Whether the nearest bound on a letter puts it above 1; None if there is no bound."""
    own = text[at].piece
    for one in sorted(text, key=lambda x: (x.piece.sentence > own.sentence, abs(x.piece.at - at))):
        if isinstance(tree := one.tree and unwrapped(one.tree), Relation):
            letters = (letter(x) for x in tree.sides if isinstance(x, Name) and x == x.bare)
            if symbol in letters and (found := _is_above_one(tree)) is not None:
                return found
    return None


def whole_numbers(text: Sequence[Read]) -> frozenset[sp.Symbol]:
    """The letters that the text calls whole numbers."""
    found = set()
    for before, one, after in zip(text, text[1:], text[2:], strict=False):
        sides = one.tree.sides if isinstance(one.tree, Relation) else (one.tree,)
        in_set = isinstance(sides[-1], Name) and sides[-1].name in "NZ" and len(sides) > 1
        if in_set or _WHOLE_BEFORE.search(before.words) or _WHOLE_AFTER.match(after.words):
            found |= {letter(x) for x in sides if isinstance(x, Name)}
    return frozenset(found)


def restricts(one: Read) -> bool:
    """Whether a formula gives a size or a constant a value or a rate, as b = 2 does."""
    tree = one.tree and unwrapped(one.tree)
    if (
        not isinstance(tree, Relation)
        or one.is_claim
        or (one.defines and one.glossary.value(tree.sides[0]) not in (m, b))
        or tree.signs[0].kind in (r"\ge", ">", "<", r"\le", r"\in")
    ):
        return False
    if (small := small_quantity(one)) is not None and growing(small):
        return False
    left, right = map(one.glossary.value, tree.sides[:2])
    if right is None:
        return left in (m, b)
    return left is not None and not left.is_number and (left - right).subs(n, m * b) != 0


@dataclass(frozen=True)
class Wording:
    """The text around the claim at `at`."""

    text: Sequence[Read]
    at: int
    whole: frozenset[sp.Symbol] = frozenset()
    """The letters that the text calls whole numbers."""

    def _sentences(self, step: int) -> list[list[Read]]:
        """The sentences before the claim's, or after it, the nearest first."""
        own = self.text[self.at].piece.sentence
        nearby = self.text[self.at :] if step > 0 else self.text[: self.at]
        nearby = nearby[:NEARBY] if step > 0 else nearby[-4 * NEARBY :]
        groups = groupby(nearby, lambda x: x.piece.sentence)
        return [list(group) for number, group in groups if number != own][::step]

    @cached_property
    def pieces(self) -> list[Read]:
        """The claim's sentence with the hypotheses just before it, and no other claim."""
        before = list(rest_of_sentence(self.text, self.at, -1))[::-1]
        for earlier in self._sentences(-1):
            if not _HYPOTHESIS.search(in_words(earlier)):
                break
            before = earlier + before
        own = self.text[self.at]
        if cell := own.piece.cell:
            edges = {(cell.table, cell.row, 0), (cell.table, 0, cell.column)}
            inside = (x for x in self.text if x.piece.cell and x.piece.cell.table == cell.table)
            captions = (
                x
                for x in inside
                if x.piece.cell
                and (x.piece.cell.row < 0 or (x.piece.cell[:3] in edges and x.tree is None))
            )
            before = [x for x in captions if x.piece.sentence != own.piece.sentence] + before
        whole = (*before, own, *rest_of_sentence(self.text, self.at, 1))
        return [
            x
            for x in whole
            if x is own or not (x.is_claim and x.piece.passage == own.piece.passage)
        ]

    @cached_property
    def sentence(self) -> str:
        return in_words(self.pieces, self.text[self.at])

    @property
    def growth(self) -> Growth:
        """A table's cells have no sentence to say so, and are taken as m and b grow."""
        if self.text[self.at].piece.cell:
            return frozenset((m, b))
        return growth_in([x for x in self.pieces if not x.is_claim])

    @property
    def roughly(self) -> str:
        """A word of the sentence that says that the equation is not exact."""
        found = _ROUGHLY.search(self.sentence)
        return found[0] if found else ""

    @property
    def special_case(self) -> str:
        """A value or a rate that the sentence gives to a size, as in b = 2."""
        if found := _FEW_BATCHES.search(self.sentence):
            return found[0]
        sizes = self.text[self.at].glossary.sizes
        if typed := [x for x in _VALUE_IN_WORDS.finditer(self.sentence) if Name(x[1]) in sizes]:
            return typed[0][0]
        return next((str(x).replace(" ", "") for x in self.pieces if restricts(x)), "")

    @property
    def not_asserted(self) -> str:
        """Words that make it a wish or a supposition, or deny it then or in the next sentence."""
        following = in_words(next(iter(self._sentences(1)), []))
        found = _NOT_ASSERTED.search(self.sentence) or _DENIAL.match(following)
        return found[0] if found else ""

    def _section(self) -> list[Read]:
        """The pieces from the last heading to the claim's sentence."""
        own = self.text[self.at].piece
        earlier = self.text[max(self.at - 4 * NEARBY, 0) : self.at]
        return [
            x
            for x in earlier
            if x.piece.section == own.section and x.piece.sentence != own.sentence
        ]

    @cached_property
    def section(self) -> str:
        return f"{in_words(self._section())} {self.sentence}"

    @cached_property
    def standing(self) -> tuple[Node, ...]:
        """The limits that the text has laid down earlier, unless this sentence fixes a size."""
        earlier = [] if "fixed" in self.sentence else self.text[: self.at]
        limits = (x.tree for x in earlier if x.tree and x.is_related and not x.is_claim)
        return tuple(dict.fromkeys(x for x in limits if any(y.kind == ARROW for y in x.source)))

    @cached_property
    def given(self) -> tuple[Node, ...]:
        """The sentence's conditions, with the standing ones if it points to those."""
        own = (x.tree for x in self.pieces if x.tree and x.is_related and not x.is_claim)
        return (*own, *(self.standing if _STANDING.search(self.sentence) else ()))

    @property
    def is_almost_sure(self) -> bool:
        return bool(_SURELY.search(self.sentence))

    @property
    def class_of_functions(self) -> str:
        """Words that may limit a theorem to some weights or kernels."""
        found = _CLASS.search(self.sentence)
        return found[0] if found else ""

    @cached_property
    def values(self) -> dict[sp.Symbol, set[sp.Expr]]:
        """The numbers that the sentence gives to letters, as in r = 1/2."""
        found: dict[sp.Symbol, set[sp.Expr]] = {}
        for one in self.pieces:
            sides = equal_sides(one.tree)
            for name, number in _VALUE_IN_WORDS.findall(one.words):
                found.setdefault(letter(Name(name)), set()).add(sp.Rational(number))
            value = one.glossary.value(sides[-1]) if sides else None
            if value is not None and value.is_number and not one.is_claim:
                for name in (x for x in sides[:-1] if isinstance(x, Name) and x == x.bare):
                    found.setdefault(letter(name), set()).add(value)
        return found

    @property
    def processes(self) -> list[str]:
        """The specs of the processes that the section has spoken of."""
        return [x for words, x in _PROCESSES.items() if re.search(words, self.section, re.I)]
