"""The exact method: each model's own event-driven kernel in kernels/exact/, through ctypes."""

import ctypes
import weakref
from ctypes import POINTER, c_char_p, c_double, c_int, c_int64, c_uint32, c_uint64, c_void_p
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines import native
from gpu_sllvm.engines.protocol import BadStateError, Batch, Device, Method
from gpu_sllvm.engines.task import Block, Task
from gpu_sllvm.errors import RunError
from gpu_sllvm.models.catalogue import MODELS
from gpu_sllvm.models.common.point import KnownAnswer, Point
from gpu_sllvm.models.common.rates import Factor, Rate
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.models.reactions import Reactions
from gpu_sllvm.models.restricted import Restricted
from gpu_sllvm.models.unrestricted import Unrestricted
from gpu_sllvm.options.factors import read_knots
from gpu_sllvm.options.maps import map_from_array
from gpu_sllvm.options.reactions import read_reactions
from gpu_sllvm.options.tables import Table

ATTEMPTS_PER_CALL = 2_000_000  # about a tenth of a second
DONE, PAUSED, OUT_OF_MEMORY, BAD_STATE = range(4)
DISCARDED_STATE_BYTES = 1
STEADY = Factor(knots=((0, 1),))


# These mirror settings.h and schedule.h in kernels/exact/.
class _Number(ctypes.Structure):
    _fields_ = (("name", c_char_p), ("value", c_double))


class _Table(ctypes.Structure):
    _fields_ = (("name", c_char_p), ("values", c_void_p), ("per_replica", c_uint64))


class _Schedule(ctypes.Structure):
    _fields_ = (
        ("before_quench", c_double),
        ("value", c_double),
        ("least", c_double),
        ("most", c_double),
        ("period", c_double),
        ("map_peak", c_double),
        ("map", c_void_p),
        ("knots", c_void_p),
        ("knot_count", c_uint64),
    )


class _Settings(ctypes.Structure):
    _fields_ = (
        ("numbers", POINTER(_Number)),
        ("tables", POINTER(_Table)),
        ("schedules", POINTER(_Schedule)),
        ("channels", c_void_p),
        ("start", c_void_p),
        ("times", c_void_p),
        ("remembered", c_void_p),
        ("key", c_uint64),
        ("start_time", c_double),
        ("volume", c_double),
        ("dim", c_uint32),
        ("size", c_uint32),
        ("first_replica", c_uint32),
        ("replicas", c_uint32),
        ("samples", c_uint32),
        ("waiting_times", c_uint32),
        ("rate_count", c_uint32),
        ("channel_count", c_uint32),
        ("may_discard", c_uint32),
        ("unknown_name", c_char_p),
    )


@cache
def _library() -> ctypes.CDLL:
    """The functions of kernels/exact/batch.cpp. Each takes the batch first."""
    library = native.library("exact")
    for name, result, arguments in (
        ("destroy", None, []),
        ("advance", c_int, [c_uint32, c_int64]),
        ("mean_time", c_double, []),
        ("occupy", None, [c_uint32, POINTER(c_void_p)]),
        ("save", c_uint64, [c_uint32, c_void_p, c_uint64]),
        ("restore", c_int, [c_uint32, c_void_p, c_uint64]),
    ):
        function = getattr(library, name)
        function.restype = result
        function.argtypes = [c_void_p, *arguments]
    return library


def _address(array: Array) -> int:
    return int(array.ctypes.data)


def _checked(status: int) -> int:
    if status == OUT_OF_MEMORY:
        raise MemoryError
    if status == BAD_STATE:
        raise BadStateError("a saved state does not fit these settings")
    return status


