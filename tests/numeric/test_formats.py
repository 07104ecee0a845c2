import bz2
import gzip
import io
import lzma
import math
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

from numeric.files.formats import document
from numeric.files.read import read_table
from tavc.cli import main

MEMORY = "Per MPI rank memory allocation (min/avg/max) = 3 | 3 | 3 Mbytes\n"
START = "LAMMPS (2 Aug 2023)\nrun 20\n" + MEMORY
LOOP = "Loop time of 1.5 on 1 procs for 20 steps with 8 atoms\n\n 1 2 3\n"


@pytest.fixture(params=[1 << 18, 150])
def read(tmp_path, monkeypatch, request):
    """With chunks both longer and shorter than the files."""
    monkeypatch.setattr(document, "CHUNK", request.param)

    def read(content, name="data", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / name, **options)

    return read


def content(table):
    return {name: x.tolist() for name, x in zip(table.names, table.series, strict=True)}


def test_each_lammps_run_is_a_table(read):
    log = (
        f"{START}   Step   Temp  Press\n0 1.5 -2\nWARNING: 3 atoms (src/x.cpp:1)\n10 2.5 4e-1\n"
        "SHAKE stats (type/ave/delta) on step 20\n  1 0.97 1e-06\n7 7\n20 0.5 3\n"
        f"{LOOP}print 'Step 2'\nStep 2\nrun 10 pre no\nStep Temp Press\n20 7 1\n30 5 0\n{LOOP}"
        f"{MEMORY}WARNING: early\nTemp Step v_a\n4 30 8\n2 40 6\n3 50"
    )
    first, last = read(log, table=1), read(log)
    assert content(first) == {"Temp": [1.5, 2.5, 0.5], "Press": [-2, 0.4, 3]}
    assert first.notes == ("skipped the message on line 6 and 3 more",)
    assert content(read(log, table=2))["Temp"] == [7, 5]
    assert content(last) == {"Temp": [4, 2], "v_a": [8, 6]}
    assert all(x in str(last.notes) for x in ("table 3 of 3", "not finish", "half-written"))
    with pytest.raises(ValueError, match="from 1 to 3"):
        read(log, table=4)
    with pytest.raises(ValueError, match="line 7, column 'Temp'"):
        read(log.replace("10 2.5", "10 -nan"), table=1)


def test_lammps_multi_and_yaml(read):
    step = "---------- Step {} ----- CPU = 0.1 (sec) -----\nTotEng = {} KinEng = 2.0\nPress = {}\n"
    log = START + step.format(0, -1.5, 3) + "WARNING: x = 1\n" + step.format(5, -2.5, 1)
    right = {"TotEng": [-1.5, -2.5], "KinEng": [2, 2], "Press": [3, 1]}
    for end in ("", LOOP, step.format(9, 1, 1)[:-14]):
        assert content(read(log + end)) == right
    rows = "---\nkeywords: ['Step', 'c_a[1]', ]\ndata:\n  - [0, 3.5, ]\n  - [5, 1e+2, ]\n...\n"
    table = read(START + rows + LOOP)
    assert (content(table), table.notes) == ({"c_a[1]": [3.5, 100]}, ())


def test_fix_ave_time(read):
    title = "# Time-averaged data for fix 1\n"
    assert content(read(title + "# TimeStep c_a\n10 2.5\n20 1.5\n")) == {"c_a": [2.5, 1.5]}
    x = np.random.default_rng(0).normal(size=(20, 2, 2))
    text = title + "# TimeStep Number-of-rows\n# Row a b\n"
    for t, (one, two) in enumerate(x):
        text += f"{10 * t} 2\n1 {one[0]} {one[1]}\n2 {two[0]} {two[1]}\n"
    for end in ("", "200", "200 2\n1 5 5\n", "200 2\n1 5 5\n2", "200 2\n1 5 5\n2 5"):
        table = read(text + end)
        assert table.names == ("a[1]", "b[1]", "a[2]", "b[2]")
        assert np.array_equal(np.transpose(table.series), x.reshape(20, 4))
    with pytest.raises(ValueError, match="line 64 does not start a block of 2"):
        read(text + "200 3\n1 5 5\n2 5 5\n3 5 5\n")


