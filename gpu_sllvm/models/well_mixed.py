"""The well-mixed model: no space, only the numbers N_A and N_B in a volume V.

    A → ∅        at rate μ N_A
    A + B → 2A   at rate λ N_A N_B / V
    B → 2B       at rate σ N_B

Mean field: da/dt = λab − μa and db/dt = σb − λab.
"""

from dataclasses import dataclass

from gpu_sllvm.models.common.measurements import STOPPED_AT
from gpu_sllvm.models.common.observables import Observable, Record
from gpu_sllvm.models.common.point import KnownAnswer
from gpu_sllvm.models.common.rates import Rate
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.models.unbounded import UnboundedPoint

BYTES_PER_REPLICA = 256


@dataclass(frozen=True, kw_only=True)
class WellMixed(UnboundedPoint):
    model = "well-mixed"

    def rates(self) -> tuple[Rate, ...]:
        """Death, predation and birth."""
        return Rate(self.death), Rate(self.predation, self.quench_from), Rate(self.birth)

    def own_observables(self) -> list[Observable]:
        return [
            Record("predator_extinction_time", (), "time at which the last predator died", is_count=False),
            Record("prey_extinction_time", (), "time at which the last prey was eaten", is_count=False),
            STOPPED_AT,
        ]

    def bytes_in_use(self) -> int:
        return BYTES_PER_REPLICA

    @classmethod
    def known_answer(cls) -> KnownAnswer:
        point = cls(size=10, death=0.3, predation=0.9, method="exact")
        return KnownAnswer(point, Sampling(steps=6, every=3), "ced830ea6d4f258e")
