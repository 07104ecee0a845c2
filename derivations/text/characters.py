"""Characters as the lexer takes them: in runs and strings, and Unicode in TeX's spelling."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby

from derivations.text import vocabulary as v
from derivations.text.tokens import MAX_LENGTH, FormulaError, Stream, Token, tokenise

_DECIMAL = r"(?:[0-9]+\.[0-9]+|\.[0-9]+|[0-9]+)"
_TEX_NUMBER = re.compile(
    rf"[0-9]{{1,3}}(?:(?:\{{,\}}|\\, ?)[0-9]{{3}})+(?![0-9])(?:\.[0-9]+)?|{_DECIMAL}"
)
_QUOTED = re.compile(r"""(?:^|(?<=[(\[,=]))\s*(?:["“”]([^"“”]*)["“”]|['‘’]([^'‘’]*)['‘’])""")
_IS_TEX = re.compile(r"[\\$]|(?<!_)\{")
_UNPRINTED = re.compile(r"%.*|\\[\[\]()]|(?P<kept>\\.)")


def typed_tokens(source: str) -> tuple[Iterator[Token], bool]:
    """The tokens of a formula that is given on its own, and whether it is LaTeX."""
    if len(source) > MAX_LENGTH:
        raise FormulaError(f"the text has {len(source)} characters; the limit is {MAX_LENGTH}")
    outside = _QUOTED.sub("", source)
    if len(re.findall(r"\$+", outside)) not in (0, 2):
        raise FormulaError("the dollar signs do not enclose one formula")
    tex = bool(_IS_TEX.search(outside))
    if tex:
        source = _UNPRINTED.sub(lambda match: match["kept"] or " " * len(match[0]), source)
    return _with_strings(source), tex


def in_tex_spelling(tokens: Iterable[Token]) -> Iterator[Token]:
    return _decomposed(_with_environments(tokens))


def skip(stream: Stream, characters: int) -> None:
    while characters > 0:
        characters -= len(stream.take().text)


def run_of(stream: Stream, belongs: Callable[[str], bool]) -> str:
    text = ""
    while (ahead := stream.ahead(1)).isascii() and len(ahead) == 1 and belongs(ahead):
        text += stream.take().text
    return text


def decimal(first: str, stream: Stream, tex: bool) -> str:
    """The number that starts with this character, up to its exponent."""
    digits = first + run_of(stream, str.isdecimal)
    found = _TEX_NUMBER.match(digits + stream.ahead(60))
    text = found[0] if found else digits
    skip(stream, len(text) - len(digits))
    text += run_of(stream, str.isdecimal)
    if not tex and "." not in text and stream.ahead(1) == ".":
        text += stream.take().text
    return text


def _with_strings(text: str) -> Iterator[Token]:
    """The tokens, with each quoted string as one that starts with a quote."""
    quoted = {x.start(x.lastindex or 0): x for x in _QUOTED.finditer(text)}
    end = 0
    for token in tokenise(text):
        if match := quoted.get(token.place.position):
            yield Token(f'"{match[match.lastindex or 0]}"', token.place)
            end = match.end()
        elif token.place.position > end:
            yield token


def _with_environments(tokens: Iterable[Token]) -> Iterator[Token]:
    stream = Stream(tokens)
    while stream:
        token = stream.take()
        if token.text in (r"\begin", r"\end") and stream.peek() == "{":
            token = Token(f"{token.text}{{{stream.name()}}}", token.place)
        yield token


def _decomposed(tokens: Iterable[Token]) -> Iterator[Token]:
    """𝒩, ², ₁ and Ȳ in TeX's spelling."""

    def mark(token: Token) -> str:
        if token.text.isascii() or len(token.text) > 1 or token.text in v.NAMES:
            return ""
        words = unicodedata.name(token.text, "").split()
        marks = {"SUPERSCRIPT": "^", "SUBSCRIPT": "_", "SCRIPT": r"\mathcal"}
        if words[:3] == ["MODIFIER", "LETTER", "SMALL"]:  # as the t of ∫₀ᵗ
            return "^"
        return next((marks[word] for word in words if word in marks), "")

    previous = ""
    for command, group in groupby(tokens, mark):
        run = list(group)
        letters = [part for token in run for part in _characters(token)]
        if command:
            opening = ["{"] if command == previous == "_" else [command, "{"]
            letters = [*(Token(x, run[0].place) for x in opening), *letters, Token("}")]
        previous = run[-1].text
        yield from letters


def _characters(token: Token) -> list[Token]:
    text = token.text
    if text.isascii() or len(text) > 1 or text in v.NAMES or text in v.SPELLINGS:
        return [token]
    if unicodedata.category(text) == "No" and "FRACTION" in unicodedata.name(text):
        return [token]
    return [Token(x, token.place) for x in unicodedata.normalize("NFKD", text)]
