import datetime

import numpy as np
import openpyxl
import pytest

from jointstock.common.errors import InputError, JointstockWarning, TooLargeError
from jointstock.common.grid import read_grid

ROWS = [["name", "size"], ["Köfte", "1,5"], ["b", "2,25"]]


@pytest.fixture
def grid_of(tmp_path):
    def read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_grid(path, **options)

    return read


def rows_of(grid):
    return [grid.row(k) for k in range(len(grid.cells))]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(("separator", "end"), [(";", "\r\n"), ("\t", "\r"), (" | ", "\n")])
def test_encodings_separators_and_line_ends(grid_of, encoding, separator, end):
    text = end.join(separator.join(row) for row in ROWS)
    assert rows_of(grid_of(text.encode(encoding))) == ROWS


def test_lines_count_empty_rows_and_broken_cells(grid_of):
    grid = grid_of('sep=,\na,b\n\n , \n"x\ny", "1,5"\n a \n')
    assert rows_of(grid) == [["a", "b"], ["x\ny", "1,5"], ["a", ""]]
    assert grid.lines.tolist() == [2, 5, 7]
    assert grid.cells[0, 0] == grid.cells[2, 0]


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ("1,234 2.5", [1234, 2.5]),
        ("1,234 2,5", [1.234, 2.5]),
        ("1.234 1.234.567", [1234, 1234567]),
        ("856 1.230", [856, 1230]),
        ("0,125 1,125", [0.125, 1.125]),
        ("1\xa0234,5 1'234.5 1,23,456", [1234.5, 1234.5, 123456]),
        ("(3) 3- −3 +3 １２ 1e3 $4", [-3, -3, -3, 3, 12, 1000, 4]),
        ("inf nan 1e999 - 85123A 1_0 1.2.3 2024-01 e5", [np.nan] * 9),
    ],
)
def test_numbers(grid_of, texts, expected):
    grid = grid_of("".join(f"x;{text}\n" for text in texts.split(" ")))
    assert grid.numbers(grid.cells[:, 1]) == pytest.approx(expected, nan_ok=True)


def test_an_ambiguous_number_is_refused_until_settled(grid_of):
    grid = grid_of("a;b\nx;1.234\n")
    column = grid.cells[1:, 1]
    with pytest.raises(InputError, match=r"line 2: '1\.234'.*--decimal"):
        grid.numbers(column)
    assert grid.numbers(column, ".") == 1.234
    assert grid.numbers(column, ",") == grid.numbers(column, whole=True) == 1234


def test_a_guessed_code_page_is_never_silent(grid_of):
    grid = grid_of("a,Köfte".encode("cp1252"))
    with pytest.warns(JointstockWarning, match="Windows-1252"):
        grid.check_spelling(grid.row(0))
    grid = grid_of("a,Рыба".encode("cp1251"))
    with pytest.raises(InputError, match="--encoding"):
        grid.check_spelling(grid.row(0))
    assert grid_of("a,Рыба".encode("cp1251"), encoding="cp1251").row(0) == ["a", "Рыба"]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (b" \n,,\n", {}, "is empty"),
        (b'a,b\n"x,1\ny,2\nz,3\n', {}, "line 2: a quote"),
        (b"PK\x03\x04broken", {}, "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", {}, "neither CSV nor xlsx"),
        (b"a,b", {"encoding": "klingon"}, "unknown encoding"),
        (b"a,\xff", {"encoding": "utf-8"}, "not valid utf-8"),
        (b"a,b", {"sheet": "x"}, "no sheet"),
    ],
)
def test_refusals(grid_of, content, options, cause):
    with pytest.raises(InputError, match=cause):
        grid_of(content, **options)


def test_size_limit(grid_of, monkeypatch):
    monkeypatch.setattr("jointstock.common.grid.MAX_CELLS", 5)
    with pytest.raises(TooLargeError, match="over 5 cells"):
        grid_of("a,b\n1,2\n3,4\n")


def test_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Read me"])
    data = book.create_sheet("Data")
    for day in (1, 2, 3):
        data.append([datetime.datetime(2024, 1, day), 1.234, 12.0])
    book.save(path)
    grid = read_grid(path)
    assert grid.row(0) == ["2024-01-01", "1.234", "12"]
    assert grid.numbers(grid.cells[:, 1]).tolist() == [1.234] * 3
    book.copy_worksheet(data)
    book.save(path)
    with pytest.raises(InputError, match="--sheet"):
        read_grid(path)
    assert read_grid(path, sheet="data").source == "sheet 'Data'"
