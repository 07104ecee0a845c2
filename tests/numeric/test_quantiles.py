import itertools
import math
import pickle
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

from numeric import queue_samplers
from numeric.sequential.fixed_sample import fixed_sample_quantile, heidelberger_lewis
from numeric.sequential.quantiles import quantile, sequem, sequest
from numeric.sequential.result import NoInterval
from numeric.sequential.source import OutOfData, SourceError

rng = np.random.default_rng
both = pytest.mark.parametrize(("procedure", "p"), [(sequest, 0.7), (sequem, 0.96)])


def waits(seed, rho=0.6):
    return queue_samplers.mm1(rho, False, rng(seed))


def hazen(y, p, b=1):
    return np.quantile(y.reshape(b, -1), p, axis=1, method="hazen")


def interval_6(y, p, b, confidence=0.95):
    centre = hazen(y, p)[0]
    variance = np.mean((hazen(y, p, b) - centre) ** 2)
    return scipy.stats.t.interval(confidence, b - 1, centre, math.sqrt(variance / b))


def as_printed(y, p, extreme, confidence, precision):
    """Steps [1] to [7] in plain NumPy, for continuous data: w, m, the estimate and H."""
    c = math.floor(math.log(0.9) / math.log(p)) if extreme else 1
    m0, b = (256, 64) if extreme else (128, 128)

    def random_size(b, factor):
        m = m0
        for tests in itertools.count():
            x, size = hazen(y[: b * m], p, b), 0.25 * 0.6**tests + 0.001 * (1 - 0.6**tests)
            statistic = 1 - (np.diff(x) ** 2).sum() / (2 * b * x.var())
            if 2 * scipy.stats.norm.sf(abs(statistic) / math.sqrt((b - 2) / (b * b - 1))) >= size:
                return m
            m = math.ceil(m * factor)

    def estimators(b, m):
        return hazen(y[w : w + b * c * m].reshape(b, c, m).max(axis=1), p**c, b)

    m = random_size(min(64 * c, 256) if extreme else 128, 2**0.5)
    w, m = random_size(64, 2) + m, m0 if extreme else m
    limit = 0.6 if extreme else 0.65 * math.exp(-0.5 * (p - 0.5) ** 2)
    while abs(skew := scipy.stats.skew(estimators(b, m), bias=False)) >= limit:
        m = math.ceil(m * np.median([1.05, (skew / limit) ** 2, 2**0.25]))
    m, b = m * b // 32, 32
    while True:
        x, centre = estimators(b, m), estimators(1, b * m)[0]
        phi = np.correlate(x[1:] - x.mean(), x[:-1] - x.mean())[0] / (b * x.var())
        beta = scipy.stats.skew(x, bias=False) / (6 * math.sqrt(b))
        t = np.array(scipy.stats.t.interval(confidence, b - 1))
        g = (np.cbrt(1 + 6 * beta * (t - beta)) - 1) / (2 * beta) if abs(beta) > 1e-3 else t
        variance = max((1 + phi) / (1 - phi), 1) * np.mean((x - centre) ** 2)
        half = abs(g).max() * math.sqrt(variance / b)
        if half <= precision * centre:
            return w, m, centre, half
        m = math.ceil(m * np.median([1.02, (half / (precision * centre)) ** 2, 2]))


@both
@pytest.mark.parametrize(
    ("seed", "confidence", "precision"),
    [(1, 0.95, math.inf), (2, 0.9, math.inf), (3, 0.95, 0.02), (4, 0.99, 0.03)],
)
def test_the_steps_as_printed(procedure, p, seed, confidence, precision):
    y = waits(seed)(2_000_000)
    result = procedure(y, p, confidence=confidence, rel_precision=precision)
    found = result.warmup, result.batch_size, result.estimate, result.half_width
    expected = as_printed(y, p, procedure is sequem, confidence, precision)
    assert found == pytest.approx(expected, rel=1e-9)
    assert (result.complete, result.needed, result.warnings) == (True, None, ())
    assert {step.step for step in result.trace} == set(range(1, 8))


