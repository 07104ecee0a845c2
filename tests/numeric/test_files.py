import datetime
import gzip
import io
import re
import subprocess
import sys

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from numeric.files.read import read_table

WAIT, QUEUE = [1234.5, -0.25, 3.125, 8.0], [3, 0, 7, 2]
CLEAN = "step,wait,queue\n1,1234.5,3\n2,-0.25,0\n3,3.125,7\n4,8.0,2\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("files") / "data"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return read


def content(table):
    return {name: x.tolist() for name, x in zip(table.names, table.series, strict=True)}


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.replace(",", name) for name in ["\t", ";", "|", " ", "   ", ", "]},
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(EUROPEAN.encode("utf-16")),
    "decimal commas": EUROPEAN,
    "spaces and decimal commas": EUROPEAN.replace(";", " "),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "quotes": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "comments": "# a, b\n" + CLEAN.replace("\n3,", "\n# 5,6,7\n\n3,").replace(",7\n4", ",7 # x\n4"),
    "title": "Run 7 of the model\n\n" + CLEAN,
    "padded title": "Results,,\n,,\n" + CLEAN + ",,\n",
    "details": "seed,42\nmodel,tandem\n" + CLEAN,
    "units": CLEAN.replace("queue\n", "queue\n-,(s),(jobs)\n"),
    "money units": CLEAN.replace("queue\n", "queue\n,-,$\n"),
    "unknown units": CLEAN.replace("queue\n", "queue\n–,minutes,jobs\n"),
    "no units": CLEAN.replace("queue\n", "queue\n,-,-\n"),
    "sep": "sep=;\n" + EUROPEAN,
    "trailing": CLEAN.replace("\n", ",\n"),
    "minus": CLEAN.replace("-", "−"),
    "fortran": CLEAN.replace("3.125", "0.3125D+01"),
    "savetxt": "# " + CLEAN.replace(",", " "),
    "xlsx": xlsx(
        notes=[["Read me"]],
        a=[["Run"], [], ["step", "wait", "queue"], *zip(range(4), WAIT, QUEUE, strict=True)],
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_clean_table(read, form):
    table = read(SAME[form])
    assert content(table) == {"wait": WAIT, "queue": QUEUE}
    assert table.passed_over == (("step", "index"),)


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("1.5\n2.5\n0.5", {"column 1": [1.5, 2.5, 0.5]}),
        ("My long run\n1.5 4\n0.5 3 \n", {"column 1": [1.5, 0.5], "column 2": [4, 3]}),
        ("wait time\n1,5\n2\n0,05\n", {"wait time": [1.5, 2, 0.05]}),
        ('y\n"6,386"\n"4,811.5"\n12\n', {"y": [6386, 4811.5, 12]}),
        ("a;b\n6.386;1\n4.811,5;0\n", {"a": [6386, 4811.5], "b": [1, 0]}),
        ("wait\n1,5\n2,25\n", {"wait": [1.5, 2.25]}),
        ('Report\n""\nwait\n1.5\n0.5\n', {"wait": [1.5, 0.5]}),
        ("wait,\n1.5,\n0.5,\n", {"wait": [1.5, 0.5]}),
        ("name,k\nrun 12,5\nrun 13,2\n", {"k": [5, 2]}),
        (",0,1\n0,1.5,2.5\n1,0.5,3.5\n2,1.0,0.5\n", {"0": [1.5, 0.5, 1], "1": [2.5, 3.5, 0.5]}),
        ('"a" "b"\n"1" 5 2\n"2" 3 4\n"3" 4 1\n', {"a": [5, 3, 4], "b": [2, 4, 1]}),
        ('note,y\n"two\nlines",1.5\nno #1,0.5\n', {"y": [1.5, 0.5]}),
        ("time,y\n3.5,1\n0.5,7\n2.5,2\n", {"time": [3.5, 0.5, 2.5], "y": [1, 7, 2]}),
        ("date,y\n2024-01-01,0\n2024-01-02,1\n2024-01-03,2\n", {"y": [0, 1, 2]}),
        ("y,y\n3,1\n1,2\n", {"y (column 1)": [3, 1], "y (column 2)": [1, 2]}),
    ],
)
def test_layouts(read, file, expected):
    assert content(read(file)) == expected


@pytest.mark.parametrize("head", ["", "y\n", "index\n"])
def test_a_lone_monotone_column_is_data(read, head):
    assert read(head + "\n".join(map(str, range(2000)))).series[0].tolist() == list(range(2000))


@pytest.mark.parametrize(
    ("name", "page"), [("durée", "cp1252"), ("Время ожидания", "cp1251"), ("待ち時間", "cp932")]
)
def test_code_pages(read, name, page):
    file = CLEAN.replace("wait", name).encode(page)
    assert read(file).series[0].tolist() == WAIT
    assert "--encoding" in read(file).warnings[0]
    assert content(read(file, encoding=page, columns=name.upper())) == {name: WAIT}


def test_xvg_and_cmdstan(read):
    head = '# made\n@    xaxis  label "Time (ps)"\n@TYPE xy\n@ s0 legend "\\xD\\f{}H"\n'
    table = read(head + '@ s1 legend "pV"\n0.0 1.5 2\n5.0 0.5 3\n&\n')
    assert content(table) == {"ΔH": [1.5, 0.5], "pV": [2, 3]}
    assert table.passed_over == (("Time (ps)", "time"),)
    table = read("# a = 1\nlp__,e\n-9,1\n# Adaptation terminated\n# 1, 2\n-7.5,1\n# \n# 3 s\n")
    assert content(table) == {"lp__": [-9, -7.5], "e": [1, 1]}
    assert table.warmup == 1


