"""The turn-by-turn (AEC) face of a game in which all agents move at once."""

from typing import Any

from pettingzoo.utils.conversions import parallel_to_aec_wrapper

from .errors import InputError


class TurnByTurn(parallel_to_aec_wrapper):  # type: ignore[misc]
    """Collects one action per agent, unseen by the others, then steps the parallel environment.

    That environment's `check_action(agent, action)` refuses a bad action at the agent's own
    turn, so the turn can be taken again.
    """

    def __init__(self, parallel_env: Any) -> None:
        super().__init__(parallel_env)
        self.agents: list[str] = []

    def step(self, action: Any) -> None:
        if not self.agents:
            raise InputError(
                "step was called before reset or after the end of the episode; call reset() first"
            )
        agent = self.agent_selection
        if not (self.terminations[agent] or self.truncations[agent]):
            self.env.check_action(agent, action)
        elif action is not None:
            raise InputError(f"{agent} acted after the end of the episode; step it with None")
        super().step(action)
