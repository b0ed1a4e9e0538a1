"""The Lotka–Volterra rate equations that three of the models share:

da/dt = a (λ b − μ)
db/dt = b (σ (1 − crowding · a − b / K) − λ a)
"""

import math
from dataclasses import dataclass

import numpy as np

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import RunError
from gpu_sllvm.models.model import FixedPoint
from gpu_sllvm.models.options import Point

DENSITY_LIMIT = 1e100


@dataclass(frozen=True)
class RateEquations:
    point: Point
    capacity: float
    crowding: float = 0.0  # 1 where a predator takes up a prey's room
    per_mcs: float = 1.0  # the rates' unit

    def solve(self, times: Array) -> tuple[Floats, Floats]:
        point = self.point
        begin = np.array([point.predators, point.prey])
        densities = np.full((len(times), 2), np.nan)
        stages = ((-point.burn_in, 0, point.burn_in_predation), (0, times[-1], point.predation))
        for start, end, predation in stages:
            within = np.flatnonzero((times >= start) & (times <= end))
            found = self._integrate(begin, start, times[within], predation) if end > start else begin[None]
            densities[within[: len(found)]] = found
            if len(found) < len(within):
                break
            begin = found[-1]
        return densities[:, 0], densities[:, 1]

    def _integrate(self, begin: Floats, start: int, times: Array, predation: float) -> Floats:
        """In the logarithms of the densities, which keeps the deep troughs of an orbit accurate."""
        from scipy.integrate import solve_ivp

        point, present = self.point, begin > 0

        def densities(growth: Floats) -> Floats:
            return np.asarray(begin * np.exp(np.minimum(growth, 600)))

        def slopes(_: float, growth: Floats) -> Floats:
            a, b = densities(growth)
            room = 1 - self.crowding * a - b / self.capacity
            return np.asarray(
                present * self.per_mcs * [predation * b - point.death, point.birth * room - predation * a],
            )

        def explodes(_: float, growth: Floats) -> float:
            return float(densities(growth).max() - DENSITY_LIMIT)

        explodes.terminal = True  # type: ignore[attr-defined]
        # Closed orbits need the high order; a finite capacity can make the equations stiff.
        method = "DOP853" if math.isinf(self.capacity) else "LSODA"
        with np.errstate(all="ignore"):
            solution = solve_ivp(
                slopes,
                (start, times[-1]),
                [0.0, 0.0],
                method,
                times,
                events=explodes,
                rtol=3e-14,
                atol=1e-14,
            )
        if solution.status < 0:
            raise RunError(f"the rate equations could not be integrated: {solution.message}")
        return densities(np.reshape(solution.y, (2, -1)).T)

    def threshold(self) -> tuple[str, float]:
        return "predation", self.point.death / self.capacity

    def fixed_points(self) -> list[FixedPoint]:
        point, places = self.point, [(0.0, 0.0)]
        if math.isfinite(self.capacity):
            places.append((0.0, self.capacity))
        if point.predation > self.threshold()[1]:
            b = point.death / point.predation
            places.append((point.birth * (1 - b / self.capacity) / (point.predation + self.crowding * point.birth), b))
        return [self._linearise(a, b) for a, b in places]

    def _linearise(self, a: float, b: float) -> FixedPoint:
        death, predation, birth = self.point.death, self.point.predation, self.point.birth
        jacobian = [
            [predation * b - death, predation * a],
            [
                -(birth * self.crowding + predation) * b,
                birth * (1 - self.crowding * a - 2 * b / self.capacity) - predation * a,
            ],
        ]
        roots = np.sort_complex(np.linalg.eigvals(self.per_mcs * np.array(jacobian)))[::-1]
        largest, smallest = (0 if abs(x) <= 1e-12 * abs(roots).max() else x for x in roots.real)
        if roots[0].imag:
            kind = "centre" if largest == 0 else "stable focus"
        else:
            kind = "marginal" if largest * smallest == 0 else "saddle" if largest > 0 else "stable node"
        return FixedPoint(a, b, tuple(complex(root) for root in roots), kind)
