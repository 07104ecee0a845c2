import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

import tavc
from numeric.analysis import autoregression
from numeric.analysis.warmup import mser
from tavc import estimate

Z = tavc.AR1(0.5).sample(2000, rng=1)
PLAIN = estimate(Z)
T = np.arange(2000)


def warns(result, text):
    return any(text in warning for warning in result.warnings)


def test_the_fields_agree_with_their_definitions():
    assert PLAIN.mean == pytest.approx(Z.mean())
    assert PLAIN.sigma2 == pytest.approx(3, rel=0.25)
    assert PLAIN.standard_error == pytest.approx(np.sqrt(PLAIN.sigma2 / 2000))
    assert PLAIN.ess == pytest.approx(2000 * Z.var(ddof=1) / PLAIN.sigma2)
    half = scipy.stats.t.ppf(0.975, PLAIN.degrees_of_freedom) * PLAIN.standard_error
    assert np.diff(PLAIN.interval)[0] == pytest.approx(2 * half)
    assert not PLAIN.warnings
    assert pickle.loads(pickle.dumps(PLAIN)) == PLAIN


@pytest.mark.parametrize(
    ("process", "most"),
    [
        (tavc.AR1(0), 0.002),
        (tavc.AR1(0.9), 0.04),
        (tavc.ARMA(ma=[-0.8]), 0.02),
        (tavc.ARMA(ar=[0.97], ma=[-0.9]), 0.15),
        (tavc.ARMA(ar=[1.2, -0.6]), 0.01),
        (tavc.MM1(0.5), 0.3),
    ],
    ids=repr,
)
def test_accuracy_and_coverage(process, most):
    found = [estimate(process.sample(4000, rng=seed), confidence=0.8) for seed in range(100)]
    assert np.mean(np.log([x.sigma2 / float(process.sigma2) for x in found]) ** 2) < most
    assert 68 <= sum(x.interval[0] < float(process.mean) < x.interval[1] for x in found) <= 92
    assert sum(warns(x, "drifts") or warns(x, "slowest") for x in found) <= 3


@pytest.mark.parametrize("theta", [0, -0.6, 0.9])
def test_each_model_is_the_yule_walker_fit_after_the_filter(theta):
    x = np.pad(Z, (0, 3000))
    filtered = scipy.signal.lfilter([1], [1, -theta], x)
    R, c = (np.correlate(v, v, "full")[len(v) - 1 :] for v in (x, filtered))
    partials = [scipy.linalg.solve_toeplitz(c[:p], c[1 : p + 1])[-1] for p in range(1, 7)]
    assert autoregression._levinson(R, float(theta), 6) == pytest.approx([c[0], *partials])


def test_the_interval_leans_towards_the_long_tail():
    y = np.random.default_rng(3).lognormal(size=200)
    found, mirrored = estimate(y), estimate(-y)
    assert found.interval[1] - found.mean > 1.1 * (found.mean - found.interval[0])
    assert mirrored.interval == pytest.approx([-found.interval[1], -found.interval[0]])


@pytest.mark.parametrize(("scale", "shift"), [(1, 1e9), (1e-9, 0), (1e-120, 0), (1e120, 0)])
def test_units_make_no_difference(scale, shift):
    found = estimate(Z * scale + shift)
    assert found.sigma2 / scale**2 == pytest.approx(PLAIN.sigma2, rel=1e-6)
    assert (np.array(found.interval) - shift) / scale == pytest.approx(PLAIN.interval, abs=1e-6)
    assert found.ess == pytest.approx(PLAIN.ess, rel=1e-6)
    assert not found.warnings


@pytest.mark.parametrize(("scale", "message"), [(1e-170, "underflow"), (1e170, "overflow")])
def test_units_that_floating_point_cannot_square(scale, message):
    with pytest.raises(ValueError, match=message):
        estimate(Z * scale)


