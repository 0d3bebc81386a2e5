import copy
import pickle
from dataclasses import replace
from functools import partial

import numpy as np
import pettingzoo
import pytest
from gymnasium.spaces import Discrete, MultiDiscrete
from pettingzoo import test as conformance

from jointstock.envs import InputError, TooLargeError, load_game
from jointstock.envs.can_order import CanOrderEnv, CanOrderGame, Item

DRIFTING = CanOrderGame(
    [Item("a", [3, 9, 0, 4, 4, 5], 1, 9, [2, 3, 4, 3, 2, 1]), Item("b", 2, 2, 5, 1, start=4)],
    major_setup_cost=[10, 12, 14, 9, 8, 10],
    lead_time=1.5,
    drift=0.2,
)
IDLE = CanOrderGame([Item("only", 0, 0, 0)], 0, horizon=3)


def make(kind, **options):
    return pettingzoo.make(kind, "jointstock/CanOrder-v0", **options)


def play(env, levels, steps):
    actions = dict(zip(env.possible_agents, map(env.action_for, levels), strict=True))
    return [env.step(actions) for _ in range(steps)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("game", ["can-order-2", DRIFTING])
def test_pettingzoo_accepts_it_without_warnings(game):
    aec, parallel = partial(make, "aec", game=game), partial(make, "parallel", game=game)
    conformance.api_test(aec(), num_cycles=60)
    conformance.parallel_api_test(parallel(), num_cycles=60)
    conformance.seed_test(aec, num_cycles=60)
    conformance.parallel_seed_test(parallel, num_cycles=60)
    conformance.state_test(aec(), parallel())
    conformance.render_test(aec)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("game", [DRIFTING, IDLE])
def test_three_number_actions_work_too(game):
    conformance.parallel_api_test(make("parallel", game=game, action_mode="multi"), num_cycles=20)


def test_actions_number_all_levels_once():
    env = CanOrderEnv(level_range=(-3, 6))
    every = {(s, c, S) for S in range(-2, 7) for c in range(-3, S) for s in range(-3, c + 1)}
    count = env.action_space("retailer_0").n
    assert count == len(every)
    assert {env.levels_for(action) for action in range(count)} == every
    assert all(env.levels_for(env.action_for(levels)) == levels for levels in every)
    multi = CanOrderEnv(level_range=(-3, 6), action_mode="multi")
    assert {multi.levels_for(action) for action in np.ndindex(9, 9, 9)} == every
    assert all(multi.levels_for(multi.action_for(levels)) == levels for levels in every)
    with pytest.raises(InputError, match=r"level_range=\(-3, 9\)"):
        env.action_for((0, 1, 9))


def test_the_widest_range_is_still_numbered_exactly():
    env = CanOrderEnv(level_range=(0, 10**6))
    assert env.levels_for(env.action_for((999_998, 999_999, 10**6))) == (999_998, 999_999, 10**6)


def test_an_episode_terminates_with_the_same_info_keys_throughout():
    env = CanOrderEnv(DRIFTING)
    _, first = env.reset(seed=0)
    steps = play(env, [(1, 4, 9)] * 2, 6)
    assert [step[2]["retailer_0"] for step in steps] == [False] * 5 + [True]
    assert not any(step[3]["retailer_0"] for step in steps)
    assert steps[2][4]["retailer_0"]["demand"] == 0
    for _, rewards, _, _, infos in steps:
        info = infos["retailer_1"]
        assert info.keys() == first["retailer_1"].keys()
        assert all(type(value) in (int, float) for value in info.values())
        paid = info["setup_cost"] + info["holding_cost"] + info["shortage_cost"]
        assert rewards["retailer_1"] == pytest.approx(-paid)
    with pytest.raises(InputError, match="reset"):
        env.step({})


def test_an_unseeded_reset_goes_on_with_the_random_stream():
    def two_episodes():
        env, rewards = CanOrderEnv(), []
        for seed in (5, None):
            env.reset(seed=seed)
            rewards.append([step[1] for step in play(env, [(0, 9, 25)] * 2, 5)])
        return rewards

    first, second = two_episodes()
    assert first != second
    assert two_episodes() == [first, second]


def test_a_retailer_does_not_see_the_others_stock_or_costs():
    other = replace(DRIFTING.retailers[1], start=-2, minor_setup_cost=3, demand_rate=1)
    changed = replace(DRIFTING, retailers=[DRIFTING.retailers[0], other])
    seen = [CanOrderEnv(game, level_range=(-5, 20)).reset()[0] for game in (DRIFTING, changed)]
    assert np.array_equal(seen[0]["retailer_0"], seen[1]["retailer_0"])
    assert not np.array_equal(seen[0]["retailer_1"], seen[1]["retailer_1"])


def test_drift_moves_rates_within_its_limit():
    env = CanOrderEnv(replace(load_game("can-order-2"), drift=0.5, horizon=200))
    env.reset(seed=1)
    rates = np.array([step[0]["retailer_0"][5] for step in play(env, [(0, 9, 25)] * 2, 200)])
    assert rates.std() > 0.2
    assert 0.25 <= rates.min() < rates.max() <= 4


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_goes_on_identically(clone):
    env = make("parallel", game=DRIFTING)
    env.reset(seed=3)
    play(env, [(1, 4, 9)] * 2, 2)
    twin = clone(env)
    np.testing.assert_equal(play(twin, [(2, 3, 8)] * 2, 4), play(env, [(2, 3, 8)] * 2, 4))

    turns = make("aec", game=DRIFTING)
    turns.reset(seed=3)
    for action in (300, 200, 100):
        turns.step(action)
    twin = clone(turns)
    for action in (150, 250, 350):
        turns.step(action)
        twin.step(action)
        np.testing.assert_equal(twin.last(), turns.last())


@pytest.mark.parametrize("bad", [-1, 10**9, 1.5, float("nan"), None, "3", True, [1, 2, 3]])
def test_a_bad_action_is_refused_and_changes_nothing(bad):
    env, turns = make("parallel"), make("aec")
    env.reset(seed=0)
    turns.reset(seed=0)
    before = pickle.dumps((env, turns))
    with pytest.raises(InputError, match="retailer_1"):
        env.step({"retailer_0": 5, "retailer_1": bad})
    with pytest.raises(InputError, match="one action for each"):
        env.step({"retailer_0": 5})
    with pytest.raises(InputError, match="retailer_0"):
        turns.step(bad)
    assert pickle.dumps((env, turns)) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"game": 3}, "CanOrderGame"),
        ({"game": "ndp-example"}, "needs a can-order game"),
        ({"render_mode": "rgb"}, "render_mode"),
        ({"action_mode": "mutli"}, "did you mean 'multi'"),
        ({"actions": "multi"}, "choose from discrete, multi_discrete"),
        ({"actions": "discrete", "action_mode": "multi"}, "leave out action_mode"),
        ({"actions": "multi_discrete", "action_mode": "discrete"}, "leave out action_mode"),
        ({"level_range": (4, 4)}, "at least 5"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        CanOrderEnv(**options)


@pytest.mark.parametrize("interface", ["parallel", "aec"])
@pytest.mark.parametrize(
    ("actions", "older", "space"),
    [("discrete", "discrete", Discrete(10)), ("multi_discrete", "multi", MultiDiscrete([3] * 3))],
)
def test_both_spellings_of_the_action_option_give_one_space(interface, actions, older, space):
    new, old = {"actions": actions}, {"action_mode": older}
    for options in (new, old, new | old):
        assert make(interface, level_range=(0, 3), **options).action_space("retailer_0") == space


def test_too_much_demand_is_refused_by_naming_case_pack():
    with pytest.raises(TooLargeError, match="case_pack"):
        CanOrderEnv(CanOrderGame([Item("a", 1e9, 1, 9)], 10))


def test_without_lead_time_or_shortage_cost_it_is_the_classic_lot_size_model():
    game = CanOrderGame([Item("a", 20, 3, 0)], 12, horizon=500)
    env = CanOrderEnv(game)
    env.reset(seed=0)
    costs = [-step[1]["retailer_0"] for step in play(env, [(0, 0, 10)], 500)]
    assert np.mean(costs) == pytest.approx(12 * 20 / 10 + 3 * 11 / 2, rel=0.025)
