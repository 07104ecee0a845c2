"""Manuscripts in many habits. The formulas are the textbook ones for batch means."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tavc

LET = {r"\hat\sigma^2_{\mathrm{BM}}": "nbm", r"\mathcal{N}": "nbm", "V": "nbm", "U": "area(1)"}
BIAS = r"-\frac{\gamma_1(b+1)}{mb}"
MEAN = rf"\sigma^2 {BIAS}"
VARIANCE = r"\frac{2\sigma^4}{b-1}"
RIGHT, WRONG = rf"E[V] = {MEAN}", r"E[V] = \sigma^2 + \frac{\gamma_1}{m}"


@pytest.fixture
def check(tmp_path):
    def check(text, name="draft.tex", let=LET, **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tavc.check(tmp_path / name, let=let, **options)

    return check


def verdicts(report):
    return [result.outcome.verdict for result in report.results] + ["skipped"] * len(report.skipped)


HABITS = [
    r"\[ \mathbb{E}\left[\hat{\sigma}_{\text{BM}}^{2}\right] = \sigma^2 - X. \]",
    r"$$\E\bigl(\widehat{\sigma^2_{\rm BM}}\bigr) - \sigma^2 = -X$$",
    r"\(\text{Bias}\big\{ {\hat\sigma}^2_{BM} \big\} = -X + O\left(m^{-2}\right)\)",
    r"$\operatorname{E}\hat\sigma^2_\mathrm{BM} = \sigma^2 - X + \mathcal{O}(1/m^2)$",
    r"${\rm bias}[{\cal N}(b,m)] = -X + o\{1/m\}$",
    r"$\mathsf{E}\,[\mathscr N(m, n)] \;=\; \sigma^{2} - X\,,$",
    "$E[𝒩] = σ² − X$",
    r"$\sigma^2 - X = E[V]$",
    r"$B(m) := E[V] - \sigma^2 = -X$",
    r"$E[V]$ = $\sigma^2$ $- X$",
    r"\[ E[V] \approx \sigma^2 - X \]",
    r"\[ E[V] = \sigma^2 - X + \cdots \]",
    r"\[ E[V] = \sigma^2 - \underbrace{X}_{\text{bias}} + \text{higher-order terms} \]",
    r"\[ m \operatorname{Bias}(V) \xrightarrow[m\to\infty]{} -Y \]",
    r"\[ \boxed{E[V] = \sigma^2 - X} \qquad \text{under mild conditions.} \]",
    r"\[ E[V] = \sigma^2 - X + O(m^{-2}), \quad\text{as } m\to\infty, \ b \ge 2 \]",
    r"\[ E[V] = \sigma^2 - X + O(m^{-2}) \quad \mbox{as $m \rightarrow \infty$} \]",
    r"\[ E[V] = \sigma^2 - X \qquad (m\to\infty) \]",
    r"\[ m \operatorname{Bias}(V) \xrightarrow{m\to\infty} -Y \]",
    r"\[ \lim\limits_{m\to\infty} m\,\mathrm{Bias}(V) = -Y \quad\text{for fixed } b \]",
    r"\begin{eqnarray} E[V] & = & \sigma^2 \nonumber \\ & & {} - X \end{eqnarray}",
    r"\begin{eqnarray*} \lefteqn{E[V]} \\ & = & \sigma^2 - X \end{eqnarray*}",
    r"\begin{multline} E[V] = \sigma^2 - \\[2pt] X + \\ + O(m^{-2}) \end{multline}",
    r"\begin{equation}\begin{split} E[V] ={}& \sigma^2 \\ &\quad - X \end{split}\end{equation}",
    r"\begin{align*} E[V] &= \left( \sigma^2 \right. \\ &\left. - X \right) \end{align*}",
    r"\begin{alignat}{2} E[V] &= \sigma^2 - X &\quad& \text{by Lemma 2} \end{alignat}",
    r"\begin{IEEEeqnarray}{rCl} E[V] &=& \sigma^2 - X \end{IEEEeqnarray}",
    "\\begin{equation}\n E[V] = \\sigma^2 % + 1\n - X\n\\end{equation}",
    r"\newcommand{\Ex}[1]{\mathbb{E}\!\left[#1\right]} $\Ex{V} = \sigma^2 - X$",
    r"\newcommand\s[1][2]{\sigma^{#1}} $E[V] = \s - X \s[4]/\sigma^4$",
    r"\def\be{\begin{equation}}\def\ee{\end{equation}}\def\M(#1){} \be E[V] = \sigma^2 - X \ee",
    r"\def\half#1/#2;{\frac{#1}{#2}} $E[V] = \half 2\sigma^2/2; - X$",
    r"\def\({\left(}\def\){\right)} $E[V] = -\(X - \sigma^2\)$",
    r"\def\@t{\@t}\def\E@x{0}\renewcommand\left{\bgroup} $\E\left[V\right] = \sigma^2-X$",
    r"\DeclareMathOperator*{\B}{Bias} $\B(V) = -X$",
    r"\DeclarePairedDelimiter\br{[}{]} $E\br*{V} = \sigma^2 - X$",
    r"\let\old\hat \renewcommand{\hat}[1]{\old{#1}} $Bias(\hat\sigma^2_{BM}) = -X$",
    r"\newenvironment{eq}{\begin{equation}}{\end{equation}} \begin{eq}Bias(V) = -X\end{eq}",
]


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize(("factor", "verdict"), [("", "confirmed"), ("2", "erratum")])
def test_each_habit_tells_a_right_formula_from_a_wrong_one(check, habit, factor, verdict):
    text = habit.replace("X", rf"\frac{{{factor}\gamma_1(b+1)}}{{mb}}")
    text = text.replace("Y", rf"\frac{{{factor}\gamma_1(b+1)}}{{b}}")
    assert verdicts(check(text)) == [verdict]


def test_labels_tags_and_lines(check):
    report = check(
        rf"""\begin{{align}}
          E[V] &= \sigma^2 \nonumber \\
               &\quad {BIAS}, \label{{eq:mean}} \\
          \Var(V) &\to {VARIANCE} \tag{{2a}} \\
                  &\sim \frac{{2\sigma^4}}{{b}} \quad (b\to\infty) \tag*{{A}}
        \end{{align}}
        \begin{{gather}} Bias(V) = {BIAS}, \qquad Var(U) = 2\sigma^4/b \label{{both}} \end{{gather}}
        $$ {RIGHT} \eqno(7) $$ and ${RIGHT}$"""
    )
    found = [(x["ref"], x["line"]) for x in report.json()["claims"]]
    assert found == [
        *[("eq:mean", 2), ("(2a)", 4), ("A", 5), ("both", 7), ("both part 2", 7)],
        *[("(7)", 8), ("line 8", 8)],
    ]
    assert set(verdicts(report)) == {"confirmed"}


@pytest.mark.parametrize(
    ("chain", "expected"),
    [
        (rf"Var(V) \to {VARIANCE} = \frac{{4\sigma^4}}{{2b-2}}", "confirmed confirmed"),
        (rf"Var(V) \approx {VARIANCE} = \frac{{2\sigma^4}}{{b}}", "confirmed confirmed"),
        (rf"Var(V) = {VARIANCE} = \frac{{2\sigma^4}}{{b}}", "confirmed erratum"),
        (
            r"Var(V) = 2\sigma^4/(b-2) \sim 2\sigma^4/b \text{ as } b\to\infty",
            "erratum confirmed",
        ),
        (rf"{RIGHT} \to \sigma^2 = 2\sigma^2", "confirmed confirmed erratum"),
        (rf"{RIGHT} \le \sigma^2 = 2\sigma^2", "confirmed skipped skipped"),
        (r"E[U] = \sigma^2 + O(1/m) = \sigma^2", "confirmed confirmed"),
        (r"MSE(V) = Bias^2(V) + Var(V) \approx \gamma_1^2/m^2 + 2\sigma^4/b", "confirmed " * 2),
        (r"MSE(V) \approx \gamma_1^2/m^2 + 3\sigma^4/b", "erratum"),
        (r"Var(V) \approx \frac{2\sigma^4}{b}\left(1 + \frac{1}{b}\right)", "confirmed"),
        (r"Var(V) \approx \frac{2\sigma^4}{b}\left(1 - \frac{1}{b}\right)", "erratum"),
        (r"Bias(U) \approx -3\gamma_1/m - \sigma^2/m^2", "confirmed"),
        (r"Bias(U) \approx -3\gamma_1/m + \sigma^2/m^2", "erratum"),
        (r"Bias(V) \approx -\gamma_1/m", "conditional"),
        (rf"{RIGHT} \\ -Bias(U) \sim 3\gamma_1/m", "skipped skipped"),
        (rf"E[V^2] - (E[V])^2 \to {VARIANCE}", "confirmed"),
        (r"\lim_{\substack{m\to\infty \\ b\to\infty}} b Var(V) = 2\sigma^4", "confirmed"),
        (rf"\mathbb{{V}}\left[V\right] \to {VARIANCE}", "confirmed"),
    ],
)
def test_chains_and_approximations(check, chain, expected):
    assert verdicts(check(f"\\[{chain}\\]")) == expected.split()


def test_an_approximation_says_how_far_it_was_compared(check):
    (result,) = check(r"$Bias(U) \approx -3\gamma_1/m$").results
    assert "smallest order that it prints" in result.outcome.note
    assert "o(1/m)" in result.json()["compared"]


@pytest.mark.parametrize(
    ("name", "right", "verdict"),
    [
        (r"\mathcal N(2b, m/2)", r"\frac{2\sigma^4}{2b-1}", "confirmed"),
        (r"\mathcal N(2b, m/2)", VARIANCE, "erratum"),
        (r"\mathcal N(b/r, rm)", r"\frac{2r\sigma^4}{b-r}", "confirmed"),
        (r"\mathcal N(2b, m)", VARIANCE, "skipped"),
        (r"\mathcal N(m/2)", VARIANCE, "skipped"),
        (r"\mathcal N(10, m)", VARIANCE, "skipped"),
        (r"\mathcal N(b, m, r)", VARIANCE, "skipped"),
        (r"\mathcal N(f; b, m)", VARIANCE, "skipped"),
        (r"\mathcal N_J(b, m)", VARIANCE, "skipped"),
        (r"\mathcal A(f_0; b, m)", r"2\sigma^4/b", "confirmed"),
        (r"\mathcal A(f_2; b, m)", r"2\sigma^4/b", "skipped"),
        (r"W(b, m)", VARIANCE, "confirmed"),
        (r"W(m, b)", VARIANCE, "skipped"),
        (r"J(b, m, 1/2)", r"5\sigma^4/b + O(b^{-2})", "confirmed"),
        (r"J(b, m, 1/4)", r"5\sigma^4/b + O(b^{-2})", "erratum"),
    ],
)
def test_arguments_are_understood_or_the_equation_is_skipped(check, name, right, verdict):
    let = LET | {r"\mathcal{A}(f_0)": "area(1)", "W(b,m)": "nbm", "J": "jackknife(nbm, r)"}
    assert verdicts(check(f"$Var[{name}] = {right}$", let=let)) == [verdict]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (r"$E[V] = \sigma^2 - c/m$", "c is not defined"),
        (r"$E[V] = \sigma^2 - \mystery/m$", r"unknown macro \mystery"),
        (r"$E[V] = \sigma^2 - \gamma_1/2m$", "ambiguous"),
        (r"$E[V] = 19 - 180/m + O(1/m^2)$", "needs a process"),
        (r"$E[V] = \sigma^2 + \gamma_1\phi^m/m$", "needs a process"),
        (r"For i.i.d.\ data, $E[V] = \sigma^2$.", "holds on iid"),
        (r"For $b = 2$, we have $Var(V) \to 4\sigma^4/b$.", "b=2"),
        (r"\[ Bias(V) = -\gamma_1/m - \gamma_1/m^2 \quad\text{if } b = m \]", "b=m"),
        (r"$Var(U(m)) \to 2\sigma^4$", "one batch"),
        (r"$Var(V) \approx 1.3 \cdot 1.5\sigma^4/b$ at the batch size $b$", "batch size b"),
        (r"Let $\gamma_j = \sum_{k=1}^\infty k^j q_k$. $Bias(U) \sim -6\gamma_1/m$", "notation"),
        (r"Suppose that $b = 2$. Then $Var(V) \to 4\sigma^4/b$.", "b=2"),
        (r"$\operatorname{avar}(V) = 2\sigma^4$", "no E, Var"),
        (r"\[ E[V] = \sigma^{2 \]", "brace"),
        (r"It is called unbiased if $E[V] = \sigma^2$.", "may not assert"),
        (r"$\text{relative } Bias(U) \sim -3\gamma_1/(m\sigma^2)$", "may not assert"),
        (r"At best, $MSE(V) = O(n^{-2/3})$", "tied to n"),
        (r"\[ Var(U) = \frac{2\sigma^4}{b} (3) \]", "may be the equation's"),
        (r"\[ Var(U) = \frac{2\sigma^4}{b^2} \quad b \]", "belongs"),
        pytest.param("$E[V] = 1" + " = c" * 600 + "$", "over 1000 symbols", id="long"),
        pytest.param("$E[V]" + "^2" * 100 + " = 1$", "too many scripts", id="scripts"),
        (r"\[ E[V] = -\(0 - \sigma^2\) \]", "inside a formula"),
        (r"\def\x{0} \def\x{\ifpdf 1\fi} $E[V] = \x$", "only TeX could tell"),
        (r"$E[V Y_1] = 0$", "Y_{1} stands inside"),
        (r"$E_x[V] = \sigma^2$", "may differ"),
        (r"$\Ex[V] = \sigma^2$", "no E, Var"),
        (r"$E[\tilde V] = \sigma^2$", "not declared"),
        (r"$\mathrm{Bias} = -\gamma_1/m$", "names no estimator"),
        (r"$E[V] \le \sigma^2$", "not judged"),
        (r"$E[V = \sigma^2$", "unbalanced"),
        (r"$E[V] \overset{?}{=} \sigma^2$", "not judged"),
        (r"\[E[V] = \begin{cases} \sigma^2, & b = 1 \\ 0, & b > 1 \end{cases}\]", "cases"),
        (r"\begin{multline} Bias(V) = -\frac{\gamma_1}{mb} \\ (b+1) \end{multline}", "belongs"),
        (r"\begin{foo} E[V] = \sigma^2 \end{foo}", "not inside a formula"),
        ("$E[V] = \\sigma^2 \n\n and so on", "not inside a formula"),
        (r"\input{missing}", "no file in the manuscript's folder"),
    ],
)
def test_what_is_doubtful_is_skipped_with_the_reason(check, text, reason):
    report = check(text)
    assert verdicts(report) == ["skipped"]
    assert reason in report.skipped[0].reason


@pytest.mark.parametrize(
    ("words", "listed"),
    [(", and the same holds for", True), (". Likewise for", True), (". We turn to", False)],
)
def test_an_equation_that_words_extend_to_another_estimator(check, words, listed):
    assert verdicts(check(f"${RIGHT}${words} $U$.")) == ["confirmed"] + ["skipped"] * listed


@pytest.mark.parametrize(
    "text",
    [
        r"For large $b$, $$E[V] = \sigma^2 - X/m + O(1/m^2).$$",
        r"Then $Bias(V) = -X/m + o(1/m)$ as $m, b \to \infty$.",
        r"To first order, $Bias(U) = -3X/m$.",
        r"So $E[U] = \sigma^2 - 3X/m$ plus terms that vanish faster.",
    ],
)
def test_the_sentence_says_how_an_equation_is_meant(check, text):
    (result,) = check(text.replace("X", r"\gamma_1")).results
    assert result.outcome.verdict == "confirmed"
    assert "its sentence" in result.outcome.note or "text assumes" in result.outcome.compared
    assert verdicts(check(text.replace("X", r"\gamma_2"))) == ["erratum"]


def test_a_process_serves_the_equations_that_need_it(check):
    text = rf"""${RIGHT}$, ${WRONG}$,
        $\lim_{{b\to\infty}} Bias(V) = -\gamma_1(1 - \phi^m)/m$,
        $\lim_{{b\to\infty}} Bias(V) = -\gamma_1(1 + \phi^m)/m$."""
    assert verdicts(check(text)) == ["confirmed", "erratum", "skipped", "skipped"]
    assert verdicts(check(text, process="ar1(phi)")) == ["confirmed", "erratum"] * 2
    numbers = r"$E[V] = 3 - 4(b+1)/n + O(1/m^2)$, $(b-1) Var(V) \to 18$, $(b-1) Var(V) \to 9$"
    assert verdicts(check("% tavc: process ar1(1/2)\n" + numbers)) == [
        *["confirmed"] * 2,
        "erratum",
    ]
    assert verdicts(check(r"$E[V] = \sigma^2$", process="iid")) == ["confirmed"]
    one_lag = r"$Bias(U) = -3\gamma_2/m + O(1/m^2)$"
    assert verdicts(check(one_lag, process="arma(ma=[phi])")) == ["conditional"]


def test_independent_data_excuse_no_formula_that_is_not_for_them(check):
    text = rf"Batch means are nearly i.i.d., and ${WRONG}$, $(b-1) Var(V) \to 2\sigma^2$."
    assert verdicts(check(text)) == verdicts(check(text, process="iid")) == ["erratum"] * 2


def test_declarations_in_comments(check):
    text = r"""% tavc: let \bm = area(1, overlap=False)  % the first one
        % tavc: notation \ell = m, a_n = b, \Gamma = -\gamma_1, \tau^2 = \sigma^2
        \newcommand{\bm}{\hat\tau^2_{a_n,\ell}}
        $Bias(\bm) = 3\Gamma/\ell + O(\ell^{-2})$, $Var(\bm) \to 2\tau^4/a_n$,
        $Bias(\bm) = 3\Gamma/\ell_1$, $Bias(\bm) = 3\Gamma/\elle$
        % tavc: let \bm = nbm
        $Var(\bm) \to 2\tau^4/(a_n - 1)$"""
    assert verdicts(check(text, let=None)) == ["confirmed"] * 3 + ["skipped"] * 2
    overridden = check(text, let={r"\bm": tavc.NBM()})
    assert verdicts(overridden)[:3] == ["erratum", "erratum", "confirmed"]


def test_a_letter_beside_its_replacement_means_something_else(check):
    text = r"$Bias(V) = -\gamma_1(m + 1)/(m\ell)$, $Bias(V) = \gamma_1/m$"
    assert verdicts(check(text, notation={r"\ell": "m"})) == ["erratum", "skipped"]
    assert verdicts(check(text, notation=r"\ell = m, m = b")) == ["confirmed", "erratum"]


def test_a_file_without_declarations_gets_lines_to_paste(check):
    text = rf"$E[\hat\sigma^2_B] = {MEAN}$, $Var[\mathcal A(f_0; b, m)] = 2\sigma^4/b$, $E[Y] = 0$"
    lines = [x.strip() for x in repr(check(text, let=None)).split("\n") if "% tavc: let" in x]
    pasted = [x.replace("SPEC", spec) for x, spec in zip(lines, ["nbm", "area(1)"], strict=True)]
    assert verdicts(check("\n".join([*pasted, text]), let=None)) == ["confirmed"] * 2


FRAGMENTS = re.findall(
    r"\S+",
    r"""$ $$ \[ \] { } ( ) [ ] E[V] Var V = \to \approx \sigma^2 ^ _ , & \\ \quad \text \frac \hat
    \mathcal \left \label \tag \begin{align} \end{align} \def \newcommand \x #1 + - 0 ' \mathbb""",
)


