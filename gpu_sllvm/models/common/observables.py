"""What a run measures: records for each replica, and the quantities that are averaged from them."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from gpu_sllvm.arrays import Array, Floats

Records = Mapping[str, Array]  # by name; the first axis of each is the replica

BYTES_PER_VALUE = 8


@dataclass(frozen=True)
class Axis:
    name: str
    values: Array


@dataclass(frozen=True)
class Record:
    """An array for each replica. A count that was not taken is -1, and such a real number is NaN."""

    name: str
    axes: tuple[str, ...]
    description: str
    is_count: bool = True
    warning: str = ""  # what to tell the user about the replicas that have a value

    @property
    def missing(self) -> float:
        return -1 if self.is_count else np.nan


def the_mean(mean: Array) -> Array:
    return mean


@dataclass(frozen=True)
class Quantity:
    """A formula of ensemble means. `inputs` gives what is averaged, from records in which NaN marks the gaps."""

    name: str
    axes: tuple[str, ...]
    description: str
    inputs: Callable[[Records], tuple[Floats, ...]]
    formula: Callable[..., Array] = the_mean
    is_over_survivors: bool = False  # then its last input is 1 for a replica that counts, and 0 for the others


Observable = Axis | Record | Quantity


def mean_of(record: str, name: str, description: str, per: float = 1, axis: str = "time") -> Quantity:
    """The ensemble mean of a record along its axis, divided by `per`."""
    return Quantity(name, (axis,), description, inputs=lambda records: (records[record] / per,))


class Observables:
    """All those of one point."""

    def __init__(self, declared: Iterable[Observable]) -> None:
        declared = list(declared)
        self.axes = {one.name: one.values for one in declared if isinstance(one, Axis)}
        self.records = {one.name: one for one in declared if isinstance(one, Record)}
        self.quantities = {one.name: one for one in declared if isinstance(one, Quantity)}

    def shape(self, axes: tuple[str, ...]) -> tuple[int, ...]:
        return tuple(len(self.axes[axis]) for axis in axes)

    @property
    def bytes_per_replica(self) -> int:
        values = sum(math.prod(self.shape(record.axes)) for record in self.records.values())
        return BYTES_PER_VALUE * values

    def blank_records(self, replicas: int) -> dict[str, Array]:
        blank = {}
        for name, record in self.records.items():
            blank[name] = np.full((replicas, *self.shape(record.axes)), record.missing)
        return blank
