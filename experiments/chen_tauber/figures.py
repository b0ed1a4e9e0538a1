"""Chen and Täuber (2016), "Non-equilibrium relaxation in a stochastic lattice Lotka–Volterra model"."""

from typing import Any

import numpy as np
from common import REFERENCE_LINE, Paper, Reduction, column, set_title

import gpu_sllvm
from gpu_sllvm import plots
from gpu_sllvm.analysis.universal import DIRECTED_PERCOLATION

CRITICAL, PRINTED_CRITICAL, PRINTED_B = 0.04222, 0.0416, 0.879
ALPHA = DIRECTED_PERCOLATION[2].alpha
SHORT: dict[str, Any] = {"size": 64, "replicas": 2, "steps": 1500}
QUENCH = {"size": 64, "replicas": 2, "burn_in": 200, "steps": 4000, "waiting": [100, 500, 1000]}
REDUCTIONS = {
    "snapshots": Reduction(tiny={"size": 32}),
    "portraits": Reduction(tiny=SHORT),
    "damping": Reduction(laptop={"replicas": 8}, tiny=SHORT | {"predation": [0.2, 0.25]}),
    "damping_after_quench": Reduction(
        laptop={"replicas": 4, "burn_in": 3000},
        tiny=SHORT | {"predation": [0.2, 0.275], "burn_in": 200},
    ),
    "near_threshold": Reduction(tiny=SHORT | {"burn_in": 200}),
    "critical_quench": Reduction(laptop={"replicas": 200}, tiny=QUENCH),
    "printed_quench": Reduction(laptop={"replicas": 12}, tiny=QUENCH),
    "bracket": Reduction(laptop={"replicas": 24}, tiny=QUENCH),
    "critical_random_start": Reduction(laptop={"replicas": 12}, tiny=SHORT),
    "relaxation": Reduction(
        laptop={"replicas": 6, "burn_in": 2000, "size": 512},
        tiny=SHORT | {"burn_in": 200, "steps": 8000},
    ),
    "coexistence_quench": Reduction(laptop={"replicas": 8, "burn_in": 3000}, tiny=QUENCH),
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
        right.set(xlabel="predation rate $\\lambda$", ylabel="half-width $\\sqrt{3}\\,\\zeta$ (1/MCS)")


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


def figure_6(paper: Paper) -> None:
    critical = paper.sweep("critical_quench")
    printed = paper.sweep("printed_quench")
    bracket = paper.sweep("bracket")
    random_start = paper.sweep("critical_random_start")
    every = gpu_sllvm.merge([critical.path, printed.path, bracket.path], paper.output / "quenches.h5", overwrite=True)
    near = gpu_sllvm.merge([critical.path, bracket.path], paper.output / "near.h5", overwrite=True)
    paper.analyze("threshold", "threshold", near)
    paper.analyze(f"decay at {CRITICAL}", "decay", critical)
    paper.analyze("decay at the printed rates", "decay", printed)
    paper.analyze("decay from a random start", "decay", random_start)
    with paper.figure("figure_6", columns=3) as (left, middle, right):
        plots.decay(every, left)
        left.set(xlim=(100, None), ylim=(1e-3, 0.6))
        plots.local_slope(every, middle)
        middle.axhline(ALPHA, **REFERENCE_LINE)
        middle.set(xlim=(100, None), ylim=(0, 1.2))
        plots.decay(random_start, right)
        set_title(right, "from a random start")


def figure_7(paper: Paper) -> None:
    result = paper.sweep("relaxation")
    times = column(paper.analyze("relaxation", "relaxation", result), "relaxation_time")
    paper.analyze("with the printed threshold", "relaxation", result, critical=PRINTED_CRITICAL)
    divergence = paper.analyze("with the measured threshold", "relaxation", result, critical=CRITICAL)[0]
    with paper.figure("figure_7", columns=2) as (left, right):
        left.errorbar(result.predation, times.values, times.errors, fmt="o", markersize=3.5)
        left.axvline(CRITICAL, **REFERENCE_LINE)
        left.set(xlabel="predation rate $\\lambda$", ylabel="relaxation time (MCS)")
        plots.fit(divergence, right)


def figure_8(paper: Paper) -> None:
    critical = paper.sweep("critical_quench")
    printed = paper.sweep("printed_quench")
    calm = paper.sweep("coexistence_quench")
    calm_rate, printed_point = calm.predation[0], point_at(printed, PRINTED_CRITICAL)
    aging = paper.analyze(f"aging at {CRITICAL}", "aging", critical)[0]
    paper.analyze("aging at the printed rates", "aging", printed)
    for step in aging.details.get("b_between", ()):
        earlier, later = step["waiting"]
        paper.note_value(f"b between s = {earlier:g} and {later:g}", step["b"], step["error"])
    paper.analyze(f"warning at {CRITICAL}", "warning", critical)
    paper.analyze(f"warning at {calm_rate}", "warning", calm)

    with paper.figure("figure_8", rows=2, columns=3) as (top, bottom):
        at_critical, at_printed, in_coexistence = top
        plots.autocorrelation(critical, at_critical)
        set_title(at_critical, f"λ = {CRITICAL}")
        plots.autocorrelation(printed, at_printed, point=printed_point)
        set_title(at_printed, f"λ = {PRINTED_CRITICAL}")
        plots.autocorrelation(calm, in_coexistence)
        in_coexistence.set(xscale="linear", xlim=(0, 300), ylim=(1e-3, 0.3))
        set_title(in_coexistence, f"λ = {calm_rate}")

        our_collapse, printed_collapse, local_b = bottom
        plots.fit(aging, our_collapse)
        set_title(our_collapse, f"λ = {CRITICAL}")
        plots.collapse(printed, printed_collapse, point=printed_point, b=PRINTED_B)
        printed_collapse.set(xlim=(1, 20))
        set_title(printed_collapse, f"λ = {PRINTED_CRITICAL}, with the printed $b$")
        plots.fit(aging, local_b, panel=1)
        if aging:
            local_b.axhline(2 * ALPHA, **REFERENCE_LINE)


FIGURES = (figure_1, figure_2, figures_3_and_4, figure_5, figure_6, figure_7, figure_8)
