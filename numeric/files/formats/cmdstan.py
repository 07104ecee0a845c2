"""Stan's CSV files: the settings in comments, a header that starts with lp__, and the draws."""

import re
from dataclasses import replace

from numeric.files.formats.document import Document
from numeric.files.table import Details, Table, WarmupWarning

_SIGNATURE = re.compile(r'^(?:"?lp__\b|# *(?:stan_version_major|save_warmup) ?=)', re.MULTILINE)


def recognises(document: Document) -> bool:
    return bool(_SIGNATURE.search(document.head))


def _settings(head: str) -> dict[str, str]:
    """The first value that the comments give for each name."""
    return dict(reversed(re.findall(r"(?m)^#[ \t]*(\w+) ?= ?(\w+)", head)))


def _declared(given: dict[str, str]) -> int:
    """The saved warm-up rows, by the settings. RStan writes `warmup` for `num_warmup`."""
    if (
        given.get("save_warmup", "0").lower() not in ("1", "true")
        or given.get("algorithm", "").lower() == "fixed_param"
    ):
        return 0
    count, thin = given.get("num_warmup", given.get("warmup", "")), given.get("thin", "1")
    if not (count.isdecimal() and thin.isdecimal() and int(thin)):
        raise ValueError(f"num_warmup and thin must be counts, got {count!r} and {thin!r}")
    return -(-int(count) // int(thin))


def _rows_above_adaptation(document: Document) -> int | None:
    rows = 0
    for _, text in document.chunks():
        above, found, _ = text.partition("# Adaptation terminated")
        rows += len(re.findall(r'\n[ "]*(?:[-+.\d]|nan\b|inf\b)', "\n" + above))
        if found:
            return rows
    return None


def _without_mean(table: Table) -> Table:
    """The draws from a variational approximation, whose mean is in the row above them."""
    if len(table.series[0]) < 2:
        raise ValueError("this has the mean of Stan's variational approximation, but no draws")
    return replace(
        table,
        series=tuple(x[1:] for x in table.series),
        times=None if table.times is None else table.times[1:],
        label_columns={name: x[1:] for name, x in table.label_columns.items()},
        notes=(*table.notes, "dropped the first row, which is the variational mean and no draw"),
    )


def _without_step_size(table: Table) -> Table:
    """A model with no parameters has no step size, and writes nan for it."""
    errors = tuple(error for error in table.errors if error[0] != "stepsize__")
    if errors == table.errors:
        return table
    return replace(table, errors=errors, passed_over=(*table.passed_over, ("stepsize__", "empty")))


def read(document: Document) -> Table:
    given = _settings(document.head)
    if given.get("method") == "optimize":
        raise ValueError(
            "these rows are an optimiser's steps (method = optimize), not draws, so they have no "
            "error bar; give the output of method = sample"
        )
    table = document.plain()
    if given.get("method") == "variational":
        table = _without_mean(table)
    if not document.request.columns:
        table = _without_step_size(table)
    # The mark is still right if rows were deleted by hand, but only adaptation writes it.
    warmup = _rows_above_adaptation(document)
    if warmup is None:
        warmup = _declared(given)
    rows, warnings = len(table.series[0]), table.warnings
    if warmup >= rows:
        warnings += (f"the run stopped during warm-up: all {rows} rows are warm-up draws",)
    elif warmup:
        held = f"the first {warmup} rows are CmdStan's warm-up draws, and are still in the series"
        warnings = (WarmupWarning(held), *warnings)
    sampler = [name for name in table.names if name.endswith("__") and name != "lp__"]
    return replace(
        table,
        warnings=warnings,
        warmup=min(warmup, rows),
        details=dict.fromkeys(sampler, Details(diagnostic=True)),
    )
