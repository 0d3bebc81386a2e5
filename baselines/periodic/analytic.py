"""The one-period game in closed form (Ramirez and Bauso, 2021, equations 21, 25 and 27)."""

import numpy as np

from ...common.errors import InputError
from ...envs.periodic.game import PeriodicGame
from ...envs.periodic.policy import Policy
from ...envs.periodic.rules import TIE, expect_next, expected_stock_cost, final_cost
from ...envs.periodic.tables import tables_of


def analytic_policy(game: PeriodicGame) -> Policy:
    """The equilibrium of a one-period game, in which each bid is best whatever the others bid.

    With G(y) = cy + E[h(y − w)⁺ + p(w − y)⁺], S minimises G, so it is the least level with
    P(w ≤ S) ≥ (p − c)/(h + p), at most the capacity. The threshold at stock x is the least a with
    K/a < G(x) − G(S). A final cost joins G.

    >>> from jointstock.envs import load_game
    >>> analytic_policy(load_game("single-stage")).bid("a", 0, 0, inventory=2)
    (3, 15)
    """
    if game.horizon != 1:
        raise InputError(
            f"the closed form is for one period, but horizon is {game.horizon}; "
            "use find_equilibrium"
        )
    tables, shape = tables_of(game), (game.n, 1, 1, int(game.levels.max()))
    threshold, level = np.full(shape, game.n + 1), np.zeros(shape, int)
    shares = game.setup_costs[0] / np.arange(1, tables.talk + 1)
    for i, retailer in enumerate(game.retailers):
        stocks = game.stocks(i)
        final = expect_next(tables, 0, i, final_cost(tables, i, len(stocks))[:, None]).ravel()
        wait = expected_stock_cost(tables, 0, i, len(stocks)) + game.discount * final
        cost = np.where(stocks >= 0, wait + retailer.unit_cost * (stocks - stocks[0]), np.inf)
        best = int(np.argmax(cost * (1 - TIE) <= cost.min()))
        saving = wait * (1 - TIE) - wait[best] - retailer.unit_cost * (stocks[best] - stocks)
        too_dear = np.searchsorted(-shares, -saving, "right")
        threshold[i, 0, 0, : len(stocks)] = np.where(too_dear < len(shares), too_dear, game.n) + 1
        level[i] = stocks[best]
    return Policy.from_arrays(game, threshold, level)
