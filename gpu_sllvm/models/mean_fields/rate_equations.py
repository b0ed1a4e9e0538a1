"""The Lotka–Volterra rate equations that three of the models share, for predator density a and prey density b:

da/dt = a (λ b − μ)
db/dt = b (σ (1 − crowding · a − b / K) − λ a)
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.models.common.mean_field import DENSITY_LIMIT, FixedPoint, MeanField, Threshold, in_order, kind_of
from gpu_sllvm.models.common.rates import Rate
from gpu_sllvm.models.mean_fields.integration import integrate

LARGEST_LOGARITHM = 600  # whose exponential is still a float
ROUNDING = 1e-12  # a real part this small beside the eigenvalues is zero


@dataclass(frozen=True)
class RateEquations(MeanField):
    death: Rate
    predation: Rate
    birth: Rate
    start: tuple[float, float]  # a and b
    burn_in: int
    capacity: float
    crowding: float = 0.0  # 1 where a predator takes up a prey's room
    per_mcs: float = 1.0  # the rates' unit

    def solve(self, times: Array) -> tuple[Floats, Floats]:
        """In the logarithms of the densities, which keeps the deep troughs of an orbit accurate."""
        start = np.array(self.start)
        is_present = start > 0

        def densities(growth: Floats) -> Floats:
            return np.asarray(start * np.exp(np.minimum(growth, LARGEST_LOGARITHM)))

        def growth_rates(growth: Floats, rates: Floats) -> Floats:
            a, b = densities(growth)
            death, predation, birth = rates
            room = 1 - self.crowding * a - b / self.capacity
            return np.asarray(is_present * self.per_mcs * [predation * b - death, birth * room - predation * a])

        growth = integrate(
            growth_rates,
            start=(0.0, 0.0),
            rates=(self.death, self.predation, self.birth),
            begin=-self.burn_in,
            times=times,
            excess_over_limit=lambda growth: float(densities(growth).max() - DENSITY_LIMIT),
            # Closed orbits need the high order; a finite capacity can make the equations stiff.
            method="DOP853" if math.isinf(self.capacity) else "LSODA",
            rtol=3e-14,
            atol=1e-14,
        )
        predators, prey = densities(growth).T
        return predators, prey

    def threshold(self, among: Sequence[str] = ()) -> Threshold:
        return Threshold("predation", self.death.value / self.capacity)

    def fixed_points(self) -> list[FixedPoint]:
        death, predation, birth = self.death.value, self.predation.value, self.birth.value
        found = [self._linearised(0.0, 0.0)]
        if math.isfinite(self.capacity):
            found.append(self._linearised(0.0, self.capacity))
        if predation > death / self.capacity:
            b = death / predation
            a = birth * (1 - b / self.capacity) / (predation + self.crowding * birth)
            found.append(self._linearised(a, b))
        return found

    def _linearised(self, a: float, b: float) -> FixedPoint:
        death, predation, birth = self.death.value, self.predation.value, self.birth.value
        jacobian = [
            [predation * b - death, predation * a],
            [
                -(birth * self.crowding + predation) * b,
                birth * (1 - self.crowding * a - 2 * b / self.capacity) - predation * a,
            ],
        ]
        eigenvalues = in_order(np.linalg.eigvals(self.per_mcs * np.array(jacobian)))
        return FixedPoint(a, b, eigenvalues, kind_of(eigenvalues, ROUNDING * max(map(abs, eigenvalues))))
