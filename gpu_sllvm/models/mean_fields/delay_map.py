"""The herbivores' mean field, for herbivore density p, plant density n and encounter rate r:

n(t+1) = n(t) + r n(t−c) p(t−c) − r n(t) p(t)       the gain is (1 − n(0)) / c while t < c
p(t+1) = p(t) [1 + b − ∏_{k<l} (1 − r n(t−k))]      the product is left out while t < l
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
from numpy.polynomial import Polynomial

from gpu_sllvm.arrays import Array, Floats
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common.mean_field import DENSITY_LIMIT, FixedPoint, MeanField, Threshold

HIGHEST_DEGREE = 3000  # the time to find the roots of a polynomial grows as its cube
STEPS_BETWEEN_RESCALINGS = 200  # of a perturbation, which would otherwise overflow


@dataclass(frozen=True)
class DelayMap(MeanField):
    birth: float  # b
    max_energy: int  # l
    regrowth: int  # c
    encounter: float  # r
    start: tuple[float, float]  # p and n
    burn_in: int

    def _orbit(self) -> Iterator[tuple[float, float, float]]:
        """p, n and the starving share at each step. It ends if more plants would be eaten than exist."""
        p, n = self.start
        r = self.encounter
        growing = deque([(1 - n) / self.regrowth] * self.regrowth)  # the plants that return in each coming step
        misses: deque[float] = deque(maxlen=self.max_energy)  # the chance of no meal in each recent step
        for step in count():
            if n < 0 or p > DENSITY_LIMIT:
                return
            misses.append(1 - r * n)
            starving = math.prod(misses) if step >= self.max_energy else 0.0
            yield p, n, starving
            eaten = r * n * p
            growing.append(eaten)
            p = p * (1 + self.birth - starving)
            n = n + growing.popleft() - eaten

    def solve(self, times: Array) -> tuple[Floats, Floats]:
        herbivores, plants = np.full((2, len(times)), np.nan)
        sample_at_step = {step: sample for sample, step in enumerate((times + self.burn_in).tolist())}
        for step, (p, n, _) in enumerate(islice(self._orbit(), times[-1] + self.burn_in + 1)):
            if step in sample_at_step:
                herbivores[sample_at_step[step]] = p
                plants[sample_at_step[step]] = n
        return herbivores, plants

    def threshold(self, among: Sequence[str] = ()) -> Threshold:
        return Threshold("encounter", self._least_encounter_rate)

    @property
    def _least_encounter_rate(self) -> float:
        """Below it more herbivores starve than are born, even with a plant on every site."""
        return float(1 - self.birth ** (1 / self.max_energy))

    def fixed_points(self) -> list[FixedPoint]:
        r = self.encounter
        found = [self._linearised(0.0, 1.0)]
        if r > self._least_encounter_rate > 0:
            n = self._least_encounter_rate / r
            found.append(self._linearised((1 - n) / (self.regrowth * r * n), n))
        return found

    def _multipliers(self, p: float, n: float) -> Array:
        """Perturbations z^t that keep plants plus regrowing plants at 1 solve

        (z − g)(1 + r p Σ_{k=1..c} z^−k) + r² n p (1 − r n)^(l−1) Σ_{k=1..c} z^−k Σ_{k<l} z^−k = 0,

        where g is the factor by which p grows in a step. Times z^(c + l − 1), that is a polynomial.
        """
        r = self.encounter
        other_meals_missed = (1 - r * n) ** (self.max_energy - 1)
        growth = 1 + self.birth - other_meals_missed * (1 - r * n)
        if p == 0:
            return np.array([growth])
        if self.regrowth + self.max_energy > HIGHEST_DEGREE:
            raise InputError(f"stability takes --regrowth plus --max-energy up to {HIGHEST_DEGREE:,}")
        z = Polynomial([0, 1])
        over_delay = Polynomial(np.ones(self.regrowth))
        over_hunger = Polynomial(np.ones(self.max_energy))
        plants = Polynomial.basis(self.regrowth) + r * p * over_delay
        uncoupled = (z - growth) * plants * Polynomial.basis(self.max_energy - 1)
        coupling = r * r * n * p * other_meals_missed * over_delay * over_hunger
        return np.asarray((uncoupled + coupling).roots())

    def _linearised(self, p: float, n: float) -> FixedPoint:
        multipliers = self._multipliers(p, n)
        largest_two = multipliers[np.argsort(-np.abs(multipliers))][:2]
        with np.errstate(divide="ignore"):
            rates = np.log(largest_two.astype(complex))
        stability = "stable" if rates[0].real < 0 else "unstable"
        shape = "focus" if rates[0].imag else "node"
        return FixedPoint(p, n, tuple(complex(rate) for rate in rates), f"{stability} {shape}")

    def stretching(self, skip: int, steps: int, spans: int) -> Floats:
        """The growth rate of a small perturbation in each of `spans` equal parts of the orbit after `skip`.

        The rates are NaN if the orbit ends early.
        """
        r = self.encounter
        span = steps // spans
        last_step = skip + span * spans
        rates = np.zeros(spans)
        # The perturbations of ln p, of n, of the returning plants, and of the logarithms of the recent misses.
        dp, dn = 1.0, 0.0
        growing = deque([0.0] * self.regrowth)
        misses: deque[float] = deque(maxlen=self.max_energy)
        for step, (p, n, starving) in enumerate(self._orbit(), start=1):
            misses.append(-r * dn / (1 - r * n) if r * n < 1 else 0.0)
            eaten = r * p * (dn + n * dp)
            growing.append(eaten)
            growth = 1 + self.birth - starving
            if growth:
                dp -= starving * sum(misses) / growth
            dn += growing.popleft() - eaten

            step_in_span = (step - skip) % span
            if step_in_span % STEPS_BETWEEN_RESCALINGS == 0:
                size = math.hypot(dp, *growing, *misses)
                growing = deque(one / size for one in growing)
                misses = deque((one / size for one in misses), maxlen=self.max_energy)
                dp = dp / size
                dn = -sum(growing)  # rounding must not add or remove sites
                if step > skip:
                    rates[(step - skip - 1) // span] += math.log(size) / span
            if step == last_step:
                return rates
        return np.full(spans, np.nan)
