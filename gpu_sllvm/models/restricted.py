"""The restricted model: at most one predator A or prey B on a site.

    A   → ∅      μ / 4 per predator
    A B → A A    λ / 8d per ordered neighbour pair
    B ∅ → B B    σ / 8d per ordered neighbour pair
    X ∅ → ∅ X    D / 8d per ordered neighbour pair

Mean field: 4 da/dt = λab − μa and 4 db/dt = σb(1 − a − b) − λab.
"""

import numpy as np

from gpu_sllvm.errors import InputError
from gpu_sllvm.models.model import MeanField, Model
from gpu_sllvm.models.observables import Observable, Quantity, Record
from gpu_sllvm.models.options import Point
from gpu_sllvm.models.rate_equations import RateEquations

TILE_SIDE = {1: 64, 2: 8, 3: 4}

SPREADING: tuple[Observable, ...] = (
    Record("square_distance_sum", ("time",), "sum over the predators of the square distance from the origin"),
    Record(
        "wrapped_at",
        (),
        "time at which a predator first reached the lattice's edge",
        is_count=False,
        warning="reached the edge, so their clusters wrap around the lattice; take a larger --size",
    ),
    Quantity("predator_number", ("time",), "predators per replica", lambda r, *_: (r["predator_count"],)),
    Quantity(
        "mean_square_distance",
        ("time",),
        "mean square distance of a predator from the origin",
        lambda records, *_: (records["square_distance_sum"], records["predator_count"]),
        np.divide,
    ),
)


def checkerboard_obstacle(point: Point) -> str:
    """Why the checkerboard cannot run a point; empty if it can."""
    if point.directed or point.chase:
        return f"it does not cover --{'directed' if point.directed else 'chase'}"
    if point.dim not in TILE_SIDE:
        return f"it covers --dim 1 to 3, not {point.dim}"
    pair = 2 * TILE_SIDE[point.dim]
    if point.size % pair:
        below = point.size // pair * pair
        sizes = f"{below} or {below + pair}" if below else str(pair)
        return f"it needs a --size that is a multiple of {pair}, such as {sizes}, not {point.size}"
    return ""


class Restricted(Model):
    name = "restricted"
    options = frozenset({"death", "predation", "hopping", "quench_from"})
    simulation_options = frozenset(
        {"start", "directed", "chase", "window", "waiting", "snapshots", "correlations", "patch"},
    )
    own_tally = "square_distance_sum"
    summary = ("wrapped_at",)

    def check(self, point: Point) -> None:
        if point.predators + point.prey > 1 + 1e-12:
            raise InputError(
                f"--predators {point.predators:g} and --prey {point.prey:g} sum above 1, "
                "but a site holds one particle at most",
            )
        if point.chase and not point.hopping:
            raise InputError("--chase steers the predators' hops, so it needs --hopping above 0")

    def method(self, point: Point) -> str:
        obstacle = checkerboard_obstacle(point)
        if point.method == "checkerboard" and obstacle:
            raise InputError(f"--method checkerboard cannot run this: {obstacle}. --method exact can")
        if point.method != "auto":
            return point.method
        # One cluster leaves nearly all tiles idle, while the exact method pays only for events.
        sparse = point.start.kind == "single-predator" and point.window is None
        return "exact" if obstacle or sparse else "checkerboard"

    def hint(self, point: Point) -> str:
        return checkerboard_obstacle(point)

    def observables(self, point: Point) -> tuple[Observable, ...]:
        return SPREADING if point.start.kind == "single-predator" else ()

    def mean_field(self, point: Point) -> MeanField:
        return RateEquations(point, capacity=1, crowding=1, per_mcs=1 / 4)

    def bytes_in_use(self, point: Point) -> int:
        return point.sites * (2 if point.start.kind == "single-predator" else 8)
