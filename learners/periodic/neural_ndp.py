"""Neuro-dynamic programming (Bauso, Giarré and Pesenti, 2004, section IV) with networks.

All retailers share two networks of their own observation o = (t, last_active, x):

- the predictor Ψ(m, r | o): the chance that m order if the retailer bids 1, and r if it waits;
- the cost-to-go J(o), as a correction to a rough one from the single-retailer programme.

With G(a, y) = cy + E[h(y − w)⁺ + p(w − y)⁺ + γJ(t + 1, a, y − w)], a bid (l, S) is worth

    Q(o, l, S) = Σ_{m ≥ l} Ψ(m, r)·(F(m) + G(m, S)) + Σ_{m < l} Ψ(m, r)·G(r, x) − cx,

where F(m) is the cost of an order in a group of m.

Each iteration simulates the policy, fits Ψ to the outcomes, takes the bids that minimise Q, and
descends the temporal difference J(o) − min Q(o, ·). As in TD(λ), G looks ahead through
(1 − λ)·J + λ·min Q, so that news travels back more than a period an iteration. No step touches the
joint state.
"""

from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...baselines.periodic.bidding import TRACE, Terms
from ...baselines.periodic.sampler import EXPLORATION, Sampler, episodes_within
from ...baselines.periodic.single import best_targets, standalone_policy
from ...common import checks
from ...common.arrays import Floats, Ints
from ...common.compiling import compiled
from ...envs.periodic import encoding
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.policy import BidTable, Policy
from ...envs.periodic.programme import (
    Programme,
    cost_after_order,
    order_costs,
    programmes_of,
)
from ...envs.periodic.rules import cheaper, group_sizes
from ...envs.periodic.scenario import GameSource, as_game
from .curve import Curve, TorchTraining
from .networks import Inputs, descend, network, private_torch
from .training import Progress, with_trimming

if TYPE_CHECKING:
    from torch import Tensor

Singles = NDArray[np.float32]

_BATCH = 1_024
_CHUNK = 16_384  # states in one pass through a network
_KEPT = 60_000  # the most agent-steps kept of one iteration
_MEMORY = 4  # iterations whose outcomes Ψ is fitted to, which damps cycles
_LOOKAHEAD = 6  # periods of an endless game through which each iteration carries the values back
_ANYWHERE = 0.3  # the share of J's updates at states drawn evenly, not as visited


