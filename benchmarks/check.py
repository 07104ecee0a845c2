"""The wall time of `tavc check` here and in another checkout, measured in turns.

git worktree add /path/to/other COMMIT
python benchmarks/check.py /path/to/other
"""

import argparse
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

import loky

HERE = Path(__file__).resolve().parent.parent
COMMAND = [sys.executable, "-c", "from tavc.cli import main; main(['check'])"]


def seconds(checkout: Path) -> tuple[float, float]:
    """The wall time and the CPU time, that of the workers included, of one run."""
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    began, before = time.perf_counter(), os.times()
    subprocess.run(COMMAND, cwd=checkout, env=environment, stdout=subprocess.DEVNULL, check=True)
    wall, after = time.perf_counter() - began, os.times()
    user = after.children_user - before.children_user
    return wall, user + after.children_system - before.children_system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the folder of another checkout of tavc")
    parser.add_argument("--runs", type=int, default=3, help="timed runs of each (default 3)")
    options = parser.parse_args()
    other = options.other.resolve()
    if not (other / "tavc" / "cli").is_dir():
        parser.error(f"{other} is not a checkout of tavc")
    if options.runs < 1:
        parser.error("--runs must be at least 1")

    checkouts = {"other": other, "this": HERE}
    for checkout in checkouts.values():
        seconds(checkout)  # The first run fills Numba's cache.
    rounds = [{name: seconds(x) for name, x in checkouts.items()} for _ in range(options.runs)]
    print(f"Medians of {options.runs} runs on {loky.cpu_count()} cores\n")
    print("| checkout | wall, s | CPU, s |\n|---|---|---|")
    walls = {}
    for name in checkouts:
        walls[name], cpu = (statistics.median(x[name][k] for x in rounds) for k in (0, 1))
        print(f"| {name} | {walls[name]:.1f} | {cpu:.1f} |")
    print(f"\nRatio of wall times: {walls['this'] / walls['other']:.2f}")


if __name__ == "__main__":
    main()
