"""The paper on herbivores and plants with a time delay.

Our copy has lost its numbers, but for c from 65 to 150 in the last figure. All other settings are our choice.
"""

import numpy as np
from common import Paper, column

import gpu_sllvm
from gpu_sllvm import plots

REDUCTIONS = {
    "stationary": ({"replicas": 16}, {"size": 48, "replicas": 2, "steps": 400, "snapshots": 400, "correlations": 400}),
    "delay_map": ({}, {"regrowth": [40, 110]}),
    "delay_map_measured": ({"regrowth": "30:150:2"}, {"regrowth": [40, 110]}),
    "regrowth_scan": ({"replicas": 6}, {"size": 48, "replicas": 2, "steps": 400}),
}


def theory(result: gpu_sllvm.Result, **changes: object) -> gpu_sllvm.Result:
    """The delay map with the settings of a simulation, sampled at every step."""
    kept = {name: result.settings[name] for name in ("model", "max-energy", "birth", "regrowth", "predators", "prey")}
    solved = gpu_sllvm.sweep(**kept | changes, method="mean-field", steps=20_000, every=1, quiet=True)
    assert solved is not None
    return solved


def simulation(paper: Paper) -> None:
    result = paper.sweep("stationary")
    paper.analyze("c = 60", "stationary", result)
    paper.analyze("c = 60", "correlations", result)
    with paper.figure("simulation", 2, 4) as (top, bottom):
        for name, label in (("prey", "plants"), ("predator", "herbivores")):
            top[0].plot(result.time, result[f"{name}_count"][0, 0] / result.size[0] ** 2, linewidth=1, label=label)
        top[0].set(xlabel="time $t$ (MCS)", ylabel="density in one run")
        top[0].legend(frameon=False, fontsize="small")
        plots.phase_portrait(result, top[1])
        plots.snapshot(result, top[2])
        plots.encounter_rate(result, top[3])
        for ax, pair in zip(bottom, ("predator-predator", "prey-prey", "predator-prey"), strict=False):
            plots.correlations(result, ax, pair=pair).set_xlim(0, 9)
        bottom[3].remove()


def delay_map(paper: Paper) -> None:
    orbits = theory(paper.sweep("stationary"), regrowth=[40, 50, 80, 110], predators=0.01, prey=0.2)
    with paper.figure("delay_map_orbits", 1, 4) as axes:
        for point, ax in enumerate(axes):
            late = slice(0 if point == 0 else 10_000, None)
            ax.plot(orbits.predator_density[point, late], orbits.prey_density[point, late], linewidth=0.5)
            ax.set(xlabel="density of herbivores", ylabel="density of plants")
            ax.set_title(orbits.labels[point], fontsize="medium")
    with paper.figure("bifurcation", 1, 2) as axes:
        for ax, name in zip(axes, ("delay_map", "delay_map_measured"), strict=True):
            result = paper.sweep(name)
            plots.bifurcation(result, ax).set_title(f"r = {result.encounter[0]:g}", fontsize="medium")


def comparison(paper: Paper) -> None:
    result = paper.sweep("regrowth_scan")
    fits = paper.analyze("scan", "stationary", result)
    (p, p_error), (n, n_error) = column(fits, "predator_density"), column(fits, "prey_density")
    with paper.figure("simulation_and_mean_field") as ax:
        ax.errorbar(p, n, n_error, p_error, fmt="o", label="simulation, c = 65 to 150")
        for rate in (1, 0.54):
            solved = theory(result, encounter=rate)
            means = (np.mean(one[:, 10_000:], axis=1) for one in (solved.predator_density, solved.prey_density))
            ax.plot(*means, "s:", fillstyle="none", label=f"mean field, r = {rate}")
        ax.set(xlabel="density of herbivores", ylabel="density of plants")
        ax.legend(frameon=False, fontsize="small")


FIGURES = (simulation, delay_map, comparison)
