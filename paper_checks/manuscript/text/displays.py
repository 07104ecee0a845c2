r"""A formula's rows, each with its \label, its \tag or the number that is typed beside it."""

import re

from derivations.text.tokens import PARAGRAPH, Stream, Token, spelled

_WITH_ROWS = "align|flalign|xx?alignat|alignat|eqnarray|gather|IEEEeqnarray|subeqnarray|dgroup"
ENVIRONMENTS = f"equation|displaymath|math|multline|dmath|empheq|{_WITH_ROWS}"
DISPLAY = re.compile(rf"\\begin\{{((?:(?P<rows>{_WITH_ROWS})|{ENVIRONMENTS})\*?)\}}")
NUMBER = r"\((?!0)(?:[A-Z]\.?)?[0-9]+(?:\.[0-9]+)*[a-z']?\)"
_GAP = r"\\q?quad|\\l?eqno|\\hfill|\\hspace\*?\{[^{}]*\}|&|(?<!\\)[,.;]|\\[ ;:]|\\,\\,|~"
_CLOSING_NUMBER = re.compile(
    rf"(?P<gap>(?:{_GAP})(?:{_GAP}|\s|\\,){{0,12}})"
    rf"(?P<whole>(?:\\(?:text|mbox|mathrm)\s*)?\{{?\s*(?P<number>{NUMBER})\s*\}}?)[\s.,]*$"
)
_AWAITS_MORE = re.compile(r"([-+=/*]|\\times|\\cdot|(?<![A-Za-z])[oO](_\w)?|\{[oO]\})\s*$")


def number_after(stream: Stream, line: int) -> str:
    """An equation's number after a display that ends on this line: beside it, or alone below."""
    ahead = [stream.take() for _ in range(min(14, len(stream)))]
    if found := re.match(rf"\s*({NUMBER})(\s|$)", spelled(ahead)):
        end = next(k for k, x in enumerate(ahead) if x.text == ")") + 1
        own, following = ahead[end - 1].place.line, ahead[end + 1 : end + 2]
        is_alone = not following or ahead[end].text == PARAGRAPH or following[0].place.line != own
        if is_alone or own == line:
            stream.push(ahead[end:])
            return found[1]
    stream.push(ahead)
    return ""


def labelled(tokens: list[Token], has_rows: bool, number: str) -> list[Token]:
    """The tokens, each with the label of its row."""
    rows: list[list[Token]] = [[]]
    depth, has_tags = 0, sum(x.text == r"\tag" for x in tokens) > 1
    for token in tokens:
        if token.text.startswith((r"\begin{", r"\end{")):
            if inner := DISPLAY.fullmatch(token.text.replace(r"\end", r"\begin")):
                has_rows = has_rows or bool(inner["rows"])  # Markdown puts these inside $$
                continue
            depth += 1 if token.text.startswith(r"\begin") else -1
        depth += (token.text == "{") - (token.text == "}")
        if token.text == r"\\" and (depth == 0 if has_rows else has_tags):
            rows.append([])
        rows[-1].append(token)
    found = []
    for row in rows:
        kept, label = _label(row)
        found += [Token(x.text, x.place._replace(label=label or number)) for x in kept]
    return found


def _label(row: list[Token]) -> tuple[list[Token], str]:
    r"""A row without its \label, \tag or typed number, and the first of these that it has."""
    stream, kept, names = Stream(row), [], {}
    while stream:
        token = stream.take()
        if token.text in (r"\label", r"\tag"):
            bare = stream.accept("*") or token.text == r"\label"
            stream.optional()
            if r"\the" not in (name := stream.name().strip("$")):  # a counter is not followed
                names[token.text] = name if bare else f"({name})"
        else:
            kept.append(token)
    typed = _CLOSING_NUMBER.search(text := spelled(kept[-60:]))
    if typed and not _is_mathematics(text[: typed.start()], typed["gap"]):
        surplus = len(text) - typed.start("whole")
        while surplus > 0:
            surplus -= len(kept.pop().text)
        names["typed"] = typed["number"]
    return kept, next((names[x] for x in (r"\label", r"\tag", "typed") if x in names), "")


def _is_mathematics(before: str, gap: str) -> bool:
    r"""Whether a number in brackets is part of the formula after all, as in o\;(1) or 0.(3)."""
    if gap == ".":
        return before[-1:].isdigit()
    return bool(_AWAITS_MORE.search(before)) and "quad" not in gap
