import json
import re
from pathlib import Path

import pytest

from derivations.estimators.estimator import Estimator
from derivations.symbols import b, sigma2

MANUAL = (Path(__file__).parents[2] / "docs/reference/verify.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("bias", "code"),
    [(r"-\frac{\gamma_1(b+1)}{mb} + O(1/m^2)", 0), ("-gamma_1/m", 1), (r"\gamma_12", 2)],
)
def test_exit_codes(cli, bias, code):
    assert cli("verify", "nbm", "--bias", bias).exit_code == code


def test_json(cli):
    fields = json.loads(cli("verify", "nbm", "--bias", "-gamma_1/m", "--json").stdout)
    assert (fields["verdict"], fields["difference"]) == ("erratum", "gamma_1/(m*b)")


def test_an_internal_error_is_no_verdict(cli, monkeypatch):
    monkeypatch.setattr(Estimator, "variance", lambda self, **how: sigma2**2 / b)
    result = cli("verify", "nbm", "--variance", "sigma^4/b")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "internal error" in result.stderr


def test_the_manuals_file_of_claims(cli, tmp_path):
    (file := tmp_path / "draft.py").write_text(re.search(r"# draft.py\n[^`]*", MANUAL)[0])
    result = cli("check", file, "--json")
    verdicts = [claim["verdict"] for claim in json.loads(result.stdout)["claims"]]
    assert (result.exit_code, verdicts) == (1, ["confirmed"] * 3 + ["erratum"])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "no file"),
        ("x = 1", "no paper"),
        ("x = 1\ny = (", "line 2: SyntaxError"),
        ("x = 1\nraise SystemExit", "line 2: SystemExit"),
        ("import tavc\np = tavc.Paper('p')", "no claims"),
    ],
)
def test_unusable_files(cli, tmp_path, source, message):
    if source:
        (tmp_path / "draft.py").write_text(source)
    result = cli("check", tmp_path / "draft.py")
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_claim_that_raises_does_not_hide_the_rest(cli, tmp_path):
    (file := tmp_path / "draft.py").write_text(
        "import tavc\np, q = tavc.Paper('p'), tavc.Paper('q')\nprint('noise')\n"
        "p.fact('1', 'raises', lambda: 1 / 0)\n"
        "p.formula('2', 'unreadable', '1/2m', lambda: 1)\n"
        "q.fact('3', 'fine', lambda: True)\n"
    )
    result = cli("check", file, "--json")
    first, second, third = json.loads(result.stdout)["claims"]
    assert "line 4: ZeroDivisionError" in first["error"]
    assert "line 5" in second["error"]
    assert (third["verdict"], result.exit_code) == ("confirmed", 2)


def test_notation(cli):
    formula = ["verify", "nbm", "--bias", r"\Gamma(a_n + 1)/(a_n \ell)"]
    ours = ["--notation", r"\ell = m, a_n = b", "--notation"]
    assert cli(*formula, *ours, r"\Gamma = -\gamma_1").exit_code == 0
    assert cli(*formula, *ours, r"\Gamma = \gamma_1").exit_code == 1
    assert "takes the form" in cli(*formula, *ours, r"\Gamma").stderr
