"""The command line. Commands import what they need when they run, so that help is instant."""

import gc
import os
import warnings
from typing import Any

import click

from numeric import progress
from tavc import __version__
from tavc.cli.check import check
from tavc.cli.derive import derive
from tavc.cli.design import design
from tavc.cli.estimate import estimate
from tavc.cli.output import readable_streams, warn
from tavc.cli.quantile import quantile
from tavc.cli.study import study
from tavc.cli.verify import verify

CLOSED_PIPE = 141
"""The shell's code for a command whose reader has gone: 128 + SIGPIPE."""


def _add_notes(error: BaseException) -> None:
    for note in getattr(error, "__notes__", ()):
        warn(note, "note")


class _Commands(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        usual = gc.get_threshold()
        gc.set_threshold(50_000)  # Loading SymPy makes many objects, and hardly any garbage.
        try:
            with readable_streams():
                return super().main(*args, **kwargs)
        finally:
            gc.set_threshold(*usual)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings(), progress.shown(), progress.task("working"):
                warnings.showwarning = lambda message, *_: warn(str(message))
                return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except BrokenPipeError:
            ctx.exit(CLOSED_PIPE)
        except KeyboardInterrupt as interruption:
            click.echo(err=True)  # The terminal has printed ^C.
            _add_notes(interruption)
            raise click.Abort from None
        except Exception as error:
            if os.environ.get("TAVC_DEBUG"):
                raise
            message = str(error)
            if not isinstance(error, ValueError | TypeError | OSError | ImportError):
                message = f"{type(error).__name__}: {error} (set TAVC_DEBUG=1 for the traceback)"
            warn(message, "error")
            _add_notes(error)
            ctx.exit(2)


@click.group(
    cls=_Commands,
    commands=[check, derive, design, verify, estimate, quantile, study],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="tavc")
def main() -> None:
    """Derive, check and run estimators of the variance of a correlated series' mean.

    Exit codes: 0 fine, 1 a check failed or the data were too short, 2 bad input.
    """
