"""The course of the populations in time."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType

from gpu_sllvm.analysis.fit import TIME, Curve, Panel
from gpu_sllvm.analysis.varying_rates import require_plain_rates
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common.measurements import PARTICLES
from gpu_sllvm.plots.averages import curves_of
from gpu_sllvm.plots.drawing import Layer, axes_or_new, draw, finish
from gpu_sllvm.plots.factors import add_rates
from gpu_sllvm.plots.names import chosen_points, joined, label, require, species_names
from gpu_sllvm.results.result import Result, sweep_of

WIDE_DOTS = (0, (1, 4))  # close ones stand for a mean field


def draw_species(
    result: Result,
    ax: Axes | None,
    point: int | None,
    quantity: str,
    axis: str,
    x_label: str,
) -> tuple[Axes, list[ColorType]]:
    """A quantity such as "density" of each species. It also returns the colour of each point's predators."""
    names = species_names(result)
    species = [curves_of(result, f"{particle}_{quantity}", point, axis) for particle in PARTICLES[: len(names)]]
    predators, prey, *third = species
    ax = axes_or_new(ax)
    layer = Layer(ax, result)
    if len(predators) == 1:
        named = [replace(one, label=joined(name, one.label)) for name, (one,) in zip(names, species, strict=True)]
        colours = layer.species_colours(len(named))
        layer.add(named, colours)
        return finish(ax, x_label, "density"), colours[:1]
    colours = layer.colours(len(predators))
    layer.add(predators, colours)
    layer.add_companions(prey, colours, linestyle="-." if sweep_of(result).is_mean_field else "--")
    y_label = f"density of {names[0]},\nand of {names[1]} in dashes"
    if third:
        layer.add_companions(third[0], colours, linestyle=WIDE_DOTS)
        y_label = f"density of {names[0]}, of {names[1]} in dashes,\nand of the third in wide dots"
    return finish(ax, x_label, y_label), colours


def densities(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """Draw the mean densities of all species against time.

    One point has a colour for each species. Several points have a colour each, with dashes for the prey and
    dots for a third species. A strip beneath shows the rates that `vary` changes.

    Args:
        result: A result, finished or not.
        ax: The axes to draw on. By default a new figure is made.
        point: The index of one point of the sweep. By default all are drawn.

    Returns:
        The axes.

    Example:
        >>> import gpu_sllvm
        >>> simulation = gpu_sllvm.sweep(size=32, steps=500, quiet=True)
        >>> theory = gpu_sllvm.sweep(method="mean-field", steps=500, quiet=True)
        >>> ax = gpu_sllvm.plots.densities(simulation)
        >>> ax = gpu_sllvm.plots.densities(theory, ax)
        >>> ax.figure.savefig("densities.png")
    """
    ax, colours = draw_species(result, ax, point, "density", "time", TIME)
    add_rates(result, ax, dict(zip(chosen_points(result, point), colours, strict=True)))
    return ax


def phase_portrait(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """Draw the path of the mean densities, with the prey against the predators.

    Args:
        result: A result, finished or not.
        ax: The axes to draw on. By default a new figure is made.
        point: The index of one point of the sweep. By default all are drawn.

    Returns:
        The axes.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(size=32, predation=[0.1, 0.25], steps=500, quiet=True)
        >>> ax = gpu_sllvm.plots.phase_portrait(result)
    """
    predators, prey = result.predator_density, result.prey_density
    curves = [
        Curve(predators[index], prey[index], label=label(result, index)) for index in chosen_points(result, point)
    ]
    predator_name, prey_name, *_ = species_names(result)
    return draw(Panel(f"density of {predator_name}", f"density of {prey_name}", curves), ax, result)


def first_integral(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """Draw K = λ (a + b) − σ ln a − μ ln b against time, for the mean densities a of predators and b of prey.

    The classical Lotka–Volterra equations conserve K.

    Args:
        result: A result, finished or not.
        ax: The axes to draw on. By default a new figure is made.
        point: The index of one point of the sweep. By default all are drawn.

    Returns:
        The axes.

    Raises:
        InputError: If the model has no rates μ, λ and σ.
        NoEstimateError: If they vary in time or in space.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(model="unrestricted", size=16, steps=20, quiet=True)
        >>> ax = gpu_sllvm.plots.first_integral(result)
    """
    if sweep_of(result).model == "reactions" or not all(rate in result for rate in ("death", "predation", "birth")):
        raise InputError("the first integral needs a model with --death, --predation and --birth")
    require_plain_rates(sweep_of(result).points[0])
    curves = []
    for index in chosen_points(result, point):
        a, b = result.predator_density[index], result.prey_density[index]
        death, predation, birth = result.death[index], result.predation[index], result.birth[index]
        with np.errstate(divide="ignore", invalid="ignore"):  # a species may have died out
            integral = predation * (a + b) - birth * np.log(a) - death * np.log(b)
        curves.append(Curve(result.time, integral, label=label(result, index)))
    return draw(Panel(TIME, "first integral $K$ (1/MCS)", curves), ax, result)


def encounter_rate(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """Draw the herbivores' encounter rate against time: the plants eaten in a step, over the product of the densities.

    Args:
        result: A result, finished or not.
        ax: The axes to draw on. By default a new figure is made.
        point: The index of one point of the sweep. By default all are drawn.

    Returns:
        The axes.

    Raises:
        InputError: If the result is no simulation of herbivores.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(model="herbivores", size=16, steps=50, quiet=True)
        >>> ax = gpu_sllvm.plots.encounter_rate(result)
    """
    require(result, "encounter_rate", "--model herbivores")
    return draw(Panel(TIME, "encounter rate $r$", curves_of(result, "encounter_rate", point)), ax, result)
