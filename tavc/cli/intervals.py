"""The options that ask for coverage, which `derive` and `design compare` share."""

from collections.abc import Callable
from typing import Any

import click

from tavc.cli.reading import SHARE


def _critical(context: click.Context, option: click.Parameter, text: str) -> str | float:
    try:
        return text if text in ("limit", "normal") else float(text)
    except ValueError:
        raise click.BadParameter(f"give limit, normal or a number, not {text!r}") from None


_OPTIONS = [
    click.option(
        "--coverage",
        is_flag=True,
        help="Add the interval's exact coverage and mean half-width, on a Gaussian process.",
    ),
    click.option("--confidence", type=SHARE, default=0.95, show_default=True, help="Its level."),
    click.option(
        "--critical",
        default="limit",
        show_default=True,
        callback=_critical,
        metavar="limit|normal|C",
        help="Its critical value: from the limiting law, the normal quantile, or a number.",
    ),
]


def coverage_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def require_flag(flag: str, *options: str) -> None:
    """Refuse options that were given without the flag that they go with."""
    context = click.get_current_context()
    for name in () if context.params[flag] else options:
        if context.get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE:
            raise click.UsageError(f"--{name} needs --{flag}")
