"""Boucherie, Chessa and Timmer (2010): Tables 1 to 4, and Figures 1 and 2."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from ...baselines.coalition import joint_strategy, share_costs, standalone_strategy, switch_value
from ...envs.coalition import CoalitionGame, Company
from ..output.report import Plot
from .reproduction import Check, Reproduction, run_script

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = list(product(range(20, 41, 5), (2, 6, 10)))  # the paper's rates and holding costs
STATISTICS = ("average", "minimum", "maximum")

# Set-up cost: the printed statistics, then the whole grid's by exhaustive search.
TABLE_1 = {
    50: ((0.87, 0.81, 0.94), (0.812, 0.776, 0.851)),
    100: ((0.87, 0.80, 0.96), (0.799, 0.765, 0.842)),
    150: ((0.86, 0.80, 0.96), (0.792, 0.760, 0.838)),
    200: ((0.86, 0.79, 0.96), (0.788, 0.756, 0.835)),
    250: ((0.87, 0.79, 0.96), (0.784, 0.754, 0.833)),
}
TABLE_3 = {
    50: ((0.72, 0.69, 0.74), (0.720, 0.671, 0.756)),
    100: ((0.70, 0.66, 0.73), (0.701, 0.657, 0.743)),
    150: ((0.69, 0.65, 0.72), (0.692, 0.649, 0.735)),
    200: ((0.68, 0.65, 0.72), (0.686, 0.644, 0.731)),
    250: ((0.68, 0.65, 0.71), (0.681, 0.641, 0.728)),
}
NOTES = {
    2: "Table 1 is said to show optimal joint costs, but fits the joint cost at the stand-alone "
    "quantities. The corrected values are for optimal quantities, over the paper's whole grid.",
    3: "Table 3 describes a random sample. The corrected values are for the whole grid.",
}
SAMPLED = "A printed average of a sample gets 0.01: half for its rounding, half for sampling."

# Coalition costs by bit mask, the Shapley value, and the distribution rule.
TABLE_2 = (287.86, 405.00, 549.95), (216.40, 333.55), (197.98, 351.97)
TABLE_4 = (
    (358.57, 174.21, 424.78, 276.87, 497.58, 350.95, 553.26),
    (265.51, 100.01, 187.74),
    (291.30, 79.23, 182.73),
)


def reproduce(seed: int = 0) -> Reproduction:
    """Recompute the tables. The whole grid stands in for the paper's samples: nothing is random."""
    alone, joint = standalone_strategy(_twins(20)), joint_strategy(_twins(20))
    checks = [
        *_effectiveness("Table 1", 2, TABLE_1),
        *_allocations("Table 2", _game(200, [(20, 10), (40, 10)]), *TABLE_2),
        *_effectiveness("Table 3", 3, TABLE_3),
        *_allocations("Table 4", _game(250, [(25, 10), (30, 2), (25, 6)]), *TABLE_4),
        Check("Figure 1: least joint cost", 198.7, joint.total_cost, 0.05),
        Check("Figure 1: least cost alone", 246, alone.total_cost, 1e-9),
        Check("Figure 1: joint quantity", 15, float(joint.quantities[0]), 0),
        Check("Figure 1: quantity alone", 20, float(alone.quantities[0]), 0),
        Check("Theorem 14: switch value h/λ", 6 / 60, _least_gainful_setup(), 1e-6),
    ]
    figures = [
        Plot("Figure 1: cost against quantity (A = 20, λ = 60, h = 6)", _figure_1),
        Plot("Figure 2: optimal quantity against set-up cost (λ = 60, h = 6)", _figure_2),
    ]
    return Reproduction("Boucherie, Chessa and Timmer (2010)", checks, figures)


def _game(setup: float, kinds: Sequence[tuple[int, int]]) -> CoalitionGame:
    return CoalitionGame(setup, [Company(str(i), *kind) for i, kind in enumerate(kinds, 1)])


def _twins(setup: float) -> CoalitionGame:
    return _game(setup, [(60, 6)] * 2)


