"""Write the manual's pages that come from the code: `python docs/generate.py`.

findings.md comes from `tavc check --markdown docs/results/findings.md`.
"""

import inspect
from collections.abc import Iterator
from pathlib import Path

import click
import sympy as sp

import tavc
from derivations.algebra.piecewise import NoClosedForm
from derivations.algebra.rational import limit
from derivations.analysis.optimum import leading_bias
from derivations.moments.slope import slopes
from derivations.reports.summary import decimal_form
from derivations.spec import ESTIMATORS
from paper_checks.verdicts.page import Block, Code, Heading, Table, as_markdown
from tavc.cli import main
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
    text = (inspect.getdoc(thing) or "").partition(">>>")[0].strip()
    return [" ".join(part.split()) for part in text.split("\n\n")]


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


def signature(thing: object) -> str:
    parameters = inspect.signature(thing).parameters.values()
    bare = [parameter.replace(annotation=inspect.Parameter.empty) for parameter in parameters]
    return str(inspect.Signature(bare))


def helps(command: click.Command, name: str) -> Iterator[str]:
    context = click.Context(command, info_name=name, terminal_width=96, **main.context_settings)
    yield f"### {name}\n\n```text\n{command.get_help(context)}\n```\n"
    for child, each in sorted(getattr(command, "commands", {}).items()):
        yield from helps(each, f"{name} {child}")


def reference() -> str:
    lines = [
        f"# Commands and interface\n\n{NOTE}\n\n## Python\n",
        "Only what is reached through `tavc` is public. The packages `derivations`, `numeric` and "
        "`paper_checks` may change. `tavc.symbols` has the symbols of the formulas, and "
        "`help(tavc.NAME)` says more about each name.\n",
        "Where standard output lacks a symbol, `print(result)` and the commands spell it out, as "
        "in `sigma^2`. `repr` keeps the symbols, so open a file for results as UTF-8.\n",
    ]
    for name in sorted(tavc.__all__, key=str.lower):
        thing = getattr(tavc, name)
        error = isinstance(thing, type) and issubclass(thing, Exception)
        call = name if error or thing is tavc.Estimator else name + signature(thing)
        lines.append(f"- `{call}`  \n  " + paragraphs(thing)[0].replace("*", r"\*"))
    lines.append(
        "\n## Commands\n\nResults go to standard output, and progress and warnings to standard "
        "error. On a terminal, progress appears once a command has printed nothing for 1.5 s. "
        "Set `TAVC_DEBUG=1` to see the traceback behind an error.\n"
    )
    return "\n".join([*lines, *helps(main, "tavc")])


PAGES = {"results/catalogue.md": catalogue, "reference.md": reference}

if __name__ == "__main__":
    for page, write in PAGES.items():
        (Path(__file__).parent / page).write_text(write(), encoding="utf-8")
    specs = ["nbm", "obm", f"area({F2}, overlap=True)", "jackknife(obm, 1/2)"]
    figure = tavc.compare(specs, "ar1(0.9)", n=16384).plot()
    figure.savefig(Path(__file__).with_name("compare.png"), dpi=90, metadata={"Software": None})
