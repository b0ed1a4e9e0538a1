"""A user's reactions, such as `A B -> A A @ infection`."""

from dataclasses import dataclass

STATES = "0ABC"  # in the order of their numbers in a lattice
WILDCARDS = "XY"
MOST_REACTIONS = 32  # as in kernels/checkerboard/reactions.h


@dataclass(frozen=True)
class Reaction:
    """Each side has a letter for each of its one to three sites."""

    left: str
    right: str
    rate: str | float  # a name, or a number
