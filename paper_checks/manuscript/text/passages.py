"""The formulas of a manuscript, each with its label and the prose before it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from derivations.text.tokens import MAX_LENGTH, PARAGRAPH, Stream, Token, spelled
from paper_checks.manuscript.text.source import DECLARATION

_DISPLAY = re.compile(
    r"\\begin\{((?:equation|displaymath|math|multline|dmath|empheq"
    r"|(?P<rows>align|flalign|x?alignat|eqnarray|gather|IEEEeqnarray))\*?)\}"
)
_DELIMITERS = {r"\[": r"\]", r"\(": r"\)", "$": "$"}
_NUMBER = r"\((?:[A-Z]\.?)?[0-9]+(?:\.[0-9]+)*[a-z']?\)"
_CLOSING_NUMBER = re.compile(
    rf"(?:\\q?quad|\\l?eqno|\\hfill|&|(?<!\\)[,.;]|\\[ ,;]\\[ ,;]|~~)[\s~]*"
    rf"(?P<whole>(?:\\(?:text|mbox)\s*)?\{{?\s*(?P<number>{_NUMBER})\s*\}}?)[\s.,]*$"
)
_JOINT = re.compile(r"[-+=−\s~]*")
_CONTINUES = re.compile(r"(\s|[&{}~]|\\q?quad|\\[,;! ])*([-+=]|\\(approx|sim|to|times|cdot)\b)")
_UNFINISHED = re.compile(r"([-+=]|\\(approx|sim|to|times|cdot))\s*$")


class Passage(NamedTuple):
    """`kind` is prose, maths, declaration, or unclosed for maths that never ends."""

    kind: str
    tokens: list[Token]


def passages(tokens: list[Token]) -> list[Passage]:
    """The manuscript in order. A formula that goes on in the next one is joined to it."""
    found: list[Passage] = []
    for passage in _passages(Stream(tokens)):
        if passage.kind == "maths" and [x.kind for x in found[-2:]] == ["maths", "prose"]:
            before, between = found[-2].tokens, found[-1].tokens
            joint = spelled(between)
            goes_on = _CONTINUES.match(spelled(passage.tokens)) or _UNFINISHED.search(
                spelled(before[-5:])
            )
            if _JOINT.fullmatch(joint) and (joint.replace("~", "").strip() or goes_on):
                found[-2:] = [Passage("maths", [*before, *between, *passage.tokens])]
                continue
        found.append(passage)
    return found


def _passages(stream: Stream) -> Iterator[Passage]:
    prose: list[Token] = []
    while stream:
        token = stream.take()
        display = _DISPLAY.fullmatch(token.text) if len(token.text) > 8 else None
        if not (display or token.text in _DELIMITERS or token.text.startswith(DECLARATION)):
            prose.append(token)
            continue
        yield Passage("prose", prose)
        prose = []
        if token.text.startswith(DECLARATION):
            yield Passage("declaration", [token])
            continue
        closer = rf"\end{{{display[1]}}}" if display else _DELIMITERS[token.text]
        doubled = closer == "$" and _follows(stream, "$")
        if display and re.match("x?alignat|IEEE|empheq", display[1]):
            stream.optional()
            stream.argument()
        inside, closed = _maths(stream, closer, inline=closer == "$" and not doubled)
        if doubled:
            _follows(stream, "$")
        yield from (Passage("declaration", [x]) for x in inside if x.text.startswith(DECLARATION))
        inside = [x for x in inside if not x.text.startswith(DECLARATION)]
        number = _number_after(stream) if doubled or closer == r"\]" else ""
        yield Passage("maths" if closed else "unclosed", _labelled(inside, display, number))
    yield Passage("prose", prose)


def _follows(stream: Stream, text: str) -> bool:
    token = stream.take()
    if token.text != text:
        stream.push([token])
    return token.text == text


def _maths(stream: Stream, closer: str, inline: bool) -> tuple[list[Token], bool]:
    r"""The tokens up to the closer, and whether it came. A $ inside \text{…} closes nothing."""
    inside: list[Token] = []
    depth = 0
    while stream:
        token = stream.take()
        if token.text == closer and (depth <= 0 or closer != "$"):
            return inside, True
        ends_paragraph = token.text == PARAGRAPH and (inline or depth > 0)
        if ends_paragraph or token.text == r"\[" or len(inside) > MAX_LENGTH:
            stream.push([token])
            break
        depth += (token.text == "{") - (token.text == "}")
        inside.append(token)
    # Only the first paragraph is given up, so that the equations after it are still found.
    ends = (k for k, x in enumerate(inside) if x.text in (PARAGRAPH, closer))
    end = next(ends, len(inside))
    stream.push(inside[end + 1 :])
    return inside[:end], False


def _number_after(stream: Stream) -> str:
    """An equation's number that stands on its own after the display."""
    ahead = [stream.take() for _ in range(min(12, len(stream)))]
    found = re.match(rf"\s*({_NUMBER})(\s|$)", spelled(ahead))
    if found:
        end = next(k for k, x in enumerate(ahead) if x.text == ")") + 1
        last = ahead[end + 1 : end + 2]
        if not last or ahead[end].text == PARAGRAPH or last[0].place != ahead[end - 1].place:
            stream.push(ahead[end:])
            return found[1]
    stream.push(ahead)
    return ""


def _labelled(tokens: list[Token], display: re.Match[str] | None, number: str) -> list[Token]:
    """The tokens, each with the label of its row."""
    has_rows = bool(display and display["rows"])
    rows: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        if token.text.startswith((r"\begin{", r"\end{")):
            opens = token.text.startswith(r"\begin")
            if inner := _DISPLAY.fullmatch(token.text.replace(r"\end", r"\begin")):
                has_rows = has_rows or bool(inner["rows"])  # Markdown puts these inside $$
                continue
            depth += 1 if opens else -1
        if token.text == r"\\" and depth == 0 and has_rows:
            rows.append([])
        rows[-1].append(token)
    if not has_rows and sum(x.text == r"\tag" for x in tokens) > 1:
        rows = [[]]
        for token in tokens:
            if token.text == r"\\":
                rows.append([])
            rows[-1].append(token)
    labelled = []
    for row in rows:
        kept, label = _label(row)
        labelled += [Token(x.text, x.place._replace(label=label or number)) for x in kept]
    return labelled


def _label(row: list[Token]) -> tuple[list[Token], str]:
    r"""A row without its \label, \tag or typed number, and the first of these that it has."""
    stream, kept, names = Stream(row), [], {}
    while stream:
        token = stream.take()
        if token.text in (r"\label", r"\tag"):
            bare = stream.accept("*") or token.text == r"\label"
            name = stream.name().strip("$")
            names[token.text] = name if bare else f"({name})"
        else:
            kept.append(token)
    typed = _CLOSING_NUMBER.search(text := spelled(kept[-40:]))
    if typed and not re.search(r"[0-9]\.$", text[: typed.start("whole")]):
        surplus = len(text) - typed.start("whole")
        while surplus > 0:
            surplus -= len(kept.pop().text)
        names["typed"] = typed["number"]
    return kept, next((names[x] for x in (r"\label", r"\tag", "typed") if x in names), "")
