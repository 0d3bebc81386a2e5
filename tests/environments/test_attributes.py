"""Generators, assigned attributes, frames and tensors take effect, or are refused."""

from dataclasses import replace

import gymnasium
import numpy as np
import pytest
from every_env import FACES, RETAILER, core, driver, each_face, each_random_face
from support import require

from jointstock import envs
from jointstock.envs import InputError

STEPS = range(14)


@each_random_face
def test_an_assigned_generator_decides_the_episodes_until_a_seed_is_given(name):
    def episodes(entropy, seed_before=None, seed=None):
        played = driver(name)
        if seed_before is not None:
            played.reset(seed_before)
        core(played.env).np_random = np.random.default_rng(entropy)
        return played.reset(seed), played.play(STEPS)

    np.testing.assert_equal(episodes(3), episodes(3, seed_before=8))
    np.testing.assert_raises(AssertionError, np.testing.assert_equal, episodes(3), episodes(4))
    np.testing.assert_equal(episodes(3, seed=1), episodes(4, seed=1))


@each_random_face
def test_a_generator_assigned_in_an_episode_decides_the_rest_of_it(name):
    def rest(entropy):
        played = driver(name)
        played.reset(seed=0)
        core(played.env).np_random = np.random.default_rng(entropy)
        return played.play(range(7))

    np.testing.assert_equal(rest(3), rest(3))
    np.testing.assert_raises(AssertionError, np.testing.assert_equal, rest(3), rest(4))


@each_random_face
def test_np_random_must_be_a_generator(name):
    with pytest.raises(InputError, match="must be a Generator"):
        core(driver(name).env).np_random = 3


def dearer(game):
    if game.kind == "vendor":
        return replace(game, vendor=replace(game.vendor, setup_cost=999))
    return replace(game, **{"setup_cost" if game.kind == "periodic" else "major_setup_cost": 999})


@pytest.mark.parametrize("name", sorted(FACES.keys() - {"can-order", "can-order-aec"}))
def test_another_game_is_refused(name):
    env = core(driver(name).env)
    game = env.game
    with pytest.raises(InputError, match="game cannot change"):
        env.game = dearer(game)
    assert env.game is game


@pytest.mark.parametrize("name", ["can-order", "can-order-aec"])
def test_can_order_plays_a_game_that_is_assigned(name):
    outer = driver(name).env
    env = core(outer)
    (env if name == "can-order" else outer).game = dearer(env.game)
    env.reset(seed=0)
    _, _, _, _, infos = env.step(dict.fromkeys(env.agents, env.action_for((0, 0, 40))))
    assert infos["retailer_0"]["setup_cost"] == 999


@pytest.mark.parametrize("name", ["periodic-sb3", "can-order-sb3"])
def test_set_attr_takes_effect_or_is_refused(name):
    env = driver(name).env
    for attribute, value in {"game": dearer(env.game), "max_periods": 3, "num_envs": 2}.items():
        with pytest.raises(InputError, match=f"{attribute} cannot change"):
            env.set_attr(attribute, value)
    env.set_attr("render_mode", "ansi")
    env.reset()
    assert len(env.render()) == env.num_envs


@pytest.mark.parametrize("name", [name for name in FACES if name.endswith(("vector", "sb3"))])
def test_each_environment_has_a_frame(name):
    played = driver(name, render_mode="ansi")
    played.reset(seed=0)
    played.play(range(3))
    frames = played.env.render()
    assert len(frames) == played.env.num_envs
    assert frames[0] != frames[-1]


def test_each_picture_shows_its_own_episode():
    many = gymnasium.make_vec(RETAILER, 2, render_mode="rgb_array")
    one = gymnasium.make(RETAILER, render_mode="rgb_array")
    many.reset(options={"start": [[1, 2, 3], [9, 8, 7]]})
    one.reset(options={"start": [9, 8, 7]})
    first, second = many.render()
    assert (second == one.render()).all()
    assert (first != second).any()


@each_face
@pytest.mark.filterwarnings("ignore:.*WARN:UserWarning")  # Gymnasium's checker, about a tensor
def test_torch_actions_play_as_numpy_ones(name):
    require("torch")
    import torch

    def tensor(action):
        return torch.tensor(action, requires_grad=action.dtype.kind == "f")

    def tensors(action):
        return list(tensor(action)) if action.ndim else tensor(action)

    expected = driver(name)
    expected.reset(seed=0)
    steps = expected.play(STEPS)
    for convert in tensor, tensors:
        played = driver(name)
        played.convert = convert
        played.reset(seed=0)
        np.testing.assert_equal(played.play(STEPS), steps)


def test_a_tensor_may_be_reused_for_the_next_agent():
    require("torch")
    import torch

    env, action = driver("periodic-aec").env, torch.zeros(2, dtype=torch.int64)
    env.reset(options={"start": 0})
    for level in 3, 4, 5:
        action[1] = level
        env.step(action)
    assert [info["ordered"] for info in env.infos.values()] == [3, 4, 5]


def test_a_tensor_of_fractions_is_no_discrete_action():
    require("torch")
    import torch

    env = envs.BatchEnv("ndp-example")
    env.reset()
    with pytest.raises(InputError, match="must be integers"):
        env.step(torch.zeros(1, 3, requires_grad=True))
