"""From columns or chains to results: the warm-up, the interval and the run length."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from numeric.analysis.chains import pool
from numeric.analysis.inputs import Columns, TooShort, aligned, columns
from numeric.analysis.result import Estimate, Estimates
from numeric.analysis.run import LEAST, Method, Run, analyse
from numeric.analysis.warmup import mser
from numeric.series import count, positive, require_finite


@dataclass(frozen=True)
class Options:
    method: Method | None
    m: int | None
    warmup: Any
    confidence: float
    rel_precision: float | None
    abs_precision: float | None

    def __post_init__(self) -> None:
        if self.m is not None and self.method is None:
            raise ValueError("m is the batch size of an estimator; name one too, such as obm")
        if isinstance(self.warmup, str):
            if self.warmup != "auto":
                raise ValueError(f'warmup must be a count or "auto", got {self.warmup!r}')
        else:
            count(self.warmup, "warmup", 0)
        if self.m is not None:
            count(self.m, "m")
        positive(self.confidence, "confidence", 1)
        for name, below in (("rel_precision", 1), ("abs_precision", math.inf)):
            if getattr(self, name) is not None:
                positive(getattr(self, name), name, below)


def _run(y: NDArray, label: str, options: Options) -> tuple[Run, int]:
    """The run after its warm-up, and the length of that."""
    automatic, name = options.warmup == "auto", label.replace("[{}]", "").format(":")
    if len(y) < (least := LEAST * 2 if automatic else LEAST + int(options.warmup)):
        raise TooShort(
            f"{name} has {len(y)} observations, and at least {least} are needed"
            + " with this warm-up" * (least > LEAST)
        )
    try:
        cut = mser(y) if automatic else int(options.warmup)
        require_finite(y[: cut * automatic])
        with np.errstate(invalid="ignore", over="ignore"):
            run = analyse(y[cut:], name, options.method, options.m and int(options.m))
    except ValueError:
        require_finite(y, label, start=0 if automatic else int(options.warmup))
        raise
    if automatic and cut and not run.variance:
        text = "the series may be stuck: only the constant stretch at its end is left"
        run = run._replace(warnings=(f"{text} after the warm-up", *run.warnings))
    elif automatic and cut > 0.45 * len(y) and len(y) >= 100:
        text = "the warm-up takes half the run, the most that is tried, and so may not be over"
        run = run._replace(warnings=(text, *run.warnings))
    return run, cut


def _result(name: Any, run: Run, warmup: int, options: Options) -> Estimate:
    error, tail = math.sqrt(run.sigma2 / run.n), (1 - float(options.confidence)) / 2
    t = -float(scipy.special.stdtrit(run.freedom, tail))
    # The Cornish–Fisher term for a studentised mean, kept to where the expansion makes sense.
    z = -float(scipy.special.ndtri(tail))
    lean = max(-t / 2, min(run.skew * (2 * z * z + 1) / 6, t / 2))
    interval = run.mean + (lean - t) * error, run.mean + (lean + t) * error
    targets, warnings = [options.abs_precision], list(run.warnings)
    if options.rel_precision is not None:
        if interval[0] <= 0 <= interval[1]:
            warnings.append(
                "the mean cannot be told from zero, so no run length gives a relative precision"
            )
            targets = []
        else:
            targets.append(options.rel_precision * abs(run.mean))
    needed = None
    if target := min(filter(None, targets), default=None):
        ratio = min(math.sqrt(run.sigma2) / target, 1e100)
        needed = _needed(ratio, run.freedom / run.n, tail)
    ess = run.n * run.variance / run.sigma2 if run.sigma2 else float(run.n)
    return Estimate(
        name=name,
        mean=float(run.mean),
        standard_error=error,
        interval=(float(interval[0]), float(interval[1])),
        confidence=float(options.confidence),
        sigma2=float(run.sigma2),
        ess=float(ess),
        degrees_of_freedom=float(run.freedom),
        n=run.n,
        warmup=warmup,
        method=run.method,
        batch_size=run.batch_size,
        needed=needed,
        warnings=tuple(warnings),
    )


def _needed(ratio: float, freedom_each: float, tail: float) -> int:
    """The least n with t·ratio ≤ √n, where the degrees of freedom grow in proportion to n."""
    low, high = LEAST - 1, LEAST

    def short(n: int) -> bool:
        return -scipy.special.stdtrit(max(n * freedom_each, 1), tail) * ratio > math.sqrt(n)

    while short(high):
        low, high = high, 2 * high
    while high - low > 1:
        low, high = (middle, high) if short(middle := (low + high) // 2) else (low, middle)
    return high


def _column(name: Any, j: int, tables: Mapping[str, Columns], options: Options) -> Estimate:
    found = {key: _run(t.series[j], t.labels[j], options) for key, t in tables.items()}
    if len(found) == 1:
        return _result(name, *next(iter(found.values())), options)
    pooled = pool({key: run for key, (run, _) in found.items()})
    alone = replace(options, rel_precision=None, abs_precision=None)
    return replace(
        _result(name, pooled, sum(cut for _, cut in found.values()), options),
        chains=tuple(_result(key, *each, alone) for key, each in found.items()),
    )


def chain_label(key: Any) -> str:
    """A chain's name in an error. It has no braces, as a position is formatted into it."""
    return f"chains[{key!r}]".replace("{", "(").replace("}", ")")


def _chains(chains: Any, axis: int) -> dict[str, Columns]:
    if hasattr(chains, "columns") or isinstance(chains, str) or not isinstance(chains, Iterable):
        raise TypeError(f"chains must be a list or dict of runs, got {chains!r:.60}")
    if (
        isinstance(chains, np.ndarray)
        and chains.ndim == 2
        and len(chains) > chains.shape[1] < LEAST
    ):
        raise TooShort(f"chains has shape {chains.shape}, but each row is a chain; transpose it")
    pairs = chains.items() if isinstance(chains, Mapping) else enumerate(chains)
    tables = {}
    for key, chain in pairs:
        label = chain_label(key)
        if np.isscalar(chain):
            raise TypeError(f"chains must be a list or dict of runs, but {label} is {chain!s}")
        if (name := f"chain {key}") in tables:
            raise ValueError(f"two chains are both called {key}")
        tables[name] = columns(chain, axis, label)
    if not tables:
        raise ValueError("chains is empty")
    (first, model), *_ = tables.items()
    return {key: aligned(table, key, model, first) for key, table in tables.items()}


def estimate(y: Any, chains: Any, axis: Any, options: Options) -> Estimate | Estimates:
    if (y is None) == (chains is None):
        raise ValueError("give either y, or chains=[...] for several runs of one series")
    if isinstance(axis, bool) or axis not in (0, 1, -1):
        raise ValueError(f"axis is the axis of time, 0 or 1, got {axis!r}")
    if (shape := getattr(y, "shape", ())) and len(shape) == 3:
        raise ValueError(f"y has shape {shape}; if that is chains × time × columns, give chains=")
    tables = {"y": columns(y, axis, "y")} if chains is None else _chains(chains, axis)
    first = next(iter(tables.values()))
    found = tuple(_column(name, j, tables, options) for j, name in enumerate(first.names))
    notes = first.notes
    if len(tables) > (rows := max(len(x) for table in tables.values() for x in table.series)):
        notes += (f"there are {len(tables)} chains of only {rows}; is time on the wrong axis?",)
    if first.single:
        return replace(found[0], warnings=notes + found[0].warnings)
    return Estimates(found, notes, first.names if first.pandas else None)
