"""When a satellite is outside Earth's shadow."""

import math

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.frames import shadow_clearance_km
from skyroster.astro.orbits import Floats, Propagator
from skyroster_workers.visibility.windows import Geometry

_SAMPLING_S = 10.0


def sunlight_edges_s(geometry: Geometry, index: int, any_sampling: bool) -> Floats:
    """A satellite's sunrises and sunsets in turn, from a sunrise to infinity.

    Each shadow also covers what sampling every ten seconds would count as shadow. A checker that samples so would
    otherwise drift from the true charge by more than the reserve, over a long horizon. With `any_sampling`, that
    holds wherever its samples fall.
    """
    times_s = geometry.knot_times_s()
    propagator = Propagator(geometry.scenario.satellites[index].orbit)

    def is_lit(at_s: Floats) -> NDArray[np.bool_]:
        return shadow_clearance_km(propagator.state_teme(geometry.start + at_s)[0], geometry.start + at_s) > 0

    lit = is_lit(times_s)
    changes = np.flatnonzero(lit[1:] != lit[:-1])
    rising, before_s, after_s = lit[changes + 1], times_s[changes], times_s[changes + 1]
    for _ in range(8):
        middle_s = (before_s + after_s) / 2
        passed = is_lit(middle_s) == rising
        before_s, after_s = np.where(passed, before_s, middle_s), np.where(passed, middle_s, after_s)
    sampled_s = np.round(after_s / _SAMPLING_S) * _SAMPLING_S
    if any_sampling:
        sampled_s = after_s + np.where(rising, 0.52, -0.52) * _SAMPLING_S
    edges_s = np.where(rising, np.maximum(after_s, sampled_s), np.minimum(before_s, sampled_s))
    return np.concatenate([[-math.inf] * int(lit[0]), np.maximum.accumulate(edges_s), [math.inf]])
