import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jointstock.baselines.can_order import evaluate
from jointstock.envs import InputError, load_game
from jointstock.envs.can_order import CanOrderEnv, CanOrderGame, Item, Stock, place_order, replay

THREE = CanOrderGame(
    [Item(name, 5, 1, 10, a) for name, a in zip("abc", (2, 3, 4), strict=True)], 50, 0.5
)
LEVELS = [(0, 3, 6), (1, 4, 8), (-2, 0, 5)]


def test_the_caller_pays_the_major_cost_only_and_joiners_their_own_minor_cost():
    assert place_order(THREE, LEVELS, [1, 2, -1]) is None
    assert place_order(THREE, LEVELS, [0, 4, 1]) == (0, (6, 4, 0), (50, 3, 0))
    assert place_order(THREE, LEVELS, [0, -1, 0]) == (1, (6, 9, 5), (2, 50, 4))


def test_a_replay_worked_by_hand():
    # Item a falls to 0 at 0.2 and calls a truck, which b joins and which arrives at 0.7.
    run = replay(THREE, LEVELS, [0.2, 0.4, 0.8], [0, 0, 2], 1, Stock([1, 4, 1]))
    assert run.orders == ((0.2, (0, (6, 4, 0), (50, 3, 0))),)
    assert run.stock == ((5, 8, 0), ())
    assert run.holding_cost == pytest.approx([0.2 + 5 * 0.3, 4 * 0.7 + 8 * 0.3, 0.8])
    assert run.shortage_cost == pytest.approx([10 * 0.3, 0, 0])
    assert run.cost == pytest.approx([54.7, 8.2, 0.8])
    assert (run.trucks, run.fill_rate) == (1, pytest.approx(2 / 3))


@given(st.lists(st.tuples(st.floats(0, 3), st.integers(0, 2)), max_size=80), st.floats(0, 3))
def test_a_replay_in_two_parts_equals_one_in_full(events, cut):
    times, items = np.array(sorted(events)).reshape(-1, 2).T
    whole = replay(THREE, LEVELS, times, items, 3)
    early = times <= cut
    first = replay(THREE, LEVELS, times[early], items[early], cut)
    second = replay(THREE, LEVELS, times[~early] - cut, items[~early], 3 - cut, first.stock)
    assert first.cost + second.cost == pytest.approx(whole.cost)
    assert second.stock.positions == whole.stock.positions
    ordered = np.sum([order.quantities for _, order in whole.orders], axis=0)
    assert tuple(ordered - whole.demand) == whole.stock.positions


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((LEVELS, [0.5, 0.2], [0, 0]), "sorted"),
        ((LEVELS, [1.5], [0]), "between 0 and the duration"),
        ((LEVELS, [0.5], [3]), "indices"),
        ((LEVELS, [0.5], []), "same length"),
        ((LEVELS[:2], [], []), "each of the 3 retailers"),
        (([(0, 6, 6)] * 3, [], []), "retailer 'a': levels need"),
        ((LEVELS, [], [], 1, Stock([1, 2])), "3 whole numbers"),
    ],
)
def test_bad_replays_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        replay(THREE, *arguments)


def test_values_by_period_must_agree_in_length():
    game = CanOrderGame([Item("a", [1, 2, 3], 1, 9)], [5, 6, 7])
    assert (game.periods, game.steady, game.at(2).retailers[0].demand_rate) == (3, False, 3)
    with pytest.raises(InputError, match="demand_rate of 'a' has 3 values, but the game has 2"):
        CanOrderGame(game.retailers, [5, 6])


def test_the_seeded_trajectory_of_version_0():
    """A change here changes the environment: register a new version."""
    env = CanOrderEnv(load_game("can-order-2"))
    env.reset(seed=0)
    actions = {"retailer_0": env.action_for((-1, 15, 24)), "retailer_1": 9000}
    steps = [env.step(actions) for _ in range(6)]
    trace = [(info["position"], info["demand"]) for step in steps for info in step[4].values()]
    rewards = np.sum([list(step[1].values()) for step in steps], axis=0)
    assert (env.level_range, env.levels_for(9000)) == ((-9, 48), (-6, 24, 28))
    assert trace == [
        (14, 11),
        (26, 2),
        (4, 10),
        (17, 9),
        (18, 11),
        (23, 11),
        (9, 9),
        (13, 10),
        (17, 17),
        (25, 13),
        (7, 10),
        (14, 11),
    ]
    assert rewards == pytest.approx([-406.39103, -260.6282])
    assert steps[-1][0]["retailer_0"] == pytest.approx(
        [0.1154, 0.1458, 0.1458, 1.0, 0.0, 1.0, 1.0, 0.1875, 1.0, 1.0], abs=1e-4
    )


@pytest.mark.parametrize("lead_time", [0, 1.3])
def test_the_environment_averages_to_the_exact_cost(lead_time):
    game = CanOrderGame([Item("a", 9, 1, 6, 2), Item("b", 5, 2, 3, 4)], 9, lead_time, horizon=4020)
    levels = [(1, 6, 11), (-2, 3, 7)]
    env = CanOrderEnv(game)
    env.reset(seed=0)
    actions = dict(zip(env.agents, map(env.action_for, levels), strict=True))
    costs = -np.array([list(env.step(actions)[1].values()) for _ in range(4020)])
    batches = costs[20:].reshape(40, -1, 2).mean(axis=1)
    error = batches.std(axis=0, ddof=1) / np.sqrt(40)
    exact = evaluate(game, levels).cost
    assert (np.abs(batches.mean(axis=0) - exact) < 3.5 * error).all()
    assert (error < 0.02 * exact).all()
