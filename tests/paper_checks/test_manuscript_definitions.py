"""Manuscripts that declare nothing. The expected values are the textbook ones for batch means."""

import pytest
from click.testing import CliRunner

import tavc
from tavc.cli import main

SETTING = r"""Let $X_1, \dots, X_n$ be stationary, with $c_h = \mathrm{Cov}(X_t, X_{t+h})$,
$\tau^2 = \sum_{h=-\infty}^{\infty} c_h$ and $\Gamma = -2 \sum_{h=1}^{\infty} h c_h$. Put $n = ab$.

"""
BM = r"""Let $\bar X_k = \frac1b \sum_{t=1}^{b} X_{(k-1)b + t}$ and
$$V = \frac{b}{a - 1} \sum_{k=1}^{a} (\bar X_k - \bar X)^2.$$

"""
OBM = r"""Let $\tilde X_j = \frac1b \sum_{t=1}^{b} X_{j + t}$ and
$$U = \frac{b}{n - b + 1} \sum_{j=0}^{n-b} (\tilde X_j - \bar X)^2.$$

"""
LAGS = r"""Let $\hat c_h = \frac1n \sum_{t=1}^{n-|h|} (X_t - \bar X)(X_{t+|h|} - \bar X)$.

"""
GROWING = r"As $b \to \infty$ and $n/b \to \infty$, "


@pytest.fixture
def write(tmp_path):
    def write(definitions, *claims, lead=GROWING, setting=SETTING):
        path = tmp_path / "draft.md"
        text = setting + definitions + "".join(f"{lead}$${x}.$$\n\n" for x in claims)
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def check(write):
    return lambda *text, **options: tavc.check(write(*text, **options)).json()


def verdicts(report):
    entries = sorted((*report["claims"], *report["skipped"]), key=lambda x: x["line"])
    return [x.get("verdict", "skipped") for x in entries]


def reason(report):
    assert verdicts(report) == ["skipped"]
    return report["skipped"][0]["reason"]


def run(*arguments):
    return CliRunner().invoke(main, ["check", *map(str, arguments)], catch_exceptions=False)


def test_each_symbol_is_shown_with_its_meaning_and_line(check):
    read = {x["symbol"]: (x["meaning"], x["line"]) for x in check(BM)["read_as"]}
    assert read["V"] == ("nbm", 5)
    assert "batch size" in read["b"][0]
    assert "number of batches" in read["a"][0]
    assert "run length" in read["n"][0]
    assert read[r"\Gamma"][0].startswith("−γ₁,")
    assert read[r"\Gamma"][1] == 2


@pytest.mark.parametrize(
    ("factor", "expected"), [("-2", "confirmed"), ("2", "erratum"), ("-", "erratum")]
)
def test_a_constant_has_the_sign_and_factor_of_its_display(check, factor, expected):
    setting = SETTING.replace("= -2 ", f"= {factor} ")
    assert verdicts(check(BM, r"b \mathrm{Bias}(V) \to \Gamma", setting=setting)) == [expected]


def test_the_lags_of_newey_and_west_are_one_fewer_than_the_size(check):
    definition = r"Put $S = \hat c_0 + 2 \sum_{h=1}^{L} (1 - \frac{h}{L+1}) \hat c_h$."
    read = {x["symbol"]: x["meaning"] for x in check(LAGS + definition)["read_as"]}
    assert read["S"] == "bartlett"
    assert read["L"].endswith("m − 1")


CLAIMS = {
    "a limit with o(1)": (BM, r"a \mathrm{Var}(V) = @ \tau^4 + o(1)", "2", "3"),
    "a best size": (BM, r"b^* = (@ \Gamma^2 n/\tau^4)^{1/3}", "1", "2"),
    "a best count": (BM, r"a^* = (@ \tau^4 n^2/\Gamma^2)^{1/3}", "1", "2"),
    "a least MSE": (BM, r"\mathrm{MSE}^*(V) \sim @ (\Gamma \tau^4/n)^{2/3}", "3", "2"),
    "a ratio": (BM + OBM, r"\mathrm{Var}(U)/\mathrm{Var}(V) \to @", "2/3", "3/4"),
    "a covariance": (BM + OBM, r"a \mathrm{Cov}(U, V) \to @ \tau^4", r"\frac43", "2"),
    "a combination": (
        BM + r"For $0 < w < 1$, let $W = (V(b) - w V(b/2))/(1 - w)$." + "\n\n",
        r"b \mathrm{Bias}(W) \to \frac{1 - @ w}{1 - w} \Gamma",
        "2",
        "3",
    ),
    "an estimator of the variance of the mean": (
        BM.replace(r"\frac{b}{a - 1}", r"\frac{b}{n(a - 1)}"),
        r"a n^2 \mathrm{Var}(V) \to @ \tau^4",
        "2",
        "1",
    ),
    "an entry": (
        BM.replace(")^2", r")(\bar X_k - \bar X)^\top")
        + r"Let $\Sigma = \sum_{h=-\infty}^{\infty} c_h$."
        + "\n\n",
        r"a \mathrm{Var}(V_{pq}) \to \Sigma_{pq}^2 + @",
        r"\Sigma_{pp} \Sigma_{qq}",
        r"\Sigma_{pq}^2",
    ),
}


