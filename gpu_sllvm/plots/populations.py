"""The course of the populations in time."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from gpu_sllvm.analysis.fit import TIME, Curve, Panel
from gpu_sllvm.errors import InputError
from gpu_sllvm.plots.averages import curves_of
from gpu_sllvm.plots.drawing import Layer, axes_or_new, draw, finish
from gpu_sllvm.plots.names import chosen_points, density_names, joined, label, require, species_names
from gpu_sllvm.results.result import Result, sweep_of

WIDE_DOTS = (0, (1, 4))  # close ones stand for a mean field


def densities(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """Draw the mean densities of all species against time.

    One point has a colour for each species. Several points have a colour each, with dashes for the prey and
    dots for a third species.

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
    species = {name: curves_of(result, density, point) for density, name in density_names(result).items()}
    predators, prey, *third = species.values()
    predator_name, prey_name, *_ = species
    ax = axes_or_new(ax)
    layer = Layer(ax, result)
    if len(predators) == 1:
        named = [replace(curve, label=joined(name, curve.label)) for name, (curve,) in species.items()]
        layer.add(named, layer.species_colours(len(named)))
        return finish(ax, TIME, "density")
    colours = layer.colours(len(predators))
    layer.add(predators, colours)
    layer.add_companions(prey, colours, linestyle="-." if sweep_of(result).is_mean_field else "--")
    if third:
        layer.add_companions(third[0], colours, linestyle=WIDE_DOTS)
        return finish(ax, TIME, f"density of {predator_name}, of {prey_name} in dashes,\nand of the third in wide dots")
    return finish(ax, TIME, f"density of {predator_name},\nand of {prey_name} in dashes")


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

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(model="unrestricted", size=16, steps=20, quiet=True)
        >>> ax = gpu_sllvm.plots.first_integral(result)
    """
    if sweep_of(result).model == "reactions" or not all(rate in result for rate in ("death", "predation", "birth")):
        raise InputError("the first integral needs a model with --death, --predation and --birth")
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
