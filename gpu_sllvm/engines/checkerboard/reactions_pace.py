"""The pace of a user's reactions. It carries the limits of the restricted model over to each kind of reaction.

The paces of the reactions add in squares. Each is the most that the reaction does to one site in an MCS, over a limit.

One kind may be much faster than that suggests is safe: a *regrowth*, such as `B 0 -> B B`, in which a species that
is stable by itself spreads into another state. Once it has filled the lattice, it only refills the gaps that other
reactions open, and those set its pace.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from gpu_sllvm.engines.checkerboard import restricted_pace
from gpu_sllvm.engines.checkerboard.pace import SETTLING_MARGIN, crossing_time
from gpu_sllvm.engines.checkerboard.restricted_pace import FRONTS_ARE_FREE, GAPS_OPEN
from gpu_sllvm.engines.checkerboard.rules import RESTRICTED_UNIT, rules_of
from gpu_sllvm.models.common.channels import Channel, Kind
from gpu_sllvm.models.reactions import Reactions

# The largest product of a rate and the window that a reaction allows by itself.
ONE_SITE_LIMIT = restricted_pace.DEATH_LIMIT / RESTRICTED_UNIT
NEIGHBOUR_LIMIT = restricted_pace.PREDATION_LIMIT / RESTRICTED_UNIT
REGROWTH_LIMIT = restricted_pace.REGROWTH_LIMIT / RESTRICTED_UNIT


def _pace_for_unit_rate(channel: Channel, dim: int) -> float:
    if channel.kind == Kind.ALONE:
        return 1 / ONE_SITE_LIMIT
    if channel.kind == Kind.BETWEEN and channel.neighbour != channel.other:
        return dim**2 * channel.share_of_rate(dim) / NEIGHBOUR_LIMIT  # half of the neighbours fit each end
    fits_both_orders = channel.changes_two_sites and channel.target == channel.neighbour
    return (2 if fits_both_orders else 1) / NEIGHBOUR_LIMIT


def _changes(channel: Channel) -> list[tuple[int, int]]:
    """The states that it removes, each with the one that it leaves in its place."""
    if channel.kind == Kind.SWAP:
        return []
    own = (channel.target, channel.becomes)
    return [own, (channel.neighbour, channel.other)] if channel.kind == Kind.BOTH else [own]


class Regrowth(NamedTuple):
    species: int
    losses: set[int]  # the reactions that remove the species
    supplies: set[int]  # and those that open gaps for it


@dataclass(frozen=True)
class ReactionsPace:
    point: Reactions

    @cached_property
    def _unit_paces(self) -> dict[int, float]:
        """By reaction."""
        found: dict[int, float] = {}
        for channel in self.point.channels:
            found[channel.reaction] = max(found.get(channel.reaction, 0), _pace_for_unit_rate(channel, self.point.dim))
        return found

    @cached_property
    def _regrowths(self) -> dict[int, Regrowth]:
        """By reaction."""
        channels, found = self.point.channels, {}
        for channel in channels:
            species = channel.becomes
            is_alone = sum(other.reaction == channel.reaction for other in channels) == 1
            spreads = channel.kind == Kind.BESIDE and channel.neighbour == species
            if is_alone and spreads and rules_of(self.point).table.is_quiet({species}):
                losses = {other.reaction for other in channels for old, _ in _changes(other) if old == species}
                supplies = {other.reaction for other in channels for _, new in _changes(other) if new == channel.target}
                found[channel.reaction] = Regrowth(species, losses, supplies)
        return found

    def _regrowth_pace(self, reaction: int, rates: Sequence[float]) -> float:
        """As for the births of the restricted model, where predation is the loss and death the supply."""
        rate, regrowth = rates[reaction], self._regrowths[reaction]
        loss = sum(rates[other] for other in regrowth.losses)
        supply = sum(rates[other] for other in regrowth.supplies)
        in_fronts = rate / NEIGHBOUR_LIMIT
        if loss >= FRONTS_ARE_FREE * supply:
            return in_fronts
        excess = max(0, loss - GAPS_OPEN * supply)
        share_of_fronts = (excess / ((FRONTS_ARE_FREE - GAPS_OPEN) * supply)) ** 2
        in_gaps = max(supply / NEIGHBOUR_LIMIT, math.cbrt(rate**2 * excess) / REGROWTH_LIMIT)
        return min(in_fronts, max(in_gaps, share_of_fronts * in_fronts))

    def in_fronts(self, rates: Sequence[float]) -> float:
        paces = {reaction: rates[reaction] * pace for reaction, pace in self._unit_paces.items()}
        paces |= {reaction: SETTLING_MARGIN * paces[reaction] for reaction in self._regrowths}
        return math.hypot(*paces.values())

    def settled(self, rates: Sequence[float]) -> float:
        paces = {reaction: rates[reaction] * pace for reaction, pace in self._unit_paces.items()}
        paces |= {reaction: self._regrowth_pace(reaction, rates) for reaction in self._regrowths}
        return math.hypot(*paces.values())

    def settled_shares(self, rates: Sequence[float]) -> list[float]:
        """A regrowth fills no more gaps than the other reactions open."""
        shares = [1.0] * len(rates)
        for reaction, regrowth in self._regrowths.items():
            supply = sum(rates[other] for other in regrowth.supplies)
            if supply < rates[reaction]:
                shares[reaction] = supply / rates[reaction]
        return shares

    def settling_time(self, rates: Sequence[float]) -> float:
        """Each species that regrows has to fill the space between its members."""
        point = self.point
        if point.start.kind != "random":
            return math.inf
        species = point.start_densities.values()
        densities = (1 - sum(species), *species)
        times = [0.0]
        for reaction, regrowth in self._regrowths.items():
            rate, density = rates[reaction], densities[regrowth.species]
            times.append(crossing_time(rate, density, point.size, point.dim) if rate > 0 and density > 0 else math.inf)
        return max(times)
