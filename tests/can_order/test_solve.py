import pytest

SCENARIO = """
game = "can-order"
major_setup_cost = 8
[defaults]
demand_rate = 2
holding_cost = 1
shortage_cost = 9
[[retailers]]
name = "<b>$tea$"
case_pack = 12
[[retailers]]
name = "rice"
"""


@pytest.fixture
def solve(cli, tmp_path):
    def run(text, *flags):
        (tmp_path / "shop.toml").write_text(text)
        return cli("solve", "shop.toml", *flags)

    return run


def test_three_policies_stand_beside_the_optimum(solve):
    output = solve(SCENARIO, "--json").json
    assert list(output["policies"]) == ["standalone", "paper", "tuned"]
    tuned, alone = output["policies"]["tuned"], output["policies"]["standalone"]
    assert output["lower_bound"] <= output["optimum"] <= tuned["total_cost"] < alone["total_cost"]
    assert sum(tuned["cost"].values()) == pytest.approx(tuned["total_cost"])
    assert list(tuned["levels"]["rice"]) == ["must_order", "can_order", "order_up_to"]
    assert alone["deviation"]["gain"]["rice"] > 0


def test_the_page_has_plots_and_keeps_names_as_text(solve, tmp_path):
    outcome = solve(SCENARIO.replace("= 8", "= [8, 9]"), "--out", "out")
    assert "<b>$tea$ (cases of 12)" in outcome.out
    assert "first period" in outcome.out
    page = (tmp_path / "out" / "report.html").read_text()
    assert page.count("<img") == 2
    assert "<b>" not in page


@pytest.mark.parametrize(
    "edit",
    [
        ("demand_rate = 2", "demand_rate = 0"),
        ("case_pack = 12", "demand_rate = 0"),
        ("major_setup_cost = 8", "major_setup_cost = 0"),
        ("holding_cost = 1", "holding_cost = 1\nminor_setup_cost = 50"),
        ('[[retailers]]\nname = "rice"', ""),
    ],
)
def test_where_sharing_cannot_pay_standing_alone_is_optimal(solve, edit):
    output = solve(SCENARIO.replace(*edit), "--json").json
    for policy in ("standalone", "tuned"):
        assert output["policies"][policy]["total_cost"] == pytest.approx(output["optimum"])


def test_past_the_exact_size_the_optimum_is_null(solve, monkeypatch):
    monkeypatch.setattr("jointstock.baselines.can_order.central.MAX_STATES", 10)
    assert solve(SCENARIO, "--json").json["optimum"] is None
    assert "lower bound" in solve(SCENARIO).out


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("demand_rate = 2", "demand_rte = 2"), "did you mean 'demand_rate'"),
        (("demand_rate = 2", "demand_rate = -2"), "demand_rate must be at least 0"),
        (("demand_rate = 2", "demand_rate = []"), "empty list"),
        (("demand_rate = 2", "demand_rate = 1e9"), "case_pack"),
        (("case_pack = 12", "case_pack = 1.5"), "whole number"),
        (("major_setup_cost = 8", ""), "major_setup_cost is missing"),
        (("holding_cost = 1", "holding_cost = 0"), "holding_cost 0"),
        (("[defaults]", "others_rate_range = [9, 3]\n[defaults]"), "others_rate_range"),
    ],
)
def test_bad_scenarios_get_one_message(solve, edit, message):
    outcome = solve(SCENARIO.replace(*edit))
    assert (outcome.code, outcome.out) == (2, "")
    assert "shop.toml" in outcome.err
    assert message in outcome.err
