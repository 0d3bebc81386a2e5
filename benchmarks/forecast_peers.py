"""statsforecast's side of `forecasts.py`, which runs it in an environment of its own.

Usage: forecast_peers.py TASK.npz RESULT.npz
"""

import sys
import warnings

import numpy as np
from statsforecast.models import IMAPA, AutoETS


def predict(past: np.ndarray, horizon: int, season: int) -> np.ndarray:
    """The mean and the 90% quantile: (AutoETS or IMAPA, mean or quantile, horizon).

    IMAPA has no distribution, so its quantile adds that of the past's deviations from their mean.
    """
    imapa = IMAPA().forecast(past, horizon)["mean"]
    theirs = [imapa, imapa + np.quantile(past - past.mean(), 0.9)]
    try:
        ets = AutoETS(season_length=season).forecast(past, horizon, level=[80])
    except (NotImplementedError, IndexError):  # too few periods
        return np.maximum([theirs, theirs], 0)
    return np.maximum([[ets["mean"], ets["hi-80"]], theirs], 0)


def main() -> None:
    warnings.simplefilter("ignore")
    task = np.load(sys.argv[1])
    demand, horizon, season = task["demand"], int(task["horizon"]), int(task["season"])
    results = np.full((2, 2, len(task["origins"]), horizon, demand.shape[1]), np.nan)
    for k, origin in enumerate(task["origins"]):
        for i, column in enumerate(demand[:origin].T):
            past = column[~np.isnan(column)]
            if past.any():
                results[:, :, k, :, i] = predict(past[np.argmax(past > 0) :], horizon, season)
    np.savez(sys.argv[2], results=results)


if __name__ == "__main__":
    main()
