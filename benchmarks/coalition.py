"""Time the coalition solvers: `python benchmarks/coalition.py`.

Targets: all 1,023 coalitions of 10 companies, with allocations, in under 60 s, and the joint
quantities of 100 companies in under 30 s. The companies are synthetic.
"""

import time

import numpy as np

from jointstock.baselines.coalition import joint_strategy, share_costs
from jointstock.envs.coalition import CoalitionGame, Company


def random_game(companies, scale=1):
    """Rates and holding costs in the ranges of the 2010 paper, with rates times `scale`."""
    rng = np.random.default_rng(0)
    rates, holding = scale * rng.uniform(20, 40, companies), rng.uniform(2, 10, companies)
    return CoalitionGame(150, [Company(f"c{i}", rates[i], holding[i]) for i in range(companies)])


def timed(function, game):
    wall, cpu = time.perf_counter(), time.process_time()
    result = function(game)
    return result, f"{time.perf_counter() - wall:6.2f} s ({time.process_time() - cpu:5.2f} s CPU)"


def main():
    print(f"{'first call, with any compilation':52}", timed(share_costs, random_game(3))[1])
    for companies, scale in [(30, 1), (100, 1), (100, 100), (1000, 1)]:
        joint, took = timed(joint_strategy, random_game(companies, scale))
        label = f"joint quantities, {companies} companies, Q up to {joint.quantities.max()}"
        print(f"{label:52} {took}  {joint.optimality} optimum")
    for companies, scale in [(10, 1), (10, 100), (12, 1), (100, 1)]:
        sharing, took = timed(share_costs, random_game(companies, scale))
        label = f"allocations, {companies} companies, Q up to {sharing.joint.quantities.max()}"
        detail = f"{sharing.coalitions_tested} coalitions, {sharing.unproven} unproven"
        if sharing.orders:
            shapley = sharing.allocations["shapley"]
            error = np.median(shapley.standard_error / shapley.cost)
            detail += f", {sharing.orders} orders, median standard error {error:.1%}"
        print(f"{label:52} {took}  {detail}")


if __name__ == "__main__":
    main()