@settings(max_examples=80, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(FRAGMENTS), max_size=14))
def test_any_text_gives_a_report_or_a_refusal(tmp_path_factory, fragments):
    path = tmp_path_factory.getbasetemp() / "any.tex"
    path.write_text(f"${RIGHT}$ and then \\[ E[V] {' '.join(fragments)} \\]")
    try:
        assert verdicts(tavc.check(path, let={"V": "nbm"}))[0] == "confirmed"
    except ValueError as error:
        assert "any.tex, line 1" in str(error)


def test_an_estimator_defined_by_its_formula(check):
    text = r"""% tavc: let V_h = define("m(\bar Y_m - \bar Y_{m/2})^2", stride=1) % halves
        $Bias(V_h) \approx -3\gamma_1/m$, $Var(V_h) \approx 2\sigma^4/(3b)$,
        $Var(V_h) \sim \sigma^4/b$"""
    assert verdicts(check(text, let=None)) == ["confirmed", "confirmed", "erratum"]


LIMIT = rf"Var[V] \to {VARIANCE}"
FALSE = r"\sigma^2 + 5\gamma_1/m + O(1/m^2)"


@pytest.mark.parametrize(
    "text",
    [
        rf"\[ Var[U], {LIMIT} \]",
        r"$E[V] = \sigma^2$ plus a term $+7\gamma_1/m$.",
        r"$E[V] = \sigma^2$ plus terms of order $1/m^2$.",
        r"$E[V] = \sigma^2$, with an error of order $m^{-2}$.",
        r"$E[V] = \sigma^2$ up to $O(1/m^2)$.",
        rf"${RIGHT}$, minus one.",
        rf"\[ {LIMIT} \text{{ times }} b \]",
        rf"\[ {LIMIT} \text{{ mal }} b \]",
        rf"${LIMIT}$ divided by $b$.",
        rf"${LIMIT}$ $b$.",
        rf"$(b-1)$ ${LIMIT}$",
        rf"Then $b$~${LIMIT}$",
        rf"Thus $b$ times ${LIMIT}$",
        rf"\[ E[V] \text{{ minus }} \sigma^2 = {BIAS} \]",
        rf"\[ \sigma^2 \text{{ minus }} {RIGHT} \]",
        r"\[ E[V] = \sigma^2 + O(1/m^2) \quad (\gamma_1 = 0) \]",
        r"\[ E[V] = \sigma^2 + O(1/m^2) \quad [R_1 = R_2 = \dots] \]",
        r"$E[V] = \sigma^2 + O(1/m^2)$ $(\gamma_1 = 0)$.",
        r"Whenever $R_h = 0$ at all lags, we get $E[V] = \sigma^2$.",
        rf"\begin{{align}} E[V] &= \sigma^2 - \gamma_1/m & {LIMIT} \\ &- \gamma_1/n \end{{align}}",
        rf"\begin{{align}} {RIGHT} & x &= 1 \\ Bias[U] &= 0 && + 1 \end{{align}}",
        r"A naive calculation would give $E[V] = \sigma^2$, which is wrong.",
        r"One might think that $E[V] = \sigma^2$.",
        r"We do not get $E[V] = \sigma^2$.",
        r"Some write $E[V] = \sigma^2$. But this is false.",
        rf"The mean $E[V]$ equals \[{FALSE}\]",
        r"$E[V]$ is $\sigma^2$.",
        r"$E[V]$ equals $19$.",
        r"$V$ has mean $\sigma^2$.",
        r"\[ E[V] \rightsquigarrow 2\sigma^2 \]",
        r"$E[V] = \sigma^2$ with a correction $c/m$.",
        r"$E[V] = \sigma^2 + O(1/m^2)$ (when $\gamma_1$ vanishes).",
        r"The variance of $V$ is $7\sigma^4/b$.",
        r"$\mathsf{D}V = 7\sigma^4/b$",
        r"$7\sigma^4/b = \mathsf{D}V$",
        r"$\frac{\mathsf{D}V}{\sigma^4} = 7/b$",
        r"\def\g{\gamma_1} \maybe{\def\g{\gamma_2}} $Bias[V] = -\g(b+1)/n$",
    ],
)
def test_what_is_not_understood_in_full_is_listed_and_not_judged(check, text):
    assert set(verdicts(check(text))) == {"skipped"}


