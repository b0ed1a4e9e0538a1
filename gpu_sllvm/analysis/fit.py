"""What an estimator is asked for, and what it returns."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from gpu_sllvm.analysis.quoting import with_error
from gpu_sllvm.arrays import Array
from gpu_sllvm.models.common.point import Point

Range = tuple[float, float]
TIME = "time $t$ (MCS)"


@dataclass(frozen=True)
class Choices:
    """The options of `analyze`. None leaves the choice to the data."""

    fit_range: Range | None = None
    skip: float | None = None
    critical: float | None = None
    critical_error: float = 0.0
    exponent: float | None = None


@dataclass(frozen=True)
class Estimate:
    """A number with its errors, all in the number's own unit. Quote `value` ± `total_error`.

    Args:
        value: The estimate.
        error: The statistical part of its error, as one standard error.
        range_sensitivity: The largest shift of the value when an end of the fit range is moved. It is NaN if no
            other range could be tried, and 0 if the estimate has no range.
        total_error: One standard error that holds all that is known, the systematic part included. By default
            it is `error` and `range_sensitivity` added in quadrature.

    Example:
        >>> from gpu_sllvm.analysis import Estimate
        >>> Estimate(0.45, 0.03, 0.04).total_error
        0.05
    """

    value: float
    error: float
    range_sensitivity: float = 0.0
    total_error: float = math.nan

    def __post_init__(self) -> None:
        for name, number in vars(self).items():
            object.__setattr__(self, name, float(number))
        if math.isnan(self.total_error):
            known_shift = 0 if math.isnan(self.range_sensitivity) else self.range_sensitivity
            object.__setattr__(self, "total_error", math.hypot(self.error, known_shift))


def quoted(symbol: str, estimate: Estimate) -> str:
    """For the label of a fitted curve."""
    return f"{symbol} = {with_error(estimate.value, estimate.total_error)}"


def converted(estimate: Estimate, value: float, derivative: float) -> Estimate:
    """The estimate of a function f(x), from that of x, the value of f and its derivative there."""
    factor = abs(derivative)
    return Estimate(value, factor * estimate.error, factor * estimate.range_sensitivity, factor * estimate.total_error)


def negated(estimate: Estimate) -> Estimate:
    return replace(estimate, value=-estimate.value)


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
    """Estimates by name, as in `fit["alpha"].value`.

    Args:
        estimates: An Estimate for each name.
        details: The fit range, the point's settings, verdicts and local exponents, by name. The rates that a user's
            reactions name stand together under "rate".
        panels: The pictures of the fit, which `gpu_sllvm.plots.fit` draws.

    Example:
        >>> from gpu_sllvm import analysis
        >>> fit = analysis.stability(predation=0.25)
        >>> fit["prey_density"].value, fit.details["kind"]
        (0.1, 'stable focus')
    """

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
        found = [f"{name} = {one.value:.6g} ± {one.total_error:.2g}" for name, one in self.items()]
        return f"<Fit {', '.join(found) or dict(self.details)}>"


def with_details(fit: Fit, **details: Any) -> Fit:
    return replace(fit, details={**fit.details, **details})


def settings_as_details(point: Point, names: Iterable[str]) -> dict[str, Any]:
    """The point's values of some options. Named rates stand under "rate", since a user may call one `alpha`."""
    details = {name: point.value(name) for name in names if name not in point.named_rates}
    if point.named_rates:
        details["rate"] = dict(sorted(point.named_rates.items()))
    return details


def setting_of(fit: Fit, name: str) -> float:
    """The value of a swept option or a named rate at the point of a fit."""
    rates = fit.details.get("rate", {})
    return float(rates[name] if name in rates else fit.details[name])
