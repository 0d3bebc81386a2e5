"""What today's stocks say beyond their whole lots: an open case, and a period that has begun."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...envs.periodic.retailer import Retailer
from ..history.cases import demand_table, open_case_pmf
from ..history.cycle import whole
from ..history.rest import Rest
from ..setting import Measure
from .outlook import Basis, Outlook


def sold_first(retailer: Retailer, shelf: float, road: Sequence[float], rest: Rest | None) -> int:
    """The units by which a stock is expected to fall in the `rest` of the period that has begun."""
    if rest is None or retailer.name not in rest.mean:
        return 0
    sold, backlog = round(rest.mean[retailer.name]), retailer.max_backlog
    if backlog is None:
        return sold
    # Lost sales stop at an empty shelf, and a backlog at its limit on the position.
    most = shelf + (backlog * retailer.case_pack + sum(road)) if backlog else shelf
    return min(sold, int(most))


def from_today(
    basis: Basis,
    outlook: Outlook,
    measures: Sequence[Measure],
    positions: Mapping[str, float],
    rest: Rest | None,
) -> Outlook:
    """The outlook of the retailers whose `positions`, in units, are known and forecast.

    The next case is opened only when the open one is sold, and what sells in the `rest` of this
    period adds its variance to the first. Neither repeats, so an endless outlook gets an end.
    """
    histories, history = basis.setting.histories, basis.setting.histories.demand
    changed = [
        i
        for i, each in enumerate(basis.retailers)
        if each.name in positions
        and each.name in basis.setting.recorded
        and (each.case_pack > 1 or rest is not None)
    ]
    if history is None or not changed:
        return outlook
    known = whole(basis.frame.periods, basis.cycle)
    forecast, outlook = history.forecast(known, histories.demand_alpha), outlook.finite()
    periods = np.arange(whole(outlook.frame.periods, basis.cycle)) % known
    retailers = list(outlook.retailers)
    for i in changed:
        name, lot = retailers[i].name, measures[i].units
        column = history.names.index(name)
        mean, variance = forecast.mean[periods, column], forecast.variance[periods, column]
        variance[0] += 0 if rest is None else rest.variance[name]
        if measures[i].case_pack > 1:
            demand = {"pmf": open_case_pmf(mean, variance, lot, int(positions[name] % lot))}
        else:
            demand = demand_table(mean, variance, lot)
        retailers[i] = replace(retailers[i], demand=demand)
    return replace(outlook, retailers=retailers)
