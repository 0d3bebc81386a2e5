"""`jointstock solve`."""

from .common import JsonFlag, OutFolder, ScenarioArgument, SeedOption, deliver


def solve(
    scenario: ScenarioArgument,
    out: OutFolder = None,
    seed: SeedOption = 0,
    as_json: JsonFlag = False,
) -> None:
    """Print the analytic answer to a game of any kind."""
    from ... import solve as verb

    deliver(verb(scenario, seed=seed, out=out, progress=True).report, as_json, out)
