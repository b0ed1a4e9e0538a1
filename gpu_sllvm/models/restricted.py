"""The restricted model: at most one predator A or prey B on a site.

    A   → ∅      μ / 4 per predator
    A B → A A    λ / 8d per ordered neighbour pair
    B ∅ → B B    σ / 8d per ordered neighbour pair
    X ∅ → ∅ X    D / 8d per ordered neighbour pair

Mean field: 4 da/dt = λab − μa and 4 db/dt = σb(1 − a − b) − λab.
"""

from dataclasses import dataclass

import numpy as np

from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common import options
from gpu_sllvm.models.common.observables import Observable, Quantity, Record, mean_of
from gpu_sllvm.models.common.point import MEMORY_OPTIONS, SITE_OPTIONS, KnownAnswer, Point
from gpu_sllvm.models.common.quench import Quench
from gpu_sllvm.models.common.rates import Rate
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.models.mean_fields.rate_equations import RateEquations
from gpu_sllvm.options import values
from gpu_sllvm.options.numbers import as_text
from gpu_sllvm.options.option import SIMULATION, option

ROUNDING = 1e-12  # by which two densities that are meant to fill the lattice may sum above 1

SPREADING: list[Observable] = [
    Record("square_distance_sum", ("time",), "sum over the predators of the square distance from the origin"),
    Record(
        "wrapped_at",
        (),
        "time at which a predator first reached the lattice's edge",
        is_count=False,
        warning="reached the edge, so their clusters wrap around the lattice; take a larger --size",
    ),
    mean_of("predator_count", "predator_number", "predators per replica"),
    Quantity(
        "mean_square_distance",
        ("time",),
        "mean square distance of a predator from the origin",
        inputs=lambda records: (records["square_distance_sum"], records["predator_count"]),
        formula=np.divide,
    ),
]


@dataclass(frozen=True, kw_only=True)
class Restricted(Point):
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
    window: float | None = option(
        None,
        values.number(1e-9, 1e6),
        "The checkerboard's window in MCS.",
        topic=options.METHOD,
        default_in_words="from the rates",
        only_for=SIMULATION,
        is_physics=False,
    )

    @property
    def quench(self) -> Quench:
        return Quench(self.burn_in, self.quench_from, self.predation)

    def rates(self) -> tuple[Rate, ...]:
        """Death, predation, birth and hopping."""
        return Rate(self.death), Rate(self.predation, self.quench_from), Rate(self.birth), Rate(self.hopping)

    def check(self) -> None:
        self.quench.check()
        if self.predators + self.prey > 1 + ROUNDING:
            raise InputError(
                f"--predators {as_text(self.predators)} and --prey {as_text(self.prey)} sum above 1, "
                "but a site holds one particle at most",
            )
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
            "death": self.death,
            **self.quench.native_settings(),
            "birth": self.birth,
            "hopping": self.hopping,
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
