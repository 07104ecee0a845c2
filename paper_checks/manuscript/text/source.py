"""A manuscript's file as TeX's tokens, without its comments and verbatim text."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from derivations.text.tokens import FormulaError, Place, Token, tokenise
from numeric.files.source import open_text
from paper_checks.manuscript.text import markdown, rst

MARKDOWN = (".md", ".markdown", ".qmd", ".rmd")
LIGHT_MARKUP = (*MARKDOWN, ".rst")
_WITH_R = (".rnw", ".snw")
SUFFIXES = (".tex", ".ltx", ".latex", *_WITH_R, *LIGHT_MARKUP)
MAX_BYTES = 3_000_000
DECLARATION = "% tavc:"
"""A token that starts so holds a whole declaration."""
PERHAPS = "perhaps typeset"
"""A token in a formula that stands in a branch which TeX may not take."""


_END = markdown.END_OF_COMMENT
_VERBATIM = r"[BL]?[vV]erbatim\*?|lstlisting|minted|comment|alltt|filecontents\*?"
_VERBATIM += r"|S(?:in|out)put|Code(?:In|Out)put|Code"
_UNPRINTED = re.compile(
    rf"""%+[ \t]*tavc[ \t]*:(?P<declaration>[^\n{_END}]*){_END}?
      | %[^\n]*(?:\n[ \t]*(?![ \t\n]))?
      | \\begin\s*\{{(?P<verbatim>{_VERBATIM})\}}.*?(?:\\end\s*\{{(?P=verbatim)\}}|\Z)
      | \\(?:url|href|lstinline)\{{[^{{}}\n]*\}}
      | \\(?:verb\*?|lstinline)(?P<fence>[^A-Za-z\s\[])[^\n]*?(?P=fence)
      | (?P<escaped>\\.)""",
    re.VERBOSE | re.DOTALL,
)


_CHUNK = re.compile(r"^[ \t]*<<(?P<options>[^\n]*)>>=.*?(?:^[ \t]*@[^\n]*|\Z)", re.S | re.M)


def _without_code(chunk: re.Match[str]) -> str:
    """A chunk of R is left out as a comment is, so that it ends no paragraph."""
    return markdown.child(chunk["options"]) + "%\n" * chunk[0].count("\n") + "%"


def _with_at_signs(tokens: list[Token], is_letter: bool) -> list[Token]:
    r"""In a package, and after \makeatletter, an @ is a letter of a command's name."""
    found: list[Token] = []
    goes_on = False
    for token in tokens:
        if goes_on and (token.text == "@" or (token.text.isalpha() and token.text.isascii())):
            found[-1] = found[-1]._replace(text=found[-1].text + token.text)
            continue
        is_letter = token.text == r"\makeatletter" or (is_letter and token.text != r"\makeatother")
        goes_on = is_letter and bool(re.fullmatch(r"\\[A-Za-z@]+", token.text))
        found.append(token)
    return found


def located(error: FormulaError, place: Place) -> ValueError:
    """An argument that is never closed, under the line of its command."""
    return ValueError(f"{place}: {error.cause.rpartition(': ')[2]}")


def printed_tokens(text: str, file: str = "") -> Iterator[Token]:
    r"""
    >>> [token.text for token in printed_tokens(r"\hat V % a comment")]
    ['\\hat', ' ', 'V', ' ']
    """
    start, line = 0, 1
    for match in (x for x in _UNPRINTED.finditer(text) if not x["escaped"]):
        yield from tokenise(text[start : match.start()], Place(file, line))
        line += text.count("\n", start, match.start())
        if match["declaration"] is not None:
            yield Token(DECLARATION + match["declaration"], Place(file, line))
        start, line = match.end(), line + match[0].count("\n")
    yield from tokenise(text[start:], Place(file, line))


def read_tokens(path: Path, name: str) -> list[Token]:
    """The tokens of a manuscript's file, in any encoding and with any line ends."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{name} has over {MAX_BYTES} bytes, which is too long for a manuscript")
    with path.open("rb") as stream:
        try:
            text = open_text(stream, None)[0].read()
        except ValueError:
            raise ValueError(f"{name} is not text; give the LaTeX or Markdown source") from None
    text = re.sub("[\u200b-\u200f\u2060\ufeff\xad\x1a]", "", text)
    suffix = path.suffix.lower()
    if suffix in LIGHT_MARKUP:
        try:
            text = markdown.as_tex(rst.as_markdown(text) if suffix == ".rst" else text)
        except (RecursionError, csv.Error):
            raise ValueError(f"{name} has blocks nested too deep, or too large a cell") from None
    elif suffix in _WITH_R:
        text = _CHUNK.sub(_without_code, text)
    if r"\includecomment{comment}" in text:
        text = text.replace("{comment}", "{shown comment}")
    return _with_at_signs(list(printed_tokens(text, name)), suffix in (".sty", ".cls"))
