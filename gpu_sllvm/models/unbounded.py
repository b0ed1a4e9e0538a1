"""What the unrestricted and the well-mixed model share: death, predation and birth, with no bound on the density."""

from dataclasses import dataclass

from gpu_sllvm.models.common import options
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.models.common.population_limit import most_particles, require_room
from gpu_sllvm.models.mean_fields.rate_equations import RateEquations


@dataclass(frozen=True, kw_only=True)
class UnboundedPoint(Point):
    """A subclass's `rates` are those of death, predation and birth."""

    death: float = options.DEATH.field(default=0.1)
    predation: float = options.PREDATION.field(default=1.0)
    birth: float = options.BIRTH.field(default=0.1)
    predators: float = options.PREDATORS.field()
    prey: float = options.PREY.field()
    quench_from: float | None = options.QUENCH_FROM.field()
    capacity: float = options.CAPACITY.field()
    population_limit: int | None = options.POPULATION_LIMIT.field()

    def check(self) -> None:
        self.require_burn_in_for_a_quench()
        if not self.is_mean_field:
            require_room(self.population_limit, self.predators + self.prey, self.sites)

    def mean_field(self) -> RateEquations:
        death, predation, birth = self.rates()
        return RateEquations(death, predation, birth, (self.predators, self.prey), self.burn_in, self.capacity)

    def native_settings(self) -> dict[str, float]:
        limit = most_particles(self.population_limit, self.predators + self.prey, self.sites)
        return self.start_densities | {"population_limit": limit}
