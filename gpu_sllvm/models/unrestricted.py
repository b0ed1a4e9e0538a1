"""The unrestricted model: any number of particles on a site.

One of the N particles is picked, time grows by 1 / N, and the particle hops to a neighbour. There

    B → B B      with probability σ
    A B → A A    with probability λ for each prey on the site, or for one of them with `one_prey`
    A → ∅        afterwards, with probability μ

Mean field: da/dt = λab − μa and db/dt = σb(1 − b/K) − λab.
"""

from types import MappingProxyType

import numpy as np

from gpu_sllvm.errors import InputError
from gpu_sllvm.models.model import MeanField, Model, require_probabilities, require_room
from gpu_sllvm.models.observables import STOPPED_AT, Observable, Quantity, Record
from gpu_sllvm.models.options import Point
from gpu_sllvm.models.rate_equations import RateEquations

TICKS_PER_MCS, AGE_BINS = 256, 1000  # as in kernels/exact/unrestricted.cpp

AGES: tuple[Observable, ...] = (
    Record("age_sum", ("time",), f"sum of the prey's ages, in 1/{TICKS_PER_MCS} MCS"),
    Record("age_count", ("age",), "prey of each age at the end; the last bin holds all older ones"),
    Quantity(
        "mean_prey_age",
        ("time",),
        "mean age of the living prey in MCS",
        lambda records, *_: (records["age_sum"] / TICKS_PER_MCS, records["prey_count"]),
        np.divide,
    ),
    Quantity(
        "age_distribution",
        ("age",),
        "share of the prey at each age, at the end",
        lambda records, *_: (records["age_count"], records["age_count"].sum(axis=1, keepdims=True)),
        np.divide,
    ),
)


class Unrestricted(Model):
    name = "unrestricted"
    defaults = MappingProxyType({"death": 0.1, "predation": 1.0, "birth": 0.1})
    options = frozenset({"death", "predation", "quench_from"})
    simulation_options = frozenset({"start", "one_prey", "population_limit", "snapshots", "correlations", "patch"})
    mean_field_options = frozenset({"capacity"})
    own_tally = "age_sum"
    summary = ("age_count",)
    axes = MappingProxyType({"age": np.arange(AGE_BINS)})

    def check(self, point: Point) -> None:
        if point.method == "mean-field":
            return
        require_probabilities(point, "death", "predation", "birth", "quench_from")
        require_room(point)
        if point.dim > 3:
            raise InputError(f"--dim must be from 1 to 3 in --model unrestricted, not {point.dim}")

    def observables(self, point: Point) -> tuple[Observable, ...]:
        return (*AGES, STOPPED_AT)

    def mean_field(self, point: Point) -> MeanField:
        return RateEquations(point, point.capacity)

    def bytes_in_use(self, point: Point) -> int:
        return int(point.sites * (4 + 40 * max(1, point.predators + point.prey)))
