"""What the words around an equation say about how it is meant."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from paper_checks.manuscript.atoms import WORDS, Atoms, written

_LETTERS = r"[mbn](?:\s*(?:,|and|, and)\s*[mbn])*"
_GROWS = re.compile(
    rf"(?<![\w/\\^{{])(?P<arrow>{_LETTERS})\s*(?:\\to|\\uparrow)\s*\+?\\infty"
    rf"|large(?: enough)?(?:[ a-z-]*? (?:size|ratio|of batches))?\s+(?P<large>{_LETTERS})\b"
    rf"|\b(?P<verb>{_LETTERS})\s+(?:both |is |are |gets? |becomes? |sufficiently )*"
    r"(?:large|grows?|increases?|(?:tends?|go|goes) to infinity)"
    r"|(?P<ratio>m/n\s*\\to\s*0|n/m\s*\\to\s*\\infty|\bm\s*=\s*o\(n\)|\bb\s*\\gg\s*1"
    r"|(?:many|large number of) batches)"
)
_ROUGHLY = re.compile(
    r"approximat|roughly|leading|dominant|(first|second|third|higher|lower|smaller)[- ]order"
    r"|terms of order|\bup to\b|ignor|neglect|negligible|omit|apart from|\bplus\b|asymptotically"
    r"|\babout\b|essentially|in the limit|large[- ]sample|h\.o\.t",
    re.IGNORECASE,
)
_SPECIAL_CASE = re.compile(
    r"(?<![\w\\/^{+-])(?<!\S\()(?!b=n/m|m=n/b|n=mb|n=bm|n/m=b|b=\\frac\{n\}\{m\}|m=o\(n\))"
    r"(?:[mbnr](?:[/^{}0-9]|[mbn])*|\\gamma_\{\d\}|\\sigma\^\{2\})"
    r"(?:=|\\approx|\\sim|\\propto|\\asymp|\\ll|\\gg(?!1)|\\to(?!\\infty)|(?<![ ,(][mbn])\\to)"
    r" ?(?:[-0-9.mbnrcoO/(){}^]|\\frac|\\sqrt|\\infty|\\lfloor|\\rfloor| (?=[mbn]))+"
    r"(?=[\s,;:]|$)(?![0-9, ]*\\dots)"
)
_IN_WORDS = re.compile(r"\b(a single|one|two|three|four|five|ten|[0-9]+) batch(es)?\b")
_PROCESSES = {
    r"\bi\.? ?i\.? ?d\b|independent|uncorrelated|white noise": "iid",
    r"AR ?\( ?1 ?\)|autoregress": "ar1(phi)",
    r"MA ?\( ?1 ?\)|moving[- ]average|1-dependent": "arma(ma=[phi])",
}
_OTHER_CONVENTION = re.compile(
    r"(?:batch(?:es of)?|block(?:s of)?)[ -](?:size|length)(?: is| by)?\s+[bn](?![\w/^{])"
    r"|(?<![\w/\\])m\s+(?:non-?overlapping |contiguous |adjacent )*(?:batches|blocks)"
    r"|number of batches(?: is| by)?\s+m(?![\w/^{])"
    r"|(?<=\s)\\gamma_\{\\?\w+\}=(?:Cov|-2?\\sum|\\sum_\{\w(?:=|\\ge ?)[01]\})"
    r"|(?<=\s)\\sigma\^\{2\}=(?:Var[(\[][XY](?:_\{\w\})?[)\]]|R_\{0\}|R\(0\))(?=\s)"
    r"|(?<=\s)Var[(\[][XY](?:_\{\w\})?[)\]]=\\sigma\^\{2\}(?=\s)"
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
FULL_STOP = re.compile(
    r"(?<!\be\.g)(?<!\bi\.e)(?<!\.d)(?<!\bal)(?<!\bcf)(?<!Eq)[.?!](?:\s|$)|\n\n(?=[A-Z#\\])"
)
_HEADING = re.compile(r"\\(?:sub)*section|\n\n#")


def in_words(pieces: Sequence[Atoms]) -> str:
    return " ".join(x[0].words if x[0].head == WORDS else written(x) for x in pieces)


def growing(text: str) -> str:
    r"""The sizes that the text lets grow, as a limit.

    >>> growing("for large b"), growing(r"as m b\to\infty")
    ('b\\to\\infty', 'm,b\\to\\infty')
    """
    text = re.sub(r"\b([mbn]) (?=[mbn]\b)", r"\1,", text)
    letters: set[str] = set()
    for match in _GROWS.finditer(text):
        named = "b" if match["ratio"] else match[str(match.lastgroup)]
        letters |= set(re.findall(r"\b[mbn]\b", named))
    return ",".join(x for x in "mbn" if x in letters) + r"\to\infty" if letters else ""


def other_convention(text: str) -> str:
    """Words that give m, b, σ² or a γ another meaning than tavc does."""
    found = _OTHER_CONVENTION.search(text)
    return " ".join(found[0].split()) if found else ""


class Wording(NamedTuple):
    """The text before an equation and after it, with its formulas in tavc's notation."""

    before: str
    after: str

    @property
    def sentence(self) -> str:
        """The equation's sentence, with the hypotheses just before it."""
        *earlier, start = FULL_STOP.split(self.before)
        while earlier and _HYPOTHESIS.search(earlier[-1]):
            start = f"{earlier.pop()} ; {start}"
        return " ".join(f"{start} … {FULL_STOP.split(self.after)[0]}".split())

    @property
    def roughly(self) -> str:
        """A word of the sentence that says that the equation is not exact."""
        found = _ROUGHLY.search(self.sentence)
        return found[0] if found else ""

    @property
    def special_case(self) -> str:
        """A value or a rate that the sentence gives to a size, as in b = 2."""
        found = _SPECIAL_CASE.search(self.sentence) or _IN_WORDS.search(self.sentence)
        return found[0] if found else ""

    @property
    def not_asserted(self) -> str:
        """Words that make it a wish or a supposition, or deny it then or in the next sentence."""
        following = "".join(FULL_STOP.split(self.after)[1:2])
        found = _NOT_ASSERTED.search(self.sentence) or _DENIAL.match(following)
        return found[0] if found else ""

    @property
    def processes(self) -> list[str]:
        """The specs of the processes that the section has just spoken of."""
        headings = [x.start() for x in _HEADING.finditer(self.before)]
        text = self.before[max(headings, default=0) :] + self.sentence
        return [spec for words, spec in _PROCESSES.items() if re.search(words, text, re.IGNORECASE)]