def test_plumed_restarts_with_its_columns_in_another_order(read):
    text = "#! FIELDS time a b\n#! SET min_a -pi\n#! SET max_a 2*pi\n"
    text += "".join(f" {t} {t % 3} {t % 4}\n" for t in range(30)) + " 30 1#! FIELDS time b a\n"
    text += "".join(f" {t} {t % 5} {t % 2}\n" for t in range(20, 40))
    table = read(text)
    assert content(table) == {
        "a": [t % (3 if t < 20 else 2) for t in range(40)],
        "b": [t % (4 if t < 20 else 5) for t in range(40)],
    }
    assert read(text.replace("#! ", "#!\xa0")).details == table.details
    assert {k: x.period for k, x in table.details.items()} == {"a": (-math.pi, 2 * math.pi)}
    text += "#! FIELDS time a\n40 7\n41 5\n"
    assert (content(read(text)), read(text).details) == ({"a": [7, 5]}, {})
    assert content(read(text, table=1)) == content(table)


@pytest.mark.parametrize("separator", [",", "\t", " ", ", "])
def test_openmm(read, separator):
    text = 'Running\n#"Progress (%)"|"Step"|"Temperature (K)"|"Speed (ns/day)"|"Time Remaining"\n'
    text += "25.0%|10|300.5|--|--\n50.0%|20|299.5|81|0:12\nSaved\n75.0%|30|301|80|0:06\nDone\n"
    for columns in (None, 3):
        table = read(text.replace("|", separator), columns=columns)
        assert content(table) == {"Temperature (K)": [300.5, 299.5, 301]}


def test_omnet(read):
    text = (
        "version 3\nrun A-0\nattr network N\n\nvector 4 N.a size:vector ETV\n"
        'attr interpolationmode sample-hold\nvector 1 N.b "size:vector" TV\nvector 2 N.b idle ETV\n'
        '4\t1\t0.5\t2\n1\t0.75\t9\nvector 7 N.c "a b" ETV\n7\t3\t1\t6\n4\t5\t2\t0\n4\t6'
    )
    table = read(text)
    assert content(table) == {"N.a.size": [2, 0], "N.b.size": [9], "a b": [6]}
    assert [(x.times.tolist(), x.holds) for x in table.details.values()] == [
        ([0.5, 2], True),
        ([0.75], False),
        ([1], False),
    ]
    assert table.passed_over == (("idle", "empty"),)
    with pytest.raises(ValueError, match="vector 8 has rows"):
        read(text.replace("7\t3", "8\t3"))


def test_coda(read, tmp_path):
    chain = "11 0.5\n12 1.5\n13 1\n11 7\n12 5\n"
    with pytest.raises(ValueError, match="give its index"):
        read(chain, "CODAchain1.txt")
    (tmp_path / "CODAindex.txt").write_text("mu 1 3\nb[1,2] 4 5\n")
    right = {"mu": [0.5, 1.5, 1], "b[1,2]": [7, 5]}
    assert content(read(chain, "CODAchain1.txt")) == right
    assert content(read(chain, index=tmp_path / "CODAindex.txt")) == right
    with pytest.raises(ValueError, match="lists 5 rows, but this file has 6"):
        read(chain + "13 2\n", "CODAchain1.txt")


def test_the_command_takes_a_coda_index_among_its_files(tmp_path):
    x = np.random.default_rng(1).normal(size=400)
    np.savetxt(tmp_path / "draws", np.c_[np.arange(400) % 200, x], fmt=["%d", "%.6f"])
    (tmp_path / "names").write_text("mu 1 200\ntau 201 400\n")
    files = [str(tmp_path / name) for name in ("names", "draws")]
    result = CliRunner().invoke(main, ["estimate", *files, "--json"])
    assert result.exit_code == 0 and '"tau"' in result.stdout


