"""Stable-Baselines3's PPO, as a learner that ours can be measured against."""

import math
from functools import partial
from typing import Any

import numpy as np

from ...common import checks
from ...common.arrays import Ints
from ...common.extras import require_extra
from ...common.seeding import small_seed
from ...envs.periodic.encoding import Observations
from ...envs.periodic.sb3 import sb3_vec_env
from ...envs.periodic.scenario import GameSource, as_game
from ...envs.periodic.tabulating import table_of
from .curve import Curve, TorchTraining
from .networks import lambda_per_period, learning_discount, private_torch
from .training import Progress

_ROLLOUT = 8_192  # agent-steps between updates
_MINIBATCHES = 8
_ROWS = 2_048  # observations in one prediction, each of which has a logit for every level
_SEGMENT = 32  # the most periods in a rollout


def train_sb3(
    game: GameSource,
    seed: int = 0,
    *,
    steps: int | None = None,
    learning_rate: float = 5e-3,
    epochs: int = 4,
    gae_lambda: float = 0.6,
    entropy: float = 0.01,
    progress: Progress | None = None,
) -> TorchTraining:
    """Train one `MlpPolicy` for all retailers, and keep the greedy form with the least sampled gap.

    Actions are multi-discrete, observations and rewards are normalised, and `learning_rate` falls
    to zero. `steps` counts agent-steps: by default 1.2 million, and fewer where actions are many.
    Ctrl-C returns the best policy so far.
    """
    game, seed = as_game(game), checks.seed(seed)
    if steps is None:
        steps = int(1.2e6 * min(1, 200 / (150 + game.n + game.capacity.max())))
    steps, epochs = checks.integer("steps", steps, 1), checks.integer("epochs", epochs, 1)
    rate = checks.number("learning_rate", learning_rate, high=1, above=True)
    gae_lambda = checks.number("gae_lambda", gae_lambda, high=1)
    entropy = checks.number("entropy", entropy, high=10)
    require_extra("stable_baselines3", "sb3")
    from stable_baselines3 import PPO
    from stable_baselines3.common.logger import Logger
    from stable_baselines3.common.vec_env import VecNormalize

    periods = _SEGMENT if game.endless else min(game.periods, _SEGMENT)
    episodes = _MINIBATCHES * math.ceil(_ROLLOUT / (_MINIBATCHES * periods * game.n))
    size = periods * episodes * game.n
    rounds, done = math.ceil(steps / size), 0
    with private_torch(seed):
        curve = Curve(game, seed)
        env = VecNormalize(sb3_vec_env(game, episodes, actions="multi_discrete"))
        model = PPO(
            "MlpPolicy",
            env,
            learning_rate=lambda _: rate * (1 - max(done - 1, 0) / rounds),
            n_steps=periods,
            batch_size=size // _MINIBATCHES,
            n_epochs=epochs,
            gamma=learning_discount(game) if game.endless else 1,  # finite rewards are discounted
            gae_lambda=lambda_per_period(game, gae_lambda),
            ent_coef=entropy,
            seed=small_seed(seed),
            device="cpu",
        )
        model.set_logger(Logger(None, []))
        with curve.until_interrupted():
            for done in range(rounds + 1):
                if done:
                    model.learn(size, reset_num_timesteps=False)
                if curve.due(done, rounds):
                    curve.record(done * size, table_of(game, partial(_greedy, model), curve.bands))
                if progress:
                    progress(done, rounds)
    return curve.result("agent-step")


def _greedy(model: Any, observations: Observations) -> Ints:
    seen = model.get_vec_normalize_env().normalize_obs(observations)
    parts = np.split(seen, range(_ROWS, len(seen), _ROWS))
    return np.concatenate([model.predict(part, deterministic=True)[0] for part in parts])
