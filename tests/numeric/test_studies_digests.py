"""What a results file can tell about its study, in this version and in the first."""

import json
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

import tavc
from numeric.sequential.result import NearZero
from numeric.studies.fingerprint import fingerprint
from numeric.studies.fingerprint_v1 import fingerprint_v1

HERE = Path(__file__).parent
RELEASED = HERE / "studies_v1"
BUILT_IN = {
    "sequest": lambda: partial(tavc.sequest, p=0.9),
    "sequem": lambda: partial(tavc.sequem, p=0.99, rel_precision=0.1),
    "quantile": lambda: partial(tavc.quantile, p=0.5),
    "risk": lambda: partial(tavc.risk_efficient, A=100, c=0.01),
    "fixed": lambda: [tavc.fixed_sample_quantile, tavc.heidelberger_lewis, tavc.estimate],
    "linear": lambda: [tavc.AR1(0.9), tavc.ARMA([0.5, -0.2], [0.3])],
    "custom": lambda: [tavc.Autocovariance([2, 1]), tavc.Autocovariance("0.5^h")],
    "queues": lambda: [tavc.MM1(0.8), tavc.Tandem(), tavc.MG1()],
    "batches": lambda: [tavc.NBM(), tavc.OBM(), tavc.LagWindow(), tavc.Area(1), tavc.CvM(6)],
    "weights": lambda: [tavc.Area("t - t^2", overlap=True), tavc.LagWindow("parzen")],
    "combined": lambda: [tavc.jackknife(tavc.NBM(), "1/2"), 2 * tavc.OBM() - tavc.NBM()],
    "named": lambda: [tavc.durbin_watson(), tavc.lugsail(tavc.OBM())],
    "methods": lambda: [tavc.AR1(0.9).stream, tavc.MM1(0.8).sample, tavc.NBM().__call__],
    "classes": lambda: [tavc, tavc.NBM, tavc.Area, tavc.AR1, tavc.MM1, tavc.jackknife],
    "compiled": lambda: tavc.compile(1 / tavc.symbols.m, tavc.symbols.m),
}


@pytest.mark.parametrize("name", BUILT_IN)
def test_digests_of_built_in_things_never_change(name):
    """Results files hold these. The first are as version 0.1.0 computed them."""
    value = BUILT_IN[name]()
    assert fingerprint_v1(value) == json.loads((RELEASED / "digests.json").read_text())[name]
    assert fingerprint(value) == json.loads((HERE / "digests_v2.json").read_text())[name]


def test_a_digest_ignores_the_home_and_the_insides_of_built_in_things(monkeypatch):
    things = [tavc.sequest, tavc.MM1, queue := tavc.MM1(0.8), tavc.NBM()]
    before = fingerprint(things), fingerprint_v1(things)
    queue.autocovariance(5)
    monkeypatch.setattr(tavc.MM1, "__module__", "derivations.elsewhere")
    monkeypatch.setattr(tavc.MM1, "interpolates", False)
    monkeypatch.setattr(tavc.sequest, "__defaults__", (1,))
    assert (fingerprint(things), fingerprint_v1(things)) == before


CALL = "\n    def __call__(self, draw): return min(draw(4).mean(), self.cap)\nprocedure = P()"
READ = "\ndef procedure(draw): return min(draw(4).mean(), {})"
CHANGES = {
    "attribute": "class P:\n    cap = CAP" + CALL,
    "inherited": "class Base:\n    cap = CAP\nclass P(Base):" + CALL,
    "imported base": "from settings import Limits\nclass P(Limits):" + CALL,
    "slot": "class P:\n    __slots__ = 'cap'\n    def __init__(self): pass"
    + CALL
    + "\nprocedure.cap = CAP",
    "property": "class P:\n    cap = property(lambda self: CAP)" + CALL,
    "cached": "import functools\nclass P:\n    @functools.cached_property\n"
    "    def cap(self): return CAP" + CALL,
    "repr": "class P:\n    def __repr__(self): return 'P'" + CALL + "\nprocedure.cap = CAP",
    "dataclass": "import dataclasses\n@dataclasses.dataclass\nclass P:\n    cap = CAP" + CALL,
    "named tuple": "import typing\nclass P(typing.NamedTuple):\n    cap = CAP" + CALL,
    "list subclass": "class P(list):\n    cap = CAP" + CALL,
    "cached call": "import functools\nclass P:\n    @functools.cache\n"
    "    def __call__(self, draw): return min(draw(4).mean(), CAP)\nprocedure = P()",
    "static": "class C:\n    cap = staticmethod(lambda: CAP)" + READ.format("C.cap()"),
    "class method": "class C:\n    cap = classmethod(lambda _: CAP)" + READ.format("C.cap()"),
    "nested": "class C:\n    class D:\n        cap = [CAP]" + READ.format("C.D.cap[0]"),
    "metaclass": "class M(type):\n    cap = CAP\nclass C(metaclass=M): pass" + READ.format("C.cap"),
    "enum": "import enum\nclass C(enum.Enum):\n    cap = CAP" + READ.format("C.cap.value"),
    "module": "import settings" + READ.format("settings.Limits.cap"),
    "imported function": "from settings import cap" + READ.format("cap()"),
    "late import": "def cap():\n    from settings import Limits\n    return Limits.cap"
    + READ.format("cap()"),
    "function attribute": READ.format("procedure.cap") + "\nprocedure.cap = CAP",
    "process": "class Q(tavc.AR1):\n    cap = CAP\nprocess = Q(0.5)" + READ.format(9),
    "process state": "class Q(tavc.MM1): pass\nprocess = Q(0.5)\nprocess.cap = CAP"
    + READ.format(9),
    "rule": "process = tavc.Autocovariance(lambda h: 0.5**h * (h < 20 * CAP))" + READ.format(9),
}
SETTINGS = "class Limits:\n    cap = CAP\ndef cap(): return Limits.cap"


