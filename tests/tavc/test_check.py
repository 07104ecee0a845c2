import json
import re
from dataclasses import replace

import sympy as sp

import tavc
from paper_checks.papers import mse2011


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
    assert page.index("(4), expectation of OBM") < page.index("Every claim")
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
