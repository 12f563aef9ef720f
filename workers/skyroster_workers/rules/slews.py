"""Whether one look can follow another (rule 4).

Aims move with time and the stepped slew jumps, so a later start is not always a possible one: the answers here
are the first and the last possible starts, and promise nothing about those between.
"""

import math

import numpy as np

from skyroster_workers.jit import Record, inlined
from skyroster_workers.problem.tables import NONE, Problem
from skyroster_workers.visibility.aims import along, turn
from skyroster_workers.visibility.pose import Vector

STEPPED_EDGES_DEG = 15.0, 40.0, 60.0
STEPPED_JUMP_S = 5.0


@inlined
def slew_s(satellite: Record, size: float) -> float:
    """The time that a turn of this size takes."""
    rate, accel = satellite.rate_deg_s, satellite.accel_deg_s2
    if satellite.stepped:  # Equation (9).
        jumps = 1
        for edge in STEPPED_EDGES_DEG:
            jumps += size > edge
        return float(STEPPED_JUMP_S * jumps + size / rate)
    angle = math.degrees(2 * math.asin(min(1.0, size / 2)))
    moving = 2 * math.sqrt(angle / accel) if angle <= rate * rate / accel else angle / rate + rate / accel
    return float(satellite.settle_s + moving)


@inlined
def entry_aim(problem: Problem, satellite: Record, leg: Record, start: int) -> Vector:
    return along(problem.aims, leg, leg.entry, start - leg.first, satellite.stepped)


@inlined
def exit_aim(problem: Problem, satellite: Record, leg: Record, start: int) -> Vector:
    """At the end of a look that begins at `start`."""
    return along(problem.aims, leg, leg.exit, start + leg.duration - leg.first, satellite.stepped)


@inlined
def _wait(problem: Problem, satellite: Record, size: float, gap: int) -> int:
    """Zero if a turn fits into `gap` steps; else a number of steps that the gap must grow by, at the least."""
    excess = size - problem.reach[np.uint64(satellite.first_reach + gap)]
    return 0 if excess <= 0 else 1 + int(excess * satellite.steps_per_turn)


@inlined
def first_start(problem: Problem, satellite: Record, before: Record, start: int, leg: Record, lo: int, hi: int) -> int:
    """The first start from `lo` to `hi` in `leg` that can follow a look at `start` in `before`, or NONE."""
    end = start + before.duration
    step = max(lo, end + satellite.shortest_slew)
    if step > hi or step - end >= satellite.longest_slew:
        return NONE if step > hi else int(step)
    origin = exit_aim(problem, satellite, before, start)
    while step <= hi:
        if step - end >= satellite.longest_slew:
            return int(step)
        size = turn(satellite.stepped, origin, entry_aim(problem, satellite, leg, step))
        wait = _wait(problem, satellite, size, step - end)
        if not wait:
            return int(step)
        step = min(step + wait, end + satellite.longest_slew)
    return NONE


@inlined
def last_start(problem: Problem, satellite: Record, leg: Record, lo: int, hi: int, after: Record, start: int) -> int:
    """The last start from `lo` to `hi` in `leg` that a look at `start` in `after` can follow, or NONE."""
    touching = start - leg.duration
    step = min(hi, touching - satellite.shortest_slew)
    if step < lo or touching - step >= satellite.longest_slew:
        return NONE if step < lo else int(step)
    goal = entry_aim(problem, satellite, after, start)
    while step >= lo:
        if touching - step >= satellite.longest_slew:
            return int(step)
        size = turn(satellite.stepped, exit_aim(problem, satellite, leg, step), goal)
        wait = _wait(problem, satellite, size, touching - step)
        if not wait:
            return int(step)
        step = max(step - wait, touching - satellite.longest_slew)
    return NONE


@inlined
def first_opening(problem: Problem, leg: Record, lo: int, hi: int) -> int:
    """The first start from `lo` to `hi` for a look that follows no other, or NONE."""
    for step in range(lo, hi + 1):
        if step >= leg.clear or problem.openings[leg.opening + step - leg.first]:
            return step
    return NONE
