"""How good and how fast the can-order solvers are. Run `python benchmarks/can_order.py`."""

import time

import numpy as np

from jointstock.baselines import can_order as baselines
from jointstock.baselines.can_order.single import items_of
from jointstock.baselines.can_order.tuning import zheng_fixed_point
from jointstock.envs.can_order import CanOrderEnv, CanOrderGame, Item
from jointstock.experiments.can_order.solve import solve_report


def alike(count, rate=10):
    return CanOrderGame([Item(f"item{k}", rate, 2, 20, 15) for k in range(count)], 80, 0.25)


def unlike(count):
    draws = np.random.default_rng(0).uniform([1, 0.5, 5, 2], [20, 3, 40, 25], (count, 4))
    return CanOrderGame([Item(f"item{k}", *row) for k, row in enumerate(draws)], 80, 0.25)


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def compare(label, game):
    """Each policy's cost above the optimum or its bound, and the time that `solve` takes."""
    report, seconds = timed(solve_report, game, label, 0)
    costs = {name: policy["total_cost"] for name, policy in report.data["policies"].items()}
    costs["fixed point"] = baselines.evaluate(game, zheng_fixed_point(items_of(game))).total_cost
    quick, quickly = timed(baselines.policy_levels, game, effort=0)
    costs["effort=0"] = baselines.evaluate(game, quick).total_cost
    yardstick = "optimum" if report.data["optimum"] else "lower_bound"
    least = report.data[yardstick]
    print(f"{label}: solve {seconds:.1f} s, tuned with effort=0 {quickly:.1f} s (CPU time)")
    gaps = ", ".join(f"{name} {cost / least - 1:+.2%}" for name, cost in costs.items())
    print(f"  {yardstick} {least:.2f}; {gaps}", flush=True)


def play(game, steps):
    env = CanOrderEnv(game)
    actions = dict.fromkeys(env.possible_agents, env.action_for((-1, 15, 24)))
    for _ in range(steps):
        if not env.agents:
            env.reset()
        env.step(actions)


if __name__ == "__main__":
    solve_report(alike(2, rate=1), "compilation", 0)
    for count in (2, 3, 4):
        compare(f"{count} alike", alike(count))
    compare("3 unlike", unlike(3))
    compare("50 unlike", unlike(50))
    compare("2 alike, 5,000 a period", alike(2, rate=5000))
    print(f"environment: {5000 / timed(play, alike(2), 5000)[1]:,.0f} steps a second")
