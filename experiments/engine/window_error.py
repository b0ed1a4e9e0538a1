"""The error of the checkerboard's default window, measured against the exact method.

    python experiments/engine/window_error.py [replicas]

At the default the error is below the noise of any affordable ensemble. So the default is stretched 2, 4 and 8
times, the errors are read where they are largest, and they are extrapolated back. The error is of second
order in the window; once a window outlasts the births the order falls, so 1.5 is shown as well.
"""

import sys
from unittest import mock

import numpy as np

import gpu_sllvm
from gpu_sllvm.engines.checkerboard import batch, window
from gpu_sllvm.results.result import sweep_of

STRETCHES = (8, 4, 2, 1)
CASES = {
    "coexistence": {"steps": 602, "every": 43},
    "threshold": {"predation": 0.0422, "steps": 1496, "every": 187},
    "quench": {"predation": 0.0422, "quench_from": 0.25, "burn_in": 300, "steps": 600, "every": 100},
    "sparse start": {"predators": 0.01, "prey": 0.01, "steps": 288, "every": 18},
    "predator fronts": {"predation": 1, "predators": 0.01, "prey": 0.99, "steps": 132, "every": 11},
    "small σ": {"birth": 0.025, "steps": 1176, "every": 56},
    "large σ": {"birth": 10, "steps": 399, "every": 7},
    "large μ": {"death": 0.4, "predation": 1, "steps": 150, "every": 10},
    "large λ/μ": {"death": 0.007, "predation": 0.1, "steps": 1820, "every": 26},
    "hopping": {"death": 0.1, "predation": 0.8, "hopping": 1, "steps": 132, "every": 11},
    "fast hopping": {"predation": 0.1, "birth": 0.1, "hopping": 1, "steps": 182, "every": 14},
    "1d": {"dim": 1, "size": 2**20, "death": 0.1, "predation": 0.8, "steps": 240, "every": 20},
    "3d": {"dim": 3, "size": 96, "death": 0.1, "predation": 0.8, "steps": 162, "every": 9},
    "3d hopping": {"dim": 3, "size": 96, "death": 0.1, "predation": 0.8, "hopping": 1, "steps": 126, "every": 7},
}


def run(stretch, **options):
    """With the default windows stretched, or by the exact method for a stretch of 0."""

    def stretched(point):
        return [(begin, length if point.window else stretch * length) for begin, length in window.windows(point)]

    with mock.patch.object(batch, "windows", stretched):
        return gpu_sllvm.sweep(method="checkerboard" if stretch else "exact", quiet=True, **options)


def default_window(result):
    return window.windows(sweep_of(result).points[0])[-1][1]


def densities(result):
    return [
        np.concatenate([result[f"{name}_density{end}"][0] for name in ("predator", "prey")]) for end in ("", "_sem")
    ]


def density_errors(replicas):
    print("| Case | Window | Error at 8×, in 10⁻⁴ | 4× | 2× | 1× | 1×, extrapolated |\n" + "| --- " * 7 + "|")
    for name, options in CASES.items():
        exact = run(0, replicas=replicas, **options)
        truth, noise = densities(exact)
        errors = []
        for stretch in STRETCHES:
            mean, sem = densities(run(stretch, replicas=replicas, **options))
            errors.append(1e4 * np.array([mean - truth, np.hypot(sem, noise)]))
        worst = np.argmax(abs(errors[0][0]) - errors[0][1])
        found = [error[:, worst] for error in errors]
        cells = [f"{value:.0f} ± {sem:.0f}" for value, sem in found]
        extrapolated = f"{abs(found[0][0]) / 8**2:.1f} to {abs(found[0][0]) / 8**1.5:.1f}"
        print(f"| {name} | {default_window(exact):.2g} | {' | '.join(cells)} | {extrapolated} |", flush=True)


def threshold_shift(replicas):
    """Just above the threshold the stationary density depends on λ − λ_c alone, so it gauges a shift of λ_c."""

    def density(stretch, predation=0.043):
        options = {"size": 512, "steps": 134_400, "every": 2240, "replicas": replicas, "predation": predation}
        result = run(stretch, **options)
        means = result.counts("predator_count")[:, result.time > 20_000].mean(axis=1) / 512**2
        return np.array([means.mean(), means.std(ddof=1) / np.sqrt(replicas)])

    slope = (density(1, 0.0431)[0] - density(1, 0.0429)[0]) / 0.0002
    exact = density(0)
    print("\n| Window | Shift of λ_c, in 10⁻⁵ | Divided by the stretch |\n" + "| --- " * 3 + "|")
    for stretch in STRETCHES:
        found = density(stretch)
        shift, error = 1e5 * (exact[0] - found[0]) / slope, 1e5 * np.hypot(found[1], exact[1]) / slope
        print(f"| {stretch}× | {shift:.1f} ± {error:.1f} | {shift / stretch:.2f} ± {error / stretch:.2f} |", flush=True)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 12
    threshold_shift(2 * count)
    density_errors(count)
