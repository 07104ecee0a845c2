import json

import pytest
import sympy as sp


def test_derive_prints_readable_maths(cli):
    bias = "−25γ₁/(8m) − 5σ²/(4m²) + 5(3γ₁ + 4γ₃)/(8m³) + σ²/(4m⁴) − (2γ₁ + 5γ₃ + 3γ₅)/(8m⁵)"
    assert bias in cli("derive", "area(t)").stdout
    assert r"\frac{25 \gamma_{1}}{8 m}" in cli("derive", "area(t)", "--latex").stdout


def test_latex_shows_its_conditions(cli):
    source = cli("derive", "jackknife(nbm, r)", "--latex").stdout
    assert source.isascii() and not any(line.startswith("%") for line in source.splitlines())
    assert all(x in source for x in ("$1/r$ is whole", r"$b \ge  2$", r"$R_h = O(\delta ^h)$"))


def test_steps_as_text_as_json_and_as_a_document(cli):
    command = ("derive", "area(1, overlap=True)", "--steps")
    text = cli(*command).stdout
    assert "w(h) = 1 − 3h/m + 2h³/m³ − 1/m² + h/m³,  0 ≤ h < m" in text
    assert "4 ∫_{0}^{1} (1 − 3x + 2x³)² dx = 24/35" in text
    fields = json.loads(cli(*command, "--order", 1, "--json").stdout)
    assert fields["theorem"]["values"]["bias"] == "-3*gamma_1/m"
    assert [step["title"] for step in fields["steps"]][:2] == ["Definition", "Quadratic form"]
    assert cli(*command, "--latex").stdout.startswith(r"\documentclass")


def test_formulas_as_people_type_them(cli):
    specs = ["area(3t^2 - 3t + 0.5)", "Area(√840(3t² − 3t + ½))", 'area("3*t**2-3*t+1/2")']
    assert len({json.loads(cli("derive", spec, "--json").stdout)["bias"] for spec in specs}) == 1


def test_numbers_on_a_process(cli):
    result = cli("derive", "obm", "--process", "ar1(0.9)", "-n", 4096, "-m", 64, "--json")
    fields = json.loads(result.stdout)
    assert sp.sympify(fields["variance_constant"]) == sp.Rational(4, 3)
    assert fields["process"]["optima"]["leading"]["mse"] == pytest.approx(14.455, abs=5e-4)
    assert set(fields["process"]["optima"]) == {"leading", "real", "usable"}


def test_an_exponential_bias_is_said_to_need_a_process(cli):
    result = cli("derive", "jackknife(obm, 1/2)")
    assert result.exit_code == 0
    assert "depends on the process" in result.stdout


def test_derive_warns_of_kappa_at_each_size(cli):
    chain = "markov([[9/10, 1/10], [1/2, 1/2]], [0, 1])"
    result = cli("derive", "obm", "--process", chain, "-n", 200, "-m", 6, "--json")
    report = json.loads(result.stdout)["process"]
    for entry in (report["at_m"], *report["optima"].values()):
        assert any("fourth cumulants" in note for note in entry["notes"])


def test_a_jackknife_has_the_remainder_of_its_smaller_batches(cli):
    assert "O(δ^(m/2))" in cli("derive", "jackknife(obm, 1/2)").stdout


def test_approximate_results_are_labelled(cli):
    assert "approximate, to 15 digits" in cli("derive", "area(1/(1 + t))").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["obn"], "did you mean obm"),
        (["area(x)"], "x"),
        (["area(0)"], "zero"),
        (["area(9**9**9)"], "digits"),
        (["area(" + "(" * 200 + "t" + ")" * 201], "nest"),
        (["__import__('os').system('true')"], "error"),
        (["obm * nbm"], "added, subtracted and scaled"),
        (["area(t, colour=1)"], "it takes weight"),
        (["jackknife(obm, 2)"], "between 0 and 1"),
        (["obm", "--process", "ar1(1)"], "between −1 and 1"),
        (["nbm", "--process", "ar1(0.5)", "-n", 10, "-m", 8], "too large"),
        (["obm", "-n", 10], "needs --process"),
    ],
)
def test_bad_input_exits_2_with_its_cause(cli, arguments, message):
    result = cli("derive", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert "TAVC_DEBUG" not in result.stderr


def test_a_long_expansion_is_cut_to_its_leading_terms(cli):
    spec = "area(3t^2 - 3t + 1/2)"
    short, whole = (cli("derive", spec, *more).stdout for more in ([], ["--full"]))
    assert "7(σ² − 6γ₂)/(2m²) + 35(γ₁ + 2γ₃)/(2m³) + O(1/m⁴)" in short and "add --full" in short
    assert "γ₇" in whole and "γ₇" not in short and "--full" not in whole
    assert "gamma_7" in json.loads(cli("derive", spec, "--json").stdout)["bias"]


def test_derive_says_why_its_optima_differ(cli):
    # On AR(1) with φ = 1/2, σ² = 3 and γ₁ = 4.
    arguments = "derive", "nbm", "--process", "ar1(1/2)", "-n", 120
    size = json.loads(cli(*arguments, "--json").stdout)["process"]["optima"]["usable"]["m"]
    text = cli(*arguments).stdout
    assert f"At m = {size} the bias is −{4 / size:.4g} by its leading term" in text
    assert f"the variance is {18 * size / 120:.4g} by its leading term" in text


def test_a_folded_weight_is_judged_by_the_folded_bias(cli):
    # Folding leaves F̄ = 0 as the one condition, which this weight meets with F ≠ 0.
    fields = json.loads(cli("derive", "area(3t - 1, folded=True)", "--order", 1, "--json").stdout)
    assert fields["bias"] == "0" and fields["weights"][0]["conditions"]["first-order unbiased"]
