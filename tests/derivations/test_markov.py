"""Markov chains, against matrix powers, enumeration of paths, the Perron root and simulation."""

import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import tavc
from derivations.definitions.terms import place
from derivations.direct import dense
from derivations.spec import parse, parse_process
from derivations.symbols import b, kappa, m, rho
from numeric.studies.fingerprint import fingerprint
from tavc import MarkovChain

SPECS = {
    "symmetric": "markov([[3/4, 1/4], [1/4, 3/4]], [1, -1])",
    "skewed": "markov([[0.9, 0.1], [0.7, 0.3]], [0, 5])",
    "independent": "markov([[0.9, 0.1], [0.9, 0.1]], [0, 1])",
    "complex": "markov([[1/2, 1/2, 0], [0, 1/2, 1/2], [1/2, 0, 1/2]], [0, 1, 5])",
    "defective": "markov([[1/2, 1/2, 0], [0, 1/2, 1/2], [1/8, 3/8, 1/2]], [3, 0, 1])",
    "nilpotent": "markov([[.5, .5, 0, 0], [0, 0, .5, .5], [.5, .5, 0, 0], [0, 0, .5, .5]],"
    " [0, 1, 3, 9])",
    "cubic": "markov([[.2, .5, .1, .2], [0, .3, .6, .1], [.1, .1, .2, .6], [.7, 0, .1, .2]],"
    " [0, 1, 2, 7])",
}
CHAINS = {name: parse_process(spec) for name, spec in SPECS.items()}
every_chain = pytest.mark.parametrize("chain", CHAINS.values(), ids=CHAINS)


def in_floats(chain, copies=20):
    """The same process, with each state split into so many that it is not held in fractions."""
    P = np.kron(chain.P.astype(float), np.full((copies, copies), 1 / copies))
    return MarkovChain(P, np.repeat(chain.values.astype(float), copies))


def perron_cumulant(chain, order):
    def log_root(theta):
        tilt = mpmath.diag([mpmath.exp(theta * sp.Rational(x)) for x in chain.values])
        roots = mpmath.eig(mpmath.matrix(sp.Matrix(chain.P)) * tilt, right=False)
        return mpmath.log(max(root.real for root in roots))

    with mpmath.workdps(30):
        return float(mpmath.diff(log_root, 0, order))


def test_the_symmetric_chain():
    chain = MarkovChain([[0.75, 0.25], [0.25, 0.75]], [1, -1])
    assert chain == CHAINS["symmetric"] and (chain.sigma2, chain.kappa) == (3, -78)
    assert tavc.OBM().expectation(chain) == tavc.OBM().expectation(tavc.AR1(0.5))


def test_the_defective_chain_is_defective():
    assert not sp.Matrix(CHAINS["defective"].P).is_diagonalizable()


@every_chain
def test_cumulants_are_derivatives_of_the_perron_root(chain):
    for order, value in ((1, chain.mean), (2, chain.sigma2), (4, chain.kappa)):
        assert value.is_Rational
        assert float(value) == pytest.approx(perron_cumulant(chain, order), rel=1e-12, abs=1e-20)


@st.composite
def chains(draw):
    size = draw(st.integers(2, 6))
    counts = draw(st.lists(st.integers(0, 3), min_size=size**2, max_size=size**2))
    weights = np.reshape(counts, (size, size)) + np.roll(np.eye(size, dtype=int), 1, axis=1)
    weights[0, 0] += 1
    values = draw(st.lists(st.integers(1, 9), min_size=size, max_size=size, unique=True))
    return MarkovChain(weights / weights.sum(axis=1, keepdims=True), values)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(chains())
def test_autocovariances_are_matrix_powers_and_sum_to_the_gammas(chain):
    law, P, y = chain.stationary, chain.P, chain.values
    assert (law @ P == law).all() and law.sum() == 1
    for h in (0, 1, 2, 5, 30):
        expected = (law * y) @ np.linalg.matrix_power(P, h) @ y - (law @ y) ** 2
        assert chain.autocovariance(h) == expected
        assert chain._floats(31)[h] == pytest.approx(float(expected), abs=1e-13)
    assert chain.autocovariance(-257) == sum(  # by squaring, and step by step
        a * chain.autocovariance(257 - k) for k, a in enumerate(chain.ar, 1)
    )
    for k in range(4):
        tail = chain.tail([sp.binomial(k, j) for j in range(k + 1)], sp.S.One, sp.S.One, None)
        assert chain.gamma(k) == 2 * tail
    assert chain.sigma2 == chain.autocovariance(0) + chain.gamma(0)
    assert parse_process(repr(chain)) == chain


