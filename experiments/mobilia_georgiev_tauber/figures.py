"""Mobilia, Georgiev and Täuber (2007), on phase transitions and fluctuations in lattice Lotka–Volterra models.

Our copy has lost its numbers, so all rates and sizes here are our choice. Most have σ/μ = 40, as Chen and Täuber do.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from chen_tauber import figures as chen_tauber
from common import REFERENCE_LINE, Paper, Reduction, column, local_exponents, set_title
from matplotlib.axes import Axes

from gpu_sllvm import Result, analysis, plots
from gpu_sllvm.analysis import Estimate, Fit
from gpu_sllvm.analysis.fit import Panel
from gpu_sllvm.arrays import Floats
from gpu_sllvm.plots.drawing import draw

DEATH, BIRTH = 0.1, 4.0
# These rates are four times Chen and Täuber's, and so is the threshold.
CRITICAL, CRITICAL_ERROR = 4 * chen_tauber.CRITICAL, 4 * chen_tauber.CRITICAL_ERROR
PERCOLATION_BETA = 0.583
SHORT: dict[str, Any] = {"size": 32, "replicas": 2, "steps": 400}
FEW = {"size": 12, "replicas": 200, "steps": 300}
REDUCTIONS = {
    "portraits": Reduction(tiny=SHORT),
    "fronts": Reduction(tiny={"size": 32}),
    "correlations": Reduction(
        laptop={"replicas": 8, "steps": 6000, "correlations": "1000:6000:100"},
        tiny=SHORT | {"correlations": [200, 400]},
    ),
    "amplitude": Reduction(
        laptop={"size": [128, 256, 512], "steps": 5000},
        tiny=SHORT | {"size": [32, 48]},
    ),
    "frequency": Reduction(laptop={"replicas": 8, "steps": 8000}, tiny=SHORT | {"birth": [1, 4]}),
    "spreading_2d": Reduction(laptop={"size": 256, "replicas": 40_000, "steps": 16_000}, tiny=FEW),
    "spreading_3d": Reduction(laptop={"size": 80, "replicas": 100_000, "steps": 6000}, tiny=FEW),
    "spreading_4d": Reduction(laptop={"size": 36, "replicas": 60_000, "steps": 3000}, tiny=FEW),
    "beta": Reduction(laptop={"size": 512, "replicas": 8}, tiny=SHORT),
    "directed": Reduction(tiny=SHORT | {"snapshots": 400}),
    "chase": Reduction(tiny=SHORT | {"snapshots": 400}),
    "well_mixed": Reduction(laptop={"replicas": 100}, tiny={"replicas": 4, "steps": 500}),
}


def portraits(paper: Paper) -> None:
    """In a stationary state deaths, meals and births balance: μ a = λ c(A B) = σ c(B ∅).

    A prey's neighbour is one thing at a time, and an empty site is no particle. So c(A B) + c(B ∅) ≤ b and
    c(B ∅) ≤ 1 − a − b, which bound the fixed point of the predator density a and the prey density b exactly.
    """
    result = paper.sweep("portraits")
    a = np.linspace(0, 1, 200)
    most_prey = 1 - a * (1 + DEATH / BIRTH)
    with paper.figure("portraits", columns=2) as (left, right):
        plots.phase_portrait(result, left)
        for point, rate in enumerate(result.predation):
            least_prey = a * DEATH * (1 / rate + 1 / BIRTH)
            is_allowed = least_prey <= most_prey
            (bound,) = right.plot(a[is_allowed], least_prey[is_allowed], linewidth=1)
            last_predators, last_prey = result.predator_density[point, -1], result.prey_density[point, -1]
            right.plot(last_predators, last_prey, "o", color=bound.get_color(), label=f"λ = {rate:g}")
        right.plot(a[most_prey >= 0], most_prey[most_prey >= 0], color="black", linewidth=1)
        right.set(xlabel="density of predators", ylabel="density of prey")
        set_title(right, "fixed points within their exact bounds")


def fronts(paper: Paper) -> None:
    result = paper.sweep("fronts")
    with paper.figure("fronts_and_clusters", rows=2, columns=3) as rows:
        for point, row in enumerate(rows):
            for ax, time in zip(row, result.snapshot_time, strict=True):
                plots.snapshot(result, ax, point=point, time=time)


def correlations(paper: Paper) -> None:
    result = paper.sweep("correlations")
    paper.analyze("correlations", "correlations", result)
    with paper.figure("correlations", rows=2, columns=3) as axes:
        for pair, ax in zip(result.pair, axes.flat, strict=True):
            plots.correlations(result, ax, pair=pair)


def draw_single_runs(result: Result, ax: Axes) -> None:
    for point, size in enumerate(result.size):
        first_replica = result.counts("predator_count", point)[0]
        ax.plot(result.time, first_replica / size**2, linewidth=1, label=f"L = {size}")
    ax.set(xlabel="time $t$ (MCS)", ylabel="predator density, single runs", xlim=(0, min(2500, result.time[-1])))


def draw_amplitudes(result: Result, ax: Axes) -> None:
    """The swing of the density over the last three quarters of each run."""
    patch = result.settings["patch"]
    densities = {  # [point, replica, time]
        "whole lattice": result.predator_count / result.size.reshape(-1, 1, 1) ** 2,
        f"{patch}² patch": result.patch_predator_count / patch**2,
    }
    is_late = result.time > result.time[-1] / 4
    for label, density in densities.items():
        swings = density[:, :, is_late].std(axis=2)
        error = swings.std(axis=1, ddof=1) / np.sqrt(len(result.replica))
        ax.errorbar(result.size, swings.mean(axis=1), error, marker="o", label=label)
    guide_height = 3  # which puts the line near the data
    ax.loglog(result.size, guide_height / result.size, label="1/L", **REFERENCE_LINE)
    ax.set(xlabel="side $L$ (sites)", ylabel="RMS of the predator density")


def draw_frequencies(paper: Paper, result: Result, ax: Axes) -> None:
    fits = paper.analyze("frequency", "spectrum", result)
    omega, theory = column(fits, "angular_frequency"), []
    for birth, fit in zip(result.birth, fits, strict=True):
        fixed_point = analysis.stability(death=DEATH, predation=result.predation[0], birth=birth)
        theory.append(fixed_point["angular_frequency"].value)
        paper.note_share(f"frequency, birth {birth:g}", fit, theory[-1], result)
    ax.errorbar(result.birth, omega.values, omega.errors, fmt="o", label="simulation")
    ax.plot(result.birth, theory, "s:", label="mean field")
    ax.set(xlabel="birth rate $\\sigma$", ylabel="angular frequency (1/MCS)", xscale="log")


def oscillations(paper: Paper) -> None:
    sizes = paper.sweep("amplitude")
    with paper.figure("oscillations", columns=3) as (left, middle, right):
        draw_single_runs(sizes, left)
        draw_amplitudes(sizes, middle)
        draw_frequencies(paper, paper.sweep("frequency"), right)


def spreading(paper: Paper) -> None:
    """The threshold is found from the same runs. It is only said to lie within about one step of the middle rate."""
    with paper.figure("spreading", rows=3, columns=3) as rows:
        for dim, row in zip((2, 3, 4), rows, strict=True):
            result = paper.sweep(f"spreading_{dim}d")
            lower, middle, _ = result.predation
            paper.analyze(f"threshold in {dim}d", "threshold", result)
            threshold = {"critical": middle, "critical_error": middle - lower}
            fit, *_ = paper.analyze(f"spreading in {dim}d", "spreading", result, **threshold)
            for panel, ax in enumerate(row):
                plots.fit(fit, ax, panel=panel)
                set_title(ax, f"d = {dim}")


def beta(paper: Paper) -> None:
    result = paper.sweep("beta")
    fit, *_ = paper.analyze("stationary", "stationary", result, critical=CRITICAL, critical_error=CRITICAL_ERROR)
    densities = column(paper.analyze("stationary", "stationary", result), "predator_density")
    distance = result.predation / CRITICAL - 1
    local = local_exponents(distance, densities.values, densities.errors)
    for ends, value, error in zip(pairwise(result.predation), local.y, np.asarray(local.error), strict=True):
        paper.note("stationary, predation {:g} to {:g}".format(*ends), Fit({"beta": Estimate(value, error)}), result)
    with paper.figure("beta", columns=2) as (left, right):
        plots.fit(fit, left)
        draw(Panel("distance $\\lambda/\\lambda_c - 1$", "local $\\beta$", [local], "x"), right)
        right.axhline(PERCOLATION_BETA, label="DP", **REFERENCE_LINE)


def variants(paper: Paper) -> None:
    with paper.figure("stripes") as ax:
        plots.space_time(paper.sweep("stripes"), ax)
    with paper.figure("variants", rows=2, columns=2) as rows:
        for name, (left, right) in zip(("directed", "chase"), rows, strict=True):
            result = paper.sweep(name)
            plots.snapshot(result, left)
            plots.densities(result, right)
            set_title(right, name)


def well_mixed(paper: Paper) -> None:
    result = paper.sweep("well_mixed")
    largest = int(result.size.argmax())
    with paper.figure("well_mixed", columns=2) as (left, right):
        for species in ("prey", "predator"):
            counts = result.counts(f"{species}_count", largest)[0]
            was_taken = counts >= 0
            left.plot(result.time[was_taken], counts[was_taken] / result.size[largest], linewidth=1, label=species)
        left.set(xlabel="time $t$ (MCS)", ylabel=f"density in one run, V = {result.size[largest]}")
        left.set(xlim=(0, 1500), ylim=(0, 0.5))

        first_extinctions = np.fmin(result.predator_extinction_time, result.prey_extinction_time)  # NaN for none
        for volume, times in zip(result.size, first_extinctions, strict=True):
            has_ended = times[:, np.newaxis] <= result.time  # [replica, time]
            right.plot(result.time / volume, 1 - has_ended.mean(axis=0), label=f"V = {volume}")
        right.set(xlabel="time per volume $t/V$ (MCS)", ylabel="share with both species", xlim=(0, 3))


@dataclass
class Invasion:
    """Predators a invade prey b: ∂a/∂t = D a″ + a (λb − μ) and ∂b/∂t = σb (1 − a − b) − λab, with D = 1."""

    predation: float
    death = 0.1
    birth = 0.4
    length, dx, dt = 700, 0.25, 0.02
    seed_density, seed_width = 0.1, 5
    edge_density = 0.01  # marks the front

    def __post_init__(self) -> None:
        self.x = np.arange(0, self.length, self.dx)
        self.a: Floats = np.where(self.x < self.seed_width, self.seed_density, 0.0)
        self.b: Floats = 1 - self.a

    def advance(self, duration: float) -> None:
        for _ in range(round(duration / self.dt)):
            a, b = self.a, self.b
            curvature = np.diff(a, 2, prepend=a[0], append=a[-1]) / self.dx**2  # nothing flows through the ends
            self.a = a + self.dt * (curvature + a * (self.predation * b - self.death))
            self.b = b + self.dt * b * (self.birth * (1 - a - b) - self.predation * a)

    def front(self) -> float:
        return float(self.x[self.a > self.edge_density].max())

    def late_speed(self, duration: float) -> float:
        """Advances by the duration, and returns the front's speed during its second half."""
        self.advance(duration / 2)
        halfway = self.front()
        self.advance(duration / 2)
        return (self.front() - halfway) / (duration / 2)


