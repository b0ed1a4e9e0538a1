"""The error of the checkerboard's default window.

    python experiments/engine/window_error.py [STUDY ...]

A study is `start`, `settled`, `shift`, `reactions`, `environments` or the name of one case. All together take about
40 minutes of one core.

At the default the error is below the noise of any affordable ensemble. So the default is stretched, the errors are
read where they are largest, and they are extrapolated back. The error is of second order in the window. Once a
window outlasts the births the order falls, so the order 1.5 is shown as well.
"""

import math
import sys
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import gpu_sllvm
from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.checkerboard import batch, window
from gpu_sllvm.engines.checkerboard.rules import TiledPoint, tiled
from gpu_sllvm.engines.checkerboard.schedule import Schedule
from gpu_sllvm.sweeps.checking import sweep_from

Options = dict[str, Any]

EXACT = 0  # as a stretch, it stands for the exact method
ORDERS = (2, 1.5)
REPLICAS = 12
STUDIES = ["start", "settled", "shift", "reactions", "environments"]

# These follow a lattice from its start, or from a quench.
START_CASES: dict[str, Options] = {
    "coexistence": {"steps": 616, "every": 56},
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
    "3d": {"dim": 3, "size": 96, "death": 0.1, "predation": 0.8, "steps": 160, "every": 10},
    "3d hopping": {"dim": 3, "size": 96, "death": 0.1, "predation": 0.8, "hopping": 1, "steps": 119, "every": 7},
}
# These run on well after the lattice has settled, where each of the paces in turn sets the window; the last takes a
# closer look at the sparse start. Their samples are just under eight windows apart, so that none is cut short.
SETTLED_CASES: dict[str, Options] = {
    "λ = 0.1": {"predation": 0.1, "steps": 850, "every": 85},
    "λ = 0.15, σ = 3.6": {"predation": 0.15, "birth": 3.6, "steps": 600, "every": 30},
    "λ = 0.25": {"predation": 0.25, "steps": 935, "every": 55},
    "λ = 0.3": {"predation": 0.3, "steps": 902, "every": 41},
    "λ = 0.25 in 3d": {"predation": 0.25, "dim": 3, "size": 96, "steps": 476, "every": 34},
    "1% of each": {"predators": 0.01, "prey": 0.01, "steps": 288, "every": 16},
}


NEXT_NEAREST = "A -> 0 @ 1; A 0 B -> A A B @ 12; A B -> A 0 @ 2; B 0 -> B B @ 2"
CYCLIC = "A B -> A 0 @ 1; B C -> B 0 @ 1; C A -> C 0 @ 1; A 0 -> A A @ 1; B 0 -> B B @ 1; C 0 -> C C @ 1"
UNEVEN_START = {"predators": 0.5, "prey": 0.2, "third": 0.1}
FEW_INFECTED = {"predators": 0.02, "prey": 0.98}
# The models of experiments/reactions.
REACTION_CASES: dict[str, Options] = {
    "contact process": {
        "reactions": "A B -> A A @ 1.65; A -> B @ 1",
        "predators": 1,
        "prey": 0,
        "steps": 35,
        "every": 7,
    },
    "contact process, growing": {"reactions": "A B -> A A @ 3; A -> B @ 1", **FEW_INFECTED, "steps": 10, "every": 1},
    "SIR": {"reactions": "A B -> A A @ 4.67; A -> 0 @ 1", **FEW_INFECTED, "steps": 10, "every": 2},
    "next-nearest": {"reactions": NEXT_NEAREST, "steps": 10, "every": 2},
    "next-nearest, stirred": {"reactions": f"{NEXT_NEAREST}; X Y -> Y X @ 10", "steps": 2, "every": 1},
    "cyclic": {"reactions": f"{CYCLIC}; X Y -> Y X @ 1", **UNEVEN_START, "steps": 12, "every": 2},
    "cyclic, fast exchange": {"reactions": f"{CYCLIC}; X Y -> Y X @ 5", **UNEVEN_START, "steps": 4, "every": 1},
}


def seasons(rate: str, swing: float, period: int) -> Options:
    return {"vary": {rate: [[0, 1 + swing], [period / 2, 1 - swing], [period, 1 + swing]]}, "period": period}


