"""Wall time of whole commands from a cold start, against their limits.

The ratio is to a bare `import sympy` timed in the same run.
"""

import json
import subprocess
import sys
import time

F2 = "3t^2 - 3t + 1/2"
SPECS = [
    "nbm",
    "obm",
    "area(1)",
    f"area({F2})",
    "jackknife(nbm, r)",
    "jackknife(obm, r)",
    "jackknife(area(1), r, pieces=first)",
    "jackknife(area(1), r, cancel=(1, 3), pieces=first, rescale=True)",
    f"jackknife(area({F2}), r, cancel=2, pieces=first)",
]
DEFINED = {
    r"\frac{mb}{b-1}(\bar Y_m - \bar Y)^2": ["m", 1],
    r"\frac{12}{m^3}\left(\sum_{k=1}^m k(\bar Y_m - \bar Y_k)\right)^2": ["m", 1],
    r"\frac{6}{m^2}\sum_{k=1}^m k^2(\bar Y_m - \bar Y_k)^2": ["m"],
    r"m(\bar Y_m - \bar Y_{m/2})^2": ["m", "m/2", 1],
    r"\frac{2}{m}\left(\sum_{k=1}^m \cos(\pi(k - 1/2)/m)\,Y_k\right)^2": ["m"],
}
OVER_RUN = {
    "(m/(b-1)) sum((B_{i m} - Ybar)^2, i, 0, b-1)": [],
    "(m/(n-m+1)) sum((B_j - Ybar)^2, j, 0, n-m)": [],
    "G_0 + 2 sum((1 - h/m) G_h, h, 1, m-1)": [
        "G_h = sum((Y_t - Ybar)(Y_{t+h} - Ybar), t, 1, n-h)/n"
    ],
    "(m/(2(b-1))) sum((B_{i m} - B_{i m - m})^2, i, 1, b-1)": [],
    "sum((1 - abs(h)/m) C_h, h, -m, m)": [
        "C_h = sum(D_t D_{t+abs(h)}, t, 2m+1, n-abs(h))/(2(n-2m))",
        "D_t = Y_t - Y_{t-2m}",
    ],
}
MEANS = "B_j = sum(Y_{j+k}, k, 1, m)/m"
KERNELS = [
    "quadratic_spectral",
    "jackknife(quadratic_spectral, 1/2, cancel=2)",
    "lagwindow(exp(-t^2), unbounded=True)",
    "lagwindow((1-t)^q)",
    "cvm(1 + a*t + c*t^2)",
    "ewc(4)",
    "ewc(200)",
    *(
        f"{family}({function})"
        for family in ("lagwindow", "area", "cvm")
        for function in ("1/(1+t^2)", "exp(-4t^2)", "sin(pi t)/(pi t)")
    ),
]
CASES = [
    *((["derive", spec], 5) for spec in KERNELS),
    *(
        (["derive", f'define("{statistic}", stride={stride})'], 5)
        for statistic, strides in DEFINED.items()
        for stride in strides
    ),
    *(
        (["derive", f'define("{formula}", over="run", where={json.dumps([MEANS, *where])})'], 5)
        for formula, where in OVER_RUN.items()
    ),
    *((["derive", spec], 2) for spec in SPECS),
    (["derive", "area(t^10 - 3t^9 + 2t^7 + 5t^6 - t^5 + 4t^4 + t^3 - 7t^2 + t + 1)"], 5),
    *((["derive", spec, "--order", "1"], 5) for spec in ("jackknife(obm, r)", "cvm(6, True)")),
    (["derive", "jackknife(area(cos(3t)), 2/3)"], 5),
    (["derive", "obm", "-b", "3/2"], 5),
    (["--help"], 0.3),
]


def seconds(*arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


def main() -> None:
    base = min(seconds("-c", "import sympy") for _ in range(3))
    print(f"import sympy: {base:.2f} s\nseconds  ratio  limit  command")
    for arguments, limit in CASES:
        took = seconds("-m", "tavc", *arguments)
        print(f"{took:7.2f} {took / base:6.1f} {limit:4g} s  tavc {' '.join(arguments)}")


if __name__ == "__main__":
    main()
