"""A progress bar on a terminal, and plain lines in a log."""

import sys
from time import monotonic

from gpu_sllvm.notices import standard_error

FIRST_LINE_SECONDS, LINE_SECONDS = 2.0, 60.0  # in between, the wait for a line doubles


def clock(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"


class Progress:
    def __init__(self, done: float, total: float, quiet: bool) -> None:
        self._done_before = done
        self._total = max(total, 1)
        self._quiet = quiet
        self._began = monotonic()
        self._next_line = FIRST_LINE_SECONDS
        self._bar = None
        is_notebook = "ipykernel" in sys.modules
        if not quiet and (standard_error.isatty() or is_notebook):
            from tqdm import tqdm

            layout = "{percentage:3.0f}%|{bar}| {desc}"
            self._bar = tqdm(total=self._total, bar_format=layout, leave=False, file=standard_error, dynamic_ncols=True)

    def show(self, done: float) -> None:
        if self._quiet or done <= self._done_before:
            return
        elapsed = monotonic() - self._began
        rate = (done - self._done_before) / elapsed
        text = f"{rate:.3g} site-MCS/s, {clock(max(0, self._total - done) / rate)} left"
        if self._bar is not None:
            self._bar.set_description_str(text, refresh=False)
            self._bar.update(min(done, self._total) - self._bar.n)
        elif elapsed > self._next_line:
            self._next_line = elapsed + min(elapsed, LINE_SECONDS)
            standard_error.write(f"{done / self._total:.0%} after {clock(elapsed)}, {text}\n")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
