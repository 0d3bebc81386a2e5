import datetime as dt
import re
import warnings

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import real_data

from jointstock.common.errors import InputError, JointstockWarning, TooLargeError
from jointstock.planning.history import Options, read_history

DAYS = [dt.date(2024, 1, 20) + dt.timedelta(k) for k in range(30)]
NAMES = ("tea", "café", "007")
SALES = np.random.default_rng(0).poisson([2, 5, 1500], (30, 3))
NAN = np.nan


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("histories") / "sales.csv"

    def read(text, **options):
        path.write_bytes(text if isinstance(text, bytes) else text.replace(" // ", "\n").encode())
        return read_history(path, Options(**options))

    return read


def table(layout, spell):
    if layout == "columns":
        return [["Date", *NAMES], *([spell(d), *map(int, SALES[t])] for t, d in enumerate(DAYS))]
    if layout == "rows":
        rows = ([name, *map(int, SALES[:, i])] for i, name in enumerate(NAMES))
        return [["Item", *map(spell, DAYS)], *rows]
    cells = [(spell(DAYS[t]), NAMES[i], int(q)) for (t, i), q in np.ndenumerate(SALES)]
    if layout == "long":
        return [["when", "what", "n"], *map(list, cells)]
    sales = [[7, name, d, part, 2] for d, name, q in cells for part in (q // 2, q - q // 2) if part]
    return [["Invoice", "SKU", "Sold at", "Qty", "Price"], *sales]


LAYOUTS = ["columns", "rows", "long", "sales"]
SPELLINGS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%y", "%d-%b-%y", "%a, %B %d, %Y"]
SPELLINGS += ["%Y-%m-%dT23:30:00-05:00", "%m/%d/%Y 1:05 PM", "%Y年%m月%d日"]


@settings(max_examples=150)
@given(
    st.sampled_from(LAYOUTS),
    st.sampled_from(SPELLINGS),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["", "Sales report\n\n", "Exported:{0}2024-03-01\nBy:{0}Kim\n"]),
    st.randoms(use_true_random=True) | st.none(),
)
def test_every_way_of_saving_gives_the_same_history(read, layout, form, sep, code, title, random):
    header, *rows = table(layout, lambda day: day.strftime(form))
    if random:
        random.shuffle(rows)
    lines = [sep.join(f'"{cell}"' for cell in row) for row in [header, *rows]]
    history = read((title.format(sep) + "\r\n".join(lines)).encode(code)).select(NAMES)
    assert history.labels == [str(day) for day in DAYS]
    assert np.array_equal(history.values, SALES)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_workbooks(layout, tmp_path):
    book = openpyxl.Workbook()
    for row in [["Sales"], [], *table(layout, lambda day: day)]:
        book.active.append([None, *row])
    book.save(tmp_path / "sales.xlsx")
    assert np.array_equal(read_history(tmp_path / "sales.xlsx").select(NAMES).values, SALES)


@pytest.mark.parametrize(
    ("dates", "period", "labels"),
    [
        ("2024-11|2024-12|2025-01", "month", "2024-11 2025-01"),
        ("Nov-24|Dec-24|Jan-25", "month", "2024-11 2025-01"),
        ("31.01.2024|29.02.2024|31.03.2024", "month", "2024-01 2024-03"),
        ("202411|202412|202501", "month", "2024-11 2025-01"),
        ("févr. 2024|März 2024|abril 2024", "month", "2024-02 2024-04"),
        ("Nov|Dec|Jan", "month", "month 11 month 13"),
        ("2024 Q4|Q1 2025|2025-Q2", "quarter", "2024-10 2025-04"),
        ("2024-W52|2025-W01|2025-W02", "week", "2024-12-23 2025-01-06"),
        ("2024-01-01|2024-01-09|2024-01-15", "week", "2024-01-01 2024-01-15"),
        ("Week 1|Week 2|Week 3", "week", "Week 1 Week 3"),
        ("45292|45293|45294", "day", "2024-01-01 2024-01-03"),
        ("20240131|20240201|20240202", "day", "2024-01-31 2024-02-02"),
        ("1|2|3", "period", "1 3"),
    ],
)
def test_periods_down_and_across(read, dates, period, labels):
    a, b, c = dates.split("|")
    for text in (f"date;x // {a};5 // {b};9 // {c};4", f"sku;{a};{b};{c} // x;5;9;4"):
        history = read(text)
        assert history.period == period
        assert f"{history.labels[0]} {history.labels[-1]}" == labels
        assert history.values.T.tolist() == [[5, 9, 4]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("year,month,a // 2023,12,1 // 2024,Jan,2", {"a": [1, 2]}),
        ("year,week,a // 2023,52,1 // 2024,1,2", {"a": [1, 2]}),
        ("a,b // 5,2 // 3,4", {"a": [5, 3], "b": [2, 4]}),
        ("5,2 // 3,4", {"column 1": [5, 3], "column 2": [2, 4]}),
        ("2024-01-01,5 // 2024-01-02,6", {"column 2": [5, 6]}),
        (",date,a // 0,2024-01-01,5 // 1,2024-01-02,6 // 2,2024-01-03,1", {"a": [5, 6, 1]}),
        ("date,a,Total // ,kg,kg // 2024-01-01,.5,.5 // Sum,.5,.5 // Source: till", {"a": [0.5]}),
        ("date,a // 2024-01-01,1 // date,a // 2024-01-02,2 // ,3", {"a": [1, 2]}),
        ("day,a,b // 1,,1 // 2,#N/A,0 // 3,2", {"a": [NAN, NAN, 2], "b": [1, 0, NAN]}),
        ("date,item // 2024-01-01,a // 2024-01-01,a // 2024-01-03,a", {"a": [2, 0, 1]}),
        ("week,store,sales // 1,7,0 // 1,8,2 // 2,7,3 // 2,8,4", {"7": [0, 3], "8": [2, 4]}),
        ("week,P1,P2 // 1,5,6 // 2,7,8", {"P1": [5, 7], "P2": [6, 8]}),
        ("a // 3 // 4 // 5 // 6 //  // 7", {"a": [3, 4, 5, 6, NAN, 7]}),
        ("date,Max // 2024-01-01,1", {"Max": [1]}),
    ],
)  # fmt: skip
def test_small_tables(read, text, expected):
    history = read(text)
    assert history.names == tuple(expected)
    np.testing.assert_array_equal(history.values.T, list(expected.values()))


