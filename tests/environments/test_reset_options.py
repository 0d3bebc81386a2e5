"""`reset(options=…)` sets the starting stocks and replays demand."""

import warnings
from dataclasses import replace

import gymnasium
import numpy as np
import pandas as pd
import pettingzoo
import pytest
from every_env import PERIODIC, RETAILER, Turns, core, driver, each_face, each_random_face
from pettingzoo.test import api_test, parallel_api_test

from jointstock import envs
from jointstock.envs import InputError, JointstockWarning


def trace_for(played, seed=0):
    game = core(played.env).game
    periods = 9 if getattr(game, "endless", False) else game.periods
    return np.random.default_rng(seed).integers(4, size=(periods, len(game.retailers)))


def state_of(played):
    """The first episode's figures, by retailer, beneath whatever a face shows of them."""
    env = core(played.env)
    info = getattr(env, "_batch", env)._info() if not hasattr(env, "_episode") else None
    info = env._episode.info() if info is None else {key: info[key][0] for key in info}
    return list(info.get("inventory", info.get("net_stock"))), list(info["demand"])


@each_random_face
def test_start_and_demand_are_played_whatever_the_seed(name):
    played = driver(name)
    trace = trace_for(played)
    n = trace.shape[1]
    start, turns = list(range(1, n + 1)), n if isinstance(played, Turns) else 1
    played.reset(seed=5, options={"start": start, "demand": trace})
    assert state_of(played)[0] == start
    for row in trace[:5].tolist():
        played.play(range(turns))
        assert state_of(played)[1] == row


@each_random_face
def test_options_hold_for_one_episode(name):
    played, plain = driver(name), driver(name)
    played.reset(seed=0, options={"start": 2, "demand": trace_for(played)})
    np.testing.assert_equal(played.reset(seed=1), plain.reset(seed=1))
    np.testing.assert_equal(played.play(range(12)), plain.play(range(12)))


@each_face
def test_an_unknown_option_warns(name):
    with pytest.warns(JointstockWarning, match="'strat'.*start"):
        driver(name).reset(options={"strat": 1})


@pytest.mark.parametrize("name", ["vendor", "vendor-aec"])
def test_the_vendor_game_says_that_it_has_no_start(name):
    with pytest.warns(JointstockWarning, match="ignores the option 'start'"):
        driver(name).reset(options={"start": 1})


@pytest.mark.parametrize("id", ["Periodic", "CanOrder", "Vendor"])
def test_conformance_tests_get_no_warning(id):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", JointstockWarning)
        api_test(pettingzoo.make("aec", f"jointstock/{id}-v0"), num_cycles=3)
        parallel_api_test(pettingzoo.make("parallel", f"jointstock/{id}-v0"), num_cycles=3)


@pytest.mark.parametrize(
    "game", ["uneven-pair", "lead-times", "suite2-lost-sales-6", "endless-pair"]
)
def test_replaying_drawn_episodes_gives_them_again(game):
    drawn, replayed = envs.BatchEnv(game, 4, seed=0), envs.BatchEnv(game, 4, seed=1)
    shape = drawn.max_periods, 4, drawn.game.n
    actions = np.random.default_rng(0).integers(drawn.single_action_space.n, size=shape)
    first, steps = drawn.reset(), [drawn.step(each) for each in actions]
    demand = np.stack([step[4]["demand"] for step in steps], axis=1)
    again = replayed.reset(options={"start": first[1]["inventory"], "demand": demand})
    np.testing.assert_equal(again, first)
    for each, (observation, reward, *rest) in zip(actions, steps, strict=True):
        seen, earned, *others = replayed.step(each)
        np.testing.assert_equal((seen, others), (observation, rest))
        assert earned == pytest.approx(reward)


def shop(**changes):
    keys = {"holding_cost": 1, "shortage_cost": 5, "capacity": 9, "max_backlog": 4} | changes
    retailer = envs.Retailer("shop", demand=envs.Poisson(2), **keys)
    return envs.PeriodicGame([retailer], horizon=3, setup_cost=10)


def test_costs_of_a_replay_worked_by_hand():
    env = pettingzoo.make("parallel", PERIODIC, game=shop(lead_time=1, on_order=[2]))
    _, infos = env.reset(options={"start": 3, "demand": [[1], [6], [0]]})
    assert (infos["retailer_0"]["inventory"], infos["retailer_0"]["position"]) == (3, 5)
    steps = [env.step({"retailer_0": action}) for action in (0, 1 + 8, 0)]
    assert [step[4]["retailer_0"]["inventory"] for step in steps] == [4, -2, 2]
    assert [step[1]["retailer_0"] for step in steps[:2]] == [-4, -10 - 2 * 5]


def test_an_endless_episode_is_truncated_where_its_trace_ends():
    env = gymnasium.make(RETAILER, game="endless-pair")
    env.reset(options={"demand": np.ones((3, 2), int)})
    assert [env.step(0)[2:4] for _ in range(3)] == [(False, False)] * 2 + [(False, True)]


def test_retailers_may_be_named():
    env = envs.BatchEnv("uneven-pair")
    first, second = env.game.names
    table = pd.DataFrame({second: [2] * 8, first: [1] * 8})
    _, info = env.reset(options={"start": {second: 4, first: 3}, "demand": table})
    assert info["inventory"].tolist() == [[3, 4]]
    assert env.step([[0, 0]])[4]["demand"].tolist() == [[1, 2]]


def test_sb3_takes_options_for_each_environment():
    env = driver("periodic-sb3").env
    env.set_options([{"start": 1}] * 3 + [{"start": [4, 5, 6]}] * 3)
    env.reset()
    assert [info["inventory"] for info in env.reset_infos] == [1, 1, 1, 4, 5, 6]
    env.set_options([{"start": row} for row in range(6)])
    with pytest.raises(InputError, match="environment 1 differ"):
        env.reset()


def test_a_long_trace_warns():
    with pytest.warns(JointstockWarning, match="the rest are not played"):
        envs.BatchEnv(shop()).reset(options={"demand": np.ones((4, 1), int)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 8}, "from -6 to 7, not 8"),
        ({"start": 1.5}, "whole numbers"),
        ({"start": float("nan")}, "whole numbers"),
        ({"start": "3"}, "whole numbers"),
        ({"start": [1, 2, 3]}, "shape"),
        ({"start": {"stranger": 1}}, "name"),
        ({"demand": [[1], [2]]}, "2 periods"),
        ({"demand": [[1], [-2], [1]]}, "not -2"),
        ({"demand": [[1], [float("inf")], [1]]}, "not inf"),
        ({"demand": [[1, 1]] * 3}, "shape"),
        ({"demand": [[1], [1, 2], [1]]}, "one length"),
        ([1], "must be a dict"),
    ],
)
def test_a_refused_reset_changes_nothing(options, message):
    game = shop(lead_time=1, on_order=[2])
    env, other = envs.BatchEnv(game, 2, seed=0), envs.BatchEnv(game, 2, seed=0)
    np.testing.assert_equal(env.reset(), other.reset())
    with pytest.raises(InputError, match=message):
        env.reset(seed=1, options=options)
    np.testing.assert_equal(env.step([[5], [0]]), other.step([[5], [0]]))


def test_can_order_charges_for_the_start_that_it_is_given():
    game = replace(envs.load_game("can-order-2"), horizon=1)
    env = envs.can_order.CanOrderBatchEnv(game)
    env.reset(options={"start": [7, 20], "demand": [[0, 0]]})
    assert env.step(np.full((1, 2), env.action_for((0, 0, 9))))[1].tolist() == [[-14, -40]]
