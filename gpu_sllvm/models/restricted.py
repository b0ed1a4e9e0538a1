"""The restricted model: at most one predator A or prey B on a site.

    A   → ∅      μ / 4 per predator
    A B → A A    λ / 8d per ordered neighbour pair
    B ∅ → B B    σ / 8d per ordered neighbour pair
    X ∅ → ∅ X    D / 8d per ordered neighbour pair

Mean field: 4 da/dt = λab − μa and 4 db/dt = σb(1 − a − b) − λab.
"""

from dataclasses import dataclass

from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common import options
from gpu_sllvm.models.common.environment import PointInEnvironment
from gpu_sllvm.models.common.measurements import SPREADING
from gpu_sllvm.models.common.observables import Observable
from gpu_sllvm.models.common.point import MEMORY_OPTIONS, SITE_OPTIONS, KnownAnswer
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.models.mean_fields.rate_equations import RateEquations
from gpu_sllvm.options import values
from gpu_sllvm.options.option import SIMULATION, option


@dataclass(frozen=True, kw_only=True)
class Restricted(PointInEnvironment):
    model = "restricted"
    lattice_options = SITE_OPTIONS | MEMORY_OPTIONS

    death: float = options.DEATH.field()
    predation: float = options.PREDATION.field()
    birth: float = options.BIRTH.field()
    hopping: float = option(0.0, options.rate, "Hopping rate.", is_swept=True)
    predators: float = options.PREDATORS.field()
    prey: float = options.PREY.field()
    quench_from: float | None = options.QUENCH_FROM.field()
    directed: bool = option(False, values.flag, "Predators attack along one direction only.", only_for=SIMULATION)
    chase: bool = option(
        False,
        values.flag,
        "Predators hop to the empty neighbour richest in prey.",
        only_for=SIMULATION,
    )
    window: float | None = options.WINDOW.field()

    @property
    def rate_names(self) -> tuple[str, ...]:
        return ("death", "predation", "birth", "hopping")

    def check(self) -> None:
        self.require_burn_in_for_a_quench()
        self.require_one_particle_a_site()
        if self.chase and not self.hopping:
            raise InputError("--chase steers the predators' hops, so it needs --hopping above 0")

    def own_observables(self) -> list[Observable]:
        return SPREADING if self.is_spreading else []

    def mean_field(self) -> RateEquations:
        death, predation, birth, _hopping = self.rates()
        start = (self.predators, self.prey)
        return RateEquations(death, predation, birth, start, self.burn_in, capacity=1, crowding=1, per_mcs=1 / 4)

    def native_settings(self) -> dict[str, float]:
        return {
            "predators": self.predators,
            "prey": self.prey,
            "directed": self.directed,
            "chase": self.chase,
        }

    def bytes_in_use(self) -> int:
        """A byte for each site, and the lists of the sites that can react, which one cluster leaves short."""
        bytes_per_site = 2 if self.is_spreading else 8
        return bytes_per_site * self.sites

    @classmethod
    def known_answer(cls) -> KnownAnswer:
        point = cls(size=10, death=0.3, predation=0.9, hopping=0.4, method="exact")
        return KnownAnswer(point, Sampling(steps=6, every=3, waiting=(3,)), "b7e2ae02ddb015bc")
