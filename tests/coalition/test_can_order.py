"""Two of the strategies are can-order policies, so `CanOrder-v0` must charge the same."""

import numpy as np
import pettingzoo
import pytest

from jointstock.baselines.coalition import joint_strategy, standalone_strategy
from jointstock.envs import load_game
from jointstock.envs.can_order import CanOrderGame, Item

PERIODS, BATCHES = 4000, 20


@pytest.mark.parametrize("strategy", [standalone_strategy, joint_strategy])
def test_playing_a_strategy_costs_each_company_what_was_computed(strategy):
    game = load_game("coalition-4")
    found = strategy(game)
    quantities = found.quantities.tolist()
    items = [
        Item(company.name, company.demand_rate, company.holding_cost, shortage_cost=1e3, start=q)
        for company, q in zip(game.retailers, quantities, strict=True)
    ]
    played = CanOrderGame(items, major_setup_cost=game.setup_cost, horizon=PERIODS)
    env = pettingzoo.make(
        "parallel", "jointstock/CanOrder-v0", game=played, level_range=(0, max(quantities))
    )
    env.reset(seed=0)
    actions = {
        agent: env.unwrapped.action_for((0, 0 if found.rule == "standalone" else q - 1, q))
        for agent, q in zip(env.agents, quantities, strict=True)
    }
    costs = -np.array([list(env.step(actions)[1].values()) for _ in range(PERIODS)])
    batches = np.column_stack([costs, costs.sum(axis=1)]).reshape(BATCHES, -1, 5).mean(axis=1)
    error = batches.std(axis=0, ddof=1) / np.sqrt(BATCHES)
    assert np.all(np.abs(batches.mean(axis=0) - [*found.cost, found.total_cost]) < 4 * error)
    assert error[-1] < 0.003 * found.total_cost
