"""What the `cpu` and the `cuda` back end have in common, since they run the same kernels."""

from abc import abstractmethod
from functools import cached_property

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines.checkerboard.tiles import Tiles
from gpu_sllvm.engines.plain_counts import PairCounts

KINDS = 3  # of sites whose pairs kernels/checkerboard/pairs.h counts: predators, prey, and occupied ones

# As `Batch` in kernels/checkerboard/batch.h.
_WIDE_FIELDS = ("lattices", "memories", "counts", "table", "key")
_NARROW_FIELDS = (
    *("dim", "hopping", "size", "tiles", "places"),
    *("replicas", "first_replica", "columns", "waiting_times", "patch", "spreading"),
)
BATCH = np.dtype([(name, "u8") for name in _WIDE_FIELDS] + [(name, "u4") for name in _NARROW_FIELDS], align=True)


def all_pairs(like_pairs: Array, dim: int, sites: int) -> PairCounts:
    """The pairs of all three species, from those of like sites, [replica, kind, r].

    With A, B and O = A + B for predators, prey and occupied sites, and XY for Σ X(x) Y(x ± r),

        OO = AA + 2 AB + BB.

    Each site has 2d partners at any distance, so the pairs with empty sites are those that remain.
    """
    # The kernels look only one way along each axis.
    predator_predator, prey_prey, occupied_occupied = 2 * np.moveaxis(like_pairs.astype(np.int64), 1, 0)
    partners = 2 * dim
    # At distance 0 a site is its own partner.
    predators = predator_predator[:, :1] // partners
    prey = prey_prey[:, :1] // partners
    empty = sites - predators - prey

    predator_prey = (occupied_occupied - predator_predator - prey_prey) // 2
    predator_empty = partners * predators - predator_predator - predator_prey
    prey_empty = partners * prey - prey_prey - predator_prey
    empty_empty = partners * empty - predator_empty - prey_empty
    pairs = [predator_predator, prey_prey, empty_empty, predator_prey, predator_empty, prey_empty]
    return PairCounts(np.stack(pairs, axis=1), np.hstack([predators, prey, empty]))


class CompiledTiles(Tiles):
    @abstractmethod
    def address(self, array: Array) -> int:
        """Where the kernels find an array of this back end."""

    @abstractmethod
    def add_like_pairs(self, sums: Array) -> None:
        """Runs the kernel of kernels/checkerboard/pairs.h."""

    def struct(self, **arrays: Array) -> Array:
        """The batch as the kernels take it, with those of `counts` and `table` that a kernel needs."""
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
        sums = self.allocate((len(self.replicas), KINDS, size // 2 + 1))
        self.add_like_pairs(sums)
        return all_pairs(self.read(sums), dim, sites=size**dim)
