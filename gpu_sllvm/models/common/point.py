"""A point is a model with a value for each of its options. So each model is a subclass, whose fields are options."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common import measurements
from gpu_sllvm.models.common.mean_field import MeanField
from gpu_sllvm.models.common.observables import Axis, Observable, Observables
from gpu_sllvm.models.common.options import BEGINNING, METHOD, MODEL
from gpu_sllvm.models.common.rates import Rate
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.options import values
from gpu_sllvm.options.limits import MOST_SITES, MOST_STEPS
from gpu_sllvm.options.numbers import as_text, without_noise
from gpu_sllvm.options.option import MEAN_FIELD, SIMULATION, Option, declared_in, key, option
from gpu_sllvm.options.start import PREDATOR, PREY, Start, read_start

DEFAULT_MODEL = "restricted"
START_DENSITIES = ("predators", "prey", "third")  # the options of a random start
ROUNDING = 1e-12  # by which densities that are meant to fill the lattice may sum above 1

# A model takes these options only if it lists them, since its kernel must provide for them.
SITE_OPTIONS = frozenset({"start", "snapshots", "correlations", "profile", "patch"})
MEMORY_OPTIONS = frozenset({"waiting"})


@dataclass(frozen=True, kw_only=True)
class Point(ABC):
    model: ClassVar[str]  # its name after --model
    species: ClassVar[tuple[str, ...]] = ("predators", "prey")  # what it calls them
    lattice_options: ClassVar[frozenset[str]] = frozenset()

    size: int = option(1024, values.whole(2, MOST_SITES), "Side of the lattice.", topic=MODEL, is_swept=True)
    dim: int = option(2, values.whole(1, 4), "Dimension; the volume is size^dim.", topic=MODEL)
    start: Start = option(
        Start(),
        read_start,
        "random, single-predator, or a .npy file (in Python also an array) of 0 empty, 1 predator, 2 prey, 3 third.",
        topic=BEGINNING,
        only_for=SIMULATION,
    )
    burn_in: int = option(0, values.whole(0, MOST_STEPS), "MCS before time 0.", topic=BEGINNING)
    seed: int = option(0, values.whole(0, 2**63 - 1), "Seed of all random numbers.", topic=METHOD)
    method: str = option(
        "auto",
        values.plain_name,
        "checkerboard, exact or mean-field; auto picks from the settings alone.",
        topic=METHOD,
        is_physics=False,
    )

    # What each model says for itself.

    @abstractmethod
    def check(self) -> None:
        """Raises InputError for settings that make no sense in this model."""

    @abstractmethod
    def own_observables(self) -> list[Observable]:
        """What a simulation always records beside the populations."""

    @abstractmethod
    def native_settings(self) -> dict[str, float]:
        """The numbers that its kernel in kernels/exact/ asks for by name."""

    @abstractmethod
    def bytes_in_use(self) -> int:
        """Roughly the memory of one replica in that kernel."""

    @classmethod
    @abstractmethod
    def known_answer(cls) -> "KnownAnswer":
        """A short run that the kernel must repeat to the bit before it may produce data."""

    def rates(self) -> tuple[Rate, ...]:
        """Those that follow a schedule, in the order in which its kernels take them."""
        return ()

    def mean_field(self) -> MeanField:
        raise InputError(f"--model {self.model} has no mean field")

    @property
    def named_rates(self) -> Mapping[str, float]:
        """The rates that the user has named. Each is treated like a swept option."""
        return {}

    @property
    def species_in_play(self) -> tuple[str, ...]:
        """Without a third species that is recorded, but can never be there."""
        return self.species

    def with_values(self, changes: Mapping[str, Any]) -> Self:
        """The point with other values for some options or named rates."""
        return replace(self, **changes)

    # What follows from that.

    @classmethod
    def options(cls, purpose: str) -> dict[str, Option]:
        """Those of the point and of its sampling that have a meaning in a SIMULATION, or in the MEAN_FIELD."""
        unsupported = (SITE_OPTIONS | MEMORY_OPTIONS) - cls.lattice_options
        declared = declared_in(cls) | declared_in(Sampling)
        return {
            name: one for name, one in declared.items() if one.only_for in ("", purpose) and name not in unsupported
        }

    def value(self, name: str) -> Any:
        """The value of an option or a named rate, or None if this model does not have it."""
        return self.named_rates[name] if name in self.named_rates else getattr(self, name, None)

    def spelling(self, name: str) -> str:
        """Of an option or a named rate, as users type it."""
        return name if name in self.named_rates else key(name)

    def flag(self, name: str) -> str:
        return f"--rate {name}" if name in self.named_rates else f"--{key(name)}"

    @property
    def swept(self) -> list[str]:
        """The options and named rates that may differ between the points of a sweep."""
        found = []
        for name, one in declared_in(type(self)).items():
            if one.is_swept:
                found += sorted(getattr(self, name)) if one.is_table else [name]
        return found

    @property
    def has_third(self) -> bool:
        return len(self.species) == 3

    @property
    def particles(self) -> tuple[str, ...]:
        """Its species, as the names of records have them."""
        return measurements.PARTICLES[: len(self.species)]

    @property
    def start_densities(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in START_DENSITIES[: len(self.species)]}

    @property
    def sites(self) -> int:
        return int(self.size**self.dim)

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.size,) * self.dim

    @property
    def is_mean_field(self) -> bool:
        return self.method == MEAN_FIELD

    @property
    def is_spreading(self) -> bool:
        return self.start.kind == "single-predator"

    def start_lattice(self) -> Array | None:
        """The lattice that every replica starts from, or None for a random start."""
        if not self.is_spreading:
            return self.start.lattice
        lattice = np.full(self.shape, PREY, dtype=np.uint8)
        centre = (self.size // 2,) * self.dim
        lattice[centre] = PREDATOR
        return lattice

    def observables(self, sampling: Sampling) -> Observables:
        found: list[Observable] = [
            Axis("time", sampling.times),
            Axis("waiting", np.array(sampling.waiting, dtype=np.int64)),
        ]
        if self.is_mean_field:
            return Observables(found + measurements.mean_field_solution(self.particles))
        found += measurements.populations(self.sites, self.has_third)
        found += self.own_observables()
        if "waiting" in self.lattice_options:
            found += measurements.autocorrelation(self.sites, sampling)
        if sampling.correlations:
            found += measurements.correlations(self.size, self.dim, sampling, self.has_third)
        if sampling.profile:
            found += measurements.profiles(self.size, self.dim, sampling, self.particles)
        if sampling.patch:
            found += measurements.patch(sampling.patch**self.dim, self.particles)
        found += measurements.survivors(self.sites)
        return Observables(found)

    def physics(self) -> dict[str, str]:
        """What decides the random streams. Options at their defaults are left out, so new ones change no key."""
        found = {} if self.model == DEFAULT_MODEL else {"model": self.model}
        for name, one in declared_in(type(self)).items():
            if one.is_physics and self.value(name) != one.default:
                found[name] = _in_a_key(self.value(name))
        return found

    def stream_key(self) -> int:
        """64 bits from the seed and the physics."""
        digest = hashlib.sha256(repr(sorted(self.physics().items())).encode()).digest()
        return int.from_bytes(digest[:8], "little")

    def require_one_particle_a_site(self) -> None:
        if sum(self.start_densities.values()) > 1 + ROUNDING:
            given = " and ".join(f"--{name} {as_text(one)}" for name, one in self.start_densities.items() if one)
            raise InputError(f"{given} sum above 1, but a site holds one particle at most")

    def require_burn_in_for_a_quench(self) -> None:
        if self.value("quench_from") is not None and not self.burn_in:
            raise InputError("--quench-from needs --burn-in, the MCS to run at that rate")

    def require_probabilities(self, *names: str) -> None:
        for name in names:
            value = self.value(name)
            if value is not None and without_noise(value) > 1:
                raise InputError(
                    f"--{key(name)} is a probability in --model {self.model}: from 0 to 1, not {as_text(value)}",
                )


def _in_a_key(value: object) -> str:
    if isinstance(value, Start):
        return value.kind + value.digest
    if isinstance(value, float):
        return repr(float(value))
    return str(value)


@dataclass(frozen=True)
class KnownAnswer:
    """`digest` is that of a few replicas' counts and last lattices; engines/known_answers.py computes it."""

    point: Point
    sampling: Sampling
    digest: str
