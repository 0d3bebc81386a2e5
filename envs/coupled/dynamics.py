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
    """One run of a coupled game, as `simulate_coupled` returns it.

    Attributes:
        stocks: At the start of each period and after the last, [horizon + 1, n].
        orders: In each period, [horizon, n].
        cost: Each stock's total, [n].
        safe: Whether all stocks stayed from 0 to the bound, but for rounding.

    Example:
        >>> simulate_coupled("coupled-pair", [lambda period, stock: 0] * 2).safe
        False
    """

    stocks: Floats
    orders: Ints
    cost: Floats
    safe: bool


def demand_intervals(game: CoupledGame | StrPath) -> tuple[Floats, Floats]:
    """The least and the greatest demand that each stock can meet, while all stocks are safe.

    A stock's demand, d = −Bx − Ew with B = A − I, includes what the other stocks do to it. With φ
    the bound, it lies from −Ew − φ·Σⱼ max(Bᵢⱼ, 0) to −Ew + φ·Σⱼ max(−Bᵢⱼ, 0).

    Args:
        game: A built-in name, a TOML path or a coupled game.

    Returns:
        The least and the greatest, each [horizon, n].

    Raises:
        InputError: The game cannot be loaded, or is of another kind.

    Example:
        >>> least, greatest = demand_intervals("coupled-pair")
        >>> least[0].tolist(), greatest[0].tolist()
        ([4.0, 2.0], [5.0, 3.0])
    """
    game = coerce_game(game, CoupledGame)
    coupling, outside = _parts(game)
    inflow, outflow = coupling.clip(min=0).sum(axis=1), -coupling.clip(max=0).sum(axis=1)
    return outside - game.bound * inflow, outside + game.bound * outflow


def simulate_coupled(
    game: CoupledGame | StrPath, policies: Sequence[Callable[[int, float], int]]
) -> Trajectory:
    """Run the coupled system to its horizon, even if a stock stops being safe.

    Args:
        game: A built-in name, a TOML path or a coupled game.
        policies: One function for each stock, from the period and that stock to its order.

    Returns:
        The `Trajectory`.

    Raises:
        InputError: The game is of another kind, there is not one policy for each stock, or an order
            is no whole number from 0 to `max_order`.

    Example:
        >>> run = simulate_coupled("coupled-pair", [lambda period, stock: 4] * 2)
        >>> run.stocks[1].round(2).tolist(), run.safe
        ([4.9, 3.25], True)
    """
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
    slack = ROUNDING * max(1, game.bound, np.abs(outside).max())
    safe = bool(np.all((-slack <= stocks) & (stocks <= game.bound + slack)))
    return Trajectory(stocks, orders, _costs(game, stocks, orders), safe)


def _costs(game: CoupledGame, stocks: Floats, orders: Ints) -> Floats:
    """What each stock pays for its orders, for the units in them, and for what it holds, [n]."""
    prices = np.array([[s.setup_cost, s.unit_cost, s.holding_cost] for s in game.retailers])
    placed, held = orders > 0, stocks[1:].clip(min=0)
    amounts = np.sum([placed, orders, held], axis=1)  # [3, n], each summed over the periods
    return np.asarray((prices.T * amounts).sum(axis=0))


def _parts(game: CoupledGame) -> tuple[Floats, Floats]:
    """B = A − I, and −Ew for each period."""
    coupling = np.array(game.state_matrix) - np.eye(len(game.retailers))
    return coupling, 0 - np.array(game.disturbance) @ np.array(game.disturbance_matrix).T
