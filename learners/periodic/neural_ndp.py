"""Neuro-dynamic programming (Bauso, Giarré and Pesenti, 2004, section IV) with networks.

All retailers share two networks of their own observation o = (t, last_active, x):

- the predictor Ψ(m, r | o): the chance that m order if the retailer bids 1, and r if it waits;
- the cost-to-go J(o), as a correction to a rough one from the single-retailer programme.

With G(a, y) = cy + E[h(y − w)⁺ + p(w − y)⁺ + γJ(t + 1, a, y − w)], a bid (l, S) is worth

    Q(o, l, S) = Σ_{m ≥ l} Ψ(m, r)·(K/m + G(m, S)) + Σ_{m < l} Ψ(m, r)·G(r, x) − cx.

Each iteration simulates the policy, fits Ψ to the outcomes, takes the bids that minimise Q, and
descends the temporal difference J(o) − min Q(o, ·). As in TD(λ), G looks ahead through
(1 − λ)·J + λ·min Q, so that news travels back more than a period an iteration. No step touches the
joint state.
"""

from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...baselines.periodic.bidding import TRACE
from ...baselines.periodic.sampler import EXPLORATION, Sampler, episodes_within
from ...baselines.periodic.single import best_targets, standalone_policy
from ...common import checks
from ...common.arrays import Floats, Ints
from ...common.compiling import compiled
from ...envs.periodic import encoding
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.policy import Bids, Policy
from ...envs.periodic.rules import cheaper, expect_next, expected_stock_cost, group_sizes
from ...envs.periodic.scenario import as_game
from ...envs.periodic.tables import CAPACITY, FLOOR, SETUP, UNIT, Tables, tables_of
from .curve import Curve, TorchTraining
from .networks import Inputs, descend, network, private_torch
from .training import Progress

if TYPE_CHECKING:
    from torch import Tensor

Singles = NDArray[np.float32]

_BATCH = 1_024
_CHUNK = 16_384  # states in one pass through a network
_KEPT = 60_000  # the most agent-steps kept of one iteration
_MEMORY = 4  # iterations whose outcomes Ψ is fitted to, which damps cycles
_ANYWHERE = 0.3  # the share of J's updates at states drawn evenly, not as visited


