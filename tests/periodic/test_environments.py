"""`Periodic-v0` and `BatchEnv`: conformance, the rules, sampling, and refusals."""

import copy
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from functools import partial

import brute_force as brute
import numpy as np
import pettingzoo
import pytest
from brute_force import random_policy, tiny_games
from hypothesis import given
from hypothesis import strategies as st
from pettingzoo import test as conformance
from pettingzoo.test.state_test import state_test

from jointstock import baselines, envs

parallel = partial(pettingzoo.make, "parallel", "jointstock/Periodic-v0")
aec = partial(pettingzoo.make, "aec", "jointstock/Periodic-v0")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("game", ["ndp-example", "uneven-pair", "single-stage"])
def test_pettingzoo_conformance(game):
    conformance.api_test(aec(game=game), num_cycles=30)
    conformance.parallel_api_test(parallel(game=game), num_cycles=30)
    conformance.parallel_api_test(parallel(game=game, actions="multi_discrete"), num_cycles=30)
    conformance.seed_test(partial(aec, game=game))
    conformance.parallel_seed_test(partial(parallel, game=game))
    state_test(aec(game=game), parallel(game=game))
    conformance.render_test(partial(aec, game=game))


@given(tiny_games(), st.integers(0, 999), st.sampled_from(["discrete", "multi_discrete"]))
def test_a_step_follows_the_rules(game, seed, kind):
    env, random = parallel(game=game, actions=kind), np.random.default_rng(seed)
    _, infos = env.reset(seed=seed)
    stride = max(r.capacity for r in game.retailers) + 1
    for t in range(game.horizon):
        stocks = [info["inventory"] for info in infos.values()]
        bids = [(random.integers(1, game.n + 2), random.integers(stride)) for _ in stocks]
        actions = [
            [bid - 1, level]
            if kind != "discrete"
            else (bid <= game.n) * (1 + (bid - 1) * stride + level)
            for bid, level in bids
        ]
        seen, rewards, ended, cut, infos = env.step(dict(zip(env.agents, actions, strict=True)))
        active, after, paid = brute.order(game, t, stocks, bids)
        for i, (agent, info) in enumerate(infos.items()):
            cost, left = brute.meet(game.retailers[i], after[i], info["demand"])
            last = t + 1 == game.horizon
            cost += paid[i] + last * game.discount * brute.final(game.retailers[i], left)
            assert rewards[agent] == pytest.approx(-cost * game.discount**t)
            assert (info["inventory"], info["ordered"]) == (left, after[i] - stocks[i])
            assert (info["active"], ended[agent], cut[agent]) == (active, last, False)
            assert env.observation_space(agent).contains(seen[agent])


def test_observation_entries():
    env = parallel(game="uneven-pair")
    seen = dict(zip(envs.FEATURES, env.reset(seed=0)[0]["retailer_0"], strict=True))
    assert list(seen.values()) == pytest.approx(
        [0, 3 / 25, 0, (3 - 4) / (4 * 5**0.5), 1, 1, 1, 10 / 80, 1, 9 / 12, 1, 0]
    )


def test_a_seeded_trajectory_is_pinned():
    """If this changes, the id must become `-v1`."""
    env = parallel()
    env.reset(seed=7)
    steps = [env.step({"retailer_0": 62, "retailer_1": 95, "retailer_2": 9}) for _ in range(10)]
    assert [step[4]["retailer_0"]["inventory"] for step in steps] == [
        17,
        8,
        17,
        11,
        7,
        11,
        14,
        12,
        17,
        8,
    ]
    assert sum(sum(step[1].values()) for step in steps) == pytest.approx(-683.0)


@pytest.mark.parametrize("name", ["uneven-pair", "ndp-example"])
def test_batch_and_single_average_to_the_exact_cost(name):
    game = envs.load_game(name)
    policy = random_policy(game, 1)
    exact = baselines.evaluate(game, policy).total_cost
    batch, returns = envs.BatchEnv(game, 40_000, seed=3), 0
    batch.reset()
    for t in range(game.horizon):
        returns += batch.step(policy.actions(t, batch.last_active, batch.inventory))[1].sum(axis=1)
    env, single = parallel(game=game), np.zeros(1500)
    for k in range(len(single)):
        _, infos = env.reset(seed=None if k else 3)
        for t in range(game.horizon):
            stocks = [info["inventory"] for info in infos.values()]
            actions = policy.actions(t, infos["retailer_0"]["active"], stocks)
            _, rewards, _, _, infos = env.step(dict(zip(env.agents, actions, strict=True)))
            single[k] += sum(rewards.values())
    for sample in (returns, single):
        assert abs(sample.mean() + exact) < 4 * sample.std() / len(sample) ** 0.5


def test_sampled_demand_has_its_distribution_and_is_independent():
    from scipy import stats

    shop = envs.Retailer("a", demand=envs.NegativeBinomial(3, 12), holding_cost=1, shortage_cost=1)
    game = envs.PeriodicGame([shop, replace(shop, name="b")], horizon=2, setup_cost=1)
    env = envs.BatchEnv(game, 200_000, seed=0)
    env.reset()
    demand = np.hstack([env.step(np.zeros((200_000, 2), int))[4]["demand"] for _ in range(2)])
    expected = np.append(stats.nbinom.pmf(range(35), 1, 0.25), stats.nbinom.sf(34, 1, 0.25))
    observed = np.bincount(np.minimum(demand, 35).ravel())
    assert stats.chisquare(observed, expected * demand.size).pvalue > 1e-3
    assert np.abs(np.corrcoef(demand.T) - np.eye(4)).max() < 0.01


