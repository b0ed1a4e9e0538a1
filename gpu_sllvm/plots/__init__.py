"""Figures. Each function draws on the axes that it is given, or else on new ones, and returns them.

`point` is the index of one point of the sweep; by default all are drawn, or the first where only one fits.
"""

from gpu_sllvm.plots.curves import (
    ages,
    autocorrelation,
    collapse,
    correlations,
    decay,
    densities,
    encounter_rate,
    first_integral,
    local_slope,
    phase_portrait,
    spectrum,
    survival,
)
from gpu_sllvm.plots.fits import bifurcation, fit
from gpu_sllvm.plots.lattices import movie, snapshot, space_time

__all__ = [
    "ages",
    "autocorrelation",
    "bifurcation",
    "collapse",
    "correlations",
    "decay",
    "densities",
    "encounter_rate",
    "first_integral",
    "fit",
    "local_slope",
    "movie",
    "phase_portrait",
    "snapshot",
    "space_time",
    "spectrum",
    "survival",
]
