"""Today's shelves and roads, checked against each retailer's lead time and limits."""

from collections.abc import Sequence

from ...common.errors import InputError
from ...common.spelling import option
from ...envs.periodic.distributions import Fixed
from ...envs.periodic.retailer import Retailer
from ..setting import Measure
from ..stocks import Given, on_order_option, stock_option
from .lots import stated_road


def checked_holdings(
    retailers: Sequence[Retailer], given: Given
) -> tuple[list[float], list[list[float]]]:
    """Each retailer's checked shelf and road, in units."""
    starts = [r.start.value if isinstance(r.start, Fixed) else None for r in retailers]
    shelves, roads = given.stocks(retailers, starts), []
    for retailer, shelf in zip(retailers, shelves, strict=True):
        with given.located(retailer.name):
            roads.append(_road(retailer, given))
            _check_position(retailer, shelf, roads[-1], retailer.name in given.on_order)
    return shelves, roads


def _road(retailer: Retailer, given: Given) -> list[float]:
    """The units that arrive in each period of the lead time: as given, or as the scenario says."""
    name, lead = retailer.name, retailer.lead_time
    if name not in given.on_order:
        return [*stated_road(retailer)]
    road = list(given.on_order[name])
    place = on_order_option(name, road)
    if len(road) == lead:
        return road
    if not any(road):
        return [0] * lead
    if lead == 0:
        raise InputError(
            f"{place}: {name!r} has no lead_time, so its orders arrive at once; "
            f"count them in {option('stock')}, or give it a lead_time"
        )
    example = on_order_option(name, [0] * (lead - 1) + [sum(road)]) if lead <= 20 else "on_order"
    each = f"what arrives in each of the {lead:,} periods from today, as in {example}"
    if len(road) > 1:
        each = "one quantity" if lead == 1 else each
        raise InputError(
            f"{place} lists {len(road)} quantities, but its lead_time is {lead:,}; give {each}"
        )
    if retailer.max_backlog == 0:
        raise InputError(f"{place}: with lost sales, it matters when goods arrive; give {each}")
    return [0] * (lead - 1) + road


def _check_position(retailer: Retailer, shelf: float, road: Sequence[float], given: bool) -> None:
    """Refuse a position past a stated limit. `given` says whether the caller gave the `road`."""
    case, place = Measure(retailer.case_pack), stock_option(retailer.name, shelf)
    unit, what = f" cases of {case.units:,}" if case.units > 1 else "", "the stock"
    if any(road):
        scenario = f"the scenario's on_order of {sum(road):,.15g} units"
        place += f", with {on_order_option(retailer.name, road) if given else scenario},"
        what += f" or {option('on_order')}"
    position = case.lots(shelf + sum(road))
    if retailer.capacity is not None and position > retailer.capacity:
        raise InputError(
            f"{place} is above its capacity of {retailer.capacity:,}{unit}; "
            f"correct {what}, or raise capacity"
        )
    backlog = retailer.max_backlog
    if backlog is not None and (position if backlog else shelf) < -backlog:
        raise InputError(
            f"{place} owes more than its max_backlog of {backlog:,}{unit}; "
            f"correct {what if backlog else 'the stock'}, or raise max_backlog"
        )
