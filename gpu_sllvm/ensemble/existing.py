"""What is at the output path already, and how a sweep builds on it without losing any of it.

A finished file is taken apart into parts, and stays in their folder until the longer sweep is done. So it can be had
back. Only --overwrite removes work that the new result does not contain.
"""

import logging
import os
import shutil
from collections.abc import Container
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.ensemble.continuation import continued
from gpu_sllvm.errors import InputError
from gpu_sllvm.results import additions, parts
from gpu_sllvm.results.ranges import overlap
from gpu_sllvm.results.stored import Reader, Stored, read_stored
from gpu_sllvm.sweeps.sweep import Sweep

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Existing:
    sweep: Sweep  # as it continues what is there
    keep_state: bool = False
    finished: Stored | None = None  # a result to be taken apart
    is_done: bool = False  # that result holds the whole sweep already
    saved_work: float = 0.0  # the site-MCS that an unfinished output says its parts hold
    has_additions: bool = False  # from other tools
    lost_additions: tuple[str, ...] = ()


def _has_parts(output: Path, sweep: Sweep) -> bool:
    return not _identities(sweep).isdisjoint(parts.list_parts(parts.parts_folder(output)))


def _covers(sweep: Sweep, times: Array, replicas: range) -> bool:
    has_those_samples = np.array_equal(times, sweep.sampling.times[: len(times)])
    return has_those_samples and overlap(replicas, sweep.ensemble.indices) == replicas


def _identities(sweep: Sweep) -> set[str]:
    return {parts.identity(point, sweep.sampling) for point in sweep.points}


def _earlier_result(output: Path, sweep: Sweep) -> Stored | None:
    """The finished file in the folder, if the sweep contains all of it."""
    with suppress(InputError):
        earlier = read_stored(parts.parts_folder(output) / parts.EARLIER_RESULT)
        old = earlier.sweep
        if _covers(sweep, old.sampling.times, old.ensemble.indices) and _identities(old) <= _identities(sweep):
            return earlier
    return None


def _on_finished(asked: Sweep, reader: Reader) -> Existing:
    stored = reader.stored
    sweep = continued(asked, stored)
    is_done = (stored.sweep.points, stored.sweep.sampling) == (sweep.points, sweep.sampling)
    if is_done and "present" in stored.datasets:
        is_done = all(len(reader.rows(index)) == sweep.ensemble.replicas for index in range(len(sweep.points)))
    if not is_done or "present" not in stored.datasets:
        stored.require_every_replica()
    return Existing(sweep, stored.keep_state, stored, is_done)


def _on_unfinished(asked: Sweep, stored: Stored, earlier: Stored | None) -> Existing:
    try:
        sweep = continued(asked, stored, may_drop_replicas=earlier is None)
    except InputError as refusal:
        if earlier is None:
            raise
        try:
            with earlier.reader() as reader:
                return _on_finished(asked, reader)
        except InputError:
            raise InputError(f"{refusal}. The finished result that it is adding to is {earlier.path}") from None

    progress = stored.attrs["progress"]
    if progress > 0 and not _has_parts(stored.path, stored.sweep):
        raise InputError(
            f"{stored.path} is {progress:.0%} done, but its work lies in the folder {parts.parts_folder(stored.path)}, "
            "which is missing or has none of it. Bring that folder along, or start afresh with --overwrite",
        )
    has_dropped_replicas = sweep.ensemble.replicas < stored.sweep.ensemble.replicas
    saved_work = 0.0 if has_dropped_replicas else progress * stored.sweep.work
    return Existing(sweep, stored.keep_state, saved_work=saved_work)


def existing(asked: Sweep, output: Path) -> Existing:
    """Writes nothing. Raises InputError if the sweep cannot continue the file."""
    try:
        stored = read_stored(output)
    except InputError as error:
        if _has_parts(output, asked):
            raise InputError(f"--output {error}. Delete it, and the run continues from its parts") from None
        raise InputError(f"--output {error}. Replace it with --overwrite") from None
    earlier = None if stored.complete else _earlier_result(output, stored.sweep)
    with stored.reader() as reader:
        found = _on_finished(asked, reader) if stored.complete else _on_unfinished(asked, stored, earlier)
        added = set(additions.additions(reader.file, stored.layout))
        lost = additions.those_that_cannot_stay(reader.file, stored.layout, found.sweep)
    added_earlier = set()
    if earlier:
        with earlier.reader() as reader:
            added_earlier = set(additions.additions(reader.file, earlier.layout))
        if not added <= added_earlier:  # the earlier file cannot simply be put back
            found = replace(found, is_done=False)
    return replace(found, has_additions=bool(added | added_earlier), lost_additions=tuple(lost))


def put_back(finished: Stored, output: Path) -> None:
    """After an extension that the user has given up."""
    if finished.path != output:
        finished.path.replace(output.resolve())
        log.info("the finished result that %s held before is back", output)


def discard(output: Path, folder: Path) -> None:
    """For --overwrite."""
    if parts.list_parts(folder):
        log.warning("--overwrite discards the unfinished run at %s, and starts from 0", output)
    parts.clear(folder)


def _keep_copy(path: Path, copy: Path) -> None:
    copy.unlink(missing_ok=True)
    try:
        os.link(path.resolve(), copy)
    except OSError:  # not every file system has hard links
        shutil.copy(path, copy)


def take_apart(finished: Stored, folder: Path) -> None:
    earlier = folder / parts.EARLIER_RESULT
    with finished.reader() as reader:
        for index, point in enumerate(finished.sweep.points):
            for replicas in reader.runs(index):
                parts.write_part(folder, parts.identity(point, finished.sweep.sampling), reader.block(index, replicas))
    if finished.path != earlier:
        _keep_copy(finished.path, earlier)


def _is_contained(path: Path, sweep: Sweep) -> bool:
    """Of a part of one of the sweep's points."""
    try:
        block = parts.read_part(path, only_records=())
    except parts.DamagedPartError:
        return True
    return _covers(sweep, block.times, block.replicas)


def tidy_up(output: Path, folder: Path, sweep: Sweep, written_now: Container[str] = ()) -> None:
    """Once the output is complete, removes what it contains from the folder of parts."""
    identities = _identities(sweep)
    left = 0
    for identity, paths in parts.list_parts(folder).items():
        for path in paths:
            if identity in identities and (path.name in written_now or _is_contained(path, sweep)):
                path.unlink()
            else:
                left += 1
    if earlier := _earlier_result(output, sweep):
        earlier.path.unlink()
    if left or (folder / parts.EARLIER_RESULT).exists():
        log.warning(
            "%s still holds work that is no part of this sweep. A sweep that asks for it will use it; "
            "if you do not need it, delete the folder",
            folder,
        )
