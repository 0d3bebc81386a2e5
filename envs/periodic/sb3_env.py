"""Stable-Baselines3's `VecEnv` over `BatchEnv`. Importing this module imports SB3 and torch."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from ...common.errors import InputError
from .batch import BatchEnv, Info
from .encoding import Observations
from .seats import Everyone


class SharedVecEnv(VecEnv):
    """See `sb3_vec_env`. The environments share one batch, and so all their attributes."""

    render_mode = None

    def __init__(self, batch: BatchEnv, actions: str) -> None:
        self._batch, self.game = batch, batch.game
        self.seat = Everyone(self.game, actions, batch.pipeline)
        rows = self._batch.num_envs * self.game.n
        self._returns, self._actions = np.zeros(rows), np.zeros(rows, np.int64)
        super().__init__(rows, self.seat.observation_space, self.seat.action_space)

    def reset(self) -> Observations:
        observation, info = self._batch.reset(self._seeds[0])
        self._reset_seeds()
        self._reset_options()
        self._returns.fill(0)
        self.reset_infos = self._infos(info)
        return self.seat.observation(observation)

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = np.array(self.seat.check(actions, self._batch.num_envs))

    def step_wait(self) -> VecEnvStepReturn:
        batch, seat = self._batch, self.seat
        seen, rewards, terminated, truncated, info = batch.step(seat.joint(self._actions, batch))
        ended = terminated | truncated
        observation, reward, infos = seat.observation(seen), seat.reward(rewards), self._infos(info)
        self._returns += reward
        if ended[0]:
            for each, last, total in zip(infos, observation, self._returns.tolist(), strict=True):
                each["terminal_observation"] = last
                each["episode"] = {"r": total, "l": batch.max_periods}
                each["TimeLimit.truncated"] = self.game.endless
            observation = self.reset()
        return observation, reward.astype(np.float32), ended.repeat(self.game.n), infos

    def close(self) -> None:
        """Nothing is held open."""

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise InputError(f"the environments share one batch, so set {attr_name} for all")
        setattr(self, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        raise InputError(f"the environments share one batch, so none has its own {method_name}")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        """Only as by `Monitor`, since the infos hold its `episode` record."""
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]

    def _infos(self, info: Info) -> list[Info]:
        rows = self.seat.info(info)
        columns = (rows[key].tolist() for key in ("inventory", "ordered", "demand", "active"))
        infos = [
            {"inventory": stock, "ordered": ordered, "demand": demand, "active": active}
            for stock, ordered, demand, active in zip(*columns, strict=True)
        ]
        if "position" in rows:
            for each, position in zip(infos, rows["position"].tolist(), strict=True):
                each["position"] = position
        return infos
