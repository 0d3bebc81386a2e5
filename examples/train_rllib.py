"""Train RLlib's PPO, with one policy for all retailers, and certify it.

Needs `pip install ".[torch]" "ray[rllib]"`.
"""

import numpy as np
import pettingzoo
import torch
from gymnasium.spaces import Box, Dict
from recipe import Scales, start

from jointstock import baselines, envs
from jointstock.experiments.local_ray import local_ray

game, options = start(__doc__)
scales, batch = Scales(game), 800  # RLlib counts one step for a period of all retailers
rounds = 1 if options.brief else 200

with local_ray(num_cpus=1):  # Ray reads its settings on import, so it is imported in here
    from ray.rllib.algorithms.ppo import PPOConfig
    from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig
    from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
    from ray.tune.registry import register_env

    def each(scale, values):
        return {agent: scale(value) for agent, value in values.items()}

    class Retailers(ParallelPettingZooEnv):
        """The game with scaled observations and rewards."""

        def __init__(self, config):
            import jointstock.envs  # noqa: F401 (a remote worker must register the ids too)

            super().__init__(pettingzoo.make("parallel", "jointstock/Periodic-v0", game=game))
            scaled = Box(-np.inf, np.inf, (len(envs.FEATURES),))
            self.observation_space = Dict(dict.fromkeys(self.par_env.possible_agents, scaled))

        def reset(self, **arguments):
            observations, infos = super().reset(**arguments)
            return each(scales.observation, observations), infos

        def step(self, actions):
            observations, rewards, *rest = super().step(actions)
            return each(scales.observation, observations), each(scales.reward, rewards), *rest

    register_env("jointstock", Retailers)
    network = DefaultModelConfig(
        fcnet_hiddens=[64, 64], fcnet_activation="relu", vf_share_layers=False
    )
    algorithm = (
        PPOConfig()
        .environment("jointstock")
        # Not batch_mode="complete_episodes", which would replay the seed's first episodes for ever.
        .env_runners(num_env_runners=0, num_envs_per_env_runner=20)
        .multi_agent(policies={"shared"}, policy_mapping_fn=lambda *_, **__: "shared")
        .rl_module(model_config=network)
        .training(
            gamma=scales.gamma,  # RLlib bootstraps where an endless episode is cut
            lambda_=0.3,
            lr=[[0, 5e-3], [rounds * batch, 0]],
            entropy_coeff=0.01,
            clip_param=0.2,
            vf_clip_param=float("inf"),
            train_batch_size_per_learner=batch,
            minibatch_size=batch * game.n // 6,
            num_epochs=4,
            use_kl_loss=False,
        )
        .debugging(seed=options.seed)
        .build_algo()
    )
    for _ in range(rounds):
        algorithm.train()
    module = algorithm.get_module("shared")
    algorithm.stop()


def greedy(observations):
    output = module.forward_inference({"obs": torch.from_numpy(scales.observation(observations))})
    return output["action_dist_inputs"].argmax(-1)


certificate = baselines.evaluate(game, envs.tabulate(game, greedy))
print(certificate)
