"""The unrestricted model: any number of particles on a site.

One of the N particles is picked, time grows by 1 / N, and the particle hops to a neighbour. There

    B → B B      with probability σ
    A B → A A    with probability λ for each prey on the site, or for one of them with `one_prey`
    A → ∅        afterwards, with probability μ

Mean field: da/dt = λab − μa and db/dt = σb(1 − b/K) − λab.
"""

from dataclasses import dataclass

import numpy as np

from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common.environment import PointInEnvironment
from gpu_sllvm.models.common.measurements import STOPPED_AT
from gpu_sllvm.models.common.observables import Axis, Observable, Quantity, Record
from gpu_sllvm.models.common.point import SITE_OPTIONS, KnownAnswer
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.models.unbounded import UnboundedPoint
from gpu_sllvm.options import values
from gpu_sllvm.options.option import SIMULATION, option

TICKS_PER_MCS = 256  # the unit in which the kernel keeps the prey's times of birth
AGE_BINS = 1000
BYTES_PER_SITE, BYTES_PER_PARTICLE = 4, 40

AGES: list[Observable] = [
    Axis("age", np.arange(AGE_BINS)),
    Record("age_sum", ("time",), f"sum of the prey's ages, in 1/{TICKS_PER_MCS} MCS"),
    Record("age_count", ("age",), "prey of each age at the end; the last bin holds all older ones"),
    Quantity(
        "mean_prey_age",
        ("time",),
        "mean age of the living prey in MCS",
        inputs=lambda records: (records["age_sum"] / TICKS_PER_MCS, records["prey_count"]),
        formula=np.divide,
    ),
    Quantity(
        "age_distribution",
        ("age",),
        "share of the prey at each age, at the end",
        inputs=lambda records: (records["age_count"], records["age_count"].sum(axis=1, keepdims=True)),
        formula=np.divide,
    ),
]


@dataclass(frozen=True, kw_only=True)
class Unrestricted(UnboundedPoint, PointInEnvironment):
    model = "unrestricted"
    lattice_options = SITE_OPTIONS

    one_prey: bool = option(False, values.flag, "A predator tries one prey a step.", only_for=SIMULATION)

    @property
    def rate_names(self) -> tuple[str, ...]:
        return ("death", "predation", "birth")

    def check(self) -> None:
        super().check()
        if self.is_mean_field:
            return
        self.require_probabilities("death", "predation", "birth", "quench_from")
        self.require_rates_up_to(1, "it is a probability in --model unrestricted, from 0 to 1")
        if self.dim > 3:
            raise InputError(f"--dim must be from 1 to 3 in --model unrestricted, not {self.dim}")

    def own_observables(self) -> list[Observable]:
        return [*AGES, STOPPED_AT]

    def native_settings(self) -> dict[str, float]:
        return super().native_settings() | {"one_prey": self.one_prey}

    def bytes_in_use(self) -> int:
        density = max(1, self.predators + self.prey)
        return int(self.sites * (BYTES_PER_SITE + BYTES_PER_PARTICLE * density))

    @classmethod
    def known_answer(cls) -> KnownAnswer:
        point = cls(size=10, death=0.3, predation=0.9, method="exact")
        return KnownAnswer(point, Sampling(steps=6, every=3), "7fb6231b4eabbb61")
