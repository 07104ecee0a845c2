"""Messages, headers and half-written lines among the rows, and cells that are not plain numbers."""

import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from numeric.files.read import read_table
from numeric.files.text import read_text


def read(text, columns=(), **options):
    options = {"delimiter": None, "decimal": None, "header": None, **options}
    return read_text(io.StringIO(text), columns, 0, **options)


def content(table):
    return {name: x.tolist() for name, x in zip(table.names, table.series, strict=True)}


def body(steps, form="{k},{a},{b}"):
    return "".join(form.format(k=k, a=k % 7 + 0.5, b=k % 3 - 0.25) + "\n" for k in steps)


def expected(steps):
    return {"a": [k % 7 + 0.5 for k in steps], "b": [k % 3 - 0.25 for k in steps]}


MESSAGES = [
    "WARNING: step size reduced to 0.5",
    "Writing checkpoint file",
    "Saved",
    "------------",
    "[info] flushed, 12 rows, all well, going on",
    "2024-01-01 12:00:00 INFO the queue is long",
    'Opening "state.bin for output',
    "step,a,b",
]


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.dictionaries(st.integers(3, 30), st.sampled_from(MESSAGES), min_size=1, max_size=4),
    st.sampled_from(",; \t"),
)
def test_messages_and_repeated_headers_change_no_value(inserted, delimiter):
    rows = body(range(30)).splitlines(keepends=True)
    for k in sorted(inserted, reverse=True):
        rows.insert(k, inserted[k] + "\n")
    table = read(("step,a,b\n" + "".join(rows)).replace(",", delimiter))
    assert content(table) == expected(range(30))
    assert table.notes
    assert not table.errors


@pytest.mark.parametrize("delimiter", ", ")
@pytest.mark.parametrize("rows", [4, 700])
@pytest.mark.parametrize("between", ["", "\n", "Loop time of 0.8 on 8 procs\n8000 atoms\n"])
def test_several_tables(delimiter, rows, between):
    first, second = "step,e\n" + body(range(rows), "{k},{a}"), "step,a,b\n" + body(range(10))
    file = (first + between + second).replace(",", delimiter)
    assert content(read(file)) == expected(range(10))
    assert "2 tables" in read(file).notes[0]
    assert content(read(file, table=1)) == {"e": expected(range(rows))["a"]}
    with pytest.raises(ValueError, match="--table must be from 1 to 2"):
        read(file, table=3)
    with pytest.raises(ValueError, match="--table must be 1"):
        read(second, table=2)


@pytest.mark.parametrize("mark", ["", "# "])
def test_a_changed_header(mark):
    top = f"{mark}step,a,b\n" + body(range(20))
    swapped = read(top + f"{mark}step,b,a\n" + body(range(20, 30), "{k},{b},{a}"))
    assert content(swapped) == expected(range(30))
    assert list(content(read(top + f"{mark}step,a,c\n" + body(range(20, 30))))) == ["a", "c"]
    assert content(read(top + "# step,size,halved\n" + body(range(20, 30)))) == expected(range(30))


def test_a_table_below_a_long_preamble_or_with_units():
    preamble = "reading the input\n8000 atoms\n1 by 2 by 4 grid\n" * 300
    file = preamble + "step a b\n" + body(range(9), "{k} {a} {b}")
    assert content(read(file)) == expected(range(9))
    head = "step,a,b\n-,(s),(m)\n"
    assert content(read(head + body(range(9)) + head + body(range(9, 20)))) == expected(range(20))


@pytest.mark.parametrize("row", ["9,oops,1.5", "oops,2.5,1.5", "9,2.5", "9,NA,NA", "x,9,2.5,1.5"])
@pytest.mark.parametrize("before", [0, 9])
def test_a_faulty_row_in_a_log_is_no_message(tmp_path, row, before):
    file = "step,a,b\n" + body(range(before)) + row + "\n" + body(range(10, 20))
    (tmp_path / "log").write_text(file + "WARNING: slow\n" + body(range(20, 30)))
    with pytest.raises(ValueError, match=rf"line {before + 2}\b"):
        read_table(tmp_path / "log")


@pytest.mark.parametrize(
    ("form", "last", "kept"),
    [
        ("{k},{a},{b:.3f}", "9,2.5,1.75", False),
        ("{k},{a},{b:.3f}", "9,2.5,", False),
        ("{k},{a},{b:.3f}", "9,2.5,-", False),
        ("{k},{a},{b:.3f}", "9,2.5,1.75\n", True),
        ("{k},{a},{b:.3f}", "9,2.5,11.750", True),
        ("{k},{a},{b:.2e}", "9,2.5,1.75e-0", False),
        ("{k},{a},{b}", "9,2.5,1", True),
        ("{k},{a},{b}", "9,2", False),
    ],
)
def test_a_half_written_last_line(form, last, kept):
    table = read("step,a,b\n" + body(range(9), form) + last)
    assert len(table.series[0]) == 9 + kept
    assert bool(table.notes) != kept


@pytest.mark.parametrize("hashed", [range(0), range(3), range(5, 700, 2), range(700)])
@pytest.mark.parametrize("delimiter", ", ")
def test_labels_that_start_with_a_hash(hashed, delimiter):
    rows = [f"{'#' if k in hashed else 'A'}{k},{k % 7}.5\n" for k in range(700)]
    file = "# seed,42\norder,a\n" + "".join(rows) + "# the end\n"
    assert content(read(file.replace(",", delimiter))) == {"a": expected(range(700))["a"]}


def test_hashes_and_flags_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["order", "late"], ["#1", True], ["A2", False], ["#3", False], ["B4", True]]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    assert content(read_table(tmp_path / "book.xlsx")) == {"late": [1, 0, 0, 1]}


def test_a_row_of_numbers_behind_a_hash_stays_a_comment():
    table = read("step,a,b\n" + body(range(4)) + "#4,1.5,2\n" + body(range(5, 9)))
    assert content(table) == expected([0, 1, 2, 3, 5, 6, 7, 8])
    assert "line 6" in table.notes[0]


@pytest.mark.parametrize(
    ("file", "series"),
    [
        ("late\ntrue\nFALSE\nFalse\n", {"late": [1, 0, 0]}),
        ("true\nfalse\nfalse\n", {"column 1": [1, 0, 0]}),
        ("a;b\n2,5;true\n1,5;false\n", {"a": [2.5, 1.5], "b": [1, 0]}),
        ("guess,true\n2.5,3\n1.5,1\n", {"guess": [2.5, 1.5], "true": [3, 1]}),
        ("a,b\n2.5,true\n1.5,maybe\n", {"a": [2.5, 1.5]}),
        ("a,b\n2.5,ok\n1.5,true\n0.5,true\n", {"a": [2.5, 1.5, 0.5]}),
        ("50%,99.9%\n2.5,3\n1.5,1\n", {"50%": [2.5, 1.5], "99.9%": [3, 1]}),
        ("name,50%\nx,3\ny,1\n", {"50%": [3, 1]}),
    ],
)
def test_flags_and_percentages(file, series):
    assert content(read(file)) == series


def test_a_bad_column_leaves_the_others(tmp_path):
    path = tmp_path / "data"
    path.write_text("step,a,b\n" + body(range(600)) + "600,5.5,nan\n" + body(range(601, 700)))
    table = read_table(path, partial=True)
    assert content(table) == {"a": expected(range(700))["a"]}
    assert [name for name, _ in table.errors] == ["b"]
    for options in ({}, {"columns": "b", "partial": True}):
        with pytest.raises(ValueError, match="line 602, column 'b'"):
            read_table(path, **options)
