import math
import tracemalloc
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from numeric.sequential import batch_quantiles as bq

SHAPES = {
    "normal": lambda rng, n: rng.normal(size=n),
    "few values": lambda rng, n: rng.integers(3, size=n).astype(float),
    "rounded": lambda rng, n: rng.normal(size=n).round(1),
    "mostly zero": lambda rng, n: np.maximum(rng.normal(-1, size=n), 0),
    "constant": lambda rng, n: np.full(n, 0.1),
    "rising": lambda rng, n: np.arange(n, dtype=float),
    "falling": lambda rng, n: -np.arange(n, dtype=float),
    "periodic": lambda rng, n: np.arange(n) % 32 + rng.random(n),
    "walk": lambda rng, n: rng.normal(size=n).cumsum(),
}
orders = st.integers(1, 9999).map(lambda k: Fraction(k, 10000))
seeds = st.integers(0, 2**32)


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=30)
@given(m=st.integers(1, 300) | st.integers(257, 20000), b=st.integers(1, 4), p=orders, seed=seeds)
def test_batch_quantiles_are_numpys_hazen(shape, m, b, p, seed):
    y = SHAPES[shape](np.random.default_rng(seed), b * m)
    before = y.copy()
    expected = np.quantile(y.reshape(b, m), float(p), axis=1, method="hazen")
    np.testing.assert_allclose(bq.hazen(y, p, b), expected, rtol=0, atol=1e-9)
    np.testing.assert_array_equal(y, before)


@pytest.mark.parametrize("shape", SHAPES)
def test_every_rank_and_its_neighbour(shape):
    """Some of these ranks fall outside the first bracket, or on the last of a run of ties."""
    y = SHAPES[shape](np.random.default_rng(1), 1500)
    ordered = np.sort(y)
    assert [bq.order_statistics(y, 1, k)[0] for k in range(1500)] == ordered.tolist()
    halfway = [bq.order_statistics(y, 1, k, 0.5)[0] for k in range(1499)]
    assert halfway == ((ordered[1:] + ordered[:-1]) / 2).tolist()


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.data())
def test_any_finite_values(values, data):
    k = data.draw(st.integers(0, len(values) - 1))
    assert bq.order_statistics(np.array(values), 1, k)[0] == sorted(values)[k]


@given(st.integers(1, 1000))
def test_rounding_does_not_move_an_order_statistic(k):
    """At p = (k − 1/2)/m, equation (2) is the k-th value, with no share of a distant neighbour."""
    y = np.sign(np.arange(1.0, 1001) - k) * 1e300
    assert bq.hazen(y, bq.probability((2 * k - 1) / 2000, "p"))[0] == 0


def test_selection_does_not_copy_the_batch():
    y = np.random.default_rng(2).random(2_000_000)
    bq.hazen(y[:10], Fraction(1, 2))
    tracemalloc.start()
    bq.hazen(y, Fraction(1, 2))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < y.nbytes / 10


@given(st.integers(500, 999), st.sampled_from(["0.5", "0.9"]))
def test_c_is_the_exact_floor(thousandths, q):
    p, q = Fraction(thousandths, 1000), Fraction(q)
    upper, lower = (bq.Transformation.towards(order, q) for order in (p, 1 - p))
    assert p**upper.c >= q > p ** (upper.c + 1)
    assert upper.order == p**upper.c
    assert p == 1 - p or (lower.c, lower.order, lower.upper) == (upper.c, 1 - upper.order, False)


@given(st.integers(51, 99), st.integers(1, 7))
def test_c_when_q_is_a_power_of_p(hundredths, c):
    p = Fraction(hundredths, 100)
    assert bq.Transformation.towards(p, p**c).c == c
    assert bq.Transformation.towards(p, p**c + Fraction(1, 10**30)).c == c - 1


@pytest.mark.parametrize("p", ["0.9999", "0.999999", "0.9999999999"])
def test_c_far_into_the_tail(p):
    with mpmath.workdps(60):
        c = math.floor(mpmath.log("0.9") / mpmath.log(p))
    assert bq.Transformation.towards(Fraction(p), Fraction("0.9")).c == c


@given(st.integers(1, 4), st.integers(2, 6), st.integers(1, 5000), seeds)
def test_column_extremes_follow_the_figures(groups, c, m, seed):
    y = np.random.default_rng(seed).normal(size=(groups, c, m))
    for upper, expected in ((True, y.max(axis=1)), (False, y.min(axis=1))):
        found = bq.Transformation(c, Fraction(1, 2), upper).columns(y.ravel(), groups)
        np.testing.assert_array_equal(found, expected.ravel())
