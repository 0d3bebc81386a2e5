"""What a sweep stores and reports."""

import csv
import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from scipy import stats

from jointstock import baselines, envs, learners
from jointstock.envs.periodic.scenario import from_document
from jointstock.experiments.sweep import running
from jointstock.experiments.sweep.reading import read_plan
from jointstock.experiments.sweep.task import perform

STORED = Path(__file__).parent / "format-1"
SWEEP = """
scenarios = ["pair.toml"]
learners = ["standalone", { name = "ndp", iterations = 3, episodes = 4 }]
seeds = [0, 1, 2]
grid = { horizon = 8, setup_cost = [30, 10] }
"""


@pytest.fixture
def made(monkeypatch):
    """Make runs in this process, which is quicker, and list them."""
    runs = []

    def in_this_process(pending, keep, count):
        for run in pending:
            runs.append(run)
            keep(run, perform(json.loads(json.dumps(run.settings))))

    monkeypatch.setattr(running, "run_in_processes", in_this_process)
    return runs


@pytest.fixture
def sweep(cli, made, write_sweep):
    return lambda text, *flags: cli("sweep", write_sweep(".", text), "--out", "out", *flags)


def table(name="results.csv"):
    return list(csv.DictReader(Path("out", name).read_text().splitlines()))


@pytest.mark.filterwarnings("ignore:NDP did not converge")
def test_rows_are_train_then_evaluate_and_intervals_are_students(sweep):
    summary = sweep(SWEEP, "--json").json["summary"][-1]
    game = replace(envs.load_game("pair.toml"), setup_cost=10, horizon=8)
    policies = (learners.train_ndp(game, s, iterations=3, episodes=4).policy for s in range(3))
    certificates = [baselines.evaluate(game, policy) for policy in policies]
    costs = [certificate.total_cost for certificate in certificates]
    rows = table()[-3:]
    assert [(r["setup_cost"], r["learner"], r["seed"], r["method"]) for r in rows] == [
        ("10", "ndp", seed, "exact") for seed in "012"
    ]
    assert [float(row["total_cost"]) for row in rows] == costs
    assert float(rows[0]["nash_conv_upper"]) == certificates[0].nash_conv.upper
    interval = stats.ttest_1samp(costs, 0).confidence_interval(0.95)
    assert summary["total_cost_half_width"] > 0
    assert summary["total_cost"] + summary["total_cost_half_width"] == pytest.approx(interval.high)
    alone = baselines.evaluate(game, baselines.standalone_policy(game)).total_cost
    assert summary["saving"] == pytest.approx(1 - sum(costs) / 3 / alone)
    assert float(table("summary.csv")[-1]["saving"]) == summary["saving"]
    assert "data:image/png" in Path("out/report.html").read_text()


def test_only_missing_and_damaged_runs_are_made_again(sweep, made):
    sweep(SWEEP)
    whole, (first, second, *_) = table(), made
    Path(f"out/runs/{first.key}.json").unlink()
    Path(f"out/runs/{second.key}.json").write_text('{"format": 1, "run"')
    made.clear()
    partial = sweep(SWEEP, "--report-only")
    assert "is damaged" in partial.err
    assert "1 unfinished" in partial.out
    assert "(2/3)" in Path("out/leaderboard.md").read_text()
    assert [row["status"] for row in table()].count("unfinished") == 2
    assert sweep(SWEEP).code == 0
    assert [run.key for run in made] == [first.key, second.key]
    assert table() == whole


def test_a_failed_run_is_recorded_and_retried(sweep, made, monkeypatch):
    text = 'scenarios = ["pair.toml"]\nlearners = ["standalone"]\ngrid.horizon = [1, 2]'
    with monkeypatch.context() as patch:
        real = baselines.standalone_policy
        patch.setattr(baselines, "standalone_policy", lambda g: real(g) if g.horizon > 1 else 1 / 0)
        outcome = sweep(text)
    assert outcome.code == 1
    assert [(row["status"], row["error"]) for row in table()] == [
        ("failed", "ZeroDivisionError: division by zero"),
        ("finished", ""),
    ]
    assert "ZeroDivisionError" in outcome.out
    assert "Traceback" in Path(f"out/runs/{made[0].key}.json").read_text()
    assert sweep(text, "--json").json["finished"] == 2
    assert len(made) == 3


def test_simulated_figures_are_marked(sweep):
    text = 'scenarios = ["corner-shops"]\nevaluation = { method = "simulation", episodes = 64 }'
    assert sweep(text, "--learner", "standalone").code == 0
    (row,) = table()
    assert (row["method"], row["nash_conv_upper"]) == ("simulation", "")
    assert float(row["standard_error"]) > 0
    assert "| corner-shops | simulation | ≥ " in Path("out/leaderboard.md").read_text()


def test_averages_per_period_are_marked_among_totals(sweep):
    text = 'scenarios = ["pair.toml"]\nlearners = ["standalone"]\ngrid.horizon = '
    printed = sweep(text + '[3, "endless"]').out
    total, average = (f"{float(row['total_cost']):.2f}" for row in table())
    for name in ("results.csv", "summary.csv"):
        assert [row["per_period"] for row in table(name)] == ["false", "true"]
    for output in (printed, Path("out/leaderboard.md").read_text()):
        assert f"{average} per period" in output
        assert f"{total} per period" not in output
    sweep(text + '"endless"')
    assert "### Cost per period" in Path("out/leaderboard.md").read_text()