@pytest.mark.parametrize("options", [{}, {"estimator": "obm"}, {"warmup": "auto"}])
def test_a_constant_series(options):
    found = estimate([0.1] * 2000, **options)
    assert (found.mean, found.sigma2, found.interval) == (0.1, 0, (0.1, 0.1))
    assert warns(found, "constant")


@pytest.mark.parametrize("wave", [(-1.0) ** T, np.sin(T), np.sin(T / 3)])
@pytest.mark.parametrize("seed", range(3))
def test_an_oscillation_adds_nothing(wave, seed):
    assert 0.015 < estimate(wave + 0.1 * tavc.AR1(0.5).sample(2000, rng=seed)).sigma2 < 0.06


@pytest.mark.parametrize("y", [T, T**2, np.arange(400000), Z + T / 1000, Z + (T > 1000)])
def test_a_drift_is_named(y):
    found = estimate(y)
    assert warns(found, "drifts")
    assert found.sigma2 > 0


def test_other_doubts():
    assert warns(estimate(tavc.AR1(0.99).sample(2000, rng=0)), "too short")
    assert warns(estimate(np.cumsum(Z)), "too short")
    assert warns(estimate(Z + 50 * (T == 1500)), "near observation 1,")
    noise = np.random.default_rng(0).normal(size=2000)
    assert warns(estimate(noise + 0.2 * np.cos(np.pi * T / 500)), "slowest")


@settings(max_examples=150)
@given(st.lists(st.sampled_from([0, 1, 1e-9, -1e9]) | st.floats(-9, 9, width=16), min_size=10))
def test_any_short_series_gets_a_finite_answer(y):
    found = estimate(y, abs_precision=1)
    assert np.isfinite([found.sigma2, found.ess, *found.interval, found.needed]).all()
    assert (found.sigma2 > 0) == (len(set(y)) > 1)
    assert found.interval[0] <= found.mean <= found.interval[1]


@pytest.mark.parametrize("y", [[1, 2, 4], []])
def test_too_few(y):
    with pytest.raises(ValueError, match="at least 10"):
        estimate(y)


@pytest.mark.parametrize("bad", [np.nan, np.inf, None, pd.NA])
@pytest.mark.parametrize("warmup", [0, 100, "auto"])
def test_a_gap_is_an_error_that_gives_its_place(bad, warmup):
    y = Z.tolist()
    y[1234] = bad
    with pytest.raises(ValueError, match=r"y\[1234\] is (nan|inf)"):
        estimate(y, warmup=warmup)
    with pytest.raises(ValueError, match=r"y\['b'\]\[1234\]"):
        estimate(pd.DataFrame({"a": Z, "b": y}), warmup=warmup)
    with pytest.raises(ValueError, match=r"chains\[1\]\[1234\]"):
        estimate(chains=[Z, y], warmup=warmup)


@pytest.mark.parametrize("kind", ["i1", "i4", "?", "f4", ">f8", "u1"])
def test_any_type_gives_the_float64_result(kind):
    y = np.round(np.abs(Z) * 30 * (Z > 0)).astype(kind)
    before, expected = y.copy(), estimate(y.astype(float))
    y.flags.writeable = False
    for same in (y, y.tolist(), y.repeat(3)[::3], y[::-1].copy()[::-1]):
        assert estimate(same) == expected
    assert (y == before).all()


def test_axes():
    table = tavc.AR1(0.5).sample(8000, rng=2).reshape(4, 2000)
    with pytest.raises(ValueError, match="axis=1"):
        estimate(table)
    assert warns(estimate(table.reshape(80, 100)), "axis=1")
    expected = [estimate(row).sigma2 for row in table]
    assert estimate(table, axis=1).sigma2.tolist() == estimate(table.T).sigma2.tolist() == expected


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, dict])
def test_tables_keep_their_names(frame):
    found = estimate(frame({"<b>": Z, "flat": 0 * Z, "text": ["x"] * 2000}))
    assert found.names == ("<b>", "flat")
    assert found["<b>"].sigma2 == found[0].sigma2 == PLAIN.sigma2
    assert list(found.sigma2) == [PLAIN.sigma2, 0]
    assert list(found.interval[1]) == [PLAIN.interval[1], 0]
    assert warns(found, "'text'")
    assert warns(found, "flat: the series is constant")
    assert "<b>" not in found._repr_html_()


