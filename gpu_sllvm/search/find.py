"""`find_threshold`: from options to a search for each point, and to their estimates."""

import logging
import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, overload

from gpu_sllvm.analysis.fit import Estimate, Fit, converted, settings_as_details
from gpu_sllvm.engines.methods import method_of
from gpu_sllvm.errors import InputError, NoEstimateError
from gpu_sllvm.models.common.point import START_DENSITIES, Point
from gpu_sllvm.models.reactions import Reactions
from gpu_sllvm.models.restricted import Restricted
from gpu_sllvm.notices import notices
from gpu_sllvm.options.option import Options, key, overridden
from gpu_sllvm.search.predation import OpenPredation
from gpu_sllvm.search.reactions import OpenRate, full_start, open_rate
from gpu_sllvm.search.runs import Clock, OutOfTimeError, Runner
from gpu_sllvm.search.stages import TRUSTED_LIFETIMES, Stage, stages
from gpu_sllvm.search.subject import Subject
from gpu_sllvm.sweeps.checking import make_sweep
from gpu_sllvm.sweeps.keywords import takes_options
from gpu_sllvm.sweeps.options import OPTIONS, SEARCH_OPTIONS, read_options
from gpu_sllvm.sweeps.sweep import Sweep

log = logging.getLogger(__name__)

OTHER_PHYSICS = ("size", "dim", "directed", "chase", "seed", "method")
DEFAULT_TOLERANCE = 0.005  # of the threshold
ANY_VALID_SIZE = 128  # for checking the options; each run picks its own

Folder = str | os.PathLike[str] | None


@dataclass
class _Search:
    """For one point, in the user's units."""

    details: dict[str, Any]  # that name the point among several
    label: str
    runner: Runner
    tolerance: float | None
    best: Stage | None = None
    refusal: str = ""
    is_over: bool = False

    def __post_init__(self) -> None:
        self._stages: Iterator[Stage] = stages(self.runner)
        self._subject = self.runner.subject

    def _critical(self, stage: Stage) -> Estimate:
        return converted(stage.critical, self._subject.unit * stage.critical.value, self._subject.unit)

    def _steps(self, stage: Stage) -> float:
        return stage.lifetimes * self._subject.lifetime / self._subject.unit

    def _meets_tolerance(self, stage: Stage) -> bool:
        critical = self._critical(stage)
        return critical.error <= (self.tolerance or DEFAULT_TOLERANCE * critical.value)

    def _say(self, level: int, text: str) -> None:
        log.log(level, "%s", f"{self.label}: {text}" if self.label else text)

    def advance(self) -> None:
        """By one stage."""
        try:
            stage = next(self._stages, None)
        except NoEstimateError as refusal:
            self.refusal, self.is_over = str(refusal), True
            if self.best is not None:
                self._say(logging.WARNING, f"the search ends early, since {refusal}")
            return
        if stage is None:
            self.is_over = True
            if self.best is not None and not self._meets_tolerance(self.best):
                self._say(logging.WARNING, "the lattice is too small for the tolerance; raise --size, or leave it out")
            return
        self.best = stage
        critical = self._critical(stage)
        found = f"{critical.value:.6g} ± {critical.total_error:.2g}, with a bound of {critical.error:.2g}"
        self._say(logging.INFO, f"after runs of {self._steps(stage):,.0f} MCS: {found}")
        self.is_over = self._meets_tolerance(stage) and stage.lifetimes >= TRUSTED_LIFETIMES

    def fit(self) -> Fit:
        if self.best is None:
            reason = self.refusal or "the time limit came before the first estimate"
            return Fit({}, {**self.details, "refused": reason})
        details = {"longest_run": self._steps(self.best), "reached_tolerance": self._meets_tolerance(self.best)}
        return Fit({self._subject.estimate: self._critical(self.best)}, self.details | details)


@dataclass(frozen=True)
class Outcome:
    fits: list[Fit]  # one for each point
    can_continue: bool  # the time limit has stopped it, and its runs are kept

    def require_an_estimate(self) -> None:
        if not any(self.fits):
            raise NoEstimateError("\n".join(dict.fromkeys(fit.details["refused"] for fit in self.fits)))


def _checked_sweep(options: Options) -> Sweep:
    sweep = make_sweep(Options({"size": (ANY_VALID_SIZE,)} | options))
    for name in ("size", *START_DENSITIES):
        if name in sweep.varied:
            raise InputError(f"--{name} takes one value in the threshold search")
    if sweep.model not in (Restricted.model, Reactions.model) or sweep.is_mean_field:
        raise InputError(
            "the search is for simulations of --model restricted, or of --reactions; "
            "analyze stability gives the mean field's threshold",
        )
    return sweep


def _completed(options: Options) -> Options:
    """Reactions get a start, unless they have one, and their open rate gets a value for the checks."""
    own_start = [name for name in START_DENSITIES if name in options]
    if "reactions" not in options:
        if own_start:
            raise InputError(f"--{own_start[0]} is not an option of the threshold search, except with --reactions")
        return options
    start = {} if own_start else full_start(options["reactions"])
    return overridden(options, by=read_options({**start, "rate": {open_rate(options): 1}}))