def test_a_stored_certificate_is_restored_whole(sweep):
    grid = '[grid]\nhorizon = "endless"\nservice_level = 0.8\nlead_time = 1\nmax_backlog = 0'
    text = f'scenarios = ["pair.toml"]\nlearners = ["standalone"]\nevaluation.episodes = 16\n{grid}'
    assert "Notes" in sweep(text).out
    plan = read_plan("sweep.toml")
    (stored,) = (each.certificate for each in running.stored_results(plan, Path("out")).values())
    game = from_document(plan.cases[0].document)
    with pytest.warns(envs.JointstockWarning, match="against its service_level"):
        assert stored == baselines.evaluate(game, baselines.standalone_policy(game), episodes=16)
    assert all((stored.gain, stored.per_period, stored.service, stored.notes))


def test_outputs_name_the_version_of_the_suite(cli):
    result = cli("sweep", "suite-v2", "--out", "out", "--report-only", "--json").json
    assert (result["suite_version"], table()[0]["suite_version"]) == (2, "2")
    assert "standard suite, version 2" in Path("out/leaderboard.md").read_text()


def test_a_label_stays_text(sweep):
    sweep('scenarios = ["pair.toml"]\nlearners.standalone.label = "=<b>|$x^$"')
    assert table()[0]["learner"] == "'=<b>|$x^$"
    assert "<b>" not in Path("out/report.html").read_text()
    assert r"=\<b\>\|" in Path("out/leaderboard.md").read_text()


def test_an_input_is_never_overwritten(cli):
    history = envs.scenario.BUILT_IN / "corner-shops.csv"
    shutil.copy(history, "results.csv")
    scenario = history.with_suffix(".toml").read_text().replace(history.name, "results.csv")
    Path("shops.toml").write_text(scenario)
    Path("sweep.toml").write_text('scenarios = ["shops.toml"]')
    outcome = cli("sweep", "sweep.toml", "--out", ".")
    assert (outcome.code, "is also an input" in outcome.err) == (2, True)
    assert Path("results.csv").read_bytes() == history.read_bytes()


def test_the_suite_leaves_out_learners_that_are_not_installed(cli, made, monkeypatch):
    for module in ("torch", "stable_baselines3"):
        monkeypatch.setitem(sys.modules, module, None)
    command = "sweep", "suite", "--out", "out", "--scenario", "suite-uneven-2", "--seeds", 1
    assert cli(*command, "--learner", "ppo").code == 2
    outcome = cli(*command, "--json")
    assert [row["learner"] for row in outcome.json["runs"]] == [
        "standalone",
        "timetable",
        "ndp",
        "team",
    ]
    assert "sb3 is left out" in outcome.err


def test_policies_are_held_against_the_optimum_or_else_the_team(sweep):
    names = 'learners = ["standalone", "timetable", "ndp", "ndp-paper", "team"]'
    grid = "[grid]\nmax_backlog = 0\nlead_time = [0, 1]"  # the second has no exact optimum
    text = f'scenarios = ["pair.toml"]\n{names}\nevaluation.episodes = 999\n{grid}'
    summary = sweep(text, "--json").json["summary"]
    plan = read_plan("sweep.toml")
    game = from_document(plan.cases[0].document)
    timetable = baselines.evaluate(game, baselines.timetable_policy(game)).total_cost
    above_optimum = timetable / baselines.solve_optimum(game).cost - 1
    above_team = summary[5]["total_cost"] / summary[9]["total_cost"] - 1
    assert summary[1]["gap_to_optimum"] == pytest.approx(above_optimum)
    assert summary[5]["gap_to_team"] == pytest.approx(above_team)
    assert summary[5]["gap_to_optimum"] is summary[9]["nash_conv_lower_share"] is None
    board = Path("out/leaderboard.md").read_text()
    assert f"| optimum | {summary[0]['gap_to_optimum']:.1%} | {above_optimum:.1%} |" in board
    assert f"| team | {above_team:.1%} |" in board
    assert "from the timetable: ndp, team. Starting from standalone: ndp-paper." in board
    assert "team" not in board.partition("### NashConv")[2]
    stored = running.stored_results(plan, Path("out"))[plan.runs[4].key].certificate
    assert stored == baselines.evaluate(game, learners.train_team(game).policy, episodes=999)


def test_a_team_is_simulated_where_the_others_must_be_exact(sweep):
    text = (
        'scenarios = ["pair.toml"]\nlearners = ["timetable", "team"]\nevaluation.method = "exact"'
    )
    assert sweep(text).code == 0
    assert [row["method"] for row in table()] == ["exact", "simulation"]


def test_a_suite_stored_without_the_timetable_and_the_team_is_reported_as_it_was(cli, made):
    command = "sweep", "suite", "--out", "out", "--scenario", "suite-uneven-2", "--seeds", 1
    cli(*command, "--learner", "standalone")
    outcome = cli(*command, "--report-only", "--json")
    assert (outcome.code, outcome.json["finished"], outcome.json["unfinished"]) == (0, 1, 4)


def test_runs_stored_in_format_1_still_open(cli, made):
    """Never regenerate these files: they stand for the results that users hold."""
    shutil.copytree(STORED, "out")
    result = cli("sweep", "out/sweep.toml", "--out", "out", "--json").json
    assert not made
    assert [row["total_cost"] for row in result["runs"]] == pytest.approx(
        [42.5207, 42.4968], abs=1e-4
    )


def test_a_newer_format_is_refused_and_kept(cli):
    shutil.copytree(STORED, "out")
    record = next(Path("out/runs").iterdir())
    record.write_text('{"format": 2}')
    outcome = cli("sweep", "out/sweep.toml", "--out", "out")
    assert (outcome.code, "newer jointstock" in outcome.err) == (2, True)
    assert record.read_text() == '{"format": 2}'
