"""Times, weights, groups, and what a file's table says of its series."""

import json
import pickle
from dataclasses import asdict
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tavc
from numeric.files.table import Details, Table
from tavc import estimate

Z, OTHER = (tavc.AR1(0.5).sample(2000, rng=seed) for seed in (1, 2))
GAPS = np.random.default_rng(3).integers(1, 9, 2000)
TIMES = np.r_[0, np.cumsum(GAPS)]


def warns(result, text):
    return any(text in warning for warning in result.warnings)


def table(series, **fields):
    return Table(tuple(series), tuple(series.values()), (), (), **fields)


def switch(seed, n=2000):
    """On for a mean time of 1/3 and off for 1. Its mean is 1/4, and σ² = 2·1·3/(1 + 3)³."""
    on = np.arange(n) % 2
    return on, np.r_[0, np.cumsum(np.random.default_rng(seed).exponential(1 / (1 + 2 * on)))]


def test_a_time_average_has_the_sigma2_of_its_markov_process():
    found = [estimate(y, times=t, confidence=0.8) for y, t in map(switch, range(100))]
    assert np.mean([x.sigma2 for x in found]) == pytest.approx(6 / 64, rel=0.03)
    assert 68 <= sum(x.interval[0] < 0.25 < x.interval[1] for x in found) <= 92
    assert found[0].standard_error ** 2 == pytest.approx(found[0].sigma2 / switch(0)[1][-1])


@settings(max_examples=20, deadline=None)
@given(st.floats(1e-6, 1e6), st.integers(0, 500))
def test_the_unit_of_weight_changes_only_sigma2(unit, warmup):
    one, other = (
        estimate(Z, weights=GAPS * u, warmup=warmup, abs_precision=0.01) for u in (1, unit)
    )
    assert other.mean == pytest.approx(np.average(Z[warmup:], weights=GAPS[warmup:]))
    assert other.sigma2 == pytest.approx(one.sigma2 * unit)
    assert [*other.interval, other.ess] == pytest.approx([*one.interval, one.ess])
    assert other.needed == pytest.approx(one.needed, abs=1)


def test_equal_weights_are_no_weights():
    found, plain = estimate(Z, weights=np.ones(2000)), estimate(Z)
    assert [found.sigma2, found.ess] == pytest.approx([plain.sigma2, plain.ess])
    assert warns(estimate(0 * Z + 0.1, weights=GAPS), "constant")


def test_every_kind_of_time_counts_seconds():
    expected, start = estimate(Z, weights=GAPS), datetime(2026, 3, 29, tzinfo=UTC)
    spans = pd.to_timedelta(TIMES, unit="s")
    dates = np.datetime64("2026-03-29") + TIMES.astype("m8[s]")
    zoned = pd.DatetimeIndex(start + spans).tz_convert("Europe/Berlin")
    listed = [start + timedelta(seconds=int(t)) for t in TIMES]
    for times in (TIMES + 2**60, spans, dates, dates.astype(str), zoned, listed, pl.Series(listed)):
        assert estimate(Z, times=times).sigma2 == pytest.approx(expected.sigma2)
    indexed = pd.Series(np.r_[Z, 1e9], zoned)
    assert estimate(indexed, times=True).mean == pytest.approx(expected.mean)
    frame = pl.DataFrame({"at": listed, "y": indexed.to_numpy()})
    assert estimate(frame, times="at").mean == pytest.approx([expected.mean])
    assert estimate(pd.to_timedelta(GAPS, unit="ms")).mean == pytest.approx(GAPS.mean() / 1000)


