import json
import re
from dataclasses import replace

import pytest
import sympy as sp

import tavc
from paper_checks import workers
from paper_checks.papers import mse2011

DRAFT = """
import tavc

paper = tavc.Paper("draft")
paper.formula("(1)", "wrong", "gamma_1/m", tavc.Bias(tavc.Area(), 1), known="erratum")
paper.formula("(2)", "minor", "1/m", tavc.Bias(tavc.Area(), 1), known="erratum", severity="slip")
paper.fact("(3)", "recipe", lambda: True, kind="definition", severity="slip")
"""


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """So that these tests share their derivations."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


def test_findings_follow_the_list_of_claims(cli):
    result = cli("check", "mse2011")
    listing, findings = result.stdout.split("Findings")
    assert result.exit_code == 0
    assert len(listing.strip().splitlines()) == len(mse2011.paper.claims) + 2
    assert "derived     σ² − γ₁(b² + 1)/(mb(b − 1))" in findings
    assert findings.count("read by machine") == 1


def test_json(cli):
    claims = json.loads(cli("check", "mse2011", "--json").stdout)["claims"]
    assert {claim["ref"] for claim in claims if claim["verdict"] == "erratum"} == {"(4)", "Table 1"}


def test_a_verdict_that_is_not_the_known_one_exits_1(cli, monkeypatch):
    monkeypatch.setattr(
        mse2011.paper, "claims", [replace(mse2011.paper.claims[0], known="erratum")]
    )
    result = cli("check", "mse2011")
    assert result.exit_code == 1
    assert "known to be erratum" in result.stdout


def test_an_unknown_paper_exits_2(cli):
    result = cli("check", "mse2012")
    assert result.exit_code == 2
    assert "mse2011" in result.stderr


def test_the_report_is_one_page_with_the_findings_first(cli, tmp_path):
    html, markdown = tmp_path / "report.html", tmp_path / "report.md"
    assert cli("check", "mse2011", "--html", html, "--markdown", markdown).exit_code == 0
    page = html.read_text(encoding="utf-8")
    assert page.index("(4), expectation of OBM") < page.index('id="every-claim"')
    assert page.count("<math") > 2 * 20
    assert not re.search(r"https?:|<script|<link|\\[a-z]", page)
    assert r"\frac{\gamma_{1}" in markdown.read_text(encoding="utf-8")


def test_a_report_that_cannot_be_written_is_refused_at_once(cli, tmp_path):
    result = cli("check", "--html", tmp_path / "missing" / "report.html")
    assert (result.exit_code, result.stdout) == (2, "")
    assert cli("check", "--html", "draft.py").exit_code == 2


def test_a_users_text_stays_text_in_a_report():
    text = "<img src=x> | $a$ *b* [c](d)"
    paper = tavc.Paper(text, text)
    outcome = tavc.Outcome("erratum", text, sp.Symbol("<img>|$"), witness=text, condition=text)
    paper.claim(text, text, lambda: outcome, note=text)
    paper.table(text, text, lambda: [(text, outcome)])
    report = tavc.check(paper)
    shown = [x._repr_markdown_() for x in (report, report.findings, report.results[0], outcome)]
    assert not [page for page in (report.html(), report.markdown(), *shown) if "<img" in page]
    escaped = r"&lt;img src=x&gt; \| <span>&#36;</span>a<span>&#36;</span> \*b\* \[c\](d)"
    assert escaped in report.markdown()


def test_kind_and_severity_are_in_every_output(cli, tmp_path):
    file, html, markdown = (tmp_path / name for name in ("draft.py", "r.html", "r.md"))
    file.write_text(DRAFT)
    claims = json.loads(cli("check", file, "--json").stdout)["claims"]
    assert [(claim["kind"], claim["severity"]) for claim in claims] == [
        ("result", "substantive"),
        ("result", "slip"),
        ("definition", None),
    ]
    text = cli("check", file, "--html", html, "--markdown", markdown).stdout
    assert text.splitlines()[-2:] == [
        "  2 results (2 erratum) and 1 definition. 1 substantive error and 1 slip.",
        "  substantive  draft (1), wrong",
    ]
    notebook = "".join(result._repr_markdown_() for result in tavc.check(str(file)).results)
    for page in (text, html.read_text("utf-8"), markdown.read_text("utf-8"), notebook):
        for words in ("wrong [substantive]", "minor [slip]", "recipe [definition]"):
            assert words in page.replace("\\", "")


@pytest.mark.parametrize("cores", ["1", "2"])
def test_an_internal_error_gives_no_verdict_and_the_rest_run(cli, monkeypatch, tmp_path, cores):
    paper = tavc.Paper("mse2011")
    paper.number("(1)", "sloppy", "2.0", lambda: 2, lambda: 3)
    paper.fact("(2)", "fine", lambda: True)
    monkeypatch.setattr(mse2011, "paper", paper)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", cores if workers.CAN_FORK else "1")
    result = cli("check", "mse2011", "--json", "--html", tmp_path / "report.html")
    assert result.exit_code == 1
    assert [x["verdict"] for x in json.loads(result.stdout)["claims"]] == [None, "confirmed"]
    assert "internal error" in result.stderr
    assert "2 claims: 1 confirmed, 1 no verdict" in cli("check", "mse2011").stdout


def test_an_internal_error_in_a_users_file_exits_1(cli, tmp_path):
    file = tmp_path / "draft.py"
    file.write_text(DRAFT + 'paper.number("(4)", "", "2.0", lambda: 2, lambda: 3)')
    assert cli("check", file).exit_code == 1


def test_every_core_gives_the_report_of_one(monkeypatch):
    serial = tavc.check("mse2011").markdown()
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")
    assert tavc.check("mse2011").markdown() == serial


def test_a_manuscript_in_the_terminal_json_and_html(cli, tmp_path):
    draft, page = tmp_path / "draft.tex", tmp_path / "report.html"
    draft.write_text(
        r"""\[ \Var(V) \to 2\sigma^4/(k-1) \label{<i>a_b} \]
        $\Var(V) \to 2\sigma^4/k \tag{2}$ and $E[V] = \text{<script>} c$, $E[V] < c$"""
    )
    options = ["check", str(draft), "--let", "V = nbm", "--notation", "k = b"]
    shown = cli(*options, "--html", str(page))
    assert shown.exit_code == 1
    assert re.search(r"erratum +\(2\) +variance of nbm \(line 2\)", shown.stdout)
    assert "Skipped in draft.tex" in shown.stdout and "known to be" not in shown.stdout
    html = page.read_text(encoding="utf-8")
    assert "&lt;i&gt;a_b" in html and "E[V] &lt; c" in html and "<script>" not in html
    fields = json.loads(cli(*options, "--json").stdout)
    assert [(x["verdict"], x["line"]) for x in fields["claims"]] == [
        ("confirmed", 1),
        ("erratum", 2),
    ]
    assert [x["line"] for x in fields["skipped"]] == [2, 2]


def test_a_manuscripts_exit_codes(cli, tmp_path):
    (draft := tmp_path / "draft.md").write_text(text := r"$Var(\hat V) \to 2\sigma^4/b$")
    let = ["--let", r"\hat V = area(1)"]
    assert cli("check", str(draft), *let).exit_code == 0
    undeclared = cli("check", str(draft))
    assert undeclared.exit_code == 2 and r"<!-- tavc: let \hat{V} = SPEC -->" in undeclared.stdout
    assert "goes with a manuscript" in cli("check", "mse2011", *let).stderr
    assert cli("check", str(draft), *let, "--markdown", str(draft)).exit_code == 2
    assert draft.read_text() == text
