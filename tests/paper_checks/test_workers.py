import multiprocessing
import os
import time
from functools import partial

import loky
import pytest
import sympy as sp

from paper_checks import workers


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(loky, "cpu_count", lambda: 2)


@pytest.mark.parametrize("fork", sorted({workers.CAN_FORK, False}))
def test_formulas_come_back_in_order_and_as_they_were_built(monkeypatch, fork):
    monkeypatch.setattr(workers, "CAN_FORK", fork)
    product = partial(sp.Mul, evaluate=False)
    with workers.in_order(product, [(k, sp.Symbol("b") + 1) for k in (2, 3, 4)]) as results:
        assert multiprocessing.active_children()
        assert list(map(str, results)) == ["2*(b + 1)", "3*(b + 1)", "4*(b + 1)"]


def test_an_interruption_stops_the_workers():
    before = set(multiprocessing.active_children())
    with pytest.raises(KeyboardInterrupt), workers.in_order(time.sleep, [(600,)] * 5):
        raise KeyboardInterrupt
    assert set(multiprocessing.active_children()) <= before


def test_a_dead_worker_is_an_error_and_not_a_hang():
    with (
        pytest.raises(ChildProcessError, match="a worker died"),
        workers.in_order(os._exit, [(1,)] * 2) as results,
    ):
        list(results)
