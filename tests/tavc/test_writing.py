"""No command destroys a file, or loses its work to a closed pipe or a full disk."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from numeric.studies import workers
from tavc.cli.estimate import MAX_PLOTTED
from tavc.cli.own_files import is_plot

CLAIMS = 'import tavc\npaper = tavc.Paper("draft")\npaper.fact("(1)", "so", lambda: True)\n'
OPENING = "Written by tavc check. Printed formulas keep their meaning, but not their layout."
RELEASED = [
    f"# Verification report\n\n{OPENING}\n",
    f"# Verification report\r\n\r\n{OPENING}\r\n",
    '<!doctype html>\n<html lang="en">\n<head>\n<title>Verification report</title>\n</head>\n'
    f"<body>\n<h1>Verification report</h1>\n<p>{OPENING}</p>\n",
]
WRITERS = [
    "check claims.py --html out.html",
    "check claims.py --markdown out.md",
    "estimate y.csv --plot out.png",
    "design compare nbm --process ar1(0.5) -n 64 -m 4 -m 8 --plot out.svg",
]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes and links")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("claims.py").write_text(CLAIMS)
    np.savetxt("y.csv", np.random.default_rng(0).normal(size=500))


@pytest.mark.parametrize("option", ["--html", "--markdown"])
@pytest.mark.parametrize("text", ["# My paper\n", "# Verification report\n\nMine.", OPENING])
def test_a_users_file_is_replaced_only_by_force(cli, option, text):
    (file := Path("paper.md")).write_text(text)
    refused = cli("check", option, file)
    assert (refused.exit_code, refused.stdout, file.read_text()) == (2, "", text)
    assert "paper.md" in refused.stderr and "--force" in refused.stderr
    assert cli("check", "claims.py", option, file, "--force").exit_code == 0
    assert cli("check", "claims.py", option, file).exit_code == 0  # Now it is a report.


@pytest.mark.parametrize("text", ["", *RELEASED])
def test_an_empty_file_or_a_released_report_is_replaced(cli, text):
    (file := Path("report")).write_bytes(text.encode())
    assert cli("check", "claims.py", "--markdown", file).exit_code == 0
    assert "draft" in file.read_text("utf-8")


@pytest.mark.parametrize("options", ["--html r --markdown ./r", "--html claims.py"])
def test_force_does_not_let_one_name_serve_twice(cli, options):
    assert cli("check", "claims.py", "--force", *options.split()).exit_code == 2
    assert sorted(os.listdir()) == ["claims.py", "y.csv"]
    assert Path("claims.py").read_text() == CLAIMS


@pytest.mark.parametrize("part", ["part.tex", "sections/part.tex", "macros.sty", "shared.py"])
def test_force_spares_what_a_checked_file_may_include(cli, part):
    Path("sections").mkdir()
    Path("draft.tex").write_text("% tavc: let V = nbm\n\\input{part}\n")
    Path(part).write_text("mine")
    assert cli("check", "draft.tex", "claims.py", "--markdown", part, "--force").exit_code == 2
    assert Path(part).read_text() == "mine"


@pytest.mark.parametrize("command", WRITERS[2:])
def test_a_plot_replaces_a_users_image_only_by_force(cli, command):
    Figure().savefig(file := Path(command.split()[-1]))
    mine, refused = file.read_bytes(), cli(*command.split())
    assert (refused.exit_code, refused.stdout, file.read_bytes()) == (2, "", mine)
    assert str(file) in refused.stderr and "--force" in refused.stderr
    assert cli(*command.split(), "--force").exit_code == 0
    assert cli(*command.split()).exit_code == 0  # Now it is a plot of tavc's.


@pytest.mark.parametrize("ending", ["png", "jpg", "tif", "pdf", "svg", "svgz", "eps", "ps"])
def test_a_released_plot_is_known_and_another_figure_is_not(ending):
    released = [((11, 4.4), 150), ((12, 3.2 * 3), 130), ((12, 3.2 * MAX_PLOTTED), 130)]
    for size, dpi in [*released, ((11, 4), 150), ((12, 8), 130)]:
        Figure(size).savefig(file := Path(f"a.{ending}"), dpi=dpi)
        assert is_plot(file) == ((size, dpi) in released)


def test_a_file_that_was_made_from_a_plot_is_the_users():
    Figure((11, 4.4)).savefig("a.pdf")
    Figure((11, 4.4)).savefig("a.png", dpi=150)
    Path("paper.pdf").write_bytes(b"%PDF-1.5\n" + Path("a.pdf").read_bytes())
    with Image.open("a.png") as image:
        image.rotate(1).save("edited.png")
    Path("torn.svgz").write_bytes(b"\x1f\x8b and no more")
    assert not any(is_plot(Path(x)) for x in ("paper.pdf", "edited.png", "torn.svgz", "y.csv"))


def test_a_format_that_cannot_be_drawn_does_not_cost_the_results(cli, monkeypatch):
    def no_tex(*_, **__):
        raise RuntimeError("'xelatex' not found")

    monkeypatch.setattr(Figure, "savefig", no_tex)
    done = cli("estimate", "y.csv", "--plot", "a.pgf")
    assert done.exit_code == 2 and done.stdout and "cannot write a.pgf: 'xelatex'" in done.stderr


@pytest.mark.parametrize("command", WRITERS)
def test_a_full_disk_leaves_the_old_file_and_the_results(cli, monkeypatch, command):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (file := Path(command.split()[-1])).write_bytes(old := RELEASED[0].encode())
    monkeypatch.setattr(os, "fsync", full)
    done = cli(*command.split(), "--force")
    assert done.exit_code == 2 and done.stdout and f"cannot write {file}: No space" in done.stderr
    assert file.read_bytes() == old and not list(Path().glob(".tavc*"))


@pytest.mark.parametrize("command", WRITERS)
@pytest.mark.parametrize("place", ["missing/", "y.csv/", "x" * 300])
def test_an_unwritable_file_is_refused_before_the_work(cli, command, place):
    *arguments, name = command.split()
    done = cli(*arguments, place + name)
    assert (done.exit_code, done.stdout) == (2, "") and name in done.stderr


@posix
def test_a_link_and_permissions_are_kept_and_a_pipe_is_written_directly(cli):
    Path("real").touch(0o600)
    Path("link").symlink_to("real")
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        assert cli("check", "claims.py", "--html", "link", "--markdown", "pipe").exit_code == 0
        assert pipe.read().startswith(b"# Verification report") and Path("pipe").is_fifo()
    status = Path("real").stat()
    assert Path("link").is_symlink() and status.st_size and status.st_mode & 0o777 == 0o600


@posix
def test_a_closed_pipe_is_quiet_and_the_report_is_whole():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "tavc", *WRITERS[0].split()]
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parents[2])}
    with open(writer, "wb") as pipe:
        done = subprocess.run(command, stdout=pipe, stderr=subprocess.PIPE, env=environment)
    assert (done.returncode, done.stderr) == (141, b"")
    assert Path("out.html").read_text("utf-8").endswith("</html>\n")


def test_an_interrupted_study_says_what_is_saved(cli, monkeypatch):
    def replicate(job, task, real=workers.replicate):
        if max(task) >= 5:
            raise KeyboardInterrupt
        return real(job, task)

    command = ["study", "nbm", "--process", "ar1(0.5)", "-n", 64, "-m", 8, "--workers", 1]
    command += ["--replications", 8]
    monkeypatch.setattr(workers, "replicate", replicate)
    assert "nothing was saved" in cli(*command).stderr
    said = cli(*command, "--results", "r.jsonl").stderr
    assert "5 of 8 replications are saved in 'r.jsonl'; run the same command again" in said
    assert len(Path("r.jsonl").read_text().splitlines()) == 1 + 5


def test_a_command_that_drops_saved_warmup_does_not_warn_of_it(cli):
    settings = "# num_warmup = 100\n# save_warmup = 1\nlp__\n"
    Path("fit.csv").write_text(settings + Path("y.csv").read_text())
    done = cli("estimate", "fit.csv")
    assert done.exit_code == 0 and "still in the series" not in done.stderr
