"""How the predators die out: the decay of their density, and the replicas in which they survive."""

import numpy as np
from matplotlib.axes import Axes

from gpu_sllvm.analysis.fit import TIME, Curve, Panel
from gpu_sllvm.analysis.replicas import Replicas
from gpu_sllvm.analysis.resampling import error_of, resampled
from gpu_sllvm.analysis.series import local_slopes, middles
from gpu_sllvm.errors import InputError
from gpu_sllvm.plots.averages import curves_of, derived_curves
from gpu_sllvm.plots.drawing import draw
from gpu_sllvm.plots.names import label
from gpu_sllvm.results.result import Result, sweep_of

LOWEST_SLOPE, HIGHEST_SLOPE = -0.5, 1.6  # a curve that leaves this range is far from any power law


def decay(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """Draw the predator density against time on logarithmic axes, where a critical decay is straight.

    Args:
        result: A result, finished or not.
        ax: The axes to draw on. By default a new figure is made.
        point: The index of one point of the sweep. By default all are drawn.

    Returns:
        The axes.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(size=32, predation=[0.04, 0.045], steps=3000, per_decade=10, quiet=True)
        >>> ax = gpu_sllvm.plots.decay(result)
    """
    return draw(Panel(TIME, "predator density", curves_of(result, "predator_density", point), "xy"), ax, result)


def _local_exponent(result: Result, point: int) -> Curve:
    replicas = Replicas(result, point)
    density = replicas.quantity("predator_density")
    if len(density) == 1:  # two equal replicas give its slopes, with errors of 0
        density = np.repeat(density, 2, axis=0)
    edges, slopes, _ = local_slopes(replicas.time, resampled(density, replicas.time))
    return Curve(middles(edges), -slopes[0], error_of(slopes), label(result, point))


def local_slope(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """Draw the local exponent α(t) = −d ln ρ / d ln t of the predator density ρ, which levels off at the threshold.

    Args:
        result: A result, finished or not.
        ax: The axes to draw on. By default a new figure is made.
        point: The index of one point of the sweep. By default all are drawn.

    Returns:
        The axes.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(size=64, predation=0.04222, steps=3000, per_decade=10, quiet=True)
        >>> ax = gpu_sllvm.plots.local_slope(result)
    """
    curves = derived_curves(result, point, _local_exponent)
    ax = draw(Panel(TIME, "local exponent $\\alpha(t)$", curves, "x"), ax, result)
    ax.autoscale(axis="y")  # an earlier call has fixed the limits
    bottom, top = ax.get_ylim()
    if bottom < HIGHEST_SLOPE and top > LOWEST_SLOPE:
        ax.set_ylim(max(bottom, LOWEST_SLOPE), min(top, HIGHEST_SLOPE))
    return ax


def survival(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """Draw the share of replicas that still have predators against time.

    The axes are logarithmic for runs from a single predator.

    Args:
        result: A result, finished or not.
        ax: The axes to draw on. By default a new figure is made.
        point: The index of one point of the sweep. By default all are drawn.

    Returns:
        The axes.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(size=16, predation=0.03, steps=3000, quiet=True)
        >>> ax = gpu_sllvm.plots.survival(result)
    """
    curves = curves_of(result, "survival", point)
    is_spreading = "predator_number" in result
    return draw(Panel(TIME, "share of replicas with predators", curves, "xy" if is_spreading else ""), ax, result)


def _over_survivors(result: Result, name: str, point: int | None) -> list[Curve]:
    if name in result:
        return curves_of(result, name, point)
    if sweep_of(result).is_mean_field:
        raise InputError(f"{result.path.name} is a mean field, which has no replicas that could die out")

    def from_counts(result: Result, index: int) -> Curve:  # files of format 1 have only the counts
        replicas = Replicas(result, index)
        rows = resampled(replicas.quantity(name), replicas.time)
        return Curve(replicas.time, rows[0], error_of(rows), label(result, index))

    return derived_curves(result, point, from_counts)


def surviving_density(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """Draw the predator density of the replicas that still have predators against time, on logarithmic axes.

    On a finite lattice it levels off, while the mean over all replicas falls to 0.

    Args:
        result: A result, finished or not.
        ax: The axes to draw on. By default a new figure is made.
        point: The index of one point of the sweep. By default all are drawn.

    Returns:
        The axes.

    Raises:
        InputError: If the result is a mean field.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(size=16, predation=0.04, steps=10_000, per_decade=10, quiet=True)
        >>> ax = gpu_sllvm.plots.surviving_density(result)
    """
    curves = _over_survivors(result, "surviving_predator_density", point)
    return draw(Panel(TIME, "predator density\nin surviving replicas", curves, "xy"), ax, result)


def moment_ratio(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """Draw ⟨ρ²⟩/⟨ρ⟩² against time, for the predator density ρ of the replicas that still have predators.

    At the threshold it levels off at a value that is the same for all sizes.

    Args:
        result: A result, finished or not.
        ax: The axes to draw on. By default a new figure is made.
        point: The index of one point of the sweep. By default all are drawn.

    Returns:
        The axes.

    Raises:
        InputError: If the result is a mean field.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(size=16, predation=0.04, steps=10_000, per_decade=10, quiet=True)
        >>> ax = gpu_sllvm.plots.moment_ratio(result)
    """
    curves = _over_survivors(result, "moment_ratio", point)
    return draw(Panel(TIME, "moment ratio ⟨ρ²⟩/⟨ρ⟩²\nin surviving replicas", curves, "x"), ax, result)
