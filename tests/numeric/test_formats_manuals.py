"""What each format's own manual or writer says its files mean."""

import datetime
import io
import math
import re
import zipfile

import h5netcdf
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from openpyxl.worksheet.table import Table as ExcelTable

from numeric.files.formats import document
from numeric.files.read import read_table
from tavc import estimate

RNG = np.random.default_rng(20)
X = RNG.exponential(size=40).round(4)
T = RNG.exponential(size=40).cumsum().round(4)
GAPS = np.diff(T)


@pytest.fixture(params=[1 << 18, 200])
def read(tmp_path, monkeypatch, request):
    """With chunks both longer and shorter than the files."""
    monkeypatch.setattr(document, "CHUNK", request.param)

    def read(content, name="data", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / name, **options)

    return read


def content(table):
    return {name: x.tolist() for name, x in zip(table.names, table.series, strict=True)}


def vec(*attributes, x=X, top="version 3\nrun A\n", name="y:vector"):
    rows = "".join(f"0\t{t}\t{value}\n" for t, value in zip(T, x, strict=True))
    return f"{top}vector 0 N.q {name} TV\n" + "".join(f"attr {a}\n" for a in attributes) + rows


@pytest.mark.parametrize("missing", [[], [0], [39], [0, 1, 7, 8, 20, 39]])
@pytest.mark.parametrize(
    ("attributes", "rule"),
    [
        (["interpolationmode sample-hold"], "forward"),
        (["interpolationmode backward-sample-hold"], "backward"),
        (["interpolationmode linear"], "trapezoid"),
        (["enum IDLE=0,BUSY=1"], "forward"),
        (["enum IDLE=0,BUSY=1", "interpolationmode none"], "rows"),
        (["timeWeighted 1", "interpolationmode none"], "forward"),
        (["timeWeighted false"], "rows"),
        (["timeWeighted 0"], "rows"),
    ],
)
def test_the_mean_of_an_omnet_vector(tmp_path, attributes, rule, missing):
    x = X.copy()
    x[missing] = np.nan
    heights = {"forward": x[:-1], "backward": x[1:], "trapezoid": (x[:-1] + x[1:]) / 2, "rows": x}
    y, weights = heights[rule], np.ones(40) if rule == "rows" else GAPS
    (tmp_path / "a.vec").write_text(vec(*attributes, x=x))
    table = read_table(tmp_path / "a.vec")
    assert content(table) == {"y": np.delete(x, missing).tolist()}
    assert ("NaN" in str(table.notes)) == bool(missing)
    mean = np.average(y[~np.isnan(y)], weights=weights[~np.isnan(y)])
    assert estimate(table)["y"].mean == pytest.approx(mean, rel=1e-12)


def test_the_text_of_an_omnet_file(read):
    old = "# by hand\nrun A\nattr network N\nparam **.rate 3\n\n"
    assert content(read(vec(top=old, name="Erlang's_B"))) == {"Erlang's_B": X.tolist()}
    assert read(vec(top=old.replace(" ", "\xa0"))).names == ("y",)
    assert read(vec(name=r'"a \"b\" #1"')).names == ('a "b" #1',)
    assert "does not define" in read(vec("interpolationmode backward-sample")).warnings[0]
    with pytest.raises(ValueError, match="fewer cells"):
        read(vec() + "0\t99\n0\t100\tnan\n")


def test_stan_methods(read):
    text = "# method = {}\nlp__,stepsize__,mu\n0,nan,9\n0,nan,2\n0,nan,4\n"
    assert content(read(text.format("variational")))["mu"] == [2, 4]
    table = read(text.format("sample (Default)"))
    assert (content(table)["mu"], table.passed_over) == ([9, 2, 4], (("stepsize__", "empty"),))
    with pytest.raises(ValueError, match="optimiser's steps"):
        read(text.format("optimize"))
    with pytest.raises(ValueError, match="'nan' is not a finite"):
        read(text.format("sample"), columns=["mu", "stepsize__"])


