"""The Lotka–Volterra rate equations that three of the models share, for predator density a and prey density b:

da/dt = a (λ b − μ)
db/dt = b (σ (1 − crowding · a − b / K) − λ a)
"""

import math
from dataclasses import dataclass

import numpy as np

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import RunError
from gpu_sllvm.models.common.mean_field import DENSITY_LIMIT, FixedPoint
from gpu_sllvm.models.common.quench import Quench

LARGEST_LOGARITHM = 600  # whose exponential is still a float
ROUNDING = 1e-12  # a real part this small beside the eigenvalues is zero


@dataclass(frozen=True)
class RateEquations:
    death: float
    predation: Quench
    birth: float
    start: tuple[float, float]  # a and b
    capacity: float
    crowding: float = 0.0  # 1 where a predator takes up a prey's room
    per_mcs: float = 1.0  # the rates' unit

    def solve(self, times: Array) -> tuple[Floats, Floats]:
        densities = np.full((len(times), 2), np.nan)
        now = np.array(self.start)
        burn_in = (-self.predation.burn_in, 0, self.predation.before)
        main_run = (0, times[-1], self.predation.after)
        for begin, end, predation in (burn_in, main_run):
            samples = np.flatnonzero((times >= begin) & (times <= end))
            found = self._integrate(now, begin, times[samples], predation) if end > begin else now[np.newaxis]
            densities[samples[: len(found)]] = found
            if len(found) < len(samples):  # it has passed the limit
                break
            now = found[-1]
        predators, prey = densities.T
        return predators, prey

    def _integrate(self, start: Floats, begin: int, times: Array, predation: float) -> Floats:
        """In the logarithms of the densities, which keeps the deep troughs of an orbit accurate."""
        from scipy.integrate import solve_ivp

        is_present = start > 0

        def densities(growth: Floats) -> Floats:
            return np.asarray(start * np.exp(np.minimum(growth, LARGEST_LOGARITHM)))

        def growth_rates(_time: float, growth: Floats) -> Floats:
            a, b = densities(growth)
            room = 1 - self.crowding * a - b / self.capacity
            rates = [predation * b - self.death, self.birth * room - predation * a]
            return np.asarray(is_present * self.per_mcs * rates)

        def excess_over_limit(_time: float, growth: Floats) -> float:
            return float(densities(growth).max() - DENSITY_LIMIT)

        excess_over_limit.terminal = True  # type: ignore[attr-defined]
        with np.errstate(all="ignore"):
            solution = solve_ivp(
                growth_rates,
                t_span=(begin, times[-1]),
                y0=[0.0, 0.0],
                # Closed orbits need the high order; a finite capacity can make the equations stiff.
                method="DOP853" if math.isinf(self.capacity) else "LSODA",
                t_eval=times,
                events=excess_over_limit,
                rtol=3e-14,
                atol=1e-14,
            )
        if solution.status < 0:
            raise RunError(f"the rate equations could not be integrated: {solution.message}")
        return densities(np.reshape(solution.y, (2, -1)).T)

    def threshold(self) -> tuple[str, float]:
        return "predation", self.death / self.capacity

    def fixed_points(self) -> list[FixedPoint]:
        predation = self.predation.after
        found = [self._linearised(0.0, 0.0)]
        if math.isfinite(self.capacity):
            found.append(self._linearised(0.0, self.capacity))
        if predation > self.death / self.capacity:
            b = self.death / predation
            a = self.birth * (1 - b / self.capacity) / (predation + self.crowding * self.birth)
            found.append(self._linearised(a, b))
        return found

    def _linearised(self, a: float, b: float) -> FixedPoint:
        death, predation, birth = self.death, self.predation.after, self.birth
        jacobian = [
            [predation * b - death, predation * a],
            [
                -(birth * self.crowding + predation) * b,
                birth * (1 - self.crowding * a - 2 * b / self.capacity) - predation * a,
            ],
        ]
        ascending = np.sort_complex(np.linalg.eigvals(self.per_mcs * np.array(jacobian)))
        eigenvalues = tuple(complex(one) for one in reversed(ascending))
        return FixedPoint(a, b, eigenvalues, _kind_of(eigenvalues))


def _kind_of(eigenvalues: tuple[complex, ...]) -> str:
    negligible = ROUNDING * max(abs(one) for one in eigenvalues)
    larger, smaller = eigenvalues
    if larger.imag:
        return "centre" if abs(larger.real) <= negligible else "stable focus"
    if min(abs(larger.real), abs(smaller.real)) <= negligible:
        return "marginal"
    return "saddle" if larger.real > 0 else "stable node"
