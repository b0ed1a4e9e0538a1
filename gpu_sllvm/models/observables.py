"""What is recorded for each replica, and the ensemble quantities that derive from it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.models.options import Point

if TYPE_CHECKING:
    from gpu_sllvm.models.sweep import Sweep

SPECIES = ("predator", "prey", "empty")
PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
PAIR_NAMES = tuple(f"{SPECIES[a]}-{SPECIES[b]}" for a, b in PAIRS)

Records = Mapping[str, Array]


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


@dataclass(frozen=True)
class Quantity:
    """A formula of ensemble means. `inputs` gives what is averaged, from records in which NaN marks gaps."""

    name: str
    axes: tuple[str, ...]
    description: str
    inputs: Callable[[Records, Point, Sweep], tuple[Floats, ...]]
    formula: Callable[..., Array] = lambda mean: mean


Observable = Record | Quantity


def _density(record: str, name: str, description: str) -> Quantity:
    return Quantity(name, ("time",), description, lambda records, point, _: (records[record] / point.sites,))


def _survival(record: str) -> Quantity:
    return Quantity("survival", ("time",), "share of replicas with predators", lambda r, *_: (np.sign(r[record]),))


def _connected(both: Array, first: Array, second: Array) -> Array:
    product: Array = first * second
    return np.asarray(both - product)


def _overlaps(records: Records, point: Point, sweep: Sweep) -> tuple[Floats, ...]:
    density = records["predator_count"] / point.sites
    then = density[:, np.searchsorted(sweep.times, sweep.sampling.waiting)]
    return records["overlap_count"] / point.sites, density[:, None, :], then[:, :, None]


def _pairs(records: Records, point: Point, sweep: Sweep) -> tuple[Floats, ...]:
    looks = point.sites * len(sweep.sampling.correlations)
    first, second = (records["species_count"][:, list(side), None] / looks for side in zip(*PAIRS, strict=True))
    return records["pair_count"] / (2 * point.dim * looks), first, second


def _patch(species: str) -> tuple[Observable, ...]:
    record = f"patch_{species}_count"
    return (
        Record(record, ("time",), f"{species} count in the patch"),
        Quantity(
            f"patch_{species}_density",
            ("time",),
            f"{species} density in the patch",
            lambda records, point, sweep: (records[record] / (sweep.sampling.patch or 1) ** point.dim,),
        ),
    )


POPULATIONS: tuple[Observable, ...] = (
    Record("predator_count", ("time",), "predators"),
    Record("prey_count", ("time",), "prey"),
    _density("predator_count", "predator_density", "predator density"),
    _density("prey_count", "prey_density", "prey density"),
    _survival("predator_count"),
)
STOPPED_AT = Record(
    "stopped_at",
    (),
    "time at which the population limit stopped the replica",
    is_count=False,
    warning="passed the population limit and were stopped. Their counts until then are kept, and every later "
    "average is NaN. Take fewer --steps, or a larger --population-limit",
)
MEAN_FIELD: tuple[Observable, ...] = (
    Record("predator_solution", ("time",), "mean-field predator density", is_count=False),
    Record("prey_solution", ("time",), "mean-field prey density", is_count=False),
    Quantity("predator_density", ("time",), "predator density", lambda r, *_: (r["predator_solution"],)),
    Quantity("prey_density", ("time",), "prey density", lambda r, *_: (r["prey_solution"],)),
    _survival("predator_solution"),
    STOPPED_AT,
)
AUTOCORRELATION: tuple[Observable, ...] = (
    Record("overlap_count", ("waiting", "time"), "sites with a predator at both s and t"),
    Quantity("autocorrelation", ("waiting", "time"), "predator autocorrelation C(t, s)", _overlaps, _connected),
)
CORRELATIONS: tuple[Observable, ...] = (
    Record("pair_count", ("pair", "distance"), "pairs, summed over the 2 d directions and the chosen times"),
    Record("species_count", ("species",), "occupation, summed over the sites and the chosen times"),
    Quantity("correlation", ("pair", "distance"), "equal-time correlation along an axis", _pairs, _connected),
)
PATCH = (*_patch("predator"), *_patch("prey"))
