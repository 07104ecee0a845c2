"""`tavc check`."""

import click

from numeric.display import cell
from tavc.cli.output import json_option, print_json, warn

_COLOURS = {"confirmed": "green", "supported": "cyan", "erratum": "red"}


@click.command()
@click.argument("papers", nargs=-1, metavar="[PAPER | FILE.py]...")
@click.option("--full", is_flag=True, help="Simulate the tables whole, which takes an hour or so.")
@click.option(
    "--results",
    "folder",
    type=click.Path(file_okay=False),
    help="With --full: keep each replication in this folder, and resume from it.",
)
@json_option
def check(papers: tuple[str, ...], full: bool, folder: str | None, as_json: bool) -> None:
    """Derive every formula and table of a paper again, and say which are right.

    PAPER is mse2011, jackknife2015, quantiles2018 or risk2020; by default, all. FILE.py is run as
    Python, and every tavc.Paper in it is checked. Without --full, only a small seeded share of the
    simulation tables is run. The exit code is 1 only if a verdict differs from the one that its
    claim is known to have, and 2 if a claim could not be run.

    \b
    Examples:
      tavc check
      tavc check mse2011 --json
      tavc check quantiles2018 --full --results runs
      tavc check draft.py
    """
    if folder is not None and not full:
        raise click.UsageError("--results needs --full")
    from paper_checks import report, run

    results = []
    loaded = [
        (paper, name if name.endswith(".py") else None)
        for name in papers or run.PAPERS
        for paper in (
            run.load_file(name)
            if name.endswith(".py")
            else [run.load(name, full=full, results=folder)]
        )
    ]
    for paper, file in loaded:
        width = max(len(claim.ref) for claim in paper.claims)
        if not as_json:
            click.secho(cell(f"{paper.key}: {paper.title}".rstrip(": ")), bold=True)
        own = []
        for result in run.run(paper, file):
            own.append(result)
            if not as_json:
                verdict = result.outcome.verdict
                label = click.style(f"{verdict:<11}", fg=_COLOURS.get(verdict, "yellow"))
                click.echo(
                    f"  {label}  {cell(result.claim.ref):<{width}}  {report.summary(result)}"
                )
        if not as_json:
            click.echo(f"  {len(own)} claims: {report.tally(r.outcome.verdict for r in own)}\n")
        results += own
    if skipped := sum(result.skipped for result in results):
        message = (
            f"Only a small seeded share of the simulations was run. {skipped} table cells were "
            "not simulated, and count as unresolved; `tavc check --full` runs them."
        )
        click.echo(click.wrap_text(message, 100) + "\n" * (not as_json), err=as_json)
    if as_json:
        print_json({"claims": [report.result_json(result) for result in results]})
    elif findings := [r for r in results if report.is_finding(r) and not r.skipped]:
        click.secho("Findings\n", bold=True)
        for result in findings:
            click.echo("\n".join(report.finding(result)) + "\n")
        if any(r.outcome.verdict == "erratum" and r.claim.paper in run.PAPERS for r in findings):
            click.echo(click.wrap_text(report.CAVEAT, 100))
    if errors := [result.error for result in results if result.error]:
        for error in errors:
            warn(error, "error")
        raise click.exceptions.Exit(2)
    if not all(result.as_known for result in results):
        raise click.exceptions.Exit(1)
