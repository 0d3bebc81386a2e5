import copy
import pickle
import re
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers.vector import RecordEpisodeStatistics
from support import ROOT

from jointstock import baselines, envs

RETAILER, PLANNER = IDS = "jointstock/Retailer-v0", "jointstock/Planner-v0"
GAME = envs.load_game("uneven-pair")
FACES = [(RETAILER, {}), (RETAILER, {"actions": "multi_discrete", "retailer": 2}), (PLANNER, {})]


def joiners(game):
    """Order alone when empty, and in company when low: the others' bids then matter."""
    stock = game.floor[:, None, None, None] + np.arange(game.levels.max())
    return envs.Policy.from_arrays(game, np.digitize(stock, [1, 6]) + 1, 11)


def play(policy, observations):
    """The discrete actions of a policy for GAME, read from observations [..., 12] alone."""
    scales = [GAME.horizon, GAME.capacity.max(), GAME.n, GAME.n - 1]
    t, x, last, i = np.rint(observations[..., [0, 1, 2, -1]] * scales).astype(int).T
    state = i, t, policy.band_of[last], x - GAME.floor[i]
    rank, level = policy.threshold[state].T - 1, policy.order_up_to[state].T
    return np.where(rank < GAME.n, 1 + rank * (GAME.capacity.max() + 1) + level, 0)


def exact_case(name):
    """(options, act, exact cost) for a face."""
    if name == RETAILER:
        policy = joiners(GAME)
        cost = baselines.evaluate(GAME, policy).cost["village"]
        return {"retailer": "village", "others": policy}, lambda seen: play(policy, seen), cost
    policy = baselines.standalone_policy(GAME)
    cost = baselines.evaluate(GAME, policy).total_cost
    return {}, lambda seen: play(policy, seen.reshape(*seen.shape[:-1], GAME.n, -1)), cost


def assert_averages(returns, cost):
    assert abs(np.mean(returns) + cost) < 4 * np.std(returns) / np.sqrt(len(returns))


@pytest.mark.parametrize(("name", "options"), FACES)
def test_gymnasium_checker_has_nothing_to_say(name, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        env = gymnasium.make(name, **options)
        check_env(env.unwrapped)
        env.reset(seed=0)
        assert env.step(env.action_space.sample())[0] in env.observation_space


@pytest.mark.parametrize(("name", "options"), FACES)
def test_sb3_checker_has_nothing_to_say(name, options):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        checker.check_env(gymnasium.make(name, **options), skip_render_check=False)
    assert not caught


@pytest.mark.parametrize("name", IDS)
@pytest.mark.parametrize("game", [GAME, "uneven-pair", ROOT / "envs/scenarios/uneven-pair.toml"])
def test_game_is_an_object_a_name_or_a_path(name, game):
    assert gymnasium.make(name, game=game).unwrapped.game == GAME
    assert gymnasium.make_vec(name, 2, game=game).unwrapped.game == GAME


@pytest.mark.parametrize("name", IDS)
def test_single_face_averages_to_the_exact_cost(name):
    options, act, cost = exact_case(name)
    env, returns = gymnasium.make(name, game=GAME, **options), np.zeros(400)
    for episode in range(len(returns)):
        observation, _ = env.reset(seed=None if episode else 0)
        for t in range(GAME.horizon):
            observation, reward, terminated, truncated, _ = env.step(act(observation))
            returns[episode] += reward
            assert (terminated, truncated) == (t == GAME.horizon - 1, False)
    assert_averages(returns, cost)


@pytest.mark.parametrize("name", IDS)
def test_vector_face_averages_to_the_exact_cost(name):
    options, act, cost = exact_case(name)
    env = gymnasium.make_vec(name, 50_000, game=GAME, **options)
    (observation, _), returns = env.reset(seed=0), 0
    for _ in range(GAME.horizon):
        observation, reward, *_ = env.step(act(observation))
        returns += reward
    assert_averages(returns, cost)


@pytest.mark.parametrize(
    ("name", "action", "stocks", "total"),
    [
        (RETAILER, 53, [15, 6, 3, 2, 7, -2, -8, -10, 8, -4], -345.0),
        (PLANNER, [13, 0, 6], [29, 17, 19, 8, 0, -3, -2, -2, -5, -10], -1090.0),
    ],
)
def test_seeded_trajectory_of_v0(name, action, stocks, total):
    """If this changes, the id needs a new version."""
    env = gymnasium.make(name)
    env.reset(seed=7)
    steps = [env.step(action) for _ in range(10)]
    assert [step[4]["inventory"] for step in steps] == stocks
    assert sum(step[1] for step in steps) == pytest.approx(total)


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        *((RETAILER, 5, bad) for bad in (-1, 124, 1.0, True, None, "1", [1], [0, 1], 2**70)),
        *((PLANNER, [5, 0, 0], bad) for bad in (1, [0, 0], [0, 42, 0], [-1, 0, 0], [0.0, 0, 0])),
    ],
)
def test_bad_action_is_named_and_changes_nothing(name, good, bad):
    env, twin = gymnasium.make(name), gymnasium.make(name)
    for each in (env, twin):
        each.reset(seed=1)
        each.step(good)
    with pytest.raises(envs.InputError, match=re.escape(f"action {bad!r} is outside")):
        env.step(bad)
    np.testing.assert_equal(env.step(good), twin.step(good))