@pytest.mark.parametrize(("definitions", "claim", "right", "wrong"), CLAIMS.values(), ids=CLAIMS)
def test_a_wrong_claim_gets_a_correction_that_holds(check, definitions, claim, right, wrong):
    report = check(definitions, claim.replace("@", right), claim.replace("@", wrong))
    assert verdicts(report) == ["confirmed", "erratum"]
    erratum = report["claims"][1]
    assert erratum["witness"]
    assert not any(x in erratum["correction"] for x in (r"\sigma", r"\gamma"))
    assert verdicts(check(definitions, erratum["correction"])) == ["confirmed"]


def test_a_law_at_a_fixed_count(check):
    laws = (rf"V \xrightarrow{{d}} \tau^2 \chi^2_{{{x}}}/({x})" for x in ("a - 1", "a"))
    report = check(BM, *laws, lead=r"As $b \to \infty$ with $a$ fixed, ")
    assert verdicts(report) == ["confirmed", "erratum"]


def test_a_theorem_for_any_kernel_is_derived_or_has_a_counterexample(check):
    definition = LAGS + r"Let $S = \sum_{h=-(n-1)}^{n-1} k(h/b) \hat c_h$." + "\n\n"
    claim = r"\frac{n}{b} \mathrm{Var}(S) \to 2 \tau^4 \int_{-\infty}^{\infty} k@(x) dx"
    report = check(definition, claim.replace("@", "^2"), claim.replace("@", ""))
    assert verdicts(report) == ["confirmed", "erratum"]


def test_what_holds_for_the_trial_kernels_alone_is_not_confirmed(check):
    definition = LAGS + r"Let $S = \sum_{h=-(n-1)}^{n-1} k(h/b) \hat c_h$." + "\n\n"
    zero = "k'(0)(k'(0) + 1)(k'(0) + 2)"  # the trials have the slopes −1, 0 and −2
    claim = r"\frac{n}{b} \mathrm{Var}(S) \to \tau^4 (4 \int_0^1 k^2(x) dx + @)"
    report = check(definition, claim.replace("@", zero))
    assert verdicts(report) == ["supported"]


@pytest.mark.parametrize(
    ("equation", "right", "wrong"),
    [
        (r"\rho X_{t-1} + e_t", r"\frac{4}{(1 - \rho)^2}", r"\frac{1}{(1 - \rho)^2}"),
        (r"e_t + \theta e_{t-1}", r"4 (1 + \theta)^2", r"4 (1 + \theta^2)"),
    ],
)
def test_a_printed_process_has_its_own_noise(check, equation, right, wrong):
    process = rf"Let $X_t = {equation}$, where $e_t \sim N(0, 4)$. "
    report = check(process, rf"\tau^2 = {right}", rf"\tau^2 = {wrong}", lead="Then ")
    assert verdicts(report) == ["confirmed", "erratum"]


def test_the_cells_of_a_table(check):
    table = r"""| | Bias | Variance |
|---|---|---|
| $V$ | $\Gamma/b$ | $2\tau^4 b/n$ |
| $U$ | $2\Gamma/b$ | $4\tau^4 b/(3n)$ |
"""
    assert verdicts(check(BM + OBM + table)) == ["confirmed", "confirmed", "erratum", "confirmed"]


def test_a_let_gives_way_to_the_printed_definition(write):
    mean = r"E[U] = \tau^2 + \Gamma/b @ + o(1/b) + o(b/n)"
    path = write(OBM, mean.replace("@", r"- \tau^2 b/n"), mean.replace("@", ""))
    true, false = verdicts(tavc.check(path, let={"U": "obm"}).json())
    assert true == "confirmed"
    assert false not in ("confirmed", "supported")
    shown = " ".join(run(path, "--let", "U = obm").output.split())
    assert shown.index("U is declared as obm") < shown.index("E[U]")


