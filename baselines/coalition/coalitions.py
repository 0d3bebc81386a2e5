"""The costs of coalitions: all of them, or those met along sampled orders of joining."""

import math

import numpy as np

from ...common.arrays import Bools, Floats, Ints
from .cooperative import membership
from .search import Found, search
from .strategies import Strategy

# Effort counts the operations of `search`, about a nanosecond each.
_PROOF_EFFORT = 3e10  # shared by the proofs of all coalitions
_SAMPLING_EFFORT = 4e9  # what the default number of orders of joining should take
_MAX_EFFORT = 1e11  # more is not started unasked
_CALL = 300_000  # the fixed work of one search
_LEAST_ORDERS, _MOST_ORDERS = 8, 400


class Coalitions:
    """Finds the least joint cost of any group of the companies."""

    def __init__(self, alone: Strategy, joint: Strategy) -> None:
        self.alone, self.joint, self.size = alone, joint, len(alone.quantities)
        self._data = alone.game.demand_rates, alone.game.holding_costs, alone.quantities
        half = np.arange(0, self.size, 2)  # a typical coalition, solved to measure the work
        previous = self.solve(half[:-1]).quantities if len(half) > 1 else None
        self._typical_work = self.solve(half, 0, previous).work + _CALL

    def solve(
        self, members: Bools | Ints, effort: float = 0, previous: Ints | None = None
    ) -> Found:
        """The best quantities found for the members; with no `effort`, a local optimum."""
        rates, holding, largest = self._data
        setup = self.alone.game.setup_cost
        return search(setup, rates[members], holding[members], largest[members], effort, previous)

    def affordable(self, searches: int) -> bool:
        """Whether this many local searches take at most a minute or two."""
        return searches * self._typical_work <= _MAX_EFFORT

    def every_cost(self) -> tuple[Floats, int]:
        """The cost of each coalition by bit mask, and how many of them are only local optima."""
        members = membership(self.size)
        sizes, costs = members.sum(axis=1), members @ self.alone.cost
        costs[-1], unproven = self.joint.total_cost, int(self.joint.optimality != "global")
        masks = [m for m in np.argsort(sizes, kind="stable").tolist() if 1 < sizes[m] < self.size]
        best = {1 << i: self.alone.quantities[i : i + 1] for i in range(self.size)}
        effort = _PROOF_EFFORT
        for done, mask in enumerate(masks):
            last_member = 1 << (mask.bit_length() - 1)
            allowed = min(2e9, 2 * effort / (len(masks) - done))
            found = self.solve(members[mask], allowed, previous=best[mask - last_member])
            best[mask], costs[mask] = found.quantities, found.cost
            unproven += not found.proven
            effort -= found.work
        return costs, unproven

    def default_orders(self) -> int:
        """As many orders of joining as take some seconds, or 0 if even a few take minutes."""
        if not self.affordable(_LEAST_ORDERS * self.size):
            return 0
        orders = int(_SAMPLING_EFFORT / (self.size * self._typical_work))
        return min(max(orders, _LEAST_ORDERS), _MOST_ORDERS)

    def growing_costs(self, order: Ints) -> Floats:
        """The costs of the first 1, 2, … n companies of `order`."""
        costs = np.full(self.size, self.alone.cost[order[0]])
        quantities, costs[-1] = self.alone.quantities[order[:1]], self.joint.total_cost
        for size in range(2, self.size):
            quantities, costs[size - 1], *_ = self.solve(order[:size], 0, quantities)
        return costs


def sampled_shapley(alone: Floats, orders: Ints, costs: Floats) -> tuple[Floats, Floats]:
    """The Shapley value and its standard error, from `growing_costs` along random `orders`.

    A marginal cost depends mostly on how early a company joins, and that part is known: under
    steady demand a coalition costs √Σ c({i})² (Meca et al. 2004). Only the difference from
    that game is sampled, which leaves the estimate unbiased and its sum equal to c(N).
    """
    squares = alone**2
    steps = np.diff(costs - np.sqrt(squares[orders].cumsum(axis=1)), axis=1, prepend=0)
    samples = np.take_along_axis(steps, orders.argsort(axis=1), axis=1)
    error = samples.std(axis=0, ddof=1) / math.sqrt(len(orders))
    return square_root_shapley(squares) + samples.mean(axis=0), error


def square_root_shapley(weights: Floats) -> Floats:
    """The Shapley value of c(U) = √Σ_U w, by quadrature.

    √z is proportional to ∫ (1 − e^(−sz)) s^(−3/2) ds, and in the game 1 − Π_U e^(−s w_j)
    player i has the value a_i ∫₀¹ Π_{j≠i} (1 − p a_j) dp, with a_j = 1 − e^(−s w_j).
    """
    nodes, masses = np.polynomial.legendre.leggauss(min(len(weights), 100))
    chance, value = (nodes[:, None] + 1) / 2, np.zeros(len(weights))
    for s in np.exp(np.arange(-50, 90, 0.5)):
        a = -np.expm1(-s * weights / weights.sum())
        factors = 1 - chance * a
        value += a * ((masses * factors.prod(axis=1)) @ (1 / factors)) / math.sqrt(s)
    return value * (math.sqrt(weights.sum()) / float(value.sum()))
