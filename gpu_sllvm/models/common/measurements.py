"""The observables that several models share."""

import numpy as np

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.models.common.observables import Axis, Observable, Quantity, Record, Records, mean_of
from gpu_sllvm.models.common.sampling import Sampling

SPECIES = ("predator", "prey", "empty")
PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))  # of species, by their indices
PAIR_NAMES = tuple(f"{SPECIES[first]}-{SPECIES[second]}" for first, second in PAIRS)

STOPPED_AT = Record(
    "stopped_at",
    (),
    "time at which the population limit stopped the replica",
    is_count=False,
    warning="passed the population limit and were stopped. Their counts until then are kept, and every later "
    "average is NaN. Take fewer --steps, or a larger --population-limit",
)


def _survival(predators: str) -> Quantity:
    def has_predators(records: Records) -> tuple[Floats]:
        return (np.sign(records[predators]),)

    return Quantity("survival", ("time",), "share of replicas with predators", has_predators)


def _connected(both: Array, first: Array, second: Array) -> Array:
    """⟨x y⟩ − ⟨x⟩⟨y⟩."""
    product: Array = first * second
    return np.asarray(both - product)


def populations(sites: int) -> list[Observable]:
    return [
        Record("predator_count", ("time",), "predators"),
        Record("prey_count", ("time",), "prey"),
        mean_of("predator_count", "predator_density", "predator density", per=sites),
        mean_of("prey_count", "prey_density", "prey density", per=sites),
        _survival("predator_count"),
    ]


def survivors(sites: int) -> list[Observable]:
    """Averages over the replicas that still have predators. The others have ρ = 0, so they add nothing to a sum."""

    def first_moment(records: Records) -> tuple[Floats, ...]:
        return records["predator_count"] / sites, np.sign(records["predator_count"])

    def both_moments(records: Records) -> tuple[Floats, ...]:
        density, is_alive = first_moment(records)
        return density**2, density, is_alive

    return [
        Quantity(
            "surviving_predator_density",
            ("time",),
            "predator density of the replicas that still have predators",
            inputs=first_moment,
            formula=np.divide,
            is_over_survivors=True,
        ),
        Quantity(
            "moment_ratio",
            ("time",),
            "mean square over squared mean of the predator density of the replicas that still have predators",
            inputs=both_moments,
            formula=lambda square, density, survival: square * survival / density**2,
            is_over_survivors=True,
        ),
    ]


def mean_field_solution() -> list[Observable]:
    return [
        Record("predator_solution", ("time",), "mean-field predator density", is_count=False),
        Record("prey_solution", ("time",), "mean-field prey density", is_count=False),
        mean_of("predator_solution", "predator_density", "predator density"),
        mean_of("prey_solution", "prey_density", "prey density"),
        _survival("predator_solution"),
        STOPPED_AT,
    ]


def autocorrelation(sites: int, sampling: Sampling) -> list[Observable]:
    """C(t, s) = ⟨n(t) n(s)⟩ − ⟨n(t)⟩⟨n(s)⟩, for the predator occupation n of a site."""

    def occupations(records: Records) -> tuple[Floats, ...]:
        at_both = records["overlap_count"] / sites
        at_t = records["predator_count"] / sites
        at_s = at_t[:, np.searchsorted(sampling.times, sampling.waiting)]
        return at_both, at_t[:, np.newaxis, :], at_s[:, :, np.newaxis]

    axes = ("waiting", "time")
    return [
        Record("overlap_count", axes, "sites with a predator at both s and t"),
        Quantity("autocorrelation", axes, "predator autocorrelation C(t, s)", occupations, _connected),
    ]


def correlations(size: int, dim: int, sampling: Sampling) -> list[Observable]:
    """C_ab(r) = ⟨n_a(x) n_b(x + r)⟩ − ⟨n_a⟩⟨n_b⟩, with r along an axis."""
    sites_seen = size**dim * len(sampling.correlations)

    def occupations(records: Records) -> tuple[Floats, ...]:
        both = records["pair_count"] / (2 * dim * sites_seen)
        single = records["species_count"] / sites_seen
        first = single[:, [a for a, _ in PAIRS], np.newaxis]
        second = single[:, [b for _, b in PAIRS], np.newaxis]
        return both, first, second

    axes = ("pair", "distance")
    return [
        Axis("pair", np.array(PAIR_NAMES)),
        Axis("species", np.array(SPECIES)),
        Axis("distance", np.arange(size // 2 + 1)),
        Record("pair_count", axes, "pairs, summed over the 2 d directions and the chosen times"),
        Record("species_count", ("species",), "occupation, summed over the sites and the chosen times"),
        Quantity("correlation", axes, "equal-time correlation along an axis", occupations, _connected),
    ]


def patch(sites: int) -> list[Observable]:
    """The populations of a cube with that many sites, at the lattice's corner."""
    found: list[Observable] = []
    for species in ("predator", "prey"):
        count = f"patch_{species}_count"
        found.append(Record(count, ("time",), f"{species} count in the patch"))
        found.append(mean_of(count, f"patch_{species}_density", f"{species} density in the patch", per=sites))
    return found
