"""The settings of a mean field, for the kinds that take a sweep's options instead of data."""

from collections.abc import Mapping
from typing import Any

from gpu_sllvm.analysis.varying_rates import require_plain_rates
from gpu_sllvm.errors import InputError
from gpu_sllvm.sweeps.checking import make_sweep
from gpu_sllvm.sweeps.options import read_options
from gpu_sllvm.sweeps.sweep import Sweep


def mean_field_sweep(options: Mapping[str, Any]) -> Sweep:
    """A checked sweep of one point."""
    sweep = make_sweep(read_options({**options, "method": "mean-field"}))
    if len(sweep.points) > 1:
        raise InputError("this takes one value for each option; `analyze` takes the result of a sweep")
    require_plain_rates(sweep.points[0])
    return sweep
