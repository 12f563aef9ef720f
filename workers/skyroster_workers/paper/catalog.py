"""What the paper's algorithms know of each option, and which options a pass has been allocated."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster_workers.demands.spacing import tier_at
from skyroster_workers.jit import Record, inlined
from skyroster_workers.problem.tables import Ints, Problem, Table, record
from skyroster_workers.references import by_reference
from skyroster_workers.rules.slews import entry_aim
from skyroster_workers.schedule.state import satellite_of

Floats = NDArray[np.float64]

VISIT = record(  # A leg as one option uses it: whole, or trimmed to suit its partner.
    request="i4",
    leg="i4",  # NONE in the place of a single look's partner.
    pass_="i4",
    lo="i4",  # The starts that it allows.
    hi="i4",
    end="i4",  # Of a look that starts at `hi`.
    x="f4",  # The aim at `lo`.
    y="f4",
    z="f4",
)


@by_reference
class Catalog(NamedTuple):
    visits: Table
    """Choice c has visits 2c and 2c + 1."""
    worths: Floats
    """Each option's ρ, by which requests are ranked. It includes priority and loyalty."""
    fading: Floats
    """The e^(-ψΔt) of equation (13), by steps. Beyond its end it is zero."""


class Shared(NamedTuple):
    problem: Problem
    catalog: Catalog


@by_reference
class Roster(NamedTuple):
    """The paper's J_k: pass k has the visits `members[begin[k] : end[k]]`."""

    members: Ints
    begin: Ints
    end: Ints


class Rosters:
    """Makes rosters quickly, by ranking all the visits once."""

    def __init__(self, shared: Shared) -> None:
        passes = shared.catalog.visits["pass_"]
        self._ranked = np.lexsort((-shared.catalog.worths.repeat(2), passes)).astype(np.int32)
        self._ranks = np.argsort(self._ranked).astype(np.int32).reshape(-1, 2)
        self._cuts = np.searchsorted(passes[self._ranked], np.arange(len(shared.problem.passes) + 1)).astype(np.int32)

    def of(self, options: NDArray[np.integer]) -> Roster:
        """The visits of these options, with the most valuable first in each pass."""
        ranks = self._ranks.take(options, axis=0).ravel()
        ranks = np.sort(ranks.compress(ranks >= self._cuts[0]))  # Absent partners rank first.
        cuts = ranks.searchsorted(self._cuts).astype(np.int32)
        return Roster(self._ranked.take(ranks), cuts[:-1], cuts[1:])


@inlined
def confine(problem: Problem, visit: Record, lo: int, hi: int) -> None:
    """Give a visit those starts of its leg that lie from `lo` to `hi`."""
    leg = problem.legs[visit.leg]
    visit.lo, visit.hi = max(lo, leg.first), min(hi, leg.last)
    visit.end = visit.hi + leg.duration
    visit.x, visit.y, visit.z = entry_aim(problem, satellite_of(problem, leg.pass_), leg, visit.lo)


@inlined
def factor_at(problem: Problem, gap: int) -> float:
    """Equation (1), for a gap that is allowed."""
    return float(problem.tiers[tier_at(problem, gap)].factor)
