import io
import sys
import time

import pytest

from numeric import progress
from numeric.progress import shown, task, tracked

ERASE = "\x1b[2K"


@pytest.fixture
def screen(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "PATIENCE", 0)
    monkeypatch.setattr(progress, "TICK", 0.005)
    screen = io.StringIO()
    screen.isatty = lambda: True
    return screen


def wait_for(text, screen):
    deadline = time.monotonic() + 20
    while text not in screen.getvalue():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_a_long_step_is_shown_and_makes_way_for_output(screen, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen)
    with shown():
        for i in tracked(range(3), "[bold]sizes"):
            wait_for(f"{i}/3", screen)
        print("a warning", file=sys.stderr)
    assert "[bold]sizes" in screen.getvalue() and f"{ERASE}a warning\n" in screen.getvalue()
    assert sys.stderr is screen


@pytest.mark.parametrize("why", ["no terminal", "not wanted", "quick"])
def test_when_nothing_is_shown(screen, monkeypatch, why):
    monkeypatch.setattr(sys, "stderr", screen)
    screen.isatty = lambda: why != "no terminal"
    monkeypatch.setattr(progress, "PATIENCE", 60 if why == "quick" else 0)
    with shown(), shown(why != "not wanted" and None), task("sizes"):
        time.sleep(0.1)
    assert "sizes" not in screen.getvalue()
