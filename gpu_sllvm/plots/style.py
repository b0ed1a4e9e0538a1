"""Colours, error bands and labels, the same in every figure."""

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes

from gpu_sllvm.analysis.fit import Curve, Panel
from gpu_sllvm.errors import InputError
from gpu_sllvm.results.result import Result, sweep_of

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
PREY, PREDATORS = PALETTE[:2]
MARKERS = "osD^v<>"
MOST_LEGEND_ENTRIES = 12
SYMBOLS = {
    "death": "μ",
    "predation": "λ",
    "birth": "σ",
    "hopping": "D",
    "size": "L",
    "predators": "a(0)",
    "prey": "b(0)",
}


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def colours(count: int) -> Sequence[Any]:
    return (
        PALETTE[:count] if count <= len(PALETTE) else list(matplotlib.colormaps["viridis"](np.linspace(0, 0.9, count)))
    )


def chosen_points(result: Result, point: int | None) -> list[int]:
    count = len(result.labels)
    if point is not None and not 0 <= point < count:
        raise InputError(f"--point must be from 0 to {count - 1}, not {point}")
    return list(range(count)) if point is None else [point]


def label(result: Result, point: int, *more: str) -> str:
    """Names a curve by the settings in which its point differs from the others."""
    sweep = sweep_of(result)
    symbols = {} if sweep.model == "herbivores" else SYMBOLS
    settings = [
        f"{symbols.get(name, name.replace('_', ' '))} = {getattr(sweep.points[point], name):g}" for name in sweep.varied
    ]
    return ", ".join(filter(None, [*more, *settings, "mean field" * sweep.is_mean_field]))


def species_names(result: Result) -> tuple[str, str]:
    return ("herbivores", "plants") if sweep_of(result).model == "herbivores" else ("predators", "prey")


def draw_curve(ax: Axes, curve: Curve, colour: Any, marker: str = "o", **style: Any) -> None:
    x, y = np.asarray(curve.x, dtype=float), np.asarray(curve.y, dtype=float)
    error = np.zeros_like(y) if curve.error is None else np.nan_to_num(curve.error)
    low = y - error
    if ax.get_yscale() == "log":  # what is lost in the noise would only fill the figure with spikes
        is_clear = (y > 1.5 * error) & (y > 0)
        if curve.style == "line":  # and so would what chance lifts above it later
            is_clear &= np.cumsum(np.maximum.accumulate(is_clear) & ~is_clear) < 3
        y = np.where(is_clear, y, np.nan)
    if ax.get_xscale() == "log":
        y = np.where(x > 0, y, np.nan)
    if not np.isfinite(y).any():
        return
    style = {"color": colour, "label": curve.label or None, "linewidth": 1.3} | style
    if curve.style == "points":
        ax.errorbar(x, y, error, fmt=marker, markersize=3.5, **style)
    elif curve.style == "model":
        ax.plot(x, y, linestyle="--", zorder=3, **style)
    else:
        ax.plot(x, y, **style)
        if error.any():
            ax.fill_between(
                x,
                np.where(np.isnan(y), np.nan, low),
                y + error,
                color=style["color"],
                alpha=0.25,
                linewidth=0,
            )


def finish(ax: Axes, x_label: str, y_label: str) -> Axes:
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(which="minor", labelsize="x-small")
    if not ax.has_data():  # a logarithmic axis cannot scale itself to nothing
        ax.set(xlim=(1, 10), ylim=(0.1, 1))
    handles, texts = ax.get_legend_handles_labels()
    if handles:
        shown = np.unique(np.linspace(0, len(handles) - 1, MOST_LEGEND_ENTRIES).round().astype(int))
        ax.legend(
            [handles[k] for k in shown],
            [texts[k] for k in shown],
            frameon=False,
            fontsize="x-small" if len(shown) > 5 else "small",
        )
    return ax


def draw(panel: Panel, ax: Axes | None, **style: Any) -> Axes:
    """Curves that are added to used axes go on through the palette."""
    ax = axes_or_new(ax)
    ax.set(**{f"{axis}scale": "log" for axis in panel.log})
    used = sum(1 for line in ax.lines if line.get_linestyle() != "--")
    data = [curve for curve in panel.curves if curve.style != "model"]
    palette = colours(used + len(data))[used:]
    for index, (curve, colour) in enumerate(zip(data, palette, strict=True)):
        draw_curve(ax, curve, colour, MARKERS[(used + index) % len(MARKERS)], **style)
    for curve in panel.curves:
        if curve.style == "model":
            draw_curve(ax, curve, "black")
    return finish(ax, panel.x_label, panel.y_label)
