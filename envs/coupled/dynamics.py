"""The coupled dynamics, written as lot sizing: x' = x − d + u, with d = −(A − I)x − Ew."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...common import checks
from ...common.arrays import Floats, Ints
from ...common.errors import InputError, located
from ...common.files import StrPath
from ..scenario import coerce_game
from .model import CoupledGame

ROUNDING = 1e-9
"""A simulated stock may pass its limits by this share of the bound or the largest demand."""


@dataclass(frozen=True, eq=False)
class Trajectory:
    """`stocks[t, i]` at the start of each period and after the last, `orders[t, i]`, the `cost`
    of each stock, and whether all stayed in the safe region.
    """

    stocks: Floats
    orders: Ints
    cost: Floats
    safe: bool


def demand_intervals(game: CoupledGame | StrPath) -> tuple[Floats, Floats]:
    """The least and greatest demand, by period and stock, while all stocks are safe.

    With B = A − I they are −Ew − φΣ_j max(B_ij, 0) and −Ew + φΣ_j max(−B_ij, 0).
    """
    game = coerce_game(game, CoupledGame)
    coupling, outside = _parts(game)
    inflow, outflow = coupling.clip(min=0).sum(axis=1), -coupling.clip(max=0).sum(axis=1)
    return outside - game.bound * inflow, outside + game.bound * outflow


def simulate_coupled(
    game: CoupledGame | StrPath, policies: Sequence[Callable[[int, float], int]]
) -> Trajectory:
    """Run the coupled system. Each policy maps the period and its own stock to an order."""
    game = coerce_game(game, CoupledGame)
    if not checks.is_list(policies) or len(policies) != len(game.retailers):
        raise InputError(f"give a list of {len(game.retailers)} policies, one for each retailer")
    coupling, outside = _parts(game)
    stocks, orders = np.empty((game.horizon + 1, len(policies))), np.zeros(outside.shape, np.int64)
    stocks[0] = [stock.start for stock in game.retailers]
    for t in range(game.horizon):
        for i, (name, policy) in enumerate(zip(game.names, policies, strict=True)):
            with located(f"retailer {name!r}"):
                order = policy(t, float(stocks[t, i]))
                orders[t, i] = checks.integer("an order", order, 0, game.max_order)
        stocks[t + 1] = stocks[t] + coupling @ stocks[t] - outside[t] + orders[t]
    prices = np.array([[s.setup_cost, s.unit_cost, s.holding_cost] for s in game.retailers])
    used = np.sum([orders > 0, orders, stocks[1:].clip(min=0)], axis=1)
    slack = ROUNDING * max(1, game.bound, np.abs(outside).max())
    safe = bool(np.all((-slack <= stocks) & (stocks <= game.bound + slack)))
    return Trajectory(stocks, orders, (prices.T * used).sum(axis=0), safe)


def _parts(game: CoupledGame) -> tuple[Floats, Floats]:
    """B = A − I, and −Ew for each period."""
    coupling = np.array(game.state_matrix) - np.eye(len(game.retailers))
    return coupling, 0 - np.array(game.disturbance) @ np.array(game.disturbance_matrix).T
