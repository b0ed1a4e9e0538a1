"""A user's own reactions, among up to three species A, B and C, with at most one particle on a site.

With z = 2d neighbours, a reaction at the rate k happens

    A     → ∅        k per site
    A B   → A A      k / z per ordered pair of neighbours
    A ∅ B → A A B    k / z (z − 1) per ordered triplet, straight or bent

A and B are recorded as the predators and the prey, and C as the third species.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from gpu_sllvm.errors import InputError
from gpu_sllvm.models.common import options
from gpu_sllvm.models.common.channels import ANY, Channel, channels_of
from gpu_sllvm.models.common.environment import PointInEnvironment
from gpu_sllvm.models.common.measurements import SPREADING
from gpu_sllvm.models.common.observables import Observable
from gpu_sllvm.models.common.point import MEMORY_OPTIONS, SITE_OPTIONS, KnownAnswer
from gpu_sllvm.models.common.rates import Rate
from gpu_sllvm.models.common.sampling import Sampling
from gpu_sllvm.models.mean_fields.reactions.equations import ReactionEquations
from gpu_sllvm.options import values
from gpu_sllvm.options.option import declared_in, option
from gpu_sllvm.options.reactions import MOST_REACTIONS, Reaction, read_reactions
from gpu_sllvm.options.start import PREDATOR, PREY, THIRD
from gpu_sllvm.options.tables import Table

# As in kernels/exact/reactions.cpp.
CELL_BYTES = {5: 1, 13: 2, MOST_REACTIONS: 8}  # of a site, with up to so many reactions
ENTRY_BYTES = 6  # of a site in a list, with the list's spare room


@dataclass(frozen=True, kw_only=True)
class Reactions(PointInEnvironment):
    model = "reactions"
    species = ("predators", "prey", "third")
    lattice_options = SITE_OPTIONS | MEMORY_OPTIONS

    reactions: tuple[Reaction, ...] = option(
        (),
        read_reactions,
        f'Your own rules, up to {MOST_REACTIONS}, such as "A -> 0 @ 1; A B -> A A @ k". They select this model.',
        is_repeated=True,
    )
    rate: Table[float] = option(
        Table(),
        values.rate,
        "A rate that the reactions name, as NAME=VALUES; once for each name.",
        is_swept=True,
        is_table=True,
        is_physics=False,  # `physics` puts the values into the reactions
    )
    predators: float = options.PREDATORS.field()
    prey: float = options.PREY.field()
    third: float = option(0.0, options.density, "Initial density of C.", is_swept=True)
    window: float | None = options.WINDOW.field()

    @property
    def named_rates(self) -> Mapping[str, float]:
        return self.rate

    def with_values(self, changes: Mapping[str, Any]) -> Self:
        rates = {name: value for name, value in changes.items() if name in self.rate}
        others = {name: value for name, value in changes.items() if name not in self.rate}
        return replace(self, rate=self.rate | rates, **others)

    @property
    def rate_names(self) -> tuple[str, ...]:
        return tuple(sorted(self.rate))

    def rates(self) -> tuple[Rate, ...]:
        """One for each reaction."""
        return tuple(
            self.scheduled(one.rate) if isinstance(one.rate, str) else Rate(one.rate) for one in self.reactions
        )

    @property
    def channels(self) -> tuple[Channel, ...]:
        """Those that can ever act."""
        rates = self.rates()
        return tuple(one for one in channels_of(self.reactions) if not rates[one.reaction].is_zero)

    @property
    def species_in_play(self) -> tuple[str, ...]:
        is_named = any("C" in one.left + one.right for one in self.reactions)
        lattice = self.start.lattice
        is_at_start = self.third > 0 if lattice is None else lattice.max() == THIRD
        return self.species if is_named or is_at_start else self.species[:2]

    def physics(self) -> dict[str, str]:
        """A rate's name counts only where another option refers to it, to vary the rate in time or space."""
        written_out = []
        for reaction, rate in zip(self.reactions, self.rates(), strict=True):
            name = f" {reaction.rate}" if rate.factor or rate.map else ""
            written_out.append(f"{reaction.left}>{reaction.right}@{float(rate.value)!r}{name}")
        return super().physics() | {"reactions": ";".join(written_out)}

    def check(self) -> None:
        if not self.reactions:
            raise InputError('--model reactions needs --reactions, such as "A -> 0 @ 1; A B -> A A @ 2"')
        self._check_names()
        for one in self.reactions:
            if len(one.left) == 3 and self.size < 3 and not self.is_mean_field:
                raise InputError(f'--reactions "{one}": three sites need a --size of at least 3, not {self.size}')
        self.require_one_particle_a_site()

    def _check_names(self) -> None:
        for one in self.reactions:
            if one.rate in ("model", *declared_in(type(self)), *declared_in(Sampling)):
                raise self.name_is_taken(str(one.rate), "a setting")
        used = [one.rate for one in self.reactions]
        unused = [name for name in self.rate if name not in used]
        for one in self.reactions:
            if isinstance(one.rate, str) and one.rate not in self.rate:
                instead = f". No reaction uses {' or '.join(unused)}, which --rate does give" if unused else ""
                raise InputError(f'--reactions "{one}": its rate is missing; add --rate {one.rate}=VALUE{instead}')
        if unused:
            refusal = f"--rate {unused[0]} is unused: none of the --reactions ends in @ {unused[0]}"
            raise InputError(f"{refusal}. In a TOML file, other options must stand above [rate]")

    def name_is_taken(self, name: str, used_for: str) -> InputError:
        reaction = next(one for one in self.reactions if one.rate == name)
        return InputError(
            f'--reactions "{reaction}": the result file already uses the name {name} for {used_for}; '
            "give the rate another name",
        )

    def own_observables(self) -> list[Observable]:
        return SPREADING if self.is_spreading else []

    def mean_field(self) -> ReactionEquations:
        """A simulation's start counts with its densities."""
        lattice = self.start.lattice
        if lattice is not None:
            start = tuple(float((lattice == state).mean()) for state in (PREDATOR, PREY, THIRD))
        elif self.is_spreading:
            start = (0.0, 1.0, 0.0)
        else:
            start = tuple(self.start_densities.values())
        return ReactionEquations(self.reactions, self.rates(), start, self.burn_in)

    def native_settings(self) -> dict[str, float]:
        return self.start_densities

    def bytes_in_use(self) -> int:
        """A cell for each site, and its entry in the list of each reaction that can change it."""
        cell = next(size for most, size in CELL_BYTES.items() if len(self.reactions) <= most)
        changers = [{one.reaction for one in self.channels if one.target in (state, ANY)} for state in range(ANY)]
        # One cluster leaves the lists short.
        entries = 1 if self.is_spreading else ENTRY_BYTES * max(map(len, changers))
        return (cell + entries) * self.sites

    @classmethod
    def known_answer(cls) -> KnownAnswer:
        """It has a channel of each kind."""
        rules = "A -> 0 @ 0.3; A B -> A A @ 2; B 0 C -> B B C @ 6; C A -> 0 C @ 1; X Y -> Y X @ 0.5"
        point = cls(size=10, reactions=read_reactions(rules), third=0.2, method="exact")
        return KnownAnswer(point, Sampling(steps=6, every=3, waiting=(3,)), "c73b40e87145c5d2")
