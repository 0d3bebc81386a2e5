"""`jointstock solve`."""

from importlib import import_module

from .common import JsonFlag, OutFolder, ScenarioArgument, SeedOption, deliver


def solve(
    scenario: ScenarioArgument,
    out: OutFolder = None,
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Print the analytic answer to a game of any kind."""
    from ...common.errors import located
    from ...envs.scenario import read_scenario

    source = read_scenario(scenario)
    game = source.build()
    module = import_module(f"..{source.kind.replace('-', '_')}.solve", __package__)
    with located(source.label):
        report = module.solve_report(game, source.name, seed)
    deliver(report, as_json, out)
