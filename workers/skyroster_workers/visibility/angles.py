"""The angles of given looks, and the start at which a look comes nearest to its limits."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.jit import Record, inlined, kernel
from skyroster_workers.visibility.sight import Scene, Table, count_limits, limit_at, margin, sight_at, skyward

Steps = NDArray[np.int64]

EACH_BROKEN_DEG = 2.0
"""Added for each limit that is broken, so that one change is preferred to two of half the size."""

_SAMPLES = 6
_MOST_SAMPLES = 48
_LONG_S = 300


def arccos_deg(cosines: Floats) -> Floats:
    return np.asarray(np.degrees(np.arccos(cosines.clip(-1, 1))))


class Angles(NamedTuple):
    """Lines of sight. Vectors lie along the last axis."""

    fixed: Floats
    body: Floats
    skyward: Floats
    sin_sun: Floats

    @property
    def roll_deg(self) -> Floats:
        return np.degrees(np.arctan2(self.body[:, 1], self.body[:, 2]))

    @property
    def pitch_deg(self) -> Floats:
        return 90 - arccos_deg(self.body[:, 0])

    @property
    def off_nadir_deg(self) -> Floats:
        return arccos_deg(self.body[:, 2])

    @property
    def incidence_deg(self) -> Floats:
        return arccos_deg(self.skyward[:, 2])

    @property
    def azimuth_deg(self) -> Floats:
        return np.degrees(np.arctan2(self.skyward[:, 0], self.skyward[:, 1])) % 360

    @property
    def sun_deg(self) -> Floats:
        return 90 - arccos_deg(self.sin_sun)


@kernel
def fill_angles(scene: Scene, targets: Steps, starts: Steps, elapsed: Steps, angles: Angles) -> None:
    for k in range(len(targets)):
        sight = sight_at(scene, scene.targets[targets[k]], starts[k], elapsed[k])
        angles.fixed[k, 0], angles.fixed[k, 1], angles.fixed[k, 2] = sight.fixed
        angles.body[k, 0], angles.body[k, 1], angles.body[k, 2] = sight.body
        angles.skyward[k, 0], angles.skyward[k, 1], angles.skyward[k, 2] = skyward(sight)
        angles.sin_sun[k] = sight.sin_sun


@inlined
def _shortfall_deg(scene: Scene, target: Record, start: int) -> float:
    """By how much a look breaks its limits, in all. Only its two ends are judged."""
    opening, closing = sight_at(scene, target, start, 0), sight_at(scene, target, start, target.duration)
    total = 0.0
    for place in range(count_limits(scene, target)):
        limit, worst = limit_at(scene, target, place), 0.0
        for sight in opening, closing:
            sin, cos = margin(sight, limit)
            if sin < 0:
                worst = max(worst, math.degrees(math.atan2(-sin, cos)) + EACH_BROKEN_DEG)
        total += worst
    return total


@kernel
def least_short(scene: Scene, ranges: Table, starts: Steps, shortfalls_deg: Floats) -> None:
    """In each RUN of a target's starts, the one with the least shortfall, by ever finer sampling around the best."""
    for k in range(len(ranges)):
        target, lo, hi = scene.targets[ranges[k].owner], ranges[k].first + 0, ranges[k].last + 0
        stride = 1 + (hi - lo) // min(_MOST_SAMPLES, _SAMPLES + int((hi - lo) * scene.step_s / _LONG_S))
        begin, end, jump, best, least = lo, hi + stride, stride, lo, math.inf
        while True:
            for step in range(begin, end, jump):
                start = max(lo, min(hi, step))
                shortfall = _shortfall_deg(scene, target, start)
                if shortfall < least:
                    best, least = start, shortfall
            if stride == 1:
                break
            stride = (stride + 1) // 2
            begin, end, jump = best - stride, best + stride + 1, 2 * stride
        starts[k], shortfalls_deg[k] = best, least