@pytest.mark.parametrize(
    "bad", ["nan", "-inf", "1e999", "", "NA", "#N/A", "#DIV/0!", "oops", "1_0"]
)
@pytest.mark.parametrize("row", [0, 1, 700, 899])
@pytest.mark.parametrize("form", ["{}", "{},2.5", "2.5,{}", "a,{}"])
def test_a_bad_cell_is_an_error_with_its_line(read, monkeypatch, bad, row, form):
    monkeypatch.setattr("numeric.files.lines.BLOCK", 500)
    cells = [f"{k % 7}.5" for k in range(900)]
    cells[row] = bad or '""'
    lines = ["# note", re.sub(r"[^,]+", "y", form), *map(form.format, cells)]
    with pytest.raises(ValueError, match=rf"line {row + 3}\b"):
        read("\n".join(lines))


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("", "no rows"),
        ("a,b\n", "no rows"),
        ("time,y\n1,\n2,\n", "'y' is empty"),
        ("nan\n1.5\n2.5\n", "line 1"),
        ("a,b\n1.5,nan\n2.5,nan\n", "line 2, column 'b'"),
        ("a,b\n" + "1.5,timeout\n" * 9 + "2.5,3\n", "line 2, column 'b'"),
        ("a,b\n" + "1.5,\n" * 90000 + "2.5,3\n", "line 2, column 'b'"),
        ("a,b\n1.5,$3\n2.5,$4\n", "line 2, column 'b'"),
        ("a,b\n1.5,2\n2.5,1\n3\n", "line 4 has 1 cell"),
        ("a,b\n1.5,2\n2,5,1\n3,4\n", "line 3 has 3 cells"),
        ("a,b\n1,5,2,5\n2,5,1,5\n", "2 names"),
        ('a,b\n1.5,x\n2.5,"y\n3.5,z\n', "line 3"),
        ("a,b\nx,1.5\ny,2.5\nTotal,4\n", "line 4 is a summary"),
        ("a;b\n1,5;2,5\n1.234;3,5\n", "line 3.*--decimal"),
        ('a,b\n"4,811.5",2.5\n3.5,"6,386"\n', "line 3, column 'b'.*--decimal"),
        ("who,y\nann,-\nbo,1.5\ncy,0.5\n", "line 2, column 'y'"),
        ("1,5\n2,25\n", "line 1.*--decimal.*--delimiter"),
        ("a\tb\n1,234\t5\n2,345\t6\n", "line 2.*--decimal"),
        ("x,0.5\n1.5,2.5\n0.5,3.5\n", "line 1.*--header"),
        ("0 1.5\n1 2.5\n&\n0 3.5\n1 4.5\n", "second data set"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
        (bytes(range(256)), "binary"),
        (npy(np.ones((4, 2000))), "axis"),
        (npy(np.array([1, np.nan])), "row 2"),
        (npy(np.array([{}])), "Python objects"),
        (xlsx(a=[[1]], b=[[2]]), "--sheet"),
        (xlsx(a=[["y"], [1.5], ["=A2*2"], [2.5]]), "line 3"),
    ],
    ids=lambda value: ascii(value)[:25],
)
def test_faults_and_ambiguities_are_named(read, file, message):
    with pytest.raises(ValueError, match=message):
        read(file)


def test_options_settle_ambiguities(read):
    assert content(read("1,5\n2,25\n", decimal=",")) == {"column 1": [1.5, 2.25]}
    assert content(read("1,5\n2,25\n", delimiter=",", columns=2)) == {"column 2": [5, 25]}
    assert content(read("a\n1,234\n2,345\n", delimiter="tab", decimal=".")) == {"a": [1234, 2345]}
    assert content(read("x,0.5\n1.5,2\n0.5,3\n", header=True)) == {"x": [1.5, 0.5], "0.5": [2, 3]}
    assert content(read("9\n8\ny\n1\n", skip=2)) == {"y": [1]}
    days = [[datetime.date(2024, 1, k), 1 / k] for k in (1, 2, 4)]
    assert content(read(xlsx(a=[[1]], b=days), sheet="B")) == {"column 2": [1, 0.5, 0.25]}


def test_columns_by_name_or_number(read):
    table = read(CLEAN.replace("-0.25", "nan"), columns=["QUEUE", 1])
    assert content(table) == {"queue": QUEUE, "step": [1, 2, 3, 4]}
    for column in (0, 4, "wiat"):
        with pytest.raises(ValueError, match="from 1 to 3 or one of 'step', 'wait'"):
            read(CLEAN, columns=column)


def test_a_blank_line_in_one_column_is_reported(read):
    assert "line 3" in read("y\n1.5\n\n2.5\n\n").warnings[0]
    assert not read("y\n1.5\n2.5\n\n").warnings


def test_arrays(read):
    assert content(read(gzip.compress(npy(np.int8(QUEUE))))) == {"column 1": QUEUE}
    table = read(npy(np.column_stack([WAIT, QUEUE])))
    assert isinstance(table.series[0], np.memmap)
    assert content(table) == {"column 1": WAIT, "column 2": QUEUE}


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    st.lists(st.tuples(*[st.floats(allow_nan=False, allow_infinity=False)] * 2), min_size=1),
    st.sampled_from([",.", ";,", ";.", "\t.", " ."]),
)
def test_floats_come_back_exactly(read, rows, marks):
    lines = ["a|b", *(f"{a!r}|{b!r}" for a, b in rows)]
    file = "\n".join(lines).replace(".", marks[1]).replace("|", marks[0])
    assert list(zip(*read(file, columns=["a", "b"]).series, strict=True)) == rows


def test_the_reader_loads_no_heavy_library():
    heavy = "{'pandas', 'openpyxl', 'charset_normalizer', 'scipy', 'numba'}"
    code = f"import sys, numeric.files.read; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
