"""A quench: the predation rate has one value during the burn-in, and jumps to another at time 0."""

from dataclasses import dataclass

from gpu_sllvm.errors import InputError


@dataclass(frozen=True)
class Quench:
    burn_in: int
    quench_from: float | None
    after: float

    @property
    def before(self) -> float:
        return self.after if self.quench_from is None else self.quench_from

    def check(self) -> None:
        if self.quench_from is not None and not self.burn_in:
            raise InputError("--quench-from needs --burn-in, the MCS to run at that rate")
