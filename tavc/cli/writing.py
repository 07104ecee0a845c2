"""The files that commands write. Each is tried before the work, and is replaced whole or not."""

import io
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tavc.cli.output import warn
from tavc.cli.own_files import is_plot, is_report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IS_OURS = {"report": is_report, "plot": is_plot}


def force_option(kind: str) -> Any:
    text = f"Replace a file even if it is not a {kind} of tavc's."
    return click.option("--force", is_flag=True, help=text)


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """An error names the user's file, and not the temporary one beside it."""
    try:
        yield
    except OSError as error:
        raise type(error)(f"cannot write {path}: {error.strerror or error}") from None


def same_file(first: str | Path, second: str | Path) -> bool:
    """Whether two names lead to one file, which need not exist yet."""
    try:
        return os.path.samefile(first, second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)


def _own_stream(path: Path) -> int | None:
    """1 or 2 if the name leads to standard output or error, as /dev/stdout does."""
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None


def is_stream(path: Path) -> bool:
    """Whether this is a pipe, a device or the command's own output: not a file to replace."""
    return path.exists() and (not path.resolve().is_file() or _own_stream(path) is not None)


def protect(path: Path | None, kind: str, force: bool) -> None:
    """Refuse a file that holds anything but a "report" or a "plot", whichever is to replace it.

    A command asks before its work and again before it writes, as a file may appear meanwhile.
    """
    if path is None or force:
        return
    with naming(path):
        if is_stream(path) or not path.exists() or not path.stat().st_size or _IS_OURS[kind](path):
            return
    raise FileExistsError(
        f"{path} exists and is not a {kind} of tavc's, so it was left as it is; "
        f"name another file for the {kind}, or replace this one with --force"
    )


@contextmanager
def _beside(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".tavc-{os.urandom(6).hex()}.tmp")
    draft.touch(exist_ok=False)
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def write(path: Path, content: bytes) -> None:
    """Write beside the file and then rename. A link is followed, and permissions are kept."""
    with naming(path):
        if is_stream(path):
            own = _own_stream(path)
            with open(own or path, "wb", closefd=not own) as stream:
                stream.write(content)
            return
        target = path.resolve()
        with _beside(target) as draft:
            with draft.open("wb") as stream:
                if target.exists():
                    shutil.copymode(target, draft)
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)


@contextmanager
def saving() -> Iterator[None]:
    """If this file fails, the command still prints its results, and then exits with 2.

    Files are saved before anything is printed, since the output's reader may leave or stall.
    """
    try:
        yield
    except BrokenPipeError:
        pass  # The file is a pipe, and its reader has seen enough.
    except (OSError, ValueError) as error:
        warn(str(error), "error")
        click.get_current_context().call_on_close(_fail)


def _fail() -> None:
    raise click.exceptions.Exit(2)


def write_plot(path: Path, figure: "Figure", dpi: int, force: bool) -> None:
    from matplotlib import rc_context

    try:
        with rc_context({"savefig.bbox": "standard"}):  # A cropped plot would not be known again.
            figure.savefig(image := io.BytesIO(), format=path.suffix[1:] or "png", dpi=dpi)
    except RuntimeError as error:  # The format needs a program, such as TeX, that is missing.
        raise ValueError(f"cannot write {path}: {error}") from None
    protect(path, "plot", force)
    write(path, image.getvalue())


class Output(click.Path):
    """An option's file, which is refused at once if `write` could not write it."""

    def __init__(self) -> None:
        super().__init__(dir_okay=False, readable=False, writable=True)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not Path(value).name:
            self.fail(f"it must be a file's name, got {value!r}", param, ctx)
        super().convert(value, param, ctx)
        with naming(path := Path(value)):
            with suppress(FileNotFoundError):
                path.stat()  # This finds a name that is too long, or a loop of links.
            if not path.parent.is_dir():
                self.fail(f"there is no folder {path.parent} to write {path.name} in", param, ctx)
            if not is_stream(path):
                with _beside(path.resolve()):
                    pass
        return path


class Plot(Output):
    """An image's file. Its ending gives the format, and a name without one gets .png."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        from matplotlib.backend_bases import FigureCanvasBase

        path, known = Path(value), FigureCanvasBase.get_supported_filetypes()
        if path.suffix and path.suffix[1:].lower() not in known:
            self.fail(
                f"a plot may create or overwrite only an image (.{', .'.join(known)}), got {path}",
                param,
                ctx,
            )
        if path.name and not path.suffix and not (os.path.exists(path) and not path.is_file()):
            value = path.with_name(path.name.rstrip(".") + ".png")
        return super().convert(value, param, ctx)
