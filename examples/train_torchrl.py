"""Train TorchRL's PPO, with one policy for all retailers, and certify it.

Needs `pip install . torchrl`.
"""

import argparse

import pettingzoo
import torch
from tensordict.nn import TensorDictModule
from torchrl.envs import PettingZooWrapper
from torchrl.modules import MLP, ProbabilisticActor
from torchrl.objectives import ClipPPOLoss, ValueEstimators

from jointstock import baselines, envs

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("scenario", nargs="?", default="ndp-example")
parser.add_argument("--brief", action="store_true", help="train only enough to see that it runs")
parser.add_argument("--seed", type=int, default=0)
options = parser.parse_args()
torch.set_num_threads(1)
torch.manual_seed(options.seed)

game = envs.load_game(options.scenario)
money = sum(alone.cost for alone in baselines.solve_alone(game).values()) / game.n or 1
gamma = game.discount if game.endless else 1  # with a last period, rewards are already discounted
if game.averaged:  # a discount near 1 stands in for the long-run average
    gamma = 0.99
    money /= 1 - gamma
parallel = pettingzoo.make("parallel", "jointstock/Periodic-v0", game=game)
env = PettingZooWrapper(parallel, categorical_actions=True, seed=options.seed)

# TorchRL stacks retailer_0, retailer_1 … into one group, "retailer".
observation, logits, value = (("retailer", key) for key in ("observation", "logits", "state_value"))
width, actions = len(envs.FEATURES), int(parallel.action_space("retailer_0").n)
network = MLP(width, actions, num_cells=[64, 64])
actor = ProbabilisticActor(
    TensorDictModule(network, [observation], [logits]),
    in_keys={"logits": logits},
    out_keys=[env.action_key],
    distribution_class=torch.distributions.Categorical,
    return_log_prob=True,
    default_interaction_type="random",
)
critic = TensorDictModule(MLP(width, 1, num_cells=[64, 64]), [observation], [value])
loss = ClipPPOLoss(actor, critic, normalize_advantage=True, normalize_advantage_exclude_dims=(-2,))
ends = {key: ("retailer", key) for key in ("done", "terminated")}
loss.set_keys(reward=env.reward_key, action=env.action_key, value=value, **ends)
loss.make_value_estimator(ValueEstimators.GAE, gamma=gamma, lmbda=0.6)  # bootstraps a cut episode
optimiser = torch.optim.Adam(loss.parameters(), 3e-3)
steps = 400 if game.endless else 40 * game.periods

for _ in range(1 if options.brief else 100):
    with torch.no_grad():
        batch = env.rollout(steps, actor, break_when_any_done=False)
        batch["next", *env.reward_key] /= money
        loss.value_estimator(batch, params=loss.critic_network_params)
    for _ in range(10):
        terms = loss(batch)
        optimiser.zero_grad()
        (terms["loss_objective"] + terms["loss_critic"] + terms["loss_entropy"]).backward()
        optimiser.step()


def greedy(observations):
    return network(torch.from_numpy(observations)).argmax(-1)


print(baselines.evaluate(game, envs.tabulate(game, greedy)))