TWO_KEYS = "date,store,sku,qty // 2024-01-01,n,a,1 // 2024-01-01,s,a,2 // 2024-01-01,s,b,3"


@pytest.mark.parametrize(
    ("text", "flag", "option", "totals"),
    [
        ("date,a // 01/01/2024,1 // 01/02/2024,2", "--date-order", {"date_order": "dmy"}, [3]),
        ("date;a // 2024-01-01;1.234", "--decimal", {"decimal": "comma"}, [1234]),
        (TWO_KEYS, "--series-column", {"series_column": "SKU"}, [3, 3]),
        (TWO_KEYS, "--series-column", {"series_column": ["store", "sku"]}, [1, 2, 3]),
        ("day,x,n // 1,71,2 // 1,72,3", "--series-column", {"series_column": "x"}, [2, 3]),
        ("t,sku,x,z // 1,a,2,5 // 1,b,3,5", "--quantity-column", {"quantity_column": "x"}, [2, 3]),
        ("in,out,a // 2024-01-01,2024-01-03,4", "--date-column", {"date_column": "out"}, [4]),
        ("date,a // 2024-01-01,1 // 2024-01-15,2", "--period", {"period": "month"}, [3]),
        ("x,a,b // one,1,2 // two,3,4", "--layout", {"layout": "columns"}, [4, 6]),
    ],
)  # fmt: skip
@pytest.mark.filterwarnings("ignore:.*more than one value")
def test_an_ambiguity_names_the_flag_that_settles_it(read, text, flag, option, totals):
    with pytest.raises(InputError, match=flag):
        read(text)
    assert read(text, **option).totals.tolist() == totals


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("date,a", {}, "no rows"),
        ("date a // 2024-01-01 3", {}, "separate cells"),
        ("date,a,a // 2024-01-01,1,2", {}, "same name 'a'"),
        ("date,a // 2024-01-01,1 // 2024-01-02,lots", {}, "line 3, column 'a': 'lots'"),
        ("date,a // 2024-02-28,1 // 2024-02-30,2 // 2024-02-29,1", {}, "line 3.*2024-02-30"),
        ("date,a // 2024-01-01,1 // ,2 // 2024-01-03,1", {}, "line 3.*date is empty"),
        ("date,a // 2024-01-01,1 // 2024-01-02,1,234", {}, "line 3 has more cells"),
        ("date,a // Oct 14,1 // Oct 15,2", {}, "no year"),
        ("date,a // 2024-01,1", {"period": "day"}, "cannot be totalled"),
        ("date,a // 2024-01,1", {"date_column": "dat"}, "did you mean 'date'"),
        ("date,a // 2024-01,1", {"returns": "nett"}, "did you mean 'net'"),
    ],
)
def test_refusals(read, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **options)