@pytest.mark.parametrize(
    ("chain", "index"),
    [
        ("m2chain10.txt", "m2index.txt"),
        ("m2chain0.txt", "m2index0.txt"),
        ("coda1.txt", "codaIndex.txt"),
    ],
)
def test_a_coda_chain_has_its_own_index(read, tmp_path, chain, index):
    rows = "5  Inf\n6  1\n5  0.5\n7  1.5\n9  1\n"
    for other in {"m2index.txt", "m2index0.txt"} - {index}:
        (tmp_path / other).write_text("wrong 1 2\nnames 3 5\n")
    with pytest.raises(ValueError, match="give its index"):
        read(rows, chain)
    (tmp_path / index).write_text("big 1 2\nmu 3 5\n")
    table = read(rows, chain, partial=True)
    assert (content(table), table.errors[0][0]) == ({"mu": [0.5, 1.5, 1]}, "big")


def test_a_jags_table_is_no_chain(read):
    with pytest.raises(ValueError, match="table of means"):
        read("b[1] 0.5\nb[2] 1.5\nmu 1\n", "fittable1.txt")
    assert content(read("ann 0.5\nbo 1.5\ncy 1\n", "table1.txt")) == {"column 2": [0.5, 1.5, 1]}


def xvg(rows, legends=(), x="Time (ps)", y="(kJ/mol)"):
    top = f'@ xaxis label "{x}"\n@ yaxis label "{y}"\n'
    return top + "".join(f'@ legend string {k} "{s}"\n' for k, s in enumerate(legends)) + rows


def test_xvg_legends_name_columns_only_if_the_counts_agree(read):
    assert read(xvg("0 2\n1 1\n", ["Bond", "Angle", "Sum"])).names == ("Sum",)
    rows = "0 2 5\n1 1 3\n"
    assert read(xvg(rows, "ab")).names == ("a", "b")
    assert read("@TYPE xydy\n" + xvg(rows, "a")).names == ("a", "column 3")
    for legends in ("a", "abc"):
        table = read(xvg(rows, legends))
        assert table.names == ("column 2", "column 3") and "legends" in table.warnings[0]


def test_xvg_axes(read):
    rows = "0 175 100\n1 -178 112\n2 179 108\n"
    table = read(xvg(rows, ["phi", "bend"], y="Angle (degrees)"))
    assert {name: x.period for name, x in table.details.items()} == {"phi": (-180, 180)}
    assert not table.warnings and not read(xvg(rows)).details
    assert "not time" in read(xvg(rows, x="r (nm)")).warnings[0]


MEMORY = "Per MPI rank memory allocation (min/avg/max) = 3 | 3 | 3 Mbytes\n"
LOOP = "Loop time of 1.5 on 1 procs for 20 steps with 8 atoms\n\n1 2\nNeighbor list builds = 9\n"
STYLES = {
    "one": ("   Step          Temp     \n", "{:10}   {:<14}\n", ""),
    "old": ("Step Temp \n", "{:8} {:12} \n", ""),
    "yaml": ("---\nkeywords: ['Step', 'Temp', ]\ndata:\n", "  - [{}, {}, ]\n", "...\n"),
    "multi": ("", "------ Step {:8} ----- CPU = 0.1 (sec) ------\nTemp = {}\n", ""),
}


def thermo(style, steps, between=""):
    header, row, end = STYLES[style]
    return MEMORY + header + between.join(row.format(k, X[k]) for k in steps) + end + LOOP


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("printed", ["25 127.9\n", "25   127.9 \n", "-1234.56789012 0.5\n"])
def test_fix_print_writes_no_rows(read, style, printed):
    log = "LAMMPS (2 Aug 2023)\n" + thermo(style, range(40), printed)
    assert content(read(log)) == {"Temp": X.tolist()}


@pytest.mark.parametrize("style", STYLES)
def test_run_every_is_one_trajectory(read, style):
    parts = [thermo(style, range(k, k + 11)) for k in (0, 10, 20)]
    log = f"LAMMPS (2 Aug 2023)\nrun 30 every 10 NULL\n{''.join(parts)}run 9 # not every\n"
    log += thermo(style, range(30, 40))
    assert content(read(log, table=1)) == {"Temp": X[:31].tolist()}
    assert content(read(log)) == {"Temp": X[30:].tolist()}
    assert content(read(log.replace(" every 10 NULL", ""), table=2)) == {"Temp": X[10:21].tolist()}


