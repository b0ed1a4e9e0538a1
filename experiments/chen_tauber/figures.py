"""Chen and Täuber (2016), "Non-equilibrium relaxation in a stochastic lattice Lotka–Volterra model"."""

import numpy as np
from common import Paper, column

import gpu_sllvm
from gpu_sllvm import plots

CRITICAL = 0.04222
SHORT = {"size": 64, "replicas": 2, "steps": 1500}
QUENCH = {"size": 64, "replicas": 2, "burn_in": 200, "steps": 4000, "waiting": [100, 500, 1000]}
REDUCTIONS = {
    "snapshots": ({}, {"size": 32}),
    "portraits": ({}, SHORT),
    "damping": ({"replicas": 8}, SHORT | {"predation": [0.2, 0.25]}),
    "damping_after_quench": ({"replicas": 4, "burn_in": 3000}, SHORT | {"predation": [0.2, 0.275], "burn_in": 200}),
    "near_threshold": ({}, SHORT | {"burn_in": 200}),
    "critical_quench": ({"replicas": 200}, QUENCH),
    "printed_quench": ({"replicas": 12}, QUENCH),
    "bracket": ({"replicas": 24}, QUENCH),
    "critical_random_start": ({"replicas": 12}, SHORT),
    "relaxation": ({"replicas": 6, "burn_in": 2000, "size": 512}, SHORT | {"burn_in": 200, "steps": 8000}),
    "coexistence_quench": ({"replicas": 8, "burn_in": 3000}, QUENCH),
}


def figure_1(paper: Paper) -> None:
    result = paper.sweep("snapshots")
    with paper.figure("figure_1", 1, 3) as axes:
        for ax, time in zip(axes, result.snapshot_time, strict=True):
            plots.snapshot(result, ax, time=time)


def figure_2(paper: Paper) -> None:
    with paper.figure("figure_2") as ax:
        plots.phase_portrait(paper.sweep("portraits"), ax)


def oscillations(paper: Paper, figure: str, name: str, rate: float, skips: tuple[int, ...]) -> None:
    result = paper.sweep(name)
    point = result.predation.tolist().index(rate)
    with paper.figure(figure, 1, 3) as (left, middle, right):
        plots.densities(result, left, point=point)
        plots.fit(paper.analyze(name, "damping", result)[point], middle, panel=1)
        for skip in skips:
            fits = paper.analyze(f"{name}, skip {skip}", "damping", result, skip=skip)
            right.errorbar(result.predation, *column(fits, "half_width"), marker=".", label=f"{skip} MCS skipped")
        right.set(xlabel="predation rate $\\lambda$", ylabel="half-width $\\sqrt{3}\\,\\zeta$ (1/MCS)")
        right.legend(frameon=False, fontsize="small")


def figures_3_and_4(paper: Paper) -> None:
    oscillations(paper, "figure_3", "damping", 0.25, (0, 100, 200, 400, 800))
    oscillations(paper, "figure_4", "damping_after_quench", 0.275, (0, 400))


def figure_5(paper: Paper) -> None:
    result = paper.sweep("near_threshold")
    with paper.figure("figure_5", 1, 2) as (left, right):
        for rate, density in zip(result.predation, result.predator_density, strict=True):
            left.plot(result.time, density, label=f"λ = {rate:g}")
        left.set(xlabel="time $t$ (MCS)", ylabel="predator density", xlim=(-result.time[-1] / 4, None))
        left.legend(frameon=False, fontsize="small")
        after = result.predator_density[2, result.time >= 0]
        omega = 2 * np.pi * np.fft.rfftfreq(len(after), 20)
        right.plot(omega[:30], 20 * abs(np.fft.rfft(after))[:30])
        right.set(xlabel="angular frequency $\\omega$ (1/MCS)", ylabel="Fourier modulus at λ = 0.04 (MCS)")


def figure_6(paper: Paper) -> None:
    critical, printed, bracket = (paper.sweep(name) for name in ("critical_quench", "printed_quench", "bracket"))
    random_start = paper.sweep("critical_random_start")
    every = gpu_sllvm.merge([critical.path, printed.path, bracket.path], paper.output / "quenches.h5", overwrite=True)
    near = gpu_sllvm.merge([critical.path, bracket.path], paper.output / "near.h5", overwrite=True)
    paper.analyze("threshold", "threshold", near)
    paper.analyze("decay at 0.04222", "decay", critical)
    paper.analyze("decay at the printed rates", "decay", printed)
    paper.analyze("decay from a random start", "decay", random_start)
    with paper.figure("figure_6", 1, 3) as (left, middle, right):
        plots.decay(every, left).set(xlim=(100, None), ylim=(1e-3, 0.6))
        plots.local_slope(every, middle).axhline(0.4505, color="black", linestyle="--", linewidth=1)
        middle.set(xlim=(100, None), ylim=(0, 1.2))
        plots.decay(random_start, right).set_title("from a random start", fontsize="medium")


def figure_7(paper: Paper) -> None:
    result = paper.sweep("relaxation")
    with paper.figure("figure_7", 1, 2) as (left, right):
        times = column(paper.analyze("relaxation", "relaxation", result), "relaxation_time")
        left.errorbar(result.predation, *times, fmt="o", markersize=3.5)
        left.axvline(CRITICAL, color="black", linestyle="--", linewidth=1)
        left.set(xlabel="predation rate $\\lambda$", ylabel="relaxation time (MCS)", xticks=[0.035, 0.04, 0.045, 0.05])
        paper.analyze("with the printed threshold", "relaxation", result, critical=0.0416)
        plots.fit(paper.analyze("with the measured threshold", "relaxation", result, critical=CRITICAL)[0], right)


def figure_8(paper: Paper) -> None:
    critical, printed, calm = (
        paper.sweep(name) for name in ("critical_quench", "printed_quench", "coexistence_quench")
    )
    fit = paper.analyze("aging at 0.04222", "aging", critical)[0]
    paper.analyze("aging at the printed rates", "aging", printed)
    for step in fit.details.get("b_between", ()):
        paper.note_value(f"b between s = {step['waiting'][0]:g} and {step['waiting'][1]:g}", step["b"], step["error"])
    for label, result in (("warning at 0.04222", critical), ("warning at 0.125", calm)):
        paper.analyze(label, "warning", result)
    with paper.figure("figure_8", 2, 3) as (top, bottom):
        plots.autocorrelation(critical, top[0]).set_title("λ = 0.04222", fontsize="medium")
        plots.autocorrelation(printed, top[1], point=1).set_title("λ = 0.0416", fontsize="medium")
        plots.autocorrelation(calm, top[2]).set(xscale="linear", xlim=(0, 300), ylim=(1e-3, 0.3))
        top[2].set_title("λ = 0.125", fontsize="medium")
        plots.fit(fit, bottom[0]).set_title("λ = 0.04222", fontsize="medium")
        plots.collapse(printed, bottom[1], point=1, b=0.879).set(xlim=(1, 20))
        bottom[1].legend().remove()  # as in the panel above
        bottom[1].set_title("λ = 0.0416, with the printed $b$", fontsize="medium")
        plots.fit(fit, bottom[2], panel=1).axhline(0.901, color="black", linestyle="--", linewidth=1)


FIGURES = (figure_1, figure_2, figures_3_and_4, figure_5, figure_6, figure_7, figure_8)
