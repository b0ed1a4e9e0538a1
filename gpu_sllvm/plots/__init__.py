"""Figures. Each function draws on the axes that it is given, or else on new ones, and returns them.

Bands and bars are one standard error. A further result on the same axes gets other colours, and a name in the legend.
"""

from gpu_sllvm.plots.distributions import ages, correlations, spectrum
from gpu_sllvm.plots.extinction import decay, local_slope, moment_ratio, survival, surviving_density
from gpu_sllvm.plots.fits import bifurcation, fit
from gpu_sllvm.plots.lattices import movie, snapshot, space_time
from gpu_sllvm.plots.off_critical import scaling
from gpu_sllvm.plots.phases import phase_diagram
from gpu_sllvm.plots.populations import densities, encounter_rate, first_integral, phase_portrait
from gpu_sllvm.plots.profiles import profile
from gpu_sllvm.plots.scans import scan
from gpu_sllvm.plots.two_times import autocorrelation, collapse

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
    "moment_ratio",
    "movie",
    "phase_diagram",
    "phase_portrait",
    "profile",
    "scaling",
    "scan",
    "snapshot",
    "space_time",
    "spectrum",
    "survival",
    "surviving_density",
]
