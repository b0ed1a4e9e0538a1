"""The kinds of `gpu-sllvm plot`, and which of them suit a result."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from matplotlib.axes import Axes

from gpu_sllvm.analysis.varying_rates import changes_only_early
from gpu_sllvm.plots.distributions import ages, correlations, spectrum
from gpu_sllvm.plots.drawing import MOST_NAMED_CURVES
from gpu_sllvm.plots.extinction import decay, local_slope, moment_ratio, survival, surviving_density
from gpu_sllvm.plots.fits import bifurcation
from gpu_sllvm.plots.lattices import snapshot, space_time
from gpu_sllvm.plots.off_critical import scaling
from gpu_sllvm.plots.phases import phase_diagram
from gpu_sllvm.plots.populations import densities, encounter_rate, first_integral, phase_portrait
from gpu_sllvm.plots.profiles import profile
from gpu_sllvm.plots.scans import scan
from gpu_sllvm.plots.stationary_states import values_of
from gpu_sllvm.plots.two_times import autocorrelation, collapse
from gpu_sllvm.results.result import Result, sweep_of

LEAST_POINTS_OF_A_SCAN = 8
LEAST_VALUES_IN_A_DIAGRAM = 3  # of each of its two options


class Shows(Enum):
    EACH_POINT = auto()  # a curve for each, on one panel
    ONE_POINT = auto()  # so each point needs a panel
    WHOLE_SWEEP = auto()  # no point can be picked


@dataclass(frozen=True)
class Kind:
    draw: Callable[..., Axes]
    shows: Shows = Shows.EACH_POINT
    can_overlay: bool = True  # several results can share a panel
    needs: str = "predator_density"  # a variable of the result


KINDS = {
    "densities": Kind(densities),
    "phase-portrait": Kind(phase_portrait),
    "scan": Kind(scan, Shows.WHOLE_SWEEP),
    "phase-diagram": Kind(phase_diagram, Shows.WHOLE_SWEEP, can_overlay=False),
    "decay": Kind(decay),
    "local-slope": Kind(local_slope),
    "scaling": Kind(scaling, Shows.WHOLE_SWEEP, can_overlay=False),
    "survival": Kind(survival),
    "surviving-density": Kind(surviving_density),
    "moment-ratio": Kind(moment_ratio),
    "autocorrelation": Kind(autocorrelation, Shows.ONE_POINT, needs="autocorrelation"),
    "collapse": Kind(collapse, Shows.ONE_POINT, can_overlay=False, needs="autocorrelation"),
    "spectrum": Kind(spectrum),
    "correlations": Kind(correlations, Shows.ONE_POINT, needs="correlation"),
    "profile": Kind(profile, needs="predator_profile"),
    "snapshot": Kind(snapshot, Shows.ONE_POINT, can_overlay=False, needs="snapshot"),
    "space-time": Kind(space_time, Shows.ONE_POINT, can_overlay=False, needs="snapshot"),
    "ages": Kind(ages, needs="age_distribution"),
    "first-integral": Kind(first_integral),
    "encounter-rate": Kind(encounter_rate, needs="encounter_rate"),
    "bifurcation": Kind(bifurcation, can_overlay=False),
}


def _overview(result: Result) -> str:
    """The kind that sums up a sweep of many points."""
    sweep = sweep_of(result)
    if sweep.is_mean_field and sweep.model == "herbivores" and len(sweep.varied) == 1:
        return "bifurcation"
    if len(sweep.varied) != 2 or "size" in sweep.varied:
        return "scan"
    for option in sweep.varied:
        values = values_of(result, option)
        if len(set(values)) < LEAST_VALUES_IN_A_DIAGRAM or not np.isfinite(values).all():
            return "scan"
    return "phase-diagram"


def _kinds_for_single_points(result: Result) -> list[str]:
    sweep = sweep_of(result)
    is_spreading = "predator_number" in result
    is_logarithmic = bool(sweep.sampling.per_decade) or is_spreading
    has_even_samples = bool(sweep.sampling.every) or not is_logarithmic
    some_died_out = np.nanmin(result.survival, initial=1) < 1
    is_chain = sweep.points[0].dim == 1
    suits = {
        "densities": (has_even_samples and not is_spreading) or bool(sweep.points[0].value("vary")),
        "phase-portrait": not is_logarithmic,
        "survival": is_spreading or some_died_out,
        "decay": is_logarithmic,
        "local-slope": is_logarithmic and result.complete,
        "surviving-density": sweep.varied == ["size"] and some_died_out and not sweep.is_mean_field,
        "autocorrelation": bool(sweep.sampling.waiting),
        "encounter-rate": "encounter_rate" in result,
        "ages": "age_distribution" in result and result.complete,
        "correlations": "correlation" in result,
        "profile": "predator_profile" in result,
        "snapshot": "snapshot" in result and not is_chain,
        "space-time": "snapshot" in result and is_chain,
    }
    return [kind for kind, is_suitable in suits.items() if is_suitable]


def _can_settle(result: Result) -> bool:
    """A spreading cluster has no stationary state to scan, nor has a run whose rates keep changing."""
    sweep = sweep_of(result)
    return "predator_number" not in result and changes_only_early(sweep.points[0], sweep.sampling.steps)


def suitable_kinds(result: Result, point: int | None) -> list[str]:
    """A few points are shown one by one, and many only by what sums them up."""
    points = len(sweep_of(result).points)
    if point is not None or points < LEAST_POINTS_OF_A_SCAN or not _can_settle(result):
        return _kinds_for_single_points(result)
    overview = _overview(result)
    if points > MOST_NAMED_CURVES or overview == "bifurcation":
        return [overview]
    return [overview, *_kinds_for_single_points(result)]
