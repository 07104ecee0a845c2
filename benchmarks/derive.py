"""Wall time of whole commands from a cold start, against their limits.

The ratio is to a bare `import sympy` timed in the same run.
"""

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
CASES = [
    *((["derive", spec], 2) for spec in SPECS),
    (["derive", "area(t^10 - 3t^9 + 2t^7 + 5t^6 - t^5 + 4t^4 + t^3 - 7t^2 + t + 1)"], 5),
    (["check", "mse2011", "jackknife2015"], 60),
    (["check"], 90),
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
