"""Unusual machines and folders: nothing to write to, no pgrep, names in the way, old code pages."""

import io
import os
import signal
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from json import loads
from pathlib import Path

import numpy as np
import psutil
import pytest
import sympy as sp

import tavc
from numeric.display import spelled
from tavc.cli import main

ROOT = Path(__file__).parent.parent
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT)}


def python(*arguments, cwd):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True)


def test_loops_run_where_numba_cannot_cache(tmp_path):
    script = """
from numba.core import caching
def refuse(self): raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse
import numeric.sequential.selection, numeric.queue_samplers, numeric.analysis.estimate
from numeric.routines.blocks import moments
import numpy
print(moments(numpy.array([1.0, 2.0]), 0.0), moments.stats.cache_path)
"""
    assert python("-c", script, cwd=tmp_path).stdout == "(3.0, 5.0) None\n"


@pytest.mark.parametrize("file", ["numeric.py", "derivations/__init__.py", "paper_checks.py"])
def test_a_file_in_the_way_is_named_and_not_run(file, tmp_path):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("print('ran')")
    said = f"{tmp_path / file.removesuffix('/__init__.py')} hides tavc's own package"
    imported = python("-c", "import tavc", cwd=tmp_path)
    assert f"ImportError: {said}" in imported.stderr and not imported.stdout
    command = python("-m", "tavc", "--help", cwd=tmp_path)
    assert command.returncode == 2 and command.stderr.startswith(f"error: {said}")


def test_a_folder_of_data_is_in_nobodys_way(tmp_path):
    """With tavc found after every folder on the path, as an editable install is."""
    script = f"""
import sys
from importlib.machinery import PathFinder
sys.path.remove({str(ROOT)!r})
class Editable:
    def find_spec(name, path=None, target=None): return PathFinder.find_spec(name, [{str(ROOT)!r}])
sys.meta_path.insert(sys.meta_path.index(PathFinder) + 1, Editable)
sys.path[:] = [folder for folder in sys.path if folder != {str(ROOT)!r}]
import tavc, numeric.display
"""
    (tmp_path / "numeric").mkdir()
    assert python("-c", script, cwd=tmp_path).stderr == ""


def test_a_worker_names_the_file_in_its_way(tmp_path, monkeypatch):
    (tmp_path / "numeric.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ChildProcessError, match=r"numeric\.py hides"):
        tavc.study(lambda draw: draw(), lambda g: g.random, 2, workers=2)


SLIM = """
import os, subprocess, sys, time
import tavc

def slow(draw):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"])
    os.mkdir(f"pid {os.getpid()} {child.pid}")
    time.sleep(100)

for procedure in (lambda draw: draw(), lambda draw: os._exit(1), slow):
    try:
        print(tavc.study(procedure, lambda g: g.random, 4, workers=2).replications)
    except (ChildProcessError, KeyboardInterrupt) as error:
        print(type(error).__name__)
"""


def running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="a worker's children are found through /proc")
def test_a_study_ends_fails_and_stops_quietly_without_pgrep_or_psutil(tmp_path):
    (tmp_path / "psutil.py").write_text("raise ImportError")
    with subprocess.Popen(
        [sys.executable, "-c", SLIM],
        cwd=tmp_path,
        env={**ENVIRONMENT, "PATH": str(tmp_path)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as parent:
        deadline = time.monotonic() + 120
        while len(started := list(tmp_path.glob("pid *"))) < 2 and time.monotonic() < deadline:
            time.sleep(0.05)
        os.killpg(parent.pid, signal.SIGINT)
        assert parent.communicate(timeout=60) == ("4\nChildProcessError\nKeyboardInterrupt\n", "")
    assert not [pid for path in started for pid in path.name.split()[1:] if running(int(pid))]


def written(encoding, action):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    with redirect_stdout(stream), redirect_stderr(stream):
        action()
    assert stream.encoding == encoding
    return stream.buffer.getvalue().decode(encoding)


def series():
    return tavc.AR1(0.5).sample(2000, rng=1)


def draft():
    paper = tavc.Paper("draft", "On σ²")
    paper.fact("(1)", "σ² ≥ 0", lambda: True)
    return paper


RESULTS = {
    "estimate": lambda: tavc.estimate(series()),
    "columns": lambda: tavc.estimate(np.c_[series(), -series()]),
    "quantile": lambda: tavc.sequest(tavc.AR1(0.5).stream(rng=1), 0.5),
    "trace": lambda: tavc.sequest(tavc.AR1(0.5).stream(rng=1), 0.5).trace,
    "step": lambda: tavc.sequest(tavc.AR1(0.5).stream(rng=1), 0.5).trace[-1],
    "risk": lambda: tavc.risk_efficient(tavc.AR1(0.5).stream(rng=1), A=100, c=0.01),
    "optimum": lambda: tavc.NBM().optimum(),
    "finite optimum": lambda: tavc.NBM().optimum(tavc.AR1(0.9), n=8),
    "verdict": lambda: tavc.verify("nbm", bias="-gamma_1/m"),
    "process": lambda: tavc.AR1(sp.Symbol("φ")),
    "report": lambda: tavc.check(draft()),
    "weight": lambda: tavc.Weight(1),
    "optimal risk": lambda: tavc.optimal_risk(),
    "compiled": lambda: tavc.compile(tavc.symbols.m, tavc.symbols.m),
    "comparison": lambda: tavc.compare({"σ²": "nbm"}, tavc.AR1(0.5), n=64, m=8),
}


@pytest.mark.parametrize("make", RESULTS.values(), ids=RESULTS)
def test_a_result_prints_on_any_stream(make):
    result = make()
    assert written("utf-8", lambda: print(result)) == f"{result}\n"
    for encoding in ("cp1252", "ascii"):
        text = written(encoding, lambda: print(result))
        assert "\\" not in text and "?" not in text
        assert text.count("sigma") >= str(result).count("σ")


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_commands_print_on_any_stream(encoding):
    def command(*words):
        return written(encoding, lambda: main(words, standalone_mode=False))

    assert "sigma^2" in command("study", "--help")
    assert "gamma_1" in (text := command("derive", "nbm")) and "\\" not in text
    exact = written("utf-8", lambda: main(["derive", "cvm(6)", "--json"], standalone_mode=False))
    assert loads(command("derive", "cvm(6)", "--json")) == loads(exact)


def test_every_symbol_that_tavc_writes_has_a_spelling():
    symbols = "§°±²³µ·¹¼½¾×÷ȲΓΔΘΛΠΣΦΨΩαβγδεζηθικλμνξπρστυφχψωϕϵᵀ–—‘’“”…′⁰⁴⁺⁻₀₁₊ℓ⅔→⇒∂∈−√∝∞∫∬∼≈≤≥⌈⌉⌊⌋"
    assert [x for x in symbols if "\\" in spelled(x, "ascii")] == []
    assert spelled("Ȳ ± 2σ² for Zoë, 待", "cp1252") == r"Ybar ± 2sigma^2 for Zoë, \u5f85"
