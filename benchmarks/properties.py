"""The tests on drawn estimators, with many more draws: python benchmarks/properties.py [SEED]."""

import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parent.parent / "tests" / "derivations"
DRAWN = [
    "test_spec_space.py",
    "test_define.py::test_every_route_gives_the_sum_as_written",
    "test_over_run.py::test_every_route_gives_the_sums_as_printed",
]

if __name__ == "__main__":
    seed, *options = sys.argv[1:] or ["1"]
    tests = [str(TESTS / name) for name in DRAWN]
    sys.exit(pytest.main([*tests, "-q", "--effort=12", f"--draws={seed}", *options]))
