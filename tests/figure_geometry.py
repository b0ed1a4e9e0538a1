"""What is wrong with a figure, judged from where things are once it is drawn."""

import itertools

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg


def tick_labels(axis):
    low, high = sorted(axis.get_view_interval())
    ticks = [*axis.get_major_ticks(), *axis.get_minor_ticks()]
    labels = [label for tick in ticks if low <= tick.get_loc() <= high for label in (tick.label1, tick.label2)]
    return [label for label in labels if label.get_visible() and label.get_text()]


def flaws(figure):
    """Data lie within their axes, so a legend that touches no axes covers none."""
    FigureCanvasAgg(figure)
    figure.draw_without_rendering()
    page = figure.bbox.padded(1)
    found, labels = [], []
    for ax in figure.axes:
        labels += tick_labels(ax.xaxis) + tick_labels(ax.yaxis)
        if ax.get_xlabel() and min(len(tick_labels(ax.xaxis)), len(tick_labels(ax.yaxis))) < 2:
            found.append(f"an axis of {ax.get_ylabel()!r} has fewer than two numbers")
        if legend := ax.get_legend():
            box = legend.get_window_extent()
            if any(box.overlaps(other.bbox) for other in figure.axes):
                found.append("a legend covers axes")
            if not (page.contains(*box.min) and page.contains(*box.max)):
                found.append("a legend leaves the figure")
    boxes = [(label.get_text(), label.get_window_extent()) for label in labels]
    for (text, box), (other_text, other_box) in itertools.combinations(boxes, 2):
        if box.fully_overlaps(other_box):
            found.append(f"the tick labels {text} and {other_text} collide")
    return found


def legend_of(ax):
    return [" ".join(text.get_text().split()) for text in ax.get_legend().get_texts()]


def data_lines(ax):
    return [line for line in ax.get_lines() if np.isfinite(np.asarray(line.get_ydata(), dtype=float)).any()]


def line_named(ax, label):
    (line,) = [line for line in ax.get_lines() if " ".join(line.get_label().split()) == label]
    return line
