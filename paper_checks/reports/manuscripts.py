"""How a manuscript was read, what was left unchecked, and the lines that would declare more."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

from rich.cells import cell_len

from numeric.display import cell, padded
from paper_checks.manuscript.draft import Manuscript, Meaning, Skipped
from paper_checks.manuscript.text.source import MARKDOWN
from paper_checks.verdicts.page import Block, Heading, Maths, Source, Table, anchor
from paper_checks.verdicts.typeset import readable


def _where(entry: Skipped) -> str:
    if f"line {entry.line}" in entry.ref:
        return entry.ref
    file = "" if entry.file == entry.paper else f"{entry.file}, "
    return f"{entry.ref} ({file}line {entry.line})"


def _place(entry: Meaning, draft: Manuscript) -> str:
    """Nowhere, if an option or a convention gave the meaning."""
    file = "" if entry.file in ("", draft.key) else f"{entry.file}, "
    return f"{file}line {entry.line}" if entry.line else ""


def conflicts(draft: Manuscript) -> list[str]:
    return [cell(f"Conflict in {draft.key}: {text}") for text in draft.conflicts]


def reading_lines(draft: Manuscript) -> Iterator[str]:
    symbols = [cell(readable(entry.symbol)) for entry in draft.read_as]
    width = min(max(map(cell_len, symbols), default=0), 24)
    for symbol, entry in zip(symbols, draft.read_as, strict=True):
        place = f" ({place})" if (place := _place(entry, draft)) else ""
        head = f"  {padded(symbol, width)}  "
        text = cell(entry.meaning + place)
        yield textwrap.fill(text, 100, initial_indent=head, subsequent_indent=" " * (width + 4))


def skipped_lines(draft: Manuscript) -> Iterator[str]:
    for entry in draft.skipped:
        source = cell(entry.source)
        shown = source if len(source) <= 70 else source[:69] + "…"
        yield f"  skipped  {cell(_where(entry))}  {shown}".rstrip()
        indent = " " * 11
        yield textwrap.fill(
            cell(entry.reason), 100, initial_indent=indent, subsequent_indent=indent
        )


def _lines_to_paste(draft: Manuscript) -> Iterator[str]:
    forms = dict.fromkeys(MARKDOWN, "<!-- tavc: {} -->") | {".rst": ".. tavc: {}"}
    form = forms.get(Path(draft.key).suffix.lower(), "% tavc: {}")
    for name in draft.undeclared or ["V"]:
        yield "  " + form.format(f"let {cell(name)} = SPEC")


def advice(draft: Manuscript) -> list[str]:
    """Lines about the names that are declared and never used, or used and never declared."""
    lines = [f"{cell(name)} is declared, but is in no formula." for name in draft.unused]
    if not draft.declares:
        lines.append(
            f"No definition of an estimator was found in {cell(draft.key)}, so nothing was checked."
        )
    if draft.undeclared:
        lines.append(
            "These symbols look like estimators. To check one, paste its line in the file."
        )
    elif not draft.declares:
        lines.append("No symbol in it looks like one. To declare one, paste a line like this.")
    else:
        return lines
    spec = "SPEC is what it stands for, such as nbm, obm, area(1) or jackknife(obm, r)."
    return [*lines, spec, *_lines_to_paste(draft)]


def unchecked_blocks(draft: Manuscript) -> Iterator[Block]:
    lines = advice(draft)
    if draft.skipped or lines:
        yield Heading(2, [Source(f"Not checked in {draft.key}")], anchor("skipped", draft.key))
    if draft.skipped:
        rows = [[Source(_where(x)), Maths(x.source), Source(x.reason)] for x in draft.skipped]
        yield Table(["skipped", "equation", "reason"], rows)
    yield from (Source(line.strip()) for line in lines)


def reading_blocks(draft: Manuscript) -> Iterator[Block]:
    if draft.read_as:
        yield Heading(2, [Source(f"How {draft.key} was read")], anchor("read", draft.key))
        yield "Every verdict rests on these meanings."
        rows = [[Maths(x.symbol), x.meaning, Source(_place(x, draft))] for x in draft.read_as]
        yield Table(["symbol", "meaning", "from"], rows)
