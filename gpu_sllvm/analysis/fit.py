"""What an estimator returns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from gpu_sllvm.arrays import Array

Range = tuple[float, float]
TIME = "time $t$ (MCS)"


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float  # one standard error
    range_sensitivity: float = 0.0  # the largest shift of the value when an end of the fit range is moved

    def __post_init__(self) -> None:
        for name, number in vars(self).items():
            object.__setattr__(self, name, float(number))


@dataclass(frozen=True)
class Curve:
    x: Array
    y: Array
    error: Array | None = None
    label: str = ""
    style: Literal["line", "points", "model"] = "line"


@dataclass(frozen=True)
class Panel:
    """What one axes of a figure shows."""

    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log: Literal["", "x", "y", "xy"] = ""


@dataclass(frozen=True, repr=False, eq=False)
class Fit(Mapping[str, Estimate]):
    """Estimates by name. `details` holds the fit range and the like; `gpu_sllvm.plots.fit` draws the `panels`."""

    estimates: Mapping[str, Estimate]
    details: Mapping[str, Any] = field(default_factory=dict)
    panels: Sequence[Panel] = ()

    def __getitem__(self, name: str) -> Estimate:
        return self.estimates[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.estimates)

    def __len__(self) -> int:
        return len(self.estimates)

    def __repr__(self) -> str:
        found = [f"{name} = {one.value:.6g} ± {one.error:.2g}" for name, one in self.items()]
        return f"<Fit {', '.join(found) or dict(self.details)}>"
