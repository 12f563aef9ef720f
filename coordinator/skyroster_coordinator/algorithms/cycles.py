"""How `hvnsa-plus` divides its budget: into ever longer cycles, and each cycle into phases."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from skyroster.astro.orbits import Floats

MOVES_PER_ITERATION = 200
MOVES_PER_S = 40_000
"""What a second of one core is taken to be worth, so that work of any kind can be counted in moves.
Under a time limit alone, it is measured instead."""

_FIRST_MOVES_PER_REQUEST = 5
_FIRST_SHARE = 0.1
_GROWTH = 3
"""How much longer each cycle is than the last."""
_POLISH_MOVES_PER_REQUEST = 100
_POLISH_SHARES = 0.15, 0.5
"""A cycle polishes for this many moves for each flexible request, within these shares of its length."""


class Phase(IntEnum):
    """In their order within a cycle, which need not have them all."""

    DEAL = 0
    """Deal the contacts afresh, and at first also set the tolls that stand for resources."""
    DRAFT = 1
    """Solve the passes again and again, each as a whole, while prices settle which has what."""
    RESOLVE = 2
    """The same, but no pass is offered a request that another has."""
    ADOPT = 3
    """Make a plan of the draft."""
    PRICE = 4
    """Move the bound's prices, and prove bounds."""
    SHED = 5
    """Set the flexible requests aside."""
    CONTEST = 6
    """Anneal the others."""
    REROUTE = 7
    """Solve each satellite as a whole, a few times over, at the bound's prices and tolls."""
    FILL = 8
    """Add whatever fits."""
    ADMIT = 9
    """Anneal only the flexible requests, so that they find room without displacing the others."""
    POLISH = 10
    """Anneal all."""
    TOP_UP = 11
    """Add whatever fits."""


TEMPERATURES: dict[int, tuple[float, float]] = {  # From and to, as shares of the median value at stake.
    Phase.CONTEST: (0.7, 0.015),
    Phase.ADMIT: (0.3, 0.005),
    Phase.POLISH: (0.08, 0.005),
}
AFTER_SWEEPS = 0.02, 0.004
"""POLISH is cooler then, since the sweeps' paths are better than any that it would find again."""


class Mark(NamedTuple):
    """A point in a search."""

    work: float
    """In moves."""
    spent: float
    """The share of the budget."""


@dataclass(frozen=True)
class Cycle:
    """It ends once it has done `length` moves' work, or at `end` of the budget."""

    begin: Mark
    length: float
    end: float
    shares: Floats
    """For each phase: the share of the cycle that it takes, or NaN if the cycle has no such phase."""

    @classmethod
    def of(cls, begin: Mark, length: float, end: float, shares: Mapping[Phase, float]) -> "Cycle":
        return cls(begin, length, end, np.array([shares.get(phase, math.nan) for phase in Phase]))

    def has(self, phase: int) -> bool:
        return not math.isnan(self.shares[phase])

    def next_phase(self, phase: int) -> int | None:
        return next((later for later in range(phase + 1, len(Phase)) if self.has(later)), None)

    def progress(self, now: Mark) -> float:
        """From 0 to 1."""
        by_budget = (
            (now.spent - self.begin.spent) / (self.end - self.begin.spent) if self.end > self.begin.spent else 1.0
        )
        return min(1.0, max(by_budget, (now.work - self.begin.work) / self.length))

    def along(self, phase: int, since: float, now: Mark) -> float:
        """From 0 to 1, for a phase that began at the progress `since`. It ends on time even if it began late."""
        until = float(np.nansum(self.shares[: phase + 1]))
        return min(1.0, (self.progress(now) - since) / (until - since)) if until > since else 1.0


def first_cycle(requests: int) -> Cycle:
    """A greedy plan, annealed briefly."""
    length = _FIRST_MOVES_PER_REQUEST * max(75, requests)
    return Cycle.of(Mark(0, 0), length, _FIRST_SHARE, {Phase.FILL: 0, Phase.POLISH: 1, Phase.TOP_UP: 0})


def next_length(last: Cycle, least: float, left: float) -> float:
    """Infinite, unless a much longer cycle could still follow. All are in moves."""
    length = max(_GROWTH * last.length, least)
    return length if length < left / 8 else math.inf


def drafted_shares(bound_share: float) -> dict[Phase, float]:
    """For a crowded problem. A draft needs less time than annealing and its bound more, so the bound gets more."""
    price = min(2 * bound_share, max(0.4, bound_share))
    shares = {Phase.DRAFT: 0.7 * (1 - price), Phase.RESOLVE: 0.15 * (1 - price), Phase.ADOPT: 0.0}
    return shares | {Phase.POLISH: 0.15 * (1 - price)} | ({Phase.PRICE: price} if price else {})


def rerouted_shares(several: float) -> dict[Phase, float]:
    """For a problem whose slews pay tolls, in which that share of the value lies in requests of several looks."""
    shares = {Phase.PRICE: 0.5 - 0.45 * several, Phase.SHED: 0.0, Phase.REROUTE: 0.3 - 0.2 * several, Phase.POLISH: 0.2}
    return shares | ({Phase.CONTEST: 0.65 * several} if several else {})


def annealed_shares(share: float, length: float, flexible: int) -> dict[Phase, float]:
    """For annealing from hot to cool, in that share of a cycle of `length` moves."""
    polish = share * float(np.clip(_POLISH_MOVES_PER_REQUEST * flexible / max(1, length), *_POLISH_SHARES))
    shares = {Phase.SHED: 0.0, Phase.CONTEST: share - polish, Phase.FILL: 0.0}
    return shares | {Phase.ADMIT: 0.65 * polish, Phase.POLISH: 0.35 * polish}