def test_chains_count_by_their_time():
    found = estimate(chains=[Z, OTHER[:500]], times=[TIMES, 9 * TIMES[:501]], warmup=10)
    y, w = np.r_[Z[10:], OTHER[10:500]], np.r_[GAPS[10:], 9 * GAPS[10:500]]
    assert (found.mean, found.total_weight) == pytest.approx((np.average(y, weights=w), w.sum()))
    parts = [(x.standard_error * x.total_weight / w.sum()) ** 2 for x in found.chains]
    assert found.standard_error**2 == pytest.approx(sum(parts))
    assert found.plot().axes[0].get_xlabel() == "time from the start"
    assert json.loads(json.dumps(asdict(found)))["weighted_by"] == "time"
    assert len(stored := pickle.dumps(found)) < 2000
    assert pickle.loads(stored) == found


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": TIMES[:9]}, "9 values, but y has 2,000"),
        ({"times": TIMES[::-1]}, r"goes back at y\[1\]"),
        ({"times": np.r_[np.nan, GAPS]}, r"times\[0\] is nan"),
        ({"times": True}, "no column of times"),
        ({"weights": -GAPS}, "cannot be negative"),
        ({"weights": 0 * GAPS}, "0 observations with any"),
        ({"weights": GAPS, "times": TIMES}, "not both"),
        ({"by": "kind"}, "no such column"),
        ({"by": [None] * 2000}, r"by\[0\] is missing"),
    ],
)
def test_bad_layouts(options, message):
    with pytest.raises(ValueError, match=message):
        estimate(Z, **options)


def test_both_means_are_given_only_where_they_differ():
    y, t = switch(0)
    found = estimate(pd.Series(y, pd.to_timedelta(t[:-1], unit="s")))
    over_time = np.average(y[:-1], weights=np.diff(t[:-1]))
    assert warns(found, f"rows is 0.5, but the mean over time is {over_time:.6g}")
    assert not estimate({"time": t[:-1], "y": Z})["y"].warnings


def test_durations_called_time_are_not_a_clock():
    assert not estimate(pd.DataFrame({"y": Z, "time": np.exp(OTHER / 9)})).warnings


def test_a_named_index_can_give_the_times():
    frame = pd.DataFrame({"y": Z}, pd.Index(TIMES[:-1], name="tick"))
    assert estimate(frame, times="tick")["y"].sigma2 == estimate(Z, times=TIMES[:-1]).sigma2


@pytest.mark.parametrize("order", [np.arange(4000), np.arange(4000).reshape(2, -1).T.ravel()])
def test_groups_stacked_or_interleaved(order):
    y, kind, t = np.r_[Z, OTHER + 1], np.repeat(["b", "a"], 2000), np.tile(TIMES[:-1], 2)
    frame = pd.DataFrame({"kind": kind, "y": y}).iloc[order]
    assert warns(estimate(frame), "--by kind")
    found = estimate(frame, by="kind")
    assert found.sigma2.to_dict() == {"b": estimate(Z).sigma2, "a": estimate(OTHER + 1).sigma2}
    assert not found.warnings
    timed = estimate(y[order], by=kind[order], times=t[order])
    assert timed["b"].sigma2 == estimate(Z, times=TIMES[:-1]).sigma2
    assert estimate(frame, chains="kind")["y"].sigma2 == estimate(chains=[Z, OTHER + 1]).sigma2


def test_a_small_group_does_not_stop_the_others():
    found = estimate(Z, by=np.arange(2000) < 3)
    assert found.names == (False,)
    assert warns(found, "has 3 observations")