@both
def test_coverage(procedure, p):
    exact = math.log(0.6 / (1 - p)) / 0.4
    results = [procedure(waits(seed), p) for seed in range(100)]
    assert sum(abs(r.estimate - exact) <= r.half_width for r in results) >= 89


@both
def test_every_kind_of_source_gives_one_result_and_no_more_is_drawn(procedure, p):
    y, stream, asked = waits(5)(1_000_000), waits(5), []
    result = procedure(y, p, abs_precision=0.15)
    values = iter(y.tolist())
    chunks = np.array_split(y, 333)
    listed = procedure(chunks, p, abs_precision=0.15)
    assert "went unused" in listed.warnings[-1]
    assert vars(listed) | {"warnings": listed.warnings[:-1]} == vars(result)
    for data in (values, iter(chunks), lambda k: asked.append(k) or stream(k)):
        assert procedure(data, p, abs_precision=0.15) == result
    assert result.half_width <= 0.15
    assert sum(asked) == len(y) - len(list(values)) == result.n
    assert procedure(y[: result.n], p, abs_precision=0.15) == result
    assert procedure(y[: result.n - 1], p, abs_precision=0.15).needed == result.n
    assert pickle.loads(pickle.dumps(result)) == result


@both
def test_working_space_is_less_than_a_copy(procedure, p):
    y = waits(6)(3_000_000)
    procedure(y, p)
    tracemalloc.start()
    result = procedure(y, p, rel_precision=0.01)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.complete
    assert peak < 8 * result.n * (0.2 if procedure is sequest else 0.2 + 1 / result.c)


@pytest.mark.parametrize("procedure", [sequem, heidelberger_lewis])
@settings(max_examples=8)
@given(thousandths=st.integers(951, 985), seed=st.integers(0, 1000))
def test_the_minimum_transformation_mirrors_the_maximum(procedure, thousandths, seed):
    y = rng(seed).exponential(size=400_000)
    upper, lower = procedure(y, thousandths / 1000), procedure(-y, (1000 - thousandths) / 1000)
    assert (lower.n, lower.c, lower.batch_size) == (upper.n, upper.c, upper.batch_size)
    assert (-lower.estimate, lower.half_width) == pytest.approx((upper.estimate, upper.half_width))


@pytest.mark.parametrize(("scale", "shift"), [(1e-200, 0), (1e200, 0), (1, 1e7)])
def test_units_do_not_matter(scale, shift):
    y = waits(7)(500_000)
    plain, moved = sequest(y, 0.7), sequest(y * scale + shift, 0.7)
    assert moved.n == plain.n
    assert moved.half_width / scale == pytest.approx(plain.half_width)


def test_a_transient_is_deleted():
    y = rng(8).normal(size=2_000_000)
    y[:500] += np.linspace(30, 0, 500)
    result = sequest(y, 0.5)
    assert result.warmup > 500
    assert abs(result.estimate) < 2 * result.half_width


@pytest.mark.parametrize(
    ("p", "name", "c"),
    [(0.05, "Sequest", 1), (0.95, "Sequest", 1), (0.049, "Sequem", 2), (0.99, "Sequem", 10)],
)
def test_quantile_picks_the_procedure(p, name, c):
    result = quantile(rng(9).random, p, confidence=0.9)
    assert (result.procedure, result.c, result.confidence, result.warnings) == (name, c, 0.9, ())


@pytest.mark.parametrize(("procedure", "p"), [(sequest, 0.97), (sequem, 0.95), (sequem, 0.004)])
def test_outside_the_recommended_range_is_a_warning(procedure, p):
    result = procedure(rng(10).random, p)
    assert result.complete
    assert "outside" in result.warnings[-1]


