"""Several files or sheets as one history, and workbooks of each format."""

import datetime as dt
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import jointstock as js
from jointstock.common.errors import InputError, TooLargeError
from jointstock.planning.history import Options, read_history

NAN = np.nan


@pytest.fixture
def files(tmp_path):
    def files(*texts):
        paths = [tmp_path / f"{k}.csv" for k in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text.replace(" // ", "\n"))
        return paths

    return files


@pytest.mark.parametrize(
    "texts",
    [
        ("week,a // 1,1 // 2,2", "Week;b;a // 3;9;3"),
        ("sku,W1,W2 // a,1,2", "SKU,W2,W3 // b,,9 // a,2,3"),
        ("week,sku,qty // 1,a,1 // 2,a,2", "qty,sku,week // 2,a,2 // 3,a,3 // 9,b,3"),
    ],
)
def test_columns_are_matched_by_header_and_copies_count_once(files, texts):
    history = read_history(files(*texts), Options(missing="unknown"))
    assert history.names == ("a", "b")
    np.testing.assert_array_equal(history.values.T, [[1, 2, 3], [NAN, NAN, 9]])
    np.testing.assert_array_equal(history.coverage.T, [[1, 1, 1], [0, 0, 1]])


def test_totals_that_disagree_are_a_question(files):
    paths = files("week,a // 1,1 // 2,2", "week,a // 2,5 // 3,3")
    with pytest.raises(InputError, match=r"line 3 of .*0.csv: 'a' has 2 .* 5 in .*--overlap"):
        read_history(paths)
    assert read_history(paths, Options(overlap="last")).values[:, 0].tolist() == [1, 5, 3]
    assert read_history(paths, Options(overlap="add")).values[:, 0].tolist() == [1, 7, 3]


def test_a_list_of_sales_given_twice_counts_once(files):
    text = "date,item // 2024-01-01,a // 2024-01-01,a // 2024-01-02,a"
    history = read_history(files(text, text))
    assert history.totals.tolist() == [3]
    assert any("once" in note for note in history.notes)


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_exports_that_mostly_overlap(layout):
    days = pd.date_range("2024-01-01", periods=20, name="date")
    labels = pd.MultiIndex.from_product([["n", "s"], ["x", "z"]], names=["store", "brand"])
    sales = pd.DataFrame(np.random.default_rng(0).poisson(50, (20, 4)), days, labels)
    parts = [sales[:18], sales[2:]]
    if layout == "long":
        parts = [part.stack(["store", "brand"], future_stack=True).rename("qty") for part in parts]
    history = read_history(parts)
    assert history.names == ("n / x", "n / z", "s / x", "s / z")
    assert np.array_equal(history.values, sales)


def test_a_month_that_no_file_covers_is_unknown(files):
    months = [
        " // ".join(["date,item", *(f"2024-0{m}-{d},a" for d in [1, 1, 2, 31])]) for m in (1, 3)
    ]
    history = read_history(files(*months))
    assert (history.totals.tolist(), np.isnan(history.values).sum()) == ([8], 29)


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ("week,sku,qty // 2,a,lots", r"line 2 of .*1.csv, column 'qty'"),
        ("week,sku,note // 2,a,x", r"1.csv has no column 'qty'"),
        ("week,sku,qty", r"1.csv: has a header but no rows"),
    ],
)
def test_a_fault_names_its_file(files, second, cause):
    with pytest.raises(InputError, match=cause):
        read_history(files("week,sku,qty // 1,a,1 // 1,b,2", second))


def test_several_tables_by_every_route(files, cli, tmp_path):
    paths = files("week,a // 1,4 // 2,4", "week,a // 3,4 // 4,8")
    assert js.forecast([paths[0], pd.read_csv(paths[1])]).history.totals.tolist() == [20]
    assert cli("forecast", *map(str, paths), "--json").json == js.forecast(paths).to_dict()
    (tmp_path / "shop.toml").write_text(
        'game = "periodic"\nhorizon = 2\nsetup_cost = 5\n[history]\nfile = ["0.csv", "1.csv"]\n'
        '[[retailers]]\nname = "a"\nholding_cost = 1\nshortage_cost = 9\n'
    )
    assert js.forecast(tmp_path / "shop.toml").history.totals.tolist() == [20]
    assert js.forecast(js.load(tmp_path / "shop.toml")).history.totals.tolist() == [20]


def test_several_sheets(cli, tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "year.xlsx"
    for name, month, days in (("Jan", 1, 31), ("Feb", 2, 28)):
        sheet = book.create_sheet(name)
        for row in [["date", "a"], *([dt.date(2025, month, d + 1), 10] for d in range(days))]:
            sheet.append(row)
    book.save(path)
    both = js.forecast(path, sheet=["Jan", "Feb"])
    assert both.history.totals.tolist() == [590]
    assert (
        cli("forecast", str(path), "--sheet", "Jan", "--sheet", "Feb", "--json").json
        == both.to_dict()
    )


def test_lines_and_columns_count_from_the_corner_of_the_sheet(tmp_path):
    book = openpyxl.Workbook()
    for line, row in enumerate([["date", None], ["2024-01-01", 1], ["2024-01-02", "lots"]], 4):
        book.active.cell(line, 3, row[0]), book.active.cell(line, 4, row[1])
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="line 6, column 'column 4'"):
        read_history(tmp_path / "a.xlsx")


def test_a_stray_cell_is_refused_before_its_rectangle_is_allotted(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["CA600000"] = "date", 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(TooLargeError, match="stray cell"):
        read_history(tmp_path / "a.xlsx")


def test_xls():
    history = read_history(Path(__file__).with_name("sales.xls"))
    assert (history.labels, history.values.T.tolist()) == (
        ["2024-01-01", "2024-01-02"],
        [[3, 1.234]],
    )


def test_ods(tmp_path):
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    day = '<table:table-cell office:value-type="date" office:date-value="2024-01-0{}"/>'
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'
    rows = [text.format("date") + text.format("tea")]
    rows += [day.format(k) + number.format(sold) for k, sold in ((1, 3), (2, 1.234))]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "sales.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Sales">{body}</table:table>')
    history = read_history(tmp_path / "sales.ods")
    assert (history.labels, history.values.T.tolist()) == (
        ["2024-01-01", "2024-01-02"],
        [[3, 1.234]],
    )
