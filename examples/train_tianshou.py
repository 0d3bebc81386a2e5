"""Train Tianshou's PPO, with one policy for all retailers, and certify it.

Needs `pip install . tianshou`, which takes pandas below version 3.

Tianshou's multi-agent trainer takes turns, and credits a retailer only with the reward that follows
its own move. Here all rewards follow the last retailer's, so the others would see none. This uses
the single-agent trainer instead, with each retailer of each episode as one of its environments.
"""

import numpy as np
from recipe import Scales, start
from tianshou.algorithm import PPO
from tianshou.algorithm.modelfree.reinforce import DiscreteActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory, LRSchedulerFactoryLinear
from tianshou.data import Collector, VectorReplayBuffer
from tianshou.trainer import OnPolicyTrainerParams
from tianshou.utils.net.common import Net
from tianshou.utils.net.discrete import DiscreteActor, DiscreteCritic

from jointstock import baselines, envs


class Retailers:
    """What Tianshou's collector needs of a vector environment, with scaled values.

    Environment e·n + i is retailer i of episode e. They share one `BatchEnv`, so collect by
    `n_step`, which steps and resets them all together.
    """

    is_async = False

    def __init__(self, game, scales, episodes, seed):
        self.batch, self.scales = envs.BatchEnv(game, episodes, seed), scales
        self.action_space = [self.batch.single_action_space] * len(self)

    def __len__(self):
        return self.batch.num_envs * self.batch.game.n

    def reset(self, env_id=None):
        return self._rows(self.batch.reset()[0]), np.full(len(self), {})

    def step(self, actions, env_id=None):
        n = self.batch.game.n
        seen, reward, terminated, truncated, _ = self.batch.step(actions.reshape(-1, n))
        ends = terminated.repeat(n), truncated.repeat(n)
        return self._rows(seen), self.scales.reward(reward).ravel(), *ends, np.full(len(self), {})

    def _rows(self, seen):
        return self.scales.observation(seen).reshape(len(self), -1)


game, options = start(__doc__)
np.random.seed(options.seed)  # noqa: NPY002 (Tianshou shuffles with the global generator)
scales, rounds = Scales(game), 1 if options.brief else 120
env = Retailers(game, scales, episodes=192, seed=options.seed)
space, steps = env.action_space[0], len(env) * scales.periods


def body():
    return Net(state_shape=len(envs.FEATURES), hidden_sizes=[64, 64])


actor = DiscreteActor(preprocess_net=body(), action_shape=int(space.n), softmax_output=False)
schedule = LRSchedulerFactoryLinear(1, rounds * steps, steps)
algorithm = PPO(
    policy=DiscreteActorPolicy(actor=actor, action_space=space),
    critic=DiscreteCritic(preprocess_net=body()),
    optim=AdamOptimizerFactory(lr=5e-3).with_lr_scheduler_factory(schedule),
    gamma=scales.gamma,  # Tianshou bootstraps where an endless episode is cut
    gae_lambda=0.3,
    ent_coef=0.03,
    max_batchsize=steps,
)
algorithm.run_training(
    OnPolicyTrainerParams(
        training_collector=Collector(algorithm, env, VectorReplayBuffer(steps, len(env))),
        max_epochs=1,
        epoch_num_steps=rounds * steps,
        collection_step_num_env_steps=steps,
        batch_size=steps // 8,
        update_step_num_repetitions=4,
        verbose=False,
        show_progress=False,
    )
)


def greedy(observations):
    logits, _ = actor(scales.observation(observations))
    return logits.argmax(-1)


certificate = baselines.evaluate(game, envs.tabulate(game, greedy))
print(certificate)
