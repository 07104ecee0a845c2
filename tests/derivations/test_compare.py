import json

import numpy as np
import pytest
from scipy.linalg import toeplitz

import tavc
from derivations.reports.compare import compare
from derivations.spec import parse


def dense(spec, n, m):
    product = parse(spec).matrix(n, m) @ toeplitz(0.5 ** np.arange(n))
    bias, variance = np.trace(product) - 3, 2 * np.trace(product @ product)
    return bias, variance, bias**2 + variance


def test_rows_match_the_dense_definition_and_mark_the_best_size():
    steps = {"nbm": 1, "cvm": 1, "jackknife(obm, 1/3)": 3}
    rows = compare(list(steps), "ar1(0.5)", n=90).rows
    assert json.loads(json.dumps(rows, allow_nan=False)) == rows
    for row in rows:
        found = row["bias"], row["variance"], row["mse"]
        assert found == pytest.approx(dense(row["estimator"], 90, row["m"]), abs=1e-10)
    assert {row["estimator"]: row["m"] for row in rows if row["best"]} == {
        spec: min(range(max(step, 2), 46, step), key=lambda m: dense(spec, 90, m)[2])
        for spec, step in steps.items()
    }


def test_against_n():
    best = compare([tavc.OBM()], tavc.AR1(0.5), n=[80, 40])
    assert best.against == "n"
    assert [row["m"] for row in best.rows] == [
        min(range(1, 20), key=lambda m: dense("obm", n, m)[2]) for n in (40, 80)
    ]
    fixed = compare("obm", "ar1(0.5)", n=np.array([40, 80]), m=7)
    assert [(row["m"], row["best"]) for row in fixed.rows] == [(7, False)] * 2


def test_a_process_that_is_not_gaussian_gets_the_limiting_variance():
    found = compare(["nbm"], tavc.MM1(0.8), n=2000, m=100)
    assert found.rows[0]["variance"] == pytest.approx(2 * 1976**2 / 19)
    assert "limiting variance" in repr(found)


@pytest.mark.parametrize("process", ["iid", "ar1(0.5)"])
def test_the_plot_draws_labels_as_text(process):
    found = compare({"_a $x^$ <b>": "nbm", "b": "obm"}, process, n=100, m=[2, 5, 10])
    figure = found.plot()
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert [t.get_text() for t in figure.legends[0].get_texts()] == ["_a $x^$ <b>", "b", "best m"]
    assert list(figure.axes[2].lines[0].get_ydata()) == [row["mse"] for row in found.rows[:3]]
    assert figure.axes[2].get_xscale() == figure.axes[2].get_yscale() == "log"
    assert "<b>" not in found._repr_html_()


@pytest.mark.parametrize(
    ("estimators", "process", "sizes", "message"),
    [
        ([], "iid", {"n": 50}, "empty"),
        (["nbm", tavc.NBM()], "iid", {"n": 50}, "twice"),
        ([3], "iid", {"n": 50}, "expected an estimator"),
        (["nbm"], "ar1(phi)", {"n": 50}, "number for phi"),
        (["nbm"], "iid", {"n": []}, "n is empty"),
        (["nbm"], "iid", {"n": [50, 60], "m": [2, 3]}, "both lists"),
        (["nbm"], "iid", {"n": 50, "m": [5, 40]}, "nbm: m = 40 is too large"),
        (["jackknife(obm, 1/2)"], "iid", {"n": 50, "m": 5}, "multiple of 2"),
        (["jackknife(obm, r)"], "iid", {"n": 50}, "number for r"),
    ],
)
def test_bad_input(estimators, process, sizes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        compare(estimators, process, **sizes)