@pytest.mark.parametrize("name", IDS)
def test_bad_vector_actions_change_nothing(name):
    env, twin = gymnasium.make_vec(name, 3), gymnasium.make_vec(name, 3)
    env.reset(seed=1)
    twin.reset(seed=1)
    good = np.ones(env.action_space.shape, int)
    for bad, message in ((good * 500, "action 500"), (good[1:], "shape"), (good / 2, "integers")):
        with pytest.raises(envs.InputError, match=message):
            env.step(bad)
    np.testing.assert_equal(env.step(good), twin.step(good))


@pytest.mark.parametrize("name", IDS)
@pytest.mark.parametrize("vector", [False, True])
def test_step_after_the_end_changes_nothing(name, vector):
    options = {"render_mode": "ansi"} | ({"autoreset_mode": "Disabled"} if vector else {})
    env = (gymnasium.make_vec if vector else gymnasium.make)(name, **options)
    env.reset(seed=0)
    for _ in range(10):
        env.step(env.action_space.sample())
    before = env.render()
    with pytest.raises(envs.InputError, match="after the end"):
        env.step(env.action_space.sample())
    assert env.render() == before


@pytest.mark.parametrize("name", IDS)
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_autoreset_is_that_of_gymnasiums_own_vector_env(name, mode):
    ours = gymnasium.make_vec(name, 1, autoreset_mode=mode)
    theirs = gymnasium.make_vec(name, 1, "sync", vector_kwargs={"autoreset_mode": mode})
    assert ours.metadata["autoreset_mode"] == mode
    assert (ours.observation_space, ours.action_space) == (
        theirs.observation_space,
        theirs.action_space,
    )
    np.testing.assert_equal(ours.reset(seed=3), theirs.reset(seed=3))
    for _ in range(25):
        actions = ours.action_space.sample()
        mine, expected = ours.step(actions), theirs.step(actions)
        if "final_obs" in expected[4]:
            expected[4]["final_obs"] = np.stack(expected[4]["final_obs"])
        np.testing.assert_equal(mine, expected)


def test_vector_wrappers_see_whole_episodes():
    env = RecordEpisodeStatistics(gymnasium.make_vec(RETAILER, 4))
    env.reset(seed=0)
    steps = [env.step(env.action_space.sample()) for _ in range(21)]
    assert steps[-1][4]["episode"]["l"].tolist() == [10] * 4
    assert steps[-1][4]["episode"]["r"] == pytest.approx(sum(step[1] for step in steps[11:]))


@pytest.mark.parametrize("name", IDS)
def test_copies_go_on_identically(name):
    env = gymnasium.make(name)
    env.reset(seed=0)
    env.step(action := env.action_space.sample())
    twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    expected = env.step(action), env.reset()
    for twin in twins:
        np.testing.assert_equal((twin.step(action), twin.reset()), expected)


@pytest.mark.parametrize("make", [gymnasium.make, gymnasium.make_vec])
def test_tabulate_changes_only_the_trained_retailer(make, tmp_path):
    others, mine = baselines.standalone_policy(GAME), joiners(GAME)
    others.save(tmp_path / "others.csv")
    env = make(RETAILER, game=GAME, retailer=1, others=tmp_path / "others.csv")

    def act(seen):
        assert (seen[:, envs.FEATURES.index("retailer")] == 1).all()
        return play(mine, seen)

    profile = env.unwrapped.tabulate(act)
    for i, source in enumerate((others, mine)):
        for state in ((t, 1, x) for t in range(GAME.horizon) for x in GAME.stocks(i)):
            assert profile.bid(i, *state) == source.bid(i, *state)
    exact, simulated = baselines.evaluate(GAME, profile), baselines.simulate(env, act)
    assert abs(exact.total_cost - simulated.total_cost) < 4 * simulated.standard_error


def test_simulate_agrees_with_evaluate_on_the_same_episodes():
    policy = joiners(GAME)
    ours = baselines.simulate(GAME, lambda seen: play(policy, seen), episodes=500, seed=4)
    table = baselines.evaluate(GAME, policy, method="simulation", episodes=500, seed=4)
    assert ours.cost == pytest.approx(table.cost)
    assert ours.standard_error == pytest.approx(table.standard_error)


def test_simulate_judges_a_coin_toss():
    """Ordering one unit costs 4 and going short costs 10, so the mean is 7 and the spread 3."""
    shop = envs.Retailer("shop", demand={"fixed": 1}, holding_cost=1, shortage_cost=10)
    game, random = envs.PeriodicGame([shop], horizon=1, setup_cost=4), np.random.default_rng(0)
    result = baselines.simulate(game, lambda seen: random.choice([0, 2], len(seen)), episodes=900)
    assert result.standard_error == pytest.approx(3 / 30, rel=0.02)
    assert result.total_cost == pytest.approx(7, abs=0.4)
    assert "±" in str(result)


def test_simulate_plays_the_planner():
    _, act, cost = exact_case(PLANNER)
    result = baselines.simulate(gymnasium.make(PLANNER, game=GAME), act)
    assert abs(result.total_cost - cost) < 4 * result.standard_error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"retailer": "frist"}, "did you mean 'first'"),
        ({"retailer": 3}, "at most 2"),
        ({"others": joiners(GAME)}, "another game"),
        ({"others": 3}, "expected a Policy"),
        ({"game": "can-order-2"}, "needs a periodic game"),
        ({"actions": "box"}, "actions cannot be"),
        ({"autoreset_mode": "never"}, "autoreset_mode cannot be"),
        ({"num_envs": 0}, "num_envs"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(envs.InputError, match=message):
        gymnasium.make_vec(RETAILER, **options)


def test_partial_reset_is_refused():
    with pytest.raises(envs.InputError, match="lockstep"):
        gymnasium.make_vec(PLANNER, 2).reset(options={"reset_mask": np.array([True, False])})
