import itertools
import pickle
import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from numeric.sequential import source as sources
from numeric.sequential.source import OutOfData, Source, SourceError

Y = np.arange(1000.0)


def drawing(y):
    """A draw(k) over y, which counts what it has given."""

    def draw(k):
        chunk = y[draw.given : draw.given + k]
        draw.given += len(chunk)
        return chunk

    draw.given = 0
    return draw


FORMS = {
    "array": lambda y: y,
    "float32": lambda y: y.astype(np.float32),
    "big-endian": lambda y: y.astype(">f8"),
    "column": lambda y: y[:, None],
    "series": lambda y: pd.Series(y, index=-np.arange(len(y))),
    "list": lambda y: y.tolist(),
    "values": iter,
    "chunks": lambda y: np.array_split(y, 7),
    "draw": drawing,
}
forms = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


@given(st.lists(st.integers(0, 1000)), st.lists(st.integers(0, 1000), min_size=1))
def test_any_chunks_and_any_requests(cuts, requests):
    source = Source(np.split(Y, sorted(cuts)))
    for n in requests:
        np.testing.assert_array_equal(source.first(n), Y[:n])


@given(st.lists(st.integers(0, 1000), min_size=1))
def test_only_what_is_missing_is_drawn(requests):
    draw, counter = drawing(Y), itertools.count()
    for source in (Source(draw), Source(counter)):
        for n in requests:
            source.first(n)
    assert draw.given == next(counter) == max(requests)


@forms
def test_the_end_of_the_data(form):
    source = Source(form(Y))
    with pytest.raises(OutOfData, match=r"1,001 observations are needed.*after 1,000") as caught:
        source.first(1001)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.needed, copy.available) == (1001, 1000)
    np.testing.assert_array_equal(source.first(source.available), Y)


@forms
def test_max_n(form):
    source = Source(form(Y), max_n=5e2)
    assert len(source.first(500)) == 500
    with pytest.raises(OutOfData, match="max_n is 500"):
        source.first(501)


@forms
@pytest.mark.parametrize("bad", [np.nan, -np.inf])
def test_a_value_that_is_not_finite_is_located(form, bad):
    source = Source(form(np.where(Y == 700, bad, Y)))
    assert len(source.first(700)) == 700
    for _ in range(2):
        with pytest.raises(SourceError, match=rf"data\[700\] is {bad}"):
            source.first(900)
    assert source.available == 700


def test_a_masked_value_is_a_gap():
    with pytest.raises(SourceError, match=r"data\[3\] is nan"):
        Source(np.ma.masked_equal(Y, 3)).first(10)


def test_other_kinds_of_number():
    items = [1, True, Fraction(1, 2), Decimal("0.25"), np.float32(2), (3, 4)]
    assert Source(items).first(7).tolist() == [1, 1, 0.5, 0.25, 2, 3, 4]
    assert Source(lambda k: (i / 2 for i in range(k))).first(2).tolist() == [0, 0.5]


def test_a_buffer_may_be_reused():
    def chunks(buffer):
        for i in range(10):
            buffer[:] = Y[100 * i : 100 * (i + 1)]
            yield buffer

    source = Source(chunks(np.empty(100)))
    source.first(150)
    np.testing.assert_array_equal(source.first(1000), Y)


def test_what_came_before_a_failure_is_kept():
    source = Source(1 / (3 - i) for i in range(9))
    with pytest.raises(SourceError, match=r"ZeroDivisionError.* after 3 observations") as caught:
        source.first(5)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert source.first(source.available).tolist() == [1 / 3, 1 / 2, 1]


def test_an_interrupt_is_not_swallowed():
    def draw(k):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Source(draw).first(1)


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        ("waits.csv", TypeError, "must be an array"),
        ({1.0, 2.0}, TypeError, "in time order"),
        (3, TypeError, "must be an array"),
        (np.array(["a"]), TypeError, "real numbers"),
        (np.ones(9, complex), TypeError, "real numbers"),
        (np.ones((9, 2)), ValueError, "one column"),
        ([1.0, None], SourceError, "at observation 1"),
        ([1.0, "2"], SourceError, "at observation 1"),
        (lambda k: None, SourceError, r"result of draw\(5\)"),
        (lambda k: np.ones(k + 1), SourceError, "returned 6 values"),
        (lambda k: np.ones(k - 1), OutOfData, "returned only 4"),
        (lambda: 1.0, SourceError, r"draw\(5\) raised TypeError"),
    ],
)
def test_bad_sources(data, error, message):
    with pytest.raises(error, match=message):
        Source(data).first(5)


@pytest.mark.parametrize("max_n", [0, 1.5, np.inf, "9", True])
def test_bad_max_n(max_n):
    with pytest.raises((TypeError, ValueError), match="max_n"):
        Source(Y, max_n)


def test_an_array_is_used_in_place_and_left_writeable():
    view = Source(y := Y.copy()).first(10)
    assert np.shares_memory(view, y)
    assert y.flags.writeable and not view.flags.writeable


def test_growth_does_not_copy():
    source = Source(np.ones)
    start = source.first(10)
    assert np.shares_memory(start, source.first(1_000_000))


@pytest.mark.parametrize("first", [[], [1.0], [[1.0, 2.0]]])
def test_a_long_chunk_is_not_unpacked(first):
    chunk = np.ones(500_000)
    source = Source([*first, chunk])
    source._make_room(600_000)  # Where this is not mapped memory, tracemalloc would count it.
    tracemalloc.start()
    assert source.first(400_000).sum() == 400_000 + (np.size(first) == 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < chunk.nbytes / 4


def test_the_default_limit_fits_in_memory():
    psutil = pytest.importorskip("psutil")
    assert 8 * Source(np.ones).max_n <= min(psutil.virtual_memory().total / 4, 2.4e9)


def test_a_larger_max_n_outgrows_the_reserved_space(monkeypatch):
    monkeypatch.setattr(sources, "default_max_n", lambda: 10)
    source = Source(drawing(Y), max_n=1000)
    source.first(5)
    np.testing.assert_array_equal(source.first(1000), Y)


def test_full_memory_is_running_out_of_data(monkeypatch):
    def refuse(n):
        raise MemoryError

    monkeypatch.setattr(sources, "_reserve", refuse)
    with pytest.raises(OutOfData, match="memory is full"):
        Source(np.ones).first(5)
