"""The well-mixed model: no space, only the numbers N_A and N_B in a volume V.

    A → ∅        at rate μ N_A
    A + B → 2A   at rate λ N_A N_B / V
    B → 2B       at rate σ N_B

Mean field: da/dt = λab − μa and db/dt = σb − λab.
"""

from types import MappingProxyType

from gpu_sllvm.models.model import MeanField, Model, require_room
from gpu_sllvm.models.observables import STOPPED_AT, Observable, Record
from gpu_sllvm.models.options import Point
from gpu_sllvm.models.rate_equations import RateEquations


class WellMixed(Model):
    name = "well-mixed"
    defaults = MappingProxyType({"death": 0.1, "predation": 1.0, "birth": 0.1})
    options = frozenset({"death", "predation", "quench_from"})
    simulation_options = frozenset({"population_limit"})
    mean_field_options = frozenset({"capacity"})
    summary = ("predator_extinction_time", "prey_extinction_time")

    def check(self, point: Point) -> None:
        if point.method != "mean-field":
            require_room(point)

    def observables(self, point: Point) -> tuple[Observable, ...]:
        return (
            Record("predator_extinction_time", (), "time at which the last predator died", is_count=False),
            Record("prey_extinction_time", (), "time at which the last prey was eaten", is_count=False),
            STOPPED_AT,
        )

    def mean_field(self, point: Point) -> MeanField:
        return RateEquations(point, point.capacity)

    def bytes_in_use(self, point: Point) -> int:
        return 256
