"""Putting looks into a schedule and taking them out. A slot is a place in `schedule.looks`."""

import math

from skyroster_workers.jit import Record, inlined, kernel, routine
from skyroster_workers.problem.tables import NONE, Ints, Problem
from skyroster_workers.rules.resources import shortage
from skyroster_workers.rules.slews import first_opening, first_start, last_start
from skyroster_workers.schedule.state import Schedule, assign, commit, satellite_of, span, take_back, touch


@inlined
def option_of(problem: Problem, schedule: Schedule, request: int) -> Record:
    """The option by which a request is planned."""
    return problem.options[schedule.assignments[request].option]


@inlined
def is_planned(schedule: Schedule, request: int) -> bool:
    return bool(schedule.assignments[request].option != NONE)


@inlined
def request_at(problem: Problem, schedule: Schedule, slot: int) -> int:
    return int(problem.legs[schedule.looks[slot].leg].request)


@inlined
def slot_from(problem: Problem, schedule: Schedule, pass_: int, step: int) -> int:
    """The first slot of a pass whose look can start at `step` or later; the slot after the last if none can."""
    begin, end = span(problem, schedule, pass_)
    while begin < end:
        middle = (begin + end) // 2
        if schedule.looks[middle].latest < step:
            begin = middle + 1
        else:
            end = middle
    return begin


@inlined
def slot_of(problem: Problem, schedule: Schedule, leg: int) -> int:
    """Where the look in `leg` is. There must be one."""
    slot = slot_from(problem, schedule, problem.legs[leg].pass_, problem.legs[leg].first)
    if schedule.journal[0].broken:  # The starts may be out of order.
        slot = span(problem, schedule, problem.legs[leg].pass_)[0]
    while schedule.looks[slot].leg != leg:
        slot += 1
    return slot


@inlined
def slots_for(problem: Problem, schedule: Schedule, leg: Record, lo: int, hi: int) -> tuple[int, int]:
    """The half-open range of slots at which a look that starts from `lo` to `hi` might fit."""
    shortest = satellite_of(problem, leg.pass_).shortest_slew
    begin = slot_from(problem, schedule, leg.pass_, lo + leg.duration + shortest)
    end, pass_end = begin, span(problem, schedule, leg.pass_)[1]
    while end < pass_end and schedule.looks[end].earliest + shortest < hi:
        end += 1
    return begin, end + 1


@inlined
def first_start_at(problem: Problem, schedule: Schedule, leg: Record, slot: int, lo: int, hi: int) -> int:
    """The first start from `lo` to `hi` that can follow the look before `slot`, or NONE."""
    if slot == problem.passes[leg.pass_].first_leg:
        return first_opening(problem, leg, lo, hi)
    before = schedule.looks[slot - 1]
    satellite = satellite_of(problem, leg.pass_)
    return first_start(problem, satellite, problem.legs[before.leg], before.earliest, leg, lo, hi)


@inlined
def last_start_at(problem: Problem, schedule: Schedule, leg: Record, slot: int, lo: int, hi: int) -> int:
    """The last start from `lo` to `hi` that the look at `slot` can follow, or NONE."""
    if slot == span(problem, schedule, leg.pass_)[1]:
        return hi
    after = schedule.looks[slot]
    satellite = satellite_of(problem, leg.pass_)
    return last_start(problem, satellite, leg, lo, hi, problem.legs[after.leg], after.latest)


@inlined
def room_at(problem: Problem, schedule: Schedule, leg: Record, slot: int, lo: int, hi: int) -> tuple[int, int]:
    """The earliest and latest start, from `lo` to `hi`, of a new look at `slot`; NONE twice if it does not fit."""
    if slot < span(problem, schedule, leg.pass_)[1]:
        shortest = satellite_of(problem, leg.pass_).shortest_slew
        hi = min(hi, schedule.looks[slot].latest - leg.duration - shortest)
    earliest = first_start_at(problem, schedule, leg, slot, lo, hi)
    if earliest == NONE:
        return NONE, NONE
    latest = last_start_at(problem, schedule, leg, slot, earliest, hi)
    return (NONE, NONE) if latest == NONE else (earliest, latest)


