"""`read_table` on plain CSV files, as a multiple of `numpy.loadtxt` on their columns of numbers.

Run it as `python benchmarks/files.py [ROWS ...]`.
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from numeric.files.read import read_table

BLOCK = 100_000
FIRST_COLUMNS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "numbers": lambda k: k,
    "labels": lambda k: np.where(k % 2, "doctor", "nurse"),
    "dates": lambda k: np.datetime64("2024-01-01T00:00:00") + k,
}


def write(path: Path, kind: str, rows: int) -> None:
    values = np.random.default_rng(1).normal(size=(BLOCK, 2))
    ends = [f",{a:.6f},{b:.6f}\n" for a, b in values]
    with path.open("w", encoding="utf-8") as file:
        file.write("first,a,b\n")
        for start in range(0, rows, BLOCK):
            firsts = FIRST_COLUMNS[kind](np.arange(start, start + BLOCK)).astype(str).tolist()
            file.writelines(map(str.__add__, firsts, ends))


def seconds(call: Callable[[], object]) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def peak_bytes(call: Callable[[], object]) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    print("| first column | rows | time | bytes a row |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        for kind in FIRST_COLUMNS:
            for rows in map(int, sys.argv[1:] or [10**6, 10**7]):
                write(path, kind, rows)
                numbers = None if kind == "numbers" else (1, 2)
                ours = partial(read_table, path)
                peer = partial(np.loadtxt, path, delimiter=",", skiprows=1, usecols=numbers)
                repeats = 3 if rows <= 10**6 else 1
                best = np.min([(seconds(ours), seconds(peer)) for _ in range(repeats)], axis=0)
                memory = peak_bytes(ours) / rows
                print(f"| {kind} | {rows:,} | {best[0] / best[1]:.1f} | {memory:.0f} |", flush=True)
