"""Herbivores that starve, and plants that regrow after a delay. They take the places of predators and prey.

In each step every herbivore, in random order, hops and loses one unit of energy. A plant there restores its
energy to l, and is back c steps later. With no energy left it dies; otherwise it splits with probability b,
and each half keeps half of the energy.

The mean field is in delay_map.py.
"""

from types import MappingProxyType

from gpu_sllvm.arrays import Floats
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.delay_map import DelayMap
from gpu_sllvm.models.model import MeanField, Model, require_probabilities, require_room
from gpu_sllvm.models.observables import STOPPED_AT, Observable, Quantity, Record, Records
from gpu_sllvm.models.options import Point


def _meals(records: Records, point: Point, _: object) -> tuple[Floats, ...]:
    return tuple(records[name] / point.sites for name in ("eaten_count", "predator_count", "prey_count"))


class Herbivores(Model):
    name = "herbivores"
    defaults = MappingProxyType({"birth": 0.02, "predators": 0.05})
    options = frozenset({"max_energy", "regrowth"})
    simulation_options = frozenset({"start", "population_limit", "snapshots", "correlations", "patch"})
    mean_field_options = frozenset({"encounter"})
    own_tally = "eaten_count"

    def check(self, point: Point) -> None:
        require_probabilities(point, "birth", "prey")
        require_room(point)
        if point.dim != 2:
            raise InputError(f"--dim must be 2 in --model herbivores, not {point.dim}")

    def observables(self, point: Point) -> tuple[Observable, ...]:
        return (
            Record("eaten_count", ("time",), "plants eaten in the step that ends at this time"),
            Quantity(
                "encounter_rate",
                ("time",),
                "density of plants eaten in a step, over the product of the two densities",
                _meals,
                lambda eaten, herbivores, plants: eaten / (herbivores * plants),
            ),
            STOPPED_AT,
        )

    def mean_field(self, point: Point) -> MeanField:
        return DelayMap(point)

    def bytes_in_use(self, point: Point) -> int:
        return int(point.sites * (4 + 40 * max(0.5, point.predators)))
