"""What the words around an equation say: what grows, and whether and how exactly it is asserted."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import sympy as sp

from derivations.symbols import b, m, n
from derivations.text.tree import Big, Name, Relation, unwrapped
from paper_checks.judge.equation import Growth, growing, vanishing
from paper_checks.manuscript.sentences import NEARBY, SIZE_READER, Read, rest_of_sentence, value_of

CLAIM, FORMULA = "…", "$"
"""In a sentence's words, these stand for the claim and for any other formula. A size is ‹m›."""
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
_HEADING = re.compile(r"\\(?:sub)*section|(^|\n)#")


def small_quantity(one: Read) -> sp.Expr | None:
    """What a formula such as m/n → 0 lets vanish."""
    return one.tree and vanishing(one.tree, SIZE_READER)


def _as_word(one: Read) -> str:
    if one.tree is None:
        return one.words
    if one.value in (m, b, n, n / m):
        return f"‹{b if one.value == n / m else one.value}›"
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
    """Words that give m, b or a γ another meaning than tavc does."""
    for one in text:
        match one.tree:
            case Relation((Name("gamma", (), (Name(),), ours=False), Big() | Name("Cov"), *_)):
                return str(one)
    found = _OTHER_CONVENTION.search(in_words(text))
    return found[0].replace("‹", "").replace("›", "") if found else ""


def restricts(one: Read) -> bool:
    """Whether a formula gives a size or a constant a value or a rate, as b = 2 does."""
    tree = one.tree and unwrapped(one.tree)
    if (
        not isinstance(tree, Relation)
        or one.is_claim
        or tree.signs[0].kind in (r"\ge", ">", "<", r"\le", r"\in")
    ):
        return False
    if (small := small_quantity(one)) is not None and growing(small):
        return False
    left, right = (value_of(x) for x in tree.sides[:2])
    if right is None:
        return left in (m, b)
    return left is not None and not left.is_number and (left - right).subs(n, m * b) != 0


@dataclass(frozen=True)
class Wording:
    """The text around the claim at `at`."""

    text: Sequence[Read]
    at: int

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
        return next((str(x).replace(" ", "") for x in self.pieces if restricts(x)), "")

    @property
    def not_asserted(self) -> str:
        """Words that make it a wish or a supposition, or deny it then or in the next sentence."""
        following = in_words(next(iter(self._sentences(1)), []))
        found = _NOT_ASSERTED.search(self.sentence) or _DENIAL.match(following)
        return found[0] if found else ""

    @cached_property
    def section(self) -> str:
        """The words from the last heading to the end of the claim's sentence."""
        earlier = []
        for sentence in self._sentences(-1):
            earlier.append(in_words(sentence))
            if any(_HEADING.search(x.words) for x in sentence):
                break
        return " ".join([*earlier[::-1], self.sentence])

    @property
    def processes(self) -> list[str]:
        """The specs of the processes that the section has spoken of."""
        return [x for words, x in _PROCESSES.items() if re.search(words, self.section, re.I)]
