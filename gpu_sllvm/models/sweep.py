"""A checked sweep: its points, its sampling and its replicas."""

from __future__ import annotations

import hashlib
import itertools
import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import tomli_w

from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import InputError
from gpu_sllvm.models import observables
from gpu_sllvm.models.catalogue import MODELS
from gpu_sllvm.models.input_files import read_start
from gpu_sllvm.models.model import Model
from gpu_sllvm.models.observables import Quantity, Record
from gpu_sllvm.models.options import (
    MOST_POINTS,
    MOST_SITES,
    OPTIONS,
    Ensemble,
    Point,
    Running,
    Sampling,
    Start,
    key,
    names_in,
)
from gpu_sllvm.models.sampling import sample_times, with_default_spacing

log = logging.getLogger(__name__)

COMMON_OPTIONS = frozenset(
    {"model", "size", "dim", "birth", "predators", "prey", "burn_in", "seed", "method"}
    | {"steps", "every", "per_decade", "sample_at", *names_in(Ensemble), *names_in(Running)},
)


@dataclass(frozen=True)
class Sweep:
    points: tuple[Point, ...]
    sampling: Sampling
    ensemble: Ensemble
    order: tuple[str, ...] = ()  # the swept options, slowest first

    @property
    def model(self) -> Model:
        return MODELS[self.points[0].model]

    @property
    def is_mean_field(self) -> bool:
        return self.points[0].method == "mean-field"

    @cached_property
    def times(self) -> Array:
        return sample_times(self.sampling, self.points[0].burn_in)

    @cached_property
    def _observables(self) -> tuple[observables.Observable, ...]:
        if self.is_mean_field:
            return observables.MEAN_FIELD
        return (
            *observables.POPULATIONS,
            *self.model.observables(self.points[0]),
            *(observables.AUTOCORRELATION if "waiting" in self.model.simulation_options else ()),
            *(observables.CORRELATIONS if self.sampling.correlations else ()),
            *(observables.PATCH if self.sampling.patch else ()),
        )

    @property
    def records(self) -> list[Record]:
        return [one for one in self._observables if isinstance(one, Record)]

    @property
    def quantities(self) -> list[Quantity]:
        return [one for one in self._observables if isinstance(one, Quantity)]

    def coordinate(self, axis: str, point: Point | None = None) -> Array:
        """The values along an axis, for one point or for the largest."""
        if axis == "distance":
            return np.arange((point.size if point else max(one.size for one in self.points)) // 2 + 1)
        return {
            "time": self.times,
            "waiting": np.array(self.sampling.waiting, dtype=np.int64),
            "pair": np.array(observables.PAIR_NAMES),
            "species": np.array(observables.SPECIES),
            **self.model.axes,
        }[axis]

    def shape(self, axes: tuple[str, ...], point: Point | None = None) -> tuple[int, ...]:
        return tuple(len(self.coordinate(axis, point)) for axis in axes)

    def record_bytes(self, point: Point) -> int:
        """Of one replica."""
        return sum(8 * math.prod(self.shape(record.axes, point)) for record in self.records)

    def blank_records(self, point: Point, replicas: int) -> dict[str, Array]:
        return {one.name: np.full((replicas, *self.shape(one.axes, point)), one.missing) for one in self.records}

    def only(self, point: Point) -> Sweep:
        return replace(self, points=(point,))

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The options that repeat this sweep, under their TOML keys."""
        first = self.points[0]
        used = options_of(self.model, first.method) - set(names_in(Running))
        if first.start.kind != "random":
            used -= {"predators", "prey"}
        found: dict[str, Any] = {}
        for name in [name for name in ("model", *self.order, *OPTIONS) if name in used]:
            groups = [group for group in (*self.points, self.sampling, self.ensemble) if hasattr(group, name)]
            values = list(dict.fromkeys(getattr(group, name) for group in groups))
            value = values[0] if len(values) == 1 else "auto" if name == "method" else values
            if value is not None and value is not False and value != ():
                found[key(name)] = str(value) if isinstance(value, Start) else value
        return found

    def toml(self) -> str:
        return tomli_w.dumps(self.settings)

    @cached_property
    def varied(self) -> list[str]:
        """The options in which the points differ."""
        return [name for name in OPTIONS if OPTIONS[name].swept and isinstance(self.settings.get(key(name)), list)]

    def label(self, point: Point) -> str:
        return ", ".join(f"{key(name)} {getattr(point, name):g}" for name in self.varied)


def options_of(model: Model, method: str) -> frozenset[str]:
    own = model.mean_field_options if method == "mean-field" else model.simulation_options
    return COMMON_OPTIONS | model.options | own


def stream_key(point: Point) -> int:
    """64 bits from the seed and the physics. Options at their defaults are left out, so new ones change no key."""
    physics = [
        (
            name,
            f"{value.kind}{value.digest}"
            if isinstance(value, Start)
            else repr(float(value))
            if isinstance(value, float)
            else str(value),
        )
        for name in sorted(set(names_in(Point)) - {"method", "window", "population_limit"})
        if (value := getattr(point, name)) != OPTIONS[name].default
    ]
    return int.from_bytes(hashlib.sha256(repr(physics).encode()).digest()[:8], "little")


def start_lattice(point: Point) -> Array | None:
    """The lattice that every replica starts from, or None for a random start."""
    if point.start.kind != "single-predator":
        return point.start.lattice
    lattice = np.full(point.shape, 2, dtype=np.uint8)
    lattice[(point.size // 2,) * point.dim] = 1
    return lattice


def _refuse_unused(given: Mapping[str, Any], model: Model) -> None:
    method = given.get("method", "auto")
    for name, value in given.items():
        if name in options_of(model, method) or value is False or value == () or value == Start():
            continue
        if name in model.mean_field_options:
            raise InputError(f"--{key(name)} belongs to the mean field; add --method mean-field or leave it out")
        if name in model.simulation_options:
            raise InputError(f"--{key(name)} has no meaning with --method mean-field; leave it out")
        users = [
            other.name for other in MODELS.values() if name in options_of(other, "auto") | other.mean_field_options
        ]
        raise InputError(f"--{key(name)} is not an option of --model {model.name}, only of {', '.join(users)}")


def _with_start(given: dict[str, Any]) -> dict[str, Any]:
    start = given.get("start", Start())
    if start.kind == "file" and not start.digest:
        start = read_start(start.path)
    if start.lattice is not None:
        given = {"size": (len(start.lattice),), "dim": start.lattice.ndim} | given
    if start.kind != "random" and given.keys() & {"predators", "prey"}:
        log.warning("--predators and --prey have no effect with --start %s", start)
        given = {name: value for name, value in given.items() if name not in ("predators", "prey")}
    return given | {"start": start}


def checked_point(point: Point) -> Point:
    """The point with its method settled."""
    model = MODELS[point.model]
    if point.sites > MOST_SITES:
        raise InputError(f"--size {point.size} with --dim {point.dim} is above the limit of {MOST_SITES:,} sites")
    if point.quench_from is not None and not point.burn_in:
        raise InputError("--quench-from needs --burn-in, the MCS to run at that rate")
    if point.start.lattice is not None and point.start.lattice.shape != point.shape:
        raise InputError(
            f"--start {point.start} has shape {point.start.lattice.shape}, but --size and --dim ask for {point.shape}",
        )
    model.check(point)
    method = model.method(point)
    if point.window is not None and method != "checkerboard":
        raise InputError(f"--window belongs to the checkerboard, but this runs with --method {method}; leave it out")
    return replace(point, method=method)


def group_from(group: type, given: Mapping[str, Any]) -> Any:
    return group(**{name: given[name] for name in names_in(group) if name in given})


def make_sweep(given: Mapping[str, Any]) -> Sweep:
    """From the values that `read_options` returns."""
    model = MODELS.get(given.get("model", "restricted"))
    if model is None:
        raise InputError(f"--model must be one of {', '.join(MODELS)}, not {given['model']!r}")
    _refuse_unused(given, model)
    given = _with_start(dict(given))
    axes = {name: values for name, values in given.items() if OPTIONS[name].swept}
    if (count := math.prod(map(len, axes.values()))) > MOST_POINTS:
        names = " and ".join(f"--{key(name)}" for name, values in axes.items() if len(values) > 1)
        raise InputError(f"{names} span {count:,} points; the limit is {MOST_POINTS:,}")
    points = tuple(
        checked_point(group_from(Point, {**model.defaults, **given, **dict(zip(axes, values, strict=True))}))
        for values in itertools.product(*axes.values())
    )
    sampling = with_default_spacing(group_from(Sampling, given), points[0].burn_in)
    if sampling.patch and sampling.patch > min(point.size for point in points):
        raise InputError(f"--patch {sampling.patch} is larger than the lattice's --size")
    ensemble = Ensemble(replicas=1) if points[0].method == "mean-field" else group_from(Ensemble, given)
    sweep = Sweep(points, sampling, ensemble, tuple(name for name, values in axes.items() if len(values) > 1))
    _ = sweep.times  # refuses a bad plan now
    return sweep