@inlined
def _settle_earliest(problem: Problem, schedule: Schedule, pass_: int, first: int, unsettled: int) -> bool:
    begin, end = span(problem, schedule, pass_)
    slot, lo = first, 0
    while slot < end:
        look = schedule.looks[slot]
        start = first_start_at(problem, schedule, problem.legs[look.leg], slot, max(lo, look.lo), look.hi)
        if start == NONE:
            if slot == begin or lo:
                return False
            # Near a jump of the stepped slew the look before may have to wait, for its aim to come closer.
            unsettled = max(unsettled, slot)
            slot, lo = slot - 1, schedule.looks[slot - 1].earliest + 1
        elif start == look.earliest and slot >= unsettled:
            break
        else:
            look.earliest, slot, lo = start, slot + 1, 0
    return True


@inlined
def _settle_latest(problem: Problem, schedule: Schedule, pass_: int, last: int, unsettled: int) -> bool:
    slot, begin = last, span(problem, schedule, pass_)[0]
    while slot >= begin:
        look = schedule.looks[slot]
        start = last_start_at(problem, schedule, problem.legs[look.leg], slot + 1, look.lo, look.hi)
        if start == NONE:
            if schedule.looks[slot + 1].latest == schedule.looks[slot + 1].earliest:
                return False  # Only in a solution that was cut down from outside, without settling.
            _give_up_slack(problem, schedule, slot + 1)
        elif start == look.latest and slot <= unsettled:
            break
        else:
            look.latest, slot = start, slot - 1
    return True


@routine
def _give_up_slack(problem: Problem, schedule: Schedule, slot: int) -> None:
    """The look before cannot lead to this one's latest start. Fall back on the earliest starts, which it can."""
    while True:
        look = schedule.looks[slot]
        look.latest, slot = look.earliest, slot + 1
        if last_start_at(problem, schedule, problem.legs[look.leg], slot, look.latest, look.latest) != NONE:
            return


@routine
def settle(problem: Problem, schedule: Schedule, pass_: int, first: int, last: int) -> None:
    """Renew the earliest starts from slot `first` on, and the latest from slot `last` back, as far as they change."""
    journal = schedule.journal[0]
    journal.broken = (
        journal.broken
        or not _settle_earliest(problem, schedule, pass_, first, max(first, last + 1))
        or not _settle_latest(problem, schedule, pass_, last, min(last, first - 1))
    )


@routine
def insert_look(problem: Problem, schedule: Schedule, leg: int, slot: int, lo: int, hi: int) -> None:
    """Add a look where `room_at` found room."""
    pass_, looks = problem.legs[leg].pass_, schedule.looks
    touch(problem, schedule, pass_)
    for k in range(span(problem, schedule, pass_)[1], slot, -1):
        looks[k] = looks[k - 1]
    schedule.timelines[pass_].count += 1
    look = looks[slot]
    look.leg, look.lo, look.hi, look.earliest, look.latest = leg, lo, hi, lo, hi
    settle(problem, schedule, pass_, slot, slot)


@routine
def remove_look(problem: Problem, schedule: Schedule, leg: int) -> None:
    pass_, slot = problem.legs[leg].pass_, slot_of(problem, schedule, leg)
    touch(problem, schedule, pass_)
    schedule.timelines[pass_].count -= 1
    for k in range(slot, span(problem, schedule, pass_)[1]):
        schedule.looks[k] = schedule.looks[k + 1]
    settle(problem, schedule, pass_, slot, slot - 1)


@routine
def withdraw(problem: Problem, schedule: Schedule, request: int) -> None:
    """Take out all the looks of a planned request."""
    option = option_of(problem, schedule, request)
    for k in range(option.count):
        remove_look(problem, schedule, option.legs[k])
    assign(schedule, request, NONE, 0.0)


@routine
def conclude(problem: Problem, schedule: Schedule, least_gain: float) -> bool:
    """Keep the changes since the last commit if they are valid and gain enough; else take them back."""
    journal = schedule.journal[0]
    keep = not journal.broken and journal.gain >= least_gain
    for pass_ in schedule.touched_passes[: journal.passes]:
        keep = keep and shortage(problem, schedule, problem.passes[pass_].satellite) == NONE
    if keep:
        commit(schedule)
    else:
        take_back(problem, schedule)
    return bool(keep)


@kernel
def clear(problem: Problem, schedule: Schedule, requests: Ints) -> None:
    """Withdraw each of `requests`, unless its neighbours need it between them."""
    for request in requests:
        if is_planned(schedule, request):
            withdraw(problem, schedule, request)
            conclude(problem, schedule, -math.inf)
