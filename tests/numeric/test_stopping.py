from functools import partial

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import tavc
from tavc import risk_efficient

Y = tavc.AR1(0.7).sample(60000, rng=1)


def literal(y, cost, size_at, overlap, p):
    """Rule (4), tried at every n."""
    for n in range(2, len(y)):
        m = size_at(n)
        step = max(round(m * (1 - overlap)), 1)
        batches = np.array([y[start : start + m] for start in range(0, n - m + 1, step)])
        if len(batches) < 2:
            continue
        values = (
            batches.mean(axis=1) if p is None else np.quantile(batches, p, axis=1, method="hazen")
        )
        used = y[: m + step * (len(batches) - 1)]
        centre = values.mean() if p is None else np.quantile(used, p, method="hazen")
        if n >= cost**0.5 * (np.sqrt(m * np.mean((values - centre) ** 2)) + n**-0.2):
            return n


SIZES = [
    (None, lambda n: 2 ** int(np.log2(n) / 2)),
    (7, lambda n: 7),
    (1 / 3, lambda n: int(np.cbrt(n) + 1e-9)),
    (lambda n: n // 5, lambda n: max(n // 5, 1)),
]


@settings(max_examples=60)
@given(
    start=st.integers(0, 5000),
    cost=st.floats(0.1, 10000),
    sizes=st.sampled_from(SIZES),
    overlap=st.sampled_from([0, 0.5, 1]),
    p=st.sampled_from([None, 0.8]),
)
def test_it_stops_where_the_rule_says_and_draws_no_more(start, cost, sizes, overlap, p):
    y, asked = Y[start : start + 1000], []

    def draw(k):
        asked.append(k)
        return y[sum(asked) - k : sum(asked)]

    found = risk_efficient(draw, cost, 1, batch_size=sizes[0], overlap=overlap, p=p)
    assert found.n == sum(asked) == literal(y, cost, sizes[1], overlap, p)
    expected = y[: found.n].mean() if p is None else np.quantile(y[: found.n], p, method="hazen")
    assert found.estimate == pytest.approx(expected)


def test_the_default_reads_each_observation_a_bounded_number_of_times(monkeypatch):
    read, cumsum = [], np.cumsum
    monkeypatch.setattr(np, "cumsum", lambda part: read.append(len(part)) or cumsum(part))
    found = risk_efficient(Y, 4e8, 1)
    assert found.complete
    assert sum(read) < 2.5 * found.n
    assert len(read) < 200


def test_any_kind_of_source_and_any_level_give_the_same_stop():
    sources = [Y, iter(Y.tolist()), np.array_split(Y, 97), Y + 1e9]
    assert (
        len({risk_efficient(iter(s) if isinstance(s, list) else s, 1e7, 1).n for s in sources}) == 1
    )


@pytest.mark.parametrize("precision", [{"abs_precision": 0.05}, {"rel_precision": 0.01}])
def test_a_target_half_width_is_met_and_covers(precision):
    rng, process = np.random.default_rng(5), tavc.AR1(0.7)
    runs = [risk_efficient(process.sample(20000, rng=rng) + 5, **precision) for _ in range(300)]
    assert all(run.complete and run.half_width <= 0.051 for run in runs)
    assert np.mean([run.interval[0] <= 5 <= run.interval[1] for run in runs]) > 0.91


def test_a_quiet_stretch_of_a_queue_does_not_stop_the_run():
    queue, stop = tavc.MM1(0.7), partial(risk_efficient, rel_precision=0.2, confidence=0.9)
    runs = [stop(queue.stream(rng=seed, start="empty")) for seed in range(150)]
    assert np.mean([abs(run.estimate - 7 / 3) <= run.half_width for run in runs]) > 0.83
    assert min(run.n for run in runs) > 3000


def test_a_distant_start_is_left_out():
    y = tavc.AR1(0.9).sample(50_000, rng=3) + 500 * 0.99 ** np.arange(50_000)
    found = risk_efficient(y, abs_precision=0.05)
    assert found.complete and 400 < found.warmup < 2000 and abs(found.estimate) < 0.1


def test_a_quantile_stops_at_its_precision():
    found = risk_efficient(np.random.default_rng(4).standard_exponential, p=0.9, rel_precision=0.02)
    assert found.half_width <= 0.02 * found.estimate
    assert found.estimate == pytest.approx(np.log(10), rel=0.03)


def test_options_that_do_nothing_or_harm_are_named():
    (note,) = risk_efficient(Y, abs_precision=10, beta=0.1, batch_size=4).warnings
    assert "no use of beta or batch_size" in note
    for fixed in (8, lambda n: min(n, 20)):
        assert "inconsistent" in risk_efficient(Y, 1e4, 1, batch_size=fixed).warnings[0]
    assert not risk_efficient(Y, 1e4, 1, batch_size=0.1).warnings


def test_short_data_give_what_is_known_and_what_is_needed():
    found = risk_efficient(Y[:500], 1e8, 1)
    assert (found.complete, found.n) == (False, 500)
    assert found.needed > 500
    assert found.estimate == pytest.approx(Y[:500].mean())
    assert "INCOMPLETE" in repr(found)
    assert risk_efficient([], 1, 1).estimate is None


def test_hopeless_cases_stop_and_say_why():
    assert "constant" in risk_efficient(lambda k: np.full(k, 0.1), 1e8, 1).warnings[0]
    assert "atom" in risk_efficient(np.maximum(Y - 3, 0), p=0.5, abs_precision=1).warnings[0]
    zero = risk_efficient(np.random.default_rng(0).standard_normal, rel_precision=0.001)
    assert "near zero" in zero.warnings[0]
    assert not risk_efficient(np.zeros, rel_precision=0.1).complete


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "both A and c"),
        ({"A": 1, "c": 1, "abs_precision": 1}, "both A and c"),
        ({"A": 1, "c": 0}, "c must be positive"),
        ({"A": 1, "c": 1, "p": 1}, "p must be"),
        ({"A": 1, "c": 1, "overlap": 2}, "overlap"),
        ({"A": 1e8, "c": 1, "batch_size": lambda n: 9 if n < 50 else 3}, "never fall"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(ValueError, match=message):
        risk_efficient(Y, **options)


def test_optimal_risk_is_the_minimum_of_the_exact_risk():
    lengths = np.arange(40000, 50000)
    risks = 1e8 * (19 / lengths - 180 / lengths**2) + lengths
    best = tavc.optimal_risk(1e8, 1, tavc.AR1(0.9))
    assert round(sp.N(best.n)) == lengths[risks.argmin()]
    assert float(best.risk) == pytest.approx(risks.min(), abs=0.01)
