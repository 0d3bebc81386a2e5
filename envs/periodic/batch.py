"""Many episodes of the periodic game, stepped together in compiled code."""

import os
import threading
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks
from ...common.arrays import Bools, Floats, Ints
from ...common.errors import InputError, TooLargeError
from . import dynamics, encoding
from .dynamics import DEMAND, ORDERED, STOCK
from .encoding import WIDTH, Observations
from .game import PeriodicGame
from .scenario import as_game
from .tables import tables_of

MAX_AGENTS = 50_000_000
_CHUNK = 256  # episodes whose working arrays stay in the nearest cache
_THREADS_FROM = 8_192  # agents; below this, waking threads costs more than it saves
_IMPORTER = os.getpid()

Info = dict[str, Any]


class BatchEnv:
    """`num_envs` episodes in lockstep. Arrays are [num_envs, n, ...], one row an episode.

    Observations, actions and rewards are those of `jointstock/Periodic-v0`. All episodes end
    together, after `game.horizon` steps. A further step is an error, unless `autoreset` is set:
    the last step then returns the next episodes' first observation, and its own last one as
    `info["final_observation"]`. Episode e is the same whatever `num_envs` and the thread count.

    >>> env = BatchEnv("ndp-example", num_envs=8, seed=0)
    >>> observation, info = env.reset()
    >>> observation, reward, terminated, truncated, info = env.step(np.zeros((8, 3), int))
    >>> observation.shape, reward.shape, terminated.shape
    ((8, 3, 12), (8, 3), (8,))
    """

    def __init__(
        self,
        game: PeriodicGame | str | os.PathLike[str],
        num_envs: int = 1,
        seed: int | None = None,
        *,
        actions: str = "discrete",
        autoreset: bool = False,
    ) -> None:
        self.game = as_game(game)
        self.num_envs = checks.integer("num_envs", num_envs, 1)
        self.autoreset = autoreset
        self.single_observation_space = encoding.observation_space()
        self.single_action_space = encoding.action_space(self.game, actions)
        n, size = self.game.n, self.num_envs
        if n * size > MAX_AGENTS:
            raise TooLargeError(
                f"{size:,} episodes of {n:,} retailers are over the limit of {MAX_AGENTS:,} "
                "agents; lower num_envs"
            )
        self._tables = tables_of(self.game)
        self._stride = int(self.game.capacity.max()) + 1
        self._state = np.zeros((3, n, size), np.int32)
        self._active = np.zeros(size, np.int32)
        self._keys = np.zeros(size, np.uint64)
        width = min(size, _CHUNK)
        self._chunks = -(-size // width)
        self._work = np.ones((self._chunks, 3 * n + 3, width), np.int32)
        self._spare = np.empty((self._chunks, width))
        self._period = -1
        self._reseed(seed)

    @property
    def period(self) -> int:
        """The period about to be played."""
        return self._period

    @property
    def inventory(self) -> Ints:
        """Each retailer's stock, [num_envs, n]."""
        return np.array(self._state[STOCK].T, order="C")

    @property
    def last_active(self) -> Ints:
        """How many ordered in the previous period, [num_envs]."""
        return self._active.copy()

    def reset(self, seed: int | None = None) -> tuple[Observations, Info]:
        """Start new episodes. Without a seed, they go on from the random state before."""
        self._begin(seed)
        return self._observe(), self._info()

    def step(self, actions: ArrayLike) -> tuple[Observations, Floats, Bools, Bools, Info]:
        """Play a period. Returns (observation, reward, terminated, truncated, info).

        `info` holds each retailer's `inventory`, `ordered` quantity and `demand`, and the number
        `active`. A step that is refused changes nothing.
        """
        self._check_running()
        size, n = self.num_envs, self.game.n
        chosen = encoding.discrete_actions(self.game, actions, (size, n))
        if not dynamics.within(chosen, top := 1 + n * self._stride):
            e, i = np.argwhere((chosen < 0) | (chosen >= top))[0]
            raise InputError(
                f"action {chosen[e, i]} of retailer_{i} in episode {e} is outside the space; "
                f"give 0 to {top - 1}"
            )
        observation, reward = self._step(chosen)
        info, ended = self._info(), self._period == self.game.horizon
        if ended and self.autoreset:
            info["final_observation"], observation = observation, self.reset()[0]
        return observation, reward, np.full(size, ended), np.zeros(size, bool), info

    @cached_property
    def _template(self) -> Observations:
        return encoding.feature_template(self.game)

    @cached_property
    def _arrays(self) -> dynamics.Batch:
        changing = self._keys, self._work, self._spare, self._state, self._active
        return tuple(self._tables), self._template, self._stride, *changing

    def _reseed(self, seed: int | None) -> None:
        entropy = np.random.SeedSequence(None if seed is None else checks.seed(seed))
        self._seed = entropy.generate_state(1, np.uint64)[0]
        self._episode = 0

    def _begin(self, seed: int | None = None) -> None:
        if seed is not None:
            self._reseed(seed)
        dynamics.begin(self._tables, self._seed, self._episode, self._keys, self._state)
        self._active.fill(0)
        self._episode += 1
        self._period = 0

    def _observe(self) -> Observations:
        if self._period < 0:
            raise InputError("there is no state before reset; call reset() first")
        return encoding.observe(self._template[self._period], self._state[STOCK], self._active)

    def _check_running(self) -> None:
        if self._period < 0:
            raise InputError("step was called before reset; call reset() first")
        if self._period == self.game.horizon:
            raise InputError("step was called after the end of the episode; call reset() first")

    def _step(self, actions: Ints) -> tuple[Observations, Floats]:
        """Play checked discrete actions."""
        size, n = actions.shape
        observation, reward = np.empty((size, n, WIDTH), np.float32), np.empty((n, size))
        threads = size * n >= _THREADS_FROM and _may_use_threads()
        step = dynamics.step_in_threads if threads else dynamics.step_chunks
        step(self._period, 0, self._chunks, actions, observation, reward, self._arrays)
        self._period += 1
        return observation, reward.T

    def _play(self, bids: Ints, demand: Ints | None) -> Floats:
        """Play bids laid out for `dynamics.play`, on drawn or given demand [n, num_envs]."""
        if demand is None:
            dynamics.sample(self._tables, self._period, self._keys, self._state[DEMAND])
        else:
            self._state[DEMAND] = demand
        reward = np.empty((self.game.n, self.num_envs))
        dynamics.play(self._tables, self._period, bids, self._state, self._active, reward)
        self._period += 1
        return reward.T

    def _info(self) -> Info:
        state = self._state.copy()
        return {
            "inventory": state[STOCK].T,
            "ordered": state[ORDERED].T,
            "demand": state[DEMAND].T,
            "active": self._active.copy(),
        }


def _may_use_threads() -> bool:
    """Some of numba's thread pools abort in a forked child, or if two threads enter at once."""
    return os.getpid() == _IMPORTER and threading.current_thread() is threading.main_thread()
