"""A manuscript's file as TeX's tokens, without its comments and verbatim text."""

import re
from collections.abc import Iterator
from pathlib import Path

from derivations.text.tokens import Place, Token, tokenise
from numeric.files.source import open_text

MARKDOWN = (".md", ".markdown", ".qmd", ".rmd")
SUFFIXES = (".tex", ".ltx", ".latex", *MARKDOWN)
MAX_BYTES = 3_000_000
DECLARATION = "% tavc:"
"""A token that starts so holds a whole declaration."""


_VERBATIM = r"[BL]?[vV]erbatim\*?|lstlisting|minted|comment|alltt|filecontents\*?"
_UNPRINTED = re.compile(
    rf"""%+[ \t]*tavc[ \t]*:(?P<declaration>[^\n]*)
      | %[^\n]*(?:\n[ \t]*(?![ \t\n]))?
      | \\begin\s*\{{(?P<verbatim>{_VERBATIM})\}}.*?(?:\\end\s*\{{(?P=verbatim)\}}|\Z)
      | \\(?:url|href|lstinline)\{{[^{{}}\n]*\}}
      | \\(?:verb\*?|lstinline)(?P<fence>[^A-Za-z\s\[])[^\n]*?(?P=fence)
      | (?P<escaped>\\.)""",
    re.VERBOSE | re.DOTALL,
)
_MARKDOWN = re.compile(
    r"""^[ \t]*(?P<fence>```+|~~~+)[ \t]*(?P<language>[^\n`]*)\n
            (?P<code>.*?)(?:^[ \t]*(?P=fence)|\Z)
      | <!--(?P<comment>.*?)(?:-->|\Z)
      | ^[ \t]*%[ \t]*tavc[ \t]*:[^\n]*
      | \$`(?P<quoted>[^`\n]+)`\$
      | (?P<ticks>`{1,3})[^`\n]+(?P=ticks)
      | (?P<maths>\$\$(?:(?!\$\$).){1,20000}\$\$
          | \$(?![0-9][^$]*\s\$[^\s.,;:)])(?:\\.|(?!\n[ \t]*\n)[^$\\]){1,2000}\$(?![0-9]))
      | (?P<escaped>\\.) | (?P<plain>[$%]) | ^[ \t]*>""",
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)


def _as_tex(match: re.Match[str]) -> str:
    """What a piece of Markdown comes to in TeX, on as many lines."""
    if match["maths"]:
        return re.sub(r"(?m)^[ \t]*>", "", match[0])
    if match["escaped"] or match[0].lstrip().startswith("% tavc"):
        return match[0]
    if match["plain"]:
        return "\\" + match[0]
    if match["quoted"]:
        return f"${match['quoted']}$"
    if (match["language"] or "").strip() == "math":
        return f"\\[\n{match['code']}\\]"
    lines = (match[0] if match["comment"] is None else match["comment"]).split("\n")
    if match["fence"] or match["ticks"]:
        return "\n" * (len(lines) - 1)
    found = (re.match(r"[\s%]*tavc\s*:(.*)", line) for line in lines)
    return "\n".join(f"{DECLARATION}{x[1]}" if x else "" for x in found)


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
        text = _MARKDOWN.sub(_as_tex, text)
    return list(printed_tokens(text, name))
