import numpy as np
import pytest

from jointstock import baselines, envs, learners

sb3 = pytest.importorskip("stable_baselines3")
from stable_baselines3.common.evaluation import evaluate_policy  # noqa: E402
from stable_baselines3.common.vec_env import VecNormalize  # noqa: E402

GAME = "uneven-pair"


def ppo(env):
    return sb3.PPO("MlpPolicy", env, 0.01, n_steps=8, batch_size=64, n_epochs=2, seed=0)


def test_the_best_model_is_kept_with_its_certificate(tmp_path):
    env, folder = VecNormalize(envs.sb3_vec_env(GAME, 4)), tmp_path / "run"
    callback = learners.certificate_callback(128, folder=folder)
    ppo(env).learn(320, callback=callback)
    assert [steps for steps, _ in callback.history] == [128, 256, 320]
    best = min((each for _, each in callback.history), key=lambda each: each.nash_conv.upper)
    assert callback.best_certificate is best
    model = sb3.PPO.load(folder / "best_model.zip")
    scale = VecNormalize.load(folder / "best_vecnormalize.pkl", env.venv).normalize_obs
    for policy in (
        envs.tabulate(GAME, lambda seen: model.predict(scale(seen), deterministic=True)[0]),
        envs.load_policy(GAME, folder / "best_policy.npz"),
    ):
        assert baselines.evaluate(GAME, policy).total_cost == best.total_cost


def test_it_leaves_training_as_it_was():
    plain = ppo(envs.sb3_vec_env(GAME, 4)).learn(128)
    callback = learners.certificate_callback(64, keep="cost", bands=[0, 1])
    watched = ppo(envs.sb3_vec_env(GAME, 4)).learn(128, callback=callback)
    np.testing.assert_equal(*(m.policy.parameters_to_vector() for m in (plain, watched)))
    assert callback.best_certificate.total_cost == min(c.total_cost for _, c in callback.history)


def test_a_policy_without_a_table_is_simulated():
    callback = learners.certificate_callback(episodes=64)
    ppo(envs.sb3_vec_env(GAME, 4, pipeline=True)).learn(64, callback=callback)
    assert callback.best_policy is None
    assert callback.best_certificate.method == "simulation"


def test_too_few_episodes_are_refused_before_any_training():
    with pytest.raises(envs.InputError, match="episodes must be at least 8"):
        learners.certificate_callback(episodes=4)


def test_a_can_order_model_is_sent_to_judge():
    env = envs.sb3_vec_env("can-order-2", 4, actions="multi_discrete")
    with pytest.raises(envs.InputError, match="judge"):
        ppo(env).learn(64, callback=learners.certificate_callback())


def test_sb3s_own_evaluation_scores_only_the_last_rows():
    """The pitfall that the manual lists."""
    model, env = ppo(envs.sb3_vec_env(GAME, 4)), envs.sb3_vec_env(GAME, 4, seed=0)
    scored, _ = evaluate_policy(model, env, n_eval_episodes=3, return_episode_rewards=True)
    env.seed(0)
    seen, returns = env.reset(), 0
    for _ in range(env.game.horizon):
        seen, reward, *_ = env.step(model.predict(seen, deterministic=True)[0])
        returns += reward
    assert scored == pytest.approx(returns[-3:])
