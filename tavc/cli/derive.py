"""`tavc derive`."""

import click

from tavc.cli.intervals import coverage_options, require_flag
from tavc.cli.output import json_option, print_json


@click.command()
@click.argument("spec")
@click.option(
    "--order",
    type=click.IntRange(0),
    help="Give the bias through 1/m^ORDER, and the variance through 1/m.",
)
@click.option("-b", "count", help="Also give the limiting variance at this b, such as 3/2.")
@click.option("--process", help='Add results for a process, such as "ar1(0.9)" or "mm1(0.8)".')
@click.option("-n", type=click.IntRange(1), help="The run length, for numbers on the process.")
@click.option("-m", type=click.IntRange(1), help="Also give the exact moments at this batch size.")
@coverage_options
@click.option("--simulate", is_flag=True, help="Also find the batch size of least simulated MSE.")
@click.option("--replications", type=click.IntRange(1), help="Its runs. Default: up to 4000.")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="Its seed.")
@click.option("--usable", is_flag=True, help="Search the sizes that can be run, even if slow.")
@click.option("--full", is_flag=True, help="Print long formulas whole, not their leading terms.")
@click.option("--steps", is_flag=True, help="State a theorem and prove it, step by step.")
@click.option("--latex", is_flag=True, help="Print LaTeX; with --steps, a whole document.")
@json_option
def derive(
    spec: str,
    order: int | None,
    count: str | None,
    process: str | None,
    n: int | None,
    m: int | None,
    coverage: bool,
    confidence: float,
    critical: str | float,
    simulate: bool,
    replications: int | None,
    seed: int,
    usable: bool,
    full: bool,
    steps: bool,
    latex: bool,
    as_json: bool,
) -> None:
    """Derive an estimator's bias, variance and optimal batch size.

    SPEC is written like the Python call.

    \b
    Examples:
      tavc derive obm
      tavc derive nbm --process "ar1(0.9)" -n 256 -m 32 --coverage
      tavc derive obm --process "mm1(0.8)" -n 16384 --simulate
      tavc derive "area(3t^2 - 3t + 0.5)" --latex
      tavc derive "jackknife(obm, 1/2)" --process "ar1(0.9)" -n 4096
      tavc derive "jackknife(obm, 1/2)" --steps --latex > proof.tex
    """
    lacks_process, lacks_n = n and not process, (m or usable or simulate) and not n
    if lacks_process or lacks_n:
        raise click.UsageError(
            "-n needs --process, and -m and --usable need -n, as does --simulate"
        )
    if coverage and not m:
        raise click.UsageError("--coverage needs --process, -n and -m")
    require_flag("coverage", "confidence", "critical")
    require_flag("simulate", "replications", "seed")
    if latex and as_json:
        raise click.UsageError("choose one of --latex and --json")
    if steps:
        if process or count:
            raise click.UsageError("--steps is for every process and b; leave out --process and -b")
        return _print_steps(spec, order, latex, as_json)
    from derivations.analysis.coverage import Rule
    from derivations.reports import on_runs
    from derivations.reports.summary import summarise
    from derivations.spec import parse, parse_process

    model = parse_process(process) if process else None
    only_simulated = model and not model.derivable and simulate and not (m or usable)
    summary = summarise(parse(spec), order, None if only_simulated else model, n, m, usable, count)
    if coverage and model and n and m:
        on_runs.add_coverage(summary, model, n, m, Rule.read(confidence, critical))
    if simulate and model and n:
        on_runs.add_simulated(summary, model, n, replications, seed)
    if as_json:
        print_json(summary.fields)
    else:
        click.echo(summary.latex() if latex else (summary if full else summary.shortened()).text())


def _print_steps(spec: str, order: int | None, latex: bool, as_json: bool) -> None:
    from derivations.spec import parse

    steps = parse(spec).steps(order)
    if as_json:
        print_json(steps.json())
    else:
        click.echo(steps.latex() if latex else steps.text())
