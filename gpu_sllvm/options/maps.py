"""A factor for each site, by which a rate varies in space."""

from dataclasses import dataclass, field

from gpu_sllvm.arrays import Floats


@dataclass(frozen=True)
class Map:
    """A map is known by its digest, so that its file may move or go."""

    digest: str
    factors: Floats = field(compare=False, repr=False)  # in the lattice's shape