@pytest.mark.parametrize("source", CHANGES.values(), ids=CHANGES)
def test_a_change_that_no_rerun_shows_is_refused(source, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(cap):
        (tmp_path / "settings.py").write_text(SETTINGS.replace("CAP", cap))
        scope = {"__name__": "script", "tavc": tavc, "process": tavc.AR1(0.5)}
        try:
            exec(source.replace("CAP", cap), scope)
            study = partial(tavc.study, scope["procedure"], scope["process"], workers=1)
            study(2, results=tmp_path / "results")
            return study(3, results=tmp_path / "results")
        finally:
            sys.modules.pop("settings", None)

    assert run("50") == run("50")
    with pytest.raises(ValueError, match="the code or the settings of its pro"):
        run("60")


SCRIPT = """
import dataclasses, enum, functools, logging, re, threading
import numpy as np, scipy.stats, sympy
from numeric.studies.fingerprint import fingerprint

class Colour(enum.Enum):
    red = "red"

@dataclasses.dataclass
class Procedure:
    words: set = dataclasses.field(default_factory=lambda: {"a", "b", "c", Colour.red})
    law = scipy.stats.gamma(2)
    others = threading.Lock(), logging.getLogger("x"), re.compile("a"), sympy.Symbol("x") + 1

    @functools.cache
    def __call__(self, draw):
        return np.mean(draw(3)) + scipy.stats.norm.ppf(0.3) + np.random.normal()

print(fingerprint(Procedure()))
"""


def test_a_digest_is_the_same_in_every_run(monkeypatch):
    digests = set()
    for seed in "12":
        monkeypatch.setenv("PYTHONHASHSEED", seed)
        digests.add(subprocess.check_output([sys.executable, "-c", SCRIPT]))
    assert len(digests) == 1


@pytest.fixture
def released(tmp_path):
    """The script that wrote the released files, and a folder with copies of them."""
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    source = (RELEASED / "write.py").read_text().partition("if __name__")[0]
    scope = {"__name__": "__main__"}
    exec(source, scope)
    return scope


same_bytecode = pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="digests of bytecode")


@pytest.mark.parametrize(
    "name",
    ["built_in", "named", *(pytest.param(x, marks=same_bytecode) for x in ("function", "object"))],
)
def test_a_released_file_opens_whole_and_resumes(name, released, tmp_path):
    path = tmp_path / f"{name}.jsonl"
    data = path.read_bytes()
    stored = [json.loads(line)["estimate"] for line in data.splitlines()[1:]]
    assert [record.estimate for record in released["run"](name, path).records] == stored
    assert path.read_bytes() == data
    longer = released["run"](name, path, 33)
    assert longer.records[30:] == released["run"](name, None, 33).records[30:]
    assert path.read_bytes().startswith(data) and path.read_bytes().count(b"\n") == 34
    path.write_bytes(data[:50])
    assert released["run"](name, path).replications == 30


@same_bytecode
def test_a_released_file_refuses_a_changed_procedure(released, tmp_path):
    released["variance"].__defaults__ = (20,)
    with pytest.raises(ValueError, match="settings of its procedure differ"):
        released["run"]("function", tmp_path / "function.jsonl")
    # This cap changes one replication, and not the digest of version 1.
    estimates = sorted(r.estimate for r in released["run"]("object", None).records)
    released["Capped"].cap = estimates[-2]
    with pytest.raises(ValueError, match="now gives another result"):
        released["run"]("object", tmp_path / "object.jsonl")


def test_a_released_file_of_the_old_stop_opens_but_is_not_extended(released, tmp_path):
    path = tmp_path / "precision.jsonl"
    data = path.read_bytes()
    with pytest.warns(UserWarning, match="before tavc rebuilt"):
        records = released["run"]("precision", path).records
    assert [x.n for x in records] == [json.loads(line)["n"] for line in data.splitlines()[1:]]
    with pytest.raises(ValueError, match="mixing two methods"):
        released["run"]("precision", path, 31)
    assert path.read_bytes() == data


@pytest.mark.parametrize("estimates", [True, False])
def test_a_file_that_names_no_methods_is_extended_only_if_it_used_none(estimates, tmp_path):
    def run(count):
        return tavc.study(procedure, tavc.AR1(0.5), count, workers=1, results=path)

    def procedure(draw):
        return tavc.estimate(draw(50)).mean if estimates else draw(50).mean()

    path = tmp_path / "results"
    run(2)
    stored = run(3).records
    path.write_bytes(data := path.read_bytes().replace(b', "methods": 3', b""))
    assert run(3).records == stored
    if estimates:
        with pytest.raises(ValueError, match="mixing two methods"):
            run(4)
        assert path.read_bytes() == data
    else:
        assert run(4).records[:3] == stored


def test_a_warning_that_became_a_value_keeps_the_digest_of_its_text():
    assert fingerprint([NearZero("near 0")]) == fingerprint(["near 0; use abs_precision"])
