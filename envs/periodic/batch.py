"""Many episodes of the periodic game, stepped together in compiled code."""

import math
import os
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...common import checks
from ...common.arrays import Floats, Ints
from ...common.compiling import for_fixed_types
from ...common.errors import InputError, TooLargeError
from ..attributes import SetOnce, with_own_arrays
from ..lockstep import Info, Lockstep, Step
from ..options import Options, fit_demand, known_options, read_demand, read_start
from . import draws, dynamics, encoding
from .distributions import MAX_VALUE
from .dynamics import Bids, Clock, State
from .encoding import WIDTH, Observations
from .game import PeriodicGame
from .scenario import as_game
from .tables import Tables, tables_of
from .threads import may_use_threads

MAX_AGENTS = 50_000_000
MAX_PERIODS = 100
"""Where an endless episode is cut by default, once rounded up to whole cycles."""

_THREADS_FROM = 8_192  # agents; below this, waking threads costs more than it saves
_begin_drawn = for_fixed_types(dynamics.begin)


class BatchEnv(Lockstep):
    """Many episodes of the periodic game, stepped together. It is the fastest environment.

    Arrays are [num_envs, n, ...], with a row for each episode. A step is one period: all retailers
    bid, the group forms and orders, what is due arrives, and demand comes. A retailer observes the
    12 `FEATURES`, and never another's stock. Observations, actions and rewards are those of
    `jointstock/Periodic-v0`.

    All episodes end together. They are terminated at the horizon or, in an endless game, truncated
    after `max_periods`. Episode e is the same whatever `num_envs` and the thread count.

    Args:
        game: A built-in name, a TOML path or a periodic game.
        num_envs: The number of episodes.
        seed: Fixes starts and demands.
        actions: "discrete" or "multi_discrete", for `single_action_space`. `step` takes either.
        autoreset: Whether the last step begins the next episodes. It then returns their first
            observation, and its own as `info["final_observation"]`. Without it, a further step is
            an error.
        max_periods: Where an endless game's episode is truncated. By default it is 100, rounded up
            to whole cycles. A game with a horizon takes none.
        pipeline: Whether an observation ends with the shelf and what arrives in each coming period.

    Attributes:
        single_observation_space: The space of one retailer's observation.
        single_action_space: The space of one retailer's action.
        period: The period about to be played, from 0, or −1 before the first reset.
        np_random: None, unless you assign a generator. That decides all later draws, until `reset`
            is given a seed.

    Raises:
        InputError: The game is not periodic, or an argument is out of range.
        TooLargeError: There would be over 50 million agents, or fewer with long lead times.

    Example:
        >>> env = BatchEnv("ndp-example", num_envs=8, seed=0)
        >>> observation, info = env.reset()
        >>> observation, reward, terminated, truncated, info = env.step(np.zeros((8, 3), int))
        >>> observation.shape, reward.shape, terminated.shape
        ((8, 3, 12), (8, 3), (8,))
    """

    render_modes = ("human", "ansi", "rgb_array")  # of the environments that are built on it
    game = SetOnce[PeriodicGame]()
    pipeline = SetOnce[bool]()

    def __init__(
        self,
        game: PeriodicGame | str | os.PathLike[str],
        num_envs: int = 1,
        seed: int | None = None,
        *,
        actions: str = "discrete",
        autoreset: bool = False,
        max_periods: int | None = None,
        pipeline: bool = False,
    ) -> None:
        self.game = as_game(game)
        self.num_envs = checks.integer("num_envs", num_envs, 1)
        self.autoreset, self.pipeline = autoreset, checks.flag("pipeline", pipeline)
        self.max_periods = _episode_length(self.game, max_periods)
        self.single_observation_space = encoding.observation_space(self.game, pipeline)
        self.single_action_space = encoding.action_space(self.game, actions)
        self._tables = _writable(tables_of(self.game))
        self._stride = encoding.action_stride(self.game.capacity)
        self._has_lead_times = bool(self.game.lead_times.any())
        self._state = _empty_state(self.game, self.num_envs)
        self._on_order = _on_order(self.game)
        self._chunks = _all_chunks(self.num_envs)
        self._rows = self.game.periods + (0 if self.game.endless else 1)  # one more for the end
        self._period, self._end = -1, self.max_periods
        self._trace: Ints | None = None  # the demands to replay, [periods, num_envs or 1, n]
        self._reseed(seed)

    def __getstate__(self) -> dict[str, Any]:
        """All but `_arrays`, which in a copy would no longer be the arrays of `_state`."""
        return {name: value for name, value in vars(self).items() if name != "_arrays"}

    @property
    def inventory(self) -> Ints:
        """What each retailer has on its shelf, less what it owes, [num_envs, n]."""
        return np.array(self._shelf().T, order="C")

    @property
    def position(self) -> Ints:
        """`inventory` plus what is on order, [num_envs, n]."""
        return np.array(self._state.position.T, order="C")

    @property
    def last_active(self) -> Ints:
        """How many ordered in the previous period, [num_envs]."""
        return self._state.active.copy()

    def reset(
        self, seed: int | None = None, options: Options | None = None
    ) -> tuple[Observations, Info]:
        """Start new episodes. A refused reset changes nothing.

        Args:
            seed: Without one, draws go on from the random state before.
            options: For these episodes only. `start` is the shelves, broadcast to [num_envs, n];
                the game's `on_order` comes on top. `demand` is [periods, n] or
                [num_envs, periods, n], and an endless episode is truncated where it ends. Periods
                past the episode and other keys get a warning.

        Returns:
            The observations [num_envs, n, 12] and the info.

        Raises:
            InputError: An option is out of range, or `demand` does not cover the horizon.

        Example:
            >>> BatchEnv("ndp-example").reset(options={"start": [0, 2, 5]})[1]["inventory"].tolist()
            [[0, 2, 5]]
        """
        self._reset(seed, options)
        return self._observe(), self._info()

    def step(self, actions: ArrayLike) -> Step:
        """Play one period of every episode. A refused step changes nothing.

        Args:
            actions: Discrete [num_envs, n] or multi-discrete [num_envs, n, 2], as integers in an
                array, a list or a tensor.

        Returns:
            The observations, the rewards [num_envs, n], `terminated` and `truncated` [num_envs],
            and the info. That holds each retailer's `inventory` (its shelf), `ordered` quantity and
            `demand`, the number `active` and, if anyone has a lead time, each `position`.

        Raises:
            InputError: An action is outside the space, or no episode is running.

        Example:
            >>> env = BatchEnv("uneven-pair", actions="multi_discrete")
            >>> observation, info = env.reset()  # with stocks of 3 and 0
            >>> env.step([[[1, 10], [1, 8]]])[4]["ordered"].tolist()  # each orders if both do
            [[7, 8]]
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
        return self._outcome(observation, reward, self._info(), cut=self.game.endless)

    @cached_property
    def _template(self) -> Observations:
        return encoding.feature_template(self.game)

    @cached_property
    def _arrays(self) -> dynamics.Batch:
        """What `dynamics.step` reads and writes, as the plain tuples that numba takes soonest."""
        return tuple(self._tables), tuple(self._state), self._template, self._stride

    @property
    def _clock(self) -> Clock:
        return Clock(self._period, self._period % self._rows)

    def _reseed(self, seed: int | None) -> None:
        entropy = np.random.SeedSequence(None if seed is None else checks.seed(seed))
        self._seed = entropy.generate_state(1, np.uint64)[0]
        self._resets = 0

    def _redraw(self, seed: int) -> None:
        draws.fill_keys(np.uint64(seed), 0, self._state.key)

    def _reset(self, seed: int | None, options: Options | None) -> None:
        """`reset`, without its observation."""
        shelf, trace = (None, None) if options is None else self._given(options)
        self._begin(self._seed_of_reset(seed), shelf)
        self._trace, self._end = trace, self.max_periods if trace is None else len(trace)

    def _given(self, options: Options) -> tuple[Ints | None, Ints | None]:
        """The shelves [n, num_envs] and the demand trace that the options give."""
        given, game, shelf, trace = known_options(options), self.game, None, None
        if "start" in given:
            due = self._on_order.sum(axis=1)
            limits = np.where(game.needs_pipeline, 0, game.floor - due), game.capacity - due
            start = read_start(given["start"], game.names, self.num_envs, limits)
            shelf = start.T.astype(np.int32, order="C")
        if "demand" in given:
            trace = read_demand(given["demand"], game.names, self.num_envs, MAX_VALUE)
            if not game.endless or len(trace) > self.max_periods:
                trace = fit_demand(trace, self.max_periods)
        return shelf, trace

    def _begin(self, seed: int | None = None, shelf: Ints | None = None) -> None:
        """Start new episodes, from drawn or given shelves [n, num_envs]."""
        if seed is not None:
            self._reseed(seed)
        fields = tuple(self._tables), tuple(self._state)
        begin = _begin_drawn if shelf is None else dynamics.begin
        begin(fields, self._seed, self._resets, self._on_order, shelf)
        self._resets += 1
        self._period = 0

    def _keep(self, episodes: Ints) -> None:
        """Go on with a copy of each of these episodes, in place of the present ones."""
        self._state = State._make(array.take(episodes, axis=-1) for array in self._state)
        self._chunks = _all_chunks(len(episodes))
        vars(self)["num_envs"] = len(episodes)
        vars(self).pop("_arrays", None)

    def _observe(self) -> Observations:
        if self._period < 0:
            raise InputError("there is no state before reset; call reset() first")
        state, features = self._state, self._template[self._period % self._rows]
        return self._extended(encoding.observe(features, state.position, state.active))

    def _extended(self, observation: Observations) -> Observations:
        """The observations with the pipeline after them, if it was asked for."""
        if not self.pipeline:
            return observation
        due = self._arrivals(self.game.lead_times.max())
        units = np.concatenate([self._shelf()[:, None], due], axis=1)
        scaled = np.float32(encoding.stock_scale(self.game)) * units.transpose(2, 0, 1)
        space = self.single_observation_space
        seen = np.concatenate([observation, scaled], axis=2, dtype=np.float32)
        return np.clip(seen, space.low, space.high)

    def _shelf(self) -> Ints:
        """[n, num_envs]. Without a lead time it is the position itself, and no copy."""
        state = self._state
        if not self._has_lead_times:
            return state.position
        return np.where(self.game.lead_times[:, None] > 0, state.shelf, state.position)

    def _arrivals(self, periods: int) -> Ints:
        """What is due in this period and the next ones, [n, periods, num_envs]."""
        lead, ahead = self.game.lead_times[:, None], np.arange(periods)
        if not self._has_lead_times:
            return np.zeros((self.game.n, periods, self.num_envs), np.int32)
        slots = (self._period + ahead) % (lead + 1)
        due = self._state.road[np.arange(self.game.n)[:, None], slots]
        return np.asarray(due * (ahead <= lead)[..., None])

    def _step(self, actions: Ints) -> tuple[Observations, Floats]:
        """Play checked discrete actions."""
        if self._trace is not None:
            t, state = self._clock.t, self._state
            bids = dynamics.binding_bids(self._tables, t, actions, self._stride, state)
            reward = self._play(bids, self._trace[self._period].T)
            return self._observe(), reward.T
        size, n = actions.shape
        observation, reward = np.empty((size, n, WIDTH), np.float32), np.empty((n, size))
        threads = size * n >= _THREADS_FROM and may_use_threads()
        step = dynamics.step_in_threads if threads else dynamics.step
        now = self._period, self._period % self._rows
        step(self._arrays, now, actions, observation, reward, self._chunks)
        self._period += 1
        return self._extended(observation), reward.T

    def _play(self, bids: Bids, demand: Ints | None) -> Floats:
        """Play bids on drawn or given demand. Those and the rewards are [n, num_envs]."""
        clock = self._clock
        if demand is None:
            dynamics.draw_demands(self._tables, clock, self._state)
        else:
            self._state.demand[:] = demand
        reward = np.empty((self.game.n, self.num_envs))
        dynamics.play(self._tables, clock, bids, self._state, reward)
        self._period += 1
        return reward

    def _info(self) -> Info:
        state = self._state
        info = {
            "inventory": self._shelf().copy().T,
            "ordered": state.ordered.copy().T,
            "demand": state.demand.copy().T,
            "active": state.active.copy(),
        }
        if self._has_lead_times:
            info["position"] = state.position.copy().T
        return info


def _episode_length(game: PeriodicGame, max_periods: int | None) -> int:
    if max_periods is None:
        cycles = math.ceil(MAX_PERIODS / game.periods) if game.endless else 1
        return cycles * game.periods
    if not game.endless:
        raise InputError(
            f"max_periods cuts an endless game, but this one ends after {game.horizon} periods; "
            "leave it out"
        )
    return checks.integer("max_periods", max_periods, 1)


def _all_chunks(episodes: int) -> tuple[int, int]:
    """The range of chunks that covers so many episodes, for `dynamics.step`."""
    return 0, math.ceil(episodes / dynamics.CHUNK)


def _writable(tables: Tables) -> Tables:
    """A game that was loaded by joblib can have read-only tables, which are new types to numba."""
    return tables if all(each.flags.writeable for each in tables) else with_own_arrays(tables)


def _empty_state(game: PeriodicGame, episodes: int) -> State:
    n, slots = game.n, int(game.lead_times.max()) + 1
    if n * episodes * max(slots / 4, 1) > MAX_AGENTS:
        road = f", with lead times of up to {slots - 1:,}," if slots > 4 else ""
        raise TooLargeError(
            f"{episodes:,} episodes of {n:,} retailers{road} are over the limit of "
            f"{MAX_AGENTS:,} agents; lower num_envs"
        )
    tracked = n if slots > 1 else 0  # with no lead time, no shelves or roads are kept
    return State(
        key=np.zeros(episodes, np.uint64),
        position=np.zeros((n, episodes), np.int32),
        ordered=np.zeros((n, episodes), np.int32),
        demand=np.zeros((n, episodes), np.int32),
        active=np.zeros(episodes, np.int32),
        shelf=np.zeros((tracked, episodes), np.int32),
        road=np.zeros((tracked, slots, episodes), np.int32),
    )


def _on_order(game: PeriodicGame) -> Ints:
    """What is on order at the start, as `State.road`. All due past the horizon shares a slot."""
    road = np.zeros((game.n, game.lead_times.max() + 1), np.int32)
    for i, retailer in enumerate(game.retailers):
        for t, units in enumerate(retailer.on_order or ()):
            road[i, min(t, game.lead_times[i])] += units
    return road
