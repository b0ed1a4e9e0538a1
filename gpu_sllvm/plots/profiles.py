"""The populations along the lattice."""

from matplotlib.axes import Axes

from gpu_sllvm.plots.factors import add_maps
from gpu_sllvm.plots.names import require
from gpu_sllvm.plots.populations import draw_species
from gpu_sllvm.results.result import Result


def profile(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """Draw the mean densities of all species against x, the last index of a site.

    The colours and the dashes are those of `densities`. A strip beneath shows the mean of each map at each x.

    Args:
        result: A result with `profile`.
        ax: The axes to draw on. By default a new figure is made.
        point: The index of one point of the sweep. By default all are drawn.

    Returns:
        The axes.

    Raises:
        InputError: If the result has no profile.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(size=32, steps=100, profile=[50, 100], quiet=True)
        >>> ax = gpu_sllvm.plots.profile(result)
    """
    require(result, "predator_profile", "--profile")
    ax, _ = draw_species(result, ax, point, "profile", "x", "$x$ (sites)")
    add_maps(result, ax)
    return ax
