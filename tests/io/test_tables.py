import csv

import numpy as np
import pytest

from volexplore.errors import VolexploreError
from volexplore.io import is_table, read_table, write_table

PLAIN = "name,größe,mass\nAnn,1.5,-2\nBo,2.25,1000\nCy,3,4e-3\n"
SEMICOLONS = PLAIN.replace(",", ";").replace(".", ",")
FORMS = {
    "plain": PLAIN.encode(),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16 with tabs": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": PLAIN.encode("cp1252"),
    "decimal commas": SEMICOLONS.encode(),
    "thousands": SEMICOLONS.replace("1000", "1.000,0").encode(),
    "quoted thousands": PLAIN.replace("1000", '"1,000"').encode(),
    "stated separator": f"sep=;\n{SEMICOLONS}".encode(),
    "title": f"Results of 2024,,\n,,\n{PLAIN}".encode(),
    "title with a comma": f"Results, final\n\n{PLAIN}".encode(),
    "blank rows and columns": PLAIN.replace("\n", ",,\n\n").encode(),
    "units and totals": (PLAIN.replace("mass\n", "mass\n,m,kg\n") + "Total,6.75,998\n").encode(),
    "old line ends": PLAIN.replace("\n", "\r").encode(),
    "spaces": PLAIN.replace(",", "   ").encode(),
    "from R": PLAIN.removeprefix("name,").encode(),
}


def _table(folder, content):
    (folder / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(folder / "a.csv")


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(tmp_path, form):
    table = _table(tmp_path, FORMS[form])
    assert table.values.tolist() == [[1.5, -2], [2.25, 1000], [3, 0.004]]
    assert (table.columns, table.row_names) == (("größe", "mass"), ("Ann", "Bo", "Cy"))


@pytest.mark.parametrize("head", ["", "0,1\n", "# a,b\n"])
def test_no_row_of_data_is_taken_for_a_header_or_the_reverse(tmp_path, head):
    assert _table(tmp_path, f"{head}1,2\n3,4\n").values.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PLAIN.replace("2.25", "2.2x"), r"line 3, column 2 \(größe\): '2.2x'"),
        (PLAIN.replace("1.5", "oops"), r"line 2, column 2"),
        (PLAIN.replace("1000", ""), r"line 3, column 3 \(mass\): the cell is empty"),
        (PLAIN.replace("1000", "inf"), "line 3, column 3"),
        (PLAIN.replace("2.25", "2,25"), "line 3 has 4 cells"),
        ("a\tb\n1,234\t5\n2,345\t6\n", "decimal comma or a thousands"),
        ("a,b\n", "no rows"),
        ("", "no rows"),
        ("a,b\nc,d\n", "no column of numbers"),
        (b"PK\3\4\0\0\0\0", "not text"),
    ],
)
def test_errors_name_the_place(tmp_path, content, cause):
    with pytest.raises(VolexploreError, match=rf"a\.csv: .*{cause}"):
        _table(tmp_path, content)


@pytest.mark.parametrize("ending", [".csv", ".tsv", ".npy"])
def test_written_numbers_return_exactly(tmp_path, ending):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(12_000, 2)) * 10.0 ** rng.integers(-30, 30, (12_000, 2))
    columns = {"name": ["é"] * len(values), "x": values[:, 0], "y": values[:, 1].astype("f4")}
    write_table(path := tmp_path / f"a{ending}", columns)
    assert is_table(path)
    found = read_table(path).values
    np.testing.assert_array_equal(found[:, 0], columns["x"])
    np.testing.assert_array_equal(found[:, 1].astype("f4"), columns["y"])


def test_text_cannot_become_a_formula_or_another_cell(tmp_path):
    write_table(tmp_path / "a.csv", {"@name": ["=1+1", 'a,"b"\nc', None], "x": [-1, 2, 3]})
    with (tmp_path / "a.csv").open(newline="") as stream:
        rows = list(csv.reader(stream))
    assert rows == [["'@name", "x"], ["'=1+1", "-1"], ['a,"b"\nc', "2"], ["", "3"]]


@pytest.mark.parametrize(
    ("text", "role"), [("gene,2020,2021\na,5,9\n", "data"), ("0,1\n5,9\n", "the header")]
)
def test_a_first_row_that_could_be_either_is_told_of(tmp_path, text, role):
    assert f"was taken as {role}" in _table(tmp_path, text).notices[0]
