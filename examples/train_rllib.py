"""Train RLlib's PPO, with one policy for all retailers, and certify it.

Needs `pip install ".[torch]" "ray[rllib]"`.
"""

import argparse

import pettingzoo
import torch

from jointstock import baselines, envs
from jointstock.experiments.local_ray import local_ray

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("scenario", nargs="?", default="ndp-example")
parser.add_argument("--brief", action="store_true", help="train only enough to see that it runs")
parser.add_argument("--seed", type=int, default=0)
options = parser.parse_args()
torch.set_num_threads(1)

game = envs.load_game(options.scenario)
money = sum(alone.cost for alone in baselines.solve_alone(game).values()) / game.n or 1
gamma = game.discount if game.endless else 1  # with a last period, rewards are already discounted
if game.averaged:  # a discount near 1 stands in for the long-run average
    gamma = 0.99
    money /= 1 - gamma

with local_ray(num_cpus=1):  # Ray reads its settings on import, so it is imported in here
    from ray.rllib.algorithms.ppo import PPOConfig
    from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig
    from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
    from ray.tune.registry import register_env

    class Retailers(ParallelPettingZooEnv):
        """The game with returns near −1, since RLlib clips the critic's squared error at 10."""

        def __init__(self, config):
            import jointstock.envs  # noqa: F401 (a remote worker must register the ids too)

            super().__init__(pettingzoo.make("parallel", "jointstock/Periodic-v0", game=game))

        def step(self, actions):
            observations, rewards, *rest = super().step(actions)
            return observations, {agent: r / money for agent, r in rewards.items()}, *rest

    register_env("jointstock", Retailers)
    algorithm = (
        PPOConfig()
        .environment("jointstock")
        .env_runners(num_env_runners=0, num_envs_per_env_runner=20, batch_mode="complete_episodes")
        .multi_agent(policies={"shared"}, policy_mapping_fn=lambda *_, **__: "shared")
        .rl_module(model_config=DefaultModelConfig(fcnet_hiddens=[64, 64]))
        .training(
            gamma=gamma,  # RLlib bootstraps where an endless episode is cut
            lambda_=0.6,
            lr=2e-3,
            train_batch_size_per_learner=1_000,
            minibatch_size=500,
            num_epochs=4,
            use_kl_loss=False,
        )
        .debugging(seed=options.seed)
        .build_algo()
    )
    for _ in range(1 if options.brief else 100):
        algorithm.train()
    module = algorithm.get_module("shared")
    algorithm.stop()


def greedy(observations):
    output = module.forward_inference({"obs": torch.from_numpy(observations)})
    return output["action_dist_inputs"].argmax(-1)


print(baselines.evaluate(game, envs.tabulate(game, greedy)))
