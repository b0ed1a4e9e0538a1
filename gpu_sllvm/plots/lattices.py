"""Pictures of the lattice itself."""

import os
import shutil
import tempfile
from pathlib import Path

import numpy as np
from matplotlib import animation
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgb
from matplotlib.figure import Figure

from gpu_sllvm.analysis.fit import TIME
from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import InputError
from gpu_sllvm.plots.drawing import SKY_BLUE, VERMILION, axes_or_new, set_title
from gpu_sllvm.plots.legends import add_legend
from gpu_sllvm.plots.names import chosen_points, joined, label, short_name, species_names
from gpu_sllvm.plots.ticks import space_ticks
from gpu_sllvm.results.files import check_writable, replacing
from gpu_sllvm.results.result import Result, snapshots_of, sweep_of
from gpu_sllvm.sweeps.environment import name_of_rate

# For a site in each state. They differ in lightness as well as in hue.
SHADES = ("white", VERMILION, SKY_BLUE, "black")
SHADES_WITH_THIRD = (*SHADES[:3], "#00553E")  # a dark green
BOTH = 3  # predators and prey on one site, in a model without a third species
VEIL = LinearSegmentedColormap.from_list("veil", [(0, 0, 0, 0.28), (0, 0, 0, 0)])  # from partly black to clear
LEAST_LINES = 500  # of a space-time picture
WRITERS = {".gif": "pillow", ".mp4": "ffmpeg"}


