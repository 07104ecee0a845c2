import math
import os
import sys
import threading
import warnings
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from types import SimpleNamespace
from types import SimpleNamespace as Result

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

from numeric.studies import study


def normal(rng):
    return rng.standard_normal


def nested(k=16):
    """A procedure that the standard pickle module cannot send."""

    def procedure(draw):
        y = draw(k)
        if y[0] > 1:
            warnings.warn("a high start", stacklevel=1)
        return Result(estimate=y.mean(), half_width=1.5 / math.sqrt(k), n=k)

    return procedure


def test_statistics_agree_with_normal_theory():
    found = study(nested(), normal, 4000, truth=0, A=32, c=0.5, workers=1)
    cover = 2 * scipy.stats.norm.cdf(1.5) - 1
    for statistic, mean, variance in [
        (found.bias, 0, 1 / 16),
        (found.mae, math.sqrt(2 / math.pi) / 4, (1 - 2 / math.pi) / 16),
        (found.mse, 1 / 16, 2 / 256),
        (found.coverage, cover, cover * (1 - cover)),
        (found.risk, 10, 8),
    ]:
        assert abs(statistic.value - mean) < 4 * math.sqrt(variance / 4000)
        assert statistic.standard_error == pytest.approx(math.sqrt(variance / 4000), rel=0.1)
    assert found.n == (16, 0, 4000)
    assert found.half_width.value == pytest.approx(0.375)


@given(st.integers(0, 2**80), st.integers(2, 9), st.floats(-3, 3))
def test_replications_use_numpys_spawned_generators(seed, count, truth):
    x = np.array([g.standard_normal() for g in np.random.default_rng(seed).spawn(count)])
    found = study(lambda draw: draw(), normal, count, truth=truth, rng=seed, workers=1)
    assert [record.estimate for record in found.records] == list(x)
    squares = (x - truth) ** 2
    assert found.mse == pytest.approx((squares.mean(), scipy.stats.sem(squares), count))


def test_failed_and_incomplete_replications_are_counted_and_shown():
    script = iter(
        [
            Result(estimate=2, interval=(0, 3), n=10, batch_size=2, warmup=4),
            Result(estimate=4, half_width=1, n=30, complete=False),
            Result(estimate=math.nan, n=50, complete=False),
            math.nan,
            "<b>",
            Result(estimate=1, interval=(2, 0)),
        ]
    )
    with pytest.warns(UserWarning, match="4 failed and 2 were incomplete"):
        found = study(lambda _: next(script), normal, 7, truth=1, workers=1)
    assert (found.bias, found.coverage) == ((2, 1, 2), (0.5, 0.5, 2))
    assert (found.n.value, found.relative_half_width.value) == (30, 0.5)
    assert (found.batch_size, found.warmup) == ((2, None, 1), (4, None, 1))
    assert "2 of 7 replications were incomplete" in repr(found)
    assert "number 3: ValueError: the estimate is nan" in repr(found)


@pytest.fixture(scope="module")
def serial():
    found = study(nested(), normal, 200, truth=0, workers=1)
    assert "replications warned: a high start" in repr(found)
    return found


def test_any_executor_gives_the_same_study(serial):
    assert study(nested(), normal, 200, truth=0, rng=1, workers=1).records != serial.records
    process = lambda rng: rng.standard_normal  # noqa: E731
    assert study(nested(), process, 200, truth=0, workers=3) == serial
    for executor in (ThreadPoolExecutor(4), ProcessPoolExecutor(1, get_context("spawn"))):
        with executor:
            assert study(nested(), process, 200, truth=0, executor=executor) == serial
            assert executor.submit(abs, -1).result() == 1


def test_a_dask_cluster_gives_the_same_study(serial):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        options = {"truth": 0, "executor": cluster.scheduler_address}
        assert study(nested(), lambda g: g.standard_normal, 200, **options) == serial
        assert study(lambda _: os.getpid(), lambda _: 0, 1, **options).bias.value != os.getpid()


def test_a_dead_dask_worker_gets_the_same_advice():
    distributed = pytest.importorskip("distributed")

    class Dying(Executor):
        def submit(self, *_):
            future = Future()
            future.set_exception(distributed.KilledWorker("task", SimpleNamespace(address="a"), 3))
            return future

    with pytest.raises(ChildProcessError, match="if memory ran out, use fewer workers"):
        study(nested(), normal, 4, executor=Dying())


def test_a_missing_extra_names_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[dask\]"'):
        study(nested(), normal, executor="inproc://none")


def test_a_worker_that_dies_is_reported():
    with pytest.raises(ChildProcessError, match="a worker died"):
        study(lambda _: os._exit(3), lambda _: None, 4, workers=2)


def test_the_bar_goes_to_standard_error(capsys):
    study(nested(), normal, 7, workers=1, progress=True)
    out, err = capsys.readouterr()
    assert not out and "7/7" in err


@pytest.mark.parametrize(
    "options, message",
    [
        ({"procedure": 3}, "procedure must be"),
        ({"procedure": lambda draw: draw(2)}, "every replication failed.*must return a number"),
        ({"procedure": lambda _, lock=threading.Lock(): 0, "workers": 2}, "pass workers=1"),  # noqa: B008
        ({"procedure": lambda _: 0, "A": 1, "c": 1, "truth": 0}, r"has \.n"),
        ({"process": [1.0]}, "process must be"),
        ({"replications": 0}, "replications must be"),
        ({"workers": -1}, "workers must be"),
        ({"truth": math.nan}, "truth must be finite"),
        ({"truth": "1"}, "truth must be a real"),
        ({"A": 1, "truth": 0}, "risk needs"),
        ({"rng": -1}, "rng must be"),
        ({"start": "empty"}, "needs a process with"),
        ({"executor": 2}, "executor must be"),
        ({"executor": "inproc://none"}, "not both"),
        ({"results": 1}, "results must be"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        study(
            **{"procedure": nested(), "process": normal, "replications": 3, "workers": 1} | options
        )
