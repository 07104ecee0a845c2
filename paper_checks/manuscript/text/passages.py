"""A manuscript cut into formulas and the prose between them, each with its spot on the page."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from derivations.text.tokens import (
    MAX_LENGTH,
    PARAGRAPH,
    FormulaError,
    Stream,
    Token,
    spelled,
    tokenise,
)
from paper_checks.manuscript.text.displays import DISPLAY, labelled, number_after
from paper_checks.manuscript.text.layout import CAPTION, Cell, Layout, Spot
from paper_checks.manuscript.text.prose import printed, without_settings
from paper_checks.manuscript.text.source import DECLARATION, PERHAPS, located

_DELIMITERS = {r"\[": r"\]", r"\(": r"\)", "$": "$"}
_JOINT = re.compile(r"[-+=−\s~]*")
_CONTINUES = re.compile(r"(\s|[&{}~]|\\q?quad|\\[,;! ])*([-+=]|\\(approx|sim|to|times|cdot)\b)")
_UNFINISHED = re.compile(r"([-+=]|\\(approx|sim|to|times|cdot))\s*$")
_NUMBER = re.compile(
    r"(?P<digits>[-+]?(?:[0-9]+/[0-9]+|[0-9]*\.?[0-9]+))(?:[eE](?P<power>[-+]?[0-9]{1,3}))?"
)
_TYPED_CAPTION = re.compile(
    r"\s*(?:(Table\s[A-Z]?[0-9IVX]+(?:\.[0-9]+)*)\s*[:.—–](?![0-9])|Table:)"
)


class Passage(NamedTuple):
    """`kind` is prose, maths, declaration, or unclosed for maths that never ends."""

    kind: str
    tokens: list[Token]
    spot: Spot = Spot()


def passages(tokens: list[Token]) -> list[Passage]:
    """The manuscript in order. A formula that goes on in the next one is joined to it."""
    layout = Layout(Stream(tokens))
    try:
        found = _with_typed_captions(_joined(_passages(layout)), layout)
    except FormulaError as error:
        raise located(error, layout.place) from None
    cells = groupby(found, lambda x: x.spot.cell)
    return [x for cell, run in cells for x in (_in_cell(list(run), cell, layout) if cell else run)]


def _joined(parts: Iterator[Passage]) -> list[Passage]:
    found: list[Passage] = []
    for passage in parts:
        kinds = [x.kind for x in found[-2:] if x.spot == passage.spot]
        if passage.kind == "maths" and kinds == ["maths", "prose"]:
            before, between = found[-2].tokens, found[-1].tokens
            joint = spelled(between)
            goes_on = _CONTINUES.match(spelled(passage.tokens)) or _UNFINISHED.search(
                spelled(before[-5:])
            )
            if _JOINT.fullmatch(joint) and (joint.replace("~", "").strip() or goes_on):
                found[-2:] = [passage._replace(tokens=[*before, *between, *passage.tokens])]
                continue
        found.append(passage)
    return found


def _passages(layout: Layout) -> Iterator[Passage]:
    stream, prose, spot = layout.stream, list[Token](), layout.spot
    while stream:
        token = without_settings(layout.take(), stream)
        if token.text.startswith(DECLARATION):
            yield from (Passage("prose", prose, spot), Passage("declaration", [token], spot))
            prose = []
        elif token.text in _DELIMITERS or DISPLAY.fullmatch(token.text):
            yield Passage("prose", prose, spot)
            prose = []
            for kind, inside in _formula(token, stream):
                layout.saw(spelled(inside))
                yield Passage(kind, inside, spot)
        elif token.text.isalnum() or not layout.follow(token):
            prose.append(token)
            layout.saw(printed([token]))
        elif layout.spot != spot:
            yield Passage("prose", prose, spot)
            prose, spot = [], layout.spot
        if not stream:
            layout.new_paragraph()
    yield Passage("prose", prose, spot)


def _formula(opener: Token, stream: Stream) -> Iterator[tuple[str, list[Token]]]:
    display = DISPLAY.fullmatch(opener.text)
    closer = rf"\end{{{display[1]}}}" if display else _DELIMITERS[opener.text]
    doubled = closer == "$" and _follows(stream, "$")
    perhaps = [Token(PERHAPS, opener.place)] if _follows(stream, PERHAPS) else []
    if display and re.match("x*alignat|IEEE|empheq", display[1]):
        stream.optional()
        stream.argument()
    inside, end = _maths(stream, closer, inline=closer == "$" and not doubled)
    if doubled:
        _follows(stream, "$")
    yield from (("declaration", [x]) for x in inside if x.text.startswith(DECLARATION))
    inside = [x for x in inside if not x.text.startswith(DECLARATION)]
    number = number_after(stream, end.place.line) if end and (doubled or closer == r"\]") else ""
    has_rows = bool(display and display["rows"])
    yield "maths" if end else "unclosed", labelled(perhaps + inside, has_rows, number)


def _follows(stream: Stream, text: str) -> bool:
    token = stream.take()
    if token.text != text:
        stream.push([token])
    return token.text == text


def _maths(stream: Stream, closer: str, inline: bool) -> tuple[list[Token], Token | None]:
    r"""The tokens up to the closer, and that if it came. A $ inside \text{…} closes nothing."""
    inside: list[Token] = []
    depth = 0
    while stream:
        token = stream.take()
        if token.text == closer and (depth <= 0 or closer != "$"):
            return inside, token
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
    return inside[:end], None


def _with_typed_captions(found: list[Passage], layout: Layout) -> list[Passage]:
    """A table with no caption takes a paragraph such as "Table 2: …" above it, or else below."""
    seen = (x for x in found if x.kind != "declaration" and printed(x.tokens).strip())
    blocks = [next(run) for _, run in groupby(seen, lambda x: x.spot.paragraph)]
    has_caption = {x.spot.cell.table for x in found if x.spot.cell and x.spot.cell.row == CAPTION}
    captions: dict[int, Cell] = {}  # by paragraph
    for index, block in enumerate(blocks):
        if (cell := block.spot.cell) is None or cell.table in has_caption:
            continue
        for _, tokens, spot in (*blocks[max(index - 1, 0) : index], *blocks[index + 1 : index + 2]):
            typed = _TYPED_CAPTION.match(printed(tokens[:40]))
            if typed and not spot.cell and spot.paragraph not in captions:
                captions[spot.paragraph] = Cell(cell.table, CAPTION, 0)
                name = layout.typed_labels.get(spot.paragraph) or " ".join((typed[1] or "").split())
                layout.labels.setdefault(cell.table, name)
                break
    return [
        x._replace(spot=x.spot._replace(cell=captions.get(x.spot.paragraph, x.spot.cell)))
        for x in found
    ]


def _in_cell(parts: list[Passage], cell: Cell, layout: Layout) -> list[Passage]:
    """A cell's passages with the table's label. A number alone is a formula."""
    tokens = [token for x in parts for token in x.tokens if token.text != " "]
    text = "".join(printed(x.tokens) if x.kind == "prose" else spelled(x.tokens) for x in parts)
    text = re.sub("--|[−–]", "-", text).strip()
    if number := _NUMBER.fullmatch(re.sub(r"\s*([-+/])\s*", r"\1", text)):
        power = rf"\times10^{{{int(number['power'])}}}" if number["power"] else ""
        place = next(x.place for x in tokens if x.text.isdecimal())
        parts = [Passage("maths", list(tokenise(number["digits"] + power, place)), parts[0].spot)]
    elif layout.is_maths(cell) and all(x.kind == "prose" for x in parts):
        parts = [x._replace(kind="maths") for x in parts]
    label = layout.labels.get(cell.table, "")
    return [
        x._replace(tokens=[t._replace(place=t.place._replace(label=label)) for t in x.tokens])
        for x in parts
    ]