@pytest.mark.parametrize("joint", [r"which simplifies to \[ =", r". This is \[", r"and so \[ \to"])
def test_a_formula_without_a_left_side_is_listed(check, joint):
    report = check(rf"\[ E[V] = \sigma^2 + O(1/m) \] {joint} {FALSE} \]")
    assert verdicts(report) == ["confirmed", "skipped"]
    assert r"5\gamma_{1}" in report.skipped[0].source


@pytest.mark.parametrize(
    "text",
    [
        r"For fixed $b$ \[ X \] where $\gamma_1$ is a constant and $b = n/m$.",
        r"We study $E[V]$ as $m$ grows. It is not hard to see that $X$ for every $b$.",
        r"As an estimator of $\sigma^2$, $V$ has \[ X, \quad n = mb. \] $1/m$ is small.",
        r"\[ X \quad (b \ge 2) \] Plus, it is quick.",
    ],
)
def test_ordinary_words_leave_a_verdict_alone(check, text):
    assert verdicts(check(text.replace("X", RIGHT))) == ["confirmed"]
    assert verdicts(check(text.replace("X", WRONG))) == ["erratum"]


@pytest.mark.parametrize(
    "text", [rf"$Var[U]$ and ${LIMIT}$", rf"$7\sigma^4 = {LIMIT}$", rf"${LIMIT}$, that is $= 19$"]
)
def test_what_stands_beside_a_confirmed_equation_is_listed(check, text):
    assert verdicts(check(text)) == ["confirmed", "skipped"]


