"""The batch, vector and SB3 forms of the game, and `judge`."""

import json
from dataclasses import replace

import gymnasium
import numpy as np
import pettingzoo
import pytest
from support import require

from jointstock import envs
from jointstock.baselines import can_order as baselines
from jointstock.baselines.can_order.judging import _costs_of_rule
from jointstock.baselines.can_order.planner import optimal_rule
from jointstock.envs import InputError
from jointstock.envs.can_order import CanOrderBatchEnv, CanOrderGame, Item

ID = "jointstock/CanOrder-v0"


def small(horizon=8, rates=(2, 3), **keys):
    items = [
        Item(f"shop{i}", rate, holding_cost=2, shortage_cost=9, minor_setup_cost=1 + i)
        for i, rate in enumerate(rates)
    ]
    return CanOrderGame(items, major_setup_cost=12, lead_time=0.5, horizon=horizon, **keys)


def playing(env, levels):
    action = env.action_for(levels)
    return lambda seen: np.stack([action] * len(seen))


def test_the_first_episode_of_a_batch_is_that_of_the_parallel_environment():
    game = small(drift=0.1)
    batch, env = CanOrderBatchEnv(game, 3, seed=4), pettingzoo.make("parallel", ID, game=game)
    np.testing.assert_equal(batch.reset()[0][0], list(env.reset(seed=4)[0].values()))
    for actions in np.random.default_rng(0).integers(batch.single_action_space.n, size=(8, 3, 2)):
        seen, reward, ended, _, info = batch.step(actions)
        observations, rewards, done, _, infos = env.step(
            dict(zip(env.agents, actions[0], strict=True))
        )
        np.testing.assert_equal(seen[0], list(observations.values()))
        assert (reward[0].tolist(), ended[0]) == (list(rewards.values()), done["retailer_0"])
        assert {key: info[key][0, 1] for key in info} == infos["retailer_1"]
    assert len(set(reward.sum(axis=1))) == 3


def test_vector_and_sb3_rows_are_the_retailers_of_a_batch():
    require("stable_baselines3")
    batch, vector = CanOrderBatchEnv(small(), 3), gymnasium.make_vec(ID, 6, game=small())
    sb3, seen = envs.sb3_vec_env(small(), 3, seed=1), batch.reset(seed=1)[0].reshape(6, -1)
    np.testing.assert_equal([vector.reset(seed=1)[0], sb3.reset()], [seen, seen])
    returns = 0
    for actions in np.random.default_rng(0).integers(sb3.action_space.n, size=(8, 6)):
        seen, reward, *_ = batch.step(actions.reshape(3, 2))
        observation, earned, terminated, _, _ = vector.step(actions)
        _, paid, done, infos = sb3.step(actions)
        np.testing.assert_equal((observation, earned), (seen.reshape(6, -1), reward.ravel()))
        assert paid == pytest.approx(earned)
        assert observation in vector.observation_space
        returns += earned
    assert terminated.all()
    assert done.all()
    assert [info["episode"]["r"] for info in infos] == pytest.approx(returns)


def test_a_vector_environment_holds_whole_episodes():
    with pytest.raises(InputError, match="multiple of 2, not 3"):
        gymnasium.make_vec(ID, 3)


def test_the_judged_cost_is_that_of_a_rollout():
    env = CanOrderBatchEnv(small(), 20, seed=3)

    def act(seen):
        return np.where(seen[:, 3] > 0.7, env.action_for((1, 3, 8)), env.action_for((0, 1, 5)))

    seen, costs = env.reset()[0], 0
    for _ in range(8):
        seen, reward, *_ = env.step(act(seen.reshape(40, -1)).reshape(20, 2))
        costs -= reward
    found = baselines.judge(small(), act, episodes=20, seed=3)
    assert list(found.policy.cost.values()) == pytest.approx(costs.mean(axis=0))
    assert found.policy.standard_error == pytest.approx(costs.sum(axis=1).std(ddof=1) / 20**0.5)
    assert json.loads(json.dumps(found.to_dict()))["optimum"]["saving"] == found.optimum.saving


def test_tuned_meets_the_same_episodes_as_the_policy():
    env = CanOrderBatchEnv(small(), actions="multi_discrete", level_range=(-9, 30))
    tuned = baselines.policy_levels(small(), "tuned")
    act = {name: playing(env, own) for name, own in zip(small().names, tuned, strict=True)}
    found = baselines.judge(env, act, episodes=10)
    assert found.tuned == found.policy
    assert found.tuned.saving_error == 0


@pytest.mark.parametrize("rates", [(2, 3), (1, 4, 2), (3, 0)])
def test_the_planners_rule_costs_the_optimum_in_the_long_run(rates):
    game = small(horizon=500, rates=rates)
    found, rule = optimal_rule(game)
    costs = _costs_of_rule(game, rule, 12, 0).sum(axis=1) / 500
    assert abs(costs.mean() - found.cost) < 4 * costs.std(ddof=1) / 12**0.5


def test_a_changing_game_has_no_optimum_and_says_so():
    game = replace(small(), drift=0.1)
    found = baselines.judge(game, lambda seen: np.zeros(len(seen), int), episodes=4)
    assert found.optimum is None
    assert found.tuned.saving > 0
    assert "optimum is out of reach" in str(found)


def test_an_sb3_model_is_judged_with_the_range_of_its_environment():
    require("stable_baselines3")
    from stable_baselines3 import PPO
    from stable_baselines3.common.vec_env import VecCheckNan

    env = envs.sb3_vec_env(small(), 2, actions="multi_discrete", level_range=(-1, 6))
    model = PPO("MlpPolicy", VecCheckNan(env), n_steps=8, batch_size=32, seed=0).learn(32)
    found = baselines.judge(model.get_env(), model, episodes=4)
    assert found == baselines.judge(
        small(), lambda seen: model.predict(seen)[0], episodes=4, level_range=(-1, 6)
    )


def test_a_model_keeps_its_memory_through_an_episode():
    env = CanOrderBatchEnv(small())

    def by_period(periods):
        return np.array([env.action_for((0, 1, 2 + int(period))) for period in periods])

    class Counting:
        def predict(self, seen, state, episode_start):
            state = np.zeros(len(seen)) if episode_start.all() else state + 1
            return by_period(state), state

    by_clock = baselines.judge(env, lambda seen: by_period(np.rint(8 * seen[:, 0])), episodes=4)
    assert baselines.judge(env, Counting(), episodes=4) == by_clock


@pytest.mark.parametrize(
    ("act", "message"),
    [
        ([(0, 1, 5)] * 2, "judged by evaluate"),
        ({"retailer_0": len}, "nothing for 'retailer_1'"),
        ({"retailer_7": len}, "no agent 'retailer_7'"),
        (lambda seen: 0, "shape"),
        (lambda seen: np.full(len(seen), -1), "not -1"),
    ],
)
def test_judge_refuses_what_is_no_policy(act, message):
    with pytest.raises(InputError, match=message):
        baselines.judge(small(), act, episodes=2)
