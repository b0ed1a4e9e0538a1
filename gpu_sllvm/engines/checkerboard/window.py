"""The default window: as long as it can be while every density stays within 3·10⁻⁴ of the exact process.

Each process adds an error of (its rate × the window)², so the paces add in squares. Births matter only where
prey fronts cross empty space: under strong predation, and for a while after the start and after a quench.
The bound on deaths is set by the shift of the threshold. experiments/engine/window_error.py measures all this.
"""

import math

from gpu_sllvm.models.restricted import Restricted

LONGEST = 1e4
BOUNDARY_WEIGHT = {1: 0.6, 2: 1.0, 3: 1.4}  # more of a tile's bonds cross its faces in more dimensions

# The time from which each window holds, ascending.
Windows = list[tuple[float, float]]


def _window(point: Restricted, predation: float, fronts: float) -> float:
    pace = math.hypot(predation / 1.8, point.death / 0.7, fronts * point.birth / 2.2, point.hopping / 1.8)
    return 1 / max(pace * BOUNDARY_WEIGHT[point.dim], 1 / LONGEST)


def _steady_window(point: Restricted, predation: float) -> float:
    """Near the threshold empty sites are isolated. From λ ≈ 18 μ on, the prey crash and regrow in free fronts."""
    excess = max(0.0, predation - 2 * point.death)
    return _window(point, predation, min(1.0, excess / (16 * point.death or 1e-300)) ** 2)


def _settling_time(point: Restricted) -> float:
    """Roughly how long the prey take to fill the space between them, once the predators have left it."""
    if point.start.kind == "file" or not point.birth:
        return math.inf
    spacing = min(point.size, min(point.prey or 1, 0.05) ** (-1 / point.dim))
    return float(64 * spacing / point.birth + 8 * max(0.0, point.predators - 0.3) / (point.death or math.inf))


def windows(point: Restricted) -> Windows:
    if point.window:
        return [(-point.burn_in, point.window)]
    stages = [(-point.burn_in, math.inf, point.predation)]
    if point.quench_from is not None:
        stages = [(-point.burn_in, 0, point.quench_from), (0, math.inf, point.predation)]
    found: Windows = []
    for begin, end, predation in stages:
        found.append((begin, _window(point, predation, fronts=1)))
        if (settled := begin + _settling_time(point)) < end:
            found.append((settled, _steady_window(point, predation)))
    return found
