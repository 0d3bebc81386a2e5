"""NDP's time grows with the number of retailers, and exact DP's with a power of it.

Usage: python benchmarks/scale.py [PLOT.png]
"""

import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from games import large_game
from timing import verdict

from jointstock import baselines, learners
from jointstock.experiments.output.page import to_png
from jointstock.experiments.output.report import Plot


def timed(function: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function(*arguments)
    return time.perf_counter() - start, result


def draw(figure: Any, exact: dict[int, float], ndp: dict[int, float]) -> None:
    axes = figure.subplots()
    axes.loglog(list(ndp), list(ndp.values()), "o-", label="NDP")
    axes.loglog(list(exact), list(exact.values()), "s-", label="exact DP (central optimum)")
    last = max(exact)
    # Its work is states × levels: 41ⁿ × 41n.
    beyond = {n: exact[last] * 41 ** (n - last) * n / last for n in range(last, last + 4)}
    axes.loglog(list(beyond), list(beyond.values()), ":", color="C1", label="the same, projected")
    ticks = [1e-3, 1e-1, 10, 1e3, 1e5]
    axes.set_yticks(ticks, [f"{tick:,g}" for tick in ticks])
    axes.set_xticks([2, 5, 10, 100, 1000], ["2", "5", "10", "100", "1,000"])
    axes.set(xlabel="retailers (12 periods, 41 stock levels each)", ylabel="seconds")
    axes.legend()


def main() -> None:
    learners.train_ndp(large_game(3), iterations=5), baselines.solve_optimum(large_game(2))
    exact = {n: timed(baselines.solve_optimum, large_game(n))[0] for n in (2, 3, 4)}
    ndp = {}
    for n in (2, 3, 5, 10, 30, 100, 300, 1000):
        ndp[n], training = timed(learners.train_ndp, game := large_game(n))
        print(f"{n:,} retailers: NDP {ndp[n]:.1f} s", flush=True)
    verdict("seconds for 1,000", ndp[1000], high=120)
    verdict("peak GB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, high=2)
    verdict("time for 1,000 / time for 100", ndp[1000] / ndp[100], high=15)
    seconds, learned = timed(baselines.evaluate, game, training.policy)
    standalone = baselines.evaluate(game, baselines.standalone_policy(game))
    print(f"evaluate: {seconds:.1f} s")
    verdict("cost / standalone's", learned.total_cost / standalone.total_cost, high=1)
    verdict(
        "simulated lower, % of cost", 100 * learned.nash_conv.lower / learned.total_cost, high=1
    )
    if len(sys.argv) > 1:
        plot = Plot("", lambda figure: draw(figure, exact, ndp), size=(6.5, 3.6))
        Path(sys.argv[1]).write_bytes(to_png(plot))


if __name__ == "__main__":
    main()
