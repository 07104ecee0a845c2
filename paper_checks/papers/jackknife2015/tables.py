"""Tables 2 and 3, and what §4.3 says about them. The process is AR(1) with φ = 0.9."""

from collections.abc import Iterator
from functools import cache

import sympy as sp

from derivations.optimum import Optimum, exact_moments
from derivations.processes.linear import AR1
from paper_checks.claims import Paper
from paper_checks.judge.comparison import agrees_to_digits, judge_number
from paper_checks.judge.outcome import Outcome
from paper_checks.papers.jackknife2015.estimators import named

PROCESS = AR1(0.9)
COLUMNS = ("𝒩", "𝒩_J", "𝒪", "𝒪_J", "𝒜(f₀)", "𝒜*_J13")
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


def _table_2() -> Iterator[tuple[str, Outcome]]:
    for size, row in TABLE_2.items():
        for name, printed in zip(COLUMNS, row.split(), strict=True):
            mean = named(name, sp.Rational(1, 2)).expectation(PROCESS, m=size, b=10)
            yield f"{name}, m = {size}", judge_number(printed, (mean - PROCESS.sigma2).evalf(8))


@cache
def _optimum(name: str, n: int, over: str = "leading") -> Optimum:
    return named(name).optimum(PROCESS, n, over=over)


def _printed(name: str, n: int) -> dict[str, str]:
    return {key: column.split()[LENGTHS.index(n)] for key, column in TABLE_3[name].items()}


def _table_3() -> Iterator[tuple[str, Outcome]]:
    for name in COLUMNS:
        for n in LENGTHS:
            found = _optimum(name, n)
            for key, printed in _printed(name, n).items():
                label = f"{name}, n = {n}, {key.replace('mse', 'MSE')}*"
                yield label, judge_number(printed, sp.Float(getattr(found, key), 7))


def _method() -> Outcome:
    """Which columns come from the method that §4.3 describes."""
    n, follow = LENGTHS[0], []
    for name in COLUMNS:
        if agrees_to_digits(_printed(name, n)["mse"], _optimum(name, n, "real").mse):
            follow.append(name)
    found = _optimum("𝒩", n, "real")
    if "𝒩" in follow or not follow:
        return Outcome("confirmed" if follow else "unresolved")
    estimator, size = named("𝒩"), round(found.m)
    limiting = PROCESS.substitute(estimator.variance())
    bias, variance = exact_moments(estimator._terms, PROCESS, n, size, limiting)
    return Outcome(
        "conditional",
        condition=f"it describes {' and '.join(follow)}; the columns without a jackknife come from "
        "the leading terms, as in Table 1",
        witness=f"for 𝒩 at n = {n}, exact bias² plus limiting variance is never below "
        f"{found.mse:.3f} (at m = {found.m:.1f}), against the printed {_printed('𝒩', n)['mse']}; "
        f"the defining sum gives {bias**2 + variance:.3f} at m = {size}",
    )


def _runnable() -> Outcome:
    """Whether each optimum's smallest sub-batch has at least one observation."""
    short = []
    for name in ("𝒩_J", "𝒪_J", "𝒜*_J13"):
        for n in LENGTHS:
            found = _optimum(name, n)
            least = found.m * min(named(name).subs("r", sp.Rational(found.r)).ratios)
            short += [(name, n, float(least))] * bool(least < 1)
    if not short:
        return Outcome("confirmed")
    name, n, _ = short[0]
    usable = named(name).optimum(PROCESS, n, over="usable")
    listed = ", ".join(f"{name} at n = {n} needs {least:.2f}" for name, n, least in short)
    return Outcome(
        "conditional",
        condition="sizes are taken as real numbers; some optima need a sub-batch of less than one "
        "observation, and cannot be run",
        witness=f"{listed} observations. Over sizes that can be run, the exact MSE of {name} at "
        f"n = {n} is least at m = {usable.m}, r = {usable.r}, where it is {usable.mse:.3f}",
    )


def _wins(first: str, second: str, start: int) -> bool:
    return all(
        _optimum(first, n, "real").mse < _optimum(second, n, "real").mse
        for n in LENGTHS
        if n >= start
    )


def add_claims(paper: Paper) -> None:
    paper.table("Table 2", "exact biases at b = 10, r = 1/2", _table_2)
    paper.fact(
        "§4.2 decay",
        "at b = 10 the bias of 𝒪_J falls more slowly than those of 𝒩_J and 𝒜*_J13",
        lambda: [named(name).bias() != 0 for name in COLUMNS[1::2]] == [False, True, False],
    )
    paper.table(
        "Table 3",
        "optimal b, m, r and MSE",
        _table_3,
        known="unresolved",
        note="Columns without a jackknife are held against the leading terms, and the others "
        "against exact bias² plus limiting variance. For 𝒩_J that is the variance printed in "
        "§3.2. The paper's 𝒩_J columns rest on a variance from a technical report, which it does "
        "not print; with the printed one they are up to 0.3% off.",
    )
    paper.claim(
        "§4.3 method", "the optima minimise exact bias² plus variance", _method, known="conditional"
    )
    paper.claim(
        "§4.3 sizes",
        "the optima of Table 3 have sub-batches, as §3 assumes",
        _runnable,
        known="conditional",
    )
    paper.fact(
        "§4.3 jackknifes win",
        "each jackknife beats its base from n = 1024",
        lambda: all(_wins(COLUMNS[k + 1], COLUMNS[k], 1024) for k in (0, 2, 4)),
    )
    paper.fact(
        "§4.3 𝒪_J wins",
        "for large n, 𝒪_J beats 𝒩_J",
        lambda: _wins("𝒪_J", "𝒩_J", LENGTHS[0]),
        note="It is ahead at every n in Table 3, so there is no overtaking within that range.",
    )
