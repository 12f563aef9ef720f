"""The relaxed slew that the bound is proved under."""

import math

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_workers.problem.prepared import Prepared

_SLACK_DEG = 2e-3
"""Covers the rounding of the aims, and the tolerance that checkers allow."""


def relaxed_reach(prepared: Prepared) -> Floats:
    """As wide as any run of looks and turns could go in the time, so that leaving a look out never breaks a path."""
    problem, duration = prepared.outline, int(prepared.fleet.geometry.durations.min(initial=1 << 30))
    reach = problem.reach.copy()
    for satellite in problem.satellites:
        gaps = slice(satellite.first_reach + satellite.shortest_slew, satellite.first_reach + satellite.longest_slew)
        direct = reach[gaps] + (_SLACK_DEG if satellite.stepped else math.radians(_SLACK_DEG))
        if satellite.first_pass < satellite.end_pass:
            reach[gaps] = _closure(direct, int(satellite.shortest_slew), duration, satellite.drift)
    return reach


def _closure(direct: Floats, shortest: int, duration: int, drift: float) -> Floats:
    """Widen `direct`, the reach of gaps from `shortest` on, to what a turn, a look and the rest could cover."""
    if len(direct) > 2000:  # A very slow slew. Each turn with its look covers no more than the best rate allows.
        gaps = shortest + np.arange(len(direct))
        return np.asarray(np.max(direct / (gaps + duration)) * (gaps + duration) + drift * gaps)
    closed, chained = direct.copy(), -math.inf
    for k in range(shortest + duration, len(direct)):
        rest = k - shortest - duration + 1
        chained = max(chained + drift, float(np.max(direct[:rest] + closed[:rest][::-1])) + drift * duration)
        closed[k] = max(closed[k], chained)
    return closed
