"""Estimates with errors. Each function takes plain arrays whose first axis is the replica, and returns a Fit.

`analyze` applies them to a result. Where the data support no estimate they raise NoEstimateError.
"""

from gpu_sllvm.analysis._ages import ages
from gpu_sllvm.analysis._aging import aging
from gpu_sllvm.analysis._correlations import correlations
from gpu_sllvm.analysis._damping import damping
from gpu_sllvm.analysis._decay import decay, spreading
from gpu_sllvm.analysis._mean_field import bifurcation, stability
from gpu_sllvm.analysis._relaxation import relaxation
from gpu_sllvm.analysis._scaling import critical_exponent
from gpu_sllvm.analysis._spectrum import spectrum
from gpu_sllvm.analysis._stationary import stationary
from gpu_sllvm.analysis._threshold import threshold
from gpu_sllvm.analysis._warning import warning
from gpu_sllvm.analysis.fit import Estimate, Fit
from gpu_sllvm.analysis.kinds import analyze

__all__ = [
    "Estimate",
    "Fit",
    "ages",
    "aging",
    "analyze",
    "bifurcation",
    "correlations",
    "critical_exponent",
    "damping",
    "decay",
    "relaxation",
    "spectrum",
    "spreading",
    "stability",
    "stationary",
    "threshold",
    "warning",
]
