"""Washenberger, Mobilia and Täuber (2007), "Influence of local carrying capacity restrictions on stochastic
predator–prey models".
"""

from typing import Any

import numpy as np
from common import REFERENCE_LINE, Paper, Reduction, column, set_title, statistical

from gpu_sllvm import Result, plots
from gpu_sllvm.analysis import Fit

FIXED_RATE = 0.1  # in the scans of figures 6 and 7, the one of σ and μ that is not varied
SHORT: dict[str, Any] = {"size": 48, "steps": 200}
SCAN = {"size": 192, "steps": 4000}
REDUCTIONS = {
    "snapshots": Reduction(tiny={"size": 32, "predators": 0.2, "prey": 0.2, "steps": 50, "snapshots": "0:50:10"}),
    "correlations": Reduction(
        laptop={"size": 256, "steps": 1500, "correlations": "525:1500:25"},
        tiny=SHORT | {"correlations": [100, 200], "replicas": 2},
    ),
    "slow_births": Reduction(laptop={"size": 512}, tiny=SHORT),
    "fast_births": Reduction(laptop={"size": 512}, tiny=SHORT),
    "birth_scan": Reduction(laptop=SCAN, tiny=SHORT | {"birth": [0.1, 0.2], "replicas": 2}),
    "death_scan": Reduction(laptop=SCAN, tiny=SHORT | {"death": [0.05, 0.1], "replicas": 2}),
    "peak": Reduction(laptop={"size": 400, "steps": 3000}, tiny=SHORT | {"replicas": 2}),
    "one_prey": Reduction(laptop={"size": 64, "replicas": 24}, tiny={"size": 8, "replicas": 4}),
}


def figure_1(paper: Paper) -> None:
    result = paper.sweep("orbits")
    with paper.figure("figure_1", columns=2) as (left, right):
        plots.densities(result, left, point=2)
        left.set_ylim(0, 0.38)
        plots.phase_portrait(result, right)
        right.set_ylim(0, 0.7)


def figure_2(paper: Paper) -> None:
    result = paper.sweep("snapshots")
    with paper.figure("figure_2", rows=2, columns=3) as axes:
        for ax, time in zip(axes.flat, result.snapshot_time, strict=True):
            plots.snapshot(result, ax, time=time)


def figure_3(paper: Paper) -> None:
    result = paper.sweep("correlations")
    paper.analyze("correlations", "correlations", result)
    with paper.figure("figure_3", columns=3) as axes:
        for ax, pair in zip(axes, ("predator-predator", "prey-prey", "predator-prey"), strict=True):
            plots.correlations(result, ax, pair=pair)
            ax.set_xlim(0, 25)
            if pair != "predator-prey":  # which changes its sign
                ax.set(yscale="log", ylim=(1e-4, 2))


def figures_4_and_5(paper: Paper) -> None:
    slow, fast = paper.sweep("slow_births"), paper.sweep("fast_births")
    with paper.figure("figure_4", rows=2, columns=2) as axes:
        for result, (top, bottom) in zip((slow, fast), axes.T, strict=True):
            plots.densities(result, top)
            set_title(top, f"σ = {result.birth[0]}, μ = {result.death[0]}")
            plots.first_integral(result, bottom)
            for ax in (top, bottom):
                ax.set_xlim(0, 300)
    with paper.figure("figure_5", columns=2) as (left, right):
        plots.densities(slow, left)
        plots.phase_portrait(slow, right)


def peaks_of(paper: Paper, label: str, result: Result) -> list[Fit]:
    fits = paper.analyze(label, "spectrum", result)
    for fit, birth, death in zip(fits, result.birth, result.death, strict=True):
        paper.note_share(f"{label}, birth {birth:g}, death {death:g}", fit, np.sqrt(birth * death), result)
    return fits


def figures_6_and_7(paper: Paper) -> None:
    scans = {"birth": paper.sweep("birth_scan"), "death": paper.sweep("death_scan")}
    styles: dict[str, dict[str, Any]] = {
        "birth": {"fmt": "o", "fillstyle": "none", "label": "against the birth rate"},
        "death": {"fmt": "s", "fillstyle": "none", "label": "against the death rate"},
    }
    rates = np.geomspace(0.02, 0.4)
    x_label = f"the varied rate; the other is {FIXED_RATE}"

    peaks_of(paper, "peak alone", paper.sweep("peak"))
    with paper.figure("figure_6", columns=2) as (spectrum, peaks):
        plots.spectrum(scans["birth"], spectrum, point=0)
        for name, result in scans.items():
            omega = column(peaks_of(paper, f"peak against {name}", result), "angular_frequency")
            peaks.errorbar(result[name], omega.values / (2 * np.pi), omega.errors / (2 * np.pi), **styles[name])
        peaks.loglog(rates, np.sqrt(FIXED_RATE * rates) / (2 * np.pi), label="mean field", **REFERENCE_LINE)
        peaks.set(xlabel=x_label, ylabel="peak frequency (1/MCS)")

    with paper.figure("figure_7", columns=2) as (ages, lifetimes):
        plots.ages(scans["birth"], ages)
        ages.set_xlim(0, 150)
        for name, result in scans.items():
            lifetime = column(paper.analyze("prey", "ages", result), "mean_lifetime")
            lifetimes.errorbar(result[name], 1 / lifetime.values, lifetime.errors / lifetime.values**2, **styles[name])
        lifetimes.plot(rates, rates, label="σ", **REFERENCE_LINE)
        lifetimes.set(xlabel=x_label, ylabel="inverse mean lifetime (1/MCS)")


def figures_8_and_9(paper: Paper) -> None:
    for figure, name in (("figure_8", "chain_slow"), ("figure_9", "chain_fast")):
        result = paper.sweep(name)
        with paper.figure(figure, columns=2) as (left, right):
            plots.densities(result, left)
            plots.space_time(result, right)


def one_prey(paper: Paper) -> None:
    """The threshold is where the predators' growth rate in abundant prey changes its sign."""
    result = paper.sweep("one_prey")
    death, duration = result.death[0], result.time[-1]
    first, last = result.predator_density[:, 0], result.predator_density[:, -1]
    growth = np.log(last / first) / duration
    error = result.predator_density_sem[:, -1] / last / duration

    # The line is fitted about λ = μ, so the error of its zero is that of its height there, over its slope.
    (slope, height), covariance = np.polyfit(result.predation - death, growth, 1, w=1 / error, cov="unscaled")
    _, height_error = np.sqrt(np.diag(covariance))
    threshold = statistical(death - height / slope, height_error / slope, result)
    paper.note("one prey", Fit({"critical_predation": threshold}), result)
    with paper.figure("one_prey") as ax:
        ax.errorbar(result.predation, growth, error, fmt="o", label="simulation")
        ax.plot(result.predation, result.predation - death, label="λ − μ", **REFERENCE_LINE)
        ax.set(xlabel="predation probability $\\lambda$", ylabel="growth rate of the predators (1/MCS)")


FIGURES = (figure_1, figure_2, figure_3, figures_4_and_5, figures_6_and_7, figures_8_and_9, one_prey)
