"""Bylka: Example 2, a plan that is feasible although it breaks inequality (8), and its stocks."""

import numpy as np

from ...envs.vendor import Buyer, Plan, Vendor, VendorGame, delivery_schedule, is_feasible
from ...envs.vendor.cycle import cumulative_stocks
from ..vendor.solve import stock_plot
from .reproduction import Check, Reproduction, run_script

# The example has no costs, and its schedule does not depend on them.
GAME = VendorGame(Vendor(14, 1, 1, shipments=3), [Buyer("1", 2, 1, 1, 3), Buyer("2", 5, 1, 1, 2)])
PLAN = Plan(490, (108, 186), (3, 2))

OPENING = (4, 10)
TIMES = ((2, 6, 14, 18, 36, 54), (2, 6, 14, 34.8, 53.4))
SIZES = ((8, 16, 8, 36, 36, 36), (20, 40, 104, 93, 93))
VENDOR_STOCK = {  # time: just before and just after
    2: (28, 0),
    6: (56, 0),
    14: (112, 0),
    18: (56, 20),
    34.8: (255.2, 162.2),
    35: (165, 165),
    36: (165, 129),
    53.4: (129, 36),
    54: (36, 0),
}
EXACT = 1e-9  # the printed values are exact decimals
AREAS = "The paper prints no areas: the closed forms are held against the areas under the plot."
HEADING = "The printed table heads time 54 as buyer 2's delivery, but it is buyer 1's last."


def reproduce(seed: int = 0) -> Reproduction:
    """Rebuild the table of Example 2 and Figure 2. Nothing is random."""
    schedule = delivery_schedule(GAME, PLAN)
    checks = [
        Check("production time", 35, schedule.production_time, EXACT),
        Check("cycle time", 70, schedule.cycle_time, EXACT),
        Check("feasible (1 is yes)", 1, float(is_feasible(GAME, PLAN)), 0),
        Check("within (8)", 0, float(is_feasible(GAME, PLAN, strong=True)), 0),
    ]
    for i, name in enumerate(GAME.names):
        checks.append(Check(f"buyer {name}: opening", OPENING[i], schedule.opening_stock[i], EXACT))
        for j, (time, size) in enumerate(zip(TIMES[i], SIZES[i], strict=True)):
            label, note = f"buyer {name}, delivery {j + 1}", HEADING if time == 54 else ""
            checks.append(Check(f"{label}: time", time, schedule.times[i][j], EXACT, note=note))
            checks.append(Check(f"{label}: size", size, schedule.sizes[i][j], EXACT))
    times, levels = schedule.vendor_stock()
    for time, (before, after) in VENDOR_STOCK.items():
        then = levels[np.isclose(times, time)]
        checks.append(Check(f"vendor's stock before time {time}", before, then[0], EXACT))
        checks.append(Check(f"vendor's stock after time {time}", after, then[-1], EXACT))
    paths = [(times, levels), schedule.buyer_stock(0), schedule.buyer_stock(1)]
    players = "vendor", "buyer 1", "buyer 2"
    for who, (x, y), value in zip(players, paths, cumulative_stocks(GAME, PLAN), strict=True):
        area = float(np.trapezoid(y, x))
        checks.append(Check(f"{who}: stock over the cycle", None, value, EXACT, area, AREAS))
    return Reproduction("Bylka: a vendor and two buyers", checks, [stock_plot(schedule)])


if __name__ == "__main__":
    run_script(__file__)