@every_chain
@pytest.mark.parametrize("spec", ["nbm", "obm"])
def test_expectations_are_traces(chain, spec):
    estimator = parse(spec)
    trace = dense.expectation(place(estimator.terms, 18, 6), chain, exact=True)
    assert estimator.expectation(chain, 6, b=3) == trace
    if spec == "nbm" or len(chain.ar) < 3:
        closed = estimator.expectation(chain).xreplace({m: sp.S(6), b: sp.S(3)})
        roots = {root: root.eval_approx(30) for root in closed.atoms(sp.CRootOf)}
        assert complex(closed.xreplace(roots)) == pytest.approx(float(trace), rel=1e-12)


@every_chain
def test_floats_agree_with_fractions(chain):
    large = in_floats(chain)
    assert not large.rational
    for quantity in (
        lambda x: x.mean,
        lambda x: x.sigma2,
        lambda x: x.gamma(0),
        lambda x: x.gamma(3),
        lambda x: x.kappa,
        lambda x: x.autocovariance(3),
        lambda x: x.cdf(0.5),
        lambda x: tavc.OBM().expectation(x, 100, b=5),
        lambda x: tavc.OBM().expectation(x, 3000, b=5),
        lambda x: tavc.OBM().variance(x, m=4, b=3),
    ):
        assert float(quantity(large)) == pytest.approx(float(quantity(chain)), 1e-10, 1e-12)
    with pytest.raises(ValueError, match="give numbers for m and b"):
        tavc.OBM().expectation(large)


@pytest.mark.parametrize("leak", [Fraction(1, 10**6), Fraction(1, 10**14)])
def test_a_nearly_reducible_chain_keeps_its_digits(leak):
    half = Fraction(1, 2)
    P = [[half, half - leak, leak], [half, half, 0], [0, 3 * leak, 1 - 3 * leak]]
    chain = MarkovChain(P, [1, 1, 4])
    large = in_floats(chain)
    for quantity in (
        lambda x: x.sigma2,
        lambda x: x.gamma(2),
        lambda x: x.kappa,
        lambda x: x.autocovariance(1000),
        lambda x: tavc.NBM().expectation(x, 10, b=4),
    ):
        assert float(quantity(large)) == pytest.approx(float(quantity(chain)), rel=1e-9, abs=0)


def test_a_long_sparse_queue_whose_far_states_underflow():
    size, up, down = 600, 0.05, 0.5
    P = scipy.sparse.diags_array([down, 1 - up - down, up], offsets=[-1, 0, 1], shape=(size, size))
    P = P.tolil()
    P[0, 0], P[-1, -1] = 1 - up, 1 - down
    # A birth-death chain has σ² = 2·Σ_j (Σ_{i≤j} π_i·f_i)²/(π_j·up) − R₀, and here π is geometric.
    rho = up / down
    variance = rho / (1 - rho) ** 2
    expected = 2 * rho**2 * (1 + rho) / (up * (1 - rho) ** 4) - variance
    for order in (np.arange(size), np.random.default_rng(0).permutation(size)):
        chain = MarkovChain(P.tocsr()[order][:, order], order)
        assert float(chain.sigma2) == pytest.approx(expected, rel=1e-12)


def test_an_autocovariance_that_returns_after_a_long_gap():
    # A fair sign is drawn, shown, hidden for 149 steps, and shown again; then comes a pause.
    length = 151
    P, values = np.zeros((2 * length + 1,) * 2), np.zeros(2 * length + 1)
    for start, sign in ((1, 1), (1 + length, -1)):
        states = np.arange(start, start + length)
        P[states, [*states[1:], 0]], P[0, start], values[states[[0, -1]]] = 1, 0.25, sign
    P[0, 0] = 0.5
    chain = MarkovChain(P, values)
    assert chain.autocovariances(1000)[150] == pytest.approx(1 / 153)
    assert float(chain.sigma2) == pytest.approx(4 / 153)