@pytest.mark.parametrize("letter", ["m", r"\gamma_1", r"\kappa"])
def test_an_undefined_letter_is_not_taken_for_one_of_tavc(check, letter):
    report = check(BM, rf"E[V] = \tau^2 + \Gamma/{letter} + o(1/b)")
    assert "is not defined" in reason(report)


def test_a_swallowed_term_is_said_to_be_untested(check):
    claim = r"\mathrm{MSE}(V) = 99 \Gamma^2/b^2 + 2\tau^4/a + o(1/a) + o(1/b)"
    (found,) = check(BM, claim)["claims"]
    assert "99Γ²/b²" in found["note"]
    assert "remainder" in found["note"]


def test_a_damaged_definition_is_named_as_the_reason(check):
    report = check(BM.replace(")^2", ")^3"), r"a \mathrm{Var}(V) \to 2\tau^4")
    assert "the definition of V on line 5" in reason(report)


def test_a_formula_that_is_not_asserted_is_no_erratum(check):
    report = check(BM, r"a \mathrm{Var}(V) \to \tau^4", lead="It is not true that ")
    assert "may not assert it" in reason(report)


def test_an_estimator_with_an_unknown_script_is_listed(check):
    assert "V_{xy}" in reason(check(BM, r"a \mathrm{Var}(V_{xy}) \to 2\tau^4"))


def test_strict_makes_a_skip_fail(write):
    path = write(BM, r"a \mathrm{Var}(V) \to 2\tau^4", r"E[V] = \tau^2 + \eta/b + o(1/b)")
    assert [run(path, *x).exit_code for x in ((), ["--strict"])] == [0, 1]
    assert run(write(BM, r"a \mathrm{Var}(V) \to 2\tau^4"), "--strict").exit_code == 0


def test_smaller_batches_leave_a_larger_remainder_than_the_delta_of_the_text(check):
    decay = r"Suppose that $c_h = O(\delta^h)$ for some $0 < \delta < 1$." + "\n\n"
    unbiased = BM + r"Let $W = \frac{2a+1}{a} V(b) - \frac{a+1}{a} V(b/2)$." + "\n\n"
    claim = r"\mathrm{Bias}(W) = O(\delta^b)"
    assert verdicts(check(unbiased, claim, lead="Then ")) == ["confirmed"]
    (found,) = check(decay + unbiased, claim, lead="Then ")["claims"]
    assert found["verdict"] == "erratum"
    assert r"\frac{b}{2}" in found["correction"] or "b/2" in found["correction"]
    (pasted,) = check(decay + unbiased, found["correction"], lead="Then ")["claims"]
    assert pasted["verdict"] == "confirmed"


def doubling(letter, first):
    steps = (f"${letter}_{{{k + 1}}} = ({letter}_{{{k}}} + {letter}_{{{k}}})/2$" for k in range(30))
    return f"Let ${letter}_0 = {first}$. " + "".join(f"Let {x}. " for x in steps)


@pytest.mark.parametrize(
    ("definitions", "cause"),
    [
        (BM + doubling("g", r"\tau^2") + r"Let $g = g_{30} \tau^2$. ", "too many definitions"),
        (BM + "Let $g = 2 f$ and $f = g/2$. ", "the definition of f"),
        (BM.replace("^{a}", "^{1000000 a}"), "sums have over"),
        (BM.replace("V =", "W =") + "Let $V = 2 W(b) - W(b/1000003)$. ", "ratio"),
    ],
    ids=["deep", "circular", "a huge bound", "a huge ratio"],
)
def test_a_definition_that_would_take_too_long_is_a_skip(check, definitions, cause):
    assert cause in reason(check(definitions + "\n\n", r"a \mathrm{Var}(V) \to 2 g"))


def test_a_recursion_that_is_not_read_ends_the_process_before_it(check):
    linear = r"Let $X_t = \rho X_{t-1} + e_t$, where $e_t \sim N(0, 1)$. "
    claim = r"\tau^2 = 1/(1 - \rho)"
    assert verdicts(check(linear, claim, lead="Then ")) == ["erratum"]
    threshold = r"Now let $X_t = \rho |X_{t-1}| + e_t$. "
    assert verdicts(check(linear + threshold, claim, lead="Then ")) == ["skipped"]
