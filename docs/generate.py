"""Write the catalogue and the plot that compares estimators: `python docs/generate.py`.

findings.md comes from `tavc check --markdown docs/results/findings.md`.
"""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path

import sympy as sp

import tavc
from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.rational import limit
from derivations.analysis.optimum import leading_bias
from derivations.moments.slope import slopes
from derivations.reports.summary import decimal_form
from derivations.spec import ESTIMATORS
from paper_checks.verdicts.page import Block, Code, Heading, Table, as_markdown
from tavc.symbols import b, m

F2 = "3t^2 - 3t + 1/2"
GROUPS = {
    tavc.NBM: ["nbm"],
    tavc.OBM: ["obm", "obm(stride=m/2)", "obm(stride=m/4)"],
    tavc.Area: [
        f"area({weight}{options})"
        for options in ("", ", overlap=True", ", overlap=True, folded=True")
        for weight in (1, F2)
    ],
    tavc.foley_goldsman: [
        "foley_goldsman(1)",
        "foley_goldsman(3)",
        "foley_goldsman(1, overlap=True)",
    ],
    tavc.CvM: ["cvm(6)", "cvm(6, overlap=True)", "cvm(6, folded=True)"],
    tavc.durbin_watson: ["durbin_watson", "jackknife(durbin_watson, 1/2)"],
    tavc.LagWindow: [
        "bartlett",
        "parzen",
        "tukey_hanning",
        "flat_top",
        "quadratic_spectral",
        "lagwindow(1 - t^2)",
        "lagwindow((1 - t)^q)",
    ],
    tavc.ewc: ["ewc(1)", "ewc(8)"],
    tavc.jackknife: [
        "jackknife(nbm, 1/2)",
        "jackknife(obm, 1/2)",
        "jackknife(area(1), 1/2)",
        "jackknife(area(1), 1/2, pieces=first)",
    ],
    tavc.define: [f'define("m(Ybar_m - Ybar_{{m/2}})^2"{stride})' for stride in ("", ", stride=1")],
    tavc.lugsail: ["lugsail(obm)"],
}
NOTE = "`python docs/generate.py` writes this page from the code."


def paragraphs(thing: object) -> list[str]:
    """The docstring's opening paragraphs, and one for each parameter."""
    text = re.split(r"\n(?:Returns|Examples):\n", inspect.getdoc(thing) or "")[0].strip()
    parts = re.split(r"\n\n|\n    (?=\S)", text.replace("\n\nParameters:", ""))
    return [" ".join(part.split()) for part in parts]


def variance_slope(estimator: tavc.Estimator) -> sp.Expr | str:
    try:
        parts = slopes(estimator.terms, estimator.terms)
    except NoClosedForm:
        return "no formula"
    return sp.Add(*(limit(b * c, b) * moment for moment, c in parts.items()))


def catalogue_row(spec: str) -> list:
    estimator = tavc.parse(spec)
    constant = estimator.variance_constant()
    slope = variance_slope(estimator)
    if (leading := leading_bias(estimator.terms)) is None:
        return [Code(spec), "exponentially small", constant, slope, "depends on the process", ""]
    best = estimator.optimum()
    optimum = (decimal_form(value) or value for value in (best.m, best.mse))
    return [Code(spec), sp.together(leading[0] / m ** leading[1]), constant, slope, *optimum]


def catalogue() -> str:
    specs = " ".join(spec for group in GROUPS.values() for spec in group).replace("_", "")
    assert all(name in specs for name in ESTIMATORS), "a family is missing from GROUPS"

    def blocks() -> Iterator[Block]:
        for family, group in GROUPS.items():
            yield Heading(2, [f"tavc.{family.__name__}"])
            yield from (text.replace("`", "") for text in paragraphs(family))
            header = ["spec", "leading bias", "b·Var/σ⁴", "Var's term in 1/n", "m*", "MSE*"]
            yield Table(header, list(map(catalogue_row, group)))

    return (
        f"# Estimator catalogue\n\n{NOTE} The bias is its first term that survives b → ∞, and the "
        "variance is its limit as m and then b → ∞. The next column is its coefficient of "
        "1/(mb), with κ the sum of the fourth cumulants. `tavc derive SPEC` gives "
        "the full results with "
        "their conditions, for these or any other weights and combinations.\n\n"
    ) + as_markdown(blocks())


if __name__ == "__main__":
    (Path(__file__).parent / "results/catalogue.md").write_text(catalogue(), encoding="utf-8")
    specs = ["nbm", "obm", f"area({F2}, overlap=True)", "jackknife(obm, 1/2)"]
    figure = tavc.compare(specs, "ar1(0.9)", n=16384).plot()
    figure.savefig(Path(__file__).with_name("compare.png"), dpi=90, metadata={"Software": None})
