"""What the search must know of a model, one of whose rates is left open."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple


class Bracket(NamedTuple):
    """Two values of the open rate. Either may be the larger."""

    dying: float
    living: float


class Subject(ABC):
    """All rates are scaled, so that whole MCS resolve a predator's life."""

    estimate: ClassVar[str]  # the name of its threshold in a Fit
    window_shift: ClassVar[float]  # of the threshold on the checkerboard, relatively

    rate: str  # the name of the open one
    unit: float  # the user's rates over the scaled ones
    lifetime: float  # in MCS, of a predator or of whatever is slower
    mobility: float = 0.0  # hops of a particle in a lifetime, if nothing is in its way
    fullness: float = 1.0  # how many predators the prey can feed, from 0 to 1

    @abstractmethod
    def options(self, rates: list[float]) -> dict[str, Any]:
        """The scaled rates and the start, for a sweep over these values of the open rate."""

    @abstractmethod
    def bracket(self, is_dying: Callable[[float], bool]) -> Bracket:
        """From short runs. Raises NoEstimateError if they find none."""

    @abstractmethod
    def folder_name(self) -> str:
        """It tells this subject from every other."""

    def details(self) -> dict[str, Any]:
        """What a Fit says of it."""
        return {}