@pytest.mark.parametrize(
    ("saved", "thin", "more", "rows"),
    [
        ("1", 1, "", 7),
        ("true", 3, "", 3),
        ("false (Default)", 1, "", 0),
        ("0", 2, "", 0),
        ("1", 1, "# algorithm = fixed_param\n", 0),
    ],
)
def test_cmdstan(read, saved, thin, more, rows):
    text = f"#   num_warmup = 7\n#   save_warmup = {saved}\n#   thin = {thin}\n{more}"
    table = read(text + "lp__,energy__,mu\n" + "-1,2,3\n-2,1,5\n" * 5)
    assert (table.warmup, len(table.series[0]), len(table.warnings)) == (rows, 10, rows > 0)
    assert all(f"first {rows} rows are CmdStan's warm-up" in text for text in table.warnings)
    assert [name for name, x in table.details.items() if x.diagnostic] == ["energy__"]


def test_cmdstan_below_a_title(read):
    text = "My fit\n# save_warmup = 1\nlp__,mu\n-9,3\n-8,1\n# Adaptation terminated\n-1,2\n-2,4\n"
    assert read(text).warmup == 2


def test_xvg_data_sets(read):
    text = '@ xaxis label "Time"\n@ s0 legend "a"\n@ s1 legend "b"\n0 2\n1 1\n&\n0 5\n1 3\n&\n'
    assert content(read(text)) == {"b": [5, 3]}
    assert content(read(text, table=1)) == {"a": [2, 1]}


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_archives(read, pack):
    packed = pack(b"#! FIELDS time a\n0 2.5\n1 1.5\n")
    assert content(read(packed)) == {"a": [2.5, 1.5]}
    with pytest.raises(ValueError, match="damaged or cut short"):
        read(packed[:-9])


def test_npz(read):
    out = io.BytesIO()
    np.savez(out, time=[0, 1, 3], x=[2, 1, 4], y=[[5, 6], [1, 2], [3, 3]], seed=1, z=[9, 8])
    table = read(out.getvalue())
    assert content(table) == {"x": [2, 1, 4], "y[0]": [5, 1, 3], "y[1]": [6, 2, 3]}
    assert table.times.tolist() == [0, 1, 3]
    assert content(read(out.getvalue(), columns="z")) == {"z": [9, 8]}
    with pytest.raises(ValueError, match="damaged"):
        read(out.getvalue()[:-30])


def test_parquet(read, monkeypatch):
    packed = pd.DataFrame(
        {
            "at": pd.to_datetime([0, 60, 90], unit="s", utc=True),
            "who": pd.Categorical(["a", "b", "a"]),
            "wait": pd.to_timedelta([1500, 500, 250], unit="ms"),
            "late": [True, False, True],
            "gap": [1, None, 2],
        }
    ).to_parquet()
    table = read(packed, partial=True)
    assert content(table) == {"wait": [1.5, 0.5, 0.25], "late": [1, 0, 1]}
    assert table.times.tolist() == [0, 60, 90]
    assert table.label_columns["who"].tolist() == ["a", "b", "a"]
    assert "row 2" in dict(table.errors)["gap"]
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ValueError, match=r"tavc\[formats\]"):
        read(packed)


def test_netcdf(tmp_path, monkeypatch):
    x, path = np.random.default_rng(2).normal(size=(5, 2, 3)), tmp_path / "fit.nc"
    posterior = xr.Dataset({"b": (("draw", "site", "chain"), x)}, {"site": ["n", "s"]})
    stats = xr.Dataset({"lp": (("chain", "draw"), x[:, 0].T)})
    xr.DataTree.from_dict({"a": stats, "posterior": posterior}).to_netcdf(path, engine="h5netcdf")
    table = read_table(path)
    assert content(table) == {f"b[{s}]": x[:, j].T.ravel().tolist() for j, s in enumerate("ns")}
    assert table.run_starts == (5, 10)
    assert read_table(path, table=2).names == ("lp",)
    monkeypatch.setitem(sys.modules, "h5netcdf", None)
    with pytest.raises(ValueError, match=r"tavc\[formats\]"):
        read_table(path)
