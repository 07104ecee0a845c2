"""A manuscript's file as TeX's tokens, without its comments and verbatim text."""

import re
from collections.abc import Iterator
from pathlib import Path

from derivations.text.tokens import Place, Token, tokenise
from numeric.files.source import open_text
from paper_checks.manuscript.text import markdown

MARKDOWN = (".md", ".markdown", ".qmd", ".rmd")
SUFFIXES = (".tex", ".ltx", ".latex", *MARKDOWN)
MAX_BYTES = 3_000_000
DECLARATION = "% tavc:"
"""A token that starts so holds a whole declaration."""


_END = markdown.END_OF_COMMENT
_VERBATIM = r"[BL]?[vV]erbatim\*?|lstlisting|minted|comment|alltt|filecontents\*?"
_UNPRINTED = re.compile(
    rf"""%+[ \t]*tavc[ \t]*:(?P<declaration>[^\n{_END}]*){_END}?
      | %[^\n]*(?:\n[ \t]*(?![ \t\n]))?
      | \\begin\s*\{{(?P<verbatim>{_VERBATIM})\}}.*?(?:\\end\s*\{{(?P=verbatim)\}}|\Z)
      | \\(?:url|href|lstinline)\{{[^{{}}\n]*\}}
      | \\(?:verb\*?|lstinline)(?P<fence>[^A-Za-z\s\[])[^\n]*?(?P=fence)
      | (?P<escaped>\\.)""",
    re.VERBOSE | re.DOTALL,
)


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
    """The tokens of a LaTeX or Markdown file, in any encoding and with any line ends."""
    if path.stat().st_size > MAX_BYTES:
        raise ValueError(f"{name} has over {MAX_BYTES} bytes, which is too long for a manuscript")
    with path.open("rb") as stream:
        try:
            text = open_text(stream, None)[0].read()
        except ValueError:
            raise ValueError(f"{name} is not text; give the LaTeX or Markdown source") from None
    text = re.sub("[\u200b-\u200f\u2060\ufeff\xad\x1a]", "", text)
    if path.suffix.lower() in MARKDOWN:
        text = markdown.as_tex(text)
    return list(printed_tokens(text, name))
