"""Finding papers and running their claims."""

import runpy
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from paper_checks.claims import Claim, Paper
from paper_checks.judge.outcome import Outcome

PAPERS = ("mse2011", "jackknife2015", "quantiles2018", "risk2020")
NOT_SIMULATED = "Not simulated; `tavc check --full` runs it."
"""The note on a table's cell that the default run leaves out."""


@dataclass(frozen=True, repr=False)
class Result:
    """A claim and its outcome."""

    claim: Claim
    outcome: Outcome
    error: str = ""
    """Why the claim could not be run, and where."""

    @property
    def as_known(self) -> bool:
        return not self.error and self.outcome.verdict == self.claim.known

    @property
    def skipped(self) -> int:
        """How many of its cells were not simulated."""
        return sum(cell.note == NOT_SIMULATED for _, cell in self.outcome.cells)

    def __repr__(self) -> str:
        from paper_checks.reports.report import finding

        return "\n".join(finding(self))

    def _repr_markdown_(self) -> str:
        from paper_checks.reports import document, page

        return page.as_markdown(document.result_blocks(self))


def load(name: str, *, full: bool = False, results: str | None = None) -> Paper:
    """A paper; if `full`, with its tables simulated whole, resuming from the folder `results`."""
    if name not in PAPERS:
        raise ValueError(
            f"there is no paper {name!r}; choose from {', '.join(PAPERS)}, or give a FILE.py"
        )
    module = import_module(f"paper_checks.papers.{name}")
    return module.whole(results) if full and hasattr(module, "whole") else module.paper


def _failure(error: BaseException, file: str, place: str) -> str:
    """The error, at the last line of the user's file that it passed through."""
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    message = str(error)
    if isinstance(error, SyntaxError) and error.filename == file:
        lines, message = [error.lineno], error.msg
    place = f"{file}, line {lines[-1]}" if lines else place
    return f"{place}: {type(error).__name__}: {message}".rstrip(": ")


@contextmanager
def _as_script(file: str) -> Iterator[None]:
    """Let a file import its neighbours, and keep what it prints out of the results."""
    sys.path.append(folder := str(Path(file).resolve().parent))
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.path.remove(folder)


def load_file(file: str) -> list[Paper]:
    """Every paper in a user's Python file, which is run to find them."""
    if not Path(file).is_file():
        raise ValueError(f"there is no file {file!r}")
    try:
        with _as_script(file):
            names = runpy.run_path(file, run_name="tavc_claims")
    except (Exception, SystemExit) as error:
        raise ValueError(_failure(error, file, file)) from error
    values = (x for v in names.values() for x in (v if isinstance(v, list | tuple) else [v]))
    papers = list({id(x): x for x in values if isinstance(x, Paper)}.values())
    if not papers:
        raise ValueError(f'{file} has no paper; start one with paper = tavc.Paper("draft")')
    if empty := [paper.key for paper in papers if not paper.claims]:
        raise ValueError(f"{file}: the paper {empty[0]!r} has no claims; add one with .formula()")
    return papers


def load_all(
    names: Sequence[str | Paper], *, full: bool = False, results: str | None = None
) -> list[tuple[Paper, str | None]]:
    """Each paper, with the user's file that it came from."""
    found: list[tuple[Paper, str | None]] = []
    for name in names or PAPERS:
        if isinstance(name, Paper):
            found.append((name, None))
        elif str(name).endswith(".py"):
            found += [(paper, str(name)) for paper in load_file(str(name))]
        else:
            found.append((load(name, full=full, results=results), None))
    return found


def run(paper: Paper, file: str | None = None) -> Iterator[Result]:
    """Each claim's result. In a user's `file`, a claim that raises does not stop the rest."""
    for claim in paper.claims:
        yield Result(claim, claim.check()) if file is None else _guarded(claim, file)


def _guarded(claim: Claim, file: str) -> Result:
    try:
        with _as_script(file):
            outcome = claim.check()
        if not isinstance(outcome, Outcome):
            raise TypeError(f"a check must return a tavc.Outcome, got {outcome!r:.60}")
    except (Exception, SystemExit) as error:
        message = _failure(error, file, claim.place)
        return Result(claim, Outcome("unresolved", note=message), message)
    return Result(claim, outcome)
