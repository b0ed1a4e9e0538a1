"""Joins finished files that hold different replicas or different points.

It goes over the files twice, first to list and check their replicas and then to copy them. Only a few files are open
at a time, and of the others only that list is kept.
"""

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpu_sllvm.engines.methods import with_method_settled
from gpu_sllvm.engines.task import Block
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.notices import notices
from gpu_sllvm.options import values
from gpu_sllvm.results import parts
from gpu_sllvm.results.additions import additions
from gpu_sllvm.results.files import check_writable
from gpu_sllvm.results.lock import locked
from gpu_sllvm.results.ranges import in_words, joined, take
from gpu_sllvm.results.result import Result, load
from gpu_sllvm.results.stored import Reader, Stored, open_stored
from gpu_sllvm.results.writer import Destination, write_finished
from gpu_sllvm.sweeps.compare import difference, place_of
from gpu_sllvm.sweeps.options import Ensemble
from gpu_sllvm.sweeps.sweep import Sweep

log = logging.getLogger(__name__)

MOST_OPEN_FILES = 4

Place = tuple[Any, ...]


class _Run(NamedTuple):
    """Consecutive replicas of one point in one file."""

    replicas: range
    file: Stored
    point: int  # its index there


class _OpenFiles:
    def __init__(self) -> None:
        self._open: dict[Stored, tuple[Reader, ExitStack]] = {}

    def reader(self, file: Stored) -> Reader:
        if file not in self._open:
            if len(self._open) == MOST_OPEN_FILES:
                _, closer = self._open.popitem()[1]  # the latest, as the files come round in the same order
                closer.close()
            closer = ExitStack()
            # It reads through a copy, so that what that works out about the file goes again when it is closed.
            self._open[file] = (closer.enter_context(replace(file).reader()), closer)
        return self._open[file][0]

    def close(self) -> None:
        for _, closer in self._open.values():
            closer.close()


class _Inventory:
    """Which replicas of which point lie in which file."""

    def __init__(self) -> None:
        self.files: list[Stored] = []
        self.runs: dict[Place, list[_Run]] = {}
        self._points: dict[Place, Point] = {}
        self._first_with_size: dict[int, Stored] = {}  # the size decides the method, so these stand for all

    def add(self, path: Path) -> None:
        with open_stored(path) as reader:
            stored = reader.stored
            if not stored.complete:
                raise InputError(f"{path} is unfinished; run its sweep again to finish it, then merge{_way_back(path)}")
            stored.require_every_replica()
            self._require_same_settings(stored)
            file = self._compact(stored)
            for index, point in enumerate(stored.sweep.points):
                place = place_of(point)
                # Of points that differ by rounding noise, the one that has the least stands for all.
                self._points[place] = min(self._points.get(place, point), point, key=lambda one: _noise(repr(one)))
                self.runs.setdefault(place, []).extend(_Run(run, file, index) for run in reader.runs(index))
                self._first_with_size.setdefault(point.size, file)
        self.files.append(file)

    def _require_same_settings(self, stored: Stored) -> None:
        same_size = [self._first_with_size.get(size) for size in stored.sweep.values_of("size")]
        for other in dict.fromkeys([*self.files[:1], *filter(None, same_size)]):
            if found := difference(other.sweep, stored.sweep):
                raise InputError(
                    f"{found.flag} is {found.first} in {other.path} but {found.second} in {stored.path}, "
                    "so they cannot be merged",
                )

    def _compact(self, stored: Stored) -> Stored:
        """Its description, sharing with the first file's whatever is equal."""
        first = self.files[0] if self.files else stored
        sweep = first.sweep
        if stored.sweep.points != sweep.points:
            sweep = replace(sweep, points=stored.sweep.points)
        return replace(
            stored,
            attrs={name: stored.attrs[name] for name in ("complete", "origins")},
            sweep=sweep,
            datasets=first.datasets if stored.datasets == first.datasets else stored.datasets,
        )

    def sort(self) -> None:
        """Puts each point's runs in order, and refuses a replica that is there twice."""
        for runs in self.runs.values():
            runs.sort(key=lambda run: run.replicas.start)
            for earlier, later in pairwise(runs):
                if later.replicas.start < earlier.replicas.stop:
                    raise InputError(
                        f"replica {later.replicas.start} is in both {earlier.file.path} and {later.file.path} and "
                        "would count twice; give each job its own --first-replica",
                    )

    def sweep(self, replicas: range) -> Sweep:
        """The same whatever the order of the files: shared points keep their order, and others are sorted."""
        first = self.files[0].sweep
        places, order = list(self._points), first.order
        in_first = [place_of(point) for point in first.points]
        for file in self.files:
            if file.sweep is not first and [place_of(point) for point in file.sweep.points] != in_first:
                places, order = sorted(places), ()
                break
        points = tuple(self._points[place] for place in places)
        if len({point.method for point in points}) > 1:  # the stored settings then say "auto"
            for point in points:
                if with_method_settled(replace(point, method="auto")) != point:
                    raise InputError(
                        f"--method differs between the files, and {point.method} was forced at size {point.size}",
                    )
        return Sweep(points, first.sampling, Ensemble(len(replicas), replicas.start), order)


