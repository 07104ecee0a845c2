"""Replications, gaps, a timed warm-up, log weights, and what is said of runs and clocks."""

import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

import tavc
from numeric.analysis.company import _share_their_rows
from tavc import estimate

Z, OTHER = (tavc.AR1(0.5).sample(600, rng=seed) for seed in (1, 2))
WAITS = tavc.MM1(0.6).sample(600, rng=3)
TIMES = 5 + np.random.default_rng(4).exponential(size=600).cumsum()
ROWS = np.arange(600)


def warns(result, text):
    return any(text in warning for warning in result.warnings)


@settings(max_examples=30, deadline=None)
@given(st.integers(2, 60), st.floats(0.5, 0.999))
def test_replications_get_students_interval(n, confidence):
    found = estimate(y := np.exp(Z[::10][:n]), replications=True, confidence=confidence)
    assert found.interval == pytest.approx(
        scipy.stats.ttest_1samp(y, 0).confidence_interval(confidence)
    )
    assert (found.degrees_of_freedom, found.warnings) == (n - 1, ())


def test_correlated_rows_do_not_pass_for_replications():
    assert warns(estimate(chains=[WAITS[:200], WAITS[200:]], replications=True), "are alike")
    skewed = np.random.default_rng(5).lognormal(sigma=2, size=(40, 300))
    assert sum(bool(x.warnings) for x in estimate(skewed, replications=True).columns) <= 2
    assert not estimate(1.0 * (ROWS[:100] // 2 == 7), replications=True).warnings


def test_replications_whose_weight_is_on_a_few_rows():
    x = np.random.default_rng(6).normal(size=3000)
    assert warns(estimate(x, log_weights=5 * x, replications=True), "nearly all the weight")
    assert not estimate(x, log_weights=x, replications=True).warnings


@pytest.mark.parametrize("target", [50, 2, 0.5, 0.02])
def test_needed_counts_replications(target):
    found, n = estimate(Z[:5], replications=True, abs_precision=target), np.arange(2, 10**4)
    widths = scipy.stats.t.ppf(0.975, n - 1) * Z[:5].std(ddof=1) / np.sqrt(n)
    assert found.needed == n[widths <= target][0]
    assert "replications needed" in str(found)


def test_a_wide_table_of_replications():
    y = Z[:24].reshape(4, 6)
    found = estimate(pd.DataFrame(y, columns=[*"abcdef"]).assign(seed=OTHER[:4]), replications=True)
    assert (found.names, found.warnings) == (tuple("abcdef"), ())
    assert found.covariance.to_numpy() == pytest.approx(np.cov(y.T))
    paired = scipy.stats.ttest_rel(y[:, 0], y[:, 1]).confidence_interval()
    assert found.of("a - b").interval == pytest.approx(paired)


def test_replications_in_groups_in_parts_and_with_weights():
    whole = estimate(Z[:8], replications=True)
    assert estimate(chains=[Z[:3], Z[3:8]], replications=True).interval == whole.interval
    assert estimate(Z[:12], by=ROWS[:12] < 8, replications=True)[True].interval == whole.interval
    y, w = Z[:8], np.exp(OTHER[:8])
    found = estimate(y, weights=w, replications=True)
    residuals = w * (y - np.average(y, weights=w)) / w.mean()
    assert found.standard_error == pytest.approx(scipy.stats.sem(residuals))
    low, high = estimate(Z, p=0.5, replications=True).interval
    assert low < np.median(Z) < high


def test_only_a_short_table_without_correlation_points_to_the_option():
    noise = np.random.default_rng(0).normal(size=30)
    assert warns(estimate(noise), "--replications")
    assert not warns(estimate(noise.cumsum()), "--replications")
    with pytest.raises(ValueError, match="--replications"):
        estimate(noise[:5])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"replications": True, "warmup": 5}, "no warm-up"),
        ({"replications": True, "estimator": "obm"}, "no estimator"),
        ({"replications": True, "times": TIMES}, "no times"),
        ({"replications": 30}, "True or False"),
        ({"replications": True, "weights": ROWS == 0}, "at least 2"),
        ({"warmup_time": 10}, "column of times"),
        ({"warmup_time": "10", "times": TIMES}, "must be a number"),
        ({"warmup_time": np.nan, "times": TIMES}, "finite"),
        ({"warmup_time": 1e6, "times": TIMES}, "ends before"),
        ({"warmup_time": 10, "warmup": 5, "times": TIMES}, "not both"),
        ({"log_weights": Z, "weights": Z}, "not both"),
        ({"log_weights": np.r_[Z[1:], np.inf]}, r"log_weights\[599\] is inf"),
        ({"log_weights": np.full(600, -np.inf)}, "0 observations"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        estimate(Z, **options)


def test_a_warm_up_time_cuts_each_run_at_its_own_row():
    runs = [pd.Series(Z, TIMES), pd.Series(OTHER, 2 * TIMES)]
    found = estimate(chains=runs, warmup_time=100.0)
    assert found.mean == pytest.approx(np.r_[Z[TIMES >= 100], OTHER[TIMES >= 50]].mean())
    assert [run.warmup for run in found.chains] == [sum(TIMES < 100), sum(TIMES < 50)]
    assert warns(estimate(runs[0], warmup_time=1), "cuts nothing")


def test_a_warm_up_time_on_other_clocks():
    jumbled = TIMES + 3 * OTHER
    found = estimate(pd.Series(Z, pd.to_timedelta(jumbled, unit="s")), warmup_time=100)
    assert found.mean == pytest.approx(Z[jumbled >= 100].mean())
    assert estimate({"time": ROWS + 40, "y": Z}, warmup_time=100)["y"].warmup == 60
    dates = pd.date_range("2026-01-01", periods=600, freq="min", tz="UTC")
    assert estimate(pd.Series(Z, dates), warmup_time=3600).warmup == 60


def test_a_value_that_holds_at_the_warm_up_time_counts_from_then():
    found = estimate(Z, times=TIMES, warmup_time=100.0)
    assert found.total_weight == pytest.approx(TIMES[-1] - 100)
    assert found.mean == pytest.approx(np.average(Z[:-1], weights=np.diff(TIMES.clip(min=100))))


def test_skipping_is_as_if_the_rows_were_not_there():
    kept = ROWS % 7 > 0
    y = np.where(kept, Z, np.nan)
    for gapped in (y, np.ma.array(Z, mask=~kept), np.where(kept, Z, None).tolist()):
        found = estimate(gapped, skip_missing=True)
        assert found.interval == estimate(Z[kept]).interval
        assert warns(found, "86 of 600")
    for option in ("times", "weights"):
        found = estimate(y, skip_missing=True, **{option: TIMES})
        assert found.interval == pytest.approx(estimate(Z[kept], **{option: TIMES[kept]}).interval)
    with pytest.raises(ValueError, match="skip_missing"):
        estimate(y)
    with pytest.raises(ValueError, match="is inf"):
        estimate(np.r_[y, np.inf], skip_missing=True)


def test_a_function_takes_the_rows_that_all_its_columns_have():
    frame = pd.DataFrame({"start": TIMES, "end": TIMES + WAITS})
    frame.loc[:2, "start"] = frame.loc[597:, "end"] = np.nan
    found = estimate(frame, skip_missing=True).of("end - start")
    assert found.interval == pytest.approx(estimate(WAITS[3:597]).interval)


def test_a_function_has_its_own_warm_up():
    wait = Z + 20 * np.exp(-ROWS / 10)
    found = estimate({"start": TIMES, "end": TIMES + wait}, warmup="auto").of("end - start")
    alone = estimate(wait, warmup="auto")
    assert 0 < found.warmup == alone.warmup
    assert found.interval == pytest.approx(alone.interval)


@pytest.mark.parametrize("shift", [0, -5000, 5000])
def test_log_weights_of_any_size(shift):
    logs = [np.r_[-np.inf, OTHER[1:]], Z + 1]
    found = estimate(chains=[Z, OTHER], log_weights=[x + shift for x in logs])
    assert found.interval == pytest.approx(
        estimate(chains=[Z, OTHER], weights=np.exp(logs)).interval
    )


def test_a_column_named_as_a_weight_gets_a_hint():
    assert warns(estimate({"y": Z, "log_w": OTHER}), "--log-weights log_w")
    assert warns(estimate({"y": Z, "Weight": WAITS}), "--weights Weight")
    assert not warns(estimate({"y": Z, "weight": WAITS}, weights="weight"), "--weights")
    assert not warns(estimate({"weight": WAITS}), "--weights")


@pytest.mark.parametrize("form", [".6f", ".3f", ".4g", ".5e"])
def test_a_rounded_sum_adds_no_dimension(form):
    exact = np.c_[Z, 3 * OTHER, Z - 9 * OTHER]
    y = np.vectorize(lambda x: float(format(x, form)))(exact)
    assert estimate(y).multivariate_ess == pytest.approx(estimate(y[:, :2]).multivariate_ess)


def test_a_small_difference_or_a_flag_is_a_dimension():
    noise = np.random.default_rng(0).normal(size=600)
    for second in ((Z + 1e-4 * noise).round(8), 1.0 * (noise > 1.5)):
        assert estimate(np.c_[Z.round(8), second]).multivariate_ess > 1.3 * estimate(Z).ess


def test_runs_that_share_their_random_numbers():
    runs = [tavc.MM1(rho).sample(600, rng=1) for rho in (0.6, 0.61, 0.62)]
    assert warns(estimate(chains=runs), "move together")
    panel = 0.4 * Z + np.random.default_rng(0).normal(size=(8, 600))
    assert warns(estimate(chains=panel), "move together")
    assert not warns(estimate(chains=panel - 0.4 * Z + 9 * np.exp(-ROWS / 30)), "move together")


@pytest.mark.parametrize("shape", [(2, 300), (10, 20), (100, 5)])
@pytest.mark.parametrize("process", [tavc.AR1(0.9), tavc.MM1(0.8)], ids=repr)
def test_independent_runs_seldom_seem_to_move_together(process, shape):
    runs = process.sample(400 * 600, rng=0).reshape(400, 600)
    rng = np.random.default_rng(0)
    tables = (runs[rng.choice(400, shape[0], replace=False), : shape[1]] for _ in range(100))
    assert sum(map(_share_their_rows, tables)) <= 2


def test_a_run_without_a_rare_event_is_not_stuck():
    runs = np.zeros((8, 50))
    runs[range(6), [3, 48, 20, 9, 31, 1]] = [0.5, 2, 0.001, 1, 3, 0.7]
    assert not warns(estimate(chains=runs), "stuck")
    often = 1.0 * (np.c_[Z, OTHER, WAITS].T > 0.8) * (ROWS % 2)
    assert warns(estimate(chains=[*often, 0 * Z]), "stuck")
    assert warns(estimate(chains=[*runs, np.full(50, 0.1)]), "stuck")


def test_stacked_runs_in_a_frame_are_named_by_their_labels():
    frame = {"seed": np.repeat([7, 0, 3], 200), "time": ROWS % 200, "y": Z + 5 * (ROWS < 200)}
    assert [run.name for run in estimate(frame)["y"].chains] == ["seed 7", "seed 0", "seed 3"]


def test_clocks_get_one_line_and_an_overloaded_queue_its_warning():
    growing = (0.3 + np.random.default_rng(0).normal(size=600)).cumsum()
    columns = {"id": ROWS ^ 1, "in": TIMES, "out": TIMES + 3 * WAITS, "wait": Z, "jam": growing}
    found = estimate(columns)
    text = str(found)
    assert "no steady mean: id, in, out." in text
    assert [line.split()[0] for line in text.splitlines()[1:3]] == ["wait", "jam"]
    assert {line.split()[1] for line in text.splitlines() if line.startswith("Warn")} == {"jam:"}
    assert len(found) == len(found.to_pandas()) == 5


@pytest.mark.parametrize("length", [1, 30, 90])
def test_the_table_fits_a_terminal(length):
    columns = {"a" * length: 1e-7 * Z - 1e-5, "b": 1e9 * WAITS}
    found = estimate(columns, times=TIMES, warmup=50, rel_precision=1e-4)
    lines = [line for line in str(found).splitlines() if not line.startswith("Warning")]
    assert max(map(len, lines)) <= 100
    assert lines[1].startswith("a" * length)


def test_what_a_printed_result_explains():
    text = str(estimate(WAITS, warmup=60))
    assert f"the first 60 of the run (10%), with mean {WAITS[:60].mean():.6g}" in text
    assert "longer above: the data are skewed" in text
    assert "longer" not in str(estimate(np.r_[Z, -Z]))
    assert "batch size" not in text
    assert "batch size" in str(estimate(Z, estimator="nbm", m=20))


def test_a_run_without_any_value_is_skipped():
    found = estimate(chains=[Z, np.nan * Z, OTHER], skip_missing=True)
    assert found.interval == estimate(chains=[Z, OTHER]).interval
    with pytest.raises(ValueError, match="y has no values"):
        estimate(np.nan * Z, skip_missing=True)


def test_the_plot_shows_all_the_replications():
    trace = estimate(chains=[Z[:1], Z[1:3]], replications=True).plot().axes[0].lines[0]
    assert trace.get_ydata() == pytest.approx(Z[:3])


def test_very_short_runs_pool_from_an_array_or_a_file(tmp_path):
    runs = Z[:500].reshape(100, 5) + OTHER[::6, None]
    found = estimate(chains=runs)
    assert found.standard_error == pytest.approx(scipy.stats.sem(runs.mean(axis=1)))
    frame = pd.DataFrame({"time": ROWS[:500] % 5, "y": runs.ravel()})
    frame.to_csv(path := tmp_path / "runs.csv", index=False)
    assert estimate(tavc.read_table(path))["y"].interval == pytest.approx(found.interval)
