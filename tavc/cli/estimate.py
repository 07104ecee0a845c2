"""`tavc estimate`."""

from pathlib import Path
from typing import Any

import click

from tavc.cli.output import json_option, print_json, warn
from tavc.cli.reading import SHARE, precision_options, read, reading_options

MAX_PLOTTED = 8


def _warmup(_: click.Context, __: click.Parameter, value: str) -> int | str:
    if value != "auto" and not value.isdecimal():
        raise click.BadParameter(f'it is a count or "auto", got {value!r}')
    return value if value == "auto" else int(value)


@click.command()
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--warmup",
    default="0",
    callback=_warmup,
    metavar="N|auto",
    help="Drop so many observations from the start of each file, or choose by MSER-5.",
)
@click.option("--estimator", metavar="SPEC", help='Use this estimator, such as "obm".')
@click.option("-m", type=click.IntRange(1), help="Its batch size. Default: its best for the data.")
@click.option("--confidence", type=SHARE, default=0.95, show_default=True, help="The level.")
@precision_options
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Save the trace, the autocorrelation and σ² against m here.",
)
@reading_options
@json_option
def estimate(
    files: tuple[str, ...],
    warmup: int | str,
    estimator: str | None,
    m: int | None,
    confidence: float,
    rel_precision: float | None,
    abs_precision: float | None,
    plot: Path | None,
    as_json: bool,
    **reading: Any,
) -> None:
    """Estimate the mean of each column, with an error bar that allows for correlation.

    FILE is CSV, TSV, whitespace columns, CmdStan CSV, .xvg, .npy or .xlsx, gzipped or not, or - for
    standard input. Several files are independent runs of the same columns, and are pooled. With a
    precision, the result includes the run length that would reach it.

    \b
    Examples:
      tavc estimate waits.csv
      tavc estimate chain1.csv chain2.csv -c lp__ --warmup auto --plot lp.png
      tavc estimate energy.xvg --estimator "jackknife(obm, 1/2)" --rel-precision 0.001
    """
    if len({Path(file).resolve() for file in files}) < len(files):
        raise click.UsageError("a file is given twice, but runs must be independent")
    if plot and any(plot.resolve() == Path(file).resolve() for file in files):
        raise click.UsageError("--plot would overwrite a file of data")
    tables = {file: read(file, **reading) for file in files}
    from dataclasses import asdict, replace

    from numeric.analysis import estimate as analysis
    from numeric.analysis.inputs import TooShort
    from tavc._estimate import method_for

    method = method_for(estimator)
    options = analysis.Options(method, m, warmup, confidence, rel_precision, abs_precision)
    runs = {file: dict(zip(t.names, t.series, strict=True)) for file, t in tables.items()}
    try:
        found: Any = analysis.estimate(None, runs, 0, options)
    except ValueError as error:
        message = str(error)
        for file, run in runs.items():
            label = analysis.chain_label(file)
            message = message.replace(f"chain {file}", file)
            for name in run:
                message = message.replace(f"{label}[{name!r}]", f"{name!r} in {file}")
        if "the same columns" in message:
            message += "; choose shared columns with -c"
        warn(message, "error")
        raise click.exceptions.Exit(1 if isinstance(error, TooShort) else 2) from None
    if as_json:
        first = tables[files[0]]
        passed = [{"name": name, "reason": reason} for name, reason in first.passed_over]
        notes = [text for table in tables.values() for text in table.warnings]
        print_json({"columns": list(map(asdict, found)), "passed_over": passed, "warnings": notes})
    else:
        without_warnings = tuple(replace(column, warnings=()) for column in found)
        click.echo(
            without_warnings[0]
            if len(without_warnings) == 1
            else replace(found, columns=without_warnings)
        )
    for message in found.warnings:
        warn(message)
    if plot:
        from numeric.analysis.plot import draw

        if len(found) > MAX_PLOTTED:
            warn(f"only the first {MAX_PLOTTED} columns are plotted; choose others with -c", "note")
        shown = found.columns[:MAX_PLOTTED]
        data: list[Any] = [[run[column.name] for run in runs.values()] for column in shown]
        if len(files) == 1:
            data = [y for (y,) in data]
        draw(shown, data, method).savefig(plot, dpi=130)
