"""What the commands that read a file share: its options, and the call."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from tavc.cli.output import warn

if TYPE_CHECKING:
    from numeric.files import Table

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
    click.option("--delimiter", metavar="CHAR", help='One character, "tab" or "space".'),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1251."),
    click.option("--header/--no-header", default=None, help="Whether the first row holds names."),
    click.option("--sheet", metavar="NAME", help="A workbook's sheet, by name or number."),
    click.option("--skip", type=click.IntRange(0), metavar="N", help="Ignore the first N lines."),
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


def read(path: str, **reading: Any) -> "Table":
    """The file's table, after saying on standard error what was passed over or assumed."""
    from numeric.files import read_table

    table = read_table(path, **reading)
    if table.passed_over:
        listed = ", ".join(f"{name} ({reason})" for name, reason in table.passed_over)
        warn(f"passed over {listed}", "note")
    for message in table.warnings:
        warn(message)
    return table
