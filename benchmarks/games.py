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


def real_game(seed: int) -> envs.PeriodicGame:
    """2 or 3 unlike retailers that mix lead times, minor costs, cycles and truck days.

    Odd seeds are endless, discounted or not. Some retailers have lost sales with a lead time.
    """
    random = np.random.default_rng(seed)
    n, cycle = random.integers(2, 4), random.choice([1, 2, 3, 4, 7])
    retailers = []
    for i in range(n):
        mean, lead = random.uniform(1, 4), random.integers(4)
        means = mean * random.uniform(0.5, 1.5, cycle)
        lumpy = {"negative_binomial": {"mean": means, "variance": 2 * means}}
        retailer = envs.Retailer(
            f"r{i}",
            demand=lumpy if random.random() < 0.3 else {"poisson": means},
            holding_cost=1,
            unit_cost=random.integers(2),
            shortage_cost=random.choice([9, 19]),
            minor_setup_cost=random.choice([0, 0, 3, 8]),
            max_backlog=random.choice([0, 6, 6, 6, 6] if lead else [0, 6]),
            capacity=28,
            start=random.integers(8),
            lead_time=lead,
            on_order=random.integers(4, size=lead),
        )
        retailers.append(retailer)
    days = random.permutation(cycle)[: random.integers(1 + cycle // 3, cycle + 1)]
    return envs.PeriodicGame(
        retailers,
        horizon="endless" if seed % 2 else random.choice([8, 12, 20]),
        discount=random.choice([1, 1, 0.95, 0.99]),
        cycle=cycle,
        truck_days=days if random.random() < 0.5 else None,
        setup_cost=random.choice([10, 30, 80]),
    )


def published_game(instance: dict) -> envs.PeriodicGame:
    """An instance of Ata, van Eekelen and Zhong (2025), in weeks, from its annual figures."""
    keys = "annual_demand", "unit_cost", "annual_holding_cost", "annual_shortage_cost"
    cv, retailers = instance["annual_cv"], []
    for i, (demand, unit, holding, shortage) in enumerate(
        zip(*map(instance.get, keys), strict=True)
    ):
        mean = demand / 52
        retailer = envs.Retailer(
            f"item{i}",
            demand=envs.NegativeBinomial(mean, mean if cv is None else (cv * demand) ** 2 / 52),
            unit_cost=unit,
            holding_cost=holding / 52,
            shortage_cost=shortage / 52,
            capacity=100,
            max_backlog=150,
        )
        retailers.append(retailer)
    discount = np.exp(-0.05 / 52)
    return envs.PeriodicGame(
        retailers, horizon="endless", discount=discount, setup_cost=instance["setup_cost"]
    )
