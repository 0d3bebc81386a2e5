"""From an export to orders: the time that takes, and the team's cost beside a plain weekly rule.

    python benchmarks/orders.py [WEEKLY_SALES.csv]

The file is Tan's (2014) Sales Transactions Weekly, from UCI. Without it, only synthetic sales run.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats
from timing import verdict

MANY_ITEMS = Path(__file__).parent.parent / "tests" / "planning" / "cases" / "many-items.csv"
TRUCK, HOLDING, SHORTAGE = 60, 0.1, 3
WEEKS, REPLAYED, WINDOW = 52, 26, 8
SCENARIO = f"""game = "periodic"
horizon = 12
setup_cost = {TRUCK}
[history]
file = "{{}}"
[defaults]
holding_cost = {HOLDING}
shortage_cost = {SHORTAGE}
"""


def weekly_rule(sales: np.ndarray) -> float:
    """The cost of a weekly truck that fills to the Poisson fractile of an 8-week mean.

    `sales` is [week, item]. Shelves start empty, and what is short is owed. It shares no code with
    jointstock.
    """
    stock, cost = np.zeros(sales.shape[1]), 0.0
    for week in range(len(sales) - REPLAYED, len(sales)):
        mean = sales[week - WINDOW : week].mean(axis=0)
        level = stats.poisson.ppf(SHORTAGE / (SHORTAGE + HOLDING), mean)
        stock = np.maximum(stock, level) - sales[week]
        cost += TRUCK + np.maximum(HOLDING * stock, -SHORTAGE * stock).sum()
    return cost


def run(*arguments: object) -> tuple[dict, float, float]:
    """A command's JSON, CPU seconds and peak gigabytes, in a fresh process."""
    code = "from jointstock.experiments.cli import main; main()"
    command = [sys.executable, "-c", code, *map(str, arguments), "--json"]
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    output = child.stdout.read()
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"jointstock {arguments[0]} failed")
    return json.loads(output), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20


def rival_and_scenario(sales: Path, folder: Path) -> tuple[float, Path]:
    """For a file with a row for each item, whose first 52 numbers are its weeks."""
    rows = list(csv.reader(sales.read_text().splitlines()))[1:]
    plain = weekly_rule(np.array([row[1 : WEEKS + 1] for row in rows], float).T)
    scenario = folder / f"{sales.stem}.toml"
    scenario.write_text(SCENARIO.format(sales.resolve().as_posix()))
    return plain, scenario


def replay(sales: Path, folder: Path) -> None:
    plain, scenario = rival_and_scenario(sales, folder)
    result, seconds, _ = run("backtest", scenario, "--policy", "team")
    costs = {name: round(each["total_cost"]) for name, each in result["policies"].items()}
    print(f"{sales.stem}: {costs}")
    verdict("  the team's cost, beside the weekly rule's", costs["team"], high=round(plain))
    verdict("  backtest --policy team, CPU seconds", seconds, high=60)


def every_block(real: Path, folder: Path) -> None:
    """The timetable beside the weekly rule, on each 60 items in turn."""
    header, *items = real.read_text().splitlines()
    for first in range(0, len(items) - 59, 60):
        (block := folder / "block.csv").write_text("\n".join([header, *items[first : first + 60]]))
        plain, scenario = rival_and_scenario(block, folder)
        policies = run("backtest", scenario, "--policy", "timetable")[0]["policies"]
        print(f"items from {first + 1}: {policies['timetable']['total_cost'] / plain - 1:+.1%}")


def export_to_orders(sales: Path, folder: Path, most_seconds: float) -> None:
    out = folder / sales.stem
    started, reading, _ = run("init", sales, "--out", out)
    _, planning, memory = run("plan", started["scenario"], "--policy", "team", "--out", out)
    print(f"{sales.stem}, {len(started['series'])} items by {started['period']}:")
    verdict("  init and plan --policy team, CPU seconds", reading + planning, high=most_seconds)
    verdict("  peak gigabytes", memory, high=2)


def write_days(path: Path) -> None:
    """Thirty weeks of 60 items that sell more at the weekend."""
    rng = np.random.default_rng(0)
    sales = rng.poisson(np.outer(np.tile([1, 1, 1, 1.2, 1.5, 1.6, 0.6], 30), rng.gamma(1, 4, 60)))
    days = np.datetime64("2024-01-01") + np.arange(len(sales))
    rows = [["date", *(f"item {k}" for k in range(60))]]
    rows += [[day, *row] for day, row in zip(days, sales, strict=True)]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))


def main(real: Path | None) -> None:
    run("backtest", "corner-shops", "--periods", 7)  # compiles the kernels
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        replay(MANY_ITEMS, folder)
        write_days(folder / "days.csv")
        export_to_orders(folder / "days.csv", folder, 15)
        if real is not None:
            first = folder / "first-60.csv"
            first.write_text("\n".join(real.read_text().splitlines()[:61]))
            replay(first, folder)
            export_to_orders(first, folder, 15)
            export_to_orders(real, folder, 120)
            every_block(real, folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
