"""Timing two things side by side, and printing a ratio beside its target."""

import time
from collections.abc import Callable, Mapping


def best_times(runs: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The least wall time of each run. Runs take turns, after one call each to warm up."""
    best = dict.fromkeys(runs, float("inf"))
    for counted in [False] + [True] * rounds:
        for name, run in runs.items():
            start = time.perf_counter()
            run()
            if counted:
                best[name] = min(best[name], time.perf_counter() - start)
    return best


def verdict(
    label: str, value: float, low: float = -float("inf"), high: float = float("inf")
) -> None:
    target = f"at least {low:,g}" if high == float("inf") else f"at most {high:,g}"
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"{label}: {shown} ({target}: {'met' if low <= value <= high else 'MISSED'})", flush=True)