def _as_planes(lattices: Array) -> Array:
    """[time, y, x]. Above two dimensions it is a slice through the centre, and in one a single row."""
    while lattices.ndim > 3:
        lattices = lattices[:, lattices.shape[1] // 2]
    return lattices[:, np.newaxis] if lattices.ndim == 2 else lattices


def _planes(result: Result, point: int) -> Array:
    if "snapshot" not in result:
        raise InputError(f"{result.path.name} has no snapshots; run the sweep with --snapshots, and let it finish")
    return _as_planes(snapshots_of(result, point))


def _rate_to_shade_by(result: Result, asked: str | bool) -> str | None:
    sweep = sweep_of(result)
    if not isinstance(asked, str):
        return next(iter(sweep.maps), None) if asked else None
    name = name_of_rate(asked, type(sweep.points[0]))
    if name not in sweep.maps:
        others = f", only of {', '.join(sweep.maps)}" if sweep.maps else ""
        raise InputError(f"--map {asked}: {result.path.name} has no map of that rate{others}")
    return name


def _shade(result: Result, ax: Axes, rate: str | None, rows: slice = slice(None)) -> None:
    """Lays a veil over the picture on the axes, which is clear where the rate's factor is largest."""
    if rate is None:
        return
    factors = sweep_of(result).maps[rate].factors
    (plane,) = _as_planes(factors[np.newaxis])
    least, largest = factors.min(), factors.max()
    scale = Normalize(least, largest) if least < largest else Normalize(0, largest)
    picture = ax.images[-1]
    place = {"origin": picture.origin, "extent": picture.get_extent(), "aspect": ax.get_aspect()}
    veil = ax.imshow(plane[rows], cmap=VEIL, norm=scale, **place)  # type: ignore[arg-type]
    label = f"factor of {short_name(result, rate)}"
    ax.figure.colorbar(veil, ax=ax, location="bottom", shrink=0.5, aspect=25, label=label)


def _colours(result: Result, cells: Array | int) -> Array:
    shades = SHADES_WITH_THIRD if sweep_of(result).points[0].has_third else SHADES
    return np.asarray(np.array([to_rgb(shade) for shade in shades], dtype=np.float32)[cells])


def _explain(result: Result, ax: Axes, cells: Array, y_label: str) -> None:
    names = dict(enumerate(species_names(result), start=1))
    if (cells == BOTH).any():
        names.setdefault(BOTH, "both")
    _, explained = ax.get_legend_handles_labels()
    for state, name in names.items():
        if name not in explained:
            ax.plot([], [], "s", color=tuple(_colours(result, state)), label=name)
    ax.set(xlabel="$x$ (sites)", ylabel=y_label)
    space_ticks(ax)
    add_legend(ax)


def _title(result: Result, point: int, frame: int) -> str:
    return joined(f"t = {result.snapshot_time[frame]} MCS", label(result, point))


def _draw_frame(result: Result, ax: Axes, point: int, planes: Array, frame: int, rate: str | None) -> Axes:
    is_chain = planes.shape[1] == 1
    ax.imshow(_colours(result, planes[frame]), origin="lower", aspect="auto" if is_chain else "equal")
    _shade(result, ax, rate)
    set_title(ax, _title(result, point, frame))
    _explain(result, ax, planes, "$y$ (sites)")
    return ax


def snapshot(
    result: Result,
    ax: Axes | None = None,
    *,
    point: int | None = None,
    time: int | None = None,
    map: str | bool = True,
) -> Axes:
    """Draw the lattice of the first replica. Above two dimensions it is a slice through the centre.

    Args:
        result: A finished result with `snapshots`.
        ax: The axes to draw on. By default a new figure is made.
        point: The index of the point. By default it is the first.
        time: One of `result.snapshot_time`, in MCS. By default it is the last.
        map: The rate whose map shades the sites, darker where its factor is lower. By default it is the first
            that has one. False shades nothing.

    Returns:
        The axes.

    Raises:
        InputError: If there is no snapshot at that time.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(size=32, steps=100, snapshots=[50, 100], replicas=1, quiet=True)
        >>> gpu_sllvm.plots.snapshot(result, time=50).get_title()
        't = 50 MCS'
    """
    point = chosen_points(result, point or 0)[0]
    planes = _planes(result, point)
    times = result.snapshot_time.tolist()
    if time is None:
        time = times[-1]
    if time not in times:
        raise InputError(f"there is no snapshot at t = {time}, only from {times[0]} to {times[-1]}")
    rate = _rate_to_shade_by(result, map)
    return _draw_frame(result, axes_or_new(ax), point, planes, times.index(time), rate)


def space_time(result: Result, ax: Axes | None = None, *, point: int | None = None, map: str | bool = True) -> Axes:
    """Draw all snapshots of a chain below each other, with time running down. Of a plane it shows the middle row.

    Args:
        result: A finished result with `snapshots`.
        ax: The axes to draw on. By default a new figure is made.
        point: The index of the point. By default it is the first.
        map: As for `snapshot`.

    Returns:
        The axes.

    Raises:
        InputError: If the result has no snapshots.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(dim=1, size=128, steps=200, snapshots="0:200:10", replicas=1, quiet=True)
        >>> ax = gpu_sllvm.plots.space_time(result)
    """
    point = chosen_points(result, point or 0)[0]
    planes = _planes(result, point)
    rate, middle = _rate_to_shade_by(result, map), planes.shape[1] // 2
    rows, times = planes[:, middle], result.snapshot_time
    # The nearest snapshot stands for each line of the picture, so uneven times are drawn to scale.
    line_times = np.linspace(times[0], times[-1], max(len(times), LEAST_LINES))
    nearest = np.rint(np.interp(line_times, times, np.arange(len(times)))).astype(int)
    ax = axes_or_new(ax)
    ax.imshow(
        _colours(result, rows[nearest]),
        aspect="auto",
        extent=(0, rows.shape[1], times[-1] + 0.5, times[0] - 0.5),
    )
    _shade(result, ax, rate, slice(middle, middle + 1))
    set_title(ax, label(result, point))
    _explain(result, ax, rows, TIME)
    return ax


def movie(
    result: Result,
    output: str | os.PathLike[str],
    *,
    point: int | None = None,
    fps: int = 10,
    map: str | bool = True,
) -> None:
    """Animate the snapshots of the first replica. The file is written whole, or not at all.

    Args:
        result: A finished result with `snapshots`.
        output: The path of a .gif file, or of an .mp4 file where ffmpeg is installed.
        point: The index of the point. By default it is the first.
        fps: Frames a second.
        map: As for `snapshot`.

    Returns:
        Nothing.

    Raises:
        InputError: If the result has no snapshots, or the path is of no such file.

    Example:
        >>> import gpu_sllvm
        >>> result = gpu_sllvm.sweep(size=32, steps=100, snapshots=[50, 100], replicas=1, quiet=True)
        >>> gpu_sllvm.plots.movie(result, "fronts.gif")
    """
    path = check_writable(output)
    writer = WRITERS.get(path.suffix.lower())
    if writer is None or not animation.writers.is_available(writer):
        raise InputError(f"--output {path} must end in .gif, or in .mp4 where ffmpeg is installed")
    if not fps > 0:
        raise InputError(f"--fps must be positive, not {fps}")
    point = chosen_points(result, point or 0)[0]
    planes = _planes(result, point)

    figure = Figure(figsize=(6.4, 5.4), layout="compressed")
    ax = _draw_frame(result, figure.subplots(), point, planes, frame=-1, rate=_rate_to_shade_by(result, map))
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # the frames then share one layout
    recorder = animation.writers[writer](fps=fps)
    # The writers want a path of their own, so they fill a draft, which is then copied into place.
    with tempfile.TemporaryDirectory(prefix="gpu-sllvm-") as folder, replacing(path) as file:
        draft = Path(folder) / f"draft{path.suffix}"
        with recorder.saving(figure, str(draft), dpi=100):
            for frame, cells in enumerate(planes):
                ax.images[0].set_data(_colours(result, cells))
                set_title(ax, _title(result, point, frame))
                recorder.grab_frame()
        with draft.open("rb") as finished:
            shutil.copyfileobj(finished, file)
