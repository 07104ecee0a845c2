"""`tavc estimate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tavc.cli.output import json_option, print_json, warn
from tavc.cli.reading import (
    SHARE,
    passed_over,
    precision_options,
    read,
    reading_options,
    report_errors,
)
from tavc.cli.writing import Plot, force_option, protect, same_file, saving, write_plot

if TYPE_CHECKING:
    from numeric.analysis.gather import Gathered
    from numeric.analysis.result import Estimate
    from numeric.analysis.results import Estimates
    from numeric.analysis.run import Method
    from numeric.files.table import Table

MAX_PLOTTED = 8


def _warmup(_: click.Context, __: click.Parameter, value: str | None) -> int | str | None:
    if value is None:
        return None
    if value not in ("auto", "mser5") and not value.isdecimal():
        raise click.BadParameter(f'it is a count, "auto" or "mser5", got {value!r}')
    return int(value) if value.isdecimal() else value


def _check_files(files: tuple[str, ...], plot: Path | None, force: bool) -> None:
    if len({Path(file).resolve() for file in files}) < len(files):
        raise click.UsageError("a file is given twice, but runs must be independent")
    if plot and any(same_file(plot, file) for file in files):
        raise click.UsageError("--plot would overwrite a file of data")
    protect(plot, "plot", force)


def _fields(found: "Estimates", table: "Table", data: "Gathered") -> dict[str, object]:
    from dataclasses import asdict

    def public(fields: list[tuple[str, object]]) -> dict[str, object]:
        return {name: value for name, value in fields if not name.startswith("_")}

    return {
        "columns": [asdict(column, dict_factory=public) for column in found],
        "passed_over": passed_over(table),
        "warnings": data.warnings,
        "notes": data.notes,
        "errors": [{"name": name, "error": str(error)} for name, error in found.errors],
    }


def _show(
    found: "Estimates", columns: "tuple[Estimate, ...]", joint: dict[str, Any], chosen: bool
) -> None:
    """The results without their warnings, and any covariance matrix of the `columns`.

    Clocks and counters get only a line, unless they were `chosen`.
    """
    from dataclasses import replace

    from numeric.analysis.results import Estimates, Matrix
    from numeric.display import cell

    bare = tuple(replace(column, warnings=()) for column in (found if chosen else found._measured))
    click.echo(bare[0] if len(bare) == 1 else Estimates(bare))
    for line in [] if chosen else found._counter_lines():
        click.echo(cell(line))
    if joint:
        click.echo(f"\n{Matrix([column.name for column in columns], **joint)}")


def _joint(found: "Estimates") -> dict[str, Any]:
    return {"covariance": found.covariance.tolist(), "multivariate_ess": found.multivariate_ess}


def _plot(
    path: Path, columns: "tuple[Estimate, ...]", method: "Method | None", force: bool
) -> None:
    from numeric.analysis.plot import draw

    if len(columns) > MAX_PLOTTED:
        warn(f"only the first {MAX_PLOTTED} columns are plotted; choose others with -c", "note")
    shown = columns[:MAX_PLOTTED]
    with saving():
        figure = draw(shown, [column._source for column in shown], method)
        write_plot(path, figure, dpi=130, force=force)


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--warmup",
    callback=_warmup,
    metavar="N|auto",
    help="Drop so many observations from the start of each run, or choose by auto or mser5. "
    "Default: those that the file marks as warm-up.",
)
@click.option("--warmup-time", type=float, metavar="T", help="Drop what comes before this time.")
@click.option("--replications", is_flag=True, help="Each row is an independent replication.")
@click.option(
    "--time-weighted/--no-time-weighted",
    default=None,
    help="Whether each value lasts until the next time. Default: only if the file says so.",
)
@click.option(
    "--times",
    metavar="COLUMN",
    help="Weight by the times in this column, or with --no-time-weighted only cut by them.",
)
@click.option("--weights", metavar="COLUMN", help="Weight each row by this column.")
@click.option("--log-weights", metavar="COLUMN", help="The same, for the logarithms of weights.")
@click.option("-p", type=SHARE, help="Estimate this quantile, such as 0.99, in place of the mean.")
@click.option(
    "--of",
    "functions",
    multiple=True,
    metavar="FORMULA",
    help='Also estimate this function of the means, such as "a/b". Repeat for more.',
)
@click.option("--covariance", is_flag=True, help="Also give the long-run covariance matrix.")
@click.option("--estimator", metavar="SPEC", help='Use this estimator, such as "obm".')
@click.option("-m", type=click.IntRange(1), help="Its batch size. Default: its best for the data.")
@click.option("--confidence", type=SHARE, default=0.95, show_default=True, help="The level.")
@precision_options
@click.option(
    "--plot",
    type=Plot(),
    help="Save the trace, the autocorrelation and σ² against m here.",
)
@force_option("plot")
@reading_options
@json_option
def estimate(
    files: tuple[str, ...],
    warmup: int | str | None,
    warmup_time: float | None,
    replications: bool,
    time_weighted: bool | None,
    times: str | None,
    weights: str | None,
    log_weights: str | None,
    p: float | None,
    functions: tuple[str, ...],
    covariance: bool,
    estimator: str | None,
    m: int | None,
    confidence: float,
    rel_precision: float | None,
    abs_precision: float | None,
    plot: Path | None,
    force: bool,
    as_json: bool,
    **reading: Any,
) -> None:
    """Estimate the mean of each column, with an error bar that allows for correlation.

    FILE is a table (CSV, white space, .xlsx, .npy, .npz, Parquet), the output of CmdStan, CODA,
    ArviZ, GROMACS, LAMMPS, PLUMED, OpenMM or OMNeT++, or - for standard input. It may be packed.
    Several files are independent runs of the same columns, and are pooled. With a precision, the
    result includes the run length that would reach it.

    \b
    Examples:
      tavc estimate waits.csv
      tavc estimate means.csv --replications
      tavc estimate queues.csv --time-weighted --by resource --chain replication
      tavc estimate chain1.csv chain2.csv -c lp__ --warmup auto --plot lp.png
      tavc estimate energy.xvg --estimator "jackknife(obm, 1/2)" --rel-precision 0.001
    """
    _check_files(files, plot, force)
    only_cuts = time_weighted is False
    if times and only_cuts and warmup_time is None:
        raise click.UsageError("choose one of --times and --no-time-weighted")
    meaning = {
        "times": False if only_cuts else times or time_weighted,
        "clock": times if only_cuts else None,
        "weights": weights,
        "log_weights": log_weights,
        "replications": replications,
        "warmup_time": warmup_time,
    }
    tables, data = read(files, meaning=meaning, gaps=reading["by"] is not None, **reading)
    from dataclasses import replace

    from numeric.analysis import estimate as analysis
    from numeric.analysis.inputs import TooShort
    from numeric.analysis.mean import Options
    from tavc._estimate import method_for

    method = method_for(estimator)
    options = Options(method, m, warmup, confidence, rel_precision, abs_precision, p)
    try:
        found: Any = analysis.estimate(data, options, go_on=True)
    except TooShort as error:
        warn(str(error), "error")
        raise click.exceptions.Exit(1) from None
    columns, joint = found.columns, _joint(found) if covariance else {}
    found = replace(found, columns=(*columns, *map(found.of, functions)))
    if plot:
        _plot(plot, columns, method, force)
    if as_json:
        print_json(_fields(found, tables[0], data) | joint)
    else:
        _show(found, columns, joint, chosen=bool(reading["columns"]))
    for message in found._by_kind(diagnostics=bool(reading["columns"])):
        warn(message)
    report_errors(found.errors)
    if found.errors:
        only_short = all(isinstance(error, TooShort) for _, error in found.errors)
        raise click.exceptions.Exit(1 if only_short else 2)
