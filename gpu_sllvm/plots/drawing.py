"""Curves on axes: their colours, error bands and labels, the same in every figure."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from gpu_sllvm.analysis.fit import Curve, Panel
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.plots.legends import add_colour_bar
from gpu_sllvm.plots.names import joined, source_of
from gpu_sllvm.plots.register import register_of, renew_legend
from gpu_sllvm.plots.ticks import space_ticks
from gpu_sllvm.results.result import Result

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, SKY_BLUE = "#0072B2", "#D55E00", "#009E73", "#56B4E9"
PALETTE = (BLUE, VERMILION, GREEN, "#CC79A7", "#E69F00", SKY_BLUE, "#000000")
# Where the palette runs out, each result takes a colour map, between two ends that show on white.
COLOUR_MAPS = (("viridis", 0.0, 0.9), ("Oranges", 0.35, 1.0), ("Greys", 0.35, 1.0), ("RdPu", 0.3, 0.9))
GOLDEN_STEP = 0.382
MARKERS = "osD^v<>"
MARKS_ON_A_LINE = 8
MOST_NAMED_CURVES = 12  # a colour bar names more
MOST_BANDS = 48  # more error bands would only hide each other
CLEAR_OF_NOISE = 1.5  # standard errors above zero
MOST_GAPS = 2  # samples that a line may lose to the noise before it ends


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    _, new = pyplot.subplots(layout="constrained")
    return new


def _above_noise(curve: Curve, errors: Floats) -> Array:
    """For a logarithmic axis, which what is lost in the noise would only fill with spikes."""
    is_clear = curve.y > CLEAR_OF_NOISE * errors
    if curve.style != "line":
        return is_clear
    has_begun = np.maximum.accumulate(is_clear)
    gaps_so_far = np.cumsum(has_begun & ~is_clear)
    return np.asarray(is_clear & (gaps_so_far <= MOST_GAPS))


def _as_shown(ax: Axes, curve: Curve) -> Curve:
    """With NaN for the values that the axes cannot show."""
    curve = replace(curve, x=np.asarray(curve.x, dtype=float), y=np.asarray(curve.y, dtype=float))
    errors = np.zeros_like(curve.y) if curve.error is None else np.nan_to_num(curve.error)
    is_shown = np.isfinite(curve.y)
    if ax.get_yscale() == "log":
        is_shown &= _above_noise(curve, errors)
    if ax.get_xscale() == "log":
        is_shown &= curve.x > 0
    return replace(curve, y=np.where(is_shown, curve.y, np.nan), error=errors)


def _is_empty(curve: Curve) -> bool:
    return not np.isfinite(curve.y).any()


class Layer:
    """The curves that one call adds to the axes.

    They go on through the palette from where earlier ones stopped. A mean field is dotted, and counts its colours
    apart, so that each of its curves has the colour of the simulated one. Each further result has its own marker.
    """

    def __init__(self, ax: Axes, result: Result | None = None) -> None:
        self._ax = ax
        self._source = None if result is None else source_of(result)
        self._is_mean_field = self._source is not None and self._source.is_mean_field
        self._register = register_of(ax)
        self._colours_used = self._register.colours_used[self._is_mean_field]
        self._number = 0 if self._source is None else self._register.number_of(self._source)

    def colours(self, count: int) -> list[ColorType]:
        self._register.colours_used[self._is_mean_field] += count
        places = range(self._colours_used, self._colours_used + count)
        if places.stop <= len(PALETTE):
            return [PALETTE[place] for place in places]
        if count <= 2:  # one of many results; golden steps around a rainbow never repeat
            return [matplotlib.colormaps["turbo"](place * GOLDEN_STEP % 1) for place in places]
        name, first, last = COLOUR_MAPS[self._number % len(COLOUR_MAPS)]
        return [matplotlib.colormaps[name](position) for position in np.linspace(first, last, count)]

    def species_colours(self, count: int) -> list[ColorType]:
        """On fresh axes the predators are red, the prey blue, and a third species is green."""
        prey, predators, *third = self.colours(count)
        return [predators, prey, *third]

    def add(
        self,
        curves: Sequence[Curve],
        colours: Sequence[ColorType],
        if_empty: str = "nothing to show",
        **style: Any,
    ) -> None:
        """Draws the curves, and names them in the legend or on a colour bar."""
        curves = [_as_shown(self._ax, curve) for curve in curves]
        lines = self._draw_all(curves, colours, **style)
        if len(curves) <= MOST_NAMED_CURVES:
            for line, curve in zip(lines, curves, strict=True):
                remark = if_empty if _is_empty(curve) else ""
                self._register.enter(line, joined(curve.label, remark), self._source)
            return
        title = f"{len(curves)} curves"
        if len(curves) > MOST_BANDS:
            title += " without their errors"
        if empty := sum(_is_empty(curve) for curve in curves):
            title += f", {empty} with {if_empty}"
        add_colour_bar(self._ax, colours, [curve.label for curve in curves], title)
        middle = lines[len(lines) // 2]
        self._register.enter(middle, "", self._source)  # it stands for them all where results are named

    def add_companions(self, curves: Sequence[Curve], colours: Sequence[ColorType], **style: Any) -> None:
        """Draws curves that belong to the named ones of the same colours."""
        self._draw_all([_as_shown(self._ax, curve) for curve in curves], colours, **style)

    def _draw_all(self, curves: Sequence[Curve], colours: Sequence[ColorType], **style: Any) -> list[Line2D]:
        lines = []
        for index, (curve, colour) in enumerate(zip(curves, colours, strict=True)):
            has_errors = len(curves) <= MOST_BANDS and np.any(curve.error)
            line = self._draw(curve, colour, index, bool(has_errors))
            line.set(**style)
            lines.append(line)
        return lines

    def _draw(self, curve: Curve, colour: ColorType, index: int, has_errors: bool) -> Line2D:
        ax = self._ax
        errors = np.asarray(curve.error)
        if curve.style == "points":
            marker = MARKERS[(self._colours_used + index) % len(MARKERS)]
            bars = ax.errorbar(curve.x, curve.y, errors if has_errors else None, color=colour, linewidth=1.3)
            line: Line2D = bars.lines[0]
            line.set(linestyle="none", marker=marker, markersize=3.5)
        else:
            (line,) = ax.plot(curve.x, curve.y, color=colour, linewidth=1.3)
            if np.isfinite(curve.y).sum() == 1:  # one value makes no line
                line.set_marker(".")
            elif self._number > 0:
                marker = MARKERS[self._number % len(MARKERS)]
                line.set(marker=marker, markersize=3.5, markevery=max(1, len(curve.x) // MARKS_ON_A_LINE))
            if has_errors:
                ax.fill_between(curve.x, curve.y - errors, curve.y + errors, color=colour, alpha=0.25, linewidth=0)
        if self._is_mean_field:
            line.set_linestyle(":")
        return line


def finish(ax: Axes, x_label: str, y_label: str) -> Axes:
    """Labels the axes, spaces their ticks, and renews the legend."""
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.spines[["top", "right"]].set_visible(False)
    space_ticks(ax)
    renew_legend(ax)
    return ax


def draw(panel: Panel, ax: Axes | None, result: Result | None = None) -> Axes:
    """Draws a panel's data in colours, and its models in black dashes."""
    ax = axes_or_new(ax)
    if "x" in panel.log and ax.get_xscale() != "log":
        ax.set_xscale("log")
    if "y" in panel.log and ax.get_yscale() != "log":
        ax.set_yscale("log")
    data = [curve for curve in panel.curves if curve.style != "model"]
    layer = Layer(ax, result)
    layer.add(data, layer.colours(len(data)))
    for curve in panel.curves:
        if curve.style == "model":
            model = _as_shown(ax, curve)
            ax.plot(model.x, model.y, "k--", linewidth=1.3, zorder=3, label=model.label or None)
    return finish(ax, panel.x_label, panel.y_label)


def set_title(ax: Axes, title: str) -> None:
    ax.set_title(title, fontsize="medium")
