"""`jointstock list`."""

from ..output.report import Report, Table
from ..papers import PAPERS
from .common import JsonFlag, deliver


def list_all(as_json: JsonFlag = False) -> None:
    """List the built-in scenarios, learners and paper experiments."""
    from ...envs.scenario import BUILT_IN, read_scenario, scenario_names
    from ...learners.catalog import LEARNERS

    scenarios = {name: read_scenario(BUILT_IN / f"{name}.toml") for name in scenario_names()}
    learners = {name: learner.summary for name, learner in LEARNERS.items()}
    rows = [[name, scenario.kind, scenario.summary] for name, scenario in scenarios.items()]
    data = {
        "scenarios": {name: {"game": kind, "summary": summary} for name, kind, summary in rows},
        "learners": learners,
        "papers": PAPERS,
    }
    columns = ["name", "about"]
    blocks = [
        Table("Scenarios", ["name", "game", "about"], rows, left=3),
        Table("Learners, for --learner", columns, list(learners.items()), left=2),
        Table("Papers, for `jointstock reproduce`", columns, list(PAPERS.items()), left=2),
    ]
    deliver(Report("Built into jointstock", data, blocks), as_json)
