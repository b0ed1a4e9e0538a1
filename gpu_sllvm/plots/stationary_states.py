"""Where each point of a sweep ends up, for scans and phase diagrams."""

from dataclasses import dataclass

import numpy as np

from gpu_sllvm.analysis.apply import analyze
from gpu_sllvm.analysis.fit import Fit
from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.plots.names import density_names
from gpu_sllvm.results.result import Result, sweep_of

LEAST_LOGARITHMIC_RANGE = 8  # the ratio of the last value to the first


@dataclass(frozen=True)
class Densities:
    """One species at each point. Both arrays have NaN where there is no estimate."""

    values: Floats
    errors: Floats


@dataclass(frozen=True)
class StationaryStates:
    densities: dict[str, Densities]  # by the name of the estimate
    is_absorbing: Array

    @property
    def predators(self) -> Densities:
        return self.densities["predator_density"]


def _densities(fits: list[Fit], name: str) -> Densities:
    values = [fit[name].value if name in fit else np.nan for fit in fits]
    errors = [fit[name].total_error if name in fit else np.nan for fit in fits]
    return Densities(np.array(values), np.array(errors))


def stationary_states(result: Result) -> StationaryStates:
    try:
        fits = analyze("stationary", result)
    except NoEstimateError:  # at every point; the figure says so
        fits = [Fit({})] * len(sweep_of(result).points)
    is_absorbing = np.array([fit.details.get("phase") == "absorbing" for fit in fits])
    return StationaryStates({name: _densities(fits, name) for name in density_names(result)}, is_absorbing)


def values_of(result: Result, option: str) -> Floats:
    """An option's value at each point."""
    return np.array([point.value(option) for point in sweep_of(result).points], dtype=float)


def options_by_detail(result: Result) -> list[str]:
    """The swept options. The one with the most values comes first, and among equals the predation rate does."""

    def rank(option: str) -> tuple[int, bool]:
        return len(set(values_of(result, option))), option == "predation"

    return sorted(sweep_of(result).varied, key=rank, reverse=True)


def scale_for(values: Floats) -> str:
    """An axis is logarithmic for values that span a wide range, and lie more evenly on it than on a linear one."""
    steps = np.unique(values[np.isfinite(values)])
    if len(steps) < 3 or steps[0] <= 0 or steps[-1] < LEAST_LOGARITHMIC_RANGE * steps[0]:
        return "linear"

    def unevenness(positions: Floats) -> float:
        return float(np.diff(positions).max() / np.ptp(positions))

    return "log" if unevenness(np.log(steps)) < unevenness(steps) else "linear"
