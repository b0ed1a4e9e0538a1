"""The axes and variables of a result file, as docs/files.md describes them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.task import Origin
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.sweeps.options import OPTIONS
from gpu_sllvm.sweeps.sweep import Sweep

GENERATOR = "gpu-sllvm"
FORMAT_VERSION = 2
NEW_IN_FORMAT_2 = ("surviving_predator_density", "moment_ratio")
ATTRIBUTES = (
    *("generator", "format_version", "settings", "method", "keep_state", "start_digest", "complete", "progress"),
    *("finished_replicas", "digest", "written_by", "origins", *(f"{name}s" for name in Origin._fields)),
)
STATE_GROUP = "state"
AXES_IN_MCS = ("time", "waiting", "snapshot_time", "age")
SPACE_AXES = ("w", "z", "y", "x")
MISSING_COUNT = -1
GROUP_BYTES = 2**22


@dataclass(frozen=True)
class Variable:
    axes: tuple[str, ...]
    description: str
    fill: Any  # what it holds where nothing was written; this also gives its type


def group_size(sweep: Sweep, point: Point) -> int:
    """How many replicas are read, averaged and written together."""
    return max(1, GROUP_BYTES // point.observables(sweep.sampling).bytes_per_replica)


class Layout:
    def __init__(self, sweep: Sweep, replicas: Array, is_complete: bool) -> None:
        self.settings = _settings(sweep)
        self.averages = _averages(sweep)
        self.per_replica = _per_replica(sweep) if is_complete else {}
        self.snapshots = _snapshots(sweep) if is_complete and sweep.sampling.snapshots else {}
        self.maps = _maps(sweep)
        self._map_sources = {
            map_variable(rate): one.path.encode(errors="replace").decode() for rate, one in sweep.maps.items()
        }
        self.variables = self.settings | self.maps | self.averages | self.per_replica | self.snapshots

        every_axis = {"point": np.arange(len(sweep.points)), "replica": replicas, **sweep.observables.axes}
        if self.snapshots:
            every_axis["snapshot_time"] = np.array(sweep.sampling.snapshots)
        if self.snapshots or self.maps:
            every_axis |= dict.fromkeys(SPACE_AXES, np.arange(sweep.largest_point.size))
        in_use = {"replica", *(axis for variable in self.variables.values() for axis in variable.axes)}
        self.axes = {name: values for name, values in every_axis.items() if name in in_use}

    def shape(self, name: str) -> tuple[int, ...]:
        if name in self.axes:
            return self.axes[name].shape
        return tuple(len(self.axes[axis]) for axis in self.variables[name].axes)

    def attributes(self, name: str) -> dict[str, str]:
        if name in self.maps:
            return {"long_name": self.maps[name].description, "source": self._map_sources[name]}
        if name in self.variables:
            return {"long_name": self.variables[name].description}
        return {"units": "MCS"} if name in AXES_IN_MCS else {}

    def empty_arrays(self) -> dict[str, Array]:
        """Those with an axis of length 0. A file leaves them out, since they would empty any table made from it."""
        found = {name: values for name, values in self.axes.items() if not len(values)}
        for name, variable in self.variables.items():
            if not all(self.shape(name)):
                found[name] = np.full(self.shape(name), variable.fill)
        return found


def _settings(sweep: Sweep) -> dict[str, Variable]:
    first, found = sweep.points[0], {}
    for name in sweep.swept:
        description = f"The rate {name} of the reactions." if name in first.named_rates else OPTIONS[name].help
        found[name] = Variable(("point",), description, np.zeros_like(first.value(name)))
    return found


def map_variable(rate: str) -> str:
    return f"{rate}_map"


def _maps(sweep: Sweep) -> dict[str, Variable]:
    axes = SPACE_AXES[-sweep.points[0].dim :]
    return {map_variable(rate): Variable(axes, f"factor of {rate} on each site", np.nan) for rate in sweep.maps}


def _averages(sweep: Sweep) -> dict[str, Variable]:
    found = {"replicas": Variable(("point", "time"), "replicas in each average", np.int64(0))}
    for name, quantity in sweep.observables.quantities.items():
        axes = ("point", *quantity.axes)
        found[name] = Variable(axes, quantity.description, np.nan)
        found[f"{name}_sem"] = Variable(axes, f"standard error of the {quantity.description}", np.nan)
    return found


def _per_replica(sweep: Sweep) -> dict[str, Variable]:
    found = {}
    for name, record in sweep.observables.records.items():
        found[name] = Variable(("point", "replica", *record.axes), record.description, record.missing)
    found["present"] = Variable(("point", "replica"), "1 where the point has this replica, else -1", MISSING_COUNT)
    return found


def _snapshots(sweep: Sweep) -> dict[str, Variable]:
    axes = ("point", "snapshot_time", *SPACE_AXES[-sweep.points[0].dim :])
    last_state = "third" if sweep.points[0].has_third else "both"
    return {
        "snapshot": Variable(axes, f"0 empty, 1 predators, 2 prey, 3 {last_state}", np.int8(MISSING_COUNT)),
        "snapshot_replica": Variable(("point",), "the replica in the snapshots", MISSING_COUNT),
    }