class ExactBatch(Batch):
    def __init__(self, task: Task, checkpoint: Block | None = None, kernel: str = "") -> None:
        """`kernel` names a `make_…` function of the library other than the model's own."""
        super().__init__(task, checkpoint)
        self._library = _library()
        self._lent: list[Array] = []
        self._settings = self._native_settings()

        make = self._library[f"make_{kernel or task.point.model.replace('-', '_')}"]
        make.restype = c_void_p
        make.argtypes = [POINTER(_Settings)]
        self._handle = make(self._settings)
        if self._settings.unknown_name:
            name = self._settings.unknown_name.decode()
            raise RunError(f"the kernel asks for {name!r}, which is not in {task.point.model}'s native_settings")
        if not self._handle:
            raise MemoryError
        weakref.finalize(self, self._library.destroy, self._handle).atexit = False
        if checkpoint and checkpoint.states:
            self._restore(checkpoint.states)

    def _lend(self, values: ArrayLike, dtype: DTypeLike) -> int:
        """The address of an array that the library reads for as long as the batch lives. It is copied only to fit."""
        self._lent.append(np.ascontiguousarray(values, dtype))
        return _address(self._lent[-1])

    def _schedule(self, rate: Rate) -> _Schedule:
        factor = rate.factor or STEADY
        least, most = rate.extremes()
        return _Schedule(
            before_quench=rate.before_quench,
            value=rate.value,
            least=least,
            most=most,
            period=factor.period or 0,
            map_peak=rate.largest_in_map,
            map=self._lend(rate.map.factors, np.float64) if rate.map else None,
            knots=self._lend(factor.knots, np.float64),
            knot_count=len(factor.knots),
        )

    def _native_settings(self) -> _Settings:
        task, point = self.task, self.task.point
        numbers = [_Number(name.encode(), value) for name, value in point.native_settings().items()]
        tables = [_Table(name.encode(), _address(values), values[0].size) for name, values in self.records.items()]
        schedules = [self._schedule(rate) for rate in point.rates()]
        channels = point.channels if isinstance(point, Reactions) else ()
        start = point.start_lattice()
        return _Settings(
            # These two lists end in an entry without a name.
            numbers=(_Number * (len(numbers) + 1))(*numbers),
            tables=(_Table * (len(tables) + 1))(*tables),
            schedules=(_Schedule * len(schedules))(*schedules),
            channels=self._lend(channels, np.uint32),
            start=None if start is None else self._lend(start, np.uint8),
            times=self._lend(task.sampling.times, np.int64),
            remembered=self._lend(task.sampling.waiting_times_reached(task.sampling.times), np.uint32),
            key=point.stream_key(),
            start_time=-point.burn_in,
            volume=point.sites,
            dim=point.dim,
            size=point.size,
            first_replica=task.replicas.start,
            replicas=len(task.replicas),
            samples=len(task.sampling.times),
            waiting_times=len(task.sampling.waiting),
            rate_count=len(schedules),
            channel_count=len(channels),
            may_discard=not task.keeps_lattices,
        )

    def _restore(self, states: list[bytes]) -> None:
        for index, state in enumerate(states):
            if len(state) == DISCARDED_STATE_BYTES and self.task.keeps_lattices:
                continue  # an earlier run has not kept this lattice, so it is computed again
            _checked(self._library.restore(self._handle, index, state, len(state)))

    def advance(self, samples: int) -> bool:
        return _checked(self._library.advance(self._handle, samples, ATTEMPTS_PER_CALL)) == DONE

    def time(self) -> float:
        return float(self._library.mean_time(self._handle))

    def occupations(self, index: int) -> tuple[Array, ...]:
        point = self.task.point
        lattices = tuple(np.zeros(point.shape, dtype=np.int32) for _ in point.species)
        self._library.occupy(self._handle, index, (c_void_p * len(lattices))(*map(_address, lattices)))
        return lattices

    def save(self) -> list[bytes]:
        states = []
        for index in range(len(self.task.replicas)):
            length = self._library.save(self._handle, index, None, 0)
            state = np.zeros(length, dtype=np.uint8)
            self._library.save(self._handle, index, _address(state), length)
            states.append(state.tobytes())
        return states


def _known_answers_in_an_environment() -> list[KnownAnswer]:
    """The predation has a ramp, a jump, a period and a map with barren sites, in each kernel that can follow them."""
    rules = read_reactions("A -> 0 @ 0.3; A B -> A A @ predation; X Y -> Y X @ 0.5")
    digests = {
        Restricted(size=10, death=0.3, predation=0.9, hopping=0.4): "737f259ac3c438f9",
        Unrestricted(size=10, death=0.3, predation=0.9): "998ab3108c22bea2",
        Reactions(size=10, reactions=rules, rate=Table({"predation": 2.0})): "72507fbbb81b208a",
    }
    vary = Table({"predation": read_knots("0:1,1.5:0.25,1.5:0.75")})
    stripes = Table({"predation": map_from_array(np.resize([1, 0, 0.5], (10, 10)), "predation")})
    return [
        KnownAnswer(
            replace(point, vary=vary, period=2.5, map=stripes, method="exact"),
            Sampling(steps=6, every=3),
            digest,
        )
        for point, digest in digests.items()
    ]


class Exact(Method):
    name = "exact"
    backends = ("cpu",)

    def open_batch(self, task: Task, device: Device, checkpoint: Block | None = None) -> Batch:
        return ExactBatch(task, checkpoint)

    def state_bytes(self, point: Point, sampling: Sampling) -> int:
        """Each waiting time keeps four bytes for each predator, and about half of the sites hold one."""
        return point.bytes_in_use() + 2 * point.sites * len(sampling.waiting)

    def holds_every_state(self, task: Task) -> bool:
        return task.keeps_lattices

    def known_answers(self) -> dict[str, KnownAnswer]:
        cases = [model.known_answer() for model in MODELS.values()] + _known_answers_in_an_environment()
        return {name: case for case in cases for name in self.known_answers_for(case.point)}

    def known_answers_for(self, point: Point) -> list[str]:
        is_varying = point.value("vary") or point.value("map")
        return [f"exact {point.model}, varying rates" if is_varying else f"exact {point.model}"]
