"""A spec stands for an estimator or a process in every public function and method."""

import inspect
import re

import pytest

import tavc

OBM, AR1 = tavc.OBM(), tavc.AR1("1/2")
CALLS = {
    "jackknife": lambda e, p: tavc.jackknife(e, "1/2"),
    "lugsail": lambda e, p: tavc.lugsail(e),
    "combine": lambda e, p: tavc.combine([e, OBM.at("1/2")]),
    "design_for": lambda e, p: tavc.design_for(p, 16, family=e),
    "compare": lambda e, p: tavc.compare([e], p, n=16, m=4).rows,
    "cross_check": lambda e, p: tavc.cross_check(e, p, 2, 3, replications=100),
    "optimal_risk": lambda e, p: tavc.optimal_risk(process=p),
    "study": lambda e, p: (
        tavc.study(lambda draw: draw(3).mean(), p, 4, workers=1).records[0].estimate
    ),
    "Bias": lambda e, p: tavc.Bias(e).expr,
    "Expectation": lambda e, p: tavc.Expectation(e, p, 1).expr,
    "Variance": lambda e, p: tavc.Variance(e).expr,
    "variance": lambda e, p: OBM.variance(p, m=2, b=3),
    "covariance": lambda e, p: OBM.covariance(e, p, m=2, b=3),
    "expectation": lambda e, p: OBM.expectation(p, 2, 3),
    "distribution": lambda e, p: OBM.distribution(p, m=2, b=3),
    "optimum": lambda e, p: OBM.optimum(p, 100),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_spec_gives_what_its_object_gives(name):
    assert repr(CALLS[name]("obm", "ar1(1/2)")) == repr(CALLS[name](OBM, AR1))


@pytest.mark.filterwarnings("ignore")
def test_tune_takes_specs():
    spec = "a*nbm + (1 - a)*nbm.at(1/2)"
    given = tavc.tune(spec, unbiased_to=0, process="ar1(1/2)", n=16)
    assert given == tavc.tune(tavc.parse(spec), unbiased_to=0, process=AR1, n=16)


def test_no_public_signature_asks_for_the_object_alone():
    public = [getattr(tavc, name) for name in tavc.__all__]
    public += [x for name, x in vars(tavc.Estimator).items() if not name.startswith("_")]
    takers = [x for x in public if inspect.isfunction(x)] + [tavc.Bias, tavc.Variance]
    for taker in takers:
        for parameter in inspect.signature(taker).parameters.values():
            words = set(re.findall(r"\w+", str(parameter.annotation)))
            assert "str" in words or not words & {"Estimator", "Process"}, (taker, parameter)


def test_a_wrong_spec_names_its_fault():
    with pytest.raises(ValueError, match="did you mean obm"):
        tavc.jackknife("obn", "1/2")
    with pytest.raises(ValueError, match="obm is not a process"):
        OBM.optimum("obm", 100)