def test_series_keep_their_names():
    assert estimate(pd.Series(Z, name="w")).name == estimate(pl.Series("w", Z)).name == "w"
    assert estimate(pd.DataFrame({"w": Z})).mean["w"] == PLAIN.mean
    with pytest.raises(ValueError, match=r"\[3\] is nan"):
        estimate(pl.Series([1, 2, 3, None] * 9))


def test_chains_of_unequal_length():
    chains = [tavc.AR1(0.5).sample(n, rng=n) for n in (500, 2000, 8000)]
    found = estimate(chains=chains)
    assert found.mean == pytest.approx(np.concatenate(chains).mean())
    assert found.n == 10500
    assert found.sigma2 == pytest.approx(3, rel=0.1)
    assert found.degrees_of_freedom > max(chain.degrees_of_freedom for chain in found.chains)
    assert not found.warnings
    tables = [np.column_stack([chain, 2 * chain]) for chain in chains]
    assert estimate(chains=tables).sigma2 == pytest.approx([found.sigma2, 4 * found.sigma2])


@pytest.mark.parametrize("odd", [0 * Z + 1.5, 0 * Z, 0.03 * Z, Z * (T < 500), Z + 1])
def test_the_odd_chain_is_named(odd):
    chains = [tavc.AR1(0.5).sample(2000, rng=seed) for seed in (5, 6, 7)]
    found = estimate(chains=[*chains[:2], odd, chains[2]])
    assert "chain 2" in found.warnings[0]
    assert np.isfinite([found.sigma2, found.ess, *found.interval]).all()
    assert found.interval[0] < 0 < found.interval[1]


@pytest.mark.parametrize("first", [20, 1e4, 1e12])
def test_automatic_warm_up_cuts_the_transient(first):
    y = Z + 20 * np.exp(-T / 30)
    y[0] = first
    found = estimate(y, warmup="auto")
    assert 333 <= found.warmup <= 600
    assert 60 <= estimate(y, warmup="mser5").warmup <= 300
    assert found.sigma2 == estimate(y, warmup=found.warmup).sigma2 == pytest.approx(3, rel=0.3)


def test_automatic_warm_up_outlasts_a_transient_that_rings():
    assert 600 < estimate(Z + 20 * np.exp(-T / 150) * np.sin(T / 5), warmup="auto").warmup <= 1000


def test_automatic_warm_up_keeps_a_high_stretch_that_comes_later():
    y = Z + 9 * (abs(T - 600) < 100)
    assert estimate(y, warmup="auto").warmup == 333 < 700 <= estimate(y, warmup="mser5").warmup


def test_runs_share_one_cut_even_if_they_start_on_opposite_sides():
    start = 20 * np.exp(-T / 120)
    first, second = estimate(chains=[Z + start, Z[::-1] - start], warmup="auto").chains
    assert first.warmup == second.warmup > 600


@pytest.mark.parametrize("length", [1, 5, 20])
def test_short_runs_get_the_error_of_their_means(length):
    runs = [tavc.AR1(0.95).sample(20, rng=seed)[:length] for seed in range(100)]
    found = estimate(chains=runs)
    assert found.standard_error == pytest.approx(scipy.stats.sem(np.mean(runs, axis=1)))
    assert 99 <= round(found.degrees_of_freedom) < 200
    assert length > 5 or all("axis" in text for text in found.warnings)
    assert estimate(chains=np.array(runs)) == found
    assert estimate(chains=runs, p=0.5, warmup="auto").interval[1] < 1
    with pytest.raises(ValueError, match="at least 10"):
        estimate(chains=[run[:3] for run in runs[:3]])


