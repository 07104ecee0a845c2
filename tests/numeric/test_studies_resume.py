import json
import os
import subprocess
import sys
import time
from functools import partial

import psutil
import pytest

from numeric.studies import study


def mean(draw, k=4):
    return draw(k).mean()


def run(path, replications=6, procedure=mean, process=lambda g: g.random, **options):
    return study(procedure, process, replications, results=path, workers=1, **options)


def indices(path):
    return sorted(json.loads(line)["index"] for line in path.read_bytes().splitlines()[1:])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.jsonl"


def test_a_file_cut_anywhere_resumes(path):
    whole, data = run(path, 3), path.read_bytes()
    ends = [i + step for i, byte in enumerate(data) if byte == 10 for step in (0, 1)]
    for cut in [*range(0, len(data), 23), *ends]:
        path.write_bytes(data[:cut])
        assert run(path, 3) == whole
        assert path.read_bytes() == data


def test_more_replications_extend_a_file_and_fewer_leave_it(path):
    calls = []
    counted = partial(run, procedure=lambda draw: calls.append(1) or mean(draw), name="counted")
    counted(path, 5)
    longer = counted(path, 9)
    assert len(calls) == 9 + 1  # One is rerun, to check that the study is the same.
    assert longer == counted(None, 9)
    assert counted(path, 2).records == longer.records[:2]
    assert indices(path) == list(range(9))


def test_failures_get_another_try(path):
    with pytest.warns(UserWarning, match="failed"):
        run(path, 20, lambda draw: x if (x := mean(draw)) < 0.5 else 1 / 0, name="x")
    assert run(path, 20, name="x") == run(None, 20, name="x")
    assert indices(path) == list(range(20))


def capped(limit):
    return lambda draw: min(mean(draw), limit)


@pytest.mark.parametrize(
    "first, second",
    [
        ({}, {"rng": 1}),
        ({}, {"process": lambda g: g.standard_normal}),
        ({"procedure": partial(mean, k=2)}, {"procedure": partial(mean, k=3)}),
        ({"procedure": capped(5)}, {"procedure": capped(6)}),
        ({"name": "a"}, {"name": "b"}),
        ({"name": "a"}, {"name": "a", "procedure": partial(mean, k=3)}),
    ],
)
def test_a_different_study_is_refused(path, first, second):
    run(path, **first)
    path.write_bytes(data := path.read_bytes()[:-5])
    with pytest.raises(ValueError, match="different study"):
        run(path, **second)
    assert path.read_bytes() == data


@pytest.mark.parametrize(
    "edit, message",
    [
        (lambda _: b"1.5,2.5", "not the results file"),
        (lambda _: b"\xff\x00\n", "not the results file"),
        (lambda _: b'{"a": 1}\n', "not the results file"),
        (lambda data: data.replace(b'"version": 2', b'"version": 3'), "has version 3"),
        (lambda data: data.replace(b'"index": 1', b'"index": "1"'), "damaged at line 3"),
        (lambda data: data.replace(b'"n": null', b'"n": NaN'), "damaged at line 2"),
        (lambda data: data.replace(b'"index": 1', b'"index": 0'), "two results"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused(path, edit, message):
    run(path)
    path.write_bytes(data := edit(path.read_bytes()))
    with pytest.raises(ValueError, match=message):
        run(path)
    assert path.read_bytes() == data


SCRIPT = """
import os, time
from numeric.studies import study

def procedure(draw):
    x = draw(1)[0]
    while x > 0.97 and os.path.exists("hold"):
        time.sleep(0.05)
    return x

print(study(procedure, lambda g: g.random, 400, workers=2, results="study.jsonl").estimate.value)
"""


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def dead(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.skipif(os.name != "posix", reason="workers follow their parent only on POSIX")
def test_a_killed_script_leaves_no_workers_and_resumes(path, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "hold").touch()
    command = [sys.executable, "script.py"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as parent:
        try:
            until(lambda: path.exists() and path.read_bytes().count(b"\n") > 2)
            with pytest.raises(ValueError, match="in use by another study"):
                run(path)
            children = psutil.Process(parent.pid).children()
        finally:
            parent.kill()
    assert len(children) >= 2
    until(lambda: all(map(dead, children)))
    saved = path.read_bytes().rpartition(b"\n")[0]
    assert saved.count(b"\n") < 400
    (tmp_path / "hold").unlink()
    (tmp_path / "script.py").write_text("# The lines have moved.\n" + SCRIPT)
    resumed = float(subprocess.check_output(command, cwd=tmp_path, timeout=120))
    assert resumed == run(None, 400, lambda draw: draw(1)[0]).estimate.value
    assert path.read_bytes().startswith(saved)
    assert indices(path) == list(range(400))