def _noise(text: str) -> tuple[int, str]:
    return len(text), text


def _way_back(unfinished: Path) -> str:
    earlier = parts.parts_folder(unfinished) / parts.EARLIER_RESULT
    return f". The finished result that it is adding to is {earlier}" if earlier.exists() else ""


def _warn_of_gaps(inventory: _Inventory, sweep: Sweep, present: list[range]) -> None:
    gaps = [range(earlier.stop, later.start) for earlier, later in pairwise(present)]
    if gaps:
        log.warning("replicas %s are in none of the files; is one of a job array missing?", in_words(gaps))
    wanted = sum(map(len, present))
    lacking = [one for one in sweep.points if sum(len(run.replicas) for run in inventory.runs[place_of(one)]) < wanted]
    if lacking:
        missing = list(present)
        for run in inventory.runs[place_of(lacking[0])]:
            take(missing, run.replicas)
        message = "%d of %d points lack replicas that others have; at %s these are %s"
        log.warning(message, len(lacking), len(sweep.points), sweep.label(lacking[0]), in_words(missing))
    versions = {origin.stream_version for file in inventory.files for origin in file.origins}
    if len(versions) > 1:
        log.warning("the files come from different versions of the random streams; the statistics hold all the same")


def _name_lost_additions(output: Path, inputs: list[Path]) -> None:
    if output.exists() and any(output.samefile(path) for path in inputs):
        with open_stored(output) as reader:
            if added := additions(reader.file, reader.stored.layout):
                log.warning("the merged file will not have what was added to %s: %s", output, ", ".join(added))


def _merge_into(output: Path, scratch: Path, inputs: list[Path]) -> None:
    inventory = _Inventory()
    for path in inputs:
        inventory.add(path)
    inventory.sort()
    present = joined(run.replicas for runs in inventory.runs.values() for run in runs)
    sweep = inventory.sweep(range(present[0].start, present[-1].stop))
    _warn_of_gaps(inventory, sweep, present)
    _name_lost_additions(output, inputs)

    replicas = np.concatenate([np.arange(one.start, one.stop) for one in present])
    keep_state = any(file.keep_state for file in inventory.files)
    with closing(_OpenFiles()) as files:

        def blocks_of(index: int) -> Iterator[Block]:
            for run in inventory.runs[place_of(sweep.points[index])]:
                yield files.reader(run.file).block(run.point, run.replicas)

        write_finished(Destination(output, scratch, sweep, replicas, keep_state), blocks_of)


def merge(
    inputs: Iterable[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    *,
    overwrite: bool = False,
) -> Result:
    """Joins finished result files, to the same bits as one sweep over all their replicas and points.

    Args:
        inputs: The files. They may differ in their replicas and their points, and in nothing else.
        output: The file to write.
        overwrite: Replace whatever is at `output`, which may be one of the inputs.

    Returns:
        The merged Result. A warning names the replicas that are missing between those of the files.

    Raises:
        InputError: The files do not belong together, or a replica is in two of them. Nothing was written.

    Example:
        >>> import gpu_sllvm
        >>> settings = {"size": 16, "steps": 20, "replicas": 2, "quiet": True}
        >>> _ = gpu_sllvm.sweep(**settings, output="first.h5")
        >>> _ = gpu_sllvm.sweep(**settings, first_replica=2, output="second.h5")
        >>> gpu_sllvm.merge(["first.h5", "second.h5"], "both.h5").replica
        array([0, 1, 2, 3])
    """
    paths = [values.path(one) for one in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    if not paths:
        raise InputError("merge needs at least one file")
    target = check_writable(output, for_a_result=True)
    with notices(quiet=True), locked(target) as folder:
        is_replaced = target.exists()
        if is_replaced and not overwrite:
            raise InputError(f"--output {target} exists; name another file, or replace it with --overwrite")
        _merge_into(target, folder, paths)
        if is_replaced:
            parts.clear(folder)
        return load(target)
