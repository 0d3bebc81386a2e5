"""The three ordering strategies of Boucherie, Chessa and Timmer (2010), and their costs.

An order costs A. Company i meets Poisson demand at rate λ_i, pays h_i to hold a unit for a unit of
time, and orders up to Q_i. The numbers of equations, lemmas and theorems are the paper's.
"""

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
    """Order-up-to quantities and what they lead to. Arrays are by company.

    Attributes:
        rule: When orders are placed: "standalone", "sum" for the sum constraint, or "individual"
            for the joint strategy.
        game: The game that it is for.
        quantities: The stock that each company orders up to.
        mean_stock: Each company's long-run mean stock.
        order_rate: How many orders each company sets off per unit of time.
        optimality: "global" where no quantities cost less, "local" where that is unproven, and
            "given" for the caller's own quantities.

    Example:
        >>> joint = joint_strategy("coalition-4")
        >>> joint.quantities.tolist(), joint.optimality
        ([7, 9, 13, 14], 'global')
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
        """What each company pays for its stock, per unit of time."""
        return self.game.holding_costs * self.mean_stock

    @property
    def cost(self) -> Floats:
        """What each company pays per unit of time, if whoever sets off an order pays for it."""
        return self.game.setup_cost * self.order_rate + self.holding_cost

    @property
    def total_cost(self) -> float:
        """What all companies pay together, per unit of time."""
        return float(self.cost.sum())


def standalone_strategy(
    game: CoalitionGame | StrPath, quantities: Sequence[int] | Ints | None = None
) -> Strategy:
    """Each company orders alone, when it runs out.

    With set-up cost A, demand rate λ and holding cost h, it pays Aλ/Q + h(Q + 1)/2 per unit of
    time (Boucherie, Chessa and Timmer, 2010, equation 1). Of two best quantities that tie, the
    smaller is taken.

    Args:
        game: A coalition game, a built-in name or a TOML path.
        quantities: Each company's order-up-to quantity Q. By default, the best ones.

    Returns:
        The quantities, with the stocks and costs that they lead to.

    Raises:
        InputError: If `game` is no coalition game, or `quantities` is not one whole number from
            1 to 1,000,000 for each company.
        TooLargeError: If the quantities are left to be found, and could pass 1,000,000.

    Example:
        >>> from jointstock.envs.coalition import CoalitionGame, Company
        >>> pair = CoalitionGame(20, [Company("a", 60, 6), Company("b", 60, 6)])
        >>> alone = standalone_strategy(pair)
        >>> alone.quantities.tolist(), alone.total_cost
        ([20, 20], 246.0)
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
    """All companies order once their joint demand since the last order reaches q = min Q_i.

    With Λ = Σλ_i and p_i = λ_i/Λ, the cost per unit of time is::

        AΛ/q + Σ h_i (Q_i − p_i (q − 1)/2)

    It is least at equal quantities, and never below that of ordering alone (Boucherie, Chessa
    and Timmer, 2010, Lemma 3 and Theorem 5).

    Args:
        game: A coalition game, a built-in name or a TOML path.
        quantities: Each company's order-up-to quantity Q. By default, the best ones.

    Returns:
        The quantities, with the stocks and costs that they lead to.

    Raises:
        InputError: If `game` is no coalition game, or `quantities` is not one whole number from
            1 to 1,000,000 for each company.
        TooLargeError: If the quantities are left to be found, and could pass 1,000,000.

    Example:
        >>> from jointstock.envs.coalition import CoalitionGame, Company
        >>> pair = CoalitionGame(20, [Company("a", 60, 6), Company("b", 60, 6)])
        >>> sum_constraint_strategy(pair).total_cost
        297.0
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
    """All companies order up to their quantities as soon as one of them runs out.

    Boucherie, Chessa and Timmer (2010) call this the individual constraints. The best quantities
    are no larger than the stand-alone ones (their Theorem 11). They are found by a local search,
    and proven by branch and bound if that takes no more than a few seconds' work.

    Args:
        game: A coalition game, a built-in name or a TOML path.
        quantities: Each company's order-up-to quantity Q. By default, the best ones.

    Returns:
        The quantities, with the stocks and costs that they lead to.

    Raises:
        InputError: If `game` is no coalition game, or `quantities` is not one whole number from
            1 to 1,000,000 for each company.
        TooLargeError: If the quantities are left to be found, and could pass 1,000,000.

    Example:
        >>> from jointstock.envs.coalition import CoalitionGame, Company
        >>> pair = CoalitionGame(20, [Company("a", 60, 6), Company("b", 60, 6)])
        >>> joint = joint_strategy(pair)
        >>> joint.quantities.tolist(), round(joint.total_cost, 1)
        ([15, 15], 198.7)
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
    """The long-run probability of each combination of stocks.

    It is uniform for companies that order alone. Otherwise it is multinomial in the demands since
    the last order, cut off where the next order is placed (Boucherie, Chessa and Timmer, 2010,
    Lemmas 1, 6 and 16).

    Args:
        strategy: The result of any of the three strategy functions.

    Returns:
        An array with an axis of length Q_i for each company. A stock of k is at index k − 1.

    Raises:
        TooLargeError: If there are over 10,000,000 combinations, or over 32 companies.

    Example:
        >>> from jointstock.envs.coalition import CoalitionGame, Company
        >>> pair = CoalitionGame(20, [Company("a", 60, 6), Company("b", 60, 6)])
        >>> stationary_distribution(joint_strategy(pair, [2, 2])).round(2).tolist()
        [[0.2, 0.2], [0.2, 0.4]]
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
    """The set-up cost above which two copies of a company gain by ordering together.

    Args:
        company: A company with holding cost h and demand rate λ.

    Returns:
        h/λ (Boucherie, Chessa and Timmer, 2010, Theorem 14).

    Example:
        >>> from jointstock.envs.coalition import Company
        >>> switch_value(Company("a", demand_rate=60, holding_cost=6))
        0.1
    """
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
