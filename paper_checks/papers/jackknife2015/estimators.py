"""The paper's estimators, under its names, with the ratio r left as a symbol."""

from functools import cache
from typing import Any

from derivations.design.jackknife import jackknife
from derivations.estimators.estimator import Estimator
from derivations.estimators.families import NBM, OBM, Area
from derivations.symbols import r
from paper_checks.papers.batching import F0, F2

BASES = {"𝒩_J": "𝒩", "𝒪_J": "𝒪", "𝒜_J1": "𝒜(f₀)", "𝒜*_J13": "𝒜(f₀)", "𝒜_J2": "𝒜(f₂)"}
"""The estimator that each jackknife is built on."""


@cache
def named(name: str, ratio: Any = r) -> Estimator:
    return {
        "𝒩": NBM,
        "𝒩_J": lambda: jackknife(NBM(), ratio),
        "𝒪": OBM,
        "𝒪_J": lambda: jackknife(OBM(), ratio),
        "𝒜(f₀)": lambda: Area(F0),
        "𝒜_J1": lambda: jackknife(Area(F0), ratio, 1, "first"),
        "𝒜_J13": lambda: jackknife(Area(F0), ratio, (1, 3), "first"),
        "𝒜*_J13": lambda: jackknife(Area(F0), ratio, (1, 3), "first", rescale=True),
        "𝒜(f₂)": lambda: Area(F2),
        "𝒜_J2": lambda: jackknife(Area(F2), ratio, 2, "first"),
    }[name]()
