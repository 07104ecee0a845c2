"""A file as TeX's tokens, without its comments and verbatim text."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from numeric.files.source import open_text

MARKDOWN = (".md", ".markdown", ".qmd", ".rmd")
SUFFIXES = (".tex", ".ltx", ".latex", *MARKDOWN)
MAX_BYTES = 3_000_000
PARAGRAPH = "\n\n"
DECLARATION = "% tavc:"
"""A token that starts so holds a whole declaration."""


class Place(NamedTuple):
    file: str = ""
    line: int = 0
    label: str = ""
    """The label, tag or number of the equation here."""

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"


class Token(NamedTuple):
    text: str
    place: Place = Place()
    final: bool = False
    r"""Whether it keeps TeX's own meaning, as after \let, whatever is defined later."""


_TOKEN = r"(?P<token>\\[A-Za-z]+|\\.|.)"
_SPACE = r"(?P<space>\s+)"
_VERBATIM = r"[BL]?[vV]erbatim\*?|lstlisting|minted|comment|alltt|filecontents\*?"
_TEX = re.compile(
    rf"""%+[ \t]*tavc[ \t]*:(?P<declaration>[^\n]*)
      | %[^\n]*(?:\n[ \t]*(?![ \t\n]))?
      | \\begin\s*\{{(?P<verbatim>{_VERBATIM})\}}.*?(?:\\end\s*\{{(?P=verbatim)\}}|\Z)
      | \\(?:url|href|lstinline)\{{[^{{}}\n]*\}}
      | \\(?:verb\*?|lstinline)(?P<fence>[^A-Za-z\s\[])[^\n]*?(?P=fence)
      | {_SPACE} | {_TOKEN}""",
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


def tokenise(text: str, file: str = "") -> Iterator[Token]:
    r"""
    >>> [token.text for token in tokenise(r"\hat V % a comment")]
    ['\\hat', ' ', 'V', ' ']
    """
    place = Place(file, 1)
    for match in _TEX.finditer(text):
        if match["declaration"] is not None:
            yield Token(DECLARATION + match["declaration"], place)
        elif match["space"]:
            yield Token(PARAGRAPH if match[0].count("\n") > 1 else " ", place)
        elif match["token"]:
            yield Token(match[0], place)
        if "\n" in match[0]:
            place = Place(file, place.line + match[0].count("\n"))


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
    return list(tokenise(text, name))


def spelled(tokens: Iterable[Token]) -> str:
    return "".join(token.text for token in tokens)


class Stream:
    """Tokens that are read from the front, where more can be put back."""

    def __init__(self, tokens: Iterable[Token]) -> None:
        self._rest = list(tokens)[::-1]

    def __len__(self) -> int:
        return len(self._rest)

    def push(self, tokens: list[Token]) -> None:
        self._rest += tokens[::-1]

    def take(self) -> Token:
        return self._rest.pop() if self._rest else Token("")

    def peek(self) -> str:
        """The next token that is not a space."""
        return next((x.text for x in reversed(self._rest) if x.text != " "), "")

    def accept(self, text: str) -> bool:
        """Take the next token that is not a space, if it is this one."""
        if found := self.peek() == text:
            self.argument_token()
        return found

    def argument_token(self) -> Token:
        while (token := self.take()).text == " ":
            pass
        return token

    def until(self, closer: str) -> list[Token]:
        """What stands before a closer outside braces."""
        taken: list[Token] = []
        depth = 0
        while self:
            token = self.take()
            if token.text == closer and depth == 0:
                return taken
            depth += (token.text == "{") - (token.text == "}")
            taken.append(token)
        where = f"{taken[0].place}: " if taken and taken[0].place.file else ""
        raise ValueError(f"{where}a brace or bracket is never closed by {closer}")

    def argument(self) -> list[Token]:
        """A group without its braces, or one token."""
        token = self.argument_token()
        return self.until("}") if token.text == "{" else [token]

    def optional(self) -> list[Token] | None:
        """An argument in square brackets, if one follows."""
        return self.until("]") if self.accept("[") else None

    def ahead(self, count: int) -> str:
        return spelled(self._rest[: -count - 1 : -1])

    def name(self) -> str:
        return spelled(self.argument()).strip()
