"""Text and tables as LaTeX that pdflatex compiles with no package."""

import re
import unicodedata
from collections.abc import Sequence

_TEXT = {
    **{character: "\\" + character for character in "#$%&_{}"},
    # After \\, a bracket or a star would be read as its argument.
    **{character: f"{{{character}}}" for character in "[]*"},
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"},
    **{"`": r"\textasciigrave{}", "‘": "`", "’": "'", "“": "``", "”": "''", "–": "--", "—": "---"},
    **{"§": r"\S{}", "…": r"\dots{}", "°": r"\textdegree{}", "€": r"\texteuro{}"},
    **{"£": r"\pounds{}", "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}"},
    **{"ł": r"\l{}", "Ł": r"\L{}"},
}
_COMMANDS = (
    "αalpha βbeta γgamma δdelta εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi πpi "
    "ρrho σsigma τtau υupsilon φphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma "
    "ΦPhi ΨPsi ΩOmega ×times ·cdot ±pm ≤le ≥ge ≠ne ≈approx ∼sim →to ∞infty ∈in √surd ∫int ℓell "
    "∂partial ⌊lfloor ⌋rfloor ⌈lceil ⌉rceil"
)
_MATH = {"−": "-", **{word[0]: "\\" + word[1:] for word in _COMMANDS.split()}}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc",
        strict=True)
)  # fmt: skip
_PIECE = re.compile(
    r"""(?<!\S)(?P<digits>-?[0-9]+(?:\.[0-9]+)?)(?:e(?P<power>[-+][0-9]+))?(?!\S)
      | (?P<raised>[⁰¹²³⁴-⁹⁺⁻]+) | (?P<lowered>[₀-₉₊₋]+)
      | (?P<dash>-(?=-))
      | .[\u0300-\u036f]*""",
    re.VERBOSE | re.DOTALL,
)


def escaped(text: str) -> str:
    r"""LaTeX that prints this text. A character that pdflatex lacks shows as its code point.

    >>> print(escaped("σ² & 95% of é_1 is -2e-05"))
    $\sigma$$^{2}$ \& 95\% of \'{e}\_1 is $-2\times10^{-5}$
    """
    return _PIECE.sub(_piece, text)


def _piece(found: re.Match[str]) -> str:
    if found["power"]:
        return rf"${found['digits']}\times10^{{{int(found['power'])}}}$"
    if found["digits"]:
        return found[0].replace("-", "$-$")
    if found["raised"] or found["lowered"]:
        script = unicodedata.normalize("NFKC", found[0]).replace("−", "-")
        return f"${'^' if found['raised'] else '_'}{{{script}}}$"
    return "-{}" if found["dash"] else _letter(found[0])


def _letter(letter: str) -> str:
    """One character, with the accents on it."""
    if letter in _MATH:
        return f"${_MATH[letter]}$"
    if letter in _TEXT or (letter.isascii() and letter.isprintable()):
        return _TEXT.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFKD", letter))
    if len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{_letter(base)}}}"
    if not marks and base != letter:
        return _letter(base)
    return "".join(f"{{[}}U+{ord(character):04X}{{]}}" for character in letter)


def table(
    title: str,
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    notes: Sequence[str],
    flush_left: Sequence[bool],
) -> str:
    """A `table` environment, with the title as its caption and the notes under it."""

    def line(row: Sequence[str]) -> str:
        return " & ".join(map(escaped, row)) + r" \\"

    columns = "".join("l" if left else "r" for left in flush_left) or "l" * max(len(header), 1)
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        *([rf"\caption{{{escaped(title)}}}\smallskip"] if title else []),
        r"\makebox[\linewidth]{%",  # A wide table then goes equally far into each margin.
        rf"\begin{{tabular}}{{{columns}}}",
        r"\hline",
        *([line(header), r"\hline"] if header else []),
        *map(line, rows),
        r"\hline",
        r"\end{tabular}}",
        *(rf"\par\smallskip{{\raggedright {escaped(note)}\par}}" for note in notes),
        r"\end{table}",
    ]
    return "\n".join(lines)
