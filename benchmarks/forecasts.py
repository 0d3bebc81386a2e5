"""Forecast accuracy beside statsforecast's AutoETS and IMAPA, on synthetic families and on files.

    python benchmarks/forecasts.py [SALES ...] [--peers PYTHON] [--cache DIR]

Each method forecasts the last blocks of a history from the periods before them. The peers get each
series from its first sale on. A series' RMSSE is its root mean squared error over that of the naive
rule on the same past; its pinball loss at 90% is scaled alike. Both are averaged over the series.
"""

import argparse
import hashlib
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from timing import verdict

from jointstock.planning.history.history import Calendar, History
from jointstock.planning.history.options import Options
from jointstock.planning.history.reading import read_history

METHODS = ("ours", "AutoETS", "IMAPA")
BLOCKS = {"day": (7, 8), "week": (4, 3), "month": (3, 3)}  # the horizon, and how many of them
SEASONS = {"day": 7, "month": 12}
MAX_SERIES = 300
QUANTILE = 0.9


def synthetic(sales: np.ndarray, period: str) -> History:
    names = tuple(map(str, range(sales.shape[1])))
    return History(names, sales.astype(float), np.ones(sales.shape), Calendar(period, 0))


def families() -> Iterator[tuple[str, History]]:
    """Seeded histories of kinds that are hard in different ways."""
    rng = np.random.default_rng(0)

    def drift(step: float, shape: tuple[int, int]) -> np.ndarray:
        return np.exp(np.cumsum(rng.normal(0, step, shape), axis=0))

    def lumpy(rates: np.ndarray, shape: float) -> np.ndarray:
        return rng.poisson(rates * rng.gamma(shape, 1 / shape, rates.shape))

    months = np.arange(36)[:, None]
    launched = months >= rng.integers(-8, 24, 120)
    gap = rng.integers(0, 50, (2, 1, 120))
    stocked = ~((months >= gap) & (months < gap + rng.integers(1, 6, gap.shape))).any(axis=0)
    rates = rng.lognormal(3, 1, 120) * drift(0.15, (36, 120)) * launched * stocked
    yield "synthetic: launches and gaps, monthly", synthetic(lumpy(rates, 4), "month")

    season = np.sin(np.arange(48)[:, None] * np.pi / 6 + rng.uniform(0, 6, 60))
    rates = rng.lognormal(4, 1, 60) * drift(0.04, (48, 60)) * np.exp(rng.random(60) * season)
    yield "synthetic: seasons, monthly", synthetic(lumpy(rates, 25), "month")

    age = np.arange(60)[:, None] - rng.integers(0, 40, 120)
    life = (age >= 0) * (1 + 3 * np.exp(-np.abs(age) / rng.uniform(2, 15, 120)))
    rates = rng.lognormal(1.5, 1, 120) * life
    yield "synthetic: fading launches, weekly", synthetic(lumpy(rates, 5), "week")

    week = np.resize([0.9, 0.8, 0.8, 0.9, 1.1, 1.3, 1.2], 300)[:, None]
    rates = rng.lognormal(-1.2, 0.8, 40) * drift(0.04, (300, 40)) * week
    yield "synthetic: slow, daily", synthetic(lumpy(rates, 0.7), "day")


def files(paths: list[Path]) -> Iterator[tuple[str, History]]:
    """Each file, and its totals by month where they span two years."""
    for path in paths:
        history = read_history(path)
        yield path.name, history
        if history.period in ("day", "week") and history.calendar.dated:
            monthly = read_history(path, Options(period="month"))
            if len(monthly) >= 24:
                yield f"{path.name} by month", monthly


def sample(history: History) -> History:
    """At most `MAX_SERIES` series, drawn at random, as AutoETS is slow."""
    order = np.random.default_rng(0).permutation(len(history.names))
    return history.select([history.names[k] for k in sorted(order[:MAX_SERIES])])


def peers(history: History, origins: np.ndarray, python: str, cache: Path) -> np.ndarray:
    """(peer, mean or quantile, origin, step, series), computed once for each task."""
    task = {
        "demand": history.actual,
        "origins": origins,
        "horizon": np.array(BLOCKS[history.period][0]),
        "season": np.array(SEASONS.get(history.period, 1)),
    }
    key = hashlib.sha256(b"".join(array.tobytes() for array in task.values())).hexdigest()[:16]
    question, answer = cache / f"{key}-task.npz", cache / f"{key}.npz"
    if not answer.exists():
        np.savez(question, **task)
        script = Path(__file__).with_name("forecast_peers.py")
        subprocess.run([python, script, question, answer], check=True)
    return np.load(answer)["results"]


def scores(history: History, python: str, cache: Path) -> tuple[np.ndarray, np.ndarray]:
    """The RMSSE and the scaled pinball loss of each of `METHODS`."""
    horizon, blocks = BLOCKS[history.period]
    origins = len(history) - horizon * np.arange(blocks, 0, -1)
    forecasts = [history.before(origin).forecast(horizon) for origin in origins]
    ours = [[f.mean for f in forecasts], [f.interval(2 * QUANTILE - 1)[1] for f in forecasts]]
    predicted = np.concatenate([[ours], peers(history, origins, python, cache)])
    actual = history.actual[origins[:, None] + np.arange(horizon)]
    missed, short = (actual - predicted[:, k] for k in (0, 1))
    pinball = np.maximum(QUANTILE * short, (QUANTILE - 1) * short)
    past = history.actual[: origins[0]]
    past = np.where(np.nancumsum(past, axis=0) > 0, past, np.nan)
    scale = np.sqrt(np.nanmean(np.diff(past, axis=0) ** 2, axis=0))
    errors = np.sqrt(np.nanmean(missed**2, axis=(1, 2))) / scale
    losses = np.nanmean(pinball, axis=(1, 2)) / scale
    scored = np.isfinite(errors).all(axis=0)
    return errors[:, scored].mean(axis=1), losses[:, scored].mean(axis=1)


def compare(histories: Iterator[tuple[str, History]], python: str, cache: Path) -> list[float]:
    """Print a row for each history, and return our RMSSE over the better peer's."""
    ratios = []
    for name, history in histories:
        errors, losses = scores(sample(history), python, cache)
        ratios.append(errors[0] / errors[1:].min())
        cells = "".join(f"{value:8.3f}" for value in (*errors, ratios[-1], *losses))
        print(f"{name:40}{cells}", flush=True)
    return ratios


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sales", nargs="*", type=Path, help="histories by day, week or month")
    parser.add_argument("--peers", default=".venv/forecast-peers/bin/python", metavar="PYTHON")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the peers' forecasts")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    print(f"{'':40}{'RMSSE':>8}{'':24}{'pinball':>8}")
    print(f"{'':40}" + "".join(f"{name:>8}" for name in (*METHODS, "ratio", *METHODS)))
    with tempfile.TemporaryDirectory() as folder:
        cache = given.cache or Path(folder)
        cache.mkdir(parents=True, exist_ok=True)
        made = compare(families(), given.peers, cache)
        read = compare(files(given.sales), given.peers, cache)
    for kind, ratios in (("synthetic", made), ("files", read)):
        if ratios:
            verdict(f"{kind}: worst ratio to the better peer", max(ratios), high=1.02)
            verdict(f"{kind}: mean ratio", float(np.mean(ratios)), high=1)


if __name__ == "__main__":
    main()
