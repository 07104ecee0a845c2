"""The fast paths, at sizes beyond the dense matrix, against the defining sums."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view

import tavc
from numeric.routines import blocks, cramer_von_mises, windows

F2 = "3t^2 - 3t + 1/2"
Y = tavc.AR1(0.5).sample(70001, rng=3)
SPECS = ["nbm", "obm", "obm(stride=3)", "area(t)", f"area({F2}, overlap=True)", "cvm(t)"]
SPECS += ["cvm(1, overlap=True)", "area(exp(t), overlap=True)", "parzen", "jackknife(obm, 1/2)"]


def standardized(y, m, folded):
    """σT(k/m) for k = 1, …, m, with a row for every window, in extended precision."""
    batches = sliding_window_view(y.astype(np.longdouble), m)
    series = np.pad(np.cumsum(batches.mean(axis=1)[:, None] - batches, axis=1), [(0, 0), (1, 0)])
    k = np.arange(1, m + 1)
    return (series[:, k // 2] - series[:, (2 * m - k) // 2] if folded else series[:, 1:]) / m**0.5


@settings(max_examples=60)
@given(
    degree=st.integers(0, 33),
    width=st.integers(1, 3000),
    knots=st.lists(st.floats(0, 1), max_size=2),
    step=st.sampled_from([1, 1, 2, 50, 4000]),
    known=st.booleans(),
)
def test_window_sums_of_any_piecewise_polynomial(degree, width, knots, step, known):
    rng, t = np.random.default_rng(width), np.linspace(-1, 1, width)
    row = sum(
        np.polynomial.chebyshev.chebval(t, rng.normal(size=degree + 1)) * (t >= 2 * knot - 1)
        for knot in [0, *knots]
    )
    sums = windows.Windows(row, step, degree if known else None)(Y[:40000] + 7, 7.0)
    found = np.concatenate([block.copy() for _, block in sums])
    expected = np.correlate(Y[:40000], row)[::step]
    assert np.abs(found - expected).max() < 1e-10 * np.sqrt(row @ row)


@pytest.mark.parametrize("folded", [False, True])
@pytest.mark.parametrize("weight", [F2, "t^9 - t", "Piecewise((t, t <= 1/3), (1, True))"])
def test_polynomial_weights_never_need_the_fft(weight, folded, monkeypatch):
    monkeypatch.setattr(windows, "_fourier", lambda *_: pytest.fail("an FFT"))
    y, m, area = Y[:4000], 301, tavc.Area(weight, overlap=True, folded=folded)
    f = tavc.compile(area.weight.expr, tavc.symbols.t)(np.arange(1, m + 1) / m)
    expected = np.mean((standardized(y, m, folded) @ f / m) ** 2)
    assert area(y, m) == pytest.approx(float(expected), rel=1e-10)


@pytest.mark.parametrize("folded", [False, True])
@pytest.mark.parametrize(("n", "m"), [(40000, 17), (900, 64), (900, 151), (300, 201), (202, 201)])
def test_sliding_cramer_von_mises(n, m, folded, monkeypatch):
    monkeypatch.setattr(cramer_von_mises, "DIRECT", 0)
    monkeypatch.setattr(cramer_von_mises, "LEAF", 8)
    expected = np.mean(standardized(Y[:n], m, folded) ** 2 * (12 * np.arange(1, m + 1) / m))
    found = tavc.CvM("t", overlap=True, folded=folded)(Y[:n], m)
    assert found == pytest.approx(float(expected), rel=1e-10)


@pytest.mark.parametrize("step", [1, 7, 100, 999, 1000, 1500])
def test_batch_means_over_several_blocks(step):
    used = Y[: len(Y) - (len(Y) - 1000) % step]
    means = sliding_window_view(used - used.mean(), 1000)[::step].mean(axis=1)
    expected = 1000 * np.mean(means**2) * len(used) / (len(used) - 1000)
    assert tavc.OBM(step)(Y, 1000) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("kernel", ["bartlett", "parzen", "flat-top", "tukey-hanning"])
def test_lag_windows_over_several_blocks(kernel):
    window, x = tavc.LagWindow(kernel), Y - Y.mean()
    k = tavc.compile(window.kernel, tavc.symbols.t)(np.arange(1, 202) / 201)
    expected = (x @ x + 2 * sum(k[h - 1] * (x[h:] @ x[:-h]) for h in range(1, 202))) / len(x)
    assert window(Y, 201) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize("spec", [f"area({F2}, overlap=True)", "area(t, overlap=True)", "cvm(1)"])
def test_no_drift_in_the_sums_of_a_long_trend(spec):
    """Every batch of a straight line gives the same value, however far from the mean it lies."""
    estimator, line = tavc.parse(spec), np.arange(3e6)
    assert estimator(line, 30) == pytest.approx(estimator(line[:30], 30), rel=1e-6)


def test_batch_means_when_the_guess_at_the_mean_is_poor():
    y = 1e-3 * np.resize(Y, 301 * 511 + 301)
    y[::301] += 1e3  # the very observations that the guess is made from
    assert blocks.rough_mean(y) > 999
    expected = 301 * np.var(y.reshape(-1, 301).mean(axis=1), ddof=1)
    assert tavc.NBM()(y, 301) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("spec", SPECS)
def test_level_scale_and_type_make_no_difference(spec):
    estimator, whole = tavc.parse(spec), np.round(Y * 20)
    expected = estimator(whole, 100)
    for same in (whole + 1e12, whole.astype("i1"), whole.astype(">f4"), whole.repeat(2)[::2]):
        assert estimator(same, 100) == pytest.approx(expected, rel=1e-6)
    assert estimator(whole * 1e-120, 100) == pytest.approx(expected * 1e-240, rel=1e-10, abs=0)
    assert estimator(np.full(70001, 0.1), 100) == 0


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("where", [0, 33333, 70000])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_value_that_is_not_finite_is_named(spec, where, bad):
    y = Y.copy()
    y[where] = bad
    with pytest.raises(ValueError, match=rf"y\[{where}\] is {bad}"):
        tavc.parse(spec)(y, 100)


@pytest.mark.parametrize(("scale", "message"), [(1e200, "overflow"), (1e-170, "underflow")])
def test_squares_beyond_floating_point_are_an_error(scale, message):
    with pytest.raises(ValueError, match=message):
        tavc.OBM()(Y * scale, 10)


@pytest.mark.parametrize("spec", SPECS)
def test_the_input_is_not_copied(spec):
    estimator, y = tavc.parse(spec), np.resize(Y.astype("f4"), 3_000_000)
    estimator(y[:100000], 300)
    tracemalloc.start()
    estimator(y, 300)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < y.nbytes / 4


@pytest.mark.filterwarnings("error")
def test_a_window_with_a_piece_that_is_all_zero():
    y, flat_top = tavc.AR1(0.5).sample(60, rng=0), tavc.parse("flattop")
    for m in range(1, 13):
        assert flat_top(y, m) == pytest.approx(y @ flat_top.matrix(60, m) @ y)


@pytest.mark.parametrize("weight", ["cos(2 pi t)", "t + sin(3t) - cos(5 pi t)", "sin(t/1000)"])
@pytest.mark.parametrize("m", [2, 3, 50, 700])
def test_sliding_sines(weight, m):
    y, area = np.random.default_rng(m).normal(100, 1, 40_000), tavc.Area(weight, overlap=True)
    (squares,) = area.terms[0].definition.squares(len(y), m, 1, False)
    sums = np.correlate(y - 100, squares.rows[0])
    assert area(y, m) == pytest.approx(squares.weights[0] * sums @ sums, rel=1e-10)
