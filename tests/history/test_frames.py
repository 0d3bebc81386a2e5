"""A pandas table is read as the same table in a file would be."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import jointstock as js
from jointstock.common.errors import InputError, TooLargeError
from jointstock.planning.history import read_history

DAYS = pd.date_range("2024-01-20", periods=30)
SALES = np.random.default_rng(0).poisson([2, 5, 1500], (30, 3))
WIDE = pd.DataFrame(SALES, DAYS, ["tea", "café", "007"])
DATED = WIDE.rename_axis("date").reset_index()
LONG = DATED.melt("date", var_name="item", value_name="quantity")
SHAPES = {
    "dates in the index": WIDE,
    "dates in a column": DATED,
    "dates in both": DATED.set_index("date", drop=False),
    "dates as text": WIDE.set_axis(DAYS.strftime("%d/%m/%Y")),
    "plain dates": WIDE.set_axis(DAYS.date),
    "periods": WIDE.to_period("D"),
    "a time zone": WIDE.set_axis(DAYS + pd.Timedelta("23:30:00.123456789")).tz_localize("-05:00"),
    "floats": WIDE.astype("float32"),
    "nullable": WIDE.astype("Int64"),
    "a row per series": WIDE.T,
    "long": LONG,
    "long and shuffled": LONG.sample(frac=1, random_state=0),
    "categories": LONG.astype({"item": "category"}),
    "two levels": LONG.set_index(["date", "item"]),
    "a stacked series": WIDE.stack(),
}


@pytest.mark.parametrize("frame", SHAPES.values(), ids=SHAPES)
def test_every_shape_gives_the_same_history(frame):
    history = read_history(frame).select(list(WIDE.columns))
    assert history.labels == list(DAYS.strftime("%Y-%m-%d"))
    assert np.array_equal(history.values, SALES)


def test_a_frame_is_forecast_as_its_file_is(tmp_path):
    frame = DATED.mask(DATED == 3)
    frame.to_csv(tmp_path / "sales.csv", index=False)
    before = frame.copy()
    ours, theirs = js.forecast(frame), js.forecast(tmp_path / "sales.csv")
    assert (ours.series, ours.accuracy) == (theirs.series, theirs.accuracy)
    assert ours.notes[1:] == theirs.notes[1:]
    assert frame.equals(before)


@pytest.mark.parametrize(
    ("frequency", "period", "first"),
    [("W", "week", "2024-01-01"), ("M", "month", "2024-01"), ("Q", "quarter", "2024-01")],
)
def test_longer_periods(frequency, period, first):
    history = read_history(WIDE.set_axis(pd.period_range("2024-01-01", periods=30, freq=frequency)))
    assert (history.period, history.labels[0]) == (period, first)
    assert np.array_equal(history.values, SALES)


def test_labels_are_never_taken_for_data():
    assert read_history(WIDE["tea"]).names == ("tea",)
    assert read_history(WIDE.set_axis([4, 5, 6], axis=1)).names == ("4", "5", "6")
    levels = pd.MultiIndex.from_tuples([("a", "x"), ("a", "y"), ("b", "x")])
    assert read_history(WIDE.set_axis(levels, axis=1)).names == ("a / x", "a / y", "b / x")
    assert np.array_equal(read_history(pd.DataFrame(SALES)).values, SALES)
    assert np.array_equal(read_history(pd.Series(SALES[:, 1])).values[:, 0], SALES[:, 1])


@pytest.mark.parametrize("value", [1.234, Decimal("1.234")])
def test_a_number_has_no_thousands_separator(value):
    assert read_history(pd.DataFrame({"a": [value] * 2}, DAYS[:2])).totals == pytest.approx([2.468])


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (WIDE[:0], {}, "DataFrame: is empty"),
        (WIDE.assign(tea=[[1]] * 30), {}, "'tea' holds lists"),
        (WIDE.assign(tea=[1.0, np.inf] + [1.0] * 28), {}, "line 3, column 'tea'"),
        (WIDE, {"sheet": "a"}, "no encoding or sheet"),
        (LONG.assign(store=["a", "b"] * 45), {}, "series_column="),
    ],
)
def test_bad_frames(frame, options, message):
    with pytest.raises(InputError, match=message):
        js.forecast(frame, **options)


def test_a_huge_frame_is_refused(monkeypatch):
    monkeypatch.setattr("jointstock.common.grid.MAX_CELLS", 100)
    with pytest.raises(TooLargeError, match="over 100 cells"):
        read_history(WIDE)
