"""Trying a request in a finished plan, to see what is in its way."""

import functools
import math

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_workers.jit import Record, kernel, routine
from skyroster_workers.problem.prepared import nothing_prepared
from skyroster_workers.problem.tables import MAX_LEGS, NONE, REQUEST, Problem, Table, record
from skyroster_workers.rules.resources import shortage
from skyroster_workers.rules.slews import first_opening
from skyroster_workers.schedule.conflicts import find_conflict
from skyroster_workers.schedule.edits import insert_look, slot_from
from skyroster_workers.schedule.state import Schedule, Solution, satellite_of, span, take_back, unpack

# What is in a look's way, from the least hopeless to the most.
NOTHING, SPENT, TIME, LACKING, TURN, UNKNOWN = range(6)
"""A resource is SPENT if other looks took it, and LACKING if it would not suffice even without them."""

OBSTACLE = record(
    kind="i8",
    satellite="i8",  # NONE beyond the option's legs.
    start="i8",
    first_slot="i8",  # For TIME, the range of `Schedule.looks` that the look would displace.
    end_slot="i8",
    resource="i8",
    since_s="f8",  # As in RESERVE.
    until_s="f8",
)

_MAX_OPTIONS = 32
"""A request with more options has this many tried, spread evenly."""
_MAX_SLOTS = 64
"""In a leg of hours, only the starts around this many looks are tried."""


@routine
def _try_resources(problem: Problem, schedule: Schedule, index: int, slot: int, hi: int, found: Record) -> int:
    """NOTHING, SPENT or UNKNOWN, for a look that has time between its neighbours. The schedule stays as it was."""
    insert_look(problem, schedule, index, slot, found.start, hi)
    kind = UNKNOWN if schedule.journal[0].broken else NOTHING
    resource = shortage(problem, schedule, found.satellite) if kind == NOTHING else NONE
    if resource != NONE:
        reserve = schedule.reserves[found.satellite, resource]
        kind, found.resource, found.since_s, found.until_s = SPENT, resource, reserve.since_s, reserve.until_s
    take_back(problem, schedule)
    return kind


@routine
def _try_leg(
    problem: Problem, schedule: Schedule, idle: Schedule, worths: Floats, index: int, lo: int, hi: int, found: Record
) -> float:
    """Note what is in the way of a look from `lo` to `hi`. Returns the worth of the looks that it would displace."""
    leg = problem.legs[index]
    found.satellite, (begin, end) = problem.passes[leg.pass_].satellite, span(problem, schedule, leg.pass_)
    if first_opening(problem, leg, lo, hi) == NONE:
        found.kind, found.start = TURN, hi
        return 0.0
    far = slot_from(problem, schedule, leg.pass_, lo) + _MAX_SLOTS
    if far < end:
        hi = min(hi, schedule.looks[far].earliest)
    slot, looks, lost, found.start = find_conflict(problem, schedule, worths, index, lo, hi, math.inf)
    found.kind, found.first_slot, found.end_slot = UNKNOWN if slot == NONE else TIME, slot, slot + looks
    if slot != NONE and not looks:
        found.kind = _try_resources(problem, schedule, index, slot, hi, found)
    if (
        found.kind != NOTHING
        and satellite_of(problem, leg.pass_).tied
        and first_opening(problem, leg, found.start, hi) != NONE
    ):
        found.kind = LACKING if _try_resources(problem, idle, index, begin, hi, found) == SPENT else found.kind
    return lost


@kernel
def least_obstacles(
    problem: Problem, schedule: Schedule, idle: Schedule, worths: Floats, request: int, found: Table
) -> None:
    """Fill `found[0]` with an OBSTACLE for each leg of the option that has least in its way. `idle` holds no looks."""
    first, best = problem.requests[request].first_option, (UNKNOWN + 1, 0.0)
    count = problem.requests[request].end_option - first
    for place in range(min(count, _MAX_OPTIONS)):
        option, worst, lost = problem.options[first + place * count // min(count, _MAX_OPTIONS)], NOTHING, 0.0
        for k in range(option.count):
            leg = problem.legs[option.legs[k]]
            lo, hi = leg.first + 0, leg.last + 0
            if option.tier != NONE:
                other, max_gap = problem.legs[option.legs[1 - k]], problem.tiers[len(problem.tiers) - 1].max_gap
                lo = max(lo, (found[1, 0].start if k else other.first) - max_gap)
                hi = min(hi, (found[1, 0].start if k else other.last) + max_gap)
            lost += _try_leg(problem, schedule, idle, worths, option.legs[k], lo, hi, found[1, k])
            worst = max(worst, found[1, k].kind)
        if (worst, lost) < best:
            best = worst, lost
            for k in range(MAX_LEGS):
                found[0, k] = found[1, k]
                found[0, k].satellite = found[0, k].satellite if k < option.count else NONE
        if worst == NOTHING:
            break


@functools.cache
def warm_up() -> None:
    problem = nothing_prepared().problem._replace(requests=np.zeros(1, REQUEST))
    schedule = unpack(problem, Solution.empty(problem))
    least_obstacles(problem, schedule, schedule, np.empty(0), 0, np.empty((2, MAX_LEGS), OBSTACLE))