def test_renamed_thermo_columns(read):
    rows = "".join(f"{k:10}   {X[k]:<14}\n" for k in range(40))
    log = "LAMMPS (2 Aug 2023)\nrun 39 pre no\n{}\n" + rows + LOOP
    assert content(read(log.format("  my step     Pot energy   "))) == {"Pot energy": X.tolist()}
    crowded = MEMORY + "   The step number The potential energy"
    assert content(read(log.format(crowded))) == {"column 2": X.tolist()}


def test_fix_ave_time_in_yaml_and_with_commas(read):
    title, right = "# Time-averaged data for fix 1\n", {"a": X.tolist()}
    yaml = "# mine\n# too\n---\nkeywords: ['Step', 'a', ]\ndata:\n"
    yaml += "".join(f"  - [{k}, {x}, ]\n" for k, x in enumerate(X))
    for end in ("...\n", "", "  - [40, 1.2"):
        assert content(read(yaml + end)) == right
    assert content(read(yaml.replace("\n", " \n") + "... \n")) == right
    for comma in (",", ", ", " ,"):
        rows = "".join(f"{k}{comma}{x}\n" for k, x in enumerate(X))
        assert content(read(title + "# TimeStep a\n" + rows)) == right
    title += "# TimeStep Number-of-rows\n# Row a\n"
    for top, block in [
        ("", "{} 2\n1,{}\n2,{}\n"),
        ("---\nkeywords: ['a', ]\ndata:\n", "  {}:\n  - [{}, ]\n  - [{}, ]\n"),
    ]:
        rows = "".join(block.format(k, *X[k : k + 2]) for k in range(0, 40, 2))
        table = read(title + top + rows + block.format(40, 1, 1)[:-6])
        assert content(table) == {"a[1]": X[::2].tolist(), "a[2]": X[1::2].tolist()}


def test_plumed_bounds_are_arithmetic(read):
    text = "#! FIELDS time a\n#! SET min_a -pi\n#! SET max_a {}\n0 0.2\n1 0.1\n"
    turns = {"2pi": 2, "2*pi": 2, "pi*2": 2, "3*pi/2": 1.5, "(1+2)*PI": 3, "+0.5": 0.5 / math.pi}
    for bound, turn in turns.items():
        period = read(text.format(bound)).details["a"].period
        assert period == pytest.approx((-math.pi, turn * math.pi))
    for bound in ("tau", "1/0", "pi*", "9**9**9", "abs(2)", "1e999"):
        with pytest.raises(ValueError, match="periodic range"):
            read(text.format(bound))


def test_openmm_with_a_long_separator_and_an_appended_run(read):
    text = '#"Step"|"Temperature (K)"|"Speed (ns/day)"\n1|300.5|80\n2|299.5|--\n3|301|81\n'
    assert content(read(text.replace("|", " -- "))) == {"Temperature (K)": [300.5, 299.5, 301]}


def test_netcdf_says_which_group_it_read(tmp_path):
    path = tmp_path / "fit.nc"
    prior = xr.Dataset({"mu": (("chain", "draw"), [T])})
    one_chain = xr.Dataset({"mu": ("draw", X)}, {"chain": 0})
    xr.DataTree.from_dict({"prior": prior, "posterior": one_chain}).to_netcdf(
        path, engine="h5netcdf"
    )
    table = read_table(path)
    assert (content(table), table.warnings) == ({"mu": X.tolist()}, ())
    assert "group 'posterior'" in table.notes[0]
    assert "group 'prior'" in read_table(path, table=2).notes[0]
    xr.DataTree.from_dict({"prior": prior}).to_netcdf(path, engine="h5netcdf")
    assert "no posterior" in read_table(path).warnings[0]


