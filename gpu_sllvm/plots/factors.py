"""A narrow strip beneath a plot, for the rates that vary along its horizontal axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType
from mpl_toolkits.axes_grid1 import Size, make_axes_locatable  # type: ignore[import-untyped]

from gpu_sllvm.arrays import Floats
from gpu_sllvm.models.common.environment import PointInEnvironment
from gpu_sllvm.models.common.rates import Rate
from gpu_sllvm.plots.names import short_name
from gpu_sllvm.plots.ticks import space_ticks
from gpu_sllvm.results.result import Result, sweep_of

STRIP = "factors"  # the label by which a later call finds it again
STRIP_HEIGHT, GAP = 0.25, 0.08  # as shares of the plot's own height
SHARED = "0.25"  # the colour of a line that holds for all curves above it
LINE_STYLES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)))
MOST_PERIODS = 200  # more would merge into a band anyway


def _strip_beneath(ax: Axes) -> Axes:
    """It is cut from the place of the axes, and is their child, so that any layout moves the two together."""
    for child in ax.get_children():
        if isinstance(child, Axes) and child.get_label() == STRIP:
            return child
    below = STRIP_HEIGHT + GAP
    divider = make_axes_locatable(ax)
    divider.set_vertical([Size.Scaled(below), Size.Scaled(1)])
    ax.set_axes_locator(divider.new_locator(nx=0, ny=1))
    strip = ax.inset_axes((0, -below, 1, STRIP_HEIGHT), sharex=ax, label=STRIP)
    strip.set_xlabel(ax.get_xlabel())
    strip.spines[["top", "right"]].set_visible(False)
    ax.xaxis.label.set_visible(False)
    ax.tick_params(labelbottom=False)
    return strip


def _line_of(strip: Axes, name: str) -> dict[str, Any]:
    """Each rate keeps its style in all results on the strip."""
    names = list(dict.fromkeys([*(line.get_label() for line in strip.get_lines()), name]))
    return {"linestyle": LINE_STYLES[names.index(name) % len(LINE_STYLES)], "linewidth": 1.1, "label": name}


def _finish(strip: Axes, noun: str) -> None:
    lines = {str(line.get_label()): line for line in reversed(strip.get_lines())}
    if len(lines) == 1:
        strip.set_ylabel(f"{noun} {next(iter(lines))}")
    else:
        strip.set_ylabel(f"{noun}s")
        names = sorted(lines)
        place: dict[str, Any] = {"loc": "center left", "bbox_to_anchor": (1, 0.5), "borderaxespad": 0.3}
        strip.legend([lines[name] for name in names], names, frameon=False, fontsize="x-small", **place)
    strip.update_datalim([(0, 0)], updatex=False)
    strip.autoscale_view(scalex=False)
    space_ticks(strip)


def _course(rate: Rate, begin: float, end: float) -> tuple[Floats, Floats]:
    """The corners of the rate, with both sides of each jump, wherever the samples lie."""
    assert rate.factor
    bends = np.union1d(rate.factor.bends(begin, end), [0] if begin < 0 < end else [])
    instant = 1e-9 * (end - begin)
    times = np.unique([begin, *(bends - instant), *(bends + instant), end - instant])
    return times, rate.at(times)


def _draw_rate(strip: Axes, rate: Rate, span: tuple[float, float], **style: Any) -> None:
    begin, end = span
    if rate.factor and rate.factor.period and end - begin > MOST_PERIODS * rate.factor.period:
        least, greatest = rate.extremes(begin, end)
        strip.fill_between(span, least, greatest, color=style["color"], alpha=0.4, linewidth=0)
        strip.plot(span, [greatest, greatest], **style)
    else:
        strip.plot(*_course(rate, begin, end), **style)


def add_rates(result: Result, ax: Axes, colours: dict[int, ColorType]) -> None:
    """Draws each rate that varies in time. `colours` has those of the points on the axes, by their index."""
    points = [sweep_of(result).points[index] for index in colours]
    if not points[0].value("vary"):
        return
    span = float(result.time[0]), float(result.time[-1])
    strip = _strip_beneath(ax)
    for name in points[0].value("vary"):
        rates = [_in_time(point, name) for point in points if isinstance(point, PointInEnvironment)]
        style = _line_of(strip, short_name(result, name))
        if sweep_of(result).is_mean_field and style["linestyle"] == LINE_STYLES[0]:
            style["linestyle"] = ":"  # as its densities are
        for rate, colour in _coloured(rates, list(colours.values())):
            _draw_rate(strip, rate, span, color=colour, **style)
    _finish(strip, "rate")


def _in_time(point: PointInEnvironment, name: str) -> Rate:
    return Rate(point.value(name), point.quenched_from(name), point.factor(name))


def _coloured(rates: Sequence[Rate], colours: Sequence[ColorType]) -> list[tuple[Rate, ColorType]]:
    if len(rates) > 1 and len(set(rates)) == 1:
        return [(rates[0], SHARED)]
    return list(zip(rates, colours, strict=True))


def add_maps(result: Result, ax: Axes) -> None:
    """Draws each map against x, as the mean over the other axes of the lattice."""
    maps = sweep_of(result).maps
    if not maps:
        return
    strip = _strip_beneath(ax)
    for rate, one in maps.items():
        name, means = short_name(result, rate), one.factors.reshape(-1, len(one.factors)).mean(axis=0)
        strip.plot(means, drawstyle="steps-mid", color=SHARED, **_line_of(strip, name))
    _finish(strip, "map")
