"""`tavc design`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tavc.cli.intervals import coverage_options, require_flag
from tavc.cli.output import json_option, print_json, warn
from tavc.cli.writing import Plot, force_option, protect, saving, write_plot

if TYPE_CHECKING:
    from derivations.estimators.estimator import Estimator

_objective = click.option(
    "--objective", type=click.Choice(["mse", "variance"]), default="mse", show_default=True
)
_unbiased_to = click.option(
    "--unbiased-to",
    type=click.IntRange(0),
    default=1,
    show_default=True,
    help="Allow no bias term through 1/m^THIS.",
)


@click.group()
def design() -> None:
    """Design a weight or a combination, and compare estimators.

    The first line of a design is a spec that the other commands accept.

    \b
    Examples:
      tavc design weight cvm 4 --objective variance
      tavc design tune "cvm(1 + a*t + c*t^2)" --objective variance
      tavc design combine "cvm(6)" "area(√12)" --unbiased-to 0
      tavc design for "ar1(0)" "ar1(0.5)" "ar1(0.9)" -n 65536
      tavc design compare nbm obm --process "ar1(0.9)" -n 4096
    """


def _show(estimator: "Estimator", objective: str, unbiased_to: int, as_json: bool) -> None:
    from derivations.reports.design import design_report

    text, fields = design_report(estimator, objective, unbiased_to)
    if as_json:
        print_json(fields)
    else:
        click.echo(text)


def _one_or_list(given: tuple[int, ...]) -> Any:
    """A repeatable option as `compare` takes it: None, one value, or a list."""
    if not given:
        return None
    return given[0] if len(given) == 1 else list(given)


@design.command()
@click.argument("family", type=click.Choice(["area", "cvm"], case_sensitive=False))
@click.argument("degree", type=click.IntRange(0))
@_objective
@_unbiased_to
@click.option("--overlap", is_flag=True, help="Use overlapping batches.")
@click.option("--folded", is_flag=True, help="Use the once-folded series.")
@click.option("--folds", type=click.IntRange(0), default=0, help="Fold it so many times.")
@click.option("--all", "every", is_flag=True, help="Print all weights that meet the conditions.")
@json_option
def weight(
    family: str,
    degree: int,
    objective: str,
    unbiased_to: int,
    overlap: bool,
    folded: bool,
    folds: int,
    every: bool,
    as_json: bool,
) -> None:
    """Find the best polynomial weight of a given degree.

    \b
    Examples:
      tavc design weight area 4
      tavc design weight cvm 4 --all
    """
    from derivations.design.weights import design_weight, weight_family
    from derivations.text.printing import plain, python

    if every:
        found = weight_family(family, degree, unbiased_to, folded=folds or folded)
        if as_json:
            print_json({"family": python(found)})
        else:
            click.echo(plain(found))
    else:
        best = design_weight(
            family, degree, objective, unbiased_to, overlap, folded=folds or folded
        )
        _show(best, objective, unbiased_to, as_json)


@design.command()
@click.argument("specs", nargs=-1, required=True, metavar="SPEC...")
@_unbiased_to
@json_option
def combine(specs: tuple[str, ...], unbiased_to: int, as_json: bool) -> None:
    """Find the combination of least variance.

    \b
    Example:
      tavc design combine obm "obm.at(1/2)" "area(1, overlap=True)"
    """
    from derivations.design import combination

    _show(combination.combine(specs, unbiased_to), "variance", unbiased_to, as_json)


@design.command()
@click.argument("spec")
@_objective
@_unbiased_to
@click.option("--process", help='Minimise the exact MSE on this process, such as "ar1(0.9)".')
@click.option("-n", type=click.IntRange(1), help="The run length, with --process.")
@json_option
def tune(
    spec: str, objective: str, unbiased_to: int, process: str | None, n: int | None, as_json: bool
) -> None:
    """Choose the free parameters of an estimator.

    \b
    Examples:
      tavc design tune "cvm(1 + a*t + c*t^2)" --objective variance
      tavc design tune "jackknife(obm, r)" --process "ar1(0.9)" -n 4096
    """
    from derivations.design.tuning.tune import tuning
    from derivations.reports.design import gains, spec_in_decimals, valued
    from derivations.spec import parse, parse_process
    from derivations.text.printing import python

    model = None if process is None else parse_process(process)
    found = tuning(parse(spec), objective, unbiased_to, model, n)
    for note in found.notes:
        warn(note)
    gained, rivals = ([], []) if model else gains(found.estimator, objective, unbiased_to)
    if as_json:
        print_json(
            {
                "estimator": repr(found.estimator),
                "values": {name.name: python(value) for name, value in found.values.items()},
                "variance_constant": None if model else python(found.estimator.variance_constant()),
                "m": found.m,
                "mse": found.mse,
                "local": found.local,
                "notes": found.notes,
                "published": rivals,
            }
        )
        return
    click.echo(spec_in_decimals(found.estimator))
    click.echo(", ".join(valued(x, value) for x, value in found.values.items()))
    if model:
        click.echo(f"MSE {found.mse:.6g} at m = {found.m}, on {model!r} with n = {n}")
    else:
        constant = found.estimator.variance_constant()
        click.echo(f"b·Var/σ⁴ → {float(constant):.6g}")
    if gained:
        click.echo("\n".join(["", *gained]))


@design.command("for")
@click.argument("processes", nargs=-1, required=True, metavar="PROCESS...")
@click.option("-n", type=click.IntRange(1), required=True, help="The run length.")
@click.option(
    "--family", default="obm", show_default=True, metavar="SPEC", help="The estimator to combine."
)
@json_option
def for_processes(processes: tuple[str, ...], n: int, family: str, as_json: bool) -> None:
    """Combine batch sizes for the least worst-case MSE.

    \b
    Examples:
      tavc design for "ar1(0)" "ar1(0.5)" "ar1(0.9)" -n 65536
      tavc design for "ar1(0)" "ar1(0.9)" -n 4096 --family parzen
    """
    from derivations.design.minimax import design_for

    found = design_for(processes, n, family=family)
    if as_json:
        errors = dict(zip(map(repr, found.processes), found.errors, strict=True))
        fields = {"m": found.m, "n": n, "mse": found.mse, "errors": errors, "notes": found.notes}
        print_json({"estimator": repr(found.estimator), **fields, "bound": found.bound})
    else:
        click.echo(found)


@design.command()
@click.argument("specs", nargs=-1, required=True, metavar="SPEC...")
@click.option("--process", required=True, help='The process, such as "ar1(0.9)".')
@click.option(
    "-n", type=click.IntRange(1), multiple=True, required=True, help="Run length; repeatable."
)
@click.option("-m", type=click.IntRange(1), multiple=True, help="Batch size; repeatable.")
@coverage_options
@click.option("--latex", is_flag=True, help="Print the table as LaTeX.")
@click.option("--plot", type=Plot(), help="Save a plot here.")
@force_option("plot")
@json_option
def compare(
    specs: tuple[str, ...],
    process: str,
    n: tuple[int, ...],
    m: tuple[int, ...],
    plot: Path | None,
    force: bool,
    latex: bool,
    as_json: bool,
    **interval: Any,
) -> None:
    """Tabulate and plot bias, variance, MSE and coverage against m or n.

    \b
    Examples:
      tavc design compare nbm obm --process "ar1(0.9)" -n 4096 --plot mse.png
      tavc design compare nbm obm --process "mm1(0.5)" -n 1000 -n 10000 -n 100000
      tavc design compare nbm obm --process "ar1(0.9)" -n 256 --coverage --plot coverage.png
    """
    require_flag("coverage", "confidence", "critical")
    if latex and as_json:
        raise click.UsageError("choose one of --latex and --json")
    protect(plot, "plot", force)
    from derivations.reports import compare as comparing

    found = comparing.compare(
        list(specs), process, n=_one_or_list(n), m=_one_or_list(m), **interval
    )
    if plot:
        with saving():
            write_plot(plot, found.plot(), dpi=150, force=force)
    if as_json:
        fields = {"process": found.process, "variance": found.variance_kind, "rows": found.rows}
        print_json({**fields, "notes": found.notes})
    else:
        click.echo(found.latex() if latex else found)