def test_odd_netcdf_variables(tmp_path):
    path, along = tmp_path / "fit.nc", ("chain", "draw")
    variables = {
        "none": ((*along, "nothing"), np.empty((2, 5, 0))),
        "stay": (along, X[:10].reshape(2, 5), {"units": "days"}),
        "rate": ((*along, "day"), T[:10].reshape(2, 5, 1)),
    }
    posterior = xr.Dataset(variables, {"day": pd.to_datetime(["2024-03-01"])})
    posterior.to_netcdf(path, group="posterior", engine="h5netcdf")
    with h5netcdf.File(path, "a") as file:
        file["posterior"].dimensions["k"] = 2
        file["posterior"].create_variable("cov", (*along, "k", "k"), data=X.reshape(2, 5, 2, 2))
    assert content(read_table(path)) == {
        "stay": X[:10].tolist(),
        "rate[2024-03-01]": T[:10].tolist(),
        **{f"cov[{j // 2},{j % 2}]": X[j::4].tolist() for j in range(4)},
    }


def test_an_unnamed_pandas_index_is_no_series(read):
    frame = pd.DataFrame({"x": X})
    levels = pd.MultiIndex.from_product([range(2), range(20)])
    for index in (frame.index, np.argsort(X), levels):
        table = read(frame.set_axis(index).to_parquet())
        assert content(table) == {"x": X.tolist()}
    assert table.label_columns["level_0"].tolist() == [0] * 20 + [1] * 20


def test_a_folder_of_parquet_parts(tmp_path):
    with pytest.raises(OSError, match="this is a folder"):
        read_table(tmp_path)
    for k, part in enumerate(np.array_split(X, 11)):
        frame = pd.DataFrame({"x": part}).rename_axis("__null_dask_index__")
        frame.to_parquet(tmp_path / f"part.{k}.parquet", index=True)
    table = read_table(tmp_path)
    assert (content(table), table.run_starts) == ({"x": X.tolist()}, ())
    (tmp_path / "part.3.parquet").unlink()
    with pytest.raises(ValueError, match=r"part\.3\.parquet is missing"):
        read_table(tmp_path)


def workbook(rows, results=None, recalculate=True, table=None):
    """`results` are stored for the formulas, which openpyxl itself leaves without any."""
    book, plain, out = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    if table:
        book.active.add_table(ExcelTable(displayName="Waits", ref=table, totalsRowCount=1))
    book.calculation.fullCalcOnLoad = recalculate or None
    book.save(plain)
    stored = iter(results or ())
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            if results:
                text = re.sub(r"</f><v ?(/>|></v>)", lambda _: f"</f><v>{next(stored)}</v>", text)
            new.writestr(name, text)
    return out.getvalue()


def test_formulas_that_were_never_calculated(read):
    rows = [["a", "b"], [2.5, "=A2-1"], [1, "=A3-1"], [0, "=A4-1"]]
    for results in (None, [0, 0, 0]):
        table = read(workbook(rows, results), partial=True)
        assert content(table) == {"a": [2.5, 1, 0]} and "never calculated" in table.errors[0][1]
    assert content(read(workbook(rows, [1.5, 0, -1])))["b"] == [1.5, 0, -1]
    assert content(read(workbook(rows, [0, 0, 0], recalculate=False)))["b"] == [0, 0, 0]


def test_the_total_row_of_an_excel_table(read):
    rows = [["y"], [2.5], [1], [3], ["=SUBTOTAL(109,[y])"]]
    for results in ([6.5], [0]):
        table = read(workbook(rows, results, table="A1:A5"))
        assert content(table) == {"y": [2.5, 1, 3]} and "row 5" in table.notes[0]


def test_durations_and_times_of_day_in_a_workbook(read):
    seconds = np.round(50 * X).astype(int).tolist()
    rows = [
        [datetime.time(9, k), datetime.time(0, *divmod(s, 60)), datetime.timedelta(hours=s)]
        for k, s in enumerate(seconds)
    ]
    table = read(workbook([["at", "wait", "life"], *rows]))
    assert content(table) == {"wait": seconds, "life": [3600 * s for s in seconds]}
    assert np.diff(table.times).tolist() == [60] * 39
