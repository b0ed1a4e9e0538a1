"""The restricted model, with its predation rate left open."""

from collections.abc import Callable
from typing import Any

from gpu_sllvm.errors import InputError, NoEstimateError
from gpu_sllvm.models.restricted import Restricted
from gpu_sllvm.options.numbers import as_text
from gpu_sllvm.search.subject import Bracket, Subject

DEATH = 0.025  # to which all rates are scaled
MCS_PER_UNIT = 4  # a rate r acts once in 4/r MCS
LARGEST_RATIO = 100  # of λ to μ
UPWARD_FACTOR = 1.3


class OpenPredation(Subject):
    estimate = "critical_predation"
    window_shift = 1e-4  # as docs/methods.md measures it
    rate = "predation"

    def __init__(self, point: Restricted) -> None:
        if point.dim == 1:
            raise InputError("with --dim 1 the predators always die out, so there is no threshold")
        for name in ("death", "birth"):
            if not point.value(name):
                raise InputError(f"--{name} must be above 0 for a threshold to exist")
        self._point = point
        self.unit = point.death / DEATH
        self._birth, self._hopping = point.birth / self.unit, point.hopping / self.unit
        self.lifetime = MCS_PER_UNIT / min(DEATH, self._birth)
        self.mobility = self._hopping / (MCS_PER_UNIT * DEATH)
        self.fullness = min(1, self._birth / (2 * DEATH))

    def options(self, rates: list[float]) -> dict[str, Any]:
        """A full lattice, as it nearly is at the threshold. Slow prey would all be eaten there, so both are sparser."""
        start = {"predators": 0.2 * self.fullness, "prey": 0.8 * (1 + self.fullness) / 2}
        return {"death": DEATH, "birth": self._birth, "hopping": self._hopping, **start, "predation": rates}

    def bracket(self, is_dying: Callable[[float], bool]) -> Bracket:
        """Upward from λ = μ, below which a predator leaves less than one offspring even among prey alone."""
        low, high = DEATH, UPWARD_FACTOR * DEATH
        while is_dying(high):
            low, high = high, UPWARD_FACTOR * high
            if high > LARGEST_RATIO * DEATH:
                raise NoEstimateError(
                    f"the predators die out at every predation rate up to {LARGEST_RATIO} μ; raise --birth, or --size",
                )
        return Bracket(dying=low, living=high)

    def folder_name(self) -> str:
        return "_".join(f"{name}={as_text(self._point.value(name))}" for name in ("death", "birth", "hopping"))
