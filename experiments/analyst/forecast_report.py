"""What `jointstock forecast` says: forecasts, intervals, held-out accuracy and a plot."""

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...common.arrays import Floats
from ...common.errors import InputError
from ...common.spelling import both, spelled
from ...common.words import counted
from ...learners.forecasting import DemandForecast
from ...learners.forecasting.accuracy import HeldOut, hold_out
from ...learners.forecasting.demand import WINDOW
from ...planning.history.history import History
from ..output.report import Block, Plot, Records, Report, Table, Text, amount, percent, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_HORIZONS = {"day": 7, "month": 3}
_METHODS = ("forecast", "seasonal_naive", "running_mean")
_MAX_REFITS = 26
_MAX_REFITTED_CELLS = 600_000
_SHOWN_PERIODS = 7
_PLOTTED_SERIES = 8


@dataclass(frozen=True, eq=False)
class _Outlook:
    """A forecast, its range [period, series] at `level`, its periods' `labels`, and its test."""

    history: History
    forecast: DemandForecast
    lower: Floats
    upper: Floats
    level: float
    labels: list[str]
    held: HeldOut | None


def forecast_report(
    history: History,
    name: str,
    *,
    horizon: int | None = None,
    level: float = 0.9,
    alpha: float | None = None,
    holdout: int | None = None,
) -> Report:
    """Forecast every series, and test the same method on the last `holdout` periods."""
    horizon = horizon or _HORIZONS.get(history.period, 4)
    forecast = history.forecast(horizon, alpha)
    labels = history.calendar.labels(len(history) + horizon)[len(history) :]
    held = held_out(history, horizon, holdout, level=level, alpha=alpha)
    outlook = _Outlook(history, forecast, *forecast.interval(level), level, labels, held)
    blocks: list[Block] = [_plot(outlook), _summary_table(outlook), _period_table(outlook)]
    title = f"{name}: forecast of the next {counted(horizon, history.period)}"
    reading = Table("How the file was read", [""], [[n] for n in history.notes], html_only=True)
    return Report(
        title,
        _data(outlook),
        [*blocks, *_accuracy_blocks(outlook), reading],
        Records(["series", "period"], _rows),
    )


