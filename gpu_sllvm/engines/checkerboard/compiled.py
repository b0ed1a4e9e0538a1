"""What the `cpu` and the `cuda` back end have in common, since they run the same kernels."""

from abc import abstractmethod
from functools import cached_property
from itertools import combinations

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.checkerboard.tiles import Tiles
from gpu_sllvm.engines.plain_counts import PairCounts
from gpu_sllvm.models.common.measurements import PAIRS, PAIRS_WITH_THIRD
from gpu_sllvm.options.start import EMPTY, PREDATOR, PREY, THIRD

KINDS = 3  # of sites whose pairs kernels/checkerboard/pairs.h counts: those of one species, of another, and of either
STATE_OF_SPECIES = (PREDATOR, PREY, EMPTY, THIRD)  # in the order of the results

# As `Batch` in kernels/checkerboard/batch.h.
_WIDE_FIELDS = ("lattices", "memories", "counts", "table", "shares", "key")
_NARROW_FIELDS = (
    *("dim", "hopping", "size", "tiles", "places"),
    *("replicas", "first_replica", "rates", "species", "columns", "waiting_times", "patch", "spreading"),
)
BATCH = np.dtype([(name, "u8") for name in _WIDE_FIELDS] + [(name, "u4") for name in _NARROW_FIELDS], align=True)


def all_pairs(like_pairs: dict[tuple[int, int], Array], dim: int, sites: int) -> PairCounts:
    """The pairs of all species and of empty sites. For each two species, `like_pairs` has [replica, kind, r].

    With A and B for two species, E = A + B for either, and XY for Σ X(x) Y(x ± r),

        EE = AA + 2 AB + BB.

    Each site has 2d partners at any distance, so the pairs with empty sites are those that remain.
    """
    pairs = {}
    for (one, other), sums in like_pairs.items():
        # The kernels look only one way along each axis.
        pairs[one, one], pairs[other, other], either = 2 * np.moveaxis(sums.astype(np.int64), 1, 0)
        pairs[one, other] = pairs[other, one] = (either - pairs[one, one] - pairs[other, other]) // 2

    partners = 2 * dim
    species = sorted({state for couple in like_pairs for state in couple})
    singles = {state: pairs[state, state][:, :1] // partners for state in species}  # at r = 0 a site is its own partner
    singles[EMPTY] = sites - sum(singles.values(), np.zeros(1, np.int64))
    for state in (*species, EMPTY):
        with_species = sum(pairs[state, other] for other in species)
        pairs[state, EMPTY] = pairs[EMPTY, state] = partners * singles[state] - with_species

    states = STATE_OF_SPECIES[: len(singles)]
    kinds = PAIRS_WITH_THIRD if THIRD in species else PAIRS
    ordered = [pairs[states[first], states[second]] for first, second in kinds]
    return PairCounts(np.stack(ordered, axis=1), np.hstack([singles[state] for state in states]))


class CompiledTiles(Tiles):
    @abstractmethod
    def address(self, array: Array) -> int:
        """Where the kernels find an array of this back end."""

    @abstractmethod
    def add_like_pairs(self, sums: Array, one: int, other: int) -> None:
        """Runs the kernel of kernels/checkerboard/pairs.h, for the species with these states."""

    @abstractmethod
    def count_profiles(self, profiles: Array) -> None:
        """Runs the kernel of kernels/checkerboard/profile.h."""

    def struct(self, **arrays: Array) -> Array:
        """The batch as the kernels take it, with those of `counts`, `table` and `shares` that a kernel needs."""
        struct = self._lasting_struct.copy()
        for name, array in arrays.items():
            struct[name] = self.address(array)
        return struct

    @cached_property
    def _lasting_struct(self) -> Array:
        geometry, columns = self.geometry, self.columns
        numbers = {
            "lattices": self.address(self.lattices),
            "memories": self.address(self.memories),
            "key": self.key,
            "dim": geometry.dim,
            "hopping": geometry.hopping,
            "size": geometry.size,
            "tiles": geometry.tiles,
            "places": geometry.places,
            "replicas": len(self.replicas),
            "first_replica": self.replicas.start,
            "rates": self.rules.table.reactions,
            "species": columns.species,
            "columns": len(columns),
            "waiting_times": columns.waiting_times,
            "patch": columns.patch,
            "spreading": columns.spreading,
        }
        struct = np.zeros(1, BATCH)
        for name, number in numbers.items():
            struct[name] = number
        return struct

    def allocate_counts(self, phases: Array) -> Array:
        rows = np.count_nonzero(phases["row"] >= 0)
        return self.allocate((int(rows), len(self.replicas), len(self.columns)))

    def read_counts(self, counts: Array) -> Array:
        return self.read(counts).view(self.columns.dtype)[:, :, 0]

    def pair_counts(self) -> PairCounts:
        size, dim = self.geometry.size, self.geometry.dim
        if size > self.longest_counted_side:
            return super().pair_counts()
        like_pairs = {}
        for one, other in combinations(range(PREDATOR, PREDATOR + self.columns.species), 2):
            sums = self.allocate((len(self.replicas), KINDS, size // 2 + 1))
            self.add_like_pairs(sums, one, other)
            like_pairs[one, other] = self.read(sums)
        return all_pairs(like_pairs, dim, sites=size**dim)

    def profile_counts(self) -> Array:
        profiles = self.allocate((len(self.replicas), self.geometry.size, self.columns.species))
        self.count_profiles(profiles)
        return self.read(profiles).astype(np.int64).swapaxes(1, 2)
