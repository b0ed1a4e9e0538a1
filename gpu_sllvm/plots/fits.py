"""The figures of an analysis."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from gpu_sllvm.analysis.apply import analyze
from gpu_sllvm.analysis.fit import Curve, Fit, Panel
from gpu_sllvm.errors import InputError
from gpu_sllvm.plots.drawing import BLUE, GREEN, VERMILION, axes_or_new, draw, finish
from gpu_sllvm.plots.legends import add_legend, note
from gpu_sllvm.plots.names import axis_label, chosen_points
from gpu_sllvm.plots.stationary_states import values_of
from gpu_sllvm.results.result import Result, sweep_of

REGIME_COLOURS = {"fixed point": GREEN, "periodic": BLUE, "chaotic": VERMILION}
REFUSAL_WIDTH = 44  # letters


def write_refusal(ax: Axes, reason: str) -> Axes:
    """Takes the place of a plot that the data do not support."""
    text = "no estimate\n\n" + textwrap.fill(reason, REFUSAL_WIDTH)
    ax.text(0.5, 0.5, text.strip(), ha="center", va="center", fontsize="small", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])
    return ax


def _note_refusals(ax: Axes, refused: int, points: int) -> None:
    if refused:
        note(ax, f"{refused} of {points} points have no estimate")
        add_legend(ax)


def fit(found: Fit, ax: Axes | None = None, *, panel: int = 0) -> Axes:
    """Draw the data behind an estimate, with the fitted model in dashes. A refused fit shows its reason instead.

    Args:
        found: What a function of `gpu_sllvm.analysis` returned.
        ax: The axes to draw on. By default a new figure is made.
        panel: Which of `found.panels` to draw.

    Returns:
        The axes.

    Example:
        >>> import gpu_sllvm
        >>> found = gpu_sllvm.analysis.stability(predation=0.25)
        >>> gpu_sllvm.plots.fit(found).get_ylabel()
        'imaginary part (1/MCS)'
    """
    if not found.panels:
        return write_refusal(axes_or_new(ax), found.details.get("refused", ""))
    ax = draw(found.panels[panel], ax)
    points = found.details.get("points", [])  # of a fit to the estimates of several
    _note_refusals(ax, sum("refused" in one for one in points), len(points))
    return ax


def _varied_option(result: Result) -> str:
    varied = sweep_of(result).varied
    if len(varied) != 1:
        raise InputError("a bifurcation diagram needs a sweep over one option, such as --regrowth 30:120:1")
    return varied[0]


def draw_sections(result: Result, fits: Sequence[Fit], ax: Axes) -> Axes:
    option = _varied_option(result)
    values = values_of(result, option)
    for regime, colour in REGIME_COLOURS.items():
        x, y = [], []
        for one in fits:
            if one.details.get("regime") == regime:
                x += [values[one.details["point"]]] * len(one.details["section"])
                y += one.details["section"]
        if x:
            ax.plot(x, y, ".", markersize=2.5, color=colour, label=regime)
    _note_refusals(ax, sum(not one for one in fits), len(fits))
    return finish(ax, axis_label(result, option), "herbivore density in the section")


def draw_lyapunov_exponents(result: Result, fits: Sequence[Fit], ax: Axes) -> Axes:
    option = _varied_option(result)
    estimated = [one for one in fits if one]
    x = values_of(result, option)[[one.details["point"] for one in estimated]]
    exponents = np.array([one["lyapunov_exponent"].value for one in estimated])
    errors = np.array([one["lyapunov_exponent"].total_error for one in estimated])
    curves = [Curve(x, exponents, errors), Curve(x, np.zeros_like(x), style="model")]
    draw(Panel(axis_label(result, option), "largest Lyapunov exponent (1/MCS)", curves), ax)
    _note_refusals(ax, len(fits) - len(estimated), len(fits))
    return ax


def bifurcation(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """Draw the Poincaré sections of the herbivores' delay map against the option that the sweep varies.

    Args:
        result: A result, finished or not.
        ax: The axes to draw on. By default a new figure is made.
        point: The index of one point of the sweep. By default all are drawn.

    Returns:
        The axes.

    Raises:
        InputError: If the result is no sweep of herbivores over one option.

    Example:
        >>> import gpu_sllvm
        >>> theory = {"model": "herbivores", "method": "mean-field", "predators": 0.01}
        >>> result = gpu_sllvm.sweep(**theory, regrowth=[40, 50], steps=10, quiet=True)
        >>> ax = gpu_sllvm.plots.bifurcation(result)
    """
    _varied_option(result)  # refuses before the long analysis
    points = chosen_points(result, point)
    fits = analyze("bifurcation", result)
    return draw_sections(result, [fits[index] for index in points], axes_or_new(ax))
