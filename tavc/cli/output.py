"""What the commands share: JSON on standard output, and warnings on standard error."""

import json
from typing import Any

import click

from numeric.display import cell

json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def print_json(fields: dict[str, Any]) -> None:
    click.echo(json.dumps(fields, indent=2, ensure_ascii=False, allow_nan=False))


def warn(message: str, label: str = "warning") -> None:
    click.echo(f"{label}: " + "\n".join(map(cell, message.split("\n"))), err=True)
