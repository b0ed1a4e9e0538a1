"""The line to a Dask scheduler. A scheduler can hang, so the sweep's own thread never waits for it."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from time import monotonic
from typing import Any, TypeVar

from gpu_sllvm.errors import InputError, RunError

log = logging.getLogger(__name__)

Answer = TypeVar("Answer")

CONNECT_SECONDS, POLL_SECONDS, FAREWELL_SECONDS = 10, 0.5, 2
WORRYING_SILENCE, LONGEST_SILENCE = 10, 60  # seconds
# An adaptive cluster asks for a thread for each five seconds of work, and counts a new task as half a second.
SECONDS_PER_THREAD, SECONDS_PER_PLACEHOLDER = 5.0, 0.5
MOST_SLOTS_ASKED_FOR = 500
NO_WORKER_HAS = {"gpu-sllvm-placeholder": 1}


def in_background(function: Callable[[], Answer]) -> Future[Answer]:
    answer: Future[Answer] = Future()

    def call() -> None:
        try:
            answer.set_result(function())
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=call, daemon=True).start()  # as a daemon, it cannot hold up the exit
    return answer


def _state_of(dask_scheduler: Any) -> tuple[dict[str, int], float]:
    """Runs on the scheduler: each worker's threads, and the seconds that it expects the running tasks to take."""
    threads_of = {address: worker.nthreads for address, worker in dask_scheduler.workers.items()}
    return threads_of, dask_scheduler.total_occupancy


class DaskLink:
    def __init__(self, scheduler: Any) -> None:
        """`scheduler` is an address, a cluster, or a client that stays its owner's."""
        try:
            import distributed
        except ImportError:
            raise InputError('--scheduler needs Dask: pip install ".[cluster]" in the gpu-sllvm folder') from None
        self.distributed = distributed
        self._owns_client = not isinstance(scheduler, distributed.Client)
        self.client = self._connect(scheduler) if self._owns_client else scheduler
        self.threads_of: dict[str, int] = {}  # each worker
        self._occupancy = 0.0
        self._has_answered = False
        self._placeholders: list[Any] = []
        self._question = in_background(self._ask)
        self._asked_at = monotonic()
        self._has_warned = False

    def _connect(self, address: Any) -> Any:
        client = in_background(lambda: self.distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        try:
            return client.result(CONNECT_SECONDS + FAREWELL_SECONDS)
        except Exception as error:
            raise InputError(f"--scheduler {address} does not answer: {str(error) or 'it timed out'}") from None

    def _ask(self) -> Any:
        try:
            return self.client.run_on_scheduler(_state_of)
        except (ImportError, AttributeError) as error:
            raise RunError(
                f"the Dask scheduler lacks this version of gpu-sllvm ({error}). It unpacks each task, so install "
                "the package in the scheduler's environment too",
            ) from None

    def poll(self) -> bool:
        """Returns at once, with whether `threads_of` has been renewed."""
        silence = monotonic() - self._asked_at
        if not self._question.done():
            if silence > LONGEST_SILENCE:
                raise RunError(f"the Dask scheduler has not answered for {LONGEST_SILENCE} s")
            if silence > WORRYING_SILENCE and not self._has_warned:
                self._has_warned = True
                log.warning("the Dask scheduler does not answer; waiting for up to %d s", LONGEST_SILENCE)
            return False
        if silence < POLL_SECONDS and self._has_answered:
            return False
        try:
            self.threads_of, self._occupancy = self._question.result()
        except RunError:
            raise
        except Exception as error:
            raise RunError(f"the Dask scheduler is gone ({error})") from None
        self._question = in_background(self._ask)
        self._asked_at = monotonic()
        self._has_answered = True
        self._has_warned = False
        return True

    def ask_for_slots(self, count: int, busy: int) -> None:
        """Real tasks go only to workers that are there. So an adaptive cluster learns of the rest from placeholders."""
        count = min(count, MOST_SLOTS_ASKED_FOR)
        wanted = 0
        if count > busy:  # Dask rounds the threads up, and asks for no more of them than there are tasks
            seconds_lacking = (count - 0.5) * SECONDS_PER_THREAD - self._occupancy
            wanted = max(count - busy, int(seconds_lacking / SECONDS_PER_PLACEHOLDER))
        del self._placeholders[wanted:]  # Dask forgets a task once its future is gone
        if further := range(wanted - len(self._placeholders)):
            self._placeholders += self.client.map(abs, further, pure=False, resources=NO_WORKER_HAS)

    def tell_workers(self, function: Callable[..., None], *arguments: Any) -> None:
        """One that cannot hear it only loses its task."""
        wait([in_background(lambda: self.client.run(function, *arguments, on_error="ignore"))], FAREWELL_SECONDS)

    def close(self) -> None:
        self._placeholders.clear()
        if self._owns_client:
            with suppress(Exception):
                in_background(lambda: self.client.close(timeout=FAREWELL_SECONDS)).result(2 * FAREWELL_SECONDS)
