"""What a notebook shows for each kind of result."""

import html

import pytest
from IPython.core.formatters import DisplayFormatter

import tavc
from tavc.symbols import m, phi, r

PROCESS = tavc.AR1(0.9)


def shown(value):
    """The form that JupyterLab picks."""
    forms, _ = DisplayFormatter().format(value)
    return next(forms[k] for k in ("text/html", "text/markdown", "text/latex") if k in forms)


@pytest.mark.parametrize(
    ("make", "part"),
    [
        (lambda: PROCESS, r"\phi = \frac{9}{10},\quad R_0 = 1,\quad \sigma^2 = 19"),
        (lambda: tavc.AR1(phi), r"\quad \phi,\quad"),
        (lambda: tavc.ARMA([0.5], [0.3, 0.1]), r"\text{ARMA}(1, 2)"),
        (lambda: tavc.MM1(0.8), r"\rho = \frac{4}{5}"),
        (lambda: tavc.Tandem(), r"\text{mean} = \frac{32}{5}"),
        (lambda: tavc.MG1(), r"\rho = 0.8,\quad \text{mean} = 29.8"),
        (lambda: tavc.Autocovariance([2, 1]), r"R_0 = 2,\quad R_{1} = 1,\quad \sigma^2 = 4"),
        (lambda: tavc.Autocovariance("1/(1 + h)"), r"R_h = \frac{1}{h + 1}$"),
        (lambda: tavc.CvM(6), r"\operatorname{cvm}(6)"),
        (lambda: 0.138 * tavc.OBM(), r"0.138\,\operatorname{obm}"),
        (lambda: tavc.Area("t - 0.12345"), "t - 0.12345"),
        (lambda: tavc.Weight("t^2 - 0.12345t + 0.54321"), r"f(t) \approx"),
        (lambda: tavc.jackknife(tavc.Area(1), r, (1, 3), "first", rescale=True), r"\\ & - "),
        (lambda: tavc.NBM().optimum(), r"\mathrm{MSE}^* = \sqrt[3]"),
        (lambda: tavc.verify("nbm", bias="-gamma_1/m"), "| printed | derived | difference |"),
        (lambda: tavc.optimal_risk(), r"n^* \approx"),
        (lambda: tavc.compile(phi**m, phi, m), r"(\phi, m) \mapsto \phi^{m}"),
        (lambda: tavc.sequest(PROCESS.stream(rng=1), 0.5).trace[:2], "von Neumann</td>"),
    ],
)
def test_it_is_typeset(make, part):
    assert part in shown(make())


def test_an_optimum_keeps_its_caveats():
    best = tavc.NBM().optimum(PROCESS, n=8)
    assert best.notes[0] in html.unescape(shown(best))
    assert best.notes[0] in repr(best)


def test_a_label_stays_text():
    page = shown(tavc.compare({"$x$ <b>": "nbm"}, PROCESS, n=64, m=8))
    assert "$x$ &lt;b&gt;" in page and "mathjax_ignore" in page
