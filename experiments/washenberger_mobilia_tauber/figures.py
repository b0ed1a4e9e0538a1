"""Washenberger, Mobilia and Täuber (2007), "Influence of local carrying capacity restrictions on stochastic
predator–prey models".
"""

import numpy as np
from common import Paper, column

from gpu_sllvm import plots

SHORT = {"size": 48, "steps": 200}
SCAN = {"size": 192, "steps": 6000, "replicas": 2}
REDUCTIONS = {
    "snapshots": ({}, {"size": 32, "predators": 0.2, "prey": 0.2, "steps": 50, "snapshots": "0:50:10"}),
    "correlations": (
        {"size": 256, "steps": 1500, "correlations": "525:1500:25"},
        SHORT | {"correlations": [100, 200], "replicas": 2},
    ),
    "slow_births": ({"size": 512}, SHORT),
    "fast_births": ({"size": 512}, SHORT),
    "birth_scan": (SCAN, SHORT | {"birth": [0.1, 0.2]}),
    "death_scan": (SCAN, SHORT | {"death": [0.05, 0.1]}),
    "one_prey": ({"size": 64, "replicas": 24}, {"size": 8, "replicas": 4}),
}


def figure_1(paper: Paper) -> None:
    result = paper.sweep("orbits")
    with paper.figure("figure_1", 1, 2) as (left, right):
        plots.densities(result, left, point=2).set_ylim(0, 0.38)
        plots.phase_portrait(result, right).set_ylim(0, 0.7)


def figure_2(paper: Paper) -> None:
    result = paper.sweep("snapshots")
    with paper.figure("figure_2", 2, 3) as axes:
        for ax, time in zip(axes.flat, result.snapshot_time, strict=True):
            plots.snapshot(result, ax, time=time)


def figure_3(paper: Paper) -> None:
    result = paper.sweep("correlations")
    paper.analyze("correlations", "correlations", result)
    with paper.figure("figure_3", 1, 3) as axes:
        for ax, pair in zip(axes, ("predator-predator", "prey-prey", "predator-prey"), strict=True):
            plots.correlations(result, ax, pair=pair).set_xlim(0, 25)
        for ax in axes[:2]:
            ax.set(yscale="log", ylim=(1e-4, 2))


def figures_4_and_5(paper: Paper) -> None:
    slow, fast = paper.sweep("slow_births"), paper.sweep("fast_births")
    with paper.figure("figure_4", 2, 2) as axes:
        for result, (top, bottom) in zip((slow, fast), axes.T, strict=True):
            plots.densities(result, top).set_title(f"σ = {result.birth[0]}, μ = {result.death[0]}", fontsize="medium")
            plots.first_integral(result, bottom).set_xlim(top.set_xlim(0, 300))
    with paper.figure("figure_5", 1, 2) as (left, right):
        plots.densities(slow, left)
        plots.phase_portrait(slow, right)


def figures_6_and_7(paper: Paper) -> None:
    scans = {"birth": paper.sweep("birth_scan"), "death": paper.sweep("death_scan")}
    with paper.figure("figure_6", 1, 2) as (spectrum, peaks), paper.figure("figure_7", 1, 2) as (ages, lifetimes):
        plots.spectrum(scans["birth"], spectrum, point=0)
        plots.ages(scans["birth"], ages).set_xlim(0, 150)
        for (name, result), marker in zip(scans.items(), "os", strict=True):
            frequency = column(paper.analyze("peak", "spectrum", result), "angular_frequency") / (2 * np.pi)
            lifetime, error = column(paper.analyze("prey", "ages", result), "mean_lifetime")
            peaks.errorbar(result[name], *frequency, fmt=marker, fillstyle="none", label=f"against the {name} rate")
            lifetimes.errorbar(
                result[name],
                1 / lifetime,
                error / lifetime**2,
                fmt=marker,
                fillstyle="none",
                label=f"against the {name} rate",
            )
        rates = np.geomspace(0.02, 0.4)
        peaks.loglog(rates, np.sqrt(0.1 * rates) / (2 * np.pi), "k--", label="mean field")
        peaks.set_xticks([0.02, 0.05, 0.1, 0.2, 0.4], ["0.02", "0.05", "0.1", "0.2", "0.4"])
        peaks.set_xticks([], minor=True)
        lifetimes.plot(rates, rates, "k--", label="σ")
        for ax, label in ((peaks, "peak frequency (1/MCS)"), (lifetimes, "inverse mean lifetime (1/MCS)")):
            ax.set(xlabel="the varied rate; the other is 0.1", ylabel=label)
            ax.legend(frameon=False, fontsize="small")


def figures_8_and_9(paper: Paper) -> None:
    for figure, name in (("figure_8", "chain_slow"), ("figure_9", "chain_fast")):
        with paper.figure(figure, 1, 2) as (left, right):
            plots.densities(paper.sweep(name), left)
            plots.space_time(paper.sweep(name), right)


def one_prey(paper: Paper) -> None:
    result = paper.sweep("one_prey")
    growth = np.log(result.predator_density[:, -1] / result.predator_density[:, 0]) / result.time[-1]
    error = result.predator_density_sem[:, -1] / result.predator_density[:, -1] / result.time[-1]
    (slope, offset), covariance = np.polyfit(result.predation - 0.1, growth, 1, w=1 / error, cov="unscaled")
    paper.note_value("one-prey threshold at μ = 0.1", 0.1 - offset / slope, np.sqrt(covariance[1, 1]) / slope)
    with paper.figure("one_prey") as ax:
        ax.errorbar(result.predation, growth, error, fmt="o", label="simulation")
        ax.plot(result.predation, result.predation - result.death, "k--", label="λ − μ")
        ax.set(xlabel="predation probability $\\lambda$", ylabel="growth rate of the predators (1/MCS)")
        ax.legend(frameon=False, fontsize="small")


FIGURES = (figure_1, figure_2, figure_3, figures_4_and_5, figures_6_and_7, figures_8_and_9, one_prey)
