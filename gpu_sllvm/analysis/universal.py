"""The exponents of directed percolation.

Two dimensions: as Chen and Täuber (2016) quote them. One and three: the customary values, to two or three digits.
Four: the mean field, which holds there up to logarithms.
"""

from typing import NamedTuple


class Exponents(NamedTuple):
    alpha: float  # also δ
    z_nu: float
    z: float

    def theta(self, dim: int) -> float:
        return dim / self.z - 2 * self.alpha


DIRECTED_PERCOLATION = {
    1: Exponents(0.1595, 1.734, 1.581),
    2: Exponents(0.4505, 1.295, 1.766),
    3: Exponents(0.73, 1.11, 1.90),
    4: Exponents(1, 1, 2),
}
