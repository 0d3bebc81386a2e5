"""Train BenchMARL's independent PPO, with one policy for all retailers, and certify it.

Needs `pip install . benchmarl`, which takes TorchRL below version 0.12.
"""

from dataclasses import replace
from tempfile import TemporaryDirectory

import torch
from benchmarl.algorithms import IppoConfig
from benchmarl.environments import TaskClass
from benchmarl.experiment import Callback, Experiment, ExperimentConfig
from benchmarl.models import MlpConfig
from recipe import Scales, start
from tensordict import TensorDict
from torchrl_env import Retailers

from jointstock import baselines, envs

game, options = start(__doc__)
scales, rounds, episodes = Scales(game), 1 if options.brief else 200, 192
frames = episodes * scales.periods  # a frame is one period of all retailers


class Periodic(TaskClass):
    """The game as a BenchMARL task."""

    @staticmethod
    def env_name():
        return "jointstock"

    def get_env_fun(self, num_envs, continuous_actions, seed, device):
        return lambda: Retailers(game, scales, num_envs, seed)

    def supports_continuous_actions(self):
        return False

    def supports_discrete_actions(self):
        return True

    def has_render(self, env):
        return False

    def max_steps(self, env):
        return env.batch.max_periods

    def group_map(self, env):
        return {"retailer": [f"retailer_{i}" for i in range(game.n)]}

    def observation_spec(self, env):
        return env.full_observation_spec_unbatched

    def action_spec(self, env):
        return env.full_action_spec_unbatched

    def info_spec(self, env):
        return None

    def state_spec(self, env):
        return None

    def action_mask_spec(self, env):
        return None


class FallingRate(Callback):
    """Lower the learning rate to zero in a straight line."""

    def on_batch_collected(self, batch):
        remaining = 1 - self.experiment.n_iters_performed / rounds
        for optimiser in self.experiment.optimizers["retailer"].values():
            optimiser.param_groups[0]["lr"] = self.experiment.config.lr * remaining


with TemporaryDirectory() as folder:
    experiment = Experiment(
        task=Periodic("periodic", {}),
        algorithm_config=replace(IppoConfig.get_from_yaml(), lmbda=0.3, entropy_coef=0.01),
        model_config=MlpConfig([64, 64], torch.nn.Linear, torch.nn.ReLU),
        seed=options.seed,
        config=replace(
            ExperimentConfig.get_from_yaml(),
            gamma=scales.gamma,  # BenchMARL bootstraps where an endless episode is cut
            lr=5e-3,
            max_n_frames=rounds * frames,
            on_policy_n_envs_per_worker=episodes,
            on_policy_collected_frames_per_batch=frames,
            on_policy_minibatch_size=frames // 8,
            on_policy_n_minibatch_iters=4,
            loggers=[],  # the default sends the run to Weights & Biases
            create_json=False,
            evaluation=False,
            save_folder=folder,
        ),
        callbacks=[FallingRate()],
    )
    experiment.run()


def greedy(observations):
    """The network wants a whole group. As weights are shared, one observation fills it."""
    seen = torch.from_numpy(scales.observation(observations))[:, None].expand(-1, game.n, -1)
    group = TensorDict({"observation": seen}, seen.shape[:2])
    output = experiment.policy(TensorDict({"retailer": group}, seen.shape[:1]))
    return output["retailer", "logits"][:, 0].argmax(-1)


certificate = baselines.evaluate(game, envs.tabulate(game, greedy))
print(certificate)