def least_speed(predation: Any) -> Any:
    """At which the front settles: 2 √(D (λ − μ))."""
    return 2 * np.sqrt(predation - Invasion.death)


def front_speed(paper: Paper) -> None:
    duration = 30 if paper.scale == "tiny" else 300
    invasions = {rate: Invasion(rate) for rate in (0.2, 0.4, 0.6, 0.8, 1.0)}
    speeds = {rate: invasion.late_speed(duration) for rate, invasion in invasions.items()}
    shown = invasions[0.6]
    with paper.figure("front", columns=2) as (left, right):
        left.plot(shown.x, shown.b, label="prey")
        left.plot(shown.x, shown.a, label="predators")
        left.set(xlabel="$x$", ylabel=f"density at t = {duration}, λ = {shown.predation}")
        left.set_xlim(0.7 * duration, 1.6 * duration)
        rates = np.linspace(Invasion.death, 1)
        right.plot(list(speeds), list(speeds.values()), "o", label="measured")
        right.plot(rates, least_speed(rates), label="$2\\sqrt{D(\\lambda - \\mu)}$", **REFERENCE_LINE)
        right.set(xlabel="predation rate $\\lambda$", ylabel="speed of the front")
    ratio = speeds[shown.predation] / least_speed(shown.predation)
    paper.note(f"front at λ = {shown.predation}", Fit({"speed over the minimum": Estimate(ratio, np.nan)}))


FIGURES = (portraits, fronts, correlations, oscillations, variants, well_mixed, front_speed, spreading, beta)
