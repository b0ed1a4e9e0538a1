"""The models whose rates may vary in time and in space. rates.py says what the factors mean."""

from abc import abstractmethod
from dataclasses import dataclass

from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common.options import ENVIRONMENT
from gpu_sllvm.models.common.point import Point
from gpu_sllvm.models.common.rates import Factor, Rate
from gpu_sllvm.options import values
from gpu_sllvm.options.factors import Knots, read_knots
from gpu_sllvm.options.limits import LARGEST_RATE, MOST_STEPS
from gpu_sllvm.options.maps import Map, read_map
from gpu_sllvm.options.numbers import as_text, without_noise
from gpu_sllvm.options.option import SIMULATION, option
from gpu_sllvm.options.tables import Table

SHORTEST_PERIOD = 1e-3  # MCS


@dataclass(frozen=True, kw_only=True)
class PointInEnvironment(Point):
    vary: Table[Knots] = option(
        Table(),
        read_knots,
        "A rate's factor in time, as in predation=40:1,160:0.3. It is linear between those times.",
        topic=ENVIRONMENT,
        is_table=True,
    )
    period: float | None = option(
        None,
        values.number(SHORTEST_PERIOD, MOST_STEPS),
        "MCS after which the factors in time repeat.",
        topic=ENVIRONMENT,
    )
    map: Table[Map] = option(
        Table(),
        read_map,
        "A rate's factor on each site, as in predation=halves.npy (in Python also an array).",
        topic=ENVIRONMENT,
        is_table=True,
        only_for=SIMULATION,
    )

    @property
    @abstractmethod
    def rate_names(self) -> tuple[str, ...]:
        """Those that `vary` and `map` may name."""

    def rates(self) -> tuple[Rate, ...]:
        """In the order in which the kernels take them."""
        return tuple(self.scheduled(name) for name in self.rate_names)

    def quenched_from(self, name: str) -> float | None:
        """The other value that a rate has during the burn-in."""
        return self.value("quench_from") if name == "predation" and name not in self.named_rates else None

    def factor(self, name: str) -> Factor:
        """Of a rate that `vary` names."""
        return Factor(self.vary[name], self.period)

    def scheduled(self, name: str) -> Rate:
        """A rate with its factors. One that they make 0 at all times or on all sites is a plain 0."""
        factor = self.factor(name) if name in self.vary else None
        rate = Rate(self.value(name), self.quenched_from(name), factor, self.map.get(name))
        return rate if rate.largest() > 0 else Rate(0.0)

    def physics(self) -> dict[str, str]:
        found = super().physics()
        if self.map:
            found["map"] = repr(sorted((name, one.digest) for name, one in self.map.items()))
        return found

    @property
    def _factors_by_flag(self) -> dict[str, Table[Knots] | Table[Map]]:
        return {"--vary": self.vary, "--map": self.map}

    def check_environment(self) -> None:
        for flag, table in self._factors_by_flag.items():
            for name in table:
                if name not in self.rate_names:
                    known = f"its rates are {', '.join(self.rate_names)}" if self.rate_names else "none has a name"
                    raise InputError(f"{flag} {name} is an unknown rate in --model {self.model}; {known}")
        if self.period and not self.vary:
            raise InputError("--period repeats the factors of --vary, which is missing")
        for name, one in self.map.items():
            if one.factors.shape != self.shape:
                raise InputError(
                    f"--map {name}={one} has shape {one.factors.shape}, but --size and --dim ask for {self.shape}",
                )
        self.require_rates_up_to(LARGEST_RATE, f"a rate may be {as_text(LARGEST_RATE)} at most")

    def require_rates_up_to(self, limit: float, reason: str) -> None:
        """With their factors, at all times from the start on, so that a longer run is never refused."""
        for name in self.rate_names:
            flags = [flag for flag, table in self._factors_by_flag.items() if name in table]
            if flags and (largest := without_noise(self.scheduled(name).largest(-self.burn_in))) > limit:
                raise InputError(f"with {' and '.join(flags)}, {name} reaches {as_text(largest)}, but {reason}")
