"""`list`, `train`, `evaluate`, `solve` and `compare`, as a user runs them."""

import re
import shutil
from pathlib import Path

import pytest
from support import ROOT, real_data

PAIR = (ROOT / "envs" / "scenarios" / "uneven-pair.toml").read_text()


def test_list(cli):
    output = cli("list", "--json").json
    assert output["scenarios"]["ndp-example"]["game"] == "periodic"
    assert all(scenario["summary"] for scenario in output["scenarios"].values())
    assert all(name in cli("list").out for name in ("uneven-pair", "neural-ndp", "ndp-2004"))


@pytest.mark.parametrize("file", ["new/p.csv", "p.npz"])
def test_train_then_evaluate_equals_compare(cli, file):
    options = "--seed", 4, "--set", "iterations=5", "--json"
    assert len(cli("train", "uneven-pair", "--out", file, *options).json["history"]) == 6
    alone = cli("evaluate", "uneven-pair", file, "--json").json
    policies = cli("compare", "uneven-pair", "--policy", file, *options).json["policies"]
    assert list(policies) == ["standalone", "ndp", "p", "equilibrium"]
    for key in ("method", "cost", "total_cost", "nash_conv"):
        assert alone[key] == policies["ndp"][key] == policies["p"][key]
    assert f"{alone['total_cost']:.2f}" in cli("evaluate", "uneven-pair", file).out


def test_compare_prints_one_table_and_writes_a_self_contained_page(cli):
    Path("g.toml").write_text(PAIR.replace('"town"', r'"<script>$\\x{ [red]\u001b[2J"'))
    result = cli("compare", "g.toml", "--out", "out")
    assert re.search(r"standalone +167\.74 +0\.0% +6\.9% +1\.46%–1\.48% +\d", result.out)
    assert re.search(r"optimum +156\.93 +6\.4%", result.out)
    files = sorted(path.name for path in Path("out").iterdir())
    assert files == ["equilibrium.csv", "ndp.csv", "report.html", "standalone.csv"]
    page = Path("out/report.html").read_text()
    assert page.count('src="data:image/png') == page.count("src=") == 4
    assert "&lt;script&gt;" in page
    assert not re.search("<script|http|\x1b", re.sub('"data:[^"]*"', "", page))
    solved = cli("solve", "g.toml").out
    assert "[red]" in solved
    assert "\x1b" not in solved


def test_twenty_retailers_are_simulated_and_it_says_so(cli):
    head = 'game = "periodic"\nhorizon = 3\nsetup_cost = 60\n[defaults]\nholding_cost = 1\n'
    shops = "".join(f'[[retailers]]\nname = "r{i}"\n' for i in range(20))
    limits = "capacity = 14\nmax_backlog = 3\n"
    Path("g.toml").write_text(f"{head}shortage_cost = 9\ndemand.poisson = 3\n{limits}{shops}")
    result = cli("compare", "g.toml", "--out", "out", "--json")
    learned = result.json["policies"]["ndp"]
    assert (learned["method"], learned["nash_conv"]["upper"]) == ("simulation", None)
    assert (result.json["optimum"], learned["agreement"]) == (None, None)
    assert result.json["lower_bound"] < learned["total_cost"] + 4 * learned["standard_error"]
    assert learned["saving"] > 0
    assert "estimates by simulation" in Path("out/report.html").read_text()
    assert "simulation" in cli("evaluate", "g.toml", "out/ndp.csv", "--episodes", 99).out


def test_solve_gives_levels_thresholds_and_known_orders(cli):
    output = cli("solve", "single-stage", "--json").json
    assert output["thresholds"]["a"]["order_up_to"] == 15
    assert [output["thresholds"]["a"]["threshold"][x] for x in ("-6", "4", "5", "7")] == [
        1,
        4,
        5,
        6,
    ]
    assert [output["levels"]["a"][key] for key in ("s", "S", "s_max")] == [[-6], [15], [6]]
    known = re.sub(r"demand = .*", "demand = { fixed = 3 }", PAIR)
    Path("g.toml").write_text(known)
    assert sum(cli("solve", "g.toml", "--json").json["orders"]["town"]) in range(18, 22, 3)


def test_one_period_is_certified_exactly_and_ndp_is_the_analytic_answer(cli):
    policies = cli("compare", "single-stage", "--json").json["policies"]
    assert policies["ndp"]["cost"] == policies["analytic"]["cost"]
    assert policies["analytic"]["nash_conv"]["upper"] == pytest.approx(0, abs=1e-9)


def test_inputs_are_never_overwritten(cli):
    for name in ("corner-shops.toml", "corner-shops.csv"):
        shutil.copy(ROOT / "envs" / "scenarios" / name, name)
    cli("train", "uneven-pair", "--out", "out/ndp.csv", "--set", "iterations=3")
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    for arguments in (
        ("train", "corner-shops.toml", "--out", "corner-shops.csv"),
        ("compare", "uneven-pair", "--policy", "out/ndp.csv", "--out", "out"),
    ):
        result = cli(*arguments)
        assert result.code == 2
        assert "is also an input" in result.err
    assert before == {path: path.read_bytes() for path in Path().rglob("*.*")}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("compare", "ndp-exampel"), "did you mean 'ndp-example'"),
        (("compare", "missing.toml"), "missing.toml: there is no such file"),
        (("compare", "coalition-4"), "needs a periodic game"),
        (("compare", "uneven-pair", "--learner", "npd"), "'npd'"),
        (("compare", "uneven-pair", "--set", "iteration=3"), "did you mean 'iterations'"),
        (("compare", "uneven-pair", "--set", "iterations=0"), "iterations must be at least 1"),
        (("compare", "uneven-pair", "--out", __file__), "not a folder"),
        (("train", "uneven-pair", "--out", "p.txt"), ".csv or .npz"),
        (("evaluate", "uneven-pair", "p.csv"), "p.csv: there is no such file"),
    ],
)
def test_bad_arguments_exit_2(cli, arguments, message):
    result = cli(*arguments)
    assert (result.code, result.out) == (2, "")
    assert message in result.err


def test_ndp_beats_standalone_on_a_real_history(cli):
    policies = cli("compare", real_data("scenarios/restaurant.toml"), "--json").json["policies"]
    assert policies["ndp"]["total_cost"] < policies["standalone"]["total_cost"]
