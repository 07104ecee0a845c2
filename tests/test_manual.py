import re
import runpy
import shlex
import shutil
import subprocess
from pathlib import Path

import click
import numpy as np
import openpyxl
import pytest
from click.testing import CliRunner

import tavc
from tavc.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def commands(command=main):
    for child in getattr(command, "commands", {}).values():
        yield child
        yield from commands(child)


def test_the_catalogue_is_not_stale():
    fresh = runpy.run_path(str(ROOT / "docs/generate.py"))["catalogue"]()
    saved = (ROOT / "docs/results/catalogue.md").read_text(encoding="utf-8")
    assert saved == fresh, "run docs/generate.py"


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return "".join(re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)).splitlines()


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """A folder with nothing in it but committed files."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    monkeypatch.chdir(tmp_path)


def test_the_readmes_commands_run_as_typed(clone):
    """`make` would install packages and run these tests, so it only works out its steps."""
    lines = [shlex.split(line, comments=True) for line in blocks("README.md", "sh")]
    assert {words[0] for words in lines} == {"make", "python", "tavc"}
    for program, *arguments in lines:
        if program == "make":
            subprocess.run(["make", "--dry-run", *arguments], check=True, capture_output=True)
        elif program == "python":
            runpy.run_path(*arguments, run_name="__main__")
        else:
            done = CliRunner().invoke(main, arguments)
            assert done.exit_code == 0 and done.stdout, (arguments, done.output)


def test_the_report_on_the_draft_is_quoted_as_it_prints(clone):
    command, *quoted = blocks("README.md", "text")
    quoted += blocks("docs/guides/check-a-paper.md", "text")
    done = CliRunner().invoke(main, shlex.split(command.removeprefix("$ tavc")))
    printed = " ".join(done.stdout.split())
    assert done.exit_code == 1
    assert not [line for line in quoted if " ".join(line.split()).strip("…") not in printed]


def test_the_manuals_command_lines_run(tmp_path, monkeypatch):
    """In a folder that holds the files which they name. `check` takes too long, and is parsed."""
    monkeypatch.chdir(tmp_path)
    y = tavc.AR1(0.5).sample(2000, rng=0) + 9
    np.savetxt("waits.csv", y, header="latency", comments="")
    book = openpyxl.Workbook()
    for value in ["latency", *y.tolist()]:
        book.active.append([value])
    book.save("run.xlsx")
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES[1:])
    lines = re.findall(r"^tavc .*", "".join(text.split("```")[1::2]), re.MULTILINE)
    assert len(lines) > 15
    for line in lines:
        name, *arguments = shlex.split(line.partition(" > ")[0], comments=True)[1:]
        if name == "check":
            assert main.commands[name].make_context(name, arguments)
            continue
        small = ["--replications", "4", "--workers", "1"] * (name == "study")
        done = CliRunner().invoke(main, [name, *arguments, *small])
        assert done.exit_code in (0, 1) and done.stdout, (line, done.stderr)


@pytest.mark.parametrize("command", list(commands()), ids=lambda command: command.name)
def test_help_has_an_example(command):
    assert re.search(
        r"Examples?:\n +tavc ", command.get_help(click.Context(command, **main.context_settings))
    )


def test_the_citation_is_of_this_version():
    assert f"\nversion: {tavc.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f'\nversion = "{tavc.__version__}"' in (ROOT / "pyproject.toml").read_text()
