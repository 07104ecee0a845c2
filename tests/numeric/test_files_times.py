"""Times, labels, and time that runs backwards."""

import io
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from numeric.files.text import read_text
from numeric.files.words import Labels


def read(columns=(), keep=(), delimiter=",", **data):
    rows = [data, *zip(*data.values(), strict=True)]
    text = "".join(delimiter.join(map(str, row)) + "\n" for row in rows)
    options = {"delimiter": None, "decimal": None, "header": None}
    return read_text(io.StringIO(text), columns, 0, keep=keep, **options)


def noise(n):
    return np.random.default_rng(1).normal(size=n).tolist()


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%dT%H:%M:%S-05:00",
        "%d.%m.%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%y %H:%M:%S",
        "%H:%M:%S",
    ],
)
def test_dates_count_seconds(form):
    seconds = np.cumsum(np.random.default_rng(2).integers(1, 9000, 600)).tolist()
    stamps = [(datetime(2024, 1, 20) + timedelta(seconds=x)).strftime(form) for x in seconds]
    times = read(when=stamps, y=noise(600), columns=["y"]).times
    assert np.diff(times).tolist() == np.diff(seconds).tolist()


def test_zones_and_doubtful_dates():
    stamps = ["2024-03-31T01:30:00+01:00", "2024-03-31T03:30:00+02:00"]
    assert np.diff(read(when=stamps, y=noise(2)).times) == [3600]
    table = read(when=["01/02/2024", "01/03/2024", "01/05/2024"], y=noise(3))
    assert np.diff(table.times).tolist() == [86400, 172800]
    assert "day and month" in table.notes[0]


@pytest.mark.parametrize("columns", [(), ["y"]])
def test_labels(columns):
    queue = np.random.default_rng(3).integers(0, 4, 60).tolist()
    data = {"who": ["a", "b"] * 30, "lane": [1, 2, 3] * 20, "queue": queue, "y": noise(60)}
    table = read(columns, **data)
    assert {k: x.tolist() for k, x in table.label_columns.items()} == {
        name: data[name] for name in ("who", "lane")
    }
    assert table.label_columns["lane"].itemsize == 1
    assert read(columns, keep=["QUEUE"], **data).label_columns["queue"].tolist() == queue


@pytest.mark.parametrize("late", ["12345678", "x" * 9, "x" * 100, "xé", "x,y", ""])
def test_labels_that_first_come_late_are_whole(late):
    who = ["a", "x" * 7] * 400 + [f"n{late}1", f"n{late}2"] * 20_000 + ["a"]
    table = read(who=[f'"{x}"' for x in who], y=noise(len(who)))
    assert table.label_columns["who"].tolist() == who


def test_labels_with_one_hash_stay_apart():
    cells = np.array([[2, 0], [1, 1_000_003]], "u8").view("S16").ravel()
    (labels := Labels()).extend(cells)
    assert labels.codes[0] != labels.codes[1]


def test_an_impossible_date_far_down_is_named():
    stamps = ["2024-01-01"] * 5000 + ["2024-13-41"]
    with pytest.raises(ValueError, match="column 'when'"):
        read(when=stamps, y=noise(5001), keep=["when"])


def test_labels_keep_their_marks_beside_decimal_commas():
    table = read(delimiter=";", who=["v1.x", "a,b?"] * 3, y=["1,5", "0,25", "2,5"] * 2)
    assert table.label_columns["who"].tolist() == ["v1.x", "a,b?"] * 3


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.tuples(st.integers(2, 15), st.integers(0, 9)), min_size=1, max_size=4))
def test_a_restart_keeps_the_later_rows(restarts):
    times = list(range(20))
    for back, further in restarts:
        times += range(times[-1] + 1 - back, times[-1] + 1 + further)
    y = noise(len(times))
    table = read(time=[t / 4 for t in times], y=y)
    assert table.names == ("y",)
    assert table.series[0].tolist() == list(dict(zip(times, y, strict=True)).values())
    assert "restart" in table.notes[0]


def test_a_return_to_the_first_time_starts_a_run():
    times = [*range(10), *range(8), *range(5, 12), *range(6)]
    table = read(step=times, y=noise(len(times)))
    assert (table.names, table.run_starts, len(table.series[0])) == (("y",), (10, 22), 28)


@pytest.mark.parametrize(
    ("times", "more"),
    [
        ([*range(20), *range(10, 30)], {"who": ["a"] * 20 + ["b"] * 20}),
        ([*range(20), *range(10, 30)], {"load": [0.5] * 20 + [0.9] * 20}),
        (np.repeat([*range(10), *range(5, 15)], 2).tolist(), {"who": ["a", "b"] * 20}),
        ([*range(20), *range(10, 50, 2)], {}),
        ([*range(20), 7, *range(20, 39)], {}),
        (list(range(40, 0, -1)), {}),
        (np.random.default_rng(4).permutation(40).tolist(), {}),
    ],
)
@pytest.mark.parametrize("columns", [(), ["y"]])
def test_otherwise_every_row_is_kept(times, more, columns):
    table = read(columns, time=times, **more, y=noise(40))
    assert table.series[-1].tolist() == noise(40)
    assert table.times.tolist() == times
    assert not table.run_starts
