"""The figures of an analysis."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from gpu_sllvm.analysis import Fit, analyze
from gpu_sllvm.errors import InputError
from gpu_sllvm.plots.style import PALETTE, axes_or_new, chosen_points, draw, finish
from gpu_sllvm.results.result import Result, sweep_of


def fit(found: Fit, ax: Axes | None = None, *, panel: int = 0) -> Axes:
    """One of `found.panels`: the data, and the fitted model in dashes."""
    if not found.panels:
        ax = axes_or_new(ax)
        ax.text(0.5, 0.5, "no estimate", ha="center", transform=ax.transAxes)
        return ax
    return draw(found.panels[panel], ax)


def diagram(fits: Sequence[Fit], option: str, ax: Axes) -> Axes:
    for regime, colour in zip(("fixed point", "periodic", "chaotic"), (PALETTE[2], *PALETTE[:2]), strict=True):
        dots = [
            (one.details[option], y)
            for one in fits
            if one.details.get("regime") == regime
            for y in one.details["section"]
        ]
        if dots:
            ax.plot(*np.transpose(dots), ".", markersize=2.5, color=colour, label=regime)
    unit = " (MCS)" * (option in ("regrowth", "max_energy"))
    return finish(ax, option.replace("_", " ") + unit, "herbivore density in the section")


def bifurcation(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """The Poincaré sections of the herbivores' delay map against the option that the sweep varies."""
    if len(varied := sweep_of(result).varied) != 1:
        raise InputError("a bifurcation diagram needs a sweep over one option, such as --regrowth 30:120:1")
    fits = analyze("bifurcation", result)
    return diagram([fits[k] for k in chosen_points(result, point)], varied[0], axes_or_new(ax))
