"""What is in the way of a new look: the looks that hold its time, and those that use up a resource.

`worths` says, for each option, what withdrawing it would lose.
"""

import math
from typing import NamedTuple

from skyroster.astro.orbits import Floats
from skyroster_workers.jit import inlined, routine
from skyroster_workers.problem.tables import NONE, Problem
from skyroster_workers.rules.resources import shortage, uses_up
from skyroster_workers.schedule.edits import first_start_at, insert_look, last_start_at, request_at, slots_for, withdraw
from skyroster_workers.schedule.state import Schedule, satellite_of, span


class Conflict(NamedTuple):
    """A new look fits at `slot`, from `start` on, once the `looks` from there on are gone. If not, `slot` is NONE."""

    slot: int
    looks: int
    lost: float
    start: int


@inlined
def _worth_at(problem: Problem, schedule: Schedule, worths: Floats, slot: int) -> float:
    return float(worths[schedule.assignments[request_at(problem, schedule, slot)].option])


@routine
def find_conflict(
    problem: Problem, schedule: Schedule, worths: Floats, index: int, lo: int, hi: int, below: float
) -> Conflict:
    """The least valuable run of looks, each worth less than `below`, in the way of a start from `lo` to `hi` in a leg.

    Of equals, it is the one that leaves the new look the most time to spare.
    """
    leg = problem.legs[index]
    shortest, (begin, end) = satellite_of(problem, leg.pass_).shortest_slew, span(problem, schedule, leg.pass_)
    first_slot, end_slot = slots_for(problem, schedule, leg, lo, hi)
    best, most_spare, by = Conflict(NONE, 0, math.inf, lo), 0, hi
    for slot in range(end_slot - 1, begin - 1, -1):
        if slot < end and _worth_at(problem, schedule, worths, slot) >= below:  # It stays, so must have time to follow.
            by = min(by, schedule.looks[slot].latest - leg.duration - shortest)
            if by < lo:
                break
        start, lost = first_start_at(problem, schedule, leg, slot, lo, by), 0.0
        if start == NONE:
            continue
        for after in range(slot, end + 1):
            latest = last_start_at(problem, schedule, leg, after, start, hi)
            if latest != NONE:
                if lost < best.lost or latest - start > most_spare:
                    best, most_spare = Conflict(slot, after - slot, lost, start), latest - start
                break
            worth = _worth_at(problem, schedule, worths, after)
            lost += worth
            if worth >= below or lost > best.lost:
                break
        if start == lo and slot <= first_slot:
            break
    return best


@routine
def force_look(
    problem: Problem, schedule: Schedule, worths: Floats, index: int, lo: int, hi: int, below: float
) -> bool:
    """Add a look, and withdraw the requests in its way, if each is worth less than `below`."""
    if schedule.journal[0].broken:
        return False
    slot, count, _, _ = find_conflict(problem, schedule, worths, index, lo, hi, below)
    if slot == NONE:
        return False
    for _ in range(count):
        withdraw(problem, schedule, request_at(problem, schedule, slot))
    insert_look(problem, schedule, index, slot, lo, hi)
    return True


@inlined
def cheapest_user(problem: Problem, schedule: Schedule, worths: Floats, index: int, resource: int, below: float) -> int:
    """Of the requests that use up a satellite's resource and are worth less than `below`, the least; or NONE."""
    satellite, cheapest = problem.satellites[index], NONE
    for pass_ in range(satellite.first_pass, satellite.end_pass):
        begin, end = span(problem, schedule, pass_)
        for slot in range(begin, end):
            if uses_up(problem, schedule, schedule.looks[slot], resource):
                worth = _worth_at(problem, schedule, worths, slot)
                if worth < below:
                    cheapest, below = request_at(problem, schedule, slot), worth
    return cheapest


@routine
def relieve(problem: Problem, schedule: Schedule, worths: Floats, satellite: int, allowance: float) -> float:
    """Withdraw the cheapest requests that use up a satellite's resources, until those suffice.

    Returns what is left of `allowance`, the most that they may be worth together; or NONE if that is too little.
    """
    while not schedule.journal[0].broken:
        resource = shortage(problem, schedule, satellite)
        if resource == NONE:
            break
        request = cheapest_user(problem, schedule, worths, satellite, resource, allowance)
        if request == NONE:
            return float(NONE)
        allowance -= worths[schedule.assignments[request].option]
        withdraw(problem, schedule, request)
    return max(0.0, allowance)
