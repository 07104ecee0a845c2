"""Each design from a cold start, and how much `design_for` gains over the jackknife."""

import os
import time

from derive import seconds

import tavc

F2 = "3t^2 - 3t + 1/2"
ON_A_PROCESS = ["--unbiased-to", "0", "--process", "ar1(0.9)", "-n", "4096"]
CASES = [
    (["derive", "area(1, overlap=True)"], 5),
    (["derive", f"area({F2}, overlap=True)"], 5),
    (["derive", "foley_goldsman(1, overlap=True)"], 5),
    (["derive", "cvm(6)"], 5),
    (["derive", "cvm(6, overlap=True)"], 5),
    (["derive", "area(1, overlap=True, folded=True)"], 5),
    (["derive", "jackknife(area(1), 1/2, pieces=first)"], 5),
    (["derive", "jackknife(area(1), 1/2)"], 5),
    (["design", "weight", "cvm", "2", "--objective", "variance"], 5),
    (["design", "weight", "cvm", "4", "--objective", "variance"], 5),
    (["design", "combine", "cvm(6)", "area(1)", "--unbiased-to", "0"], 5),
    (["design", "weight", "area", "4"], 5),
    (["design", "tune", "cvm(1 + a*t + c*t^2)", "--objective", "variance"], 5),
    (["design", "tune", "jackknife(area(1, overlap=True), r)"], 5),
    (["design", "tune", "lagwindow((1 - t)(1 + a*t))", *ON_A_PROCESS], 5),
    *(
        (["design", "tune", "jackknife(obm, r)", "--process", "ar1(0.9)", "-n", n], 20)
        for n in ("1000000", "1000000000")
    ),
    (["design", "for", *(f"ar1(0.{k})" for k in range(10)), "-n", "65536"], 6),
]
PROCESSES, N = [tavc.AR1(k / 10) for k in range(10)], 65536


def worst(estimator: tavc.Estimator, m: int, bound: float) -> float:
    """The worst exact MSE/σ⁴, or any value over the bound."""
    found = 0.0
    for process in (PROCESSES[-1], *PROCESSES[:-1]):
        bias = estimator.expectation(process, m, n=N) - process.sigma2
        found = max(
            found, float((bias**2 + estimator.variance(process, m=m, n=N)) / process.sigma2**2)
        )
        if found > bound:
            break
    return found


def variance_seconds(n: int) -> float:
    """The CPU time of exact variances at sizes that no cache holds."""
    start = time.process_time()
    for m in range(100, 140, 2):
        tavc.jackknife(tavc.OBM(), "1/2").variance(PROCESSES[-1], m=m, n=n)
    return time.process_time() - start


def main() -> None:
    base = min(seconds("-c", "import sympy") for _ in range(3))
    print(f"import sympy: {base:.2f} s\nseconds    CPU  ratio  limit  command")
    for arguments, limit in CASES:
        before = sum(os.times()[2:4])
        took = seconds("-m", "tavc", *arguments)
        times = f"{took:7.2f} {sum(os.times()[2:4]) - before:6.2f} {took / base:6.1f}"
        print(f"{times} {limit:4d} s  tavc {' '.join(arguments)}"[:100])
    _, short, long = map(variance_seconds, (1000, 10**4, 10**9))
    print(f"an exact variance at n = 10⁹ takes {long / short:.2f} times as long as at n = 10⁴")
    best = (float("inf"), 0, "")
    for m in range(36, 61):
        for small in range(m // 4, m):
            ratio = f"{small}/{m}"
            best = min(best, (worst(tavc.jackknife(tavc.OBM(), ratio), m, best[0]), m, ratio))
    design = tavc.design_for(PROCESSES, N)
    print(f"jackknifed OBM at its best, m = {best[1]}, r = {best[2]}: worst MSE/σ⁴ {best[0]:.6f}")
    print(f"design_for: {design.mse:.6f}, which is {design.mse / best[0]:.3f} of that")
    print(f"the bound for any lag window: {design.bound:.6f}")


if __name__ == "__main__":
    main()
