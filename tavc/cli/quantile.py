"""`tavc quantile`."""

from collections.abc import Iterator
from contextlib import suppress
from enum import StrEnum
from typing import TYPE_CHECKING, Any

import click

from numeric.progress import tracked
from tavc.cli.output import json_option, print_json, warn
from tavc.cli.reading import (
    SHARE,
    passed_over,
    precision_options,
    read,
    reading_options,
    report_errors,
)

if TYPE_CHECKING:
    from numeric.analysis.gather import Column
    from numeric.routines.blocks import Floats
    from numeric.sequential.result import QuantileResult


class _Status(StrEnum):
    COMPLETE = "complete"
    TOO_SHORT = "too short"
    CONSTANT = "constant"
    NO_INTERVAL = "no interval"


@click.command()
@click.argument("file")
@click.option("-p", type=SHARE, required=True, help="The quantile's order, such as 0.95.")
@click.option("--confidence", type=SHARE, default=0.95, show_default=True, help="The level.")
@precision_options
@click.option(
    "--procedure",
    type=click.Choice(["auto", "sequest", "sequem", "fixed"], case_sensitive=False),
    default="auto",
    help="auto is Sequest for p from 0.05 to 0.95 and otherwise Sequem; fixed batches the whole "
    "file, with no warm-up and no adjustments.",
)
@click.option("--trace", is_flag=True, help="Show every step of the procedure.")
@reading_options
@json_option
def quantile(
    file: str,
    p: float,
    confidence: float,
    rel_precision: float | None,
    abs_precision: float | None,
    procedure: str,
    trace: bool,
    as_json: bool,
    **reading: Any,
) -> None:
    """Estimate a steady-state quantile of each column, with a confidence interval.

    FILE is any that `tavc estimate` reads. If it is too short, the interval is provisional, a
    warning says how many observations the next step needs, and the exit code is 1.

    \b
    Examples:
      tavc quantile waits.csv -p 0.95
      tavc quantile run.xlsx -p 0.99 -c latency --rel-precision 0.02 --trace
    """
    if rel_precision and abs_precision:
        raise click.UsageError("choose one of --rel-precision and --abs-precision")
    if procedure == "fixed" and (rel_precision or abs_precision or trace):
        raise click.UsageError("--procedure fixed has no steps to trace and no precision to reach")
    from numeric.display import cell

    given = {"rel_precision": rel_precision, "abs_precision": abs_precision}
    options = {"confidence": confidence} | {key: x for key, x in given.items() if x}
    (table,), data = read([file], **reading)
    reports: list[dict[str, Any]] = []
    for name, y, column, cautions in _series(data.columns):
        status, result = _run(procedure, y, p, options, column)
        if not as_json:
            _show("\n" * bool(reports) + f"{cell(name)} ({len(y):,} rows)", result, trace)
        messages = [*cautions, *_warnings(status, result, p)]
        for message in messages:
            warn(f"{cell(name)}: {message}")
        report = {"name": name, "rows": len(y), "status": status}
        reports.append(report | _fields(result, messages, trace))
    if as_json:
        print_json(
            {
                "columns": reports,
                "passed_over": passed_over(table),
                "warnings": data.warnings,
                "notes": data.notes,
                "errors": [{"name": name, "error": str(error)} for name, error in data.errors],
            }
        )
    report_errors(data.errors)
    if code := 2 if data.errors else _exit_code({report["status"] for report in reports}):
        raise click.exceptions.Exit(code)


def _show(heading: str, result: "QuantileResult", trace: bool) -> None:
    from dataclasses import replace

    click.echo(heading)
    click.echo(replace(result, warnings=()))
    if trace and result.trace:
        click.echo(f"\n{result.trace}")


def _warnings(status: _Status, result: "QuantileResult", p: float) -> Iterator[str]:
    """The result's warnings, with the advice that suits the command line."""
    from numeric.sequential.result import NearZero

    for text in result.warnings:
        yield NearZero(text.cause, "--abs-precision") if isinstance(text, NearZero) else text
    if status is _Status.TOO_SHORT:
        yield f"For an interval from the rows that there are, use tavc estimate -p {p}."


def _fields(result: "QuantileResult", warnings: list[str], trace: bool) -> dict[str, object]:
    fields = vars(result) | {"interval": result.interval, "warnings": warnings}
    del fields["trace"]
    if trace:
        fields["trace"] = [step._asdict() for step in result.trace]
    return fields


def _exit_code(statuses: set[_Status]) -> int:
    if statuses <= {_Status.CONSTANT, _Status.NO_INTERVAL}:
        return 2
    return 0 if statuses <= {_Status.COMPLETE, _Status.CONSTANT} else 1


def _misread(column: "Column") -> list[str]:
    """Where the mean shows that the rows are not one series of equal weight."""
    from numeric.analysis.kinds import OF_LAYOUT, Kind
    from numeric.analysis.mean import Options, mean_of

    by_rows = "the quantile is over rows, and differs from that over time if each value lasts"
    if any(run.labels or run.times is not None for run in column.runs.values()):
        with suppress(ValueError):
            found: Any = mean_of(column, Options(None, None, None, 0.95, None, None)).warnings
            return [by_rows if x.kind is Kind.TIME else x for x in found if x.kind in OF_LAYOUT]
    return []


def _series(columns: "list[Column]") -> "Iterator[tuple[str, Floats, Column, list[str]]]":
    """Each run of each column, without the warm-up that the file marks, and any warnings."""
    for column in tracked(columns, "columns"):
        cautions = _misread(column)
        for key, run in column.runs.items():
            name = str(column.name) if len(column.runs) == 1 else f"{column.name}, {key}"
            yield name, run.values[run.warmup :], column, cautions
            cautions = []


def _run(
    procedure: str, y: "Floats", p: float, options: dict[str, float], column: "Column"
) -> "tuple[_Status, QuantileResult]":
    """One column's status and result. A column without an interval does not stop the others."""
    from dataclasses import replace

    from numeric.sequential import quantiles
    from numeric.sequential.fixed_sample import fixed_sample_quantile
    from numeric.sequential.result import NoInterval, QuantileResult
    from numeric.sequential.source import OutOfData

    run = {
        "auto": quantiles.quantile,
        "sequest": quantiles.sequest,
        "sequem": quantiles.sequem,
        "fixed": fixed_sample_quantile,
    }[procedure]
    without_interval = QuantileResult(
        "Fixed sample", p, options["confidence"], None, None, len(y), 0, 0, 0, complete=False
    )
    if column.unit or column.period:
        why = "the series is periodic, so its values have no order and no quantile"
        if column.unit:
            why = (
                "each value holds for a time, and these procedures would count every row alike; "
                f"use tavc estimate -p {p}"
            )
        return _Status.NO_INTERVAL, replace(without_interval, warnings=(why,))
    if len(y) > 1 and y.min() == y.max():
        why = f"the series is constant at {y[0]:.15g}, so there is no interval"
        return _Status.CONSTANT, replace(
            without_interval, procedure="Constant", estimate=y[0], warnings=(why,)
        )
    try:
        result = run(y, p, **options)  # type: ignore[operator]
    except NoInterval as error:
        partial = error.partial or replace(without_interval, warnings=(str(error),))
        return _Status.NO_INTERVAL, partial
    except OutOfData as error:
        why = f"{error.needed:,} observations are needed, but the data end after {len(y):,}"
        return _Status.TOO_SHORT, replace(without_interval, needed=error.needed, warnings=(why,))
    return _Status.COMPLETE if result.complete else _Status.TOO_SHORT, result
