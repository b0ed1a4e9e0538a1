"""The phase diagram over two swept options."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from gpu_sllvm.analysis.varying_rates import factors_in_force
from gpu_sllvm.arrays import Floats
from gpu_sllvm.errors import InputError
from gpu_sllvm.plots.drawing import VERMILION, axes_or_new, finish
from gpu_sllvm.plots.legends import note
from gpu_sllvm.plots.names import axis_label, setting, species_names
from gpu_sllvm.plots.stationary_states import options_by_detail, scale_for, stationary_states, values_of
from gpu_sllvm.results.result import Result, sweep_of

ABSORBING = "0.82"  # a light grey
MEAN_FIELD = "mean field's\nthreshold"
LINE: dict[str, Any] = {"color": VERMILION, "linestyle": "--", "linewidth": 1.8}
LINE_STEPS = 21  # values of each option at which the mean field is asked


def _cell_edges(centres: Floats, scale: str) -> Floats:
    """Halfway between neighbours, as the axis shows them, and as far again beyond the first and the last."""
    if scale == "log":
        return np.exp(_cell_edges(np.log(centres), "linear"))
    inner = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - inner[0]], inner, [2 * centres[-1] - inner[-1]]])


def _deciding_option(result: Result) -> str | None:
    """The one that has a threshold in the mean field. A user's reactions may have it in only a part of the sweep."""
    sweep = sweep_of(result)
    for point in (sweep.points[len(sweep.points) // 2], sweep.points[0], sweep.points[-1]):
        if threshold := point.mean_field().threshold(among=sweep.varied):
            return threshold.option
    return None


def _critical(result: Result, deciding: str, settings: dict[str, Any]) -> float:
    threshold = sweep_of(result).points[0].with_values(settings).mean_field().threshold(among=[deciding])
    return threshold.critical if threshold else math.nan


def _is_near(values: Floats, swept: Floats, scale: str) -> bool:
    """Whether an axis can stretch to one of the values without squeezing the sweep to less than half."""
    low, high = swept.min(), swept.max()
    if scale == "log":
        return bool(((values >= low * low / high) & (values <= high * high / low)).any())
    return bool(((values >= 2 * low - high) & (values <= 2 * high - low)).any())


def _draw_mean_field(result: Result, ax: Axes, swept: dict[str, Floats]) -> None:
    fine = {option: np.linspace(values[0], values[-1], LINE_STEPS) for option, values in swept.items()}
    x_option, y_option = swept
    if factors := factors_in_force(sweep_of(result).points[0]):
        note(ax, f"the mean field's threshold is left out, since the run has {factors}")
        return
    deciding = _deciding_option(result)
    if deciding is None:
        note(ax, "the mean field has no threshold in these two options")
        return

    if deciding in swept:  # then its critical value is a function of the other option
        other = y_option if deciding == x_option else x_option
        critical = np.array([_critical(result, deciding, {other: value}) for value in fine[other]])
        if _is_near(critical, swept[deciding], scale_for(swept[deciding])):
            line = {deciding: critical, other: fine[other]}
            ax.plot(line[x_option], line[y_option], label=MEAN_FIELD, **LINE)
        else:
            where = setting(result, deciding, float(f"{critical[np.isfinite(critical)][0]:.3g}"))
            note(ax, f"the mean field's threshold is outside the diagram; it begins at {where}")
        return

    fixed = sweep_of(result).points[0].value(deciding)
    excess = np.empty((LINE_STEPS, LINE_STEPS))
    for row, column in np.ndindex(excess.shape):
        value = _critical(result, deciding, {x_option: fine[x_option][column], y_option: fine[y_option][row]})
        excess[row, column] = fixed - value
    if excess.min() < 0 < excess.max():
        ax.contour(fine[x_option], fine[y_option], excess, [0], colors=VERMILION, linestyles="--")
        ax.plot([], [], label=MEAN_FIELD, **LINE)
    else:
        note(ax, f"the mean field is {'active' if excess.max() > 0 else 'absorbing'} in the whole diagram")


def phase_diagram(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the stationary predator density over two swept options, with the mean field's threshold in dashes.

    The phases are those of `analyze("stationary", result)`. An absorbing point is grey, and an undecided one has a
    cross.

    Args:
        result: A sweep over exactly two options. The one with more values runs along the x axis.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes.

    Raises:
        InputError: If the sweep does not vary two options.

    Example:
        >>> import gpu_sllvm
        >>> rates = {"predation": [0.02, 0.1, 0.2], "death": [0.025, 0.05]}
        >>> result = gpu_sllvm.sweep(**rates, size=16, steps=3000, replicas=4, quiet=True)
        >>> ax = gpu_sllvm.plots.phase_diagram(result)
    """
    options = options_by_detail(result)
    if len(options) != 2:
        raise InputError(
            "a phase diagram needs a sweep over two options, as in --predation 0.02:0.2:0.02 --death 0.01:0.1:0.01, "
            f"but {result.path.name} varies {len(options)}",
        )
    x_option, y_option = options
    x, y = values_of(result, x_option), values_of(result, y_option)
    if not np.isfinite([x, y]).all():
        raise InputError("a phase diagram has no place for an infinite value; --kind scan draws a curve for each")
    x_centres, columns = np.unique(x, return_inverse=True)
    y_centres, rows = np.unique(y, return_inverse=True)
    states = stationary_states(result)

    ax = axes_or_new(ax)
    ax.set(xscale=scale_for(x), yscale=scale_for(y))
    edges = _cell_edges(x_centres, scale_for(x)), _cell_edges(y_centres, scale_for(y))
    density = np.full((len(y_centres), len(x_centres)), np.nan)  # a merged result may lack some cells
    density[rows, columns] = states.predators.values
    highest = np.nanmax(density, initial=0) or 1
    active = ax.pcolormesh(*edges, np.where(density > 0, density, np.nan), cmap="viridis", vmin=0, vmax=highest)
    predator_name = species_names(result)[0]
    ax.figure.colorbar(active, ax=ax, aspect=30, label=f"stationary density of {predator_name}")

    if states.is_absorbing.any():
        ax.pcolormesh(*edges, np.where(density == 0, 0, np.nan), cmap=ListedColormap([ABSORBING]))
        ax.plot([], [], "s", color=ABSORBING, markersize=8, label="absorbing")
    is_undecided = np.isnan(states.predators.values)
    if is_undecided.any():
        ax.plot(x[is_undecided], y[is_undecided], "x", color="0.3", markersize=4, label="undecided")
    ax.use_sticky_edges = False  # or a line beside the cells would lie on the frame
    ax.margins(0.02)
    _draw_mean_field(result, ax, {x_option: x_centres, y_option: y_centres})
    return finish(ax, axis_label(result, x_option), axis_label(result, y_option))
