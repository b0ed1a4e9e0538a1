"""The herbivores' mean field, for herbivore density p, plant density n and encounter rate r:

n(t+1) = n(t) + r n(t−c) p(t−c) − r n(t) p(t)       the gain is (1 − n(0)) / c while t < c
p(t+1) = p(t) [1 + b − ∏_{k<l} (1 − r n(t−k))]      the product is left out while t < l
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.models.model import FixedPoint
from gpu_sllvm.models.options import Point


@dataclass(frozen=True)
class DelayMap:
    point: Point

    def _orbit(self) -> Iterator[tuple[float, float, float]]:
        """p, n and the starving share at each step. It ends if more plants would be eaten than exist."""
        point = self.point
        p, n, r = point.predators, point.prey, point.encounter
        growing = deque([(1 - n) / point.regrowth] * point.regrowth)
        misses: deque[float] = deque(maxlen=point.max_energy)
        for step in count():
            if n < 0 or p > 1e100:
                return
            misses.append(1 - r * n)
            starving = math.prod(misses) if step >= point.max_energy else 0.0
            yield p, n, starving
            growing.append(r * n * p)
            p, n = p * (1 + point.birth - starving), n + growing.popleft() - growing[-1]

    def solve(self, times: Array) -> tuple[Floats, Floats]:
        densities = np.full((len(times), 2), np.nan)
        orbit = self._orbit()
        for row, skipped in enumerate(np.diff(times + self.point.burn_in, prepend=-1) - 1):
            densities[row] = next(islice(orbit, skipped, None), (np.nan, np.nan))[:2]
        return densities[:, 0], densities[:, 1]

    def threshold(self) -> tuple[str, float]:
        return "encounter", float(1 - self.point.birth ** (1 / self.point.max_energy))

    def fixed_points(self) -> list[FixedPoint]:
        r, least = self.point.encounter, self.threshold()[1]
        places = [(0.0, 1.0)]
        if r > least > 0:
            n = least / r
            places.append(((1 - n) / (self.point.regrowth * r * n), n))
        return [self._linearise(p, n) for p, n in places]

    def _linearise(self, p: float, n: float) -> FixedPoint:
        """Perturbations z^t that keep plants plus regrowing plants at 1 solve

        (z − g)(1 + r p Σ_{k=1..c} z^−k) + r² n p (1 − r n)^(l−1) Σ_{k=1..c} z^−k Σ_{k<l} z^−k = 0.
        """
        point, r = self.point, self.point.encounter
        poly = np.polynomial.Polynomial
        z, delay, meal = poly([0, 1]), poly(np.ones(point.regrowth)), poly(np.ones(point.max_energy))
        miss = (1 - r * n) ** (point.max_energy - 1)
        growth = 1 + point.birth - miss * (1 - r * n)
        left = (z - growth) * (poly.basis(point.regrowth) + r * p * delay) * poly.basis(point.max_energy - 1)
        roots = (left + r * r * n * p * miss * delay * meal).roots() if p else np.array([growth])
        with np.errstate(divide="ignore"):
            leading = np.log(roots[np.argsort(-np.abs(roots))][:2].astype(complex))
        kind = ("stable " if leading[0].real < 0 else "unstable ") + ("focus" if leading[0].imag else "node")
        return FixedPoint(p, n, tuple(complex(rate) for rate in leading), kind)

    def stretching(self, skip: int, steps: int, spans: int) -> Floats:
        """The growth rate of a small perturbation in each of `spans` equal parts of the orbit after `skip`."""
        point, r = self.point, self.point.encounter
        dp, dn = 1.0, 0.0  # dp is relative to p
        growing = deque([0.0] * point.regrowth)
        misses: deque[float] = deque(maxlen=point.max_energy)
        rates, span = np.zeros(spans), steps // spans
        step = 0
        for step, (p, n, starving) in enumerate(islice(self._orbit(), skip + span * spans), start=1):
            misses.append(-r * dn / (1 - r * n) if r * n < 1 else 0.0)
            growing.append(r * p * (dn + n * dp))
            dp -= starving * sum(misses) / (1 + point.birth - starving or 1)
            dn += growing.popleft() - growing[-1]
            if (step - skip) % span % 200 == 0:
                size = math.hypot(dp, *growing, *misses)
                growing = deque(x / size for x in growing)
                misses = deque((x / size for x in misses), maxlen=point.max_energy)
                dp, dn = dp / size, -sum(growing)  # rounding must not add or remove sites
                if step > skip:
                    rates[(step - skip - 1) // span] += math.log(size) / span
        return rates if step == skip + span * spans else np.full(spans, np.nan)
