"""`estimate(p=)`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import tavc


def covers(result, truth):
    return result.interval[0] <= truth <= result.interval[1]


def test_independent_data_give_the_binomial_interval():
    y = np.random.default_rng(1).normal(size=20_000)
    found, ordered = tavc.estimate(y, p=0.3), np.sort(y)
    ranks = np.searchsorted(ordered, found.interval)
    assert found.estimate == np.quantile(y, 0.3, method="inverted_cdf")
    assert ranks == pytest.approx(stats.binom(len(y), 0.3).interval(0.95), abs=10)
    assert found.mean == pytest.approx(y.mean()) and not found.warnings


@pytest.mark.parametrize("p", [0.02, 0.5, 0.98])
def test_coverage_on_a_correlated_series(p):
    process = tavc.AR1(0.8)
    runs = [tavc.estimate(process.sample(8000, rng=seed), p=p) for seed in range(300)]
    assert 0.91 < np.mean([covers(run, stats.norm.ppf(p)) for run in runs]) < 0.99


@pytest.mark.parametrize("p", [0.1, 0.42, 0.425, 0.9])
def test_counts(p):
    rng, truth = np.random.default_rng(2), stats.poisson(3).ppf(p)
    runs = [tavc.estimate(rng.poisson(3, 500).repeat(4), p=p) for _ in range(200)]
    assert np.mean([covers(run, truth) for run in runs]) > 0.92
    assert all(float(x).is_integer() for run in runs for x in (run.estimate, *run.interval))


def test_an_atom_and_a_constant():
    waits = tavc.MM1(0.5).sample(20_000, rng=3)
    found = tavc.estimate(waits, p=0.3)
    assert found.interval == (0, 0) and "atom" in found.warnings[0]
    assert "constant" in tavc.estimate(np.ones(50), p=0.9).warnings[0]
    assert tavc.estimate(waits, p=0.51).interval[1] > 0


def test_a_thin_tail_is_warned_of():
    waits = tavc.MM1(0.9).sample(20_000, rng=4)
    assert any("excursions" in text for text in tavc.estimate(waits, p=0.995).warnings)
    flat = tavc.estimate(np.random.default_rng(4).random(50), p=0.999)
    assert any("excursions" in text for text in flat.warnings)


@given(st.lists(st.tuples(st.integers(-5, 5), st.integers(1, 4)), min_size=12), st.integers(1, 99))
def test_whole_weights_repeat_their_rows(rows, percent):
    y, weights = np.transpose(rows)
    repeated = np.sort(y.repeat(weights))
    found = tavc.estimate(y, weights=weights, p=percent / 100)
    assert found.estimate == repeated[-(-percent * len(repeated) // 100) - 1]
    assert covers(found, found.estimate)


def test_chains_groups_and_warm_up():
    rng = np.random.default_rng(5)
    chains = [np.r_[np.full(100, 50.0), rng.normal(size=3000)] for _ in range(3)]
    found = tavc.estimate(chains=chains, p=0.99, warmup=100)
    assert (found.n, found.warmup, len(found.chains)) == (9000, 300, 3)
    assert covers(found, 2.326) and found.chains[1].estimate < 3
    assert tavc.estimate(chains[0], p=0.99, warmup="auto").estimate < 3
    shift = np.tile([0, 10], 2000)
    groups = tavc.estimate(rng.normal(size=4000) + shift, by=shift, p=0.5)
    assert groups.estimate == pytest.approx([0, 10], abs=0.1)


def test_only_a_true_copy_is_called_one():
    chains = list(np.random.default_rng(2).normal(size=(50, 100)))
    assert not any("copy" in text for text in tavc.estimate(chains=chains, p=0.99).warnings)
    assert "copy" in tavc.estimate(chains=[chains[0], chains[0]], p=0.5).warnings[0]


def test_needed_gives_the_precision():
    process = tavc.AR1(0.5)
    needed = tavc.estimate(process.sample(40_000, rng=6), p=0.9, abs_precision=0.01).needed
    low, high = tavc.estimate(process.sample(needed, rng=7), p=0.9).interval
    assert (high - low) / 2 == pytest.approx(0.01, rel=0.25)


def test_bad_input():
    for p in (0, 1, 99):
        with pytest.raises(ValueError, match="p must"):
            tavc.estimate(np.arange(50.0), p=p)
    with pytest.raises(ValueError, match=r"y\[3\]"):
        tavc.estimate(np.r_[1, 2, 3, np.nan, np.arange(50.0)], p=0.5)
