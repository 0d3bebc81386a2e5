import pytest
from support import real_data


def assert_beats_simple_rules(accuracy):
    for rule in ("seasonal_naive", "running_mean"):
        for measure in ("mae", "rmse"):
            assert accuracy["forecast"][measure] < accuracy[rule][measure]


def test_built_in_scenario(cli):
    result = cli("forecast", "corner-shops", "--json")
    data = result.json
    assert (data["periods"], list(data["series"])) == (546, ["market", "station", "harbour"])
    assert data["forecast_periods"][0] == "2025-06-30"
    assert all(len(series["mean"]) == 7 for series in data["series"].values())
    assert "A column per series" in result.err
    assert_beats_simple_rules(data["accuracy"])


def test_restaurant(cli):
    accuracy = cli("forecast", real_data("data/yaz.csv"), "--json").json["accuracy"]
    assert_beats_simple_rules(accuracy)
    assert 0.88 < accuracy["coverage"] < 0.96


def test_flags_table_and_page(cli, tmp_path):
    rows = "".join(f"2024-01-{day:02};<b>$x$;{day};1\n" for day in range(1, 29))
    (tmp_path / "s.csv").write_text("a;b;c;d\n" + rows)
    flags = ["--series-column", "b", "--quantity-column", "c", "--period", "week"]
    result = cli("forecast", "s.csv", *flags, "--alpha", 1, "--horizon", 2, "--out", "out")
    assert all(text in result.out for text in ("<b>$x$", "406", "175.0", "running mean"))
    page = (tmp_path / "out" / "report.html").read_text()
    assert "data:image/png" in page
    assert "<b>" not in page


def test_one_period(cli, tmp_path):
    (tmp_path / "s.csv").write_text("date,a,b\n2024-01-01,3,0\n")
    data = cli("forecast", "s.csv", "--json").json
    assert data["accuracy"] is None
    assert [series["mean"][0] for series in data["series"].values()] == pytest.approx([3, 0])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["none.csv"], "no such file"),
        (["corner-shop"], "did you mean 'corner-shops'"),
        (["ndp-example"], "has no [history]"),
        (["corner-shops", "--series", "markt"], "did you mean 'market'"),
        (["corner-shops", "--level", 90], "level must be at most"),
        (["corner-shops", "--holdout", 546], "--holdout"),
        (["corner-shops", "--period", "fortnight"], "period cannot be"),
    ],
)
def test_bad_input(cli, arguments, cause):
    result = cli("forecast", *arguments)
    assert (result.code, result.out) == (2, "")
    assert cause in result.err
