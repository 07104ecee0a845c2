"""Processes and compiled functions give the serial values from any number of threads."""

import math
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from fractions import Fraction
from functools import partial

import flint
import mpmath
import numpy as np
import pytest
import sympy as sp

from tavc import ARMA, MG1, MM1, Autocovariance, Tandem, compile

x, y = sp.symbols("x y", real=True)


@pytest.fixture(autouse=True)
def frequent_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


def together(function, arguments):
    barrier = threading.Barrier(len(arguments))

    def run(argument):
        barrier.wait()
        return function(argument)

    with ThreadPoolExecutor(len(arguments)) as pool:
        return list(pool.map(run, arguments))


@contextmanager
def meddling():
    """Another thread sets both global precisions very low, and relies on their staying so."""
    stop = threading.Event()

    def meddle():
        seen = set()
        while not stop.is_set():
            with mpmath.workprec(7), flint.ctx.workprec(9):
                seen.update((mpmath.mp.prec, flint.ctx.prec) for _ in range(200))
        return seen

    before = mpmath.mp.prec, flint.ctx.prec, np.geterr(), list(warnings.filters)
    with ThreadPoolExecutor(1) as pool:
        seen = pool.submit(meddle)
        try:
            yield
        finally:
            stop.set()
    assert seen.result() == {(7, 9)}
    assert (mpmath.mp.prec, flint.ctx.prec, np.geterr(), warnings.filters) == before


def far_tail(process, k):
    return process.tail([sp.S.One, sp.S.One], sp.Integer(k), sp.S.One, k // 5)


@pytest.mark.parametrize(
    ("make", "ask"),
    [
        (lambda: MM1(0.8), lambda process, k: process.autocovariance(k)),
        (lambda: MM1(0.8), far_tail),
        (lambda: ARMA([0.5, -0.3], [0.2]), lambda process, k: process.autocovariance(k)),
        (lambda: ARMA([0.5, -0.3], [0.2]), far_tail),
        (lambda: Autocovariance("0.5^h"), lambda process, k: list(process.sample(k, rng=k))),
        (lambda: Autocovariance("1/(1 + h)^4"), lambda process, k: process.gamma(k % 2)),
        (Tandem, lambda process, k: list(process.sample(k, rng=k))),
        (MG1, lambda process, k: (process.quantile(k / 400), list(process.sample(k, rng=k)))),
    ],
)
def test_a_shared_process_gives_the_serial_values(make, ask):
    lags = range(300, 304)
    alone, shared = make(), make()
    serial = [ask(alone, k) for k in lags]
    with meddling():
        assert together(partial(ask, shared), lags) == serial
    assert [ask(shared, k) for k in lags] == serial


def test_compiled_functions_keep_their_promise_and_leave_global_state_alone():
    def batch_variance(p):
        p = Fraction(p)
        return float((1 + p) / (1 - p) - 2 * p * (1 - p**64) / (64 * (1 - p) ** 2))

    near_one = [1 - k * 1e-9 for k in range(1, 9)]
    cases = [
        ((1 + x) / (1 - x) - 2 * x * (1 - x**64) / (64 * (1 - x) ** 2), batch_variance),
        (sp.exp((1 - x) ** 9) - 1, lambda p: (1 - p) ** 9),
        (sp.gamma(x + 1) / sp.gamma(x) - 1, lambda p: p - 1),
        (sp.besselj(sp.S.Half, x), lambda p: math.sin(p) * math.sqrt(2 / (math.pi * p))),
        (sp.hyper([1, 1], [2], x / 2), lambda p: -2 * math.log1p(-p / 2) / p),
        (sp.Integral(sp.exp(y), (y, 0, sp.floor(x) + 1)), lambda p: math.e - 1),
    ]
    with meddling():
        found = together(lambda case: compile(case[0], x)(near_one), cases)
    for values, (_, exact) in zip(found, cases, strict=True):
        assert values == pytest.approx([exact(p) for p in near_one], rel=1e-10, abs=0)
