"""The referee reads back the documents that `steps` writes, with no option."""

import pytest
from hypothesis import strategies as st

import tavc

one_of = st.sampled_from
WEIGHTS = one_of(["1", "t", "1 + 2t", "t^2"])
PLAIN = st.one_of(
    one_of(["nbm", "obm", "obm(stride=m/2)", "bartlett", "lagwindow(1 - t^2)"]),
    st.builds("{}({}, overlap={})".format, one_of(["area", "cvm"]), WEIGHTS, st.booleans()),
    st.builds('define("m(Ybar_m - Ybar_{{m/2}})^2", stride={})'.format, one_of(["1", "m", "m/2"])),
)
COMBINED = st.one_of(
    st.builds("lugsail({}, {})".format, PLAIN, one_of(["1/2", "1/3"])),
    st.builds("3*{} - 2*{}".format, PLAIN, PLAIN),
)


def refereed(source, folder):
    (folder / "proof.tex").write_text(source, encoding="ascii")
    claims = tavc.check(folder / "proof.tex").json()["claims"]
    return {claim["ref"]: claim["verdict"] for claim in claims}


def test_a_drawn_theorem_is_confirmed(drawing, quick, tmp_path):
    @drawing(2, PLAIN if quick else PLAIN | COMBINED)
    def check(spec):
        steps = tavc.parse(spec).steps()
        verdicts = refereed(steps.latex(), tmp_path)
        assert {f"eq:{name}" for name in steps.theorem.values} <= set(verdicts)
        assert set(verdicts.values()) == {"confirmed"}


def test_the_theorem_for_a_folded_series_is_confirmed(tmp_path):
    through_bias = tavc.Area(1, folded=True).steps().latex().partition("Suppose also")[0]
    verdicts = refereed(through_bias + r"\end{theorem}\end{document}", tmp_path)
    assert verdicts == {"eq:bias": "confirmed"}


def test_an_edit_that_spoils_the_theorem_is_found(tmp_path):
    source = tavc.parse("area(1)").steps().latex()
    verdicts = refereed(source.replace(" = 2\n", " = 3\n", 1), tmp_path)
    assert {ref: x for ref, x in verdicts.items() if x != "confirmed"} == {"eq:constant": "erratum"}
    assert {"eq:bias", "eq:variance"} <= set(verdicts)


def test_a_best_size_for_any_kernel_is_not_held_to_one_without_that_bias(quick, tmp_path):
    if quick:
        pytest.skip("runs with --effort 2")
    theorem = tavc.parse("lagwindow(any)").steps().latex().partition("and their least value")[0]
    start, rest = theorem.split(r"\begin{theorem}")
    claim = rest[rest.index("Unless") :]
    assert refereed(start + "\n" + claim + r"\end{document}", tmp_path) == {"eq:size": "confirmed"}