def train_neural_ndp(
    game: PeriodicGame,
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
    episodes = checks.integer("episodes", episodes, 1, max(5e7 // (game.n * game.horizon), 8))
    updates = checks.integer("updates", updates, 1)
    rate = checks.number("learning_rate", learning_rate, high=1, above=True)
    td_lambda = checks.number("td_lambda", td_lambda, high=1)
    hidden = checks.integer("hidden", hidden, 1, 1_024)
    exploration = checks.number("exploration", exploration, high=1)
    with private_torch(seed):
        curve, random = Curve(game, seed), np.random.default_rng([seed, 1])
        if iterations is None:
            iterations = int(np.clip(2.5e7 / (curve.states + 300 * game.horizon), 6, 80))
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
                    policy, least = model.improve(td_lambda)
                    model.fit_cost_to_go(met, least, updates, step)
                if curve.due(done, iterations):
                    curve.record(done, policy)
                if progress:
                    progress(done, iterations)
    return curve.result("iteration")


def _simulate(sampler: Sampler, policy: Policy, band_of: Ints, random: np.random.Generator) -> Ints:
    """Rows of (retailer, period, band, stock − floor, outcome), for a sample of agent-steps."""
    game, (periods, weight) = sampler.game, sampler.sample(policy)
    weight *= min(_KEPT / (weight.size * game.horizon), 1)
    met = []
    for period in periods:
        i, e = np.nonzero(random.random(weight.shape) < weight)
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
        self.shape = game.n, game.horizon, len(bands), int(game.levels.max())
        self.template = encoding.feature_template(game)
        self.predictor = network(self.inputs.width, hidden, _outcome(len(bands), 0))
        self.cost_to_go = network(self.inputs.width, hidden, 1)
        self.optimisers = [
            torch.optim.Adam(each.parameters(), betas=(0.9, 0.99), fused=True)
            for each in (self.predictor, self.cost_to_go)
        ]
        self.rough = np.zeros((game.n, game.horizon + 1, self.shape[-1]))
        for i, solution in enumerate(self.inputs.rough):
            self.rough[i, :, : game.levels[i]] = solution.value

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
        rules = tables_of(game), game.discount, td_lambda, self.starts, self.rough
        cells, size = np.arange(n * horizon)[::-1], max(_CHUNK // (bands * levels), 1)
        for chunk in np.split(cells, range(size, len(cells), size)):  # backward in time
            (t, i), shape = np.divmod(chunk, n), (len(chunk), bands, levels, -1)
            cell, band, x = np.indices(shape[:3]).reshape(3, -1)
            with torch.no_grad():
                seen = self._see(i[cell], t[cell], band, x)
                psi = self.predictor(seen).softmax(1).numpy().reshape(shape)
                scaled = self.cost_to_go(seen).numpy().reshape(shape[:3])
            correction[i, t] = scaled * self.inputs.money[i, None, None]
            _minimise(*rules, i, t, psi, correction, (threshold, level), least)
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


@compiled()
def _minimise(
    tables: Tables,
    discount: float,
    td_lambda: float,
    starts: Ints,
    rough: Floats,
    retailers: Ints,
    periods: Ints,
    psi: Singles,
    correction: Singles,
    bids: tuple[Bids, Bids],
    least: Singles,
) -> None:
    """Write the best bids and their worth for each (retailer, period), from its row of `psi`.

    The level is sought between those that are best for some single m.
    """
    harmonic = np.append(0.0, np.cumsum(1 / np.arange(1, starts[-1])))
    bands = len(starts) - 1
    for k in range(len(retailers)):
        i, t, row = retailers[k], periods[k], tables.retailer[retailers[k]]
        floor, size = int(row[FLOOR]), int(row[CAPACITY] - row[FLOOR]) + 1
        ahead = (1 - td_lambda) * correction[i, t + 1] + td_lambda * least[i, t + 1]
        following = (rough[i, t + 1] + ahead)[:, :size].T.copy()
        cost = (discount * expect_next(tables, t, i, following)).T.copy()
        cost += expected_stock_cost(tables, t, i, size) + row[UNIT] * np.arange(size)
        targets, work = np.empty((bands, size), np.int64), np.empty((2, bands))
        for m in range(1, bands):
            best_targets(cost[m], floor, targets[m])
        counts = starts, harmonic, tables.talk
        for x in range(size):
            span = max(targets[1:, x].min(), x + 1), targets[1:, x].max()
            for b in range(bands):
                bid = _best_bid(psi[k, b, x], cost, x, span, tables.period[t, SETUP], counts, work)
                bids[0][i, t, b, x], bids[1][i, t, b, x] = bid[0], max(bid[1] + floor, 0)
                least[i, t, b, x] = bid[2] - row[UNIT] * x - rough[i, t, x]


@compiled(inline="always", error_model="numpy")
def _best_bid(
    psi: Singles,
    cost: Floats,
    x: int,
    span: tuple[int, int],
    setup: float,
    counts: tuple[Ints, Floats, int],
    work: Floats,
) -> tuple[int, int, float]:
    """The (threshold, level − floor, Q + cx) of the best bid, where `cost` is G.

    Every m keeps a trace of chance, and is taken as even within its band. An order pays there from
    the count at which K/m falls below what the order saves.
    """
    (starts, harmonic, talk), bands = counts, len(cost)
    idle = total = 0.0
    for m in range(1, bands):
        chance, waiting = TRACE, TRACE * cost[m - 1, x]
        for r in range(m + 1):
            chance += psi[_outcome(m, r)]
            waiting += psi[_outcome(m, r)] * cost[r, x]
        work[0, m], work[1, m] = chance, waiting / chance
        idle, total = idle + waiting, total + chance
    threshold, level, least = starts[-1], 0, idle
    for y in range(span[0], span[1] + 1):
        above = idle  # Q if it joins every group in the bands above m
        for m in range(bands - 1, 0, -1):
            low, high, saved = starts[m], starts[m + 1], work[1, m] - cost[m, y]
            each = work[0, m] / (high - low)
            first = int(min(max(setup / saved + 1, low), high - 1)) if saved > 0 else high - 1
            truck = setup * (harmonic[high - 1] - harmonic[first - 1])
            worth = above + each * (truck - saved * (high - first))
            if first <= talk and cheaper(worth, least):
                threshold, level, least = first, y, worth
            truck = setup * (harmonic[high - 1] - harmonic[low - 1])
            above += each * (truck - saved * (high - low))
    return threshold, level, least / total
