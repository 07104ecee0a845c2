import math
import pickle

import mpmath
import numba
import numpy as np
import pytest
import scipy
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from derivations.spec import parse_process
from numeric import queue_samplers
from tavc import MG1, MM1, Tandem

stats = scipy.stats
QUEUES = {
    "mm1": MM1(0.6),
    "tandem": Tandem(2, 3),
    "bimodal": MG1(),
    "constant waits": MG1(1, arrival=0.6, in_system=False),
    "mixed": MG1([(0.5, stats.uniform(0, 2)), (0.3, 1.5), (0.2, stats.poisson(1))], arrival=0.5),
}
each = pytest.mark.parametrize("queue", QUEUES.values(), ids=QUEUES)
ORDERS = np.array([0.05, 0.3, 0.5, 0.9, 0.995])


def test_the_tail_closes_the_ziggurat():
    """Stacked on the base, 1023 rectangles of its area must end at the density's top, 1."""

    def top(start):
        area, height = (start + 1) * mpmath.exp(-start), mpmath.exp(-start)
        for _ in range(1023):
            height -= area / mpmath.log(height)
        return height

    with mpmath.workdps(30):
        assert (
            top(mpmath.mpf(queue_samplers._TAIL) - 1e-12)
            > 1
            > top(mpmath.mpf(queue_samplers._TAIL) + 1e-12)
        )
    areas = queue_samplers._EDGE[1:-1] * np.diff(np.exp(-queue_samplers._EDGE[1:]))
    np.testing.assert_allclose(
        areas, (queue_samplers._TAIL + 1) * math.exp(-queue_samplers._TAIL), rtol=1e-8
    )


def test_the_generator_is_xoshiro256_plus_plus():
    def rotated(x, k):
        return (x << k | x >> 64 - k) % 2**64

    step = numba.njit(lambda s: queue_samplers._uniform((s[0], s[1], s[2], s[3])))
    s = [1, 2, 3, 4]
    for _ in range(100):
        found = step(np.array(s, np.uint64))
        bits, t = (rotated((s[0] + s[3]) % 2**64, 23) + s[0]) % 2**64, (s[1] << 17) % 2**64
        for i, j in ((2, 0), (3, 1), (1, 2), (0, 3)):
            s[i] ^= s[j]
        s[2], s[3] = s[2] ^ t, rotated(s[3], 45)
        assert found == ((bits >> 11) / 2**53, bits % 1024, tuple(s))


def test_the_exponential_law():
    draw = queue_samplers.erlangs([(1, 1, 0, 1)], np.random.default_rng(1))
    counts, tail = np.zeros(2000), []
    for _ in range(30):
        x = draw(1_000_000)
        counts += np.bincount((2000 * -np.expm1(-x)).astype(int), minlength=2000)
        tail.extend(x[x > 9] - 9)
    assert stats.chisquare(counts).pvalue > 0.01
    assert stats.chisquare(counts.reshape(20, 100).sum(axis=1)).pvalue > 0.01
    assert stats.binomtest(len(tail), 30_000_000, math.exp(-9)).pvalue > 0.01
    assert stats.kstest(tail, "expon").pvalue > 0.01
    assert abs(np.corrcoef(x[1:], x[:-1])[0, 1]) < 0.004


@each
@settings(max_examples=15)
@given(
    st.lists(st.integers(0, 700), min_size=1, max_size=8),
    st.sampled_from(["empty", "stationary"]),
    st.integers(0, 20),
)
def test_a_path_does_not_depend_on_its_chunks(queue, sizes, start, seed):
    draw, whole = (queue.stream(rng=seed, start=start) for _ in range(2))
    np.testing.assert_array_equal(np.concatenate([draw(k) for k in sizes]), whole(sum(sizes)))


@each
def test_a_stationary_start_has_the_steady_state_law(queue):
    rng = np.random.default_rng(3)
    y = np.array([queue.stream(rng=rng)(3) for _ in range(500)])
    x = queue.quantile([0.45, 0.7, 0.9])
    below = (y[:, :, None] <= x + 1e-9).mean(axis=0)
    exact = queue.cdf(x + 1e-9)
    assert (abs(below - exact) < 3.5 * np.sqrt(exact * (1 - exact) / 500)).all()


def test_an_empty_start():
    def firsts(queue):
        return np.array([queue.stream(rng=seed, start="empty")(2) for seed in range(1000)]).T

    # The second customer waits if it arrives during the first service, or catches up in the next.
    for queue, chance in ((MM1(0.6), 0.6 / 1.6), (Tandem(1, 1.25), 1 - (5 / 9) * (1 - 2 / 9))):
        first, second = firsts(queue)
        assert not first.any()
        assert stats.binomtest(np.count_nonzero(second), 1000, chance).pvalue > 0.01
    assert (firsts(MG1(2.5))[0] == 2.5).all()


@each
def test_a_long_run_has_the_exact_mean_and_law(queue):
    y = queue.stream(rng=2, start="empty")(1_000_000).reshape(50, -1)
    points = queue.quantile(ORDERS) + 1e-6
    found = [y.mean(axis=1), *((y <= x).mean(axis=1) for x in points)]
    for means, exact in zip(found, [float(queue.mean), *queue.cdf(points)], strict=True):
        assert abs(means.mean() - exact) < 4 * stats.sem(means)


