"""Stationary densities against a swept option."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gpu_sllvm.analysis.fit import Curve
from gpu_sllvm.arrays import Floats
from gpu_sllvm.errors import InputError
from gpu_sllvm.plots.drawing import Layer, axes_or_new, finish
from gpu_sllvm.plots.legends import note
from gpu_sllvm.plots.names import axis_label, density_names, label
from gpu_sllvm.plots.stationary_states import Densities, options_by_detail, scale_for, stationary_states, values_of
from gpu_sllvm.results.result import Result, sweep_of

UNDECIDED = "no estimate:\nthe last sample"
JOINED: dict[str, Any] = {"linestyle": "-", "linewidth": 0.6}
THEORY: dict[str, Any] = {"marker": "none"}
HOLLOW: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 4.5, "markerfacecolor": "none"}


def scanned_option(result: Result) -> str:
    options = options_by_detail(result)
    if not options:
        raise InputError(
            f"a scan needs a swept option, as in --predation 0.03:0.3:0.01, but {result.path.name} has one point",
        )
    return options[0]


def _rows(result: Result, against: str, x: Floats) -> dict[str, list[int]]:
    """The points that differ only in the scanned option, in its order, under the values of the other options."""
    others = [option for option in sweep_of(result).varied if option != against]
    rows: dict[str, list[int]] = {}
    for index in range(len(x)):
        rows.setdefault(label(result, index, others), []).append(index)
    return {name: sorted(points, key=lambda index: x[index]) for name, points in rows.items()}


def _count_shown(curves: Sequence[Curve]) -> int:
    return sum(int((np.isfinite(curve.x) & np.isfinite(curve.y)).sum()) for curve in curves)


def scan(result: Result, ax: Axes | None = None, *, against: str | None = None) -> Axes:
    """Draw the stationary densities against a swept option, with their total errors.

    The values are those of `analyze("stationary", result)`. Where it gives none, a hollow circle shows the last
    sample. If further options are swept, each of their values gets a curve, of the predators alone.

    Args:
        result: A sweep over one option or more.
        ax: The axes to draw on. By default a new figure is made.
        against: The option along the x axis. By default it is the one with the most values.

    Returns:
        The axes.

    Raises:
        InputError: If no option is swept, or the result has no such option.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(size=32, predation=[0.02, 0.1, 0.2], steps=3000, replicas=4, quiet=True)
        >>> gpu_sllvm.plots.scan(result).get_xlabel()
        'predation rate λ'
    """
    against = scanned_option(result) if against is None else against.replace("-", "_")
    if against not in sweep_of(result).swept:
        raise InputError(f"{result.path.name} has no option {against!r} that a sweep can vary")
    x = values_of(result, against)
    rows = _rows(result, against, x)
    states = stationary_states(result)
    species = density_names(result)
    estimated, undecided = [], []

    def add_curve(name: str, densities: Densities, last_samples: Floats, points: list[int]) -> None:
        values = densities.values[points]
        estimated.append(Curve(x[points], values, densities.errors[points], name, "points"))
        undecided.append(Curve(x[points], np.where(np.isnan(values), last_samples[points], np.nan)))

    ax = axes_or_new(ax)
    if not ax.has_data():
        ax.set_xscale(scale_for(x))
    layer = Layer(ax, result)
    if len(rows) == 1:
        (points,) = rows.values()
        for density, name in species.items():
            add_curve(name, states.densities[density], result[density][:, -1], points)
        colours, y_label = layer.species_colours(len(species)), "stationary density"
    else:
        for name, points in rows.items():
            add_curve(name, states.predators, result.predator_density[:, -1], points)
        colours, y_label = layer.colours(len(rows)), f"stationary density of {species['predator_density']}"

    style = THEORY if sweep_of(result).is_mean_field else JOINED
    layer.add(estimated, colours, if_empty="no estimate", **style)
    layer.add_companions(undecided, colours, **HOLLOW)
    if _count_shown(undecided) and not any(line.get_label() == UNDECIDED for line in ax.get_lines()):
        ax.plot([], [], color="grey", label=UNDECIDED, **HOLLOW)
    missing = sum(len(curve.x) for curve in estimated) - _count_shown(estimated) - _count_shown(undecided)
    if missing:
        note(ax, f"{missing} values are missing: their runs have not ended, or the option is infinite")
    return finish(ax, axis_label(result, against), y_label)
