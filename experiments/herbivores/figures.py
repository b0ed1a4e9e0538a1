"""The paper on herbivores and plants with a time delay.

Our copy has lost its numbers, but for c from 65 to 150 in the last figure. All other settings are our choice.
"""

from typing import Any

from common import Paper, Reduction, column, set_title

import gpu_sllvm
from gpu_sllvm import plots
from gpu_sllvm.plots.fits import draw_sections

THEORY_STEPS, TRANSIENT = 20_000, 10_000
MEASURED_ENCOUNTER_RATE = 0.54
SHORT: dict[str, Any] = {"size": 48, "replicas": 2, "steps": 400}
REDUCTIONS = {
    "stationary": Reduction(laptop={"replicas": 16}, tiny=SHORT | {"snapshots": 400, "correlations": 400}),
    "delay_map": Reduction(tiny={"regrowth": [40, 110]}),
    "delay_map_measured": Reduction(tiny={"regrowth": [40, 110]}),
    "regrowth_scan": Reduction(laptop={"replicas": 8}, tiny=SHORT | {"regrowth": [65, 150]}),
}
DENSITY_AXES = {"xlabel": "density of herbivores", "ylabel": "density of plants"}


def theory(result: gpu_sllvm.Result, **changes: Any) -> gpu_sllvm.Result:
    """The delay map with the settings of a simulation, sampled at every step."""
    shared = ("model", "max-energy", "birth", "regrowth", "predators", "prey")
    options = {name: result.settings[name] for name in shared} | changes
    solved: gpu_sllvm.Result = gpu_sllvm.sweep(**options, method="mean-field", steps=THEORY_STEPS, every=1, quiet=True)
    return solved


def simulation(paper: Paper) -> None:
    result = paper.sweep("stationary")
    paper.analyze("c = 60", "stationary", result)
    paper.analyze("correlations at c = 60", "correlations", result)
    sites = result.size[0] ** 2
    with paper.figure("simulation", rows=2, columns=4) as (top, bottom):
        one_run, portrait, lattice, encounters = top
        for record, label in (("prey_count", "plants"), ("predator_count", "herbivores")):
            first_replica = result.counts(record)[0]
            one_run.plot(result.time, first_replica / sites, linewidth=1, label=label)
        one_run.set(xlabel="time $t$ (MCS)", ylabel="density in one run")
        plots.phase_portrait(result, portrait)
        plots.snapshot(result, lattice)
        plots.encounter_rate(result, encounters)

        *correlations, unused = bottom
        for ax, pair in zip(correlations, ("predator-predator", "prey-prey", "predator-prey"), strict=True):
            plots.correlations(result, ax, pair=pair)
            ax.set_xlim(0, 9)
        unused.remove()


def delay_map(paper: Paper) -> None:
    stable_regrowth = 40  # its orbit is all transient, and ends in a point
    regrowths = [stable_regrowth, 50, 80, 110]
    orbits = theory(paper.sweep("stationary"), regrowth=regrowths, predators=0.01, prey=0.2)
    with paper.figure("delay_map_orbits", columns=len(regrowths)) as axes:
        for point, ax in enumerate(axes):
            begin = 0 if regrowths[point] == stable_regrowth else TRANSIENT
            ax.plot(orbits.predator_density[point, begin:], orbits.prey_density[point, begin:], linewidth=0.5)
            ax.set(**DENSITY_AXES)
            set_title(ax, orbits.labels[point])
    with paper.figure("bifurcation", columns=2) as axes:
        for ax, name in zip(axes, ("delay_map", "delay_map_measured"), strict=True):
            result = paper.sweep(name)
            draw_sections(result, paper.analyze(f"map at r = {result.encounter[0]:g}", "bifurcation", result), ax)
            set_title(ax, f"r = {result.encounter[0]:g}")


def comparison(paper: Paper) -> None:
    result = paper.sweep("regrowth_scan")
    fits = paper.analyze("scan", "stationary", result)
    herbivores, plants = column(fits, "predator_density"), column(fits, "prey_density")
    with paper.figure("simulation_and_mean_field") as ax:
        ax.errorbar(
            herbivores.values,
            plants.values,
            xerr=herbivores.errors,
            yerr=plants.errors,
            fmt="o",
            label="simulation, c = 65 to 150",
        )
        for rate in (1, MEASURED_ENCOUNTER_RATE):
            solved = theory(result, encounter=rate)
            mean_herbivores = solved.predator_density[:, TRANSIENT:].mean(axis=1)
            mean_plants = solved.prey_density[:, TRANSIENT:].mean(axis=1)
            ax.plot(mean_herbivores, mean_plants, "s:", fillstyle="none", label=f"mean field, r = {rate}")
        ax.set(**DENSITY_AXES)


FIGURES = (simulation, delay_map, comparison)
