"""The rates that were in force in a result, and its maps, for whose files it can stand in."""

import logging
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common.environment import PointInEnvironment
from gpu_sllvm.options.maps import Map
from gpu_sllvm.options.option import Options
from gpu_sllvm.options.tables import Table
from gpu_sllvm.results.stored import read_stored
from gpu_sllvm.sweeps.environment import name_of_rate
from gpu_sllvm.sweeps.sweep import Sweep

log = logging.getLogger(__name__)


def rate_in_force(sweep: Sweep, spelling: str, times: Array) -> Floats:
    """At [point, time], without its map."""
    points = [point for point in sweep.points if isinstance(point, PointInEnvironment)]
    if not points:
        raise InputError(f"the rates of --model {sweep.model} cannot be made to vary")
    name = name_of_rate(spelling, type(points[0]))
    if name not in points[0].rate_names:
        raise InputError(f"this result has no rate {spelling!r}, only {', '.join(points[0].rate_names)}")
    return np.array([point.scheduled(name).at(times) for point in points])


def _map_in(result: Path, rate: str) -> Map:
    sweep = read_stored(result).sweep
    name = name_of_rate(rate, type(sweep.points[0]))
    if name not in sweep.maps:
        raise InputError(f"--map {rate}={result} names a result that holds no map of {name}")
    return sweep.maps[name]


def _resolved(path: Path, rate: str, output: Path | None) -> Map | Path:
    """A path that stays a path is read, or refused, as a .npy file."""
    with suppress(OSError):
        if h5py.is_hdf5(path):
            stored = _map_in(path, rate)
            is_output = output is not None and output.resolve() == path.resolve()
            return stored if is_output else replace(stored, path=str(path.absolute()))
        if output and not path.exists():
            with suppress(InputError):
                stored = _map_in(output, rate)
                if Path(stored.path).name == path.name:  # any other name may be a slip
                    log.info("%s is gone, so the map of %s is the one that %s holds", path, rate, output)
                    return stored
    return path


def with_maps_from_results(options: Options, output: Path | None = None) -> Options:
    """Reads the maps that name a result. One whose file is gone comes from the output, if that was run with it."""
    if "map" not in options:
        return options
    maps = dict(options["map"])
    for rate, given in maps.items():
        if isinstance(given, Path):
            maps[rate] = _resolved(given, rate, output)
    return Options({**options, "map": Table(maps)})
