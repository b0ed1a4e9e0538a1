"""The well-mixed model: no space, only the numbers N_A and N_B in a volume V.

    A → ∅        at rate μ N_A
    A + B → 2A   at rate λ N_A N_B / V
    B → 2B       at rate σ N_B

Mean field: da/dt = λab − μa and db/dt = σb − λab.
"""

from dataclasses import dataclass

from gpu_sllvm.models.common import options
from gpu_sllvm.models.common.measurements import STOPPED_AT
from gpu_sllvm.models.common.observables import Observable, Record
from gpu_sllvm.models.common.point import KnownAnswer, Point
from gpu_sllvm.models.common.population_limit import most_particles, require_room
from gpu_sllvm.models.common.quench import Quench
from gpu_sllvm.models.common.rates import Rate
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.models.mean_fields.rate_equations import RateEquations

BYTES_PER_REPLICA = 256


@dataclass(frozen=True, kw_only=True)
class WellMixed(Point):
    model = "well-mixed"

    death: float = options.DEATH.field(default=0.1)
    predation: float = options.PREDATION.field(default=1.0)
    birth: float = options.BIRTH.field(default=0.1)
    predators: float = options.PREDATORS.field()
    prey: float = options.PREY.field()
    quench_from: float | None = options.QUENCH_FROM.field()
    capacity: float = options.CAPACITY.field()
    population_limit: int | None = options.POPULATION_LIMIT.field()

    @property
    def quench(self) -> Quench:
        return Quench(self.burn_in, self.quench_from, self.predation)

    def rates(self) -> tuple[Rate, ...]:
        """Death, predation and birth."""
        return Rate(self.death), Rate(self.predation, self.quench_from), Rate(self.birth)

    def check(self) -> None:
        self.quench.check()
        if not self.is_mean_field:
            require_room(self.population_limit, self.predators + self.prey, self.sites)

    def own_observables(self) -> list[Observable]:
        return [
            Record("predator_extinction_time", (), "time at which the last predator died", is_count=False),
            Record("prey_extinction_time", (), "time at which the last prey was eaten", is_count=False),
            STOPPED_AT,
        ]

    def mean_field(self) -> RateEquations:
        death, predation, birth = self.rates()
        return RateEquations(death, predation, birth, (self.predators, self.prey), self.burn_in, self.capacity)

    def native_settings(self) -> dict[str, float]:
        return {
            "predators": self.predators,
            "prey": self.prey,
            "population_limit": most_particles(self.population_limit, self.predators + self.prey, self.sites),
        }

    def bytes_in_use(self) -> int:
        return BYTES_PER_REPLICA

    @classmethod
    def known_answer(cls) -> KnownAnswer:
        point = cls(size=10, death=0.3, predation=0.9, method="exact")
        return KnownAnswer(point, Sampling(steps=6, every=3), "ced830ea6d4f258e")