def _subfolder(subject: Subject, options: Options) -> str:
    """It is named by all that decides the runs, so no search can take up the runs of another."""
    words = [subject.folder_name()]
    for name in OTHER_PHYSICS:
        if name == "size" and name in options:
            words.append(f"size={options[name][0]}")
        elif options.get(name, OPTIONS[name].default) != OPTIONS[name].default:
            words.append(f"{name}={options[name]}")
    return "_".join(words)


def _subject(point: Point, given: Options) -> Subject:
    if isinstance(point, Reactions):
        return OpenRate(point, open_rate(given))
    assert isinstance(point, Restricted)
    return OpenPredation(point)


def _searches(given: Options, tolerance: float | None, folder: Path | None) -> list[_Search]:
    for name in given:
        if name not in SEARCH_OPTIONS:
            raise InputError(f"--{key(name)} is not an option of the threshold search")
    options = _completed(given)
    sweep = _checked_sweep(options)
    clock = Clock(options.get("time_limit"))
    searches = []
    for index, point in enumerate(sweep.points):
        subject = _subject(point, given)
        runner = Runner(
            subject=subject,
            options=options,
            dim=point.dim,
            size=point.size if "size" in options else None,
            has_window="window" in method_of(point).own_options,
            folder=None if folder is None else folder / _subfolder(subject, options),
            clock=clock,
        )
        details = {"point": index, **settings_as_details(point, sweep.varied)} if sweep.varied else {}
        searches.append(_Search(details | subject.details(), sweep.label(point), runner, tolerance))
    return searches


def _prepare(folder: Path, subfolders: list[Path]) -> None:
    """Makes the folders, and says whether the search continues."""
    try:
        has_other_runs = any(folder.glob("*=*/*.h5"))
        kept = sum(len(list(subfolder.glob("*.h5"))) for subfolder in subfolders)
        for subfolder in subfolders:
            subfolder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"--output {folder} must be a folder, in which the search keeps its runs") from None
    except OSError as error:
        raise InputError(f"--output {folder}: {error.strerror}") from None
    if kept:
        log.info("continuing from %d runs in %s", kept, folder)
    elif has_other_runs:
        log.warning("the runs in %s have other settings, so this search starts from the beginning, beside them", folder)


def search(tolerance: float | None, output: Folder, given: Mapping[str, Any]) -> Outcome:
    if tolerance is not None and not 0 < tolerance < math.inf:
        raise InputError(f"--tolerance must be positive, not {tolerance}")
    options = read_options(given)
    folder = read_options({"output": output}).get("output")
    with notices(options.get("quiet", False)):
        searches = _searches(options, tolerance, folder)
        if folder is not None:
            _prepare(folder, [one.runner.folder for one in searches if one.runner.folder is not None])
        try:
            # The points take turns, so that a time limit leaves each with an estimate.
            while unfinished := [one for one in searches if not one.is_over]:
                for one in unfinished:
                    one.advance()
        except OutOfTimeError:
            if folder is None:
                log.warning("the time limit ended the search. Its runs are gone; with --output FOLDER they are kept")
            else:
                log.warning("the search is not finished. Its runs are in %s, and the same command continues", folder)
    is_finished = all(one.is_over for one in searches)
    return Outcome([one.fit() for one in searches], can_continue=folder is not None and not is_finished)


@overload
def find_threshold(
    tolerance: float | None = None,
    *,
    output: Folder = None,
    death: float | None = None,
    mu: float | None = None,
    birth: float | None = None,
    sigma: float | None = None,
    hopping: float | None = None,
    **options: Any,
) -> Fit: ...
@overload
def find_threshold(tolerance: float | None = None, *, output: Folder = None, **options: Any) -> list[Fit]: ...
@takes_options(SEARCH_OPTIONS, one_point=True)
def find_threshold(tolerance: float | None = None, *, output: Folder = None, **options: Any) -> Fit | list[Fit]:
    """Finds the critical predation rate of the restricted model, from runs that it chooses itself.

    With `reactions` it finds the threshold of the one named rate to which `rate` gives no value. The densities at
    the start then follow from the reactions, unless they are given. It always assumes directed percolation.
    Each rate that is given may be several values, and then each combination gets its threshold.
    Without `size`, each run takes a lattice that is large enough for it.

    Args:
        tolerance: The wanted bound on the error, in the unit of the rates. By default it is 0.5% of the threshold.
        output: A folder in which the runs are kept. The same call then continues from them, and so does one with a
            smaller tolerance or with more values.

    Returns:
        A Fit with `critical_predation`, or for reactions with `critical_rate`. For several values it is a list of
        them. Its `total_error` is one standard error, and its `error` is the bound. The details are `longest_run` in
        MCS, and `reached_tolerance`. In a list each Fit also has its rates, and one without an estimate is empty and
        has the detail `refused`.

    Raises:
        InputError: The options allow no threshold.
        NoEstimateError: No threshold was found, or the time limit came before the first estimate.

    Example:
        >>> import gpu_sllvm
        >>> fit = gpu_sllvm.find_threshold(0.002, birth=1, quiet=True)  # doctest: +SKIP
        >>> round(fit["critical_predation"].value, 3)  # doctest: +SKIP
        0.042
    """
    outcome = search(tolerance, output, options)
    outcome.require_an_estimate()
    return outcome.fits[0] if len(outcome.fits) == 1 else outcome.fits
