import numpy as np
import pytest

from jointstock import baselines, envs

sb3 = pytest.importorskip("stable_baselines3")


def test_rows_are_the_retailers_of_a_batch():
    env, batch = envs.sb3_vec_env("uneven-pair", 3, seed=5), envs.BatchEnv("uneven-pair", 3, 5)
    random, returns = np.random.default_rng(0), np.zeros(6)
    np.testing.assert_equal(env.reset(), batch.reset()[0].reshape(6, -1))
    for t in range(16):
        actions = random.integers(env.action_space.n, size=6)
        observation, reward, done, infos = env.step(actions)
        seen, earned, _, _, info = batch.step(actions.reshape(3, 2))
        returns += earned.ravel()
        assert reward == pytest.approx(earned.ravel())
        assert done.tolist() == [t % 8 == 7] * 6
        for key in ("inventory", "ordered", "demand"):
            assert [each[key] for each in infos] == info[key].ravel().tolist()
        assert [each["active"] for each in infos] == info["active"].repeat(2).tolist()
        assert all(("terminal_observation" in each) == done[0] for each in infos)
        if done[0]:
            last = np.array([each["terminal_observation"] for each in infos])
            np.testing.assert_equal(last, seen.reshape(6, -1))
            assert [each["episode"]["r"] for each in infos] == pytest.approx(returns)
            assert not any(each["TimeLimit.truncated"] for each in infos)
            (seen, _), returns = batch.reset(), np.zeros(6)
        np.testing.assert_equal(observation, seen.reshape(6, -1))


def test_averages_to_the_exact_cost():
    game = envs.load_game("uneven-pair")
    env = envs.sb3_vec_env(game, 4_000, seed=0, actions="multi_discrete")
    env.reset()
    returns = sum(env.step(np.tile([1, 9], (8_000, 1)))[1] for _ in range(game.horizon))
    totals = returns.reshape(-1, 2).sum(axis=1)
    exact = baselines.evaluate(game, envs.Policy.from_arrays(game, 2, 9)).total_cost
    assert abs(totals.mean() + exact) < 4 * totals.std() / np.sqrt(len(totals))


def test_seeded_ppo_trains_the_same_twice():
    def train(seed):
        model = sb3.PPO("MlpPolicy", envs.sb3_vec_env(episodes=4), n_steps=16, seed=seed)
        return [episode["r"] for episode in model.learn(300).ep_info_buffer]

    first = train(0)
    assert len(set(first)) > 12
    assert first == train(0) != train(1)


def test_bad_actions_change_nothing():
    env, twin = envs.sb3_vec_env(seed=0), envs.sb3_vec_env(seed=0)
    env.reset()
    twin.reset()
    with pytest.raises(envs.InputError, match="action 124"):
        env.step(np.array([0, 124, 0]))
    np.testing.assert_equal(env.step(np.ones(3, int)), twin.step(np.ones(3, int)))
