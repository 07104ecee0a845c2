import pytest

from numeric.files.read import read_table


@pytest.mark.parametrize(
    ("column", "passed_over"),
    [
        (range(1, 31), (("customer", "index"),)),
        ([1, 3, 2, *range(4, 31)], ()),
        (range(0, 60, 2), ()),
        (range(5), ()),
    ],
)
def test_a_counter_is_an_index_in_any_position(tmp_path, column, passed_over):
    rows = [f"{i * 7 % 5}.5,{value}" for i, value in enumerate(column)]
    (path := tmp_path / "waits.csv").write_text("\n".join(["wait,customer", *rows]))
    assert read_table(path).passed_over == passed_over
