"""What a sweep has safely on disk, and what is still to do."""

import copy
import itertools
import logging
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gpu_sllvm.engines.protocol import STREAM_VERSION
from gpu_sllvm.errors import RunError
from gpu_sllvm.models.options import Point
from gpu_sllvm.models.sweep import Sweep
from gpu_sllvm.results.averages import Averages
from gpu_sllvm.results.block import Block, Origin, identity, take
from gpu_sllvm.results.parts import DamagedPartError, part_paths, read_part, write_part
from gpu_sllvm.results.writer import replica_axis, write_finished, write_running

log = logging.getLogger(__name__)


class _InterruptedError(Exception):
    pass


@dataclass(frozen=True)
class Piece:
    """Replicas of one point that stand at one time, and the part that holds them, if any does yet."""

    point: Point
    replicas: range
    time: float
    part: Path | None = None

    def split(self, count: int) -> tuple["Piece", "Piece"]:
        return replace(self, replicas=self.replicas[:count]), replace(self, replicas=self.replicas[count:])


class Ledger:
    def __init__(self, sweep: Sweep, output: Path, folder: Path, keep_state: bool) -> None:
        self.sweep, self.keep_state = sweep, keep_state
        self._output, self._folder = output, folder
        self._averages = {point: Averages(sweep, point) for point in sweep.points}
        self._finished: dict[Point, list[Piece]] = {point: [] for point in sweep.points}
        self._relying: Counter[Path] = Counter()  # replicas whose latest state a part holds
        self._origins: set[Origin] = set()
        self.total = sum(
            self.work(self._fresh(point, sweep.ensemble.indices), sweep.times[-1]) for point in sweep.points
        )
        self.done = 0.0  # in site-MCS, like the total
        self.to_do: dict[str, deque[Piece]] = {point.method: deque() for point in sweep.points}

        paths: dict[str, list[Path]] = {}
        for path in part_paths(folder):
            paths.setdefault(path.name.split("-")[0], []).append(path)
        for point in sweep.points:
            self._recover(point, paths.get(identity(sweep, point), []))
        if others := {origin.stream_version for origin in self._origins} - {STREAM_VERSION}:
            log.warning(
                "continuing a run made with version %s of the random streams with version %d: "
                "the statistics hold, but the bits will be those of neither",
                min(others),
                STREAM_VERSION,
            )

    def _fresh(self, point: Point, replicas: range) -> Piece:
        return Piece(point, replicas, -point.burn_in)

    @staticmethod
    def work(piece: Piece, time: float) -> float:
        """The site-MCS that take a piece to a time."""
        return float(len(piece.replicas) * piece.point.sites * max(0.0, time - piece.time))

    def _recover(self, point: Point, paths: list[Path]) -> None:
        times, missing = self.sweep.times, [self.sweep.ensemble.indices]
        checkpoints = []
        for path in paths:
            try:
                block = read_part(path)
            except DamagedPartError as error:
                log.warning("%s; its replicas are computed again", error)
                path.unlink()
                continue
            if block.finished and np.array_equal(block.times, times):
                for replicas in take(missing, block.replicas):
                    self._enter(self._fresh(point, replicas), block.only(replicas), path)
            elif block.states is not None and np.array_equal(block.times, times[: len(block.times)]):
                checkpoints.append(Piece(point, block.replicas, block.time, path))
                self._origins |= block.origins
            else:
                log.warning("%s has no state for these sampling times; its replicas are computed again", path)
        for piece in sorted(checkpoints, key=lambda piece: -piece.time):
            for replicas in take(missing, piece.replicas):
                self.done += self.work(self._fresh(point, replicas), piece.time)
                self._relying.update({piece.part: len(replicas)} if piece.part else {})
                self.to_do[point.method].append(replace(piece, replicas=replicas))
        self.to_do[point.method].extend(self._fresh(point, replicas) for replicas in missing)

    def _enter(self, before: Piece, block: Block, path: Path) -> Piece:
        after = replace(before, time=block.time, part=path)
        self.done += self.work(before, block.time)
        self._origins |= block.origins
        self._relying[path] += len(block.replicas)
        if block.finished:
            self._averages[before.point].add(block.records)
            self._finished[before.point].append(after)
        return after

    def save(self, before: Piece, block: Block) -> Piece:
        """Stores what became of a piece. Only then is its older part let go."""
        after = self._enter(before, block, write_part(self._folder, block))
        if before.part:
            self._relying[before.part] -= len(before.replicas)
            if not self._relying[before.part]:
                del self._relying[before.part]
                before.part.unlink(missing_ok=True)
        return after

    def read(self, piece: Piece, *, states: bool = True) -> Block | None:
        if piece.part is None:
            return None
        try:
            return read_part(piece.part, states=states).only(piece.replicas)
        except (DamagedPartError, OSError) as error:
            raise RunError(f"{error}; run the same command again, and its replicas are computed anew") from None

    def publish(self, in_flight: Iterable[Piece] = ()) -> None:
        """Puts the averages so far into the output, with those of the checkpoints."""
        averages = dict(self._averages)
        for piece in itertools.chain(in_flight, *self.to_do.values()):
            if block := self.read(piece, states=False):
                point = piece.point
                if averages[point] is self._averages[point]:
                    averages[point] = copy.deepcopy(averages[point], {id(self.sweep): self.sweep, id(point): point})
                averages[point].add(block.padded_records(self.sweep, point), finished=False)
        progress = self.done / self.total if self.total else 0.0
        write_running(
            self._output,
            self._folder,
            self.sweep,
            list(averages.values()),
            self._origins,
            progress,
            self.keep_state,
        )

    def finish(self, is_interrupted: Callable[[], bool]) -> bool:
        """Joins the parts in the output. Returns False if it gave way to a signal."""

        def blocks_of(point: Point) -> Iterator[Block]:
            for block in filter(
                None,
                map(self.read, sorted(self._finished[point], key=lambda one: one.replicas.start)),
            ):
                if is_interrupted():
                    raise _InterruptedError
                yield block

        replicas = replica_axis(self.sweep)
        try:
            write_finished(self._output, self._folder, self.sweep, replicas, blocks_of, self.keep_state)
        except _InterruptedError:
            return False
        return True
