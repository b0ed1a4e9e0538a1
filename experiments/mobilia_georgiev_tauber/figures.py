"""Mobilia, Georgiev and Täuber (2007), on phase transitions and fluctuations in lattice Lotka–Volterra models.

Our copy has lost its numbers, so all rates and sizes here are our choice. σ/μ = 40 is that of Chen and Täuber.
"""

import numpy as np
from common import Paper, column

from gpu_sllvm import analysis, plots

DEATH, BIRTH, CRITICAL = 0.1, 4.0, 0.16888
SHORT = {"size": 32, "replicas": 2, "steps": 400}
FEW = {"size": 12, "replicas": 200, "steps": 300}
REDUCTIONS = {
    "portraits": ({}, SHORT),
    "fronts": ({}, {"size": 32}),
    "correlations": (
        {"replicas": 4, "steps": 6000, "correlations": "1000:6000:100"},
        SHORT | {"correlations": [200, 400]},
    ),
    "amplitude": ({"size": [128, 256, 512], "replicas": 3, "steps": 5000}, SHORT | {"size": [32, 48]}),
    "frequency": ({"replicas": 4, "steps": 8000}, SHORT | {"birth": [1, 4]}),
    "spreading_2d": ({"size": 320, "replicas": 100_000, "steps": 16_000}, FEW),
    "spreading_3d": ({"size": 80, "replicas": 60_000, "steps": 6000}, FEW),
    "spreading_4d": ({"size": 36, "replicas": 40_000, "steps": 3000}, FEW),
    "beta": ({"size": 512, "replicas": 3, "steps": 40_000}, SHORT),
    "directed": ({"replicas": 2}, SHORT | {"snapshots": 400}),
    "chase": ({"replicas": 2}, SHORT | {"snapshots": 400}),
    "well_mixed": ({"replicas": 100}, {"replicas": 4, "steps": 500}),
}


def portraits(paper: Paper) -> None:
    """In a stationary state deaths, meals and births balance: μ a = λ c(A B) = σ c(B ∅).

    A prey's neighbour is one thing at a time, and an empty site is no particle. So c(A B) + c(B ∅) ≤ b and
    c(B ∅) ≤ 1 − a − b, which bound the fixed point exactly.
    """
    result, a = paper.sweep("portraits"), np.linspace(0, 1, 200)
    with paper.figure("portraits", 1, 2) as (left, right):
        plots.phase_portrait(result, left)
        for point, rate in enumerate(result.predation):
            low, high = a * DEATH * (1 / rate + 1 / BIRTH), 1 - a * (1 + DEATH / BIRTH)
            (line,) = right.plot(a[low <= high], low[low <= high], linewidth=1)
            ends = (result.predator_density[point, -1], result.prey_density[point, -1])
            right.plot(*ends, "o", color=line.get_color(), label=f"λ = {rate:g}")
        right.plot(a[high >= 0], high[high >= 0], color="black", linewidth=1)
        right.set(xlabel="density of predators", ylabel="density of prey")
        right.set_title("fixed points within their exact bounds", fontsize="medium")
        right.legend(frameon=False, fontsize="small")


def fronts(paper: Paper) -> None:
    result = paper.sweep("fronts")
    with paper.figure("fronts_and_clusters", 2, 3) as axes:
        for (point, frame), ax in np.ndenumerate(axes):
            plots.snapshot(result, ax, point=point, time=result.snapshot_time[frame])


def correlations(paper: Paper) -> None:
    result = paper.sweep("correlations")
    paper.analyze("correlations", "correlations", result)
    with paper.figure("correlations", 2, 3) as axes:
        for pair, ax in zip(result.pair, axes.flat, strict=True):
            plots.correlations(result, ax, pair=pair)


def oscillations(paper: Paper) -> None:
    sizes, births = paper.sweep("amplitude"), paper.sweep("frequency")
    with paper.figure("oscillations", 1, 3) as (left, middle, right):
        late = sizes.time > sizes.time[-1] / 4
        for name, label in (("predator_count", "whole lattice"), ("patch_predator_count", "32² patch")):
            sites = sizes.size[:, None] ** 2 if label == "whole lattice" else 32**2
            spread = sizes[name][:, :, late].std(axis=2) / sites
            error = spread.std(axis=1, ddof=1) / np.sqrt(spread.shape[1])
            middle.errorbar(sizes.size, spread.mean(axis=1), error, marker="o", label=label)
        middle.loglog(sizes.size, 3 / sizes.size, "k--", label="1/L")
        middle.set(xlabel="side $L$ (sites)", ylabel="RMS of the predator density")
        for size, counts in zip(sizes.size, sizes.predator_count[:, 0], strict=True):
            left.plot(sizes.time, counts / size**2, linewidth=1, label=f"L = {size}")
        left.set(xlabel="time $t$ (MCS)", ylabel="predator density, single runs", xlim=(0, min(2500, sizes.time[-1])))

        found = column(paper.analyze("frequency", "spectrum", births), "angular_frequency")
        theory = [
            analysis.stability(death=DEATH, predation=0.8, birth=one)["angular_frequency"].value for one in births.birth
        ]
        right.errorbar(births.birth, *found, fmt="o", label="simulation")
        right.plot(births.birth, theory, "s:", label="mean field")
        right.set(xlabel="birth rate $\\sigma$", ylabel="angular frequency (1/MCS)", xscale="log")
        for ax in (left, middle, right):
            ax.legend(frameon=False, fontsize="small")


