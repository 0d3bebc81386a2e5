"""What the examples share: their options, and the scaling without which PPO learns little here."""

import argparse

import numpy as np
import torch

from jointstock import baselines, envs


def start(description):
    """Read the command line and seed torch, on one thread. Returns the game and the options."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("scenario", nargs="?", default="ndp-example")
    parser.add_argument(
        "--brief", action="store_true", help="train only enough to see that it runs"
    )
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    torch.set_num_threads(1)
    torch.manual_seed(options.seed)
    return envs.load_game(options.scenario), options


class Scales:
    """Fixed scales of observations and rewards, taken from episodes of the standalone policy.

    `gamma` is the discount to learn with, and `periods` the length of a rollout.
    """

    def __init__(self, game):
        self.gamma, self.periods = 1, game.periods  # with a last period, rewards are discounted
        if game.endless:  # here they are not; 0.99 stands in for a long-run average
            self.gamma, self.periods = 0.99 if game.averaged else game.discount, 16
        env, policy = envs.BatchEnv(game, 64, seed=0), baselines.standalone_policy(game)
        observations, rewards = [env.reset()[0]], []
        for period in range(env.max_periods):
            seen, reward, *_ = env.step(policy.actions(period, env.last_active, env.position))
            observations.append(seen)
            rewards.append(reward)
        rows = np.reshape(observations[:-1], (-1, len(envs.FEATURES)))
        self.mean, self.spread = rows.mean(axis=0), rows.std(axis=0).clip(min=0.05)
        self.money = float(-np.mean(rewards)) or 1

    def observation(self, observations):
        """Each feature with mean 0 and standard deviation about 1."""
        return (observations - self.mean) / self.spread

    def reward(self, rewards):
        """0 for standalone's mean cost in a period, and 1 for no cost."""
        return 1 + rewards / self.money