@pytest.mark.parametrize("process", [tavc.AR1(0.98), tavc.MM1(0.8)], ids=repr)
def test_labels_on_one_correlated_series_raise_no_alarm(process):
    rows = np.arange(2000)
    labels = {"turn": rows % 3, "half": rows // 1000, "block": rows // 50}
    tables = (table({"y": process.sample(2000, rng=s)}, label_columns=labels) for s in range(25))
    assert not any(warns(estimate(each), "--by") for each in tables)


def test_two_encodings_of_an_accent_are_one_label():
    found = estimate(Z, by=["cafe\u0301", "bar", "caf\u00e9", "bar"] * 500)
    assert len(found) == 2
    assert found["cafe\u0301"].mean == pytest.approx(Z[::2].mean())


def test_runs_and_warm_up_that_a_file_marks():
    runs = estimate(table({"y": np.r_[Z, OTHER]}, run_starts=(2000,)))["y"]
    assert runs.sigma2 == estimate(chains=[Z, OTHER]).sigma2
    marked = table({"y": np.r_[Z[:100] + 50, Z]}, warmup=100)
    assert estimate(marked)["y"].sigma2 == estimate(Z).sigma2
    assert estimate(marked, warmup=150)["y"].mean == pytest.approx(Z[50:].mean())
    assert estimate(marked, warmup="auto")["y"].warmup == 100 + estimate(Z, warmup="auto").warmup
    assert warns(estimate(marked, warmup=0), "100 rows that the file marks")


def test_a_series_that_holds_is_weighted_by_its_own_times():
    held = table({"a": Z, "b": OTHER[:99]}, details={"a": Details(TIMES[:-1] * 1.0, holds=True)})
    found = estimate(held)
    assert found.mean == pytest.approx([np.average(Z[:-1], weights=GAPS[:-1]), OTHER[:99].mean()])
    assert "each value holds: a" in str(found)
    assert estimate(held, times=False)["a"].mean == pytest.approx(Z.mean())


@pytest.mark.parametrize("run_starts", [(), (500, 1000)])
@pytest.mark.parametrize("centre", [0, 179.9, -90])
def test_a_mean_direction(centre, run_starts):
    fields = {"details": {"y": Details(period=(-180, 180))}, "run_starts": run_starts}
    y = centre + 5 * (Z - Z.mean())
    found = estimate(table({"y": (y + 180) % 360 - 180}, **fields))["y"]
    unwrapped = estimate(table({"y": y}, run_starts=run_starts))["y"]
    assert found.mean == pytest.approx(centre, abs=0.01)
    assert found.standard_error == pytest.approx(unwrapped.standard_error, rel=0.02)
    assert not found.warnings
    assert warns(estimate(table({"y": 1e4 * Z % 360 - 180}, **fields)), "round the circle")


def test_disorder_is_warned_of_only_if_it_matters():
    order = np.random.default_rng(0).permutation(2000)
    assert warns(estimate(table({"y": Z[order]}, times=order * 1.0)), "not in order of time")
    assert not estimate(table({"y": Z[order]}, times=GAPS * 1.0)).warnings


def test_length_is_judged_on_the_pooled_chains():
    runs = np.random.default_rng(0).normal(size=(200, 4, 100))
    assert np.mean([bool(estimate(chains=chains).warnings) for chains in runs]) < 0.02
    slow = estimate(chains=[tavc.AR1(0.99).sample(300, rng=seed) for seed in range(4)])
    assert sum("too short" in text for text in slow.warnings) == 1


def test_each_kind_of_warning_is_shown_once_and_not_for_diagnostics():
    series = {"a": 0 * Z, "b": 0 * Z, "step__": 0 * Z}
    found = estimate(table(series, details={"step__": Details(diagnostic=True)}))
    (line,) = (x for x in str(found).splitlines() if x.startswith("Warning"))
    assert line.startswith("Warning: a, b: the series is constant")
    assert len(found.warnings) == 3


def test_xarray_goes_by_chain_and_draw():
    xr = pytest.importorskip("xarray")
    values = np.stack([Z, OTHER + 5]).reshape(2, 4, 500)
    array = xr.DataArray(values, dims=["k", "chain", "draw"], coords={"k": ["a", "b"]}, name="x")
    expected = [estimate(chains=chains).sigma2 for chains in values]
    tree = xr.DataTree.from_dict({"posterior": array.to_dataset()})
    for same in (array, array.T, array.to_dataset(), array.stack(s=["chain", "draw"]), tree):
        found = estimate(same)
        assert (found.names, list(found.sigma2)) == (("x[a]", "x[b]"), expected)
    assert estimate(array[0].T).sigma2 == expected[0]


def test_an_arrow_table():
    pa = pytest.importorskip("pyarrow")
    found = estimate(pa.table({"y": Z, "w": GAPS, "kind": ["a"] * 2000}), weights="w", by="kind")
    assert found["a"].sigma2 == estimate(Z, weights=GAPS).sigma2


@pytest.mark.parametrize("rows", [list, iter, lambda pairs: list(map(list, pairs))])
def test_sequential_procedures_refuse_pairs(rows):
    with pytest.raises(ValueError, match="rows of 2"):
        tavc.sequest(rows(zip(TIMES, Z, strict=False)), 0.5)


def test_sequential_procedures_warn_of_unread_chunks():
    chunks = np.random.default_rng(0).normal(size=(3, 400_000))
    assert warns(tavc.sequest(list(chunks), 0.5), "the last 2 went unused")
    assert not warns(tavc.sequest([chunks[0, :99], chunks[1]], 0.5), "unused")
