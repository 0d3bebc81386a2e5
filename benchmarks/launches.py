"""Whether a steady level is found, whenever it was launched and however long the history is.

    python benchmarks/launches.py

Sales are synthetic: zeros up to the launch, and Poisson from then on. Each forecast, for every
period of the horizon, should lie within 0.75 to 1.33 times the level.
"""

import numpy as np
from timing import verdict

from jointstock.planning.history.history import Calendar, History

LENGTHS = {
    "day": (7, 14, 30, 60, 120, 365, 750, 1100),
    "week": (6, 13, 26, 52, 78, 110, 160, 260),
    "month": (6, 12, 18, 24, 30, 36, 48, 72),
}
HORIZON = 12
LEVELS = (20, 50, 200, 5000)
DRAWS = 25


def ages_in(length: int) -> list[int]:
    """The periods since each launch of the grid."""
    ages = {6, 7, 9, 12, 18, length // 4, length // 2, 3 * length // 4, length - 1, length}
    return sorted(age for age in ages if 6 <= age <= length)


def inside(period: str, length: int, age: int, rng: np.random.Generator) -> np.ndarray:
    """The share of forecasts that lie in the band, for each of `LEVELS`."""
    level = np.repeat(LEVELS, DRAWS)
    sales = rng.poisson(level * (np.arange(length)[:, None] >= length - age)).astype(float)
    names = tuple(map(str, range(len(level))))
    history = History(names, sales, np.ones(sales.shape), Calendar(period, 0))
    ratio = history.forecast(HORIZON).mean / level
    return ((ratio >= 0.75) & (ratio <= 1.33)).reshape(HORIZON, len(LEVELS), -1).mean(axis=(0, 2))


def main() -> None:
    rng = np.random.default_rng(0)
    for period, lengths in LENGTHS.items():
        grid = [(length, age) for length in lengths for age in ages_in(length)]
        shares = 100 * np.array([inside(period, *point, rng) for point in grid])
        youngest = shares[[age == 6 for _, age in grid], 0].mean()
        verdict(f"by {period}, {len(grid)} histories: % in the band", shares.mean(), low=99)
        print(f"  at a level of 20: {shares[:, 0].mean():.1f}%; six periods old: {youngest:.1f}%")


if __name__ == "__main__":
    main()
