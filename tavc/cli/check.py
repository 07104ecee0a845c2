"""`tavc check`."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from rich.cells import cell_len

from numeric.display import cell, padded
from numeric.progress import tracked
from tavc.cli.output import json_option, print_json, warn
from tavc.cli.writing import Output, force_option, protect, same_file, saving, write

if TYPE_CHECKING:
    from paper_checks.judge.paper import Paper
    from paper_checks.reports.document import Report
    from paper_checks.reports.result import Result

_COLOURS = {"confirmed": "green", "supported": "cyan", "erratum": "red"}
_SOURCES = (".py", ".tex", ".ltx", ".sty")


@click.command()
@click.argument("papers", nargs=-1, metavar="[PAPER | FILE]...")
@click.option("--let", multiple=True, metavar="'V = SPEC'", help="A manuscript's estimator.")
@click.option(
    "--notation", multiple=True, metavar="'X = Y, ...'", help="What its other symbols stand for."
)
@click.option("--process", help='The process of its examples, such as "ar1(phi)".')
@click.option("--strict", is_flag=True, help="Exit 1 if an equation is skipped.")
@click.option("--full", is_flag=True, help="Simulate the tables whole, in about 75 CPU minutes.")
@click.option(
    "--results",
    "folder",
    type=click.Path(file_okay=False),
    help="With --full: keep each replication in this folder, and resume from it.",
)
@click.option("--html", type=Output(), help="Write the report as one page that works offline.")
@click.option("--markdown", type=Output(), help="Write the report as Markdown.")
@force_option("report")
@json_option
def check(
    papers: tuple[str, ...],
    strict: bool,
    full: bool,
    folder: str | None,
    html: Path | None,
    markdown: Path | None,
    force: bool,
    as_json: bool,
    **declarations: Any,
) -> None:
    """Derive every formula and table of a paper again, and say which are right.

    FILE.tex, .Rnw, .md, .Rmd, .qmd or .rst is a manuscript. Each claim about an estimator that it
    defines gets a verdict, or is skipped with the reason. The exit code is 1 if one is wrong or
    unresolved, and 2 if no estimator is defined or declared.

    PAPER is mse2011, jackknife2015, quantiles2018 or risk2020; by default, all. FILE.py is run as
    Python, and every tavc.Paper in it is checked. Without --full, only a small seeded share of the
    simulation tables is run. The exit code is 1 if a verdict differs from the one that its
    claim is known to have, or tavc has an internal error, and 2 if a claim could not be run.

    \b
    Examples:
      tavc check --html report.html
      tavc check mse2011 --json
      tavc check quantiles2018 --full --results runs
      tavc check draft.tex --strict
      tavc check draft.tex --let '\\hat\\sigma^2 = nbm' --notation '\\ell = m'
      tavc check draft.py
    """
    if folder is not None and not full:
        raise click.UsageError("--results needs --full")
    pages = [page for page in (html, markdown) if page]
    _check_names(pages, [*papers, *filter(None, [folder])], force)
    from paper_checks import run
    from paper_checks.reports.document import Report

    loaded, checked = run.load_all(papers, full=full, results=folder, **declarations), []
    for line in Report(tuple((paper, ()) for paper, _ in loaded)).conflicts:
        click.secho(click.wrap_text(line, 100) + "\n", fg="yellow", err=as_json)
    as_they_come = not (as_json or pages)
    with run.running(loaded) as streams:
        for (paper, _), stream in zip(loaded, streams, strict=True):
            results = tracked(stream, f"checking {cell(paper.key)}", len(paper.claims))
            checked.append((paper, _listed(paper, results) if as_they_come else tuple(results)))
    found = Report(tuple(checked))
    for page, text in ((html, found.html), (markdown, found.markdown)):
        if page:
            with saving():
                protect(page, "report", force)
                write(page, text().encode(errors="backslashreplace"))
    if pages and not as_json:
        for pair in checked:
            _listed(*pair)
    _show(found, as_json)
    raise click.exceptions.Exit(_exit_code(found, strict))


def _check_names(pages: list[Path], others: list[str], force: bool) -> None:
    if len(pages) == 2 and same_file(*pages):
        raise click.UsageError(f"--html and --markdown need two files, but both name {pages[0]}")
    for page in pages:
        is_source = page.suffix in _SOURCES and not force
        if is_source or any(same_file(page, name) or _may_include(name, page) for name in others):
            raise click.UsageError(f"the report needs a file name of its own, got {page}")
        protect(page, "report", force)


def _may_include(name: str, page: Path) -> bool:
    """Whether the page is source in the folder of a checked file, which may input or import it."""
    file, part = Path(name), page.resolve()
    is_source = part.is_file() and part.suffix.lower() in _SOURCES
    return is_source and file.is_file() and part.is_relative_to(file.resolve().parent)


def _show(found: "Report", as_json: bool) -> None:
    from paper_checks.reports import manuscripts

    if as_json:
        print_json(found.json())
    elif found.findings.results:
        click.secho("Findings\n", bold=True)
        click.echo(f"{found.findings!r}\n")
    for remark in found.remarks():
        click.echo(click.wrap_text(remark, 100) + "\n", err=as_json)
    for draft in found.manuscripts:
        if draft.skipped and not as_json:
            click.secho(f"Skipped in {cell(draft.key)}", bold=True)
            click.echo("\n".join(manuscripts.skipped_lines(draft)) + "\n")
        if advice := manuscripts.advice(draft):
            click.echo("\n".join(advice) + "\n", err=as_json)
    if not as_json:
        _summarise(found)
    for result in found.results:
        if result.error:
            warn(result.error, "error")


def _exit_code(found: "Report", strict: bool) -> int:
    undeclared = any(not draft.declares for draft in found.manuscripts)
    if undeclared or any(x.error and not x.internal_error for x in found.results):
        return 2
    holds = all(result.as_known for result in found.results)
    return 0 if holds and not (strict and found.skipped) else 1


def _listed(paper: "Paper", results: "Iterable[Result]") -> "tuple[Result, ...]":
    """The results, with a line printed for each as it comes."""
    from paper_checks.manuscript.draft import Manuscript
    from paper_checks.reports.counts import counted
    from paper_checks.reports.manuscripts import reading_lines
    from paper_checks.reports.result import tally
    from paper_checks.verdicts.phrases import plainly

    if isinstance(paper, Manuscript) and paper.read_as:
        click.secho(f"How {cell(paper.key)} was read", bold=True)
        click.echo("\n".join(reading_lines(paper)) + "\n")
    width, seen = max((cell_len(cell(claim.ref)) for claim in paper.claims), default=0), []
    click.secho(cell(paper.heading), bold=True)
    for result in results:
        seen.append(result)
        label = click.style(f"{result.label:<11}", fg=_COLOURS.get(result.label, "yellow"))
        click.echo(f"  {label}  {padded(cell(result.claim.ref), width)}  {result.summary()}")
        if hasattr(result.claim, "source") and result.outcome.note and not result.is_finding:
            click.echo(click.wrap_text(cell(plainly(result.outcome.note)), 100, " " * 15, " " * 15))
    verdicts = [result.label for result in seen]
    claims = counted(len(verdicts), "claim")
    click.echo(f"  {claims}: {tally(verdicts)}\n" if verdicts else "  no claims\n")
    return tuple(seen)


def _summarise(report: "Report") -> None:
    click.secho("Summary", bold=True)
    click.echo(click.wrap_text(report.headline(), 100, "  ", "  "))
    for line in report.substantive():
        click.echo(f"  {click.style('substantive', fg='red')}  {line}")
