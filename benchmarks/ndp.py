"""How near NDP's defaults come to an equilibrium, by the exact certificate."""

import statistics
import warnings

from games import real_game, small_game
from timing import verdict

from jointstock import baselines, envs, learners


def upper(game: envs.PeriodicGame, policy: envs.Policy) -> float:
    certificate = baselines.evaluate(game, policy)
    return 100 * certificate.nash_conv.upper / certificate.total_cost


def main() -> None:
    warnings.filterwarnings("ignore", "best responses had not settled")
    game = envs.load_game("ndp-example")
    policies = [learners.train_ndp(game, seed).policy for seed in range(5)]
    found = [(each, baselines.find_equilibrium(game, each).policy) for each in policies]
    verdict(
        "ndp-example, worst upper of 5 seeds, %", max(upper(game, p) for p in policies), high=0.3
    )
    verdict("least agreement", min(baselines.agreement(game, *p).decisions for p in found), 0.98)
    games = map(small_game, range(1000, 1100))
    gaps = [upper(each, learners.train_ndp(each).policy) for each in games]
    verdict("100 random games, median upper, %", statistics.median(gaps), high=0.25)
    verdict("worst upper, %", max(gaps), high=1)
    standalone = baselines.standalone_policy(game)
    exact, simulated = (
        baselines.evaluate(game, standalone, method=method).nash_conv.lower
        for method in ("exact", "simulation")
    )
    verdict("standalone's simulated lower / exact lower", simulated / exact, 0.8)
    real_operations()


def real_operations() -> None:
    """Random games with lead times, minor costs, cycles and truck days, half of them endless."""
    games = map(real_game, range(2000, 2020))
    found = [baselines.evaluate(game, learners.train_ndp(game).policy) for game in games]
    lower = [100 * each.nash_conv.lower / each.total_cost for each in found]
    proven = [each for each in found if each.nash_conv.upper is not None]
    uppers = [100 * each.nash_conv.upper / each.total_cost for each in proven]
    verdict("20 games of real operations, median lower, %", statistics.median(lower), high=0.1)
    verdict("worst lower, %", max(lower), high=0.5)
    print(
        f"upper of the {len(proven)} with an exact certificate, %: "
        f"median {statistics.median(uppers):.2f}, worst {max(uppers):.2f}"
    )


if __name__ == "__main__":
    main()
