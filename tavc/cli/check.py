"""`tavc check`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from numeric.display import cell
from tavc.cli.output import json_option, print_json, warn

_COLOURS = {"confirmed": "green", "supported": "cyan", "erratum": "red"}
_PAGE = click.Path(dir_okay=False, writable=True, path_type=Path)


@click.command()
@click.argument("papers", nargs=-1, metavar="[PAPER | FILE.py]...")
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
) -> None:
    """Derive every formula and table of a paper again, and say which are right.

    PAPER is mse2011, jackknife2015, quantiles2018 or risk2020; by default, all. FILE.py is run as
    Python, and every tavc.Paper in it is checked. Without --full, only a small seeded share of the
    simulation tables is run. The exit code is 1 only if a verdict differs from the one that its
    claim is known to have, and 2 if a claim could not be run.

    \b
    Examples:
      tavc check --html report.html
      tavc check mse2011 --json
      tavc check quantiles2018 --full --results runs
      tavc check draft.py
    """
    if folder is not None and not full:
        raise click.UsageError("--results needs --full")
    for page in filter(None, (html, markdown)):
        if not page.parent.is_dir():
            raise click.UsageError(f"there is no folder {page.parent} to write {page.name} in")
        if page.suffix == ".py":
            raise click.UsageError(f"the report needs a file name of its own, got {page}")
    from paper_checks import run
    from paper_checks.reports import document, report

    checked = []
    for paper, file in run.load_all(papers, full=full, results=folder):
        results = run.run(paper, file)
        checked.append((paper, tuple(results if as_json else _listed(paper, results))))
    found = document.Report(tuple(checked))
    if as_json:
        print_json({"claims": [report.result_json(result) for result in found.results]})
    elif found.findings.results:
        click.secho("Findings\n", bold=True)
        click.echo(f"{found.findings!r}\n")
    for remark in report.remarks(found.results):
        click.echo(click.wrap_text(remark, 100), err=as_json)
    for path, text in ((html, found.html), (markdown, found.markdown)):
        if path:
            path.write_text(text(), encoding="utf-8")
    if errors := [result.error for result in found.results if result.error]:
        for error in errors:
            warn(error, "error")
        raise click.exceptions.Exit(2)
    if not all(result.as_known for result in found.results):
        raise click.exceptions.Exit(1)


def _listed(paper: Any, results: Iterator[Any]) -> Iterator[Any]:
    """Pass the results on, and print a line for each as it comes."""
    from paper_checks.reports import report

    width, verdicts = max(len(claim.ref) for claim in paper.claims), []
    click.secho(cell(f"{paper.key}: {paper.title}".rstrip(": ")), bold=True)
    for result in results:
        verdicts.append(verdict := result.outcome.verdict)
        label = click.style(f"{verdict:<11}", fg=_COLOURS.get(verdict, "yellow"))
        click.echo(f"  {label}  {cell(result.claim.ref):<{width}}  {report.summary(result)}")
        yield result
    click.echo(f"  {len(verdicts)} claims: {report.tally(verdicts)}\n")
