"""Synthetic look-alikes of common exports. The right totals come from pandas."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from jointstock.common.errors import InputError, JointstockWarning
from jointstock.planning.history import Options, read_history

ITEMS = np.array(["bun", "tea", "pie", "jam"])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def totals(tmp_path):
    def totals(frame, series=None, **options):
        frame.to_csv(tmp_path / "sales.csv", index=False)
        history = read_history(tmp_path / "sales.csv", Options(**options), series=series)
        return pytest.approx(dict(zip(history.names, history.totals, strict=True)))

    return totals


def sums(frame, names, quantity=None):
    name = frame[names].astype(str).agg(" / ".join, axis=1)
    return dict(frame.groupby(name)[quantity].sum() if quantity else name.value_counts())


def till(rng, days=40, receipts=12):
    """A line per unit sold, and one to three lines a receipt."""
    number = np.repeat(np.arange(days * receipts), rng.integers(1, 4, days * receipts))
    minutes = np.sort(rng.integers(8 * 60, 18 * 60, (days, receipts))).ravel()[number]
    moments = pd.Timestamp("2025-01-06") + pd.to_timedelta(number // receipts * 1440 + minutes, "m")
    columns = {"Date": moments.date, "Time": moments.time, "Item": rng.choice(ITEMS, len(number))}
    return pd.DataFrame(columns), number, moments


def panel(periods=30, freq="7D", **levels):
    levels = {"Date": pd.date_range("2024-01-05", periods=periods, freq=freq), **levels}
    return pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)


NUMBERS = {
    "running": lambda n, rng: 501 + n,
    "from one": lambda n, rng: 1 + n,
    "with gaps": lambda n, rng: np.cumsum(rng.integers(1, 9, n.max() + 1))[n],
    "afresh each day": lambda n, rng: 1 + n % 12,
    "two tills": lambda n, rng: n // 2 + 5000 * (1 + n % 2),
    "random": lambda n, rng: rng.integers(10**6, 10**7, n.max() + 1)[n],
    "text": lambda n, rng: [f"R-{k}" for k in n],
}


@pytest.mark.parametrize("numbers", NUMBERS)
@pytest.mark.parametrize(
    "header",
    [["Date", "Time", "Item", "Transaction"], ["Päivä", "Klo", "Tuote", "Kuitti"]],
)
@pytest.mark.parametrize("days", [4, 100])
def test_receipt_numbers_are_no_quantities(totals, rng, numbers, header, days):
    frame, number, _ = till(rng, days)
    frame["receipt"] = NUMBERS[numbers](number, rng)
    expected = sums(frame, ["Item"])
    frame = frame.set_axis(header, axis=1)
    assert totals(frame) == expected


@pytest.mark.parametrize("order", ["Item", "shuffled", "reversed"])
def test_receipt_numbers_in_any_order(totals, rng, order):
    frame, number, _ = till(rng, 100)
    frame = frame.assign(Paragon=number + 7).drop(columns="Time")
    ordered = {
        "Item": frame.sort_values("Item", kind="stable"),
        "shuffled": frame.sample(frac=1, random_state=0),
        "reversed": frame[::-1],
    }
    assert totals(ordered[order]) == sums(frame, ["Item"])


@pytest.mark.parametrize("mean", [0.5, 4, 100])
def test_quantities_under_an_unknown_header_are_still_found(totals, rng, mean):
    frame, number, _ = till(rng)
    frame = frame.assign(Kuitti=number + 1, Kpl=1 + rng.poisson(mean, len(frame)))
    assert totals(frame) == sums(frame, ["Item"], "Kpl")


DOUBTS = {
    "member": lambda frame, rng: rng.integers(1000, 5000, len(frame)),
    "price": lambda frame, rng: frame.Item.map(dict(zip(ITEMS, [2, 3, 5, 4], strict=True))),
    "money": lambda frame, rng: rng.choice([2.5, 3.8, 3.9], len(frame)),
    "hour": lambda frame, rng: [time.hour for time in frame.Time],
}


@pytest.mark.parametrize("kind", DOUBTS)
def test_a_doubtful_column_is_a_question_with_two_answers(totals, rng, kind):
    frame, _, _ = till(rng)
    frame["x"] = DOUBTS[kind](frame, rng)
    frame = frame.drop(columns="Time")
    with pytest.raises(InputError, match=r"whether 'x'.*--quantity-column.*--count-lines"):
        totals(frame)
    assert totals(frame, count_lines=True) == sums(frame, ["Item"])
    assert totals(frame, quantity_column="x") == sums(frame, ["Item"], "x")


def test_a_bakery_with_parts_of_the_day(totals, rng):
    frame, number, moments = till(rng)
    bakery = pd.DataFrame({"TransactionNo": number, "Items": frame.Item, "DateTime": moments})
    bakery["Daypart"] = np.where(moments.hour < 12, "Morning", "Afternoon")
    bakery["DayType"] = np.where(moments.day_of_week < 5, "Weekday", "Weekend")
    assert totals(bakery) == sums(bakery, ["Items"])


def test_a_coffee_machine(totals, rng):
    frame, _, moments = till(rng)
    coffee = pd.DataFrame({"date": frame.Date, "datetime": moments, "coffee_name": frame.Item})
    coffee["cash_type"] = rng.choice(["card", "cash"], len(frame))
    coffee["money"] = rng.choice([28.9, 33.8, 38.7], len(frame))
    with pytest.raises(InputError, match="--series-column"):
        totals(coffee)
    with pytest.raises(InputError, match="--count-lines"):
        totals(coffee, series_column="coffee_name")
    expected = sums(coffee, ["coffee_name"])
    assert totals(coffee, series_column="coffee_name", count_lines=True) == expected
    assert totals(coffee, series_column="none", count_lines=True) == {"sales": len(coffee)}


def test_a_list_of_sales_in_several_shops_is_a_question(totals, rng):
    frame, number, _ = till(rng)
    frame = frame.assign(transaction_id=number, transaction_qty=rng.integers(1, 4, len(frame)))
    frame = frame.assign(store_id=rng.choice([3, 5], len(frame)), unit_price=2.5)
    with pytest.raises(InputError, match="--series-column"):
        totals(frame)
    both = ["store_id", "Item"]
    assert totals(frame, series_column=both) == sums(frame, both, "transaction_qty")


def test_orders_with_two_dates_and_many_labels(totals, rng):
    frame, number, moments = till(rng)
    orders = pd.DataFrame({"Row ID": frame.index + 1, "Order ID": [f"CA-{k}" for k in number]})
    orders["Order Date"], orders["Ship Date"] = frame.Date, (moments + pd.Timedelta("3D")).date
    orders["Segment"] = rng.choice(["Home", "Office"], len(frame))
    orders["Product ID"], orders["Quantity"] = frame.Item, rng.integers(1, 9, len(frame))
    orders["Sales"] = orders.Quantity * 3.99
    with pytest.raises(InputError, match="--date-column"):
        totals(orders)
    assert totals(orders, date_column="Order Date") == sums(orders, ["Product ID"], "Quantity")


@pytest.mark.parametrize("stores", [[4], [1, 2, 3]])
def test_weekly_sales_beside_the_weather(totals, rng, stores):
    frame = panel(Store=stores).sort_values("Store", kind="stable")
    frame["Weekly_Sales"] = rng.normal(1e6, 1e5, len(frame)).round(2)
    frame["Holiday_Flag"] = (frame.Date.dt.day < 5).astype(int)
    for name in ("Temperature", "Fuel_Price", "CPI", "Unemployment"):
        frame[name] = rng.normal(40, 5, len(frame)).round(2)
    one = {"Weekly_Sales": frame.Weekly_Sales.sum()}
    assert totals(frame) == (sums(frame, ["Store"], "Weekly_Sales") if stores[1:] else one)


@pytest.mark.parametrize("stores", [[1], [1, 2, 3]])
def test_daily_sales_beside_customers_and_flags(totals, rng, stores):
    frame = panel(60, "D", Store=stores)
    frame["DayOfWeek"], frame["Open"] = (
        frame.Date.dt.day_of_week + 1,
        1 * (frame.Date.dt.day_of_week < 6),
    )
    frame["Customers"] = frame.Open * rng.poisson(500, len(frame))
    frame["Sales"], frame["Promo"] = frame.Customers * 9, frame.Date.dt.day % 2
    frame["StateHoliday"], frame["SchoolHoliday"] = np.where(frame.Date.dt.day == 9, "a", "0"), 0
    one = {"Sales": frame.Sales.sum()}
    assert totals(frame) == (sums(frame, ["Store"], "Sales") if stores[1:] else one)


@pytest.mark.parametrize(
    ("levels", "quantity"),
    [
        ({"Store": [1, 2], "Brand": ["red", "blue"]}, "Quantity"),
        ({"Store": [1, 2], "Dept": [1, 2, 7]}, "Weekly_Sales"),
        ({"store": [1, 2], "item": [1, 2, 3]}, "sales"),
        ({"Kauppa": [1, 2], "Tuote": [11, 12, 13]}, "Kpl"),
        ({"region": ["n", "s"], "kind": ["x", "z"], "size": ["S", "L"]}, "units"),
    ],
)
def test_a_series_is_named_by_all_that_makes_rows_unique(totals, rng, levels, quantity):
    frame = panel(**levels).drop(index=[20, 21, 50])
    frame[quantity] = rng.poisson(60, len(frame))
    frame["IsHoliday"] = frame.Date.dt.day < 5
    assert totals(frame) == sums(frame, list(levels), quantity)
    history = read_history(frame)
    assert np.isnan(history.values).sum() == 3


def test_names_asked_for_need_no_second_column(totals, rng):
    frame = panel(Store=["north", "south"], Brand=["red", "blue"])
    frame["Quantity"] = rng.poisson(60, len(frame))
    assert totals(frame, ["north", "south"]) == sums(frame, ["Store"], "Quantity")


def test_a_row_per_store_and_item(totals):
    rows = {"Store": ["n", "n", "s"], "Brand": ["a", "b", "a"], "W1": [1, 2, 3], "W2": [4, 5, 6]}
    assert totals(pd.DataFrame(rows)) == {"n / a": 5, "n / b": 7, "s / a": 9}


@pytest.mark.parametrize(
    "header", [["Year", "Month", "Hour", "Weekday Name"], ["Vuosi", "Kuukausi", "Tunti", "Päivä"]]
)
def test_calendar_columns_are_no_series(totals, rng, header):
    frame = panel(70, "D")
    frame["M01"], frame["N05"] = rng.gamma(4, 1, 70).round(2), rng.poisson(0.2, 70).clip(0, 1)
    frame["R03"] = rng.poisson(5, 70)
    expected, days = dict(frame.iloc[:, 1:].sum()), frame.Date.dt
    frame[header[0]], frame[header[1]], frame[header[2]] = days.year, days.month, 276
    frame[header[3]] = days.day_name()
    assert totals(frame) == expected


def test_unknown_headers_over_a_code_a_flag_and_a_measurement(totals, rng):
    frame = panel(Kauppa=[4]).assign(Myynti=rng.poisson(300, 30), Loma=rng.integers(2, size=30))
    frame["Aste"] = rng.normal(40, 5, 30).round(1)
    with pytest.raises(InputError, match=r"--quantity-column.*--series.*--layout columns"):
        totals(frame)
    one = {"Myynti": frame.Myynti.sum()}
    assert totals(frame, quantity_column="Myynti") == one
    assert totals(frame, ["Myynti"]) == one
    assert totals(frame, layout="columns") == dict(frame.iloc[:, 1:].sum())
    with pytest.warns(JointstockWarning, match="only 0 and 1 occur in 'Loma'"):
        totals(frame[["Date", "Myynti", "Loma"]])


def test_products_that_only_resemble_other_columns(totals, rng):
    names = ["Cappuccino", "Squid", "Tempura", "Ticket", "Stock", "Island dressing", "Rain coat"]
    frame = panel().assign(**{name: rng.poisson(6, 30) for name in names})
    frame["slow"], frame["steady"], frame["growing"] = rng.integers(2, size=30), 3, range(30)
    assert totals(frame) == dict(frame.iloc[:, 1:].sum())


@pytest.mark.parametrize("weeks", [[*range(44, 54), *range(1, 6)], [*range(44, 53), *range(6)]])
def test_a_calendar_with_a_week_that_iso_lacks(weeks):
    years = [2023 if week > 40 else 2024 for week in weeks]
    frame = pd.DataFrame({"year": years, "week": weeks, "item": "a", "units": range(50, 65)})
    history = read_history(frame)
    assert history.values[:, 0].tolist() == list(range(50, 65))
    assert history.labels[-1] == "2024-01-29"


@pytest.mark.parametrize(
    "header",
    [["Rok", "Tydzień", "Produkt", "Ilość"], ["fiscal_year", "fiscal_week", "item", "units"]],
)
def test_years_and_weeks_under_other_headers(totals, header):
    weeks = [*range(44, 54), *range(1, 6)]
    frame = pd.DataFrame({"y": [2023] * 10 + [2024] * 5, "w": weeks, "i": "a", "units": 50})
    assert totals(frame.set_axis(header, axis=1)) == {"a": 750}
    assert totals(pd.DataFrame({"week": frame.y * 100 + frame.w, "a": 50})) == {"a": 750}
    with pytest.raises(InputError, match="'Ev'"):
        totals(frame.set_axis(["Ev", "Het", "Cikk", "Darab"], axis=1))


@pytest.mark.parametrize("header", ["Count", "Value"])
def test_receipt_numbers_under_a_header_of_quantities_are_a_question(totals, rng, header):
    frame, number, _ = till(rng)
    with pytest.raises(InputError, match="--count-lines"):
        totals(frame.assign(**{header: number + 5001}))


def test_a_number_that_the_receipt_settles_is_a_question(totals, rng):
    frame, number, _ = till(rng)
    with pytest.raises(InputError, match="whether 'Tisch'"):
        totals(frame.assign(Bon=number, Tisch=number * 7 % 9 + 1).drop(columns="Time"))


def test_the_hour_of_hourly_rows_is_no_series(totals, rng):
    frame = panel(96, "h").assign(a=rng.poisson(2, 96), b=rng.poisson(1, 96))
    assert totals(frame.assign(Tunti=frame.Date.dt.hour)) == dict(frame[["a", "b"]].sum())


@pytest.mark.parametrize(
    ("file", "flags", "expected"),
    [
        ("receipt-number.csv", [], {"bun": 12, "tea": 8}),
        ("time-column.csv", [], {"bun": 60, "tea": 60}),
        ("one-store.csv", [], {"Weekly_Sales": 3001}),
        ("week-53.csv", [], {"a": 750}),
        ("monthly-sheets.xlsx", ["--sheet", "Jan", "--sheet", "Feb"], 590),
        ("store-brand.csv", [], ["1 / red", "1 / blue", "2 / red", "2 / blue"]),
        ("hour-column.csv", [], ["aspirin", "plasters"]),
    ],
)
def test_small_exports(cli, file, flags, expected):
    path = Path(__file__).with_name("cases") / file
    series = cli("forecast", str(path), *flags, "--json").json["series"]
    found = {name: each["total"] for name, each in series.items()}
    assert {dict: found, list: list(found), int: sum(found.values())}[type(expected)] == expected


@pytest.mark.parametrize("last", [["Total", 56, "", 1980], ["", "", "Sum", 1980], ["Source: till"]])
def test_a_last_row_of_sums_or_notes_hides_no_series(totals, last):
    frame = pd.read_csv(Path(__file__).with_name("cases") / "store-brand.csv", dtype=object)
    footer = pd.DataFrame([last], columns=frame.columns[: len(last)], dtype=object)
    expected = sums(frame.astype({"Quantity": int}), ["Store", "Brand"], "Quantity")
    assert totals(pd.concat([frame, footer])) == expected


def test_fractions_beside_a_known_measurement_are_doubted(tmp_path):
    days = [
        f"2024-03-{d:02},{5 + d % 4},{9 + d % 3},{d * 1.3:.1f},0.{d * 7 % 9 + 1}"
        for d in range(1, 29)
    ]
    (path := tmp_path / "sales.csv").write_text(
        "\n".join(["Datum,Brot,Milch,Temperatur,Regen", *days])
    )
    with pytest.warns(JointstockWarning, match="fractions occur only in 'Regen'"):
        read_history(path)
