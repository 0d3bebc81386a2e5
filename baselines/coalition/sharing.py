"""Ways to share the joint cost, and whether any group would rather leave."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...common import checks
from ...common.arrays import Bools, Floats
from ...common.files import StrPath
from ...envs.coalition import CoalitionGame
from ...envs.scenario import coerce_game
from .coalitions import Coalitions, sampled_shapley
from .cooperative import TOLERANCE, membership, nucleolus, shapley_value, worst_concavity
from .strategies import Strategy, joint_strategy, standalone_strategy

MAX_EXACT = 12
_STANDARD_ERRORS = 3


@dataclass(frozen=True, eq=False)
class Allocation:
    """What each company pays, with a `standard_error` if it is sampled.

    `leaving` is the tested coalition that would save most on its own, and `gain` its saving.
    `in_core` is None where none was found but not all were tested.
    """

    cost: Floats
    in_core: bool | None
    leaving: tuple[str, ...] = ()
    gain: float = 0.0
    standard_error: Floats | None = None


@dataclass(frozen=True, eq=False)
class CostSharing:
    """The allocations by name, and the properties of the game. None means not tested.

    `coalition_costs[mask]` is the cost of the companies whose bits are set in `mask`.
    `unproven` counts the coalitions whose cost is only a local optimum. `orders` is the
    number of orders of joining sampled. `not_concave` holds two coalitions that cost less
    than their union and intersection together, by `concavity_excess`.
    """

    alone: Strategy
    joint: Strategy
    allocations: Mapping[str, Allocation]
    coalitions_tested: int
    unproven: int
    orders: int = 0
    coalition_costs: Floats | None = None
    core_empty: bool | None = None
    concave: bool | None = None
    not_concave: tuple[tuple[str, ...], ...] = ()
    concavity_excess: float = 0.0


def share_costs(
    game: CoalitionGame | StrPath, seed: int = 0, orders: int | None = None
) -> CostSharing:
    """The Shapley value, the distribution rule and the nucleolus, each tested for stability.

    Up to 12 companies every coalition is solved. With more, or when `orders` is given, the
    Shapley value is sampled over that many orders of joining, there is no nucleolus, and only
    some coalitions are tested. If even 8 orders would take minutes, none are sampled unasked.
    """
    game = coerce_game(game, CoalitionGame)
    rng = np.random.default_rng(seed)
    if orders is not None:
        orders = checks.integer("orders", orders, 2, 100_000)
    coalitions = Coalitions(standalone_strategy(game), joint_strategy(game))
    n = coalitions.size
    if orders is None and n <= MAX_EXACT and coalitions.affordable(2**n):
        return _share_exactly(coalitions)
    return _share_by_sampling(coalitions, orders or coalitions.default_orders(), rng)


def distribution_rule(alone: Strategy, joint: Strategy) -> Floats:
    """Each pays its own holding, and the orders in proportion to (Aλ_i/Q_i)² when alone."""
    weights = alone.order_rate**2
    ordering = joint.game.setup_cost * float(joint.order_rate.sum() / weights.sum())
    return joint.holding_cost + ordering * weights


def _share_exactly(coalitions: Coalitions) -> CostSharing:
    alone, joint = coalitions.alone, coalitions.joint
    costs, unproven = coalitions.every_cost()
    members = membership(coalitions.size)
    shares = {
        "shapley": shapley_value(costs),
        "distribution_rule": distribution_rule(alone, joint),
        "nucleolus": nucleolus(costs),
    }
    allocations = {
        name: _judge(joint, share, members @ share - costs, members)
        for name, share in shares.items()
    }
    excess, *pair = worst_concavity(costs)
    concave = excess <= TOLERANCE * joint.total_cost
    return CostSharing(
        alone,
        joint,
        allocations,
        coalitions_tested=len(costs) - 1,
        unproven=unproven,
        coalition_costs=costs,
        core_empty=not allocations["nucleolus"].in_core,
        concave=concave,
        not_concave=() if concave else tuple(_names(joint, members[mask]) for mask in pair),
        concavity_excess=0.0 if concave else excess,
    )


def _judge(joint: Strategy, share: Floats, gains: Floats, members: Bools) -> Allocation:
    worst = gains.argmax()
    if gains[worst] <= TOLERANCE * joint.total_cost:
        return Allocation(share, True)
    return Allocation(share, False, _names(joint, members[worst]), float(gains[worst]))


def _share_by_sampling(coalitions: Coalitions, count: int, rng: np.random.Generator) -> CostSharing:
    """Test each company alone, and the coalitions that form along each order of joining.

    One more order is not random: the companies that the distribution rule charges most,
    for what they would pay alone, are the likeliest to leave together.
    """
    alone, joint, n = coalitions.alone, coalitions.joint, coalitions.size
    rule = distribution_rule(alone, joint)
    orders = np.array([rng.permutation(n) for _ in range(count)], np.int64).reshape(count, n)
    if count:
        orders = np.vstack([orders, np.argsort(-rule / alone.cost, kind="stable")])
    costs = np.array([coalitions.growing_costs(order) for order in orders]).reshape(-1, n)
    groups = {frozenset([i]): float(alone.cost[i]) for i in range(n)}
    for order, row in zip(orders.tolist(), costs, strict=True):
        groups |= {frozenset(order[:size]): row[size - 1] for size in range(2, n)}
    allocations = {}
    if count:
        value, error = sampled_shapley(alone.cost, orders[:count], costs[:count])
        allocations["shapley"] = _judge_partly(joint, groups, value, error)
    allocations["distribution_rule"] = _judge_partly(joint, groups, rule, None)
    return CostSharing(alone, joint, allocations, len(groups), len(groups) - n, count)


def _judge_partly(
    joint: Strategy, groups: Mapping[frozenset[int], float], share: Floats, error: Floats | None
) -> Allocation:
    """A sampled share must overcharge a group by three times its members' summed errors."""
    sure = share if error is None else share - _STANDARD_ERRORS * error
    group = max(groups, key=lambda group: sure[list(group)].sum() - groups[group])
    members = np.isin(np.arange(len(share)), list(group))
    if sure @ members - groups[group] <= TOLERANCE * joint.total_cost:
        return Allocation(share, None, standard_error=error)
    gain = float(share @ members - groups[group])
    return Allocation(share, False, _names(joint, members), gain, error)


def _names(strategy: Strategy, members: Bools) -> tuple[str, ...]:
    return tuple(name for name, member in zip(strategy.game.names, members, strict=True) if member)
