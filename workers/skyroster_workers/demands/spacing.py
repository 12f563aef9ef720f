"""Options whose worth depends on the gap between their two looks, by the tiers of equation (1).

Such an option stands for many, which are made on demand: trimming its legs to a tier gives one that any starts fulfil.
"""

from skyroster_workers.jit import Record, inlined
from skyroster_workers.problem.tables import Problem
from skyroster_workers.rng import Rng, between


@inlined
def tier_at(problem: Problem, gap: int) -> int:
    """The first tier that allows a gap; one past the last if none does."""
    tier = 0
    while tier < len(problem.tiers) and problem.tiers[tier].max_gap < gap:
        tier += 1
    return tier


@inlined
def other_leg(option: Record, leg: int) -> int:
    return int(option.legs[1] if option.legs[0] == leg else option.legs[0])


@inlined
def trim(rng: Rng, lo: int, latest: int, earliest: int, hi: int, max_gap: int) -> tuple[int, int]:
    """Raise one look's `lo` and lower the other's `hi` until they are `max_gap` apart, leaving both some room.

    This is the paper's trimming (section 2.3), to a tier: the bonus then holds however either look shifts.
    """
    if hi - lo <= max_gap:
        return lo, hi
    cut = between(rng, max(lo, earliest - max_gap), min(latest, hi - max_gap) + 1)
    return cut, cut + max_gap
