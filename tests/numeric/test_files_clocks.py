"""Which column is the time, and which lines are rows, judged by the estimate."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import tavc

N = 120
RNG = np.random.default_rng(1)
Y = RNG.normal(size=N).round(4)
SECONDS = RNG.integers(1, 150_000, N).cumsum()
OVER_TIME = np.average(Y[:-1], weights=np.diff(SECONDS))
STEPS = np.arange(N)


def stamps(form, seconds=SECONDS, start=datetime(2024, 1, 20)):
    return [(start + timedelta(seconds=int(x))).strftime(form) for x in seconds]


def lines(*columns, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.fixture
def read(tmp_path):
    def read(text, name="data.txt", **options):
        (tmp_path / name).write_text(text)
        return tavc.read_table(tmp_path / name, **options)

    return read


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d.%m.%Y", "%Y%m%d", "%j"])
@pytest.mark.parametrize("times", [True, "date", "time"])
def test_dates_and_times_of_day_are_joined(read, form, times):
    text = "date,time,y\n" + lines(stamps(form), stamps("%H:%M:%S"), Y)
    table = read(text, keep=() if times is True else times)
    assert tavc.estimate(table, times=times)["y"].mean == pytest.approx(OVER_TIME)


def test_digits_run_together_are_dates(read):
    digits = stamps("%Y%m%d%H%M%S")
    found = tavc.estimate(read("timestamp,y\n" + lines(digits, Y)), times=True)
    assert found["y"].mean == pytest.approx(OVER_TIME)
    assert tavc.estimate(Y, times=list(map(int, digits))).mean == pytest.approx(OVER_TIME)
    assert tavc.estimate(Y, times=SECONDS + 2024010100).mean == pytest.approx(OVER_TIME)


@pytest.mark.parametrize("columns", [None, "y"])
@pytest.mark.parametrize("names", ["timestamp,sim_time", "time,arrival_time", "event,reached"])
def test_two_clocks_are_refused(read, names, columns):
    table = read(names + ",y\n" + lines(STEPS, SECONDS, Y), columns=columns)
    with pytest.raises(ValueError, match=f"or '{names.split(',')[1]}'; name it with --times"):
        tavc.estimate(table, times=True)


def test_two_clocks_in_a_data_frame_are_refused():
    frame = pd.DataFrame({"at": pd.to_datetime(STEPS, unit="s"), "sim_time": SECONDS, "y": Y})
    with pytest.raises(ValueError, match="'at' or 'sim_time'"):
        tavc.estimate(frame, times=True)


def test_a_counter_gives_way_to_a_clock(read):
    found = tavc.estimate(read("event,sim_clock,y\n" + lines(STEPS, SECONDS, Y)), times=True)
    assert found["y"].mean == pytest.approx(OVER_TIME)
    assert "weighted by the times in 'sim_clock'" in found.settled


def test_times_that_are_too_coarse_are_warned_of():
    found = tavc.estimate(Y, times=STEPS // 2)
    assert any("same time as the next" in text for text in found.warnings)


@pytest.mark.parametrize(("hour", "rows"), [(2, N), (14, N - 12)])
def test_the_end_of_summer_time_is_no_restart(read, hour, rows):
    local = 300 * np.where(STEPS < 36, STEPS, STEPS - 12)
    start = datetime(2024, 10, 27, hour - 2)
    table = read("timestamp,y\n" + lines(stamps("%Y-%m-%d %H:%M:%S", local, start), Y))
    assert np.diff(table.times).tolist() == [300] * (rows - 1)


def test_replications_with_their_own_times(read):
    times = np.random.default_rng(2).exponential(size=(3, 40)).cumsum(axis=1).ravel()
    text = "replication,time,y\n" + lines(STEPS // 40, times, Y)
    found = tavc.estimate(read(text))
    assert found.names == ("y",)
    assert any("--chain replication" in text for text in found.warnings)
    assert tavc.estimate(read(text), times=True, chains="replication").names == ("y",)
    with pytest.raises(ValueError, match="row 41 of 'time'"):
        tavc.estimate(read(text), times=True)


@pytest.mark.parametrize(
    ("option", "values"), [("weights", SECONDS), ("times", SECONDS), ("by", STEPS // 60)]
)
def test_pandas_series_are_matched_by_index(option, values):
    shuffled = pd.Series(values).sample(frac=1, random_state=1)
    found, right = (tavc.estimate(pd.Series(Y), **{option: x}) for x in (shuffled, values))
    assert np.array_equal(found.mean, right.mean)
    with pytest.raises(ValueError, match="does not match"):
        tavc.estimate(pd.Series(Y, STEPS + 5), **{option: shuffled})


def test_an_xarray_coordinate_is_the_time():
    array = pytest.importorskip("xarray").DataArray(Y, coords={"time": SECONDS})
    for data in (array, array.expand_dims("site", axis=1), array.to_dataset(name="y")):
        assert np.ravel(tavc.estimate(data, times=True).mean) == pytest.approx([OVER_TIME])


@pytest.mark.parametrize("columns", [None, "y"])
@pytest.mark.parametrize(
    ("middle", "end"),
    [
        ("", f"\nSummary\nn mean\n{N} 9.0\n"),
        ("", "\nTotals\nn mean sd\n5 9.0 1.0\n"),
        ("checkpoint 60\n", ""),
        ("", f"checkpoint {N}\n"),
    ],
)
def test_summaries_and_messages_are_not_rows(read, middle, end, columns):
    above, below = (lines(STEPS[k], Y[k], delimiter=" ") for k in (slice(60), slice(60, None)))
    table = read("step y\n" + above + middle + below + end, columns=columns)
    assert [x.tolist() for x in table.series] == [Y.tolist()]


def test_a_coda_index_in_any_order(read, tmp_path):
    chain = lines(STEPS % 60 + 1, Y, delimiter=" ")
    (tmp_path / "CODAindex.txt").write_text("b 61 120\na 1 60\n")
    table = read(chain, "CODAchain1.txt")
    assert (table.names, table.series[0].tolist()) == (("b", "a"), Y[60:].tolist())
    (tmp_path / "CODAindex.txt").write_text("b 51 120\na 1 60\n")
    with pytest.raises(ValueError, match="is not a CODA index"):
        read(chain, "CODAchain1.txt")


@pytest.mark.parametrize(
    ("titles", "name"),
    [
        ("# mine\n# step count\n# bin rho\n", "rho"),
        ("# Time-averaged data for fix 1\n# TimeStep Number-of-rows\n# a b c d\n", "value1"),
        ("mine\nstep count\nrho\n", "rho"),
    ],
)
def test_blocks_under_titles_of_the_users_own(read, titles, name):
    pairs = Y.reshape(-1, 2)
    table = read(titles + "".join(f"{10 * t} 2\n1 {a}\n2 {b}\n" for t, (a, b) in enumerate(pairs)))
    assert table.names == (f"{name}[1]", f"{name}[2]")
    assert np.array_equal(np.transpose(table.series), pairs)
