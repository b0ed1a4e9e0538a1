"""Where a site holds any number of particles, prey without predators would soon fill the memory."""

import math

from gpu_sllvm.errors import InputError

PER_SITE, TIMES_THE_START = 50, 5
LEAST, MOST = 10**6, 2 * 10**9


def most_particles(limit: int | None, density: float, sites: int) -> int:
    """The population at which a replica is stopped: the user's `limit`, or a default for that initial density."""
    if limit is not None:
        return limit
    default = PER_SITE * sites * max(1, density / (PER_SITE / TIMES_THE_START))
    return int(min(MOST, max(LEAST, default)))


def require_room(limit: int | None, density: float, sites: int) -> None:
    most = most_particles(limit, density, sites)
    if density * sites > most:
        raise InputError(
            f"--predators and --prey start {math.ceil(density * sites):,} particles, "
            f"above the --population-limit of {most:,}",
        )