FAST = {"death": 0.2, "predation": 0.9}
CONTACT = {"reactions": "A B -> A A @ 3; A -> B @ recovery", "rate": {"recovery": 0.5}, "predators": 0.8, "prey": 0.2}
HALF_BARREN = np.random.default_rng(0).choice([0, 2], size=(1024, 1024))
ENVIRONMENT_CASES: dict[str, Options] = {
    "fast ramp down": FAST | {"vary": {"predation": [[60, 1], [80, 0.3]]}, "steps": 120, "every": 20},
    "fast ramp up": {"vary": {"predation": [[400, 0.2], [450, 1]]}, "steps": 700, "every": 50},
    "short period": FAST | seasons("predation", 1, 10) | {"steps": 91, "every": 7},
    "short period, contact process": CONTACT | seasons("recovery", 1, 2) | {"steps": 5, "every": 1},
    "seasons of births": seasons("birth", 0.2, 100) | {"steps": 900, "every": 75},
    "seasons of deaths": seasons("death", 0.5, 100) | {"predation": 0.1, "steps": 900, "every": 75},
    "seasons of predation": seasons("predation", 0.5, 300) | {"predation": 0.15, "steps": 1200, "every": 50},
    "rough map of predation": {"map": {"predation": HALF_BARREN}, "steps": 480, "every": 40},
    "rough map of deaths": FAST | {"map": {"death": HALF_BARREN}, "steps": 100, "every": 10},
}


class Measured(NamedTuple):
    """Values with their standard errors."""

    value: Array
    error: Array

    def minus(self, other: "Measured") -> "Measured":
        return Measured(self.value - other.value, np.hypot(self.error, other.error))


def stretched(stretch: int, point: TiledPoint) -> window.Windows:
    if point.window:  # the known answers set their own
        return window.windows(point)
    return [(begin, stretch * length) for begin, length in window.windows(point)]


def run(stretch: int, **options: Any) -> gpu_sllvm.Result:
    """A sweep with all default windows stretched. Each stretch has its own seed, so that the errors add."""
    method = "exact" if stretch == EXACT else "checkerboard"
    with mock.patch.object(batch, "windows", partial(stretched, stretch)):
        result: gpu_sllvm.Result = gpu_sllvm.sweep(method=method, seed=stretch, workers=1, quiet=True, **options)
    return result


def last_window(options: Options) -> float:
    """The default window that is in force when a case ends."""
    point = tiled(sweep_from(**options).points[0])
    lengths = [length for begin, length in window.windows(point) if begin < options["steps"]]
    return lengths[-1]


def true_stretch(stretch: int, options: Options) -> float:
    """The time between two samples is cut into equal windows, so a window may be shorter than it was asked to be."""
    default, every = last_window(options), options["every"]
    return float(every / math.ceil(every / (stretch * default)) / default)


def densities(stretch: int, replicas: int, options: Options) -> Measured:
    """[species, sample], in units of 10⁻⁴."""
    result = run(stretch, replicas=replicas, **options)
    names = [name for name in ("predator_density", "prey_density", "third_density") if name in result]
    values = np.array([result[name][0] for name in names])
    errors = np.array([result[f"{name}_sem"][0] for name in names])
    return Measured(1e4 * values, 1e4 * errors)


def worst_differences(
    stretches: list[int],
    reference: int,
    replicas: int,
    options: Options,
) -> tuple[int, dict[int, Measured]]:
    """The sample at which the longest stretch is most clearly off, and how far each is from the reference there."""
    truth = densities(reference, replicas, options)
    differences = {stretch: densities(stretch, replicas, options).minus(truth) for stretch in stretches}
    longest = differences[max(stretches)]
    clearness = abs(longest.value) - longest.error
    clearness[:, 0] = -np.inf  # no window has acted on the start
    worst = np.unravel_index(np.argmax(clearness), clearness.shape)
    at_worst = {stretch: Measured(found.value[worst], found.error[worst]) for stretch, found in differences.items()}
    return int(worst[1]), at_worst


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def print_head(*titles: str) -> None:
    print()
    print_row(*titles)
    print_row(*["---" for _ in titles])


def print_case(name: str, length: float, differences: dict[int, Measured], extrapolated: list[Array]) -> None:
    cells = [f"{found.value:.0f} ± {found.error:.0f}" for found in differences.values()]
    least, most = extrapolated
    print_row(name, f"{length:.2g}", *cells, f"{least:.1f} to {most:.1f}")


