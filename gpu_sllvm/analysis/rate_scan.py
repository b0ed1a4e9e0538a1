"""The local exponents of a sweep over one rate, and an exponent at a critical rate that is known from elsewhere."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

from gpu_sllvm.analysis.finite_time import Assumptions, Crossing, Curves, crossing
from gpu_sllvm.analysis.fit import Choices
from gpu_sllvm.analysis.local_exponents import local_exponents
from gpu_sllvm.analysis.replicas import Replicas, all_points, swept_rate
from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.results.result import Result

# Amid the exponents of the known classes. They pick the data for a first fit, and are not assumed.
ROUGH_ALPHA, ROUGH_THETA, ROUGH_Z = 0.45, 0.3, 1.8
LEAST_ALPHA = 0.05  # a density that decays more slowly has levelled off


def curves_by_rate(points: Iterable[tuple[float, Array, Array]]) -> Curves:
    """From each point's rate, times and resampled rows. A point that is all noise tells nothing, and is left out."""
    curves = {}
    for rate, time, rows in points:
        with suppress(NoEstimateError):
            curves[float(rate)] = local_exponents(time, rows)
    return curves


def ready_points(result: Result, rows_of: Callable[[Replicas], Array]) -> Iterator[tuple[float, Array, Array]]:
    """The rate, times and rows of each point that has two finished replicas. `rows_of` resamples a point's curve."""
    option = swept_rate(result)
    return ((data.settings[option], data.time, rows_of(data)) for data in all_points(result) if data.count > 1)


def curves_of(result: Result, rows_of: Callable[[Replicas], Array]) -> Curves:
    curves = curves_by_rate(ready_points(result, rows_of))
    if len(curves) < 2:
        raise NoEstimateError(
            "fewer than two points have finished replicas that stand clear of the noise; "
            "run a larger --size or more --replicas near the threshold, with --per-decade 10",
        )
    return curves


def at_critical(curves: Curves, choices: Choices, near: float) -> Crossing:
    """The neighbouring rates show how the exponent changes with the rate, which turns --critical-error into its own."""
    assumptions = Assumptions(near, critical=choices.critical, critical_error=choices.critical_error)
    found = crossing(curves, choices.fit_range, assumptions)
    margin = (max(curves) - min(curves)) / 2
    if not min(curves) - margin <= found.critical.value <= max(curves) + margin:
        raise NoEstimateError(f"--critical {choices.critical:g} lies far from the swept rates; run rates around it")
    return found
