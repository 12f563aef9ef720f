"""Section 2.4.1's conflict rule: of the requests in a conflict, only the most valuable stays."""

import math
from typing import NamedTuple

from skyroster_workers.jit import Record, inlined, kernel
from skyroster_workers.paper.catalog import Catalog, factor_at
from skyroster_workers.problem.tables import NONE, Problem
from skyroster_workers.rules.battery import charge_suffices, surely_lacks_charge
from skyroster_workers.rules.slews import first_opening, first_start, last_start
from skyroster_workers.schedule.edits import conclude, insert_look, score_of, slot_of, slots_for, withdraw
from skyroster_workers.schedule.state import Schedule, grant, satellite_of, span


class Conflict(NamedTuple):
    """A new look fits at `slot` once the `looks` from there on are gone. `slot` is NONE if it cannot."""

    slot: int
    looks: int
    lost: float


@inlined
def request_at(problem: Problem, schedule: Schedule, slot: int) -> int:
    return int(problem.windows[schedule.looks[slot].window].request)


@inlined
def worth_at(problem: Problem, schedule: Schedule, catalog: Catalog, slot: int) -> float:
    return float(catalog.worths[schedule.grants[request_at(problem, schedule, slot)].choice])


@inlined
def is_planned(schedule: Schedule, request: int) -> bool:
    return bool(schedule.grants[request].choice != NONE)


@kernel
def find_conflict(problem: Problem, schedule: Schedule, catalog: Catalog, visit: Record, below: float) -> Conflict:
    """The least valuable run of looks, each worth less than `below`, that is in a visit's way.

    Of equals, it is the one that leaves the new look the most time to spare.
    """
    window, satellite, looks = problem.windows[visit.window], satellite_of(problem, visit.pass_), schedule.looks
    begin, end = span(problem, schedule, visit.pass_)
    first_slot, end_slot = slots_for(problem, schedule, window, visit.lo, visit.hi)
    best, most_spare, hi = Conflict(NONE, 0, math.inf), 0, visit.hi
    for slot in range(end_slot - 1, begin - 1, -1):
        if slot < end and worth_at(problem, schedule, catalog, slot) >= below:  # It stays, so must have time to follow.
            hi = min(hi, looks[slot].latest - window.duration - satellite.shortest_slew)
            if hi < visit.lo:
                break
        if slot == begin:
            start = first_opening(problem, window, visit.lo, hi)
        else:
            before = problem.windows[looks[slot - 1].window]
            start = first_start(problem, satellite, before, looks[slot - 1].earliest, window, visit.lo, hi)
        if start == NONE:
            continue
        lost = 0.0
        for after in range(slot, end + 1):
            latest = visit.hi
            if after < end:
                following = problem.windows[looks[after].window]
                latest = last_start(problem, satellite, window, start, visit.hi, following, looks[after].latest)
            if latest != NONE:
                if lost < best.lost or latest - start > most_spare:
                    best, most_spare = Conflict(slot, after - slot, lost), latest - start
                break
            worth = worth_at(problem, schedule, catalog, after)
            lost += worth
            if worth >= below or lost > best.lost:
                break
        if start == visit.lo and slot <= first_slot:
            break
    return best


@kernel
def add_look(problem: Problem, schedule: Schedule, catalog: Catalog, visit: Record, below: float) -> bool:
    """Add a visit's look, and withdraw the requests in its way."""
    if schedule.ledger[0].broken:
        return False
    slot, count, _ = find_conflict(problem, schedule, catalog, visit, below)
    if slot == NONE:
        return False
    for _ in range(count):
        drop(problem, schedule, request_at(problem, schedule, slot))
    insert_look(problem, schedule, visit.window, slot, visit.lo, visit.hi)
    return True


@kernel
def drop(problem: Problem, schedule: Schedule, request: int) -> None:
    """`withdraw`, compiled once for all its callers."""
    withdraw(problem, schedule, request)


@kernel
def insert(problem: Problem, schedule: Schedule, catalog: Catalog, choice: int, displace: bool) -> bool:
    """Plan a request on all the passes of `choice`, or change nothing. With `displace`, by the conflict rule."""
    worth, lost = catalog.worths[choice], 0.0
    request, below = problem.choices[choice].request, worth if displace else 0.0
    visits = catalog.visits[2 * choice : 2 * choice + 1 + (problem.choices[choice].partner != NONE)]
    for visit in visits:
        if not displace and surely_lacks_charge(problem, schedule, problem.windows[visit.window]):
            return False
        lost += find_conflict(problem, schedule, catalog, visit, below).lost
        if lost == math.inf:
            return False
    if lost >= worth and problem.requests[request].priority > 0:  # One required request never ousts two.
        return False
    for visit in visits:
        if not add_look(problem, schedule, catalog, visit, below):
            schedule.ledger[0].broken = True
    grant(schedule, request, choice, worth)
    return True


@kernel
def _cheapest_drain(problem: Problem, schedule: Schedule, catalog: Catalog, index: int, below: float) -> int:
    """Of the requests that drain a battery on the way to its lowest charge, the least valuable; or NONE."""
    satellite, power, cheapest = problem.satellites[index], schedule.power[index], NONE
    for pass_ in range(satellite.first_pass, satellite.end_pass):
        begin, end = span(problem, schedule, pass_)
        for slot in range(begin, end):
            if power.full_s <= schedule.looks[slot].earliest * satellite.step_s <= power.lowest_s:
                worth = worth_at(problem, schedule, catalog, slot)
                if worth < below:
                    cheapest, below = request_at(problem, schedule, slot), worth
    return cheapest


@kernel
def free_charge(problem: Problem, schedule: Schedule, catalog: Catalog, choice: int, allowance: float) -> bool:
    """The conflict rule for energy: withdraw less than `allowance` in all, until the batteries last for `choice`."""
    for visit in catalog.visits[2 * choice : 2 * choice + 2]:
        if visit.window != NONE:
            satellite = problem.passes[visit.pass_].satellite
            while not schedule.ledger[0].broken and not charge_suffices(problem, schedule, satellite):
                request = _cheapest_drain(problem, schedule, catalog, satellite, allowance)
                if request == NONE:
                    return False
                allowance -= catalog.worths[schedule.grants[request].choice]
                drop(problem, schedule, request)
    return True


@kernel
def _rescore(problem: Problem, schedule: Schedule, pass_: int) -> None:
    """Equation (2): a pair's bonus follows its looks as they shift."""
    begin, end = span(problem, schedule, pass_)
    for look in schedule.looks[begin:end]:
        request = problem.windows[look.window].request
        held = schedule.grants[request]
        choice = problem.choices[held.choice]
        if choice.partner != NONE:
            other = slot_of(problem, schedule, choice.partner if look.window == choice.window else choice.window)
            factor = factor_at(problem, abs(look.earliest - schedule.looks[other].earliest))
            score = score_of(problem, choice, problem.requests[request].value * factor)
            if score != held.score:
                grant(schedule, request, held.choice, score)


@kernel
def keep(problem: Problem, schedule: Schedule, least_gain: float) -> tuple[bool, float]:
    """`conclude`, with every bonus brought up to date. Returns whether the changes were kept, and what that gained."""
    ledger = schedule.ledger[0]
    if not ledger.broken:
        for pass_ in schedule.touched_passes[: ledger.passes]:
            _rescore(problem, schedule, pass_)
    gain = ledger.gain
    return (True, gain) if conclude(problem, schedule, least_gain) else (False, 0.0)