def test_a_short_run_gets_the_fixed_sample_interval():
    y = rng(11).random(3200)
    result = sequest(y, 0.5)
    assert (result.complete, result.needed, result.n) == (False, 64 * 128, 3200)
    assert result.interval == pytest.approx(interval_6(y, 0.5, 32))
    assert "INCOMPLETE" in repr(result) and "provisional" in result._repr_html_()
    assert sequest(iter(y), 0.5) == result


@pytest.mark.parametrize("n", [0, 1, 9])
def test_next_to_no_data(n):
    result = sequem(rng(12).random(n), 0.99)
    assert (result.estimate, result.interval, result.needed) == (None, None, 64 * 256)
    assert "INCOMPLETE" in repr(result)


@both
def test_following_needed_leads_to_the_same_result(procedure, p):
    y, n = waits(13)(1_000_000), 100
    while not (result := procedure(y[:n], p, rel_precision=0.03)).complete:
        assert result.needed > n
        assert f"{result.needed:,} observations are needed" in result.warnings[0]
        n = result.needed
    assert result == procedure(y, p, rel_precision=0.03)


@both
def test_max_n_is_respected(procedure, p):
    stream, asked = waits(14), []
    result = procedure(lambda k: asked.append(k) or stream(k), p, abs_precision=1e-9, max_n=5e5)
    assert sum(asked) == result.n <= 500_000 < result.needed
    assert "max_n is 500,000" in result.warnings[0]
    assert "step [6]" in result.warnings[1]
    assert not result.complete and result.half_width > 1e-9


@pytest.mark.parametrize("procedure", [sequest, sequem, fixed_sample_quantile, heidelberger_lewis])
def test_a_constant_series(procedure):
    with pytest.raises(NoInterval, match=r"equal 0\.1: the series is constant"):
        procedure(np.full(50_000, 0.1), 0.96)


def test_an_endless_constant_series():
    with pytest.raises(NoInterval, match="constant") as caught:
        sequest(np.zeros, 0.5)
    assert caught.value.partial.n == 2**20


@pytest.mark.parametrize("precision", [None, 0.02])
@pytest.mark.parametrize(("rho", "p"), [(0.2, 0.5), (0.45, 0.5), (0.01, 0.96)])
def test_a_quantile_on_an_atom(rho, p, precision):
    with pytest.raises(NoInterval, match="sits on an atom") as caught:
        quantile(waits(15, rho), p, rel_precision=precision)
    assert not caught.value.partial.complete


def test_an_atom_elsewhere_does_no_harm():
    result = sequest(waits(16, 0.55), 0.5)
    assert abs(result.estimate - math.log(1.1) / 0.45) < 2 * result.half_width


def test_relative_precision_of_zero():
    with pytest.raises(NoInterval, match="cannot be told from zero") as caught:
        sequest(rng(17).standard_normal, 0.5, rel_precision=0.02)
    low, high = caught.value.partial.interval
    assert low < 0 < high


def test_a_trend():
    noise, drawn = rng(18), 0

    def draw(k):
        nonlocal drawn
        drawn += k
        return np.arange(drawn - k, drawn) + noise.random(k)

    with pytest.raises(NoInterval, match="trend"):
        sequest(draw, 0.5)
    assert drawn == 2**22
    result = sequest(draw, 0.5, max_n=100_000)
    assert not result.complete
    assert "failed at all 4 batch sizes" in result.warnings[-1]


def test_a_flat_start_is_not_counted_as_failed_tests():
    y = np.r_[np.zeros(40_000), np.arange(30_000.0)]
    assert not any("randomness" in text for text in sequest(y, 0.5).warnings)


@both
def test_nan_is_located_and_the_rest_handed_back(procedure, p):
    y = rng(19).random(100_000)
    y[5000] = np.nan
    with pytest.raises(SourceError, match=r"data\[5000\] is nan") as caught:
        procedure(y, p)
    partial = caught.value.partial
    assert (partial.n, partial.complete) == (5000, False)
    assert partial.estimate == pytest.approx(hazen(y[partial.warmup : 5000], p)[0])


