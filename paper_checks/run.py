"""Finding papers and running their claims."""

import runpy
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import Any

from derivations.text.notation import Pairs
from paper_checks import workers
from paper_checks.judge.paper import Paper
from paper_checks.manuscript.review import review
from paper_checks.manuscript.text.source import SUFFIXES
from paper_checks.papers import PAPERS
from paper_checks.reports.document import Report
from paper_checks.reports.result import Result
from paper_checks.verdicts.claim import Claim
from paper_checks.verdicts.outcome import InternalError, Outcome, Withheld


def load(name: str, *, full: bool = False, results: str | None = None) -> Paper:
    """A paper; if `full`, with its tables simulated whole, resuming from the folder `results`."""
    if name not in PAPERS:
        raise ValueError(
            f"there is no paper {name!r}; choose from {', '.join(PAPERS)}, "
            "or give a FILE.tex, FILE.md or FILE.py"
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


def is_manuscript(name: object) -> bool:
    return not isinstance(name, Paper) and str(name).lower().endswith(SUFFIXES)


def load_all(
    names: Sequence[str | PathLike | Paper],
    *,
    full: bool = False,
    results: str | None = None,
    **declarations: Any,
) -> list[tuple[Paper, str | None]]:
    """Each paper, with the user's file that it came from. `declarations` are for manuscripts."""
    given = [option for option, value in declarations.items() if value]
    if given and not any(map(is_manuscript, names)):
        raise ValueError(f"{given[0]} goes with a manuscript, such as draft.tex or draft.md")
    found: list[tuple[Paper, str | None]] = []
    for name in names or PAPERS:
        if isinstance(name, Paper):
            found.append((name, None))
        elif is_manuscript(name):
            found.append((review(str(name), **declarations), None))
        elif str(name).endswith(".py"):
            found += [(paper, str(name)) for paper in load_file(str(name))]
        else:
            found.append((load(str(name), full=full, results=results), None))
    return found


@contextmanager
def running(loaded: Sequence[tuple[Paper, str | None]]) -> Iterator[list[Iterator[Result]]]:
    """For each paper, its results as they come. They must be read in order.

    The built-in claims run on every core. A user's run here, one after another, because they may
    share state. So do the tables of `full`, whose studies have workers of their own.
    """
    tasks = [
        (paper.key, index)
        for paper, _ in loaded
        if _is_built_in(paper)
        for index in range(len(paper.claims))
    ]
    with workers.in_order(_built_in_outcome, tasks) as outcomes:

        def results(paper: Paper, file: str | None) -> Iterator[Result]:
            for claim in paper.claims:
                if _is_built_in(paper):
                    yield _result(claim, next(outcomes))
                elif file is None:
                    yield _result(claim, _outcome(claim))
                else:
                    yield _guarded(claim, file)

        yield [results(paper, file) for paper, file in loaded]


def _is_built_in(paper: Paper) -> bool:
    return paper.key in PAPERS and paper is load(paper.key)


def _built_in_outcome(key: str, index: int) -> Outcome:
    return _outcome(load(key).claims[index])


def _outcome(claim: Claim) -> Outcome:
    try:
        return claim.check()
    except InternalError as error:
        return Withheld(note=str(error))


def _result(claim: Claim, outcome: Outcome) -> Result:
    if isinstance(outcome, Withheld):
        return Result(claim, outcome, f"{claim.paper} {claim.ref}: {outcome.note}")
    return Result(claim, outcome)


def _guarded(claim: Claim, file: str) -> Result:
    """In a user's file, a claim that raises does not stop the rest."""
    try:
        with _as_script(file):
            outcome = _outcome(claim)
        if not isinstance(outcome, Outcome):
            raise TypeError(f"a check must return a tavc.Outcome, got {outcome!r:.60}")
    except (Exception, SystemExit) as error:
        message = _failure(error, file, claim.place)
        return Result(claim, Outcome("unresolved", note=message), message)
    return _result(claim, outcome)


def check(
    *papers: str | PathLike | Paper,
    full: bool = False,
    results: str | None = None,
    let: Pairs = None,
    notation: Pairs = None,
    process: Any = None,
) -> Report:
    """Check manuscripts or papers; by default the four papers built in.

    Parameters:
        *papers: A manuscript (FILE.tex, FILE.md), or a paper by key, as a `Paper` or as a FILE.py.
        full: Whether to simulate a paper's tables whole.
        results: A folder from which those simulations resume.
        let: For a manuscript, a dict of estimators by symbol.
        notation: A dict of what its other symbols stand for.
        process: The process of its examples.

    Returns:
        A `Report`.

    Examples:
        >>> import tavc
        >>> tavc.check("mse2011")["(4)"].outcome.verdict
        'erratum'
    """
    declarations = {"let": let, "notation": notation, "process": process}
    loaded = load_all(papers, full=full, results=results, **declarations)
    with running(loaded) as streams:
        pairs = zip(loaded, streams, strict=True)
        return Report(tuple((paper, tuple(stream)) for (paper, _), stream in pairs))