@pytest.mark.parametrize(("arrival", "service"), [(1, 1.25), (2, 5)])
@pytest.mark.parametrize("s", [0.05, 1, 20])
def test_the_tandem_law_against_its_markov_chain(arrival, service, s):
    """E[e^(−sW)] by first steps, with i and j customers ahead at the two stations."""
    size, rho = 130, arrival / service
    transform = np.empty((size, 2 * size))
    # In service at the first station, then waiting for those who are left at the second.
    transform[0, 0] = 1
    for j in range(1, 2 * size):
        transform[0, j] = (transform[0, j - 1] + (service / (service + s)) ** j) / 2
    for i in range(1, size):
        transform[i, 0] = service / (service + s) * transform[i - 1, 1]
        for j in range(1, 2 * size - i):
            following = transform[i - 1, j + 1] + transform[i, j - 1]
            transform[i, j] = service / (2 * service + s) * following
    seen = (1 - rho) * rho ** np.arange(size)
    queue = Tandem(arrival, service)
    found = scipy.integrate.quad(lambda z: math.exp(-z) * queue.cdf(z / s), 0, 40, epsabs=1e-12)[0]
    assert found == pytest.approx(seen @ transform[:, :size] @ seen, abs=1e-9)


def test_means_and_the_papers_quantiles():
    assert (MM1(0.8).mean, Tandem().mean) == (4, sp.Rational(32, 5))
    assert MG1().mean == pytest.approx(29.8)
    printed = [2.748, 5.079, 13.931, 28.096]
    assert Tandem().quantile([0.3, 0.5, 0.9, 0.995]) == pytest.approx(printed, abs=2e-3)
    assert MG1().quantile([0.05, 0.5, 0.9]) == pytest.approx([4.121, 21.894, 64], rel=2e-3)


@pytest.mark.parametrize("queue", [MM1(0.6), Tandem(2, 3)])
@given(st.floats(1e-9, 1 - 1e-9))
def test_the_quantile_inverts_the_cdf(queue, p):
    assert queue.cdf(queue.quantile(p)) == pytest.approx(max(p, queue.cdf(0)), abs=1e-12)


@pytest.mark.parametrize("rho", [0.3, 0.8])
def test_exponential_service_gives_the_mm1_laws(rho):
    in_system, waiting = (MG1(stats.expon(), arrival=rho, in_system=x) for x in (True, False))
    assert in_system.quantile(ORDERS) == pytest.approx(-np.log1p(-ORDERS) / (1 - rho), rel=1e-7)
    exact = np.maximum(np.log(rho / (1 - ORDERS)), 0) / (1 - rho)
    assert waiting.quantile(ORDERS) == pytest.approx(exact, rel=1e-7)
    assert MM1(rho).quantile(ORDERS) == pytest.approx(exact)


@pytest.mark.parametrize("x", [0, 0.4, 1, 2.5, 7])
def test_constant_service_gives_erlangs_formula(x):
    terms = [(0.6 * (k - x), k) for k in range(int(x) + 1)]
    exact = 0.4 * sum(z**k * math.exp(-z) / math.factorial(k) for z, k in terms)
    assert QUEUES["constant waits"].cdf(x) == pytest.approx(exact, abs=1e-7)


def test_a_quantile_on_an_atom_is_exact():
    assert MG1(1.3, arrival=0.5).quantile([0.01, 0.3]).tolist() == [1.3, 1.3]


@pytest.mark.parametrize("shape", [0.3, 2.5])
def test_gamma_service_against_talbots_inversion(shape):
    """With shape 0.3, the density is infinite at 0."""

    def transform(s):
        service = (1 + s / shape) ** -shape
        return 0.5 * service / (s - 0.5 + 0.5 * service)

    queue = MG1(stats.gamma(shape, scale=1 / shape), arrival=0.5)
    for p in (0.5, 0.99, 0.999999):
        with mpmath.workdps(30):
            beyond = float(1 - mpmath.invertlaplace(transform, queue.quantile(p)))
        assert beyond == pytest.approx(1 - p, rel=1e-5)


@each
def test_specs_and_pickles_round_trip(queue):
    assert parse_process(repr(queue)) == pickle.loads(pickle.dumps(queue)) == queue


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MM1(1), "rho must"),
        (lambda: Tandem(2, 2), "steady state"),
        (lambda: Tandem(-1), "positive rate"),
        (lambda: Tandem().sigma2, "no known autocovariance"),
        (lambda: Tandem().quantile(1), "between 0 and 1"),
        (lambda: Tandem().stream(start="full"), "'stationary' or 'empty'"),
        (lambda: Tandem().stream()(-1), "k must"),
        (lambda: MG1(10), "steady state"),
        (lambda: MG1(stats.norm(5)), "no negative values"),
        (lambda: MG1(stats.pareto(1.5)), "finite variance"),
        (lambda: MG1(stats.gamma), "needs its parameters"),
        (lambda: MG1(stats.gamma([1, 2])), "one law"),
        (lambda: MG1([(0.5, 1), (0.6, 2)]), "sum 1"),
        (lambda: MG1([1, 2]), "list of"),
        (lambda: MG1(in_system="no"), "True or False"),
        (lambda: MG1().quantile(1e-9), "0.000001"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
