"""`tavc check`."""

from collections.abc import Iterator
from itertools import repeat
from pathlib import Path
from typing import Any

import click

from numeric.display import cell
from tavc.cli.output import json_option, print_json, warn

_COLOURS = {"confirmed": "green", "supported": "cyan", "erratum": "red"}
_PAGE = click.Path(dir_okay=False, writable=True, path_type=Path)


@click.command()
@click.argument("papers", nargs=-1, metavar="[PAPER | FILE]...")
@click.option("--let", multiple=True, metavar="'V = SPEC'", help="A manuscript's estimator.")
@click.option(
    "--notation", multiple=True, metavar="'X = Y, ...'", help="What its other symbols stand for."
)
@click.option("--process", help='The process of its examples, such as "ar1(phi)".')
@click.option("--full", is_flag=True, help="Simulate the tables whole, in about 75 CPU minutes.")
@click.option(
    "--results",
    "folder",
    type=click.Path(file_okay=False),
    help="With --full: keep each replication in this folder, and resume from it.",
)
@click.option("--html", type=_PAGE, help="Write the report as one page that works offline.")
@click.option("--markdown", type=_PAGE, help="Write the report as Markdown.")
@json_option
def check(
    papers: tuple[str, ...],
    full: bool,
    folder: str | None,
    html: Path | None,
    markdown: Path | None,
    as_json: bool,
    **declarations: Any,
) -> None:
    """Derive every formula and table of a paper again, and say which are right.

    FILE.tex or FILE.md is a manuscript. Each equation about the mean, bias, variance or MSE of a
    declared estimator gets a verdict, or is skipped with the reason. The exit code is 1 if one is
    wrong or unresolved, and 2 if no estimator is declared.

    PAPER is mse2011, jackknife2015, quantiles2018 or risk2020; by default, all. FILE.py is run as
    Python, and every tavc.Paper in it is checked. Without --full, only a small seeded share of the
    simulation tables is run. The exit code is 1 if a verdict differs from the one that its
    claim is known to have, or tavc has an internal error, and 2 if a claim could not be run.

    \b
    Examples:
      tavc check --html report.html
      tavc check mse2011 --json
      tavc check quantiles2018 --full --results runs
      tavc check draft.tex --let '\\hat\\sigma^2 = nbm' --notation '\\ell = m'
      tavc check draft.py
    """
    if folder is not None and not full:
        raise click.UsageError("--results needs --full")
    for page in filter(None, (html, markdown)):
        if not page.parent.is_dir():
            raise click.UsageError(f"there is no folder {page.parent} to write {page.name} in")
        if page.suffix in (".py", ".tex") or any(map(_same_file, papers, repeat(page))):
            raise click.UsageError(f"the report needs a file name of its own, got {page}")
    from paper_checks import run
    from paper_checks.reports import manuscripts
    from paper_checks.reports.document import Report

    loaded, checked = run.load_all(papers, full=full, results=folder, **declarations), []
    with run.running(loaded) as streams:
        for (paper, _), results in zip(loaded, streams, strict=True):
            checked.append((paper, tuple(results if as_json else _listed(paper, results))))
    found = Report(tuple(checked))
    if as_json:
        print_json(found.json())
    elif found.findings.results:
        click.secho("Findings\n", bold=True)
        click.echo(f"{found.findings!r}\n")
    for remark in found.remarks():
        click.echo(click.wrap_text(remark, 100) + "\n", err=as_json)
    for draft in found.manuscripts:
        if draft.skipped and draft.declares and not as_json:
            click.secho(f"Skipped in {cell(draft.key)}", bold=True)
            click.echo("\n".join(manuscripts.skipped_lines(draft)) + "\n")
        if advice := manuscripts.advice(draft):
            click.echo("\n".join(advice) + "\n", err=as_json)
    if not as_json:
        _summarise(found)
    for path, text in ((html, found.html), (markdown, found.markdown)):
        if path:
            path.write_text(text(), encoding="utf-8")
    failed = [result for result in found.results if result.error]
    for result in failed:
        warn(result.error, "error")
    undeclared = any(not draft.declares for draft in found.manuscripts)
    if undeclared or any(not result.internal_error for result in failed):
        raise click.exceptions.Exit(2)
    if not all(result.as_known for result in found.results):
        raise click.exceptions.Exit(1)


def _same_file(name: str, page: Path) -> bool:
    return page.exists() and Path(name).exists() and page.samefile(name)


def _listed(paper: Any, results: Iterator[Any]) -> Iterator[Any]:
    """Pass the results on, and print a line for each as it comes."""
    from paper_checks.reports.result import tally

    width, verdicts = max((len(claim.ref) for claim in paper.claims), default=0), []
    click.secho(cell(paper.heading), bold=True)
    for result in results:
        verdicts.append(result.outcome.verdict)
        label = click.style(f"{result.label:<11}", fg=_COLOURS.get(result.label, "yellow"))
        click.echo(f"  {label}  {cell(result.claim.ref):<{width}}  {result.summary()}")
        if hasattr(result.claim, "source") and result.outcome.note and not result.is_finding:
            click.echo(click.wrap_text(cell(result.outcome.note), 100, " " * 15, " " * 15))
        yield result
    click.echo(f"  {len(verdicts)} claims: {tally(verdicts)}\n" if verdicts else "  no claims\n")


def _summarise(report: Any) -> None:
    click.secho("Summary", bold=True)
    click.echo(click.wrap_text(report.headline(), 100, "  ", "  "))
    for line in report.substantive():
        click.echo(f"  {click.style('substantive', fg='red')}  {line}")
