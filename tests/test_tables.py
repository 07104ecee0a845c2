"""Every result that prints as a table also gives LaTeX and a DataFrame."""

import shutil
import subprocess
import unicodedata

import numpy as np
import pandas as pd
import pytest

import tavc
from numeric.display import cell
from numeric.typesetting import escaped

AWKWARD = ["[a] 50% & $x_1^2$", r"*\input{/no/file}#~", 'café <"ü">|--', "σ²\n日本 µs ½"]
PROCESS = tavc.AR1(0.5)
Y = PROCESS.sample(4000, rng=0).reshape(4, -1).T


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    frame = pd.DataFrame(Y, columns=AWKWARD)
    (path := tmp_path_factory.mktemp("tables") / "run.csv").write_text("t,x\n0,5\n1,7\n2,4\n")
    quantile = tavc.sequest(Y[:, 0], 0.5)
    return {
        "one": tavc.estimate(frame[AWKWARD[1]]),
        "several": tavc.estimate(frame),
        "compare": tavc.compare({AWKWARD[0]: "nbm", AWKWARD[3]: "obm"}, PROCESS, n=64, m=[4, 8]),
        "study": tavc.study(lambda draw: draw(9).mean(), PROCESS, 5, truth=0, workers=1),
        "law": tavc.NBM().distribution(b=5),
        "check": tavc.cross_check(tavc.NBM(), PROCESS, 4, 3, replications=100),
        "quantile": quantile,
        "trace": quantile.trace,
        "file": tavc.read_table(path),
    }


def test_frames_hold_the_values_in_full(results):
    frames = {key: result.to_pandas() for key, result in results.items()}
    one, several, study = results["one"], results["several"], results["study"]
    assert frames["one"].loc[0, ["mean", "low", "high"]].tolist() == [one.mean, *one.interval]
    assert frames["several"].index.tolist() == AWKWARD
    assert frames["several"]["ess"].tolist() == several.ess.tolist()
    assert frames["compare"].to_dict("records") == results["compare"].rows
    assert tuple(frames["study"].loc["mse"]) == study.mse
    assert frames["study"].attrs["title"] == str(study).splitlines()[0]
    assert frames["law"].loc[0, "variance"] == pytest.approx(2 / 4)
    assert frames["check"].loc["mean", "dense"] == results["check"].mean.dense
    assert frames["quantile"].loc[0, "n"] == results["quantile"].n
    assert len(frames["trace"]) == len(results["trace"])
    assert np.array_equal(frames["file"]["x"], [5, 7, 4])


def test_text_stays_text(results):
    assert escaped(AWKWARD[0]) == r"{[}a{]} 50\% \& \$x\_1\textasciicircum{}2\$"
    assert escaped("a-1 -0.5 1e+06 --") == r"a-1 $-$0.5 $1\times10^{6}$ -{}-"
    text = results["several"].latex()
    assert r"\input" not in text
    assert all(f"\n{escaped(cell(name))} & " in text for name in AWKWARD)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_tables_compile_with_no_package(results, tmp_path):
    body = [result.latex() for result in results.values()]
    body += [escaped(chr(code)) + " " for code in (*range(0x400), *range(0x2000, 0x2320))]
    document = [r"\documentclass{article}\begin{document}", *body, r"\end{document}"]
    (tmp_path / "tables.tex").write_text("\n".join(document), "ascii")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "tables.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace", timeout=120)
    assert run.returncode == 0, run.stdout[-1500:]


def test_columns_line_up_around_wide_and_combining_characters():
    names = ["待ち時間", "e\N{COMBINING ACUTE ACCENT}", "plain"]
    table = tavc.compare(dict.fromkeys(names, "nbm"), PROCESS, n=64, m=4)

    def columns(line):
        wide = sum(unicodedata.east_asian_width(x) == "W" for x in line)
        return len(line) + wide - sum(map(bool, map(unicodedata.combining, line)))

    rows = [line for line in repr(table).splitlines() if line.startswith(tuple(names))]
    assert len(rows) == 3 and len(set(map(columns, rows))) == 1
