"""`tavc study`."""

import math
import warnings
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import click

from tavc.cli.output import json_option, print_json
from tavc.cli.reading import POSITIVE, SHARE

if TYPE_CHECKING:
    from derivations.estimators.estimator import Estimator
    from numeric.studies import Study

_QUANTILE = ["p"], ["confidence", "rel_precision", "abs_precision", "max_n"]
_OPTIONS = {
    "sequest": _QUANTILE,
    "sequem": _QUANTILE,
    "quantile": _QUANTILE,
    "risk": (["A", "c"], ["p", "confidence", "max_n"]),
    "an estimator": (["n", "m"], ["confidence"]),
}
"""The options that each procedure needs, and the others that it takes."""


def _flag(key: str) -> str:
    return f"-{key}" if len(key) == 1 else "--" + key.replace("_", "-")


def _check(kind: str, given: dict[str, Any]) -> None:
    needed, optional = _OPTIONS[kind]
    if missing := [key for key in needed if key not in given]:
        raise click.UsageError(f"{kind} needs {' and '.join(map(_flag, missing))}")
    for key, value in given.items():
        if key not in needed + optional:
            takes = ", ".join(map(_flag, needed + optional))
            raise click.UsageError(f"{_flag(key)} does not apply to {kind}, which takes {takes}")
        if not math.isfinite(value):
            raise click.UsageError(f"{_flag(key)} must be finite, got {value}")


def _fixed_run(estimator: "Estimator", n: int, m: int, t: float, draw: Callable) -> Any:
    y = draw(n)
    sigma2, mean = estimator(y, m), y.mean()
    half = t * math.sqrt(max(sigma2, 0) / n)
    if sigma2 <= 0:
        warnings.warn("σ² was not positive, so the interval has no width", stacklevel=1)
    return SimpleNamespace(estimate=sigma2, interval=(mean - half, mean + half), n=n, batch_size=m)


def _estimating(estimator: "Estimator", n: int, m: int, confidence: float = 0.95) -> Callable:
    """The t interval has the degrees of freedom of a χ² with the estimator's limiting variance."""
    import numpy as np
    import scipy

    from derivations.estimators.plug_in import PlugIn

    estimator(np.zeros(n), m)  # Refuses sizes that do not fit, before any worker starts.
    t = float(scipy.special.stdtrit(PlugIn(estimator).freedom(n, m), (1 + confidence) / 2))
    return partial(_fixed_run, estimator, n, m, t)


def _sequential(kind: str, given: dict[str, Any]) -> Callable:
    from numeric.sequential import quantiles, stopping

    run: Any = stopping.risk_efficient if kind == "risk" else getattr(quantiles, kind)
    procedure: Callable = partial(run, **given)
    with warnings.catch_warnings(action="ignore"):
        procedure(iter(()))  # Refuses bad options, before any worker starts.
    return procedure


def _fields(found: "Study") -> dict[str, Any]:
    from numeric.studies.summary import LABELS

    keys = "name", "seed", "truth", "replications", "incomplete", "failed", "notes"
    fields = {key: getattr(found, key) for key in keys}
    for key in LABELS:
        statistic = getattr(found, key)
        fields[key] = None if statistic is None else statistic._asdict()
    return fields | {"records": list(map(asdict, found.records))}


@click.command()
@click.argument("procedure")
@click.option("--process", required=True, metavar="SPEC", help='Such as "ar1(0.9)" or tandem.')
@click.option("-p", type=SHARE, help="The order of the quantile.")
@click.option("--rel-precision", type=POSITIVE, help="Target half-width over |estimate|.")
@click.option("--abs-precision", type=POSITIVE, help="Target half-width.")
@click.option("--confidence", type=SHARE, help="The interval's level.  [default: 0.95]")
@click.option("--max-n", type=click.IntRange(1), help="The most observations in a replication.")
@click.option("-A", "A", type=POSITIVE, help="For risk: the cost of squared error.")
@click.option("-c", type=POSITIVE, help="For risk: the cost of an observation.")
@click.option("-n", type=click.IntRange(1), help="For an estimator: the run length.")
@click.option("-m", type=click.IntRange(1), help="For an estimator: the batch size.")
@click.option("--replications", type=click.IntRange(1), default=1000, show_default=True)
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@click.option(
    "--start", type=click.Choice(["stationary", "empty"]), default="stationary", show_default=True
)
@click.option("--workers", type=click.IntRange(1), help="Processes.  [default: one a core]")
@click.option("--dask", metavar="ADDRESS", help="Run on the Dask scheduler at this address.")
@click.option(
    "--results",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Save each replication here, and resume from what it holds.",
)
@click.option(
    "--progress/--no-progress", default=None, help="Show a bar.  [default: in a terminal]"
)
@json_option
def study(
    procedure: str,
    process: str,
    replications: int,
    seed: int,
    start: str,
    workers: int | None,
    dask: str | None,
    results: Path | None,
    progress: bool | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Measure bias, MSE, coverage, sample size and risk by replication.

    PROCEDURE is sequest, sequem, quantile, risk, or the spec of an estimator of σ². The exit
    code is 1 if any replication failed or was incomplete.

    \b
    Examples:
      tavc study sequest --process "mm1(0.8)" -p 0.9 --replications 200
      tavc study risk --process "ar1(0.9)" -A 10000 -c 0.01 --results risk.jsonl
      tavc study "jackknife(obm, 1/2)" --process "ar1(0.9)" -n 4096 -m 128
    """
    from derivations.spec import parse, parse_process
    from numeric import studies
    from numeric.studies.run import UnfinishedWarning

    if dask is not None and workers is not None:
        raise click.UsageError("give --workers or --dask, not both")
    given = {key: value for key, value in sorted(options.items()) if value is not None}
    kind, source = procedure.strip().lower(), parse_process(process)
    source.stream(rng=0, start=start)
    truths: dict[str, Any]
    if kind in _OPTIONS:
        _check(kind, given)
        run = _sequential(kind, given)
        truths = {"truth": source.quantile(given["p"]) if "p" in given else source.mean}
        truths |= {key: given.get(key) for key in ("A", "c")}
    else:
        try:
            estimator = parse(procedure)
        except ValueError as error:
            raise ValueError(
                f"{error}\nPROCEDURE is sequest, sequem, quantile, risk or an estimator's spec"
            ) from None
        _check("an estimator", given)
        kind, run = repr(estimator), _estimating(estimator, **given)
        truths = {"truth": source.sigma2, "interval_truth": source.mean}
    settings = ", ".join(f"{key}={value}" for key, value in given.items())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnfinishedWarning)  # The notes say it.
        found = studies.study(
            run,
            source,
            replications,
            rng=seed,
            start=start,
            workers=workers,
            executor=dask,
            results=results,
            name=f"{kind} with {settings} on {source!r}",
            progress=progress,
            **truths,
        )
    found = replace(found, name=f"{found.name}, {start} start")
    if as_json:
        print_json(_fields(found))
    else:
        click.echo(found)
    if found.failed or found.incomplete:
        raise click.exceptions.Exit(1)
