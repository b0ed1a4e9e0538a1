"""One lattice of the restricted model, to watch in a notebook."""

from typing import Any

import numpy as np

from gpu_sllvm.arrays import Array
from gpu_sllvm.engines import backends, known_answers
from gpu_sllvm.engines.protocol import Device, Job
from gpu_sllvm.errors import InputError
from gpu_sllvm.models.input_files import start_from_array
from gpu_sllvm.models.options import key, read_options
from gpu_sllvm.models.sweep import make_sweep

RATES = ("death", "predation", "birth", "hopping")
ACCEPTED = (
    *RATES,
    "size",
    "dim",
    "predators",
    "prey",
    "start",
    "directed",
    "chase",
    "seed",
    "method",
    "window",
    "backend",
)


class Lattice:
    """Takes the options of `sweep` that describe one lattice; `start` may also be an array.

    The four rates are attributes, and may be changed between calls of `advance`.
    """

    __slots__ = ("_calls", "_cells", "_device", "_options", "_time", *RATES)
    death: float
    predation: float
    birth: float
    hopping: float

    def __init__(self, size: int | None = None, **options: Any) -> None:
        if isinstance(options.get("start"), np.ndarray):
            options["start"] = start_from_array(options["start"], "array")
        self._options = read_options({"size": size, **options})
        if unused := [name for name in self._options if name not in ACCEPTED]:
            raise InputError(f"a Lattice takes no {key(unused[0])}, only {', '.join(ACCEPTED)}")
        self._calls = self._time = 0
        self._device: Device | None = None
        self._run(self._options | {"steps": 0})

    def _run(self, options: dict[str, Any]) -> None:
        sweep = make_sweep(options | {"every": max(1, options["steps"])})
        if len(sweep.points) > 1 or sweep.is_mean_field:
            raise InputError("a Lattice is one simulated lattice; use sweep for several values or a mean field")
        point = sweep.points[0]
        self._device = self._device or backends.choose_devices(point.method, options.get("backend", "auto"))[0]
        known_answers.verify_for(point, self._device)
        # Each call takes the next replica's random numbers.
        replica = range(self._calls, self._calls + 1)
        job = Job(sweep, replica, sweep.blank_records(point, 1), threads=backends.usable_threads())
        batch = backends.open_batch(job, self._device)
        while not batch.advance(len(sweep.times)):
            pass
        predators, prey = batch.occupations(0)
        self._cells = (predators + 2 * prey).astype(np.uint8)
        self._calls, self._time = self._calls + 1, self._time + options["steps"]
        self._options |= {"method": point.method}
        for name in RATES:
            setattr(self, name, getattr(point, name))

    def advance(self, steps: int) -> None:
        """Run that many MCS at the present rates."""
        changed = read_options({"steps": steps, **{name: getattr(self, name) for name in RATES}})
        kept = {name: value for name, value in self._options.items() if name not in ("predators", "prey")}
        self._run(kept | changed | {"start": start_from_array(self._cells, "array")})

    @property
    def time(self) -> int:
        return self._time

    @property
    def array(self) -> Array:
        """A copy of the lattice: 0 empty, 1 predator, 2 prey."""
        return np.array(self._cells)

    @property
    def predator_density(self) -> float:
        return float(np.mean(self._cells == 1))

    @property
    def prey_density(self) -> float:
        return float(np.mean(self._cells == 2))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self._cells, dtype=dtype)

    def __repr__(self) -> str:
        shape = "×".join(map(str, self._cells.shape))
        return (
            f"<Lattice {shape} at t = {self.time}: predators {self.predator_density:.4f}, prey {self.prey_density:.4f}>"
        )