@pytest.mark.parametrize("name", ["skewed", "complex"])
def test_the_exact_covariance_is_the_sum_over_paths(name):
    chain, pair = CHAINS[name], (tavc.OBM(), tavc.NBM())
    forms = [
        np.vectorize(Fraction)(dense.matrix(place(x.terms, 6, 2), 6, exact=True)) for x in pair
    ]
    moments = 0
    for path in map(list, itertools.product(range(len(chain.P)), repeat=6)):
        if chance := chain.stationary[path[0]] * math.prod(chain.P[path[:-1], path[1:]]):
            one, two = (chain.values[path] @ Q @ chain.values[path] for Q in forms)
            moments += chance * np.array([one, two, one * one, one * two])
    assert pair[0].variance(chain, m=2, b=3) == moments[2] - moments[0] ** 2
    assert pair[0].covariance(pair[1], chain, m=2, b=3) == moments[3] - moments[0] * moments[1]


@pytest.mark.parametrize("spec", ["nbm", "obm", "area(1)", "cvm(6)"])
def test_the_term_in_one_over_m_is_the_limit_of_exact_variances(spec):
    chain, estimator, sizes = CHAINS["skewed"], parse(spec), np.array([24, 32, 40, 48, 56])
    limit = chain.substitute(estimator.variance().subs(b, 3))
    term = chain.substitute(estimator.variance(order=1).subs({b: 3, m: 1})) - limit
    scaled = [k * float(estimator.variance(chain, m=int(k), b=3) - limit) for k in sizes]
    assert np.polyfit(1 / sizes, scaled, 4)[-1] == pytest.approx(float(term), rel=1e-4)


def test_simulation_needs_the_kappa_term():
    chain, size, runs = MarkovChain([[0.98, 0.02], [0.8, 0.2]], [0, 1]), 128, 40_000
    paths = chain.sample(runs * 2 * size, rng=11).reshape(runs, 2, size)
    estimates = size * paths.mean(axis=2).var(axis=1, ddof=1)
    squares = (estimates - estimates.mean()) ** 2
    formula = tavc.NBM().variance(order=1).subs({m: size, b: 2})
    derived, without = (float(chain.substitute(x)) for x in (formula, formula.subs(kappa, 0)))
    error = squares.std() / math.sqrt(runs)
    assert abs(squares.mean() - derived) < 4 * error < abs(squares.mean() - without)


def test_kappa_on_other_processes():
    for process in (tavc.AR1("phi"), tavc.ARMA([0.5], [0.3]), tavc.Autocovariance("0.5^h")):
        assert process.kappa == process.substitute(kappa) == 0
    for process in (tavc.MG1(), tavc.Tandem()):
        with pytest.raises(ValueError, match="kappa is not known"):
            process.substitute(kappa)


@pytest.mark.parametrize("load", [0.2, 0.4])
def test_kappa_of_the_queue_is_the_limit_on_finer_grids(load):
    def on_grid(width):
        # A step has the density of a service less an interarrival time, at the grid's points.
        states = np.arange(round(80 / width))
        jumps = (np.arange(-4 * len(states), len(states)) - states[:, None]) * width
        chances = np.exp(np.where(jumps > 0, -jumps, load * jumps))
        P = chances[:, -len(states) :].copy()
        P[:, 0] += chances[:, : -len(states)].sum(axis=1)
        return float(MarkovChain(P / P.sum(axis=1, keepdims=True), states * width).kappa)

    widths = np.array([0.5, 0.4, 0.25, 0.2])
    limit = np.polyfit(widths**2, list(map(on_grid, widths)), 3)[-1]
    assert float(tavc.MM1(load).kappa) == pytest.approx(limit, rel=1e-5)
    assert tavc.MM1(rho).kappa.subs(rho, sp.Rational(str(load))) == tavc.MM1(load).kappa


def test_the_sampler_starts_stationary_and_follows_the_rows():
    chain, rng = CHAINS["cubic"], np.random.default_rng(3)
    pairs = np.searchsorted([0, 1, 2, 7], [chain.sample(2, rng=rng) for _ in range(4000)])
    counts = np.bincount(pairs @ [4, 1], minlength=16)
    expected = 4000 * (chain.stationary[:, None] * chain.P).astype(float).ravel()
    assert not counts[expected == 0].any()
    assert scipy.stats.chisquare(counts[expected > 0], expected[expected > 0]).pvalue > 1e-3
    draw = chain.stream(rng=5)
    assert [*draw(3), *draw(0), *draw(97)] == list(chain.sample(100, rng=5))


