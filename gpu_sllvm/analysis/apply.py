"""`analyze`: a kind of analysis, applied to a result."""

import math

from gpu_sllvm.analysis.catalogue import KINDS, file_of
from gpu_sllvm.analysis.fit import Choices, Fit, Range
from gpu_sllvm.analysis.varying_rates import within_constant_rates
from gpu_sllvm.errors import InputError
from gpu_sllvm.options.values import nearest
from gpu_sllvm.results.result import Result, sweep_of


def analyze(
    kind: str,
    result: Result,
    *,
    fit_range: Range | None = None,
    skip: float | None = None,
    critical: float | None = None,
    critical_error: float | None = None,
    exponent: float | None = None,
) -> list[Fit]:
    """Do what `gpu-sllvm analyze` does. It uses the finished replicas, so it also works while a sweep runs.

    Args:
        kind: The kind of analysis, such as "stationary" or "decay".
        result: What `gpu_sllvm.sweep` or `gpu_sllvm.load` returned.
        fit_range: The ends of the fit range, in MCS for most kinds. By default it comes from the data.
        skip: For "damping" and "spectrum", the MCS to leave out.
        critical: The critical value of the swept rate. The points are then fitted together, for β from "stationary",
            zν from "relaxation", or the exponents of "decay" and "spreading" at exactly that rate.
        critical_error: Its standard error, which becomes part of the exponents' total errors.
        exponent: For "threshold", the exponent of the universality class if it is known: α, or from a single
            predator θ. It is then not fitted, which about halves the threshold's error.

    Returns:
        A Fit for each point, or a single one where the points are fitted together. A point without an estimate
        gets an empty Fit, with the cause in `details["refused"]`.

    Raises:
        InputError: If the kind is unknown, or does not take one of the options.
        NoEstimateError: If no point has an estimate, or the rates vary where the kind needs them constant.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(method="mean-field", predation=[0.05, 0.1], steps=20_000, quiet=True)
        >>> fits = gpu_sllvm.analysis.analyze("stationary", result)
        >>> [round(fit["prey_density"].value, 3) for fit in fits]
        [0.5, 0.25]
    """
    if kind not in KINDS:
        raise InputError(f"unknown analysis {kind!r}; the nearest is {nearest(kind, KINDS)!r}")
    for option, value in {"range": fit_range, "skip": skip, "critical": critical, "exponent": exponent}.items():
        if value is not None and option not in KINDS[kind].options:
            raise InputError(f"--{option} is not an option of analyze {kind}")
    if critical is not None and not 0 < critical < math.inf:
        raise InputError(f"--critical must be a positive rate, not {critical}")
    if critical_error is not None:
        if critical is None:
            raise InputError("--critical-error is the error of --critical, which is missing")
        if not 0 <= critical_error < critical:
            raise InputError(f"--critical-error must be from 0 to below --critical {critical}, not {critical_error}")
    if exponent is not None and not math.isfinite(exponent):
        raise InputError(f"--exponent must be a number, not {exponent}")
    choices = Choices(fit_range, skip, critical, critical_error or 0.0, exponent)
    choices = within_constant_rates(kind, sweep_of(result), choices)
    fits: list[Fit] = file_of(kind).of_result(result, choices)
    return fits
