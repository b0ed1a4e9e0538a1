"""Memory as a kernel sees it."""

import numpy as np

from ptx_interpreter.program import PtxError


class Memory:
    """Arrays of bytes by the address at which each starts. Every method takes one address for each thread."""

    def __init__(self, arrays):
        self._starts = np.array(sorted(arrays), dtype=np.uint64)
        self._arrays = [arrays[start] for start in sorted(arrays)]

    def _find(self, addresses, kind):
        """For each array that is touched: its elements, the threads that touch it, and the element of each."""
        owners = np.searchsorted(self._starts, addresses, side="right") - 1
        for owner in set(owners.tolist()):
            array, threads = self._arrays[owner], owners == owner
            offsets = addresses[threads] - self._starts[owner]
            if owner < 0 or int(offsets.max()) + kind.itemsize > len(array):
                raise PtxError("an access lies outside every array")
            whole_elements = array[: len(array) - len(array) % kind.itemsize]
            yield whole_elements.view(kind), threads, offsets // kind.itemsize

    def load(self, addresses, kind):
        values = np.empty(len(addresses), kind)
        for elements, threads, indices in self._find(addresses, kind):
            values[threads] = elements[indices]
        return values

    def store(self, addresses, values):
        for elements, threads, indices in self._find(addresses, values.dtype):
            elements[indices] = values[threads]

    def update(self, addresses, values, operation):
        """Atomically: every thread counts, also where several have one address."""
        for elements, threads, indices in self._find(addresses, values.dtype):
            operation.at(elements, indices, values[threads])
