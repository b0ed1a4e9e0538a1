"""What has been drawn on each axes, so that a later call can take other colours, and name the results apart."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary, ref

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from gpu_sllvm.plots.legends import add_legend
from gpu_sllvm.plots.names import Source, joined, source_names


@dataclass(frozen=True)
class _Entry:
    line: ref[Line2D]  # weak, or it would keep its axes alive
    label: str
    source: Source | None


@dataclass
class Register:
    """Mean fields and simulations are counted apart, each under whether it is a mean field."""

    colours_used: Counter[bool] = field(default_factory=Counter)
    _results_drawn: Counter[bool] = field(default_factory=Counter)
    _numbers: dict[Source, int] = field(default_factory=dict)
    _entries: list[_Entry] = field(default_factory=list)
    is_waiting: bool = False  # for more results, before it makes the legend

    def number_of(self, source: Source) -> int:
        """How many results of its sort came before it."""
        if source not in self._numbers:
            self._numbers[source] = self._results_drawn[source.is_mean_field]
            self._results_drawn[source.is_mean_field] += 1
        return self._numbers[source]

    def enter(self, line: Line2D, label: str, source: Source | None) -> None:
        self._entries.append(_Entry(ref(line), label, source))

    def was_cleared(self) -> bool:
        if not self._entries:
            return False
        line = self._entries[-1].line()
        return line is None or line.axes is None

    def label_lines(self) -> None:
        names = dict(zip(self._numbers, source_names(list(self._numbers)), strict=True))
        for entry in self._entries:
            if line := entry.line():
                line.set_label(joined(entry.label, names[entry.source] if entry.source else ""))


_REGISTERS: WeakKeyDictionary[Axes, Register] = WeakKeyDictionary()


def register_of(ax: Axes) -> Register:
    if ax not in _REGISTERS or _REGISTERS[ax].was_cleared():
        _REGISTERS[ax] = Register()
    return _REGISTERS[ax]


def renew_legend(ax: Axes) -> None:
    register = register_of(ax)
    if not register.is_waiting:
        register.label_lines()
        add_legend(ax)


@contextmanager
def one_legend(ax: Axes) -> Iterator[None]:
    """Makes the legend once for all the results that are drawn within, instead of anew for each."""
    register = register_of(ax)
    register.is_waiting = True
    try:
        yield
    finally:
        register.is_waiting = False
    renew_legend(ax)
