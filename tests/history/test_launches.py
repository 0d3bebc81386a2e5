"""Small synthetic exports with a launch, a closure or an empty shelf."""

from pathlib import Path

import pytest

import jointstock as js

CASES = Path(__file__).with_name("cases")


@pytest.mark.parametrize(
    ("file", "series", "level"),
    [
        ("new-item-monthly.csv", "widget", 100),
        ("new-item-weekly.csv", "widget", 100),
        ("closed-week.csv", "oats", 20),
        ("stock-out.csv", "oats", 20),
    ],
)
def test_the_level_is_found(file, series, level):
    frame = js.forecast(CASES / file, series=series, horizon=12, holdout=0).to_frame()
    assert frame["mean"].to_numpy() == pytest.approx(level, rel=0.12)


def test_an_empty_shelf_without_its_column_is_a_warning():
    with pytest.warns(js.JointstockWarning, match="'oats' sold nothing"):
        js.forecast(CASES / "stock-out.csv", stock_column="none", holdout=0)


def test_a_game_expects_the_level_since_the_launch():
    game = js.load(CASES / "new-item.toml")
    assert [game.demand(0, t).expectation for t in range(4)] == pytest.approx([100] * 4, rel=0.05)
