"""Herbivores that starve, and plants that regrow after a delay. They take the places of predators and prey.

In each step every herbivore, in random order, hops and loses one unit of energy. A plant there restores its
energy to l, and is back c steps later. With no energy left it dies; otherwise it splits with probability b,
and each half keeps half of the energy.

The mean field is in mean_fields/delay_map.py.
"""

from dataclasses import dataclass

from gpu_sllvm.arrays import Floats
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common import options
from gpu_sllvm.models.common.measurements import STOPPED_AT
from gpu_sllvm.models.common.observables import Observable, Quantity, Record, Records
from gpu_sllvm.models.common.point import SITE_OPTIONS, KnownAnswer, Point
from gpu_sllvm.models.common.population_limit import most_particles, require_room
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.models.mean_fields.delay_map import DelayMap
from gpu_sllvm.options import values
from gpu_sllvm.options.option import MEAN_FIELD, option

BYTES_PER_SITE, BYTES_PER_HERBIVORE = 4, 40
PEAK_DENSITY = 0.5  # of herbivores, roughly, however few they start


@dataclass(frozen=True, kw_only=True)
class Herbivores(Point):
    model = "herbivores"
    species = ("herbivores", "plants")
    lattice_options = SITE_OPTIONS

    birth: float = options.BIRTH.field(default=0.02)
    predators: float = options.PREDATORS.field(default=0.05)
    prey: float = options.PREY.field()
    max_energy: int = option(20, values.whole(1, 10_000), "Steps that a meal lasts.", is_swept=True)
    regrowth: int = option(60, values.whole(1, 100_000), "Steps until a plant is back.", is_swept=True)
    encounter: float = option(
        1.0,
        values.number(0, 1),
        "The encounter rate in the mean field.",
        is_swept=True,
        only_for=MEAN_FIELD,
    )
    population_limit: int | None = options.POPULATION_LIMIT.field()

    def check(self) -> None:
        self.require_probabilities("birth", "prey")
        require_room(self.population_limit, self.predators + self.prey, self.sites)
        if self.dim != 2:
            raise InputError(f"--dim must be 2 in --model herbivores, not {self.dim}")

    def own_observables(self) -> list[Observable]:
        def densities(records: Records) -> tuple[Floats, ...]:
            return tuple(records[name] / self.sites for name in ("eaten_count", "predator_count", "prey_count"))

        return [
            Record("eaten_count", ("time",), "plants eaten in the step that ends at this time"),
            Quantity(
                "encounter_rate",
                ("time",),
                "density of plants eaten in a step, over the product of the two densities",
                inputs=densities,
                formula=lambda eaten, herbivores, plants: eaten / (herbivores * plants),
            ),
            STOPPED_AT,
        ]

    def mean_field(self) -> DelayMap:
        start = (self.predators, self.prey)
        return DelayMap(self.birth, self.max_energy, self.regrowth, self.encounter, start, self.burn_in)

    def native_settings(self) -> dict[str, float]:
        return {
            "birth": self.birth,
            "herbivores": self.predators,
            "plants": self.prey,
            "max_energy": self.max_energy,
            "regrowth": self.regrowth,
            "population_limit": most_particles(self.population_limit, self.predators + self.prey, self.sites),
        }

    def bytes_in_use(self) -> int:
        density = max(PEAK_DENSITY, self.predators)
        return int(self.sites * (BYTES_PER_SITE + BYTES_PER_HERBIVORE * density))

    @classmethod
    def known_answer(cls) -> KnownAnswer:
        return KnownAnswer(cls(size=10, regrowth=5, method="exact"), Sampling(steps=30, every=1), "4285ecaab23162bb")
