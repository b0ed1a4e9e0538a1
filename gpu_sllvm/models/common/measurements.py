"""The observables that several models share."""

import numpy as np

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.models.common.observables import Axis, Observable, Quantity, Record, Records, mean_of
from gpu_sllvm.models.common.sampling import Sampling

PARTICLES = ("predator", "prey", "third")  # as the names of records have them; most models have only the first two

# The axes of the correlations. A third species adds to their ends, so that the other entries keep their places.
SPECIES = ("predator", "prey", "empty")
PAIRS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))  # of species, by their indices
PAIR_NAMES = tuple(f"{SPECIES[first]}-{SPECIES[second]}" for first, second in PAIRS)
SPECIES_WITH_THIRD = (*SPECIES, "third")
PAIRS_WITH_THIRD = (*PAIRS, (3, 3), (0, 3), (1, 3), (2, 3))

STOPPED_AT = Record(
    "stopped_at",
    (),
    "time at which the population limit stopped the replica",
    is_count=False,
    warning="passed the population limit and were stopped. Their counts until then are kept, and every later "
    "average is NaN. Take fewer --steps, or a larger --population-limit",
)

SPREADING: list[Observable] = [
    Record("square_distance_sum", ("time",), "sum over the predators of the square distance from the origin"),
    Record(
        "wrapped_at",
        (),
        "time at which a predator first reached the lattice's edge",
        is_count=False,
        warning="reached the edge, so their clusters wrap around the lattice; take a larger --size",
    ),
    mean_of("predator_count", "predator_number", "predators per replica"),
    Quantity(
        "mean_square_distance",
        ("time",),
        "mean square distance of a predator from the origin",
        inputs=lambda records: (records["square_distance_sum"], records["predator_count"]),
        formula=np.divide,
    ),
]


def _survival(predators: str) -> Quantity:
    def has_predators(records: Records) -> tuple[Floats]:
        return (np.sign(records[predators]),)

    return Quantity("survival", ("time",), "share of replicas with predators", has_predators)


def _connected(both: Array, first: Array, second: Array) -> Array:
    """⟨x y⟩ − ⟨x⟩⟨y⟩."""
    product: Array = first * second
    return np.asarray(both - product)


def populations(sites: int, has_third: bool) -> list[Observable]:
    found: list[Observable] = [
        Record("predator_count", ("time",), "predators"),
        Record("prey_count", ("time",), "prey"),
        mean_of("predator_count", "predator_density", "predator density", per=sites),
        mean_of("prey_count", "prey_density", "prey density", per=sites),
    ]
    if has_third:
        found.append(Record("third_count", ("time",), "particles of the third species"))
        found.append(mean_of("third_count", "third_density", "density of the third species", per=sites))
    return [*found, _survival("predator_count")]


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


def mean_field_solution(particles: tuple[str, ...]) -> list[Observable]:
    return [
        *(Record(f"{one}_solution", ("time",), f"mean-field {one} density", is_count=False) for one in particles),
        *(mean_of(f"{one}_solution", f"{one}_density", f"{one} density") for one in particles),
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


def correlations(size: int, dim: int, sampling: Sampling, has_third: bool) -> list[Observable]:
    """C_ab(r) = ⟨n_a(x) n_b(x + r)⟩ − ⟨n_a⟩⟨n_b⟩, with r along an axis."""
    sites_seen = size**dim * len(sampling.correlations)
    species, pairs = (SPECIES_WITH_THIRD, PAIRS_WITH_THIRD) if has_third else (SPECIES, PAIRS)

    def occupations(records: Records) -> tuple[Floats, ...]:
        both = records["pair_count"] / (2 * dim * sites_seen)
        single = records["species_count"] / sites_seen
        first = single[:, [a for a, _ in pairs], np.newaxis]
        second = single[:, [b for _, b in pairs], np.newaxis]
        return both, first, second

    axes = ("pair", "distance")
    return [
        Axis("pair", np.array([f"{species[first]}-{species[second]}" for first, second in pairs])),
        Axis("species", np.array(species)),
        Axis("distance", np.arange(size // 2 + 1)),
        Record("pair_count", axes, "pairs, summed over the 2 d directions and the chosen times"),
        Record("species_count", ("species",), "occupation, summed over the sites and the chosen times"),
        Quantity("correlation", axes, "equal-time correlation along an axis", occupations, _connected),
    ]


def profiles(size: int, dim: int, sampling: Sampling, particles: tuple[str, ...]) -> list[Observable]:
    """The density of each species against x, the last index of a site."""
    sites_seen = size ** (dim - 1) * len(sampling.profile)
    found: list[Observable] = [Axis("x", np.arange(size))]
    for name in particles:
        count = f"{name}_profile_count"
        found.append(Record(count, ("x",), f"{name} count at each x, summed over the chosen times"))
        found.append(mean_of(count, f"{name}_profile", f"{name} density at each x", per=sites_seen, axis="x"))
    return found


def patch(sites: int, particles: tuple[str, ...]) -> list[Observable]:
    """The populations of a cube with that many sites, at the lattice's corner."""
    found: list[Observable] = []
    for species in particles:
        count = f"patch_{species}_count"
        found.append(Record(count, ("time",), f"{species} count in the patch"))
        found.append(mean_of(count, f"patch_{species}_density", f"{species} density in the patch", per=sites))
    return found
