"""A manuscript's files, macros and layout, as running text."""

import pytest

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


@pytest.mark.parametrize(
    "text",
    [
        "% $X$",
        r"\iffalse $X$ \ifx\a\b \fi $X$ \fi",
        r"\iftrue \else $X$ \fi",
        r"\newif\iflong \longfalse \iflong $X$ \fi",
        r"\begin{verbatim} $X$ \end{verbatim} \verb|$X$|",
        r"\begin{comment} \[X\] \end{comment}",
        r"\newcommand{\unused}{$X$} \newcommand{\todo}[1]{} \todo{$X$}",
        r"\url{a%b} costs \$5, or 5\%, and $E[Y_i] = \mu$, $\Pr(V > 0) = 1$, $V = \sum_i Y_i^2$",
    ],
)
def test_what_does_not_print_or_is_no_claim_is_left_alone(check, text):
    whole = text.replace("X", WRONG) + f"\n${RIGHT}$ \\end{{document}} ${WRONG}$"
    assert verdicts(check(whole)) == ["confirmed"]


def test_markdown(check):
    text = f"""<!-- tavc: let V = nbm -->
It costs $5, and 5% of ${RIGHT}$ is `${WRONG}$`. <!-- ${WRONG}$ -->
```
$${WRONG}$$
```
> $$
> {RIGHT}
> $$
(3)

```math
{WRONG}
```
"""
    claims = check(text, "draft.md", let=None).json()["claims"]
    assert [(x["ref"], x["line"], x["verdict"]) for x in claims] == [
        ("line 2", 2, "confirmed"),
        ("(3)", 7, "confirmed"),
        ("line 12", 12, "erratum"),
    ]


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(check, encoding, end):
    text = end.join(["% tavc: let V = nbm", "Cramér % ü", f"${RIGHT}$"])
    assert check(text.encode(encoding), let=None)["line 3"].outcome.verdict == "confirmed"


def test_inputs_stay_inside_the_folder(tmp_path):
    (folder := tmp_path / "paper" / "parts").mkdir(parents=True)
    (tmp_path / "outside.tex").write_text(f"${WRONG}$")
    (folder / "link.tex").symlink_to(tmp_path / "outside.tex")
    (folder / "one.tex").write_text(f"\n$\\mean = {MEAN}$ \\endinput ${WRONG}$")
    (folder.parent / "mine.sty").write_text(r"\newcommand\mean{E[V]}")
    (draft := folder.parent / "draft.tex").write_text(
        r"\usepackage{amsmath,mine} \input{parts/one} \input parts/one.tex \input{../outside}"
        rf"\include{{parts/link}} \input{{{tmp_path}/outside.tex}}"
    )
    report = tavc.check(draft, let=LET)
    assert verdicts(report) == ["confirmed"] * 2 + ["skipped"] * 3
    assert report["parts/one.tex, line 2"].json()["file"] == "parts/one.tex"


BOMB = "".join(
    rf"\def\{x}{{\{y}\{y}\{y}\{y}}}" for x, y in zip("abcdefghijkl", "bcdefghijklz", strict=True)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r"\def\a{\a} $\a$", r"line 1: the macro \\a calls itself"),
        (r"\def\a#1{\a{#1#1}} $\a x$", "calls itself"),
        (BOMB + r"\a", "grows too large"),
        (r"\input{draft}", "from inside itself"),
        (r"\iffalse", "never closed"),
        ("\n% tavc: let V = nbn", "line 2: let V: nbn is not an estimator"),
        ("% tavc: lett V = nbm", "let, notation or process"),
        ("% tavc: let V", "takes the form"),
        ("% tavc: notation k = b, k = m", "two meanings"),
        (bytes(range(256)) * 9, "is not text"),
    ],
)
def test_refusals(check, text, message):
    with pytest.raises(ValueError, match=message):
        check(text)


@pytest.mark.parametrize(
    ("text", "lasts"),
    [
        (r"\begin{proof} \renewcommand{\g}{X} \end{proof}", False),
        (r"{\def\g{X} {\def\g{0}} }", False),
        (r"\begingroup \let\g\relax \def\g{X} \endgroup", False),
        (r"$\def\g{X}$ $$\def\g{X}$$ \[\def\g{X}\]", False),
        (r"\newenvironment{e}{\def\g{X}}{} \begin{e} \end{e}", False),
        (r"\newif\ifx {\xtrue} \ifx \def\g{X} \fi", False),
        (r"\begin{proof} \def\g{0} {\gdef\g{X}} \end{proof}", True),
        (r"{\global\def\g{X}}", True),
        (r"\AtBeginDocument{\def\g{X}}", True),
        (r"\begin{proof} \def\g{X} {\def\g{0}}", True),
    ],
)
def test_a_definition_lasts_to_the_end_of_its_group(check, text, lasts):
    whole = r"\def\g{\gamma_1} " + text.replace("X", r"\gamma_2") + r" So $Bias[V] = -\g(b+1)/n$"
    assert verdicts(check(whole)) == ["erratum" if lasts else "confirmed"]


def test_a_definition_in_markdown_outlasts_its_formula(check):
    text = r"$\def\g{\gamma_1}$ So $Bias[V] = -\g(b+1)/n$"
    assert verdicts(check(text, "draft.md")) == ["confirmed"]
