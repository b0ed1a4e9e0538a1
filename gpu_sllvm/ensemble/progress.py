"""A progress bar on a terminal, and plain lines in a log."""

import sys
from time import monotonic

FIRST_LINE_SECONDS, LINE_SECONDS = 2, 60


def clock(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"


class Progress:
    def __init__(self, done: float, total: float, quiet: bool) -> None:
        self._first, self._total, self._quiet = done, total or 1, quiet
        self._began, self._line_after = monotonic(), float(FIRST_LINE_SECONDS)
        self._bar = None
        if not quiet and (sys.stderr.isatty() or "ipykernel" in sys.modules):
            from tqdm import tqdm

            self._bar = tqdm(total=self._total, bar_format="{percentage:3.0f}%|{bar}| {desc}", leave=False)

    def show(self, done: float) -> None:
        elapsed = monotonic() - self._began
        if self._quiet or done <= self._first:
            return
        rate = (done - self._first) / elapsed
        text = f"{rate:.3g} site-MCS/s, {clock(max(0, self._total - done) / rate)} left"
        if self._bar is not None:
            self._bar.set_description_str(text, refresh=False)
            self._bar.update(min(done, self._total) - self._bar.n)
        elif elapsed > self._line_after:
            self._line_after = elapsed + min(elapsed, LINE_SECONDS)
            print(f"{done / self._total:.0%} after {clock(elapsed)}, {text}", file=sys.stderr)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