def test_the_marginal_law():
    chain = MarkovChain([[0.25, 0.5, 0.25]] * 3, [7, -1, 7])
    assert list(chain.cdf([-2, -1, 6.9, 7])) == [0, 0.5, 0.5, 1]
    assert list(chain.quantile([0.1, 0.5, 0.51, 0.99])) == [-1, -1, 7, 7]


def test_a_chain_serves_where_other_processes_do():
    chain = CHAINS["complex"]
    for process in (chain, in_floats(chain)):
        check = tavc.cross_check(tavc.NBM(), process, m=4, b=4, replications=500)
        assert check.agrees and check.variance.derived is not None
        assert "Markov chain" in process._repr_latex_()
    sizes = [tavc.OBM().optimum(x, 2000, over="usable").m for x in (chain, in_floats(chain))]
    assert sizes[0] == sizes[1]


def test_copies_digests_and_threads():
    for chain in (CHAINS["cubic"], in_floats(CHAINS["cubic"])):
        digest, path = fingerprint(chain), list(chain.sample(50, rng=1))
        copy = pickle.loads(pickle.dumps(chain))
        assert copy == chain and hash(copy) == hash(chain) and fingerprint(copy) == digest
        with ThreadPoolExecutor(4) as pool:
            found = pool.map(
                lambda x: (list(x.sample(50, rng=1)), x.autocovariance(40)), [copy] * 8
            )
            assert list(found) == [(path, chain.autocovariance(40))] * 8
        other = MarkovChain(chain.P, chain.values[::-1])
        assert other != chain and fingerprint(other) != digest


@pytest.mark.parametrize(
    "form",
    [
        np.array,
        np.float32,
        sp.Matrix,
        scipy.sparse.csr_matrix,
        scipy.sparse.coo_array,
        lambda _: [["9/10", Fraction(1, 10)], (0.7, 1 - 0.7)],
    ],
)
def test_forms_of_input(form):
    assert MarkovChain(form([[0.9, 0.1], [0.7, 0.3]]), np.array([0, 5])) == CHAINS["skewed"]


FAIR = [[0.5, 0.5], [0.5, 0.5]]


@pytest.mark.parametrize(
    ("P", "values", "message"),
    [
        ([[0.5, 0.4], [0.5, 0.5]], [0, 1], r"P\[0\] sums to 0.9"),
        ([[0.9, 0.5], [0.1, 0.5]], [0, 1], "transpose"),
        ([[1.5, -0.5], [0.5, 0.5]], [0, 1], r"P\[0\]\[1\].*negative"),
        ([[1, 0], [0.5, 0.5]], [0, 1], "reducible.*state 0 to state 1"),
        ([[0.5, 0.5], [0, 1]], [0, 1], "reducible.*state 1 to state 0"),
        (np.roll(np.eye(3), 1, axis=1), [0, 1, 2], "periodic.*3 steps"),
        ([[0.5, 0.5], [1]], [0, 1], "square"),
        ([], [], "square"),
        (scipy.sparse.eye_array(10**6), [0], "up to 2000 states"),
        ([[0.5, math.nan], [0.5, 0.5]], [0, 1], "finite"),
        ([["p", "1 - p"], [0.5, 0.5]], [0, 1], "entry of P"),
        (FAIR, [0, 1j], "entry of values"),
        (FAIR, [0, 1, 2], "each of the 2 states"),
        (FAIR, [3, 3], "all the same"),
        (FAIR, [0, 1e200], "rescale"),
        ([[0.5, 0.5, 0], [0, 0, 1], [1, 0, 0]], [0, 1, -1], "σ² = 0"),
        ([[0.5, 0.5, 0], [0, 0, 1], [1, 0, 0]], [0, math.pi, -math.pi], "σ² = 0"),
    ],
)
def test_bad_chains_are_refused(P, values, message):
    with pytest.raises((ValueError, TypeError), match=message):
        MarkovChain(P, values)


def test_a_long_exact_variance_is_refused():
    with pytest.raises(ValueError, match="order=1"):
        tavc.NBM().variance(CHAINS["skewed"], m=1000, b=10)