def test_a_source_that_raises():
    def model():
        yield from rng(20).random(4000)
        raise RuntimeError("deadlock")

    with pytest.raises(SourceError, match=r"deadlock.* after 4,000") as caught:
        sequest(model(), 0.5)
    assert caught.value.partial.n == 4000


def test_a_source_that_returns_too_few():
    result = sequest(lambda k: rng(21).random(1000), 0.5)
    assert (result.complete, result.n) == (False, 1000)
    assert "returned only 1,000" in result.warnings[0]


@pytest.mark.parametrize(
    "procedure", [sequest, sequem, quantile, fixed_sample_quantile, heidelberger_lewis]
)
@pytest.mark.parametrize("bad", [0, 1, -0.5, 95, math.nan, "0.5", None, True])
def test_probabilities_lie_inside_0_and_1(procedure, bad):
    with pytest.raises((TypeError, ValueError), match=r"^p must .* between 0 and 1"):
        procedure([1.0], bad)
    with pytest.raises((TypeError, ValueError), match=r"^confidence must"):
        procedure([1.0], 0.96, confidence=bad)


@pytest.mark.parametrize("p", [0.5, 0.9, 0.9486, 0.0514])
def test_sequem_needs_c_of_two(p):
    with pytest.raises(ValueError, match="at least 2"):
        sequem([], p)


@pytest.mark.parametrize(
    "options",
    [
        {"rel_precision": 0},
        {"rel_precision": 2},
        {"abs_precision": -1},
        {"abs_precision": math.nan},
        {"abs_precision": "1"},
        {"abs_precision": 1, "rel_precision": 0.1},
    ],
)
def test_bad_precision(options):
    with pytest.raises((TypeError, ValueError), match="_precision"):
        sequest([], 0.5, **options)


def test_the_fixed_sample_interval():
    y = rng(22).exponential(size=5107)
    result = fixed_sample_quantile(y, 0.8, confidence=0.9, batches=10, warmup=100)
    assert (result.warmup, result.batch_size, result.warnings) == (107, 500, ())
    assert result.interval == pytest.approx(interval_6(y[107:], 0.8, 10, 0.9))


def test_fixed_sample_warnings_and_errors():
    y = rng(23).normal(size=3200)
    assert "correlated" in fixed_sample_quantile(y.cumsum(), 0.5).warnings[0]
    assert "beyond the quantile" in fixed_sample_quantile(y, 0.999).warnings[0]
    assert "assumes a density" in fixed_sample_quantile(y.round(1), 0.5).warnings[-1]
    with pytest.raises(OutOfData, match="20 observations are needed"):
        fixed_sample_quantile(y[:19], 0.5, batches=10)
    with pytest.raises(TypeError, match="array or a list"):
        fixed_sample_quantile(np.ones, 0.5)
    with pytest.raises(ValueError, match="q must be at most"):
        heidelberger_lewis(y, 0.8, q=0.9)


@pytest.mark.parametrize(
    ("p", "q", "c", "m"), [("0.99", 0.5, 68, 50), ("0.9", 0.81, 2, 300), ("0.55", 0.5, 1, 100)]
)
def test_heidelberger_lewis(p, q, c, m):
    """In floating point, 100·0.55 is just above 55."""
    y = rng(24).exponential(size=(10, c, m))
    x = np.sort(y.max(axis=1))[:, math.ceil(m * Fraction(p) ** c) - 1]
    result = heidelberger_lewis(y.ravel(), float(p), q=q)
    assert (result.c, result.batch_size) == (c, m)
    assert result.interval == pytest.approx(scipy.stats.t.interval(0.95, 9, x.mean(), x.std() / 3))


def test_heidelberger_lewis_warns_of_dependent_rows():
    y = np.repeat(rng(25).random(2000), 500)[:200_000]
    assert "biased" in heidelberger_lewis(y, 0.99, groups=40).warnings[-1]
