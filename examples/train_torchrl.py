"""Train TorchRL's PPO, with one policy for all retailers, and certify it.

Needs `pip install . torchrl`.
"""

import torch
from recipe import Scales, start
from tensordict.nn import TensorDictModule
from torchrl.modules import MLP, ProbabilisticActor
from torchrl.objectives import ClipPPOLoss, ValueEstimators
from torchrl_env import Retailers

from jointstock import baselines, envs

game, options = start(__doc__)
scales, rounds = Scales(game), 1 if options.brief else 120
env = Retailers(game, scales, episodes=192, seed=options.seed)

observation, logits, value = (("retailer", key) for key in ("observation", "logits", "state_value"))
width, layers = len(envs.FEATURES), {"num_cells": [64, 64], "activation_class": torch.nn.ReLU}
network = MLP(width, env.action_spec[env.action_key].n, **layers)
actor = ProbabilisticActor(
    TensorDictModule(network, [observation], [logits]),
    in_keys={"logits": logits},
    out_keys=[env.action_key],
    distribution_class=torch.distributions.Categorical,
    return_log_prob=True,
    default_interaction_type="random",
)
critic = TensorDictModule(MLP(width, 1, **layers), [observation], [value])
loss = ClipPPOLoss(
    actor,
    critic,
    entropy_coeff=0.01,
    loss_critic_type="l2",
    normalize_advantage=True,
    normalize_advantage_exclude_dims=(-2,),
)
ends = {key: ("retailer", key) for key in ("done", "terminated")}
loss.set_keys(reward=env.reward_key, action=env.action_key, value=value, **ends)
loss.make_value_estimator(ValueEstimators.GAE, gamma=scales.gamma, lmbda=0.3)  # bootstraps a cut
optimiser = torch.optim.Adam(loss.parameters(), 5e-3)
schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1, 0, rounds)
latest = env.reset()

for _ in range(rounds):
    with torch.no_grad():
        batch = env.rollout(
            scales.periods, actor, auto_reset=False, tensordict=latest, break_when_any_done=False
        )
        latest = env.maybe_reset(env.step_mdp(batch[:, -1]))
        for name, key in ends.items():  # the estimator wants a flag beside each retailer's reward
            batch["next", key] = batch["next", name][..., None].expand(*batch.shape, game.n, 1)
        loss.value_estimator(batch, params=loss.critic_network_params)
    rows = batch.exclude("next").reshape(-1)
    for _ in range(4):
        for chosen in torch.randperm(len(rows)).chunk(8):
            terms = loss(rows[chosen])
            optimiser.zero_grad()
            (terms["loss_objective"] + terms["loss_critic"] + terms["loss_entropy"]).backward()
            optimiser.step()
    schedule.step()


def greedy(observations):
    return network(torch.from_numpy(scales.observation(observations))).argmax(-1)


certificate = baselines.evaluate(game, envs.tabulate(game, greedy))
print(certificate)
