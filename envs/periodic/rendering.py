"""The first episode of a batch, as text or as a picture."""

import warnings

import numpy as np
from numpy.typing import NDArray

from .batch import BatchEnv

MODES = ("human", "ansi", "rgb_array")


def render(batch: BatchEnv, mode: str | None) -> str | NDArray[np.uint8] | None:
    """Print the text ("human"), return it ("ansi"), or return an image ("rgb_array")."""
    if mode == "rgb_array":
        return _picture(batch)
    if mode == "ansi":
        return _text(batch)
    if mode == "human":
        print(_text(batch))
    else:
        warnings.warn("render() shows nothing unless render_mode is given", stacklevel=3)
    return None


def _heading(batch: BatchEnv) -> str:
    game, played = batch.game, max(batch.period, 0)
    when = (
        f"{played} periods of an endless game"
        if game.endless
        else f"{played} of {game.horizon} periods"
    )
    return f"after {when}; {batch.last_active[0]} of {game.n} just ordered"


def _names(batch: BatchEnv) -> list[str]:
    return [name if name.isprintable() else repr(name) for name in batch.game.names]


def _text(batch: BatchEnv) -> str:
    info, names = batch._info(), _names(batch)
    width, lines = max(map(len, names)), [_heading(batch)]
    for i, name in enumerate(names):
        stock, ordered, demand = (info[key][0, i] for key in ("inventory", "ordered", "demand"))
        line = f"{name:<{width}}  ordered {ordered:>3}  demand {demand:>3}"
        if "position" in info:
            line += f"  on order {info['position'][0, i] - stock:>3}"
        bar = ("#" if stock > 0 else "-") * round(30 * min(abs(stock) / batch.game.levels.max(), 1))
        line += f"  stock {stock:>3} {bar}"
        lines.append(line.rstrip())
    return "\n".join(lines)


def _picture(batch: BatchEnv) -> NDArray[np.uint8]:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    game, info = batch.game, batch._info()
    figure = Figure(figsize=(6.4, 3.6), dpi=100, layout="constrained")
    axes, places = figure.subplots(), np.arange(game.n)
    axes.bar(places, game.capacity, color="0.92", label="capacity")
    ordered = info["ordered"][0] > 0
    for shown, colour, label in ((~ordered, "C0", "waited"), (ordered, "C1", "ordered")):
        axes.bar(places, info["inventory"][0] * shown, color=colour, label=label)
    shelf = info["inventory"][0]
    if "position" in info:
        due = info["position"][0] - shelf
        axes.bar(places, due, 0.4, shelf, fill=False, hatch="//", edgecolor="0.3", label="on order")
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(title=_heading(batch), ylabel="stock")
    axes.set_ylim(min(game.floor.min(), shelf.min()) - 1, game.capacity.max() + 1)
    if game.n <= 8:
        axes.set_xticks(places, [name[:12] for name in _names(batch)], parse_math=False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    return np.frombuffer(pixels, np.uint8).reshape(size[1], size[0], 4)[..., :3].copy()
