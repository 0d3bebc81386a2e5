"""The named policies: `standalone`, `paper` and `tuned`."""

from ...common import checks
from ...common.errors import located
from ...common.files import StrPath
from ...envs.can_order.game import CanOrderGame, Levels
from ...envs.scenario import coerce_game
from .bayesian import CRITERIA, paper_levels
from .single import Profile, best_levels, items_of, solvable_items
from .tuning import tune

POLICIES = ("standalone", "paper", "tuned")


def policy_levels(
    game: CanOrderGame | StrPath,
    policy: str = "tuned",
    *,
    seed: int = 0,
    effort: float = 1.0,
    criterion: str = "minmax",
) -> Profile:
    """Each retailer's (s, c, S) under a named policy, at the rates and costs of the first period.

    - "standalone" is its optimal (s, S) alone. It never joins a truck.
    - "paper" is equations 8 and 9 of Ramirez, van Brandenburg and Bauso (2022), with the c of
      `robust_level`.
    - "tuned" is Zheng's (1994) model at its fixed point, then improved on the true joint cost.

    Args:
        game: A can-order game, a built-in name or a TOML path.
        policy: One of the three names.
        seed: For "tuned": fixes the simulations on the way.
        effort: For "tuned": scales the last and slowest stage, a local search. 0 leaves it out.
        criterion: For "paper": as in `robust_level`.

    Returns:
        The levels of each retailer, in the game's order.

    Raises:
        InputError: If a name is unknown, or an item with demand has no holding cost or, except
            under "paper", no shortage cost.
        TooLargeError: If an item's orders are too large to search over or to simulate.

    Example:
        >>> policy_levels("can-order-2", "standalone")[0]
        Levels(must_order=-1, can_order=-1, order_up_to=29)
    """
    game = coerce_game(game, CanOrderGame)
    checks.choice("policy", policy, POLICIES)
    checks.choice("criterion", criterion, CRITERIA)
    effort = checks.number("effort", effort)
    if policy == "paper":
        return _paper(game, criterion)
    items = solvable_items(game)
    alone = tuple(best_levels(item) for item in items)
    moving = [index for index, item in enumerate(items) if item.demand_rate]
    if policy == "standalone" or len(moving) < 2 or items[0].major_setup_cost == 0:
        return alone
    active, fallback = [items[i] for i in moving], tuple(alone[i] for i in moving)
    tuned = dict(zip(moving, tune(active, fallback, seed, effort), strict=True))
    return tuple(tuned.get(index, own) for index, own in enumerate(alone))


def _paper(game: CanOrderGame, criterion: str) -> Profile:
    items = items_of(game)
    found: dict[object, Levels] = {}
    for name, item in zip(game.names, items, strict=True):
        if item not in found:
            with located(f"retailer {name!r}"):
                found[item] = paper_levels(
                    item, len(items) - 1, game.safety_factor, game.others_rate_range, criterion
                )
    return tuple(found[item] for item in items)
