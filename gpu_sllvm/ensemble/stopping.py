"""The ways in which a sweep is asked to save and leave: its time limit, Ctrl-C, and the signals of job schedulers."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

EXIT_RESUMABLE = 75
EXIT_SIGNAL = 128  # plus its number, as shells report a death by a signal

ALWAYS_OURS = ("SIGINT", "SIGTERM")
OURS_IF_UNHANDLED = ("SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU")  # a program around us may have its own use for these


def _signals_to_take() -> list[signal.Signals]:
    if threading.current_thread() is not threading.main_thread():
        return []
    taken = []
    for name in (*ALWAYS_OURS, *OURS_IF_UNHANDLED):
        number = getattr(signal, name, None)  # not every system has them all
        if number is None or signal.getsignal(number) == signal.SIG_IGN:  # as under nohup
            continue
        if name in ALWAYS_OURS or signal.getsignal(number) == signal.SIG_DFL:
            taken.append(number)
    return taken


class Stop:
    def __init__(self, time_limit: float | None) -> None:
        self._deadline = monotonic() + (time_limit or math.inf)
        self.signal: signal.Signals | None = None

    @property
    def reason(self) -> str:
        """Empty as long as the sweep may go on."""
        if self.signal == signal.SIGINT:
            return "Ctrl-C"
        if self.signal:
            return self.signal.name
        return "the time limit" if monotonic() > self._deadline else ""

    @contextmanager
    def listening(self) -> Iterator[None]:
        """A second Ctrl-C leaves at once, which is as safe as a kill."""

        def note(number: int, _frame: object) -> None:
            if number == self.signal == signal.SIGINT:
                raise KeyboardInterrupt
            self.signal = signal.Signals(number)

        handlers_before = {number: signal.signal(number, note) for number in _signals_to_take()}
        try:
            yield
        finally:
            for number, handler in handlers_before.items():
                signal.signal(number, handler or signal.SIG_DFL)

    def pass_on(self, is_saved: bool) -> None:
        """Lets a signal end the program, now that the sweep has dealt with it."""
        if self.signal == signal.SIGINT:
            raise KeyboardInterrupt
        if self.signal:
            raise SystemExit(EXIT_RESUMABLE if is_saved else EXIT_SIGNAL + self.signal)
