"""The tests on drawn estimators, with many more draws: python benchmarks/properties.py [SEED]."""

import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parent.parent / "tests" / "derivations" / "test_spec_space.py"

if __name__ == "__main__":
    seed, *options = sys.argv[1:] or ["1"]
    sys.exit(pytest.main([str(TESTS), "-q", "--effort=8", f"--draws={seed}", *options]))
