import json
from dataclasses import replace

from paper_checks import mse2011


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
