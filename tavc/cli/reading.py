"""What the commands that read a file share: its options, and the call."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from numeric.progress import tracked
from tavc.cli.output import warn

if TYPE_CHECKING:
    from numeric.analysis.gather import Gathered
    from numeric.files.table import Table

MOST_EXPLAINED = 3
SHARE = click.FloatRange(0, 1, min_open=True, max_open=True)
POSITIVE = click.FloatRange(0, min_open=True)
_OPTIONS = [
    click.option(
        "-c",
        "--column",
        "columns",
        multiple=True,
        metavar="NAME",
        help="A column's name, or its number from 1. Repeat for more. Default: all that hold data.",
    ),
    click.option("--by", metavar="COLUMN", help="Each label in this column is a separate series."),
    click.option("--chain", metavar="COLUMN", help="Each label in this column is a separate run."),
    click.option("--skip-missing", is_flag=True, help="Leave out the rows that have no value."),
    click.option("--delimiter", metavar="CHAR", help='One character, "tab" or "space".'),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1251."),
    click.option("--header/--no-header", default=None, help="Whether the first row holds names."),
    click.option("--sheet", metavar="NAME", help="A workbook's sheet, by name or number."),
    click.option(
        "--table",
        type=click.IntRange(1),
        metavar="N",
        help="Which of a file's tables. Default: the last.",
    ),
    click.option("--skip", type=click.IntRange(0), metavar="N", help="Ignore the first N lines."),
    click.option(
        "--max-unpacked",
        type=POSITIVE,
        metavar="GB",
        help="The most that a compressed file may unpack to.  [default: 8]",
    ),
]


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the reader's options. The command takes them as **reading and hands them to `read`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def precision_options(command: Callable[..., None]) -> Callable[..., None]:
    text = "The half-width to reach"
    relative = click.option("--rel-precision", type=SHARE, help=f"{text}: 0.02 for 2%.")
    absolute = click.option("--abs-precision", type=POSITIVE, help=f"{text}, in the data's units.")
    return relative(absolute(command))


def passed_over(table: "Table") -> list[dict[str, str]]:
    return [{"name": name, "reason": reason} for name, reason in table.passed_over]


def report_errors(errors: Sequence[tuple[Hashable, ValueError]]) -> None:
    """The first few columns that gave no result are explained, and the others named."""
    from numeric.analysis.kinds import listed

    for _, error in errors[:MOST_EXPLAINED]:
        warn(str(error), "error")
    if others := [str(name) for name, _ in errors[MOST_EXPLAINED:]]:
        warn(f"no result for {listed(others)} either; --json gives each cause", "error")


def read(
    files: Sequence[str],
    *,
    by: str | None,
    chain: str | None,
    skip_missing: bool,
    meaning: Mapping[str, Any] = {},
    gaps: bool = False,
    **reading: Any,
) -> "tuple[list[Table], Gathered]":
    """The files' tables and each column's runs. What was settled or assumed goes to stderr.

    `meaning` has further fields of the `Layout`. With `gaps`, a missing value is left as NaN.
    """
    from numeric.files.formats.coda import split_index
    from numeric.files.read import read_table

    files, index = split_index(files)
    keep = [name for name in (*meaning.values(), by, chain) if isinstance(name, str)]
    tables = [
        read_table(file, keep=keep, index=index, partial=True, gaps=gaps or skip_missing, **reading)
        for file in tracked(files, "files")
    ]
    from numeric.analysis.inputs import from_table
    from numeric.analysis.layout import Layout
    from numeric.analysis.trimming import prepared

    passed = dict.fromkeys(pair for table in tables for pair in table.passed_over)
    if listed := ", ".join(f"{name} ({why})" for name, why in passed if name not in keep):
        warn(f"passed over {listed}", "note")
    sheets = [from_table(table, file) for file, table in zip(files, tables, strict=True)]
    if len(sheets) > 1:
        sheets = [sheet._replace(key=sheet.label) for sheet in sheets]
    data = prepared(sheets, Layout(by=by, chain=chain, skip_missing=skip_missing, **meaning))
    for message in data.notes:
        warn(message, "note")
    for message in data.warnings:
        warn(message)
    return tables, data
