"""The kinds of warning, so that many columns can share one line."""

from collections.abc import Iterable
from enum import Enum

MOST_NAMED = 12
IF_REPLICATIONS = (
    "if each row is an independent replication, give --replications (replications=True in Python)"
)


class Kind(Enum):
    """Each value says what is true of every column that has a warning of this kind."""

    SHORT = "the run is too short for its correlation, so the error bar is unreliable"
    FEW = f"the run is too short to measure a correlation, and shows none; {IF_REPLICATIONS}"
    DRIFT = "the series drifts, so it may have no steady mean: remove a warm-up, or run for longer"
    SLOW = "a weak, slow component may make the error bar too small; run for longer"
    BURST = "a short stretch holds much of the variation, so the series may not be stationary"
    STUCK = "the series may be stuck"
    CONSTANT = "the series is constant, so σ² is 0 and there is no error bar"
    REPEATS = "the series repeats itself, so σ² is 0"
    DISAGREE = "the chains disagree, so the error bar comes from the spread between them"
    COPY = "one chain is a copy of another, so the error bar is too small; check the seeds"
    TOGETHER = (
        "the runs move together, as with shared random numbers, a panel or a common trend, so they "
        "are not independent and the error bar may be far too small"
    )
    DEPENDENT = (
        "neighbouring rows are alike, so unless they were sorted they are not replications, and "
        "the error bar is too small; leave out --replications (replications= in Python)"
    )
    HEAVY = "a few rows carry nearly all the weight, so the mean and its error bar are unreliable"
    WARMUP = "the warm-up may not be over"
    LOW = "the estimator gives far less than the automatic estimate of σ²"
    NEGATIVE = "the estimator's σ² is not positive, so the automatic estimate stands in for it"
    ZERO = "the mean cannot be told from zero, so no run length gives a relative precision"
    ZERO_QUANTILE = "the quantile may be zero, so no run length gives a relative precision"
    DIRECTION = "the values are spread round the circle, so their mean direction is unreliable"
    TAIL = "the tail holds too few independent excursions, so the interval may be too short"
    ATOM = "the quantile sits on an atom, so its interval is that one value"
    CURVED = "the function is far from linear across the error bars, so its interval is unreliable"
    ROUNDING = "its terms cancel, so rounding may be as large as the error bar; centre the data"
    TIME = "the mean over time is not the mean over rows"
    GROUPS = "a column of labels splits the rows into groups whose means differ"
    ORDER = "the rows are not in order of time, and the order changes the error bar"


OF_LAYOUT = (Kind.TIME, Kind.GROUPS, Kind.ORDER)
"""These say that the wrong thing may have been averaged. Their figures are always shown."""


class Doubt(str):
    """A warning's text, which also knows its kind."""

    kind: Kind


def doubt(kind: Kind, text: str | None = None) -> Doubt:
    made = Doubt(text or kind.value)
    made.kind = kind
    return made


def listed(names: list[str]) -> str:
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


def by_kind(warned: Iterable[tuple[str, Doubt]]) -> list[str]:
    """One line for each kind among these pairs of a column's name and a warning."""
    kinds: dict[Kind, dict[str, Doubt]] = {}
    for name, text in warned:
        kinds.setdefault(text.kind, {}).setdefault(name, text)
    lines = []
    for kind, texts in kinds.items():
        first, *others = texts
        names = listed(list(texts))
        if not others:
            lines.append(f"{first}: {texts[first]}")
        elif kind in OF_LAYOUT:
            lines.append(f"{names}: for {first}, {texts[first]}")
        else:
            lines.append(f"{names}: {kind.value}")
    return lines