DIGEST = """
import hashlib, numpy as np
from jointstock import envs
env, digest = envs.BatchEnv("ndp-example", 20_001, seed=5), hashlib.sha256()
env.reset()
for actions in np.random.default_rng(0).integers(124, size=(10, 20_001, 3)):
    digest.update(b"".join(array.tobytes() for array in env.step(actions)[:2]))
print(digest.hexdigest())
"""


def test_results_do_not_depend_on_the_thread_count():
    def run(threads):
        variables = os.environ | {"NUMBA_NUM_THREADS": threads}
        return subprocess.check_output([sys.executable, "-c", DIGEST], env=variables)

    assert run("1") == run("3")


def test_an_episode_does_not_depend_on_the_batch_size():
    small, large = (envs.BatchEnv("ndp-example", size, seed=1) for size in (3, 20_000))
    assert np.array_equal(small.reset()[0], large.reset()[0][:3])
    for actions in np.random.default_rng(0).integers(124, size=(10, 20_000, 3)):
        for few, many in zip(small.step(actions[:3])[:2], large.step(actions)[:2], strict=True):
            assert np.array_equal(few, many[:3])


def test_autoreset_keeps_the_last_observation():
    plain, auto = (envs.BatchEnv("single-stage", 4, seed=0, autoreset=on) for on in (False, True))
    plain.reset(), auto.reset()
    seen, _, ended, _, info = auto.step(np.ones((4, 5), int))
    assert ended.all()
    assert np.array_equal(info["final_observation"], plain.step(np.ones((4, 5), int))[0])
    assert np.array_equal(seen, plain.reset()[0])


def _finish(env):
    return [env.step(dict.fromkeys(env.agents, 30))[1] for _ in range(9)], env.reset()[1]


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_mid_episode_goes_on_identically(clone):
    env = parallel()
    env.reset(seed=0)
    env.step(dict.fromkeys(env.agents, 0))
    assert _finish(clone(env)) == _finish(env)


def test_resets_differ_unless_reseeded():
    env = parallel()
    first, second = env.reset(seed=0)[1], env.reset()[1]
    assert first != second
    assert env.reset(seed=0)[1] == first


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"retailer_1": 124}, "124 of retailer_1 is outside"),
        ({"retailer_2": -1}, "-1 of retailer_2 is outside"),
        ({"retailer_0": 1.5}, "1.5 of retailer_0 is outside"),
        ({"retailer_0": None}, "None of retailer_0 is outside"),
        ({"retailer_0": 10**30}, "retailer_0 is outside"),
        ({"retailer_0": [1, 2]}, "retailer_0 is outside"),
        ({"retailer_9": 0}, "no agent 'retailer_9'"),
        ({"retailer_1": ...}, "retailer_1 is missing"),
    ],
)
def test_a_refused_step_changes_nothing(change, message):
    env = parallel()
    env.reset(seed=0)
    twin, actions = copy.deepcopy(env), dict.fromkeys(env.agents, 5) | change
    with pytest.raises(envs.InputError, match=message):
        env.step({agent: action for agent, action in actions.items() if action is not ...})
    assert _finish(env) == _finish(twin)


def test_batch_and_aec_refuse_bad_steps():
    batch = envs.BatchEnv("single-stage", 2, seed=0)
    with pytest.raises(envs.InputError, match="before reset"):
        batch.step(np.zeros((2, 5), int))
    batch.reset()
    before = batch.inventory
    for actions, message in [
        (np.diag([0, 106, 0, 0, 0])[:2], "106 of retailer_1 in episode 1"),
        (np.zeros((2, 4), int), "shape"),
        (np.zeros((2, 5)), "integers"),
        (np.full((2, 5, 2), 6), "outside"),
    ]:
        with pytest.raises(envs.InputError, match=message):
            batch.step(actions)
    assert batch.period == 0
    assert np.array_equal(batch.inventory, before)
    env = aec()
    env.reset()
    with pytest.raises(envs.InputError, match="999 of retailer_0"):
        env.step(999)
    assert env.agent_selection == "retailer_0"


def test_a_step_after_the_end_is_an_error():
    batch, env, turns = envs.BatchEnv("single-stage"), parallel(game="single-stage"), aec()
    batch.reset(), env.reset(), turns.reset()
    actions = dict.fromkeys(env.agents, 0)
    batch.step([[0] * 5]), env.step(actions)
    for _ in turns.agent_iter():
        turns.step(None if turns.last()[2] else 0)
    for step, action in ((batch.step, [[0] * 5]), (env.step, actions), (turns.step, 0)):
        with pytest.raises(envs.InputError, match="after the end"):
            step(action)


def test_a_network_reports_its_rounds():
    env = parallel(game=replace(envs.load_game("uneven-pair"), network=[["town", "village"]]))
    assert env.reset(seed=0)[1]["retailer_0"]["consensus_rounds"] == 0
    info = env.step({"retailer_0": 1 + 26 + 20, "retailer_1": 0})[4]["retailer_0"]
    assert (info["consensus_rounds"], info["active"]) == (2, 0)


def test_text_rendering_escapes_control_characters():
    game = envs.load_game("uneven-pair")
    game = replace(game, retailers=[replace(game.retailers[0], name="\x1b[2J$x^$")])
    env = parallel(game=game, render_mode="ansi")
    env.reset(seed=0)
    assert "\x1b" not in env.render()
    assert "stock   3 ##" in env.render()