def _ratio(game: CoalitionGame, optimise: bool = True) -> float:
    """The joint cost over the cost alone: at the best joint quantities, or else at those alone."""
    alone = standalone_strategy(game)
    joint = joint_strategy(game, None if optimise else alone.quantities)
    return joint.total_cost / alone.total_cost


def _effectiveness(
    table: str, companies: int, values: Mapping[int, Sequence[Sequence[float]]]
) -> Iterator[Check]:
    """Joint cost over cost alone. Games that differ only in their order are solved once."""
    grid = Counter(tuple(sorted(kinds)) for kinds in product(KINDS, repeat=companies))
    weights = list(grid.values())
    for setup, (printed, corrected) in values.items():
        games, label = [_game(setup, kinds) for kinds in grid], f"{table}, A = {setup}"
        ratios = [_ratio(game) for game in games]
        found = float(np.average(ratios, weights=weights)), min(ratios), max(ratios)
        for name, was, now, right in zip(STATISTICS, printed, found, corrected, strict=True):
            yield Check(f"{label}: {name}", was, now, 0.0005, right, NOTES[companies])
        if companies == 2:
            plain = float(np.average([_ratio(game, False) for game in games], weights=weights))
            yield Check(f"{label}: average, not optimised", printed[0], plain, 0.01, note=SAMPLED)


def _allocations(
    table: str, game: CoalitionGame, costs: Sequence[float], *shares: Sequence[float]
) -> Iterator[Check]:
    """Each value is held to half of its last printed digit."""
    sharing = share_costs(game)
    assert sharing.coalition_costs is not None
    for mask, printed in enumerate(costs, 1):
        members = ", ".join(name for i, name in enumerate(game.names) if mask >> i & 1)
        computed = sharing.coalition_costs[mask]
        yield Check(f"{table}: cost of {{{members}}}", printed, computed, 0.005)
    for rule, row in zip(("shapley", "distribution_rule"), shares, strict=True):
        allocation = sharing.allocations[rule]
        for name, printed, cost in zip(game.names, row, allocation.cost, strict=True):
            yield Check(f"{table}: {rule.replace('_', ' ')}, {name}", printed, cost, 0.005)


def _least_gainful_setup() -> float:
    """The set-up cost above which the twins gain by ordering together, found by bisection."""
    low, high = 0.0, 20.0
    while high - low > 1e-7:
        middle = (low + high) / 2
        low, high = (low, middle) if _ratio(_twins(middle)) < 1 - 1e-11 else (middle, high)
    return high


def _figure_1(figure: "Figure") -> None:
    axes, game, quantities = figure.subplots(), _twins(20), range(4, 51)
    for label, strategy in (("alone", standalone_strategy), ("together", joint_strategy)):
        axes.plot(quantities, [strategy(game, [q, q]).total_cost for q in quantities], label=label)
        best = strategy(game)
        point = best.quantities[0], best.total_cost
        axes.plot(*point, "k.")
        axes.annotate(f"{point[1]:.1f}", point, (-10, 6), textcoords="offset points")
    axes.set(xlabel="order quantity Q", ylabel="cost of both companies")
    axes.legend()


def _figure_2(figure: "Figure") -> None:
    wide, close = figure.subplots(1, 2, width_ratios=(2, 1))
    for axes, largest in ((wide, 250), (close, 0.5)):
        setups = np.linspace(0, largest, 251)
        for label, strategy in (("alone", standalone_strategy), ("together", joint_strategy)):
            quantities = [strategy(_twins(setup)).quantities[0] for setup in setups]
            axes.step(setups, quantities, "-" if label == "alone" else "--", label=label)
        axes.set(xlabel="set-up cost A", ylabel="optimal quantity")
    close.axvline(switch_value(_twins(0).retailers[0]), color="0.6", linestyle=":", zorder=0)
    close.set(title="near the switch value h/λ (dotted)", yticks=[1, 2, 3])
    wide.legend()


if __name__ == "__main__":
    run_script(__file__)
