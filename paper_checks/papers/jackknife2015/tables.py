"""Tables 2 and 3, and what §4.3 says about them. The process is AR(1) with φ = 0.9."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import sympy as sp

from derivations.analysis.optimum import Optimum
from derivations.processes.linear import AR1
from derivations.symbols import r
from paper_checks.judge.paper import Paper
from paper_checks.papers import traces
from paper_checks.papers.jackknife2015 import example
from paper_checks.papers.jackknife2015.estimators import BASES, named
from paper_checks.verdicts.outcome import Outcome, tabulated

PROCESS = AR1(0.9)
COLUMNS = ("𝒩", "𝒩_J", "𝒪", "𝒪_J", "𝒜(f₀)", "𝒜*_J13")
JACKKNIFES = tuple(name for name in COLUMNS if name in BASES)
_HEADINGS = {"b": "b*", "m": "m*", "r": "r*", "mse": "MSE*"}
TABLE_2 = {
    64: "-3.09 -0.22 -3.14 -0.21 -7.72 -2.21",
    128: "-1.55 -0.004 -1.58 -0.001 -4.13 -0.19",
    256: "-0.77 -2E-06 -0.79 0.0008 -2.10 -0.002",
    512: "-0.39 -2E-12 -0.39 0.0002 -1.05 -1E-06",
    1024: "-0.19 -2E-24 -0.20 5E-05 -0.53 -7E-13",
    2048: "-0.10 -3E-48 -0.10 1E-05 -0.26 -6E-25",
}
LENGTHS = [2**k for k in range(8, 17)]
TABLE_3 = {
    "𝒩": {
        "b": "9 14 23 36 57 91 144 229 363",
        "m": "28 36 45 57 72 90 114 143 181",
        "mse": "120.267 75.764 47.728 30.067 18.941 11.932 7.517 4.735 2.983",
    },
    "𝒩_J": {
        "b": "12 19 31 53 93 166 299 545 999",
        "m": "22 27 33 38 44 49 55 60 66",
        "r": "0.07 0.13 0.18 0.21 0.24 0.26 0.28 0.30 0.31",
        "mse": "130.620 78.367 46.034 26.665 15.266 8.647 4.850 2.697 1.488",
    },
    "𝒪": {
        "b": "8 12 20 31 50 79 126 200 317",
        "m": "33 41 52 65 82 103 130 164 207",
        "mse": "91.781 57.819 36.423 22.945 14.455 9.106 5.736 3.614 2.276",
    },
    "𝒪_J": {
        "b": "11 19 34 61 110 202 373 693 1295",
        "m": "22 26 30 34 37 41 44 47 51",
        "r": "0.17 0.27 0.34 0.41 0.46 0.50 0.54 0.57 0.60",
        "mse": "103.248 58.784 33.110 18.526 10.300 5.689 3.121 1.701 0.922",
    },
    "𝒜(f₀)": {
        "b": "4 7 11 17 27 44 69 110 175",
        "m": "59 75 94 118 149 188 237 298 375",
        "mse": "250.166 157.595 99.279 62.542 39.399 24.820 15.635 9.850 6.205",
    },
    "𝒜*_J13": {
        "b": "5 8 13 21 37 64 114 205 370",
        "m": "47 65 81 96 111 127 143 160 177",
        "r": "0.03 0.03 0.06 0.10 0.13 0.15 0.17 0.18 0.19",
        "mse": "233.765 151.602 95.683 58.631 35.026 20.516 11.832 6.739 3.799",
    },
}
_SEARCH_TOLERANCE = 1e-4
"""The search for an optimum stops within 1e-5 of ln m* and ln r*."""


def _table_2(paper: Paper) -> Iterator[tuple[str, Outcome]]:
    for size, row in TABLE_2.items():
        for name, printed in zip(COLUMNS, row.split(), strict=True):
            mean = named(name, sp.Rational(1, 2)).expectation(PROCESS, m=size, b=10)
            bias, summed = (mean - PROCESS.sigma2).evalf(8), partial(example.exact_bias, name, size)
            yield (
                f"{name}, m = {size}",
                paper.judge_number(printed, bias, summed, "the defining sum"),
            )


@cache
def _optimum(name: str, n: int, over: str = "leading") -> Optimum:
    return named(name).optimum(PROCESS, n, over=over)


def _printed(name: str, n: int) -> dict[str, str]:
    return {key: column.split()[LENGTHS.index(n)] for key, column in TABLE_3[name].items()}


def _judge_cell(paper: Paper, name: str, n: int, key: str, over: str) -> Outcome:
    derived = sp.Float(getattr(_optimum(name, n, over), key), 7)
    measure = example.optimum if over == "real" else example.leading_optimum
    printed, measured = _printed(name, n)[key], measure(name, n)[key]
    return paper.judge_number(printed, derived, lambda: measured, traces.MINIMUM, _SEARCH_TOLERANCE)


def _table_3_cells(paper: Paper) -> Iterator[tuple[str, Outcome]]:
    for name in COLUMNS:
        for n in LENGTHS:
            for key in TABLE_3[name]:
                cell = _judge_cell(paper, name, n, key, "real" if name in JACKKNIFES else "leading")
                if name == "𝒩_J" and cell.verdict == "erratum":
                    # The paper's variance for these cells is not printed, so we cannot refute them.
                    cell = replace(cell, verdict="unresolved", witness="")
                yield f"{name}, n = {n}, {_HEADINGS[key]}", cell


def _short_batches() -> str:
    """A note on the optima whose smallest sub-batch is less than one observation."""
    short = []
    for name in JACKKNIFES:
        for n in LENGTHS:
            found = _optimum(name, n, "real")
            least = found.m * min(float(size.subs(r, found.r)) for size in named(name).ratios)
            if least < 1:
                short.append(f"{least:.2f} for {name} at n = {n}")
    if not short:
        return ""
    return (
        "The optima are over real sizes, and the paper does not say that they can be run. "
        f"Some have a sub-batch of less than one observation: {', '.join(short)}."
    )


def _method(paper: Paper) -> Outcome:
    """Which columns come from the method that §4.3 describes."""
    n = LENGTHS[0]
    cells = {name: _judge_cell(paper, name, n, "mse", "real") for name in COLUMNS}
    follow = [name for name, cell in cells.items() if cell.verdict == "confirmed"]
    if cells["𝒩"].verdict != "erratum" or not follow:
        return tabulated(cells.items())
    found = _optimum("𝒩", n, "real")
    return Outcome(
        "conditional",
        condition=f"it is read as describing {' and '.join(follow)}; the columns without a "
        "jackknife come from the leading terms, as in Table 1",
        witness=f"for 𝒩 at n = {n}, the least exact bias² plus limiting variance is "
        f"{found.mse:.3f} (at m = {found.m:.1f}), against the printed {cells['𝒩'].printed}; "
        f"{cells['𝒩'].witness}",
    )


def _derived_mse(name: str, n: int) -> float:
    return _optimum(name, n, "real").mse


def _measured_mse(name: str, n: int) -> float:
    return example.optimum(name, n)["mse"]


def _jackknifes_win(mse: Callable[[str, int], float]) -> bool:
    lengths = (1024, LENGTHS[-1])
    return all(mse(name, n) < mse(BASES[name], n) for name in JACKKNIFES for n in lengths)


def _winner(mse: Callable[[str, int], float]) -> str:
    return min(("𝒩_J", "𝒪_J"), key=lambda name: mse(name, LENGTHS[-1]))


def add_claims(paper: Paper) -> None:
    paper.table("Table 2", "exact biases at b = 10, r = 1/2", partial(_table_2, paper))
    paper.statement(
        "§4.2 decay",
        "the jackknifes whose bias at b = 10 does not fall exponentially",
        ["𝒪_J"],
        lambda: [name for name in JACKKNIFES if named(name).bias() != 0],
        lambda: [name for name in JACKKNIFES if abs(example.exact_bias(name, 2048)) > 2048**-6],
        "the defining sum at m = 2048",
    )
    paper.claim(
        "Table 3",
        "optimal b, m, r and MSE",
        lambda: tabulated(_table_3_cells(paper), _short_batches()),
        known="unresolved",
        note="Columns without a jackknife are held against the leading terms, and the others "
        "against exact bias² plus limiting variance. For 𝒩_J that is the variance printed in "
        "§3.2. The paper's 𝒩_J columns rest on a variance from a technical report, which it does "
        "not print; with the printed one their MSEs are up to 0.3% off.",
    )
    paper.claim(
        "§4.3 method",
        "the optima minimise exact bias² plus variance",
        partial(_method, paper),
        known="conditional",
    )
    paper.statement(
        "§4.3 jackknifes win",
        "each jackknife beats its base as n grows (here, at n = 1024 and 65536)",
        True,
        partial(_jackknifes_win, _derived_mse),
        partial(_jackknifes_win, _measured_mse),
        traces.MINIMUM,
    )
    paper.statement(
        "§4.3 𝒪_J wins",
        "the better of 𝒩_J and 𝒪_J for large n (here, n = 65536)",
        "𝒪_J",
        partial(_winner, _derived_mse),
        partial(_winner, _measured_mse),
        traces.MINIMUM,
        note="It is ahead at every n in Table 3, so there is no overtaking within that range.",
    )
