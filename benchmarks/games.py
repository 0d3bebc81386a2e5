"""Periodic games for the benchmarks. All are synthetic."""

from collections.abc import Iterable

import numpy as np

from jointstock import envs


def shops(means: Iterable[float], horizon: int, setup: float, **keys: float) -> envs.PeriodicGame:
    """Retailers that differ only in their mean demand."""
    retailers = [
        envs.Retailer(str(i), demand=envs.Poisson(mean), holding_cost=1, shortage_cost=9, **keys)
        for i, mean in enumerate(means)
    ]
    return envs.PeriodicGame(retailers, horizon=horizon, setup_cost=setup)


def small_game(seed: int) -> envs.PeriodicGame:
    """2 or 3 unlike retailers over 8, 12 or 20 periods, small enough to certify exactly."""
    random = np.random.default_rng(seed)
    n, horizon = random.integers(2, 4), random.choice([8, 12, 20])
    setup_cost, retailers = random.choice([10, 30, 80]), []
    for i in range(n):
        mean = random.uniform(1, 5)
        steady = random.random() < 0.5
        retailer = envs.Retailer(
            f"r{i}",
            demand={"poisson": mean if steady else mean * random.uniform(0.3, 1.7, horizon)},
            holding_cost=1,
            unit_cost=random.integers(2),
            shortage_cost=random.choice([9, 19]),
            max_backlog=random.choice([0, 10]),
            capacity=26,
            start=random.integers(10),
        )
        retailers.append(retailer)
    return envs.PeriodicGame(retailers, horizon=horizon, setup_cost=setup_cost)


def large_game(n: int, seed: int = 0) -> envs.PeriodicGame:
    """n unlike retailers over 12 periods, with a truck that costs 6 for each."""
    random = np.random.default_rng(seed)
    retailers = [
        envs.Retailer(
            f"r{i}",
            demand=envs.Poisson(random.uniform(1, 5)),
            holding_cost=1,
            shortage_cost=9,
            capacity=30,
            max_backlog=10,
            start=random.integers(10),
        )
        for i in range(n)
    ]
    return envs.PeriodicGame(retailers, horizon=12, setup_cost=6 * n)
