"""Joins finished files that hold different replicas or different points."""

import itertools
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpu_sllvm.engines.task import Block
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.results.files import check_writable
from gpu_sllvm.results.lock import locked
from gpu_sllvm.results.result import Result, load
from gpu_sllvm.results.stored import Stored, open_stored
from gpu_sllvm.results.writer import write_finished
from gpu_sllvm.sweeps.checking import checked_point
from gpu_sllvm.sweeps.compare import difference
from gpu_sllvm.sweeps.options import Ensemble
from gpu_sllvm.sweeps.sweep import Sweep


def _check(files: list[Stored]) -> None:
    for one in files:
        if not one.complete:
            raise InputError(f"{one.path} is unfinished; run its sweep again to finish it, then merge")
    # Sweeps are equal in a chain, and only files whose replicas overlap can share one.
    for first, second in itertools.combinations(files, 2):
        if first is not files[0] and (
            first.replicas[-1] < second.replicas[0] or second.replicas[-1] < first.replicas[0]
        ):
            continue
        if found := difference(first.sweep, second.sweep):
            option, here, there = found
            raise InputError(
                f"{option} is {here} in {first.path} but {there} in {second.path}, so they cannot be merged",
            )
        common = first.index.keys() & second.index.keys()
        for point in common:
            twice = np.intersect1d(first.replicas[first.rows(point)], second.replicas[second.rows(point)])
            if len(twice):
                raise InputError(
                    f"replica {twice[0]} is in both {first.path} and {second.path} and would count twice; "
                    "give each job its own --first-replica",
                )


def _joined(files: list[Stored]) -> Sweep:
    """The same whatever the order of the files: shared points keep their order, and others are sorted."""
    sweep = files[0].sweep
    if len({one.sweep.points for one in files}) == 1:
        return sweep
    swept = sweep.swept
    points = sorted(
        {point for one in files for point in one.sweep.points},
        key=lambda p: [getattr(p, name) for name in swept],
    )
    if len({point.method for point in points}) > 1:  # the stored settings then say "auto"
        for point in points:
            if checked_point(replace(point, method="auto")) != point:
                raise InputError(
                    f"--method differs between the files, and {point.method} was forced at size {point.size}",
                )
    return replace(sweep, points=tuple(points), order=())


def merge(
    inputs: Iterable[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    *,
    overwrite: bool = False,
) -> Result:
    """Join finished result files, to the same bits as one sweep over all their replicas and points."""
    paths, target = [Path(one) for one in inputs], Path(output)
    if not paths:
        raise InputError("merge needs at least one file")
    check_writable(target)
    with ExitStack() as stack:
        files = [stack.enter_context(open_stored(path)) for path in paths]
        _check(files)
        if target.exists() and not overwrite:
            raise InputError(f"--output {target} exists; name another file, or replace it with --overwrite")
        replicas = np.unique(np.concatenate([one.replicas for one in files]))
        span = Ensemble(replicas=int(replicas[-1] - replicas[0]) + 1, first_replica=int(replicas[0]))

        def blocks_of(point: Point) -> Iterator[Block]:
            runs = [(run, one) for one in files if point in one.index for run in one.runs(point)]
            return (one.block(point, run) for run, one in sorted(runs, key=lambda pair: pair[0].start))

        scratch = stack.enter_context(locked(target.resolve()))
        sweep = replace(_joined(files), ensemble=span)
        write_finished(target.resolve(), scratch, sweep, replicas, blocks_of, any(one.keep_state for one in files))
    return load(target)