def train_neural_ndp(
    game: GameSource,
    seed: int = 0,
    *,
    iterations: int | None = None,
    episodes: int | None = None,
    updates: int = 40,
    learning_rate: float = 5e-3,
    td_lambda: float = 0.7,
    hidden: int = 64,
    exploration: float = EXPLORATION,
    progress: Progress | None = None,
) -> TorchTraining:
    """Learn from the standalone policies on, and keep the iterate with the least sampled gap.

    `iterations` default to 80 and `episodes` in each to 2,048, both fewer in large games. Each
    iteration makes `updates` gradient steps on each network, at a `learning_rate` that falls to
    zero. Ctrl-C returns the best policy so far.
    """
    game, seed = as_game(game), checks.seed(seed)
    if episodes is None:
        episodes = episodes_within(game, 1e5, 8, 2_048)
    episodes = checks.integer("episodes", episodes, 1, max(5e7 // (game.n * game.periods), 8))
    updates = checks.integer("updates", updates, 1)
    rate = checks.number("learning_rate", learning_rate, high=1, above=True)
    td_lambda = checks.number("td_lambda", td_lambda, high=1)
    hidden = checks.integer("hidden", hidden, 1, 1_024)
    exploration = checks.number("exploration", exploration, high=1)
    with private_torch(seed):
        curve, random = Curve(game, seed), np.random.default_rng([seed, 1])
        if iterations is None:
            iterations = int(np.clip(2.5e7 / (curve.states + 300 * game.periods), 6, 80))
        iterations = checks.integer("iterations", iterations, 1)
        model, policy = _Model(game, curve.bands, hidden, random), standalone_policy(game)
        sampler = Sampler(game, episodes, random, exploration)
        memory: deque[Ints] = deque(maxlen=_MEMORY)
        with curve.until_interrupted():
            for done in range(iterations + 1):
                if done:
                    memory.append(_simulate(sampler, policy, model.inputs.band_of, random))
                    met, step = np.hstack(memory), rate * (1 - (done - 1) / iterations)
                    model.fit_predictor(met, updates, step)
                    for _ in range(max(_LOOKAHEAD // game.periods, 1) if game.endless else 1):
                        policy, least = model.improve(td_lambda)
                    model.fit_cost_to_go(met, least, updates, step)
                if curve.due(done, iterations):
                    curve.record(done, policy)
                if progress:
                    progress(done, iterations)
    return with_trimming(game, curve.result("iteration"), random)


def _simulate(sampler: Sampler, policy: Policy, band_of: Ints, random: np.random.Generator) -> Ints:
    """Rows of (retailer, period, band, stock − floor, outcome), for a sample of agent-steps."""
    game, sample = sampler.game, sampler.sample(policy)
    steps = sampler.cost_weights.sum() / sampler.cost_weights.max()
    kept, met = sample.weight * min(_KEPT / (sample.weight.size * steps), 1), []
    for weight, period in sample.periods:
        i, e = np.nonzero(random.random(kept.shape) < weight * kept)
        m, r = (band_of[count[i, e]] for count in group_sizes(period.threshold)[1:])
        state = i, np.full(len(i), period.t), band_of[period.last_active[e]]
        met.append(np.array([*state, period.stock[i, e] - game.floor[i], _outcome(m, r)]))
    return np.hstack(met)


@compiled()
def _outcome(m: Any, r: Any) -> Any:
    """The position of bands (m, r), numbers or arrays, among the pairs with 1 ≤ m and r ≤ m."""
    return m * (m + 1) // 2 + r - 1


class _Model:
    """Ψ and J. Tables over states are [retailer, period, band, stock − floor]."""

    def __init__(
        self, game: PeriodicGame, bands: list[int], hidden: int, random: np.random.Generator
    ) -> None:
        import torch

        self.game, self.inputs, self.random = game, Inputs(game, bands), random
        self.starts = np.array([*bands, game.n + 1])
        self.shape = game.n, game.periods, len(bands), int(game.levels.max())
        self.template = encoding.feature_template(game)
        self.predictor = network(self.inputs.width, hidden, _outcome(len(bands), 0))
        self.cost_to_go = network(self.inputs.width, hidden, 1)
        self.optimisers = [
            torch.optim.Adam(each.parameters(), betas=(0.9, 0.99), fused=True)
            for each in (self.predictor, self.cost_to_go)
        ]
        self.rough = np.zeros((game.n, game.periods + 1, self.shape[-1]))
        for i, solution in enumerate(self.inputs.rough):
            self.rough[i, :, : game.levels[i]] = solution.value
        # What follows the last period: nothing, or the latest correction of an endless period 0.
        self.beyond = np.zeros((game.n, *self.shape[2:]), np.float32)

    def fit_predictor(self, met: Ints, updates: int, rate: float) -> None:
        """Descend the cross-entropy of the outcomes met."""
        import torch

        for batch in self._batches(met, updates):
            logits = self.predictor(self._see(*batch[:4]))
            loss = torch.nn.functional.cross_entropy(logits, torch.from_numpy(batch[4]).long())
            descend(self.optimisers[0], loss, rate)

    def fit_cost_to_go(self, met: Ints, least: Singles, updates: int, rate: float) -> None:
        """Descend the squared temporal difference, with min Q held at `least`."""
        import torch

        anywhere = int(_ANYWHERE * _BATCH)
        for i, t, band, x, _ in self._batches(met, updates):
            band[: anywhere // 2] = self.random.integers(self.shape[2], size=anywhere // 2)
            x[:anywhere] = self.random.integers(self.game.levels[i[:anywhere]])
            target = torch.from_numpy(least[i, t, band, x] / self.inputs.money[i]).float()
            error = self.cost_to_go(self._see(i, t, band, x))[:, 0] - target
            descend(self.optimisers[1], (error * error).mean(), rate)

    def improve(self, td_lambda: float) -> tuple[Policy, Singles]:
        """The bids that minimise Q, and min Q less the rough cost-to-go."""
        import torch

        game, (n, horizon, bands, levels) = self.game, self.shape
        threshold, level = np.full(self.shape, n + 1, np.int16), np.zeros(self.shape, np.int16)
        correction, least = np.zeros((2, n, horizon + 1, bands, levels), np.float32)
        owns = programmes_of(game)
        correction[:, -1] = least[:, -1] = self.beyond
        cells, size = np.arange(n * horizon)[::-1], max(_CHUNK // (bands * levels), 1)
        for chunk in np.split(cells, range(size, len(cells), size)):  # backward in time
            (t, i), shape = np.divmod(chunk, n), (len(chunk), bands, levels, -1)
            cell, band, x = np.indices(shape[:3]).reshape(3, -1)
            with torch.no_grad():
                seen = self._see(i[cell], t[cell], band, x)
                psi = self.predictor(seen).softmax(1).numpy().reshape(shape)
                scaled = self.cost_to_go(seen).numpy().reshape(shape[:3])
            correction[i, t] = scaled * self.inputs.money[i, None, None]
            for k, (who, now) in enumerate(zip(i.tolist(), t.tolist(), strict=True)):
                own, held = owns[who], slice(game.levels[who])
                ahead = (1 - td_lambda) * correction[who, now + 1] + td_lambda * least[who, now + 1]
                following = (self.rough[who, now + 1] + ahead)[:, held]
                bids = threshold[who, now], level[who, now]
                worth = _minimise(own, now, self.starts, psi[k], following, *bids)
                least[who, now, :, held] = worth - self.rough[who, now, held]
        if game.endless:  # only differences matter, so the mean is taken off, lest it drift
            first = (1 - td_lambda) * correction[:, 0] + td_lambda * least[:, 0]
            for who, size in enumerate(game.levels.tolist()):
                self.beyond[who] = first[who] - first[who, :, :size].mean()
        return Policy.from_arrays(game, threshold, level, self.starts[:-1]), least

    def _batches(self, met: Ints, count: int) -> Iterator[Ints]:
        for _ in range(count):
            yield met.take(self.random.integers(met.shape[1], size=_BATCH), axis=1)

    def _see(self, i: Ints, t: Ints, band: Ints, x: Ints) -> "Tensor":
        stock = x + self.game.floor[i]
        return self.inputs(_observations(self.template, i, t, self.starts[band], stock))


@compiled()
def _observations(template: Singles, i: Ints, t: Ints, active: Ints, stock: Ints) -> Singles:
    out = np.empty((len(i), 1, encoding.WIDTH), np.float32)
    for k in range(len(i)):
        row = template[t[k], i[k] : i[k] + 1]
        encoding.fill_observations(row, stock.reshape(1, -1), active, k, k + 1, out)
    return out[:, 0]


class _Forecast(NamedTuple):
    """Ψ at one state, by the band of m, and what waiting costs there. Both are [B]."""

    chance: Floats  # with a trace added to each, so they sum to a little more than 1
    waiting: Floats  # E[G(r, x) | m]


@compiled()
def _minimise(
    own: Programme,
    t: int,
    starts: Ints,
    psi: Singles,
    following: Floats,
    threshold: BidTable,
    level: BidTable,
) -> Floats:
    """One retailer's best bids in period t. Writes `threshold` and `level`, and returns min Q.

    Those and J, the `following` cost-to-go, are [band, position]; `psi` is [band, position,
    outcome]. The level is sought between those that are best for some single m.
    """
    bands, size = following.shape
    cost = cost_after_order(own, t, following.T.copy()).T.copy()  # G, [band of a, y]
    cost += own.unit_cost * np.arange(size)
    targets = np.empty((bands, size), np.int64)
    for m in range(1, bands):
        best_targets(cost[m], own.floor, targets[m])
    terms = Terms(starts, order_costs(own, t), own.period[t]["highest_threshold"], own.floor)
    running = np.cumsum(terms.fixed)
    forecast, least = _Forecast(np.zeros(bands), np.zeros(bands)), np.empty((bands, size))
    for x in range(size):
        levels = range(max(targets[1:, x].min(), x + 1), targets[1:, x].max() + 1)
        for b in range(bands):
            _read_forecast(psi[b, x], cost, x, forecast)
            bid, y, worth = _best_bid(forecast, cost, levels, terms, running)
            threshold[b, x], level[b, x] = bid, max(y + own.floor, 0)
            least[b, x] = worth - own.unit_cost * x
    return least


@compiled(inline="always", error_model="numpy")
def _read_forecast(psi: Singles, cost: Floats, x: int, forecast: _Forecast) -> None:
    """Write `forecast`, from the chances `psi` of each `_outcome`. Every m keeps a trace."""
    for m in range(1, len(cost)):
        chance, waiting = TRACE, TRACE * cost[m - 1, x]
        for r in range(m + 1):
            chance += psi[_outcome(m, r)]
            waiting += psi[_outcome(m, r)] * cost[r, x]
        forecast.chance[m], forecast.waiting[m] = chance, waiting / chance


@compiled(inline="always", error_model="numpy")
def _best_bid(
    forecast: _Forecast, cost: Floats, levels: range, terms: Terms, running: Floats
) -> tuple[int, int, float]:
    """The (threshold, index of the level, Q + cx) of the best bid with one of these `levels`.

    `cost` is G, and `running[m]` sums an order's fixed cost F over the groups up to m. Within its
    band m is taken as even, and an order pays from the count at which F is below what it saves.
    """
    starts, idle, total = terms.starts, 0.0, 0.0
    for g in range(1, len(cost)):
        idle += forecast.chance[g] * forecast.waiting[g]
        total += forecast.chance[g]
    threshold, level, least = starts[-1], 0, idle
    for y in levels:
        above = idle  # Q if it joins every group in the bands above g
        for g in range(len(cost) - 1, 0, -1):
            low, high, saved = starts[g], starts[g + 1], forecast.waiting[g] - cost[g, y]
            first, last = low, high - 1
            while first < last:  # bisect for the first count at which it pays, or else the last
                middle = (first + last) // 2
                first, last = (first, middle) if terms.fixed[middle] < saved else (middle + 1, last)
            each = forecast.chance[g] / (high - low)
            worth = above + each * (running[high - 1] - running[first - 1] - saved * (high - first))
            if first <= terms.highest and cheaper(worth, least):
                threshold, level, least = first, y, worth
            above += each * (running[high - 1] - running[low - 1] - saved * (high - low))
    return threshold, level, least / total
