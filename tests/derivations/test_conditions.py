import copy
import dataclasses
import json
import pickle

import pytest
import sympy as sp

import tavc
from derivations.conditions import AtLeast, Decay, LocalMinimum, Multiple, NeedsProcess
from tavc.symbols import b, r


def test_conditions_are_the_released_strings_and_know_their_symbols():
    found = tavc.jackknife(tavc.NBM(), r).variance_conditions()
    assert repr(found) == "['1/r is whole', 'b is whole', 'b ≥ 2']"
    assert json.loads(json.dumps(found)) == ["1/r is whole", "b is whole", "b ≥ 2"]
    assert [condition.symbols for condition in found] == [{r}, {b}, {b}]
    values = {r: sp.Rational(1, 3), b: sp.Rational(5, 2)}
    assert [condition.holds(values) for condition in found] == [True, False, True]
    with pytest.raises(ValueError, match="no value"):
        found[0].holds({})


@pytest.mark.parametrize("value", [Multiple(1 / r, 2), AtLeast(b, 2), Decay(), LocalMinimum(5)])
def test_a_sentence_is_frozen_and_survives_copying(value):
    for twin in (pickle.loads(pickle.dumps(value)), copy.deepcopy(value)):
        assert (type(twin), str(twin), vars(twin)) == (type(value), str(value), vars(value))
    with pytest.raises(AttributeError):
        value.quantity = b


def test_a_result_as_a_dict_keeps_the_text_of_its_notes():
    found = tavc.Area(1).optimum(tavc.AR1(0.99), 200)
    assert found.notes
    assert json.loads(json.dumps(dataclasses.asdict(found)["notes"])) == list(map(str, found.notes))


def test_a_refusal_keeps_its_reason_apart_from_its_advice():
    with pytest.raises(NeedsProcess) as caught:
        tavc.jackknife(tavc.OBM(), 0.5).optimum()
    error = pickle.loads(pickle.dumps(caught.value))
    assert str(error) == f"{error.reason}; {error.advice}"
    assert error.reason.endswith("depends on the process")
