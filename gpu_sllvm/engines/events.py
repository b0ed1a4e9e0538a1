"""The event-driven engines in kernels/exact/: the exact method of every model."""

import ctypes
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
        *((name, c_uint32) for name in ("regrowth", "spreading", "directed", "chase", "one_prey", "first_replica")),
    )


class _Tables(ctypes.Structure):
    _fields_ = (
        *((name, c_void_p) for name in ("predators", "prey", "own", "overlaps", "times", "remembered", "summaries")),
        *((name, c_uint32) for name in ("samples", "summary_width", "discard")),
        ("burn_in_predation", c_double),
        ("predation", c_double),
    )


@cache
def _library() -> ctypes.CDLL:
    library = native.library("exact")
    for name, result, arguments in (
        ("destroy", None, []),
        ("advance", c_int, [POINTER(_Tables), c_uint32, c_int64]),
        ("mean_time", c_double, [c_double, c_double]),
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
            "first_replica": job.replicas.start,
            "spreading": point.start.kind == "single-predator",
        }
        settings = _Settings(
            *(derived[name] if name in derived else getattr(point, name) for name, *_ in _Settings._fields_),
        )
        make = self._library[f"make_{rules or point.model.replace('-', '_')}"]
        make.restype, make.argtypes = c_void_p, [POINTER(_Settings), c_uint32]
        self._handle = make(settings, len(job.replicas))
        if not self._handle:
            raise MemoryError
        weakref.finalize(self, self._library.destroy, self._handle).atexit = False

        for index, state in enumerate(job.states or ()):
            if len(state) == 1 and job.keep_lattices:
                state = b""  # discarded by a run that kept no lattices, so it is computed again
            _checked(self._library.restore(self._handle, index, state, len(state)))

        # A row of real numbers for each replica, as the records have it so far.
        self._summarised = [name for name in sweep.model.summary if name in records]
        stopped_at = records.get("stopped_at", np.full(len(job.replicas), np.nan))
        self._summaries = np.column_stack([stopped_at, *(records[name] for name in self._summarised)])
        counts = [
            records.get(name) for name in ("predator_count", "prey_count", sweep.model.own_tally, "overlap_count")
        ]
        self._tables = _Tables(
            *map(_address, (*counts, sweep.times, self._remembered, self._summaries)),
            *(len(sweep.times), self._summaries.shape[1], not job.keep_lattices),
            *(point.burn_in_predation, point.predation),
        )

    def advance(self, samples: int) -> bool:
        arrived = _checked(self._library.advance(self._handle, self._tables, samples, ATTEMPTS_PER_CALL)) == DONE
        records, stopped_at, first = self._job.records, self._summaries[:, :1], 1
        if "stopped_at" in records:
            records["stopped_at"][:] = stopped_at[:, 0]
        for name in self._summarised:
            columns = self._summaries[:, first : first + records[name][0].size]
            if records[name].dtype.kind == "i":  # a count at the end, which a stopped replica never reached
                columns = np.where(np.isnan(stopped_at), columns, -1)
            records[name][:], first = columns.reshape(records[name].shape), first + columns.shape[1]
        return arrived

    def time(self) -> float:
        return float(self._library.mean_time(self._handle, -self._job.point.burn_in, self._job.sweep.times[-1]))

    def occupations(self, index: int) -> tuple[Array, Array]:
        predators, prey = np.zeros((2, *self._job.point.shape), dtype=np.int32)
        self._library.occupy(self._handle, index, _address(predators), _address(prey))
        return predators, prey

    def save(self) -> list[bytes]:
        states = []
        for index in range(len(self._job.replicas)):
            state = np.zeros(self._library.save(self._handle, index, None, 0), dtype=np.uint8)
            self._library.save(self._handle, index, _address(state), len(state))
            states.append(state.tobytes())
        return states
