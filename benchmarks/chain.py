"""Markov chains: the κ term of the variance against simulation, and times from a cold start.

The simulated variance must lie within 4 standard errors of the formula through 1/m, plus 5% of the
κ term for what is of order 1/m². The formula without κ must fail the same test.
"""

import sys
import time

import numpy as np
from derive import seconds

import tavc
from tavc.symbols import b, kappa, m

SKEWED = "markov([[0.96, 0.03, 0.01], [0.5, 0.3, 0.2], [0.6, 0, 0.4]], [0, 2, 10])"
CHAIN = tavc.MarkovChain([[0.96, 0.03, 0.01], [0.5, 0.3, 0.2], [0.6, 0, 0.4]], [0, 2, 10])
M, B, RUNS = 256, 4, 200_000
LARGE = (
    "import numpy, tavc; P = numpy.random.default_rng(0).dirichlet([1] * 2000, 2000); "
    "chain = tavc.MarkovChain(P, range(2000)); chain.sigma2, chain.gamma(2), chain.kappa"
)
COLD = {
    "derive obm, 3 states": ["-m", "tavc", "derive", "obm", "--process", SKEWED],
    "σ², γ₂ and κ, 2000 states": ["-c", LARGE],
}


def confirms(spec: str, seed: int) -> bool:
    estimator, draw = tavc.parse(spec), CHAIN.stream(rng=seed)
    Q = estimator.matrix(M * B, M)
    estimates = []
    for _ in range(RUNS // 2000):
        # The first 64 steps part each run from the one before it.
        runs = draw(2000 * (M * B + 64)).reshape(2000, -1)[:, 64:]
        estimates.append(((runs @ Q) * runs).sum(axis=1))
    squares = (np.ravel(estimates) - np.mean(estimates)) ** 2
    simulated, error = squares.mean(), squares.std() / np.sqrt(RUNS)
    formula = estimator.variance(order=1).subs({m: M, b: B})
    derived, without = (float(CHAIN.substitute(x)) for x in (formula, formula.subs(kappa, 0)))
    tolerance = 4 * error + 0.05 * abs(derived - without)
    print(f"{spec:8} {simulated:9.3f} {error:6.3f} {derived:8.3f} {without:10.3f} {tolerance:9.3f}")
    return abs(simulated - derived) <= tolerance < abs(simulated - without)


def main() -> None:
    print(f"m = {M}, b = {B}, {RUNS} runs\n         simulated   s.e.  formula  without κ tolerance")
    passed = [confirms(spec, k) for k, spec in enumerate(["nbm", "obm", "area(1)", "cvm(6)"])]
    base = min(seconds("-c", "import sympy") for _ in range(3))
    print(f"import sympy: {base:.2f} s\nseconds  ratio  (the limit is 5 s)")
    for name, arguments in COLD.items():
        took = seconds(*arguments)
        print(f"{took:7.2f} {took / base:6.1f}  {name}")
    times = []
    for draw in (CHAIN.stream(rng=0), np.random.default_rng(0).standard_normal):
        start = time.perf_counter()
        draw(10**7)
        times.append(time.perf_counter() - start)
    print(f"a step takes {times[0] / times[1]:.2f} times as long as a normal draw in NumPy")
    sys.exit(0 if all(passed) else "the κ term is not confirmed")


if __name__ == "__main__":
    main()