@pytest.mark.parametrize(
    ("right", "options", "verdict"),
    [
        (r"2\sigma^4 + (9\kappa/5 - 12\gamma_1\sigma^2)/m", {}, "confirmed"),
        (r"2\sigma^4 + (9K/5 - 12\gamma_1\sigma^2)/m", {"notation": "K = kappa"}, "confirmed"),
        (r"2\sigma^4 + (\kappa - 12\gamma_1\sigma^2)/m", {}, "erratum"),
        (r"2\sigma^4 + \kappa/m \text{ with the kurtosis}", {}, "skipped"),
        (r"2\sigma^4 - 12\gamma_1\sigma^2/m", {}, "conditional"),
        (r"2\sigma^4 - 12\gamma_1\sigma^2/m", {"process": "ar1(phi)"}, "confirmed"),
        (r"2\sigma^4 - 11\gamma_1\sigma^2/m", {"process": "iid"}, "erratum"),
        ("18 - 144/m", {"process": "ar1(1/2)"}, "confirmed"),
        ("18 - 143/m", {"process": "ar1(1/2)"}, "erratum"),
        ("18 - 144/m", {}, "skipped"),
    ],
)
def test_a_variance_with_terms_in_one_over_m(check, right, options, verdict):
    """With the bridge's area Z, 2·(E Z²)² gives −12γ₁σ²/m, and 144·∫(t − ½)⁴ dt = 9/5."""
    assert verdicts(check(rf"$b Var[U] \approx {right}$", **options)) == [verdict]


def test_a_kappa_in_an_expectation_is_the_authors_own(check):
    assert verdicts(check(r"$Bias[U] \approx \kappa/m$")) == ["skipped"]
    report = check(r"$Bias[U] \approx \kappa/m$", notation=r"\kappa = -3\gamma_1")
    assert verdicts(report) == ["confirmed"]
