"""`jointstock reproduce`. Each other game's tests run its own paper."""

import subprocess
import sys
from pathlib import Path

from jointstock.experiments.papers import activation_costs_2021, ndp_2004


def test_the_2004_paper_is_reproduced_with_its_figures(cli):
    output = cli("reproduce", "ndp-2004", "--out", "out", "--json").json
    assert output["passed"]
    assert Path("out/ndp-2004.html").read_text().count("<img") == 2


def test_a_script_runs_as_a_module(tmp_path):
    command = [sys.executable, "-m", activation_costs_2021.__name__]
    output = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert "five: S" in output
    assert " NO" not in output


def test_a_value_outside_its_tolerance_fails_the_command(cli, monkeypatch):
    monkeypatch.setitem(activation_costs_2021.HIGHEST_STOCK, 4, 5)
    result = cli("reproduce", "activation-costs-2021")
    assert result.code == 1
    assert " NO" in result.out


def test_a_cost_that_bends_everywhere_does_not_pass_for_the_2004_papers(monkeypatch):
    monkeypatch.setattr(ndp_2004, "_with_known_demand", lambda game: game)
    failed = [check.label for check in ndp_2004.reproduce().checks if not check.passed]
    assert len([label for label in failed if "Theorem 3.1" in label]) == 3
