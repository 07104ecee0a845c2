"""Columns of labels, which split the rows into groups."""

import unicodedata
from collections.abc import Hashable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

MOST_GROUPS = 50
"""A column with more distinct values is not taken for labels unless the user names it."""


class Labels(NamedTuple):
    """Row i has the label `names[codes[i]]`. Names are in order of first appearance."""

    names: list[Hashable]
    codes: NDArray[np.intp]

    def take(self, rows: slice | NDArray[np.intp]) -> "Labels":
        return Labels(self.names, self.codes[rows])

    def split(self, rows: NDArray[np.intp]) -> Iterator[tuple[Hashable, NDArray[np.intp]]]:
        """Each label among these rows, with its own rows in their order."""
        ordered = rows[np.argsort(self.codes[rows], kind="stable")]
        for members in np.split(ordered, np.flatnonzero(np.diff(self.codes[ordered])) + 1):
            if len(members):
                yield self.names[self.codes[members[0]]], members


def _plain(label: Any) -> Any:
    """A file's 3.0 is the label 3."""
    if isinstance(label, float) and label.is_integer():
        return int(label)
    return label if isinstance(label, str | int | float) else str(label)


def _composed(label: Any) -> Any:
    """é is one label, whether it is written as one character or as two."""
    return unicodedata.normalize("NFC", label) if isinstance(label, str) else label


def as_labels(data: Any, name: str) -> Labels:
    values = np.asarray(data)
    if values.ndim != 1:
        raise ValueError(f"{name} must have one label for each row, got shape {values.shape}")
    listed = (values.astype(str) if values.dtype.kind in "mMS" else values).tolist()
    groups: dict[Any, list[Any]] = {}
    for label in dict.fromkeys(listed):
        groups.setdefault(_composed(label), []).append(label)
    places = {label: code for code, group in enumerate(groups.values()) for label in group}
    codes = np.fromiter(map(places.__getitem__, listed), np.intp, len(listed))
    for label, code in places.items():
        if label is None or type(label).__name__ == "NAType" or label != label:
            raise ValueError(
                f"{name}[{np.argmax(codes == code)}] is missing; each row needs a label"
            )
    return Labels([_plain(group[0]) for group in groups.values()], codes)


def _is_regular(labels: Labels) -> bool:
    """Whether the groups are stacked one after another, or take strict turns."""
    codes, count = labels.codes, len(labels.names)
    return bool((np.diff(codes) >= 0).all() or (codes[count:] == codes[:-count]).all())


def possible_labels(columns: Mapping[Any, Any], measured: list[Hashable]) -> dict[Hashable, Labels]:
    """The columns that look like labels. One that is also `measured` must be regular as well."""
    found = {}
    for name, column in columns.items():
        with suppress(TypeError, ValueError):
            values = np.asarray(column)
            if len(set(values[:1000].tolist())) > MOST_GROUPS:
                continue
            labels = as_labels(values, name)
            if 1 < len(labels.names) <= MOST_GROUPS and (
                name not in measured or _is_regular(labels)
            ):
                found[name] = labels
    return found
