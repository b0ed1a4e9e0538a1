"""Every option of a sweep, declared once. Flags, TOML keys, keywords and stored settings derive from these.

NumPy is not imported here, which keeps `--help` quick.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpu_sllvm.errors import InputError
from gpu_sllvm.models import values

if TYPE_CHECKING:
    from gpu_sllvm.arrays import Array

MOST_SITES = 2**30
MOST_POINTS = 10_000
MOST_SAMPLES = 1_000_000
MOST_WAITING_TIMES = 64
MOST_REPLICAS = 100_000_000
MOST_STEPS = 1_000_000_000

_rate = values.number(1e-12, 1e6, zero=True)
_density = values.number(0, 1e6)
_times = values.ascending(values.whole(0, MOST_STEPS))


@dataclass(frozen=True)
class Start:
    """How a lattice begins. A file is known by its content, so that it may move between runs."""

    kind: str = "random"
    digest: str = ""
    path: str = field(default="", compare=False)
    lattice: Array | None = field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        return self.path or self.kind


def _start(value: object) -> Start:
    if isinstance(value, Start):
        return value
    name = values.text(value)
    if values.plain_name(name) in ("random", "single-predator"):
        return Start(values.plain_name(name))
    if not name.lower().endswith(".npy"):
        raise ValueError(f"must be random, single-predator or a .npy file, not {name!r}")
    return Start("file", path=name)


def _scheduler(value: object) -> object:
    return value if hasattr(value, "scheduler_info") else values.text(value)


@dataclass(frozen=True)
class Option:
    read: Callable[[Any], Any]
    help: str
    default: Any
    swept: bool = False  # takes a list or a range, and spans the points
    aliases: tuple[str, ...] = ()


def _option(default: Any, read: Callable[[Any], Any], help: str, *aliases: str, swept: bool = False) -> Any:
    option = Option(values.several(read) if swept else read, help, default, swept, aliases)
    return field(default=default, metadata={"option": option})


@dataclass(frozen=True)
class Point:
    """One system to simulate, and by which method."""

    model: str = _option(
        "restricted",
        lambda name: values.plain_name(str(name)),
        "restricted, unrestricted, well-mixed or herbivores.",
    )
    size: int = _option(1024, values.whole(2, MOST_SITES), "Side of the lattice.", swept=True)
    dim: int = _option(2, values.whole(1, 4), "Dimension; the volume is size^dim.")
    death: float = _option(0.025, _rate, "Predator death rate.", "mu", swept=True)
    predation: float = _option(0.25, _rate, "Predation rate.", "lambda", swept=True)
    birth: float = _option(1.0, _rate, "Prey birth rate; for herbivores, their own.", "sigma", swept=True)
    hopping: float = _option(0.0, _rate, "Hopping rate.", swept=True)
    predators: float = _option(0.3, _density, "Initial predator density.", swept=True)
    prey: float = _option(0.3, _density, "Initial prey density.", swept=True)
    start: Start = _option(
        Start(),
        _start,
        "random, single-predator, or a .npy lattice of 0 empty, 1 predator, 2 prey.",
    )
    quench_from: float | None = _option(None, _rate, "Predation rate during the burn-in.")
    burn_in: int = _option(0, values.whole(0, MOST_STEPS), "MCS before time 0.")
    directed: bool = _option(False, values.flag, "Predators attack along one direction only.")
    chase: bool = _option(False, values.flag, "Predators hop to the empty neighbour richest in prey.")
    one_prey: bool = _option(False, values.flag, "Unrestricted: a predator tries one prey a step.")
    capacity: float = _option(
        math.inf,
        values.number(1e-12, math.inf),
        "Mean field: the prey's carrying capacity.",
        swept=True,
    )
    max_energy: int = _option(20, values.whole(1, 10_000), "Herbivores: steps that a meal lasts.", swept=True)
    regrowth: int = _option(60, values.whole(1, 100_000), "Herbivores: steps until a plant is back.", swept=True)
    encounter: float = _option(1.0, values.number(0, 1), "Herbivores' mean field: the encounter rate.", swept=True)
    population_limit: int | None = _option(
        None,
        values.whole(1, 2 * 10**9),
        "Particles at which a replica is stopped. Default: 50 a site, at least a million.",
    )
    seed: int = _option(0, values.whole(0, 2**63 - 1), "Seed of all random numbers.")
    method: str = _option(
        "auto",
        values.choice("auto", "checkerboard", "exact", "mean-field"),
        "checkerboard, exact or mean-field; auto picks from the settings alone.",
    )
    window: float | None = _option(
        None,
        values.number(1e-9, 1e6),
        "The checkerboard's window in MCS. Default: from the rates.",
    )

    @property
    def sites(self) -> int:
        return int(self.size**self.dim)

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.size,) * self.dim

    @property
    def burn_in_predation(self) -> float:
        return self.predation if self.quench_from is None else self.quench_from

    @property
    def most_particles(self) -> int:
        if self.population_limit is not None:
            return self.population_limit
        return int(min(2e9, max(1e6, 50 * self.sites * max(1, (self.predators + self.prey) / 10))))


@dataclass(frozen=True)
class Sampling:
    """When each replica is looked at, and for what."""

    steps: int = _option(1000, values.whole(0, MOST_STEPS), "MCS after time 0.")
    every: int | None = _option(
        None,
        values.whole(1, MOST_STEPS),
        "MCS between even samples. Default: about 500 samples.",
    )
    per_decade: int | None = _option(None, values.whole(1, 10_000), "Logarithmic samples in a decade.")
    sample_at: tuple[int, ...] = _option((), _times, "Further times to sample.")
    waiting: tuple[int, ...] = _option((), _times, "Waiting times s of the autocorrelation C(t, s).")
    snapshots: tuple[int, ...] = _option((), _times, "Times at which to keep the first replica's lattice.")
    correlations: tuple[int, ...] = _option((), _times, "Times over which to average the spatial correlations.")
    patch: int | None = _option(None, values.whole(1, MOST_SITES), "Side of a patch whose densities are recorded.")

    @property
    def needs_lattices(self) -> bool:
        return bool(self.snapshots or self.correlations or self.patch)


@dataclass(frozen=True)
class Ensemble:
    """Which replicas are run."""

    replicas: int = _option(8, values.whole(1, MOST_REPLICAS), "Independent runs of each point.")
    first_replica: int = _option(0, values.whole(0, 2 * 10**9), "Index of the first replica, for job arrays.")

    @property
    def indices(self) -> range:
        return range(self.first_replica, self.first_replica + self.replicas)


@dataclass(frozen=True)
class Running:
    """Where and how the work is done. None of these changes a bit of the result."""

    output: Path | None = _option(
        None,
        lambda name: Path(values.text(name)),
        "The HDF5 file to write or continue.",
        "o",
    )
    backend: str = _option(
        "auto",
        values.choice("auto", "cuda", "cpu", "numpy"),
        "cuda, cpu or numpy; auto takes the first that is there.",
    )
    workers: int | None = _option(None, values.whole(1, 4096), "CPU threads. Default: all usable.")
    devices: tuple[int, ...] = _option(
        (),
        values.several(values.whole(0, 1023)),
        "Indices of the GPUs to use. Default: all visible.",
    )
    scheduler: Any = _option(None, _scheduler, "Address of a Dask scheduler.")
    checkpoint_every: float = _option(60.0, values.duration, "Seconds between checkpoints, or a duration such as 5m.")
    time_limit: float | None = _option(None, values.duration, "Save and leave after this long, such as 2h.")
    dry_run: bool = _option(False, values.flag, "Check the settings, and print points, memory, disk and time.")
    overwrite: bool = _option(False, values.flag, "Replace whatever is at the output path.")
    keep_state: bool = _option(False, values.flag, "Store the last lattices, so that more steps can follow.")
    quiet: bool = _option(False, values.flag, "Print warnings only.")


OPTIONS: dict[str, Option] = {
    one.name: one.metadata["option"] for group in (Point, Sampling, Ensemble, Running) for one in fields(group)
}


# Those that the threshold search leaves to the user.
SEARCH_OPTIONS = (
    *("model", "size", "dim", "death", "birth", "hopping", "directed", "chase", "seed", "method"),
    *("backend", "workers", "devices", "scheduler", "time_limit", "quiet"),
)


def names_in(group: type) -> list[str]:
    return [one.name for one in fields(group)]


def key(name: str) -> str:
    return name.replace("_", "-")


_SPELLINGS = {key(spelling): name for name, option in OPTIONS.items() for spelling in (name, *option.aliases)}
_SPELLINGS |= {"μ": "death", "λ": "predation", "σ": "birth"}


def read_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Checked values under their field names, in the order given. None means that an option was not given."""
    found: dict[str, Any] = {}
    for spelling, value in given.items():
        name = _SPELLINGS.get(values.plain_name(spelling))
        if name is None:
            closest = values.nearest(values.plain_name(spelling), _SPELLINGS)
            raise InputError(f"unknown option {spelling!r}; the nearest known one is {key(_SPELLINGS[closest])!r}")
        if value is None:
            continue
        if name in found:
            raise InputError(f"--{key(name)} is given twice, once as {spelling!r}")
        try:
            found[name] = OPTIONS[name].read(value)
        except ValueError as error:
            raise InputError(f"--{key(name)} {error}") from None
    return found