def test_the_spread_between_runs_counts_by_degrees():
    found = [estimate(chains=[Z + gap, Z[::-1], -Z - gap]) for gap in (0.1, 0.11, 0.12)]
    assert not any(warns(x, "disagree") for x in found)
    assert len({x.sigma2 for x in found}) == len({x.degrees_of_freedom for x in found}) == 3


def test_short_runs_of_a_queue_are_covered():
    found = [estimate(tavc.MM1(0.7).sample(500, rng=seed)).interval for seed in range(300)]
    assert np.mean([low < 7 / 3 < high for low, high in found]) > 0.9


@pytest.mark.parametrize("n", [23, 1000, 70003])
def test_mser_is_its_definition(n):
    y = tavc.AR1(0.5).sample(n, rng=n) + 3 * np.exp(-np.arange(n) * 30 / n)
    x = y[: n // 5 * 5].reshape(-1, 5).mean(axis=1)
    assert mser(y) == 5 * np.argmin([x[d:].var() / (len(x) - d) for d in range(len(x) // 2 + 1)])


def test_the_run_length_for_a_precision():
    found = estimate(Z + 10, rel_precision=0.001)
    assert found.needed == pytest.approx(1.96**2 * found.sigma2 / (found.mean / 1000) ** 2, 0.01)
    assert estimate(Z, abs_precision=np.diff(PLAIN.interval)[0] / 2).needed in (2000, 2001)
    centred = estimate(Z - Z.mean(), rel_precision=0.01)
    assert centred.needed is None
    assert warns(centred, "told from zero")


@pytest.mark.parametrize(
    "spec", ["nbm", "obm", "jackknife(obm, 1/2)", "area(3t^2 - 3t + 1/2)", "cvm(6)", "parzen"]
)
def test_the_chosen_size_is_nearly_the_best(spec):
    process, estimator = tavc.AR1(0.8), tavc.parse(spec)
    found = estimate(y := process.sample(20000, rng=4), estimator=spec)
    assert found.sigma2 == estimator(y, found.batch_size)
    sizes = {2 * round(found.batch_size * factor / 2) for factor in (0.5, 0.7, 1.4, 2)}
    rows = tavc.compare([spec], process, n=20000, m=[found.batch_size, *sizes]).rows
    errors = {row["m"]: row["mse"] for row in rows}
    assert errors[found.batch_size] < 1.1 * min(errors.values())


def test_batch_means_at_a_given_size_has_the_usual_degrees_of_freedom():
    found = estimate(Z, estimator=tavc.NBM(), m=100)
    assert (found.sigma2, found.degrees_of_freedom) == (tavc.NBM()(Z, 100), 19)
    assert warns(estimate(Z, estimator="nbm", m=1), "of the automatic estimate")


def test_a_negative_estimate_is_reported_and_replaced():
    y = np.diff(Z, 2)
    assert tavc.parse("lugsail(obm)")(y, 30) < 0
    found = estimate(y, estimator="lugsail(obm)", m=30)
    assert found.sigma2 == estimate(y).sigma2
    assert warns(found, "not positive")


@pytest.mark.parametrize("phi", [0.5, 0.999])
def test_a_long_run_takes_little_memory(phi):
    y = tavc.AR1(phi).sample(10**7, rng=0)
    sized = estimate(y, estimator="obm", warmup="auto")
    assert sized.batch_size == pytest.approx(tavc.OBM().optimum(tavc.AR1(phi), 10**7).m, rel=0.15)
    tracemalloc.start()
    found = estimate(y, warmup="auto")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < y.nbytes / 4
    assert found.sigma2 == pytest.approx((1 + phi) / (1 - phi), rel=0.1)


def test_values_beyond_the_last_batch_of_a_long_run_count():
    y = tavc.AR1(0.5).sample(2**18 + 1, rng=0)
    y[-1] = 1e6
    found = estimate(y)
    assert found.interval[0] < 0 < found.interval[1]
    assert warns(found, "of its variation")


def test_a_wild_value_or_a_stuck_stretch_is_named():
    assert warns(estimate(np.r_[30, Z[:500]]), "one value of the run, near observation 0")
    assert warns(estimate(Z * (T < 1500)), "25% of the run, from observation 1,500")
    assert warns(estimate(Z * (T < 900), warmup="auto"), "stuck")
    assert not warns(estimate(Z > 2), "stuck")


def test_chains_are_matched_by_name():
    one, other = pd.DataFrame({"a": Z, "b": Z + 9}), pd.DataFrame({"b": 9 - Z, "a": -Z})
    assert estimate(chains=[one, other]).mean.to_dict() == pytest.approx({"a": 0, "b": 9})
    with pytest.raises(ValueError, match="only chain 1 has 'c'"):
        estimate(chains=[one, other.assign(c=Z)])


def test_chains_given_by_mistake():
    assert warns(estimate(chains=[Z, -Z, Z]), "chain 2 is a copy of chain 0")
    assert warns(estimate(chains=Z[:240].reshape(20, 12)), "axis")
    with pytest.raises(ValueError, match="both called 1"):
        estimate(chains={1: Z, "1": -Z})
    with pytest.raises(TypeError, match="list or dict of runs"):
        estimate(chains=Z)


def test_fields_and_numbers_as_names():
    assert estimate(np.rec.fromarrays([Z], names="w"))["w"].sigma2 == PLAIN.sigma2
    with pytest.raises(KeyError, match="named 0"):
        estimate({1: Z, 2: -Z})[0]


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (iter(Z), "make a list"),
        ([Z, Z[:9]], "lengths from 9 to 2000"),
        (pd.Series([*Z, "n/a"]), "'n/a' at position 2000"),
        (Z.reshape(4, 100, 5), "chains="),
    ],
)
def test_what_is_wrong_with_a_series_is_said(y, message):
    with pytest.raises((TypeError, ValueError), match=message):
        estimate(y)


def test_few_batches_give_few_degrees_of_freedom():
    assert estimate(Z, estimator="obm(stride=50)").degrees_of_freedom <= 40
    assert warns(estimate(Z, estimator="nbm", m=500), "too short for nbm")


def test_a_bias_that_returns_far_later_does_not_shrink_the_size():
    weights = {1: 0.5, 2: 1, 8: 4, 16: -10, 32: 5.5}
    estimator = sum(weight * tavc.OBM().at(1 / k) for k, weight in weights.items())
    y = tavc.AR1(0.99).sample(200_000, rng=2)
    assert estimate(y, estimator=estimator).sigma2 == pytest.approx(199, rel=0.2)


def test_a_hopeless_run_does_not_get_the_smallest_batches():
    assert estimate(T, estimator="area(1)").batch_size > 400


def test_it_can_be_studied():
    found = tavc.study(lambda draw: estimate(draw(200)), tavc.AR1(0), 20, truth=0, workers=1)
    assert found.coverage.value > 0.7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"chains": [Z]}, "either y"),
        ({"m": 10}, "name one too"),
        ({"warmup": "mser"}, "auto"),
        ({"warmup": -1}, "warmup"),
        ({"warmup": 1995}, "at least 2005"),
        ({"confidence": 95}, "confidence"),
        ({"abs_precision": 0}, "abs_precision"),
        ({"axis": 1}, "axis"),
        ({"estimator": "obm", "m": 2000}, "too large"),
        ({"estimator": "jackknife(obm, r)"}, "number for r"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        estimate(Z, **options)


def test_the_plot_wants_the_same_data():
    assert len(PLAIN.plot(Z).axes) == 3
    with pytest.raises(ValueError, match="same series"):
        PLAIN.plot(Z[1:])