def start_errors(names: list[str]) -> None:
    """Against the exact method."""
    print_head("Case", "Window", "Error at 8×, in 10⁻⁴", "4×", "1×, extrapolated")
    for name in names:
        _, differences = worst_differences([8, 4], EXACT, REPLICAS, START_CASES[name])
        longest = true_stretch(8, START_CASES[name])
        extrapolated = [abs(differences[8].value) / longest**order for order in ORDERS]
        print_case(name, last_window(START_CASES[name]), differences, extrapolated)


def settled_errors(names: list[str]) -> None:
    """Against the default window, which allows more replicas. If the error at 1× is e, 4× adds (4^p − 1) e."""
    print_head("Case", "Window", "8× less 1×, in 10⁻⁴", "4× less 1×", "1×, extrapolated")
    for name in names:
        _, differences = worst_differences([8, 4], 1, 4 * REPLICAS, SETTLED_CASES[name])
        longer, shorter = true_stretch(4, SETTLED_CASES[name]), true_stretch(1, SETTLED_CASES[name])
        extrapolated = [abs(differences[4].value) / (longer**order - shorter**order) for order in ORDERS]
        print_case(name, last_window(SETTLED_CASES[name]), differences, extrapolated)


def typical_window(stretch: int, sample: int, options: Options) -> float:
    """The root of its mean square since the sample before, as the schedule really has it."""
    sweep = sweep_from(**options)
    point, times = tiled(sweep.points[0]), sweep.sampling.times
    schedule = Schedule(point, sweep.sampling, stretched(stretch, point))
    lengths = [schedule.window_before(time) for time in np.linspace(times[sample - 1], times[sample])[1:]]
    return math.sqrt(np.mean(np.square(lengths)))


def errors_where_windows_vary(cases: dict[str, Options], names: list[str]) -> None:
    """As `settled_errors`, but from the longer stretch, and with the windows that lead up to the worst sample."""
    print_head("Case", "Window", "8× less 1×, in 10⁻⁴", "4× less 1×", "1×, extrapolated")
    for name in names:
        sample, differences = worst_differences([8, 4], 1, 2 * REPLICAS, cases[name])
        longer, shorter = (typical_window(stretch, sample, cases[name]) for stretch in (8, 1))
        extrapolated = [abs(differences[8].value) / ((longer / shorter) ** order - 1) for order in ORDERS]
        print_case(name, shorter, differences, extrapolated)


def stationary_density(stretch: int, predation: float) -> Measured:
    size, replicas, stationary_from = 512, 2 * REPLICAS, 20_000
    result = run(stretch, size=size, steps=134_400, every=2240, replicas=replicas, predation=predation)
    means = result.counts("predator_count")[:, result.time > stationary_from].mean(axis=1) / size**2
    return Measured(means.mean(), means.std(ddof=1) / np.sqrt(replicas))


def threshold_shift() -> None:
    """Just above the threshold the stationary density depends on λ − λ_c alone, so it gauges a shift of λ_c."""
    predation, step = 0.043, 0.0001
    above, below = stationary_density(1, predation + step), stationary_density(1, predation - step)
    slope = (above.value - below.value) / (2 * step)
    exact = stationary_density(EXACT, predation)
    print_head("Window", "Shift of λ_c, in 10⁻⁵", "Divided by the stretch")
    for stretch in (8, 4, 2, 1):
        loss = exact.minus(stationary_density(stretch, predation))
        shift, error = 1e5 * loss.value / slope, 1e5 * loss.error / slope
        print_row(f"{stretch}×", f"{shift:.1f} ± {error:.1f}", f"{shift / stretch:.2f} ± {error / stretch:.2f}")


def main(wanted: list[str]) -> None:
    known = [*STUDIES, *START_CASES, *SETTLED_CASES, *REACTION_CASES, *ENVIRONMENT_CASES]
    for name in wanted:
        if name not in known:
            sys.exit(f"there is no study {name!r}; choose from: {'; '.join(known)}")
    if names := [name for name in START_CASES if name in wanted or "start" in wanted]:
        start_errors(names)
    if names := [name for name in SETTLED_CASES if name in wanted or "settled" in wanted]:
        settled_errors(names)
    if "shift" in wanted:
        threshold_shift()
    for study, cases in (("reactions", REACTION_CASES), ("environments", ENVIRONMENT_CASES)):
        if names := [name for name in cases if name in wanted or study in wanted]:
            errors_where_windows_vary(cases, names)


if __name__ == "__main__":
    main(sys.argv[1:] or STUDIES)
