"""Chen and Täuber (2016), "Non-equilibrium relaxation in a stochastic lattice Lotka–Volterra model"."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from chen_tauber import as_printed
from common import REFERENCE_LINE, Paper, Reduction, column, local_exponents, set_title, statistical
from matplotlib.axes import Axes

import gpu_sllvm
from gpu_sllvm import analysis, plots
from gpu_sllvm.analysis import Fit
from gpu_sllvm.analysis.fit import TIME, Curve, Panel
from gpu_sllvm.analysis.replicas import Replicas, all_points
from gpu_sllvm.analysis.resampling import error_of, resampled
from gpu_sllvm.analysis.series import local_slopes, middles
from gpu_sllvm.analysis.universal import DIRECTED_PERCOLATION
from gpu_sllvm.plots.drawing import draw

CRITICAL, CRITICAL_ERROR = 0.04221, 1e-5  # which holds each of the fits in figure_6, and the window's shift
QUENCHED_TO = 0.04222  # in critical_quench.toml
PRINTED_CRITICAL, PRINTED_B = 0.0416, 0.879
ALPHA, Z_NU, Z = DIRECTED_PERCOLATION[2]
LATER_STARTS = (1000, 2000, 4000)  # of the joint fit, in MCS
LATE_WINDOW = {"waiting": (5000, 8000, 16_000), "ratios": (2, 8)}
RATE = "predation rate $\\lambda$"
DISTANCE = "distance $1 - \\lambda/\\lambda_c$"
SHORT: dict[str, Any] = {"size": 64, "replicas": 2, "steps": 1500}
RANDOM_START = {"size": 64, "replicas": 2, "steps": 4000, "waiting": [100, 500, 1000]}
QUENCH = RANDOM_START | {"burn_in": 200}
REDUCTIONS = {
    "snapshots": Reduction(tiny={"size": 32}),
    "portraits": Reduction(tiny=SHORT),
    "damping": Reduction(laptop={"replicas": 8, "size": 512}, tiny=SHORT | {"predation": [0.2, 0.25]}),
    "damping_after_quench": Reduction(
        laptop={"replicas": 8, "burn_in": 3000, "size": 512},
        tiny=SHORT | {"predation": [0.2, 0.275], "burn_in": 200},
    ),
    "near_threshold": Reduction(tiny=SHORT | {"burn_in": 200}),
    "critical_quench": Reduction(laptop={"replicas": 200}, tiny=QUENCH),
    "bracket": Reduction(laptop={"replicas": 32}, tiny=QUENCH),
    "printed_quench": Reduction(laptop={"replicas": 8, "burn_in": 3000}, tiny=SHORT | {"burn_in": 200}),
    "printed_aging": Reduction(laptop={"replicas": 64, "burn_in": 3000}, tiny=QUENCH),
    "critical_random_start": Reduction(laptop={"replicas": 96, "steps": 32_000}, tiny=RANDOM_START),
    "relaxation": Reduction(
        laptop={"replicas": 16, "burn_in": 2000, "size": 512},
        tiny=SHORT | {"burn_in": 200, "steps": 8000, "predation": [0.03, 0.034, 0.036, 0.04, 0.044]},
    ),
    "coexistence_quench": Reduction(laptop={"replicas": 8, "burn_in": 3000}, tiny=QUENCH),
    "finite_size": Reduction(tiny={"size": [8, 12, 16], "replicas": 8, "steps": 40_000, "per_decade": 10}),
}


def point_at(result: gpu_sllvm.Result, rate: float) -> int:
    return int(result.predation.tolist().index(rate))


def figure_1(paper: Paper) -> None:
    result = paper.sweep("snapshots")
    with paper.figure("figure_1", columns=3) as axes:
        for ax, time in zip(axes, result.snapshot_time, strict=True):
            plots.snapshot(result, ax, time=time)


def figure_2(paper: Paper) -> None:
    with paper.figure("figure_2") as ax:
        plots.phase_portrait(paper.sweep("portraits"), ax)


def oscillations(paper: Paper, figure: str, name: str, rate: float, skips: tuple[int, ...]) -> None:
    """The oscillation at one rate, its Fourier transform, and the width of its peak at all rates."""
    result = paper.sweep(name)
    point = point_at(result, rate)
    with paper.figure(figure, columns=3) as (left, middle, right):
        plots.densities(result, left, point=point)
        fits = paper.analyze(name, "damping", result)
        plots.fit(fits[point], middle, panel=1)
        for skip in skips:
            fits = paper.analyze(f"{name}, skip {skip}", "damping", result, skip=skip)
            width = column(fits, "half_width")
            right.errorbar(result.predation, width.values, width.errors, marker=".", label=f"{skip} MCS skipped")
        right.set(xlabel=RATE, ylabel="half-width $\\sqrt{3}\\,\\zeta$ (1/MCS)")


def figures_3_and_4(paper: Paper) -> None:
    oscillations(paper, "figure_3", "damping", rate=0.25, skips=(0, 100, 200, 400, 800))
    oscillations(paper, "figure_4", "damping_after_quench", rate=0.275, skips=(0, 400))


def figure_5(paper: Paper) -> None:
    result = paper.sweep("near_threshold")
    transformed_rate, frequencies_shown = 0.04, 30
    after_quench = result.predator_density[point_at(result, transformed_rate), result.time >= 0]
    interval = result.settings["every"]
    omega = 2 * np.pi * np.fft.rfftfreq(len(after_quench), interval)
    modulus = interval * abs(np.fft.rfft(after_quench))
    with paper.figure("figure_5", columns=2) as (left, right):
        for rate, density in zip(result.predation, result.predator_density, strict=True):
            left.plot(result.time, density, label=f"λ = {rate:g}")
        left.set(xlabel="time $t$ (MCS)", ylabel="predator density", xlim=(-result.time[-1] / 4, None))
        right.plot(omega[:frequencies_shown], modulus[:frequencies_shown])
        right.set(
            xlabel="angular frequency $\\omega$ (1/MCS)",
            ylabel=f"Fourier modulus at λ = {transformed_rate} (MCS)",
        )


def draw_decays(points: Mapping[str, Replicas], left: Axes, right: Axes) -> None:
    """The densities and their local exponents."""
    densities, exponents = [], []
    for label, data in points.items():
        rows = resampled(data.predators, data.time)
        densities.append(Curve(data.time, rows[0], error_of(rows), label))
        with suppress(gpu_sllvm.NoEstimateError):
            slopes = local_slopes(data.time, rows)
            exponents.append(Curve(middles(slopes.edges), -slopes.rows[0], error_of(slopes.rows), label))
    draw(Panel(TIME, "predator density", densities, "xy"), left).set(xlim=(100, None), ylim=(1e-3, 0.6))
    draw(Panel(TIME, "local $\\alpha$", exponents, "x"), right).set(xlim=(100, None), ylim=(0, 1.2))
    right.axhline(ALPHA, label="DP", **REFERENCE_LINE)


def by_rate(*results: gpu_sllvm.Result) -> dict[float, Replicas]:
    points = {data.point.value("predation"): data for result in results for data in all_points(result)}
    return dict(sorted(points.items()))


def threshold(near: Mapping[float, Replicas], **choices: Any) -> Fit:
    """What `analyze threshold` gives on the merged files. Unlike `merge`, this also takes unfinished ones."""
    time = next(iter(near.values())).time
    return analysis.threshold(time, list(near), [data.predators for data in near.values()], **choices)


def figure_6(paper: Paper) -> None:
    critical, bracket = paper.sweep("critical_quench"), paper.sweep("bracket")
    printed, random_start = paper.sweep("printed_quench"), paper.sweep("critical_random_start")
    near = by_rate(critical, bracket)
    joint = paper.estimate("threshold", partial(threshold, near), critical, bracket)
    for start in LATER_STARTS:
        later = partial(threshold, near, fit_range=(start, critical.time[-1]))
        paper.estimate(f"threshold from t = {start}", later, critical, bracket)
    paper.estimate("threshold with DP's alpha", partial(threshold, near, exponent=ALPHA), critical, bracket)
    paper.analyze("decay after the quench", "decay", critical)
    paper.analyze("decay from a random start", "decay", random_start)
    paper.analyze("decay at the printed rates", "decay", printed)
    points = {f"λ = {rate:g}": data for rate, data in by_rate(critical, bracket, printed).items()}
    points[f"λ = {QUENCHED_TO},\nrandom start"] = Replicas(random_start, 0)
    with paper.figure("figure_6", rows=2, columns=2) as ((densities, exponents), (fitted, compensated)):
        draw_decays(points, densities, exponents)
        plots.fit(joint, fitted)
        fitted.set_xlim(left=100)
        set_title(fitted, "the joint fit")
        curves = []
        for rate, data in near.items():
            is_late = data.time >= data.time[-1] / 100
            rows = resampled(data.predators, data.time)[:, is_late] * data.time[is_late] ** ALPHA
            curves.append(Curve(data.time[is_late], rows[0], error_of(rows), f"λ = {rate:g}"))
        draw(Panel(TIME, f"predator density × $t^{{{ALPHA}}}$", curves, "x"), compensated)


def figure_7(paper: Paper) -> None:
    result = paper.sweep("relaxation")
    rates = result.predation
    durations = result.time[-1] // np.array([8, 4, 2, 1])
    fourier = {one: [as_printed.fourier_time(data, one) for data in all_points(result)] for one in durations}
    longest = fourier[durations[-1]]
    fits = paper.analyze("relaxation", "relaxation", result)
    divergence = {}
    for critical in (PRINTED_CRITICAL, CRITICAL):
        label = f"relaxation with the threshold {critical}"
        divergence[critical], *_ = paper.analyze(
            label,
            "relaxation",
            result,
            critical=critical,
            critical_error=CRITICAL_ERROR,
        )
        paper.estimate(f"{label}, as printed", partial(as_printed.z_nu, rates, longest, critical), result)

    distance = 1 - rates / CRITICAL
    is_below = distance > 0.005  # which leaves out the point at the threshold itself
    against_rate, against_distance = [], []
    for duration, rows in fourier.items():
        times, errors, label = np.array(rows)[:, 0], error_of(np.array(rows).T), f"{duration:,} MCS"
        against_rate.append(Curve(rates, times, errors, label))
        against_distance.append(Curve(distance[is_below], times[is_below], errors[is_below], label, "points"))
    longest_run = against_distance[-1]
    e_folding = column(fits, "relaxation_time").values
    noise = np.array([fit["relaxation_time"].error if fit else np.nan for fit in fits])
    slopes = [
        local_exponents(longest_run.x, longest_run.y, np.asarray(longest_run.error), "Fourier times"),
        local_exponents(distance[is_below], e_folding[is_below], noise[is_below], "e-folding times"),
    ]
    with paper.figure("figure_7", rows=2, columns=2) as ((peak, collapse), (fitted, local)):
        draw(Panel(RATE, "Fourier time (MCS)", against_rate), peak)
        peak.axvline(CRITICAL, label=f"λ = {CRITICAL}", **REFERENCE_LINE)
        draw(Panel(DISTANCE, "Fourier time (MCS)", against_distance, "xy"), collapse)
        plots.fit(divergence[CRITICAL], fitted)
        draw(Panel(DISTANCE, "local $z\\nu$", slopes, "x"), local).set(ylim=(0, 2))
        local.axhline(Z_NU, label="DP", **REFERENCE_LINE)


def between(steps: Sequence[Mapping[str, Any]], pair: str, name: str, label: str) -> Curve:
    """The local exponents that `aging` lists."""
    x = np.sqrt([np.prod(step[pair]) for step in steps])
    values, errors = (np.array([step[key] for step in steps]) for key in (name, "error"))
    return Curve(x, values, errors, label, "points")


def figure_8(paper: Paper) -> None:
    critical, printed = paper.sweep("critical_quench"), paper.sweep("printed_aging")
    calm = paper.sweep("coexistence_quench")
    starts = {"after the quench": critical, "from a random start": paper.sweep("critical_random_start")}
    fits, local_b, local_tail = {}, [], []
    for start, result in starts.items():
        label = f"aging {start}"
        fits[start] = fit = paper.analyze(label, "aging", result)[0]
        paper.estimate(f"{label}, as printed", partial(as_printed.aging, Replicas(result, 0)), result)
        in_s, in_ratio = (fit.details.get(name, []) for name in ("b_between", "lambda_over_z_between"))
        local_b.append(between(in_s, "waiting", "b", start))
        local_tail.append(between(in_ratio, "ratio", "lambda_over_z", start))
        for step in in_s:
            local = Fit({"b": statistical(step["b"], step["error"], result)})
            paper.note("{}, s = {:g} to {:g}".format(label, *step["waiting"]), local, result)
        for step in in_ratio:
            local = Fit({"lambda_over_z": statistical(step["lambda_over_z"], step["error"], result)})
            paper.note("{}, t/s = {:.1f} to {:.1f}".format(label, *step["ratio"]), local, result)
    paper.estimate("aging in a late window", partial(as_printed.aging, Replicas(critical, 0), **LATE_WINDOW), critical)
    paper.estimate("aging at the printed rate, as printed", partial(as_printed.aging, Replicas(printed, 0)), printed)
    for result in (critical, printed, calm):
        paper.analyze(f"warning at {result.predation[0]}", "warning", result)

    with paper.figure("figure_8", rows=3, columns=2) as (correlations, collapses, exponents):
        at_critical, in_coexistence = correlations
        plots.autocorrelation(critical, at_critical)
        set_title(at_critical, f"λ = {QUENCHED_TO}")
        plots.autocorrelation(calm, in_coexistence)
        in_coexistence.set(xscale="linear", xlim=(0, 300), ylim=(1e-3, 0.3))
        set_title(in_coexistence, f"λ = {calm.predation[0]}")

        our_collapse, printed_collapse = collapses
        plots.fit(fits["after the quench"], our_collapse)
        set_title(our_collapse, f"λ = {QUENCHED_TO}")
        plots.collapse(printed, printed_collapse, b=PRINTED_B)
        printed_collapse.set(xlim=(1, 20), ylim=(5e-3, None))
        set_title(printed_collapse, f"λ = {PRINTED_CRITICAL}, with the printed $b$")

        of_waiting, of_ratio = exponents
        draw(Panel("waiting time $s$ (MCS)", "local $b$", local_b, "x"), of_waiting)
        of_waiting.axhline(2 * ALPHA, label="DP, $2\\alpha$", **REFERENCE_LINE)
        draw(Panel("$t/s$", "local $\\Lambda/z$", local_tail, "x"), of_ratio)
        of_ratio.axhline(1 + ALPHA + 2 / Z, label="DP, $1 + \\alpha + d/z$", **REFERENCE_LINE)


def finite_size(paper: Paper) -> None:
    """The paper does not have this."""
    fit, *_ = paper.analyze("finite size", "finite-size", paper.sweep("finite_size"))
    with paper.figure("finite_size", rows=2, columns=2) as axes:
        for panel, ax in enumerate(axes.flat):
            plots.fit(fit, ax, panel=panel)


FIGURES = (figure_1, figure_2, figures_3_and_4, figure_5, figure_6, figure_7, figure_8, finite_size)