def held_out(
    history: History,
    horizon: int,
    periods: int | None = None,
    *,
    level: float = 0.9,
    alpha: float | None = None,
) -> HeldOut | None:
    """Test on the last `periods`: by default a quarter, and less where refitting takes long."""
    if periods is None:
        cells = min(len(history), WINDOW) * len(history.names)
        refits = min(_MAX_REFITS, max(_MAX_REFITTED_CELLS // cells, 1))
        periods = min(len(history) // 4, refits * horizon)
    elif periods >= len(history):
        name = spelled("--holdout", "holdout")
        raise InputError(f"{name} must be less than the {len(history):,} periods of history")
    if not periods:
        return None
    held = hold_out(
        history.actual,
        lambda known, steps: history.before(known).forecast(steps, alpha),
        first=len(history) - periods,
        horizon=horizon,
        season=round(min(history.calendar.cycles, default=1)),
        level=level,
    )
    return None if np.isnan(held.actual).all() else held


def _data(outlook: _Outlook) -> dict[str, Any]:
    history, forecast, held = outlook.history, outlook.forecast, outlook.held
    columns: dict[str, Any] = {
        "total": [int(x) if x.is_integer() else x for x in history.totals.tolist()],
        "observed": (history.observed > 0).sum(axis=0),
        "distribution": forecast.distributions,
        "alpha": forecast.alpha,
        "mean": forecast.mean.T,
        "variance": forecast.variance.T,
        "lower": outlook.lower.T,
        "upper": outlook.upper.T,
    }
    accuracy = None
    if held is not None:
        by_series = zip(*(held.mae(method, axis=0) for method in _METHODS), strict=True)
        columns["mae"] = [dict(zip(_METHODS, row, strict=True)) for row in by_series]
        accuracy = {"periods": len(held.actual), "season": held.season, "coverage": held.coverage}
        accuracy |= {m: {"mae": held.mae(m), "rmse": held.rmse(m)} for m in _METHODS}  # type: ignore[misc]
    return {
        "periods": len(history),
        "period": history.period,
        "first": history.labels[0],
        "last": history.labels[-1],
        "notes": history.notes,
        "forecast_periods": outlook.labels,
        "level": outlook.level,
        "accuracy": accuracy,
        "series": {
            name: {key: values[k] for key, values in columns.items()}
            for k, name in enumerate(history.names)
        },
    }


def _summary_table(outlook: _Outlook) -> Table:
    history, forecast = outlook.history, outlook.forecast
    totals, rows = history.totals, []
    for k, name in enumerate(history.names):
        digits, mean = 0 if forecast.is_count[k] else 2, forecast.mean[:, k]
        interval = f"{amount(outlook.lower[0, k], digits)} to {amount(outlook.upper[0, k], digits)}"
        rows.append([name, amount(totals[k], digits), _mean(mean[0]), interval, _mean(mean.sum())])
    span = counted(len(outlook.labels), history.period)
    first, level = outlook.labels[0], f"{outlook.level * 100:g}% range"
    flags = "--json gives the range of every period, and --out DIR a plot"
    more = both(flags, "to_frame() and out=")
    return Table("", ["series", "past total", first, level, f"next {span}"], rows, f"{more}.")


def _period_table(outlook: _Outlook) -> Table:
    history, shown = outlook.history, outlook.labels[:_SHOWN_PERIODS]
    by_date = history.calendar.dated and history.period in ("day", "week")
    means = outlook.forecast.mean[: len(shown)].T
    return Table(
        f"Forecast by {history.period}",
        ["series", *(label[5:] if by_date else label for label in shown)],
        [[name, *map(_mean, row)] for name, row in zip(history.names, means, strict=True)],
        html_only=len(history.names) > 20 or len(shown) == 1,
    )


def _mean(value: float) -> str:
    """A mean, with fewer decimals the larger it is."""
    if value < 10:
        return amount(value, 2)
    return amount(value, 1 if value < 1000 else 0)


def _accuracy_blocks(outlook: _Outlook) -> list[Block]:
    held, history = outlook.held, outlook.history
    if held is None:
        return [Text("No periods were held out, so the accuracy is unknown.")]
    naive = "seasonal naive" if held.season > 1 else "naive"
    names = ["forecast", naive, "running mean"]
    errors = np.array([held.mae(method, axis=0) for method in _METHODS])
    overall = Table(
        f"Accuracy on the last {counted(len(held.actual), history.period)}, held out",
        ["method", "mean absolute error", "root mean squared error"],
        [
            [name, amount(float(held.mae(m)), 3), amount(float(held.rmse(m)), 3)]
            for name, m in zip(names, _METHODS, strict=True)
        ],
        f"Refitted every {counted(len(outlook.labels), history.period)} on the past alone. "
        f"The {naive} rule repeats the value of {counted(held.season, history.period)} before. "
        f"The ranges held {percent(held.coverage)} of the demands.",
    )
    rows = [[name, *map(amount, errors[:, k])] for k, name in enumerate(history.names)]
    return [
        overall,
        Table("Mean absolute error by series", ["series", *names], rows, html_only=True),
    ]


def _plot(outlook: _Outlook) -> Plot:
    history = outlook.history
    chosen = np.sort(np.argsort(-history.totals, kind="stable")[:_PLOTTED_SERIES])
    across = min(len(chosen), 2)
    down = math.ceil(len(chosen) / across)
    draw = partial(_draw, outlook, chosen.tolist(), (down, across))
    some = f"The {len(chosen)} largest series; {both('--series', 'series=')} chooses others."
    note = some if len(chosen) < len(history.names) else ""
    return Plot("Recent history and forecast", draw, note, (9, 0.8 + 2.2 * down))


def _draw(outlook: _Outlook, chosen: list[int], panels: tuple[int, int], figure: "Figure") -> None:
    for place, k in enumerate(chosen, 1):
        _draw_series(figure.add_subplot(*panels, place), outlook, k)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=4)


def _draw_series(axes: "Axes", outlook: _Outlook, k: int) -> None:
    history, held, end = outlook.history, outlook.held, len(outlook.history)
    first, last = max(end - max(56, 3 * len(outlook.labels)), 0), end + len(outlook.labels)
    past, ahead = np.arange(first, end), np.arange(end, last)
    axes.plot(past, history.actual[first:, k], ".-", color="0.35", lw=0.8, ms=3, label="history")
    if held is not None:
        tested = past[past >= held.first]
        values = held.forecasts["forecast"][tested - held.first, k]
        axes.plot(tested, values, color="C1", lw=1, label="held-out forecast")
    axes.plot(ahead, outlook.forecast.mean[:, k], ".-", color="C0", label="forecast")
    edges = np.repeat(ahead, 2) + np.tile([-0.5, 0.5], len(ahead))
    lower, upper = np.repeat(outlook.lower[:, k], 2), np.repeat(outlook.upper[:, k], 2)
    band = f"{outlook.level * 100:g}% range"
    axes.fill_between(edges, lower, upper, color="C0", alpha=0.2, lw=0, label=band)
    ticks, labels = np.linspace(first, end, 4).astype(int), history.calendar.labels(last)
    axes.set_xticks(ticks, [printable(labels[t]) for t in ticks])
    axes.set_title(printable(history.names[k])[:60])
    axes.set_ylabel(f"per {history.period}")


def _rows(data: dict[str, Any]) -> list[dict[str, Any]]:
    return [
        {"series": name, "period": label}
        | {key: series[key][t] for key in ("mean", "variance", "lower", "upper")}
        for name, series in data["series"].items()
        for t, label in enumerate(data["forecast_periods"])
    ]
