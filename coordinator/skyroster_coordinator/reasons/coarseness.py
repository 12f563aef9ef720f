"""A warning that the grid is too coarse for the looks."""

import math
from collections import Counter

from skyroster import Scenario
from skyroster_coordinator.reasons.words import lasting

_LEAST_ADDED_S = 5
_LEAST_ADDED_SHARE = 0.25


def grid_warnings(scenario: Scenario) -> list[str]:
    """A sentence if rounding up to whole steps makes some looks much longer than was asked."""
    step_s = scenario.horizon.step_s
    durations = Counter(request.duration_s for request in scenario.requests) if step_s > 1 else Counter()
    taken = {asked: math.ceil(asked / step_s) * step_s for asked in durations}
    stretched = [
        asked for asked in durations if taken[asked] - asked >= max(_LEAST_ADDED_S, _LEAST_ADDED_SHARE * asked)
    ]
    if not stretched:
        return []
    worst = max(stretched, key=lambda asked: taken[asked] / asked)
    count, better_s = sum(durations[asked] for asked in stretched), math.gcd(*map(math.ceil, durations))
    return [
        f"A step_s of {step_s} stretches the looks of {count:,} of the {len(scenario.requests):,} requests, at worst "
        f"from {lasting(worst)} to {lasting(taken[worst])}. Longer looks have fewer windows, and the plan and its "
        f"bound hold only for this grid. Set the horizon's step_s to {better_s} or less."
    ]