def daily(values):
    return "date,a\n" + "".join(f"{d},{v}\n" for d, v in zip(DAYS, values, strict=False) if v)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (daily([3] * 10 + [900]), r"outlier dominates 'a' \(900 on line 12"),
        (daily([3] * 10) + "2024-01-20,3", "more than one value"),
        (daily([3] * 10) + "2042-01-20,3", "nothing lies between.*line 12"),
        (daily([3, 3, 0, 0, 3]), "--missing zero"),
        ("date,a,A // 2024-01-01,1,2", "look alike"),
    ],
)
def test_doubts(read, text, doubt):
    with warnings.catch_warnings(record=True, action="always") as caught:
        read(text)
    assert any(re.search(doubt, str(warning.message)) for warning in caught)


def test_gaps_and_empty_cells(read):
    text = daily([1, 2, 0, "n/a", 5, 6])
    np.testing.assert_array_equal(read(text).values[2:4, 0], [NAN, NAN])
    np.testing.assert_array_equal(read(text, missing="zero").values[2:4, 0], [0, NAN])
    np.testing.assert_array_equal(read(text, empty="zero").values[2:4, 0], [NAN, 0])
    weekdays = [4 * (day.weekday() < 5) for day in DAYS]
    assert read(daily(weekdays)).values[:, 0].tolist() == weekdays[2:-2]


def test_a_return_cancels_its_sale_only_once_it_is_known(read):
    text = daily([4, 4, 30, 4, -30, 4])
    history = read(text)
    assert (history.totals, read(text, returns="ignore").totals) == (16, 46)
    assert history.actual[:, 0].tolist() == [4, 4, 30, 4, 0, 4]
    assert history.forecast(1, alpha=0).mean == pytest.approx(16 / 6)
    assert history.before(4).forecast(1, alpha=0).mean == pytest.approx(42 / 4)


def test_partial_periods_count_in_totals_and_do_not_bias_forecasts(read):
    weeks = read(daily([10] * 30), period="week")
    assert (weeks.labels[0], weeks.values[:, 0].tolist()) == ("2024-01-15", [20, 70, 70, 70, 70])
    assert weeks.forecast(1).mean == pytest.approx(70)
    assert read(daily([10] * 30), period="month").values[:, 0].tolist() == [120, 180]


def test_too_many_totals(read):
    rows = "".join(f"{1900 + k % 2 * 200}-01-{k % 3 + 1:02},s{k},1\n" for k in range(300))
    with pytest.raises(TooLargeError, match="check the first and last date"):
        read("date,sku,qty\n" + rows)


CELLS = ["", "date", "sku", "qty", "year", "month", "a", "Total", "0", "1", "2", "-3", "1.234", "-"]
CELLS += [
    "2024-01-01",
    "2024-01-02",
    "01/02/03",
    "W1",
    "W2",
    "Jan",
    "45292",
    "1e300",
    '"',
    "²",
    "x:",
]


@settings(max_examples=500)
@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4), min_size=2, max_size=5),
    st.sampled_from([{}, {}, {"layout": "rows"}, {"layout": "long"}, {"period": "month"}]),
)
def test_any_table_is_read_or_refused(read, rows, options):
    with warnings.catch_warnings(action="ignore", category=JointstockWarning):
        try:
            history = read("\n".join(map(",".join, rows)), **options)
        except InputError:
            return
    assert np.all(history.forecast(2).mean >= 0)


@pytest.mark.filterwarnings("ignore:.*(outlier|look alike|chance cannot explain)")
@pytest.mark.parametrize(
    ("name", "options", "shape", "totals"),
    [
        ("yaz", {}, (765, 7), {"calamari": 3232, "fish": 3562, "steak": 17085}),
        ("weekly-sales", {}, (52, 811), {"P1": 501, "P2": 207, "P819": 16}),
        ("car-parts", {}, (51, 2674), {"21029627": 3, "21311629": 89}),
        ("online-retail", {}, (374, 16), {"22423": 12980, "22960": 8470}),
        ("online-retail", {"returns": "ignore"}, (374, 16), {"22423": 13890, "22960": 8717}),
    ],
)
def test_real_files(name, options, shape, totals):
    history = read_history(real_data(f"data/{name}.csv"), Options(**options))
    assert history.values.shape == shape
    assert history.select(list(totals)).totals.tolist() == list(totals.values())


@pytest.mark.parametrize(("decimal", "totals"), [("point", [3.3, 7.7]), ("comma", [3300, 7700])])
@pytest.mark.parametrize(
    "text",
    [
        "date;a;b // 2024-01-01;1.100;3.300 // 2024-01-02;2.200;4.400 // ;3.300;7.700",
        "item;W1;W2 // a;1.100;2.200 // b;3.300;4.400 // ;4.400;6.600",
    ],
)
def test_the_decimal_mark_also_serves_a_last_row_of_sums(read, text, decimal, totals):
    assert read(text, decimal=decimal).totals == pytest.approx(totals)
