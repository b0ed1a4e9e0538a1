"""Pictures of the lattice itself."""

import os
from pathlib import Path

import numpy as np
from matplotlib import animation
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from gpu_sllvm.arrays import Array
from gpu_sllvm.errors import InputError
from gpu_sllvm.plots.style import PALETTE, PREDATORS, axes_or_new, chosen_points, label, species_names
from gpu_sllvm.results.files import check_writable
from gpu_sllvm.results.result import Result

# Empty, predators, prey and both. They differ in lightness as well as in hue.
SHADES = np.array([to_rgb(colour) for colour in ("white", PREDATORS, PALETTE[5], "black")])


def _lattices(result: Result, point: int | None) -> tuple[Array, int]:
    """[time, y, x]: above two dimensions a slice through the centre, and in one a single row."""
    if "snapshot" not in result:
        raise InputError(f"{result.path.name} has no snapshots; run the sweep with --snapshots, and let it finish")
    index = chosen_points(result, point)[0]
    lattices, size = result.snapshot[index], result.size[index]
    while lattices.ndim > 3:
        lattices = lattices[:, size // 2]
    return (lattices[:, :size, :size] if lattices.ndim == 3 else lattices[:, None, :size]), index


def _colours(cells: Array) -> Array:
    return np.asarray(SHADES[np.maximum(cells, 0)], dtype=np.float32)


def _key(result: Result, ax: Axes, cells: Array) -> None:
    names = [*species_names(result), *["both"] * bool((cells == 3).any())]
    patches = [Patch(color=tuple(shade), label=name) for shade, name in zip(SHADES[1:], names, strict=False)]
    ax.legend(
        handles=patches,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
        fontsize="x-small",
        handlelength=1,
        borderaxespad=0.2,
    )


def _title(result: Result, index: int, frame: int) -> str:
    return label(result, index, f"t = {result.snapshot_time[frame]} MCS")


def snapshot(result: Result, ax: Axes | None = None, *, point: int | None = None, time: int | None = None) -> Axes:
    """The first replica at one of the snapshot times, by default the last."""
    lattices, index = _lattices(result, point)
    times = result.snapshot_time.tolist()
    if time not in (None, *times):
        raise InputError(f"there is no snapshot at t = {time}, only from {times[0]} to {times[-1]}")
    ax, frame = axes_or_new(ax), -1 if time is None else times.index(time)
    ax.imshow(_colours(lattices[frame]), origin="lower", aspect="auto" if lattices.shape[1] == 1 else "equal")
    ax.set(xlabel="$x$ (sites)", ylabel="$y$ (sites)")
    ax.set_title(_title(result, index, frame), fontsize="medium")
    _key(result, ax, lattices)
    return ax


def space_time(result: Result, ax: Axes | None = None, *, point: int | None = None) -> Axes:
    """All snapshots of a one-dimensional run, with time running down. Of a plane it shows the middle row."""
    lattices, _ = _lattices(result, point)
    ax, times, rows = axes_or_new(ax), result.snapshot_time, lattices[:, lattices.shape[1] // 2]
    # The nearest snapshot stands for each line of the picture, so uneven times are drawn to scale.
    lines = np.rint(
        np.interp(np.linspace(times[0], times[-1], max(len(times), 500)), times, np.arange(len(times))),
    ).astype(int)
    ax.imshow(_colours(rows[lines]), aspect="auto", extent=(0, rows.shape[1], times[-1] + 0.5, times[0] - 0.5))
    ax.set(xlabel="$x$ (sites)", ylabel="time $t$ (MCS)")
    _key(result, ax, rows)
    return ax


def movie(result: Result, output: str | os.PathLike[str], *, point: int | None = None, fps: int = 10) -> None:
    """Animate the snapshots into a .gif, or with ffmpeg installed into an .mp4."""
    path = Path(output)
    check_writable(path)
    writer = {".gif": "pillow", ".mp4": "ffmpeg"}.get(path.suffix.lower())
    if not writer or not animation.writers.is_available(writer):
        raise InputError(f"--output {path} must end in .gif, or in .mp4 where ffmpeg is installed")
    lattices, index = _lattices(result, point)
    figure = Figure(figsize=(6.4, 5.4), layout="constrained")
    ax = snapshot(result, figure.subplots(), point=index)
    recorder = animation.writers[writer](fps=fps)
    with recorder.saving(figure, str(path), dpi=100):
        for frame, cells in enumerate(lattices):
            ax.images[0].set_data(_colours(cells))
            ax.set_title(_title(result, index, frame), fontsize="medium")
            recorder.grab_frame()
            figure.set_layout_engine("none")
