"""Rates that vary: a slow ramp through the threshold, a boundary, and disorder.

The claims of the last two are from the abstracts of Heiba, Chen and Täuber (2018) and of Dobramysl and Täuber (2008).
All settings are our choice.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from common import REFERENCE_LINE, Paper, Reduction, column, set_title

import gpu_sllvm
from gpu_sllvm import plots
from gpu_sllvm.analysis import Estimate, Fit, analyze
from gpu_sllvm.analysis.replicas import all_points
from gpu_sllvm.analysis.resampling import error_of, estimate_from, resampled
from gpu_sllvm.analysis.universal import DIRECTED_PERCOLATION
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.plots.drawing import BLUE, PALETTE, VERMILION

REDUCTIONS = {
    "ramp": Reduction(tiny={"size": 64, "replicas": 2, "burn_in": 100}),
    "boundary": Reduction(tiny={"replicas": 2, "steps": 200, "profile": 200}),
    "disorder": Reduction(tiny={"steps": 10}),
}

CROSSING_TIMES = (2000, 4000, 8000, 32_000, 128_000)  # T, at which a ramp passes the threshold
COLLAPSED = 0.1  # of the density at T
MEMORY_LAG = 200  # MCS
WEAK_FACTOR = 0.1  # of the predation rate, in the dying half
HALF_WIDTHS = (0, 0.2, 0.4, 0.6, 0.8, 1)  # of the random factors
MAPS = 8  # for each width
BOUNDARY_SIZE, DISORDER_SIZE, TINY_SIZE = 256, 128, 16


def sweep_with(paper: Paper, name: str, folder: str, **options: Any) -> gpu_sllvm.Result:
    """A TOML file with further options, into a folder of its own, since factors cannot be swept."""
    output = paper.output / name / folder
    output.mkdir(parents=True, exist_ok=True)
    return replace(paper, output=output, running={**paper.running, **options}).sweep(name)


@dataclass(frozen=True)
class Ramp:
    crossing: int
    result: gpu_sllvm.Result

    def relative_rate(self, time: Array | float) -> Floats:
        """λ/λ_c."""
        return np.asarray(2 - np.maximum(time, 0) / self.crossing)

    def lag(self) -> Floats:
        """From the crossing to the collapse, for each resampled row."""
        is_later = self.result.time >= self.crossing
        since = self.result.time[is_later] - self.crossing
        rows = resampled(self.result.counts("predator_count")[:, is_later], since)
        return np.array([_first_passage(since, -row, -COLLAPSED * row[0]) for row in rows])

    def first_warning(self) -> float:
        """The first time at which `analyze warning` sees aging at any waiting time, or NaN if it never does."""
        try:
            (fit,) = analyze("warning", self.result)
        except gpu_sllvm.NoEstimateError:
            return math.nan
        times = [one["significant_from"] for one in fit.details["comparisons"] if one["significant_from"]]
        return float(min(times, default=math.nan))

    def memory(self) -> Floats:
        """C(s + lag, s) / C(s, s) at [resampled row, waiting time s]."""
        (data,) = all_points(self.result)
        rows = resampled(data.autocorrelation, data.waiting, data.time)
        at_once, later = (np.searchsorted(data.time, data.waiting + lag) for lag in (0, MEMORY_LAG))
        each = np.arange(len(data.waiting))
        with np.errstate(invalid="ignore"):  # the predators may be gone
            return np.asarray(rows[:, each, later] / rows[:, each, at_once])

    def memory_doubles(self) -> Floats:
        """The time at which a watcher knows that it is twice that of the first waiting time, for each resampled row."""
        known_at = self.result.waiting + MEMORY_LAG
        return np.array([_first_passage(known_at, row, 2 * row[0]) for row in self.memory()])

    def estimates(self) -> Fit:
        found = {
            "lag of the collapse": estimate_from(self.lag()),
            "lead of the aging test": Estimate(self.crossing - self.first_warning(), math.nan),
            "lead of the doubled memory": estimate_from(self.crossing - self.memory_doubles()),
        }
        return Fit(found)


def _first_passage(time: Array, curve: Floats, level: float) -> float:
    """When a curve first rises to a level, between its samples. It is NaN if the curve never does."""
    above = np.flatnonzero(curve >= level)
    if not len(above) or above[0] == 0:
        return math.nan
    around = slice(above[0] - 1, above[0] + 1)
    return float(np.interp(level, curve[around], time[around]))


def run_ramp(paper: Paper, crossing: int) -> Ramp:
    waiting = np.arange(1, 25) * crossing // 20
    times = {"steps": 2 * crossing, "every": crossing // 200, "waiting": waiting, "sample_at": waiting + MEMORY_LAG}
    vary = {"predation": [[0, 2], [2 * crossing, 0]]}
    return Ramp(crossing, sweep_with(paper, "ramp", f"{crossing}", vary=vary, **times))


def _exponent_of_lag(faster: Ramp, slower: Ramp) -> Estimate:
    """The slope of ln lag against ln T between two ramps, which are independent."""
    first, second = estimate_from(faster.lag()), estimate_from(slower.lag())
    step = math.log(slower.crossing / faster.crossing)
    error = math.hypot(first.error / first.value, second.error / second.value) / step
    total_error = math.hypot(first.total_error / first.value, second.total_error / second.value) / step
    return Estimate(math.log(second.value / first.value) / step, error, total_error=total_error)


def ramp(paper: Paper) -> None:
    crossings = np.array(CROSSING_TIMES[:2] if paper.scale == "tiny" else CROSSING_TIMES)
    ramps = [run_ramp(paper, int(crossing)) for crossing in crossings]
    fits = [paper.note(f"ramp, T = {one.crossing}", one.estimates(), one.result) for one in ramps]
    for faster, slower in pairwise(ramps):
        exponent = Fit({"exponent of the lag": _exponent_of_lag(faster, slower)})
        paper.note(f"ramp, T = {faster.crossing} to {slower.crossing}", exponent, faster.result, slower.result)

    with paper.figure("ramp", columns=3) as (densities, memories, delays):
        for one, colour in zip(ramps, PALETTE, strict=False):
            time, density, warned_at = one.result.time, one.result.predator_density[0], one.first_warning()
            densities.plot(one.relative_rate(time), density, color=colour, label=f"T = {one.crossing:,}")
            densities.plot(one.relative_rate(warned_at), np.interp(warned_at, time, density), "v", color=colour, ms=8)
            memory = one.memory()
            memories.errorbar(one.relative_rate(one.result.waiting), memory[0], error_of(memory), color=colour)
        densities.plot([], [], "v", color="grey", label="the aging test\nfirst fires")
        for ax, label in ((densities, "predator density"), (memories, f"memory over {MEMORY_LAG} MCS")):
            ax.axvline(1, **REFERENCE_LINE)
            ax.set(xlabel="$\\lambda/\\lambda_c$, which falls with time", ylabel=label)
        densities.set_xlim(1.99, 0)
        memories.invert_xaxis()

        lags = column(fits, "lag of the collapse")
        delays.errorbar(crossings, lags.values, lags.errors, fmt="o", color="black")
        z_nu = DIRECTED_PERCOLATION[2].z_nu
        power = z_nu / (1 + z_nu)
        law = lags.values[-1] * (crossings / crossings[-1]) ** power
        delays.plot(crossings, law, label=f"$\\propto T^{{{power:.3f}}}$", **REFERENCE_LINE)
        delays.set(xscale="log", yscale="log", xlabel="time $T$ to the threshold (MCS)")
        delays.set_ylabel("lag of the collapse (MCS)")


def boundary(paper: Paper) -> None:
    size = TINY_SIZE if paper.scale == "tiny" else BOUNDARY_SIZE
    x = np.arange(size)
    is_living = (x >= size // 4) & (x < 3 * size // 4)
    result = sweep_with(
        paper,
        "boundary",
        "halves",
        map={"predation": np.tile(np.where(is_living, 1, WEAK_FACTOR), (size, 1))},
    )
    # By the distance from the nearer boundary, since the two are mirror images. The first living column is at 0.5.
    distance = x[: size // 2] - size // 4 + 0.5
    sites_seen = size * len(result.settings["profile"])
    with paper.figure("boundary", columns=2) as (whole, near):
        plots.profile(result, whole)
        for point, (label, colour) in enumerate(zip(result.labels, PALETTE, strict=False)):
            profiles = result.counts("predator_profile_count", point) / sites_seen
            rows = resampled((profiles + profiles[:, ::-1])[:, : size // 2] / 2, distance)
            inside = rows[:, distance > size / 8].mean(axis=1)
            found = {
                "density inside": estimate_from(inside),
                "excess in the first living column": estimate_from(rows[:, size // 4] / inside - 1),
                "excess in the last dying column": estimate_from(rows[:, size // 4 - 1] / inside - 1),
            }
            paper.note(f"boundary, {label}", Fit(found), result)
            near.errorbar(distance, rows[0], error_of(rows), fmt=".-", color=colour, linewidth=1)
        near.axvline(0, **REFERENCE_LINE)
        near.set(xlabel="distance into the living half (sites)", ylabel="predator density", xlim=(-12, 20))
        set_title(near, "claim: a peak at the boundary")


def random_map(size: int, half_width: float, seed: int) -> Floats:
    """Factors that are spread evenly from 1 − w to 1 + w, in random places. So their mean is exactly 1."""
    factors = np.linspace(1 - half_width, 1 + half_width, size**2)
    return np.random.default_rng(seed).permutation(factors).reshape(size, size)


def disorder(paper: Paper) -> None:
    size = TINY_SIZE if paper.scale == "tiny" else DISORDER_SIZE
    half_widths, maps = ((0, 1), 2) if paper.scale == "tiny" else (HALF_WIDTHS, MAPS)
    fits = []
    for half_width in half_widths:
        # Each replica has a map of its own, so that the errors hold the chance in a map too.
        results = [
            sweep_with(
                paper,
                "disorder",
                f"{half_width}_{seed}",
                seed=seed,
                map={"predation": random_map(size, half_width, seed)},
            )
            for seed in range(maps)
        ]
        is_late = results[0].time >= results[0].time[-1] / 2
        found = {}
        for name in ("predator_density", "prey_density"):
            means = [result[name][0, is_late].mean() for result in results]
            found[name] = estimate_from(resampled(means))
        fits.append(paper.note(f"disorder, w = {half_width}, {maps} maps", Fit(found), results[0]))

    with paper.figure("disorder") as ax:
        predators, prey = column(fits, "predator_density"), column(fits, "prey_density")
        ax.errorbar(half_widths, predators.values, predators.errors, fmt="o-", color=VERMILION, label="predators")
        ax.errorbar(half_widths, prey.values, prey.errors, fmt="s--", color=BLUE, ms=7, mfc="none", label="prey")
        ax.set(xlabel="half-width $w$ of the factors of λ", ylabel="stationary density")
        set_title(ax, "claim: both rise with the disorder")


FIGURES = (ramp, boundary, disorder)
