"""What was left unchecked in a manuscript, and the lines that would declare more of it."""

import textwrap
from collections.abc import Iterator

from numeric.display import cell
from paper_checks.manuscript.draft import Manuscript, Skipped
from paper_checks.manuscript.text.source import MARKDOWN
from paper_checks.verdicts.page import Block, Heading, Source, Table


def _where(entry: Skipped) -> str:
    if f"line {entry.line}" in entry.ref:
        return entry.ref
    file = "" if entry.file == entry.paper else f"{entry.file}, "
    return f"{entry.ref} ({file}line {entry.line})"


def skipped_lines(draft: Manuscript) -> Iterator[str]:
    for entry in draft.skipped if draft.declares else ():
        source = cell(entry.source)
        shown = source if len(source) <= 70 else source[:69] + "…"
        yield f"  skipped  {cell(_where(entry))}  {shown}".rstrip()
        indent = " " * 11
        yield textwrap.fill(
            cell(entry.reason), 100, initial_indent=indent, subsequent_indent=indent
        )


def _lines_to_paste(draft: Manuscript) -> Iterator[str]:
    form = "<!-- tavc: {} -->" if draft.key.lower().endswith(MARKDOWN) else "% tavc: {}"
    for name in draft.undeclared or ["V"]:
        yield "  " + form.format(f"let {cell(name)} = SPEC")


def advice(draft: Manuscript) -> list[str]:
    """Lines about the names that are declared and never used, or used and never declared."""
    lines = [f"{cell(name)} is declared, but is in no formula." for name in draft.unused]
    if not draft.declares:
        lines.append(f"{cell(draft.key)} declares no estimator, so nothing was checked.")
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


def blocks(draft: Manuscript) -> Iterator[Block]:
    lines = advice(draft)
    if draft.skipped or lines:
        yield Heading(2, [Source(f"Not checked in {draft.key}")])
    if draft.skipped:
        rows = [[Source(x) for x in (_where(y), y.source, y.reason)] for y in draft.skipped]
        yield Table(["skipped", "equation", "reason"], rows)
    yield from (Source(line.strip()) for line in lines)
