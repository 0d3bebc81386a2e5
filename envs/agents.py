"""What the PettingZoo environments of games with simultaneous moves share."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy as np
from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from ..common.errors import InputError
from .attributes import Copyable
from .tensors import without_tensors


def check_running(agents: Sequence[str]) -> None:
    """Refuse a step while no agent is playing."""
    if not agents:
        raise InputError(
            "step was called before reset or after the end of the episode; call reset() first"
        )


def check_agents(actions: object, agents: Sequence[str]) -> None:
    """Refuse anything but a dict with one action for each agent that is playing."""
    check_running(agents)
    if not isinstance(actions, Mapping):
        raise InputError("actions must be a dict with one action for each agent")
    if missing := [agent for agent in agents if agent not in actions]:
        raise InputError(f"the action of {missing[0]} is missing; give one action for each agent")
    if len(actions) > len(agents):
        stranger = next(agent for agent in actions if agent not in agents)
        raise InputError(f"there is no agent {stranger!r}; give one action for each of env.agents")


class TurnByTurn(Copyable, parallel_to_aec_wrapper):  # type: ignore[misc]
    """Collects one action per agent, unseen by the others, then steps the parallel environment.

    That environment's `check_action(agent, action)` refuses a bad action at the agent's own
    turn, so the turn can be taken again.
    """

    def __init__(self, parallel_env: Any) -> None:
        super().__init__(parallel_env)
        self.agents: list[str] = []

    @property
    def game(self) -> Any:
        return self.env.game

    @game.setter
    def game(self, game: Any) -> None:
        self.env.game = game

    @property
    def np_random(self) -> np.random.Generator | None:
        generator: np.random.Generator | None = self.env.np_random
        return generator

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self.env.np_random = generator

    def step(self, action: Any) -> None:
        check_running(self.agents)
        agent = self.agent_selection
        if not (self.terminations[agent] or self.truncations[agent]):
            self.env.check_action(agent, action)
        elif action is not None:
            raise InputError(f"{agent} acted after the end of the episode; step it with None")
        if not isinstance(action, int | np.integer):
            action = deepcopy(without_tensors(action))  # the caller may reuse its array
        super().step(action)