def exponents(paper: Paper) -> None:
    with paper.figure("spreading", 3, 3) as axes:
        for dim, row in zip((2, 3, 4), axes, strict=True):
            fit = paper.analyze(f"spreading in {dim}d", "spreading", paper.sweep(f"spreading_{dim}d"))[0]
            for panel, ax in enumerate(row, start=3):
                plots.fit(fit, ax, panel=panel).set_title(f"d = {dim}", fontsize="medium")
    with paper.figure("beta") as ax:
        plots.fit(paper.analyze("stationary", "stationary", paper.sweep("beta"), critical=CRITICAL)[0], ax)


def variants(paper: Paper) -> None:
    with paper.figure("stripes") as ax:
        plots.space_time(paper.sweep("stripes"), ax)
    with paper.figure("variants", 2, 2) as axes:
        for name, (left, right) in zip(("directed", "chase"), axes, strict=True):
            plots.snapshot(paper.sweep(name), left)
            plots.densities(paper.sweep(name), right).set_title(name, fontsize="medium")


def well_mixed(paper: Paper) -> None:
    result = paper.sweep("well_mixed")
    with paper.figure("well_mixed", 1, 2) as (left, right):
        for name in ("prey", "predator"):
            counts = result[f"{name}_count"][-1, 0]
            left.plot(result.time, np.where(counts < 0, np.nan, counts) / result.size[-1], linewidth=1, label=name)
        left.set(
            xlabel="time $t$ (MCS)",
            ylabel=f"density in one run, V = {result.size[-1]}",
            xlim=(0, 1500),
            ylim=(0, 0.5),
        )
        first = np.fmin(result.predator_extinction_time, result.prey_extinction_time)
        for volume, times in zip(result.size, first, strict=True):
            right.plot(result.time / volume, (~(times[:, None] <= result.time)).mean(axis=0), label=f"V = {volume}")
        right.set(xlabel="time per volume $t/V$ (MCS)", ylabel="share with both species", xlim=(0, 3))
        for ax in (left, right):
            ax.legend(frameon=False, fontsize="small")


def front_speed(paper: Paper) -> None:
    """Predators invade prey: ∂a/∂t = D a″ + a (λb − μ) and ∂b/∂t = σb (1 − a − b) − λab, with D = 1.

    The front settles at the least possible speed, 2 √(D (λ − μ)).
    """
    death, birth, dx, dt, duration = 0.1, 0.4, 0.25, 0.02, 30 if paper.scale == "tiny" else 300
    x, rates, speeds = np.arange(0, 700, dx), np.array([0.2, 0.4, 0.6, 0.8, 1.0])[:, None], []
    a = np.tile(0.1 * (x < 5), (len(rates), 1))
    b = 1 - a
    for step in range(1, round(duration / dt) + 1):
        curvature = np.diff(a, 2, prepend=a[:, :1], append=a[:, -1:]) / dx**2
        a, b = a + dt * (curvature + a * (rates * b - death)), b + dt * b * (birth * (1 - a - b) - rates * a)
        if step % round(duration / dt / 2) == 0:
            speeds.append(np.array([x[row > 0.01].max() for row in a]) / (duration / 2))
    with paper.figure("front", 1, 2) as (left, right):
        left.plot(x, b[2], label="prey")
        left.plot(x, a[2], label="predators")
        left.set(xlabel="$x$", ylabel=f"density at t = {duration}, λ = 0.6", xlim=(0.7 * duration, 1.6 * duration))
        right.plot(rates, speeds[1] - speeds[0], "o", label="measured")
        right.plot(
            grid := np.linspace(death, 1),
            2 * np.sqrt(grid - death),
            "k--",
            label="$2\\sqrt{D(\\lambda - \\mu)}$",
        )
        right.set(xlabel="predation rate $\\lambda$", ylabel="speed of the front")
        for ax in (left, right):
            ax.legend(frameon=False, fontsize="small")
    paper.note_value("front speed over the minimum, λ = 0.6", (speeds[1] - speeds[0])[2] / (2 * 0.5**0.5))


FIGURES = (portraits, fronts, correlations, oscillations, variants, well_mixed, front_speed, exponents)
