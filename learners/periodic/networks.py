"""What the torch learners share: a private torch state, scaled inputs and small networks."""

import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from ...baselines.periodic.single import solve_paying
from ...common.arrays import Ints
from ...common.extras import require_extra
from ...envs.periodic.encoding import FEATURES, Observations, feature_template
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.tables import shares, tables_of

if TYPE_CHECKING:
    import torch

_PERIOD, _INVENTORY, _LAST_ACTIVE, _SURPLUS, _DEMAND, _RETAILER = map(
    FEATURES.index, ("period", "inventory", "last_active", "surplus", "demand", "retailer")
)
_PERIOD_KNOTS, _MOST_NAMED = 20, 8


@contextmanager
def private_torch(seed: int) -> Iterator[None]:
    """Run seeded, in float32 on one CPU thread, then put back every global setting.

    More threads do not speed up networks this small, and would make results depend on their number.
    """
    require_extra("torch", "torch")
    import torch

    threads, dtype = torch.get_num_threads(), torch.get_default_dtype()
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        with torch.random.fork_rng(devices=[]), torch.enable_grad():
            torch.set_num_threads(1)
            torch.set_default_dtype(torch.float32)
            torch.default_generator.manual_seed(small_seed(seed))
            yield
    finally:
        torch.set_num_threads(threads)
        torch.set_default_dtype(dtype)
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


def small_seed(seed: int) -> int:
    """A seed of any size, folded into the 31 bits that every library accepts."""
    return int(np.random.SeedSequence(seed).generate_state(1)[0] >> 1)


def network(inputs: int, hidden: int, outputs: int) -> "torch.nn.Sequential":
    """A perceptron with two hidden layers, whose outputs start near zero."""
    from torch import nn

    last = nn.Linear(hidden, outputs)
    nn.init.normal_(last.weight, std=0.01 / hidden**0.5)
    nn.init.zeros_(last.bias)
    body = nn.Linear(inputs, hidden), nn.ReLU(True), nn.Linear(hidden, hidden), nn.ReLU(True)
    return nn.Sequential(*body, last)


def descend(optimiser: "torch.optim.Optimizer", loss: "torch.Tensor", rate: float) -> None:
    """One gradient step at this learning rate."""
    optimiser.param_groups[0]["lr"] = rate
    optimiser.zero_grad()
    loss.backward()  # type: ignore[no-untyped-call]
    optimiser.step()


class Inputs:
    """A retailer's own observation, recoded so that one small network can serve every game.

    Units come from `rough`, each retailer's optimum if half of all shared every truck: stock is
    measured in its `lot`, the level it would order up to, and money in `money`, its cost per
    period. The period, the band of `last_active` and, in small games, the retailer are one-hot;
    past 20 periods neighbouring ones share an entry, and past 60 only the end's nearness is told.
    """

    def __init__(self, game: PeriodicGame, bands: Sequence[int]) -> None:
        self._game, tables = game, tables_of(game)
        paid = shares(game, (game.n + 1) // 2)
        self.rough = [solve_paying(game, i, paid) for i in range(game.n)]
        demand = tables.mean_demand.mean(axis=0)
        self.lot = np.maximum([each.after[:, 0].mean() for each in self.rough], demand + 1)
        periods = (game.discount ** np.arange(game.periods)).sum()
        self.money = np.array([each.cost / periods or 1 for each in self.rough])
        self.band_of = np.searchsorted(bands, np.arange(game.n + 1), "right") - 1
        template = feature_template(game)
        self._per_unit = template[0, 0, _INVENTORY]
        self._by_band = np.eye(len(bands), dtype=np.float32)[self.band_of]
        self._by_period = _period_codes(game.periods)
        named = game.n if game.n <= _MOST_NAMED else 0
        self._by_retailer = np.eye(game.n, named, dtype=np.float32)
        traits = template[:-1, :, _DEMAND:_RETAILER].reshape(game.periods * game.n, -1)
        varied = np.ptp(traits, axis=0) > 0
        self._traits = _DEMAND + np.flatnonzero(varied)
        self._centre, self._spread = traits[:, varied].mean(0), 2 * traits[:, varied].std(0) + 0.02
        self.width = 2 + int(varied.sum()) + len(bands) + self._by_period.shape[1] + named

    def state(self, observations: Observations) -> tuple[Ints, Ints, Ints, Ints]:
        """The (retailer, period, last_active, stock) that observations [m, 12] stand for."""
        game, columns = self._game, [_RETAILER, _PERIOD, _LAST_ACTIVE, _INVENTORY]
        scales = np.array([[game.n - 1], [game.periods], [game.n], [1 / self._per_unit]])
        i, t, active, x = np.rint(observations.T[columns] * scales).astype(np.int64)
        return i, t, active, x

    def __call__(self, observations: Observations) -> "torch.Tensor":
        """Inputs [m, width], of which the first is the stock."""
        import torch

        i, t, active, x = self.state(observations)
        parts = [
            np.arcsinh(4 * x / self.lot[i], dtype=np.float32)[:, None] - 1,
            2 * observations[:, _SURPLUS, None],
            (observations[:, self._traits] - self._centre) / self._spread,
            self._by_band.take(active, axis=0),
            self._by_period.take(t, axis=0),
            self._by_retailer.take(i, axis=0),
        ]
        return torch.from_numpy(np.concatenate(parts, axis=1, dtype=np.float32))


def _period_codes(horizon: int) -> Observations:
    """For periods 0 … T: the share of the horizon gone, the end's nearness, and hat functions."""
    t, knots = np.arange(horizon + 1)[:, None], min(horizon, _PERIOD_KNOTS)
    nearness = 2 * 0.7 ** (horizon - t)
    if horizon > 3 * _PERIOD_KNOTS:  # too long to learn by period, so let all periods teach all
        return nearness.astype(np.float32)
    hats = np.maximum(1 - np.abs(t * (knots - 1) / max(horizon - 1, 1) - np.arange(knots)), 0)
    return np.hstack([2 * t / horizon - 1, nearness, hats], dtype=np.float32)
