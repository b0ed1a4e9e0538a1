"""Several plots on one page, saved without a display. The commands `plot` and `analyze --plot` draw with these."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from gpu_sllvm.analysis.fit import Fit
from gpu_sllvm.errors import InputError, NoEstimateError
from gpu_sllvm.notices import notices
from gpu_sllvm.options.values import nearest, plain_name
from gpu_sllvm.plots.drawing import set_title
from gpu_sllvm.plots.fits import draw_lyapunov_exponents, draw_sections, fit, write_refusal
from gpu_sllvm.plots.kinds import KINDS, Shows, suitable_kinds
from gpu_sllvm.plots.legends import legend_width, note
from gpu_sllvm.plots.names import chosen_points, has, joined, label, source_names, source_of
from gpu_sllvm.plots.register import one_legend
from gpu_sllvm.plots.scans import scanned_option
from gpu_sllvm.results.files import check_writable, replacing
from gpu_sllvm.results.result import Result, sweep_of

log = logging.getLogger(__name__)

FORMATS = ("png", "pdf", "svg")
PANELS_ON_A_PAGE = 48
PANEL_WIDTH, PANEL_HEIGHT, COLOUR_BAR_WIDTH = 4.8, 3.8, 1.3  # inches
DOTS_PER_INCH = 130

Drawing = Callable[[Axes], Any]  # of one panel


def _warn(text: str) -> None:
    with notices(quiet=True):
        log.warning("%s", text)


def _columns_for(panels: int) -> int:
    if panels == 4:
        return 2
    return min(panels, 3) if panels <= 12 else 4


def figure_of(drawings: Sequence[Drawing]) -> Figure:
    """One page. A drawing that the data do not support shows why, unless that is so for all."""
    columns = _columns_for(len(drawings))
    rows = math.ceil(len(drawings) / columns)
    figure = Figure(layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    widths = [PANEL_WIDTH] * columns
    refusals = []
    for index, drawing in enumerate(drawings):
        row, column = divmod(index, columns)
        ax = figure.add_subplot(grid[row, column])
        axes_before = len(figure.axes)
        try:
            drawing(ax)
        except NoEstimateError as refusal:
            refusals.append(str(refusal))
            write_refusal(ax, str(refusal))
        colour_bars = sum(not bar.get_xlabel() for bar in figure.axes[axes_before:])  # those that stand upright
        widths[column] = max(widths[column], PANEL_WIDTH + legend_width(ax) + colour_bars * COLOUR_BAR_WIDTH)
    if len(refusals) == len(drawings):
        raise NoEstimateError(refusals[0])
    figure.set_size_inches(sum(widths), rows * PANEL_HEIGHT)
    return figure


def save(drawings: Sequence[Drawing], path: Path) -> None:
    """A PDF file takes as many pages as it needs. The other formats hold one, and say what is missing from it."""
    path = check_writable(path)
    suffix = path.suffix.lower().lstrip(".")
    if suffix not in FORMATS:
        raise InputError(f"the picture {path} must end in {', '.join('.' + one for one in FORMATS)}")
    pages = [drawings[first : first + PANELS_ON_A_PAGE] for first in range(0, len(drawings), PANELS_ON_A_PAGE)]
    with replacing(path) as file:
        if suffix == "pdf":
            with PdfPages(file) as document:
                for page in pages:
                    document.savefig(figure_of(page), dpi=DOTS_PER_INCH)
            return
        figure = figure_of(pages[0])
        if len(pages) > 1:
            missing = f"only the first {PANELS_ON_A_PAGE} of {len(drawings)} panels fit; a .pdf file holds them all"
            figure.suptitle(missing)
            _warn(f"{path}: {missing}")
        figure.savefig(file, format=suffix, dpi=DOTS_PER_INCH)


def _point_in(later: Result, point: int | None) -> int | None:
    """--point picks from the first result, and from each later one that has several points."""
    return point if len(sweep_of(later).points) > 1 else None


def _draw(kind: str, result: Result, point: int | None, keywords: Mapping[str, Any], ax: Axes) -> None:
    if KINDS[kind].shows is Shows.WHOLE_SWEEP:
        KINDS[kind].draw(result, ax, **keywords)
    else:
        KINDS[kind].draw(result, ax, point=point, **keywords)


def _overlay(kind: str, results: Sequence[Result], point: int | None, keywords: Mapping[str, Any], ax: Axes) -> None:
    first, *later = results
    with one_legend(ax):
        _draw(kind, first, point, keywords, ax)
        for result in later:
            try:
                _draw(kind, result, _point_in(result, point), keywords, ax)
            except (InputError, NoEstimateError) as refusal:
                _warn(f"{result.path.name} is left out of the plot {kind}: {refusal}")
                note(ax, f"{result.path.name} has nothing to show")


def _titled(drawing: Drawing, name: str, point_label: str, ax: Axes) -> None:
    """A refused drawing has no labels of its own, so then the title names its point."""
    try:
        drawing(ax)
    except NoEstimateError:
        set_title(ax, joined(name, point_label))
        raise
    set_title(ax, "\n".join(line for line in (name, ax.get_title()) if line))


def _side_by_side(
    kind: str,
    results: Sequence[Result],
    point: int | None,
    keywords: Mapping[str, Any],
) -> list[Drawing]:
    """A panel for each result, and for each of its points if the kind shows only one."""
    names = source_names([source_of(result) for result in results]) if len(results) > 1 else [""]
    drawings: list[Drawing] = []
    for result, name in zip(results, names, strict=True):
        own_point = point if result is results[0] else _point_in(result, point)
        if KINDS[kind].shows is Shows.ONE_POINT:
            for index in chosen_points(result, own_point):
                drawing = partial(_draw, kind, result, index, keywords)
                drawings.append(partial(_titled, drawing, name, label(result, index)))
        else:
            drawings.append(partial(_titled, partial(_draw, kind, result, own_point, keywords), name, ""))
    return drawings


def _shares_a_panel(kind: str, results: Sequence[Result], point: int | None) -> bool:
    has_several_points = point is None and any(len(sweep_of(result).points) > 1 for result in results)
    if KINDS[kind].shows is Shows.ONE_POINT and has_several_points:
        return False
    return KINDS[kind].can_overlay


def _results_for(kind: str, results: Sequence[Result]) -> list[Result]:
    """The first, which the kind itself refuses if it must, and those of the later ones that have its data."""
    first, *later = results
    kept = [first]
    for result in later:
        if has(result, KINDS[kind].needs):
            kept.append(result)
        else:
            _warn(f"{result.path.name} is left out of the plot {kind}, since it has no {KINDS[kind].needs}")
    return kept


def _checked(kind: str, point: int | None) -> str:
    kind = plain_name(kind)
    if kind not in KINDS:
        raise InputError(f"--kind {kind!r} is unknown; the nearest is {nearest(kind, KINDS)!r}, of {', '.join(KINDS)}")
    if point is not None and KINDS[kind].shows is Shows.WHOLE_SWEEP:
        raise InputError(f"--kind {kind} draws all points together; leave out --point")
    return kind


def of_results(
    results: Sequence[Result],
    kinds: Sequence[str] = (),
    point: int | None = None,
    law: Mapping[str, float] | None = None,
    map: str | bool = True,
) -> list[Drawing]:
    """Later results are laid over the first where the kind allows it.

    `law` holds keywords of the kind "scaling", and `map` is that of the pictures of the lattice.
    """
    chosen_points(results[0], point)  # refuses a point that does not exist
    if not kinds:
        kinds = ["scaling"] if law else suitable_kinds(results[0], point)
    kinds = [_checked(kind, point) for kind in kinds]
    if law and "scaling" not in kinds:
        raise InputError("--critical, --alpha and --z-nu belong to --kind scaling")
    pictures = [kind for kind in kinds if KINDS[kind].needs == "snapshot"]
    if map is not True and not pictures:
        raise InputError("--map and --no-map belong to --kind snapshot and space-time")
    drawings: list[Drawing] = []
    for kind in kinds:
        keywords: dict[str, Any] = {}
        if kind == "scaling":
            keywords = dict(law or {})
        if kind in pictures:
            keywords = {"map": map}
        if kind == "scan":
            keywords = {"against": scanned_option(results[0])}
        shown = _results_for(kind, results)
        if _shares_a_panel(kind, shown, point):
            drawings.append(partial(_overlay, kind, shown, point, keywords))
        else:
            drawings += _side_by_side(kind, shown, point, keywords)
    return drawings


def of_fits(kind: str, result: Result, fits: Sequence[Fit]) -> list[Drawing]:
    """All panels of each fit, and for a refused one a panel with the reason."""
    if kind == "bifurcation" and len(sweep_of(result).varied) == 1:
        return [partial(draw_sections, result, fits), partial(draw_lyapunov_exponents, result, fits)]
    drawings: list[Drawing] = []
    for found in fits:
        title = label(result, found.details["point"]) if "point" in found.details else ""
        for panel in range(max(1, len(found.panels))):
            drawings.append(partial(_titled, partial(fit, found, panel=panel), title, ""))
    return drawings
