"""Four models that are written as reactions. docs/reactions.md describes them."""

from typing import Any

import numpy as np
from common import Paper, Reduction, column, set_title
from matplotlib.axes import Axes

import gpu_sllvm
from gpu_sllvm import analysis, plots
from gpu_sllvm.analysis.universal import DIRECTED_PERCOLATION
from gpu_sllvm.plots.drawing import BLUE, PALETTE, VERMILION

PERCOLATION_THETA = 0.586  # of isotropic percolation in two dimensions
CONTACT_PROCESSES = {1: "contact_process_1d", 2: "contact_process", 3: "contact_process_3d"}
BRANCH_POINTS = 20  # of the mean field's

SHORT: dict[str, Any] = {"size": 16, "steps": 10, "replicas": 2, "method": "exact"}
REDUCTIONS = {
    **{name: Reduction(tiny=SHORT) for name in CONTACT_PROCESSES.values()},
    "sir": Reduction(tiny=SHORT | {"steps": 1}),
    "next_nearest": Reduction(
        laptop={"rate": {"delta": "8:14:0.5"}, "size": 128, "steps": 600},
        tiny=SHORT | {"rate": {"delta": [8, 14]}},
    ),
    "next_nearest_critical": Reduction(tiny=SHORT),
    "next_nearest_still": Reduction(tiny=SHORT),
    "next_nearest_stirred": Reduction(tiny=SHORT),
    "cyclic_dominance": Reduction(laptop={"steps": 300, "snapshots": 300}, tiny=SHORT | {"snapshots": 10}),
}


def thresholds(paper: Paper) -> None:
    """Each with the exponent of its class, and as a check with that exponent free."""
    cases = [
        (f"contact process, d = {dim}", name, DIRECTED_PERCOLATION[dim].alpha)
        for dim, name in CONTACT_PROCESSES.items()
    ]
    cases.append(("SIR", "sir", PERCOLATION_THETA))
    with paper.figure("thresholds", rows=2, columns=2) as axes:
        for ax, (label, name, exponent) in zip(axes.flat, cases, strict=True):
            result = paper.sweep(name)
            fit = paper.analyze(f"{label}, exponent {exponent}", "threshold", result, exponent=exponent)[0]
            paper.analyze(f"{label}, exponent free", "threshold", result)
            plots.fit(fit, ax)
            set_title(ax, label)


def _draw_mean_field(ax: Axes, result: gpu_sllvm.Result) -> None:
    """Its two fixed points with predators are born together at the threshold, from where they part as a root."""

    def stability(delta: float) -> analysis.Fit:
        rates = result.settings["rate"] | {"delta": delta, "stirring": 0}
        return analysis.stability(reactions=result.settings["reactions"], rate=rates)

    highest = result["delta"].max()
    critical = stability(highest)["critical_delta"].value
    deltas = critical + (highest - critical) * np.linspace(0.005, 1, BRANCH_POINTS) ** 2
    last_two = [stability(delta).details["fixed_points"][-2:] for delta in deltas]
    saddle, stable = np.transpose([[point["predators"] for point in pair] for pair in last_two])
    ax.plot(deltas, stable, color="black", label="mean field, stable")
    ax.plot(deltas, saddle, color="black", linestyle=":", label="mean field, unstable")


def _draw_stationary_densities(paper: Paper, ax: Axes) -> None:
    found = []
    for name in ("next_nearest", "next_nearest_still", "next_nearest_stirred"):
        result = paper.sweep(name)
        densities = column(paper.analyze(name.replace("_", " "), "stationary", result), "predator_density")
        found.append([result["stirring"], result["delta"], *densities])
    stirring, delta, density, error = np.concatenate(found, axis=1)
    for value, colour, marker in zip(np.unique(stirring), (BLUE, VERMILION), "os", strict=True):
        own = stirring == value
        ax.errorbar(delta[own], density[own], error[own], color=colour, fmt=marker, label=f"stirring {value:g}")
    _draw_mean_field(ax, paper.sweep("next_nearest"))
    ax.set(xlabel="rate delta", ylabel="stationary density of predators")


def _draw_single_runs(ax: Axes, result: gpu_sllvm.Result) -> None:
    for point, colour in enumerate(PALETTE[: len(result.labels)]):
        densities = result.counts("predator_count", point) / result.size[point] ** 2
        first, *_ = ax.plot(result.time, densities.T, color=colour, linewidth=0.8)
        first.set_label(f"delta = {result['delta'][point]:g}")
    ax.set(xlabel="time $t$ (MCS)", ylabel="predator density")


def next_nearest(paper: Paper) -> None:
    critical, stirred = paper.sweep("next_nearest_critical"), paper.sweep("next_nearest_stirred")
    fit = paper.analyze("no stirring, exponent free", "threshold", critical)[0]
    alpha = DIRECTED_PERCOLATION[2].alpha
    paper.analyze(f"no stirring, exponent {alpha}", "threshold", critical, exponent=alpha)
    with paper.figure("next_nearest", rows=2, columns=2) as ((scan, jump), (decay, exponents)):
        _draw_stationary_densities(paper, scan)
        _draw_single_runs(jump, stirred)
        set_title(jump, "stirring 10, single runs")
        plots.decay(critical, decay)
        set_title(decay, "no stirring")
        plots.fit(fit, exponents)
        set_title(exponents, "no stirring")


def spirals(paper: Paper) -> None:
    result = paper.sweep("cyclic_dominance")
    with paper.figure("spirals", columns=len(result.labels)) as axes:
        for point, ax in enumerate(axes):
            plots.snapshot(result, ax, point=point)


FIGURES = (thresholds, next_nearest, spirals)
