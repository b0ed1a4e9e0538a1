"""The three ways a sweep is asked to save and leave."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

CTRL_C, SIGTERM, TIME_LIMIT = "Ctrl-C", "SIGTERM", "the time limit"
EXIT_RESUMABLE = 75


class Stop:
    def __init__(self, time_limit: float | None) -> None:
        self._deadline = monotonic() + (time_limit or math.inf)
        self.signal = ""

    @property
    def reason(self) -> str:
        return self.signal or (TIME_LIMIT if monotonic() > self._deadline else "")

    @contextmanager
    def listening(self) -> Iterator[None]:
        """A second Ctrl-C leaves at once, which is as safe as a kill."""

        def note(number: int, _: object) -> None:
            if number == signal.SIGINT and self.signal == CTRL_C:
                raise KeyboardInterrupt
            self.signal = CTRL_C if number == signal.SIGINT else SIGTERM

        numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
        before = {number: signal.signal(number, note) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler or signal.SIG_DFL)

    def pass_on(self) -> None:
        """Lets a signal have its usual effect, now that the work is saved."""
        if self.signal == CTRL_C:
            raise KeyboardInterrupt
        if self.signal == SIGTERM:
            raise SystemExit(EXIT_RESUMABLE)
