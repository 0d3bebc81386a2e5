"""The three ordering strategies of Boucherie, Chessa and Timmer (2010), and their costs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import gammaln

from ...common import checks
from ...common.arrays import Floats, Ints
from ...common.errors import InputError, TooLargeError
from ...common.files import StrPath
from ...envs.coalition import CoalitionGame, Company
from ...envs.scenario import coerce_game
from .integral import cycle
from .search import search

MAX_QUANTITY = 1_000_000
MAX_STATES = 10_000_000
PROOF_EFFORT = 4e9
"""Operations, about a nanosecond each, after which a search settles for a local optimum."""

Optimality = Literal["global", "local", "given"]


@dataclass(frozen=True, eq=False)
class Strategy:
    """Order-up-to quantities and what they lead to, per company and per unit of time.

    `order_rate` counts the orders that each company sets off. `optimality` is "global" where
    no quantities cost less, "local" where that is unproven, and "given" for the caller's own.
    """

    rule: Literal["standalone", "sum", "individual"]
    game: CoalitionGame
    quantities: Ints
    mean_stock: Floats
    order_rate: Floats
    optimality: Optimality

    @property
    def cycle_time(self) -> Floats:
        """The mean time between the orders that each company joins."""
        alone = self.rule == "standalone"
        return np.ones_like(self.order_rate) / (self.order_rate if alone else self.order_rate.sum())

    @property
    def holding_cost(self) -> Floats:
        return self.game.holding_costs * self.mean_stock

    @property
    def cost(self) -> Floats:
        """What each company pays if whoever sets off an order pays for it."""
        return self.game.setup_cost * self.order_rate + self.holding_cost

    @property
    def total_cost(self) -> float:
        return float(self.cost.sum())


def standalone_strategy(
    game: CoalitionGame | StrPath, quantities: Sequence[int] | Ints | None = None
) -> Strategy:
    """Each company orders alone on running out, and pays Aλ/Q + h(Q + 1)/2 (eq. 1).

    By default the quantities are optimal; of two that tie, the smaller is taken.
    """
    game = coerce_game(game, CoalitionGame)
    rates = game.demand_rates
    if quantities is None:
        chosen = _economic(2 * game.setup_cost * rates / game.holding_costs, game.names)
    else:
        chosen = _checked(game, quantities)
    optimality: Optimality = "global" if quantities is None else "given"
    return Strategy("standalone", game, chosen, (chosen + 1) / 2, rates / chosen, optimality)


def sum_constraint_strategy(
    game: CoalitionGame | StrPath, quantities: Sequence[int] | Ints | None = None
) -> Strategy:
    """All order once their joint demand reaches q = min Q_i (Lemma 3, for any number).

    With Λ = Σλ_i and p_i = λ_i/Λ the cost is AΛ/q + Σ h_i (Q_i − p_i (q − 1)/2). It is least
    at equal quantities, the default, and never below that of ordering alone (Theorem 5).
    """
    game = coerce_game(game, CoalitionGame)
    rates = game.demand_rates
    shares = rates / rates.sum()
    if quantities is None:
        square = 2 * game.setup_cost * rates.sum() / (game.holding_costs @ (2 - shares))
        chosen = _economic(np.full(len(rates), square), game.names)
    else:
        chosen = _checked(game, quantities)
    q = chosen.min()
    optimality: Optimality = "global" if quantities is None else "given"
    return Strategy("sum", game, chosen, chosen - shares * (q - 1) / 2, rates / q, optimality)


def joint_strategy(
    game: CoalitionGame | StrPath, quantities: Sequence[int] | Ints | None = None
) -> Strategy:
    """All order up to their quantities when one runs out: the individual constraints.

    By default the quantities are searched for, up to the stand-alone ones (Theorem 11).

    >>> pair = CoalitionGame(20, [Company("a", 60, 6), Company("b", 60, 6)])
    >>> round(joint_strategy(pair).total_cost, 1)
    198.7
    """
    game = coerce_game(game, CoalitionGame)
    rates = game.demand_rates
    optimality: Optimality = "given"
    if quantities is None:
        largest = standalone_strategy(game).quantities
        found = search(game.setup_cost, rates, game.holding_costs, largest, PROOF_EFFORT)
        chosen, optimality = found.quantities, "global" if found.proven else "local"
    else:
        chosen = _checked(game, quantities)
    length, stock, ends_cycle = cycle(rates, chosen)
    return Strategy("individual", game, chosen, stock, ends_cycle / length, optimality)


def stationary_distribution(strategy: Strategy) -> Floats:
    """The long-run probability of each vector of stocks n, at index n − 1.

    It is uniform for companies that order alone. Otherwise it is multinomial in the demands
    Q − n since the last order, cut off where the next is placed (Lemmas 1, 6 and 16).
    """
    shape = tuple(map(int, strategy.quantities))
    if math.prod(shape) > MAX_STATES or len(shape) > 32:
        raise TooLargeError(
            f"these {len(shape)} stocks have about 1e{sum(map(math.log10, shape)):.0f} joint "
            f"states, and the limit is {MAX_STATES:,} states of 32 stocks; use `mean_stock`"
        )
    if strategy.rule == "standalone":
        return np.full(shape, 1 / math.prod(shape))
    rates = strategy.game.demand_rates
    demands = np.ix_(*(np.arange(q)[::-1] for q in shape))
    total = np.asarray(sum(demands))
    log_weight = gammaln(total + 1.0)
    for demand, share in zip(demands, rates / rates.sum(), strict=True):
        log_weight += demand * math.log(share) - gammaln(demand + 1.0)
    weight: Floats = np.exp(log_weight)
    if strategy.rule == "sum":
        weight[total >= min(shape)] = 0
    return weight / float(weight.sum())


def switch_value(company: Company) -> float:
    """Two copies of `company` gain by ordering together just when A > h/λ (Theorem 14)."""
    return company.holding_cost / company.demand_rate


def _economic(squares: Floats, names: Sequence[str]) -> Ints:
    """The least Q with Q(Q + 1) ≥ square, which minimises square/Q + Q."""
    quantities = np.maximum(1, np.ceil(np.sqrt(0.25 + squares * (1 - 1e-14)) - 0.5))
    if quantities.max() > MAX_QUANTITY:
        name = names[int(quantities.argmax())]
        raise TooLargeError(
            f"retailer {name!r} would order {quantities.max():.3g} units at "
            f"a time, and the limit is {MAX_QUANTITY:,}; count its demand in larger packs"
        )
    return quantities.astype(np.int64)


def _checked(game: CoalitionGame, quantities: Sequence[int] | Ints) -> Ints:
    if not checks.is_list(quantities) or len(quantities) != len(game.names):
        raise InputError(f"quantities must be a list of {len(game.names)}, one for each company")
    return np.array([checks.integer("a quantity", q, 1, MAX_QUANTITY) for q in quantities])
