"""`BatchEnv` as a batched TorchRL environment, for the TorchRL and BenchMARL examples."""

import torch
from tensordict import TensorDict
from torchrl.data import Categorical, Composite, Unbounded
from torchrl.envs import EnvBase

from jointstock import envs


class Retailers(EnvBase):
    """Episodes in lockstep, with scaled observations and rewards and one group, "retailer".

    Keys such as `("retailer", "observation")` hold tensors [episodes, n, ...].
    """

    def __init__(self, game, scales, episodes, seed):
        super().__init__(batch_size=[episodes])
        self.batch, self.scales = envs.BatchEnv(game, episodes, seed), scales
        rows, actions = (episodes, game.n), int(self.batch.single_action_space.n)

        def in_group(**specs):
            return Composite(retailer=Composite(specs, shape=rows), shape=[episodes])

        self.observation_spec = in_group(observation=Unbounded((*rows, len(envs.FEATURES))))
        self.action_spec = in_group(action=Categorical(actions, rows))
        self.reward_spec = in_group(reward=Unbounded((*rows, 1)))
        flag = Categorical(2, (episodes, 1), dtype=torch.bool)
        ends = {key: flag.clone() for key in ("done", "terminated", "truncated")}
        self.done_spec = Composite(ends, shape=[episodes])

    def _set_seed(self, seed):
        self.batch.reset(seed)

    def _reset(self, tensordict=None):  # all episodes end together, so a reset is never partial
        return self._observed(self.batch.reset()[0])

    def _step(self, tensordict):
        seen, reward, terminated, truncated, _ = self.batch.step(tensordict["retailer", "action"])
        step = self._observed(seen)
        step["retailer", "reward"] = torch.from_numpy(self.scales.reward(reward)).float()[..., None]
        step["terminated"], step["truncated"] = terminated[:, None], truncated[:, None]
        step["done"] = step["terminated"] | step["truncated"]
        return step

    def _observed(self, seen):
        group = TensorDict({"observation": self.scales.observation(seen)}, seen.shape[:2])
        return TensorDict({"retailer": group}, self.batch_size)
