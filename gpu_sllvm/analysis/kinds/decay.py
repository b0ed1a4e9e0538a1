"""The critical decay of the density, ρ ~ t^−α."""

import numpy as np
from numpy.typing import ArrayLike

from gpu_sllvm.analysis.fit import Choices, Fit, Range
from gpu_sllvm.analysis.power_law import power_law
from gpu_sllvm.analysis.replicas import fit_each_point
from gpu_sllvm.analysis.resampling import (
    resampled,
)
from gpu_sllvm.errors import NoEstimateError
from gpu_sllvm.results.result import Result


def decay(time: ArrayLike, density: ArrayLike, fit_range: Range | None = None) -> Fit:
    """α of density ~ t^−α, from density[replica, time]."""
    alpha, fit_range, panels = power_law(np.asarray(time), resampled(density, time), fit_range, "predator density", -1)
    if alpha.value < max(0.05, 3 * alpha.error):
        raise NoEstimateError(
            "the density levels off instead of decaying; run at a lower predation rate, at the threshold",
        )
    local = panels[1].curves[0]
    slopes = [
        {"time": t, "alpha": a, "error": e} for t, a, e in zip(local.x, local.y, np.asarray(local.error), strict=True)
    ]
    return Fit({"alpha": alpha}, {"fit_range": fit_range, "local_slope": slopes[-12:]}, panels)


def of_result(result: Result, choices: Choices) -> list[Fit]:
    return fit_each_point(result, lambda data: decay(data.time, data.quantity("predator_density"), choices.fit_range))
