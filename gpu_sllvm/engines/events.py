"""The event-driven engines in kernels/events/: the exact method of every model."""

import ctypes
import math
import weakref
from ctypes import POINTER, c_double, c_int, c_int64, c_uint32, c_uint64, c_void_p
from functools import cache

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines import native
from gpu_sllvm.engines.protocol import BadStateError, Job
from gpu_sllvm.models.sampling import waiting_times_reached
from gpu_sllvm.models.sweep import start_lattice, stream_key

ATTEMPTS_PER_CALL = 2_000_000  # about a tenth of a second
DONE, PAUSED, OUT_OF_MEMORY, BAD_STATE = range(4)


class _Settings(ctypes.Structure):
    _fields_ = (
        ("key", c_uint64),
        ("start", c_void_p),
        *((name, c_double) for name in ("start_time", "volume", "death", "birth", "hopping", "predators", "prey")),
        *((name, c_uint32) for name in ("dim", "size", "waiting_times", "population_limit", "max_energy")),
        *((name, c_uint32) for name in ("regrowth", "spreading", "directed", "chase", "one_prey")),
    )


class _Tables(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("predators", "prey", "own", "overlaps", "times", "remembered")),
        ("samples", c_uint32),
        ("burn_in_predation", c_double),
        ("predation", c_double),
    )


@cache
def _library() -> ctypes.CDLL:
    library = native.library("events")
    for name, result, arguments in (
        ("destroy", None, []),
        ("begin", c_int, [c_uint32]),
        ("advance", c_int, [POINTER(_Tables), c_uint32, c_int64]),
        ("summarise", None, [c_void_p, c_uint32]),
        ("occupy", None, [c_uint32, c_void_p, c_void_p]),
        ("save", c_uint64, [c_uint32, c_void_p, c_uint64]),
        ("restore", c_int, [c_uint32, c_void_p, c_uint64]),
    ):
        function = getattr(library, name)
        function.restype, function.argtypes = result, [c_void_p, *arguments]
    return library


def _address(array: Array | None) -> int | None:
    return None if array is None else int(array.ctypes.data)


def _checked(status: int) -> int:
    if status == OUT_OF_MEMORY:
        raise MemoryError
    if status == BAD_STATE:
        raise BadStateError("a saved state does not fit these settings")
    return status


class EventBatch:
    def __init__(self, job: Job, rules: str = "") -> None:
        """`rules` names a `make_…` function of the library other than the model's own."""
        self._job, self._library = job, _library()
        point, sweep, records = job.point, job.sweep, job.records
        # The library keeps pointers to these two.
        self._start = start_lattice(point)
        self._remembered = waiting_times_reached(sweep.sampling, sweep.times)

        derived = {
            "key": stream_key(point),
            "start": _address(self._start),
            "start_time": -point.burn_in,
            "volume": point.sites,
            "waiting_times": len(sweep.sampling.waiting),
            "population_limit": point.most_particles,
            "spreading": point.start.kind == "single-predator",
        }
        settings = _Settings(
            *(derived[name] if name in derived else getattr(point, name) for name, *_ in _Settings._fields_)
        )
        make = self._library[f"make_{rules or point.model.replace('-', '_')}"]
        make.restype, make.argtypes = c_void_p, [POINTER(_Settings), c_uint32]
        self._handle = make(settings, len(job.replicas))
        if not self._handle:
            raise MemoryError
        weakref.finalize(self, self._library.destroy, self._handle).atexit = False

        if job.states is None:
            _checked(self._library.begin(self._handle, job.replicas.start))
        for index, state in enumerate(job.states or ()):
            _checked(self._library.restore(self._handle, index, state, len(state)))
        tables = [
            records.get(name) for name in ("predator_count", "prey_count", sweep.model.own_tally, "overlap_count")
        ]
        self._tables = _Tables(
            *map(_address, (*tables, sweep.times, self._remembered)),
            len(sweep.times),
            point.burn_in_predation,
            point.predation,
        )

    def advance(self, samples: int) -> bool:
        arrived = _checked(self._library.advance(self._handle, self._tables, samples, ATTEMPTS_PER_CALL)) == DONE
        if arrived and samples == len(self._job.sweep.times):
            self._summarise()
        return arrived

    def _rows(self, width: int) -> Array:
        rows = np.empty((len(self._job.replicas), width))
        self._library.summarise(self._handle, _address(rows), width)
        return rows

    def _summarise(self) -> None:
        records = self._job.records
        names = [name for name in self._job.sweep.model.summary if name in records]
        widths = [math.prod(records[name].shape[1:]) for name in names]
        _, stopped_at, *columns = np.split(self._rows(2 + sum(widths)), np.cumsum([1, 1, *widths])[:-1], axis=1)
        if "stopped_at" in records:
            records["stopped_at"][:] = stopped_at[:, 0]
        for name, column in zip(names, columns, strict=True):
            if records[name].dtype.kind == "i":  # a count at the end, which a stopped replica never reached
                column = np.where(np.isnan(stopped_at), column, -1)
            records[name][:] = column.reshape(records[name].shape)

    def time(self) -> float:
        rows = self._rows(2)
        return float(np.where(np.isnan(rows[:, 1]), rows[:, 0], self._job.sweep.times[-1]).mean())

    def occupations(self, index: int) -> tuple[Array, Array]:
        predators, prey = np.zeros((2, *self._job.point.shape), dtype=np.int32)
        self._library.occupy(self._handle, index, _address(predators), _address(prey))
        return predators, prey

    def save(self) -> list[bytes]:
        states = []
        for index in range(len(self._job.replicas)):
            state = np.empty(self._library.save(self._handle, index, None, 0), dtype=np.uint8)
            self._library.save(self._handle, index, _address(state), len(state))
            states.append(state.tobytes())
        return states
