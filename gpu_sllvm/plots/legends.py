"""Legends and colour bars. They stand beside the axes, where no data can come under them."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.typing import ColorType

MOST_ROWS = 14  # of a legend, which then starts another column
NAMES_ON_A_COLOUR_BAR = 8
NOTE_WIDTH = 28  # letters
LEAST_SHARE = 0.4  # of its place that an axes keeps beside a legend


def note(ax: Axes, text: str) -> None:
    """Adds a line of text to the legend."""
    ax.plot([], [], linestyle="none", label=textwrap.fill(text, NOTE_WIDTH))


def add_legend(ax: Axes) -> None:
    """Names everything on the axes that has a label."""
    handles, labels = ax.get_legend_handles_labels()
    if not handles:
        return
    rows = sum(len(label.splitlines()) for label in labels)
    ax.legend(
        handles,
        labels,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        borderaxespad=0.3,
        frameon=False,
        fontsize="small" if rows <= MOST_ROWS / 2 else "x-small",
        ncols=math.ceil(rows / MOST_ROWS),
    )
    _make_room(ax)


def legend_width(ax: Axes) -> float:
    """In inches."""
    legend = ax.get_legend()
    return legend.get_window_extent().width / ax.figure.dpi if legend else 0.0


def _make_room(ax: Axes) -> None:
    """In a figure that does not lay itself out, the axes give up the legend's width, as they do for a colour bar."""
    cell = ax.get_subplotspec()
    if ax.figure.figure.get_layout_engine() is not None or cell is None:
        return
    place = cell.get_position(ax.figure)  # type: ignore[arg-type]
    needed = legend_width(ax) * ax.figure.dpi / ax.figure.bbox.width
    width = max(place.width - needed, LEAST_SHARE * place.width)
    ax.set_position((place.x0, place.y0, width, place.height))
    ax.set_in_layout(True)  # so that a later tight_layout still moves it


def add_colour_bar(ax: Axes, colours: Sequence[ColorType], labels: Sequence[str], title: str) -> None:
    """Has a stripe for each curve, and the labels of some of them as ticks."""
    stripes = ScalarMappable(Normalize(-0.5, len(colours) - 0.5), ListedColormap(colours))
    bar = ax.figure.colorbar(stripes, ax=ax, aspect=30)
    named = np.unique(np.linspace(0, len(labels) - 1, NAMES_ON_A_COLOUR_BAR).round().astype(int))
    bar.set_ticks(list(named), labels=[labels[index] for index in named], fontsize="x-small")
    bar.set_label(title, fontsize="x-small")
