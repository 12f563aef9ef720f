"""Putting looks into a schedule and taking them out. A slot is a place in `schedule.looks`."""

from skyroster_workers.jit import Record, inlined, kernel
from skyroster_workers.problem.tables import NONE, Problem
from skyroster_workers.rules.battery import charge_suffices
from skyroster_workers.rules.slews import first_opening, first_start, last_start
from skyroster_workers.schedule.state import Schedule, commit, grant, satellite_of, span, take_back, touch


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
def slot_of(problem: Problem, schedule: Schedule, window: int) -> int:
    """Where the look in `window` is. There must be one."""
    slot = slot_from(problem, schedule, problem.windows[window].pass_, problem.windows[window].first)
    if schedule.ledger[0].broken:  # The starts may be out of order.
        slot = span(problem, schedule, problem.windows[window].pass_)[0]
    while schedule.looks[slot].window != window:
        slot += 1
    return slot


@inlined
def slots_for(problem: Problem, schedule: Schedule, window: Record, lo: int, hi: int) -> tuple[int, int]:
    """The half-open range of slots at which a look that starts from `lo` to `hi` might fit."""
    shortest = satellite_of(problem, window.pass_).shortest_slew
    begin = slot_from(problem, schedule, window.pass_, lo + window.duration + shortest)
    end, pass_end = begin, span(problem, schedule, window.pass_)[1]
    while end < pass_end and schedule.looks[end].earliest + shortest < hi:
        end += 1
    return begin, end + 1


@inlined
def _after_previous(problem: Problem, schedule: Schedule, window: Record, slot: int, lo: int, hi: int) -> int:
    if slot == problem.passes[window.pass_].first_window:
        return first_opening(problem, window, lo, hi)
    before = schedule.looks[slot - 1]
    satellite = satellite_of(problem, window.pass_)
    return first_start(problem, satellite, problem.windows[before.window], before.earliest, window, lo, hi)


@inlined
def _before_look(problem: Problem, schedule: Schedule, window: Record, slot: int, lo: int, hi: int) -> int:
    if slot == span(problem, schedule, window.pass_)[1]:
        return hi
    after = schedule.looks[slot]
    satellite = satellite_of(problem, window.pass_)
    return last_start(problem, satellite, window, lo, hi, problem.windows[after.window], after.latest)


@inlined
def room_at(problem: Problem, schedule: Schedule, window: Record, slot: int, lo: int, hi: int) -> tuple[int, int]:
    """The earliest and latest start, from `lo` to `hi`, of a new look at `slot`; NONE twice if it does not fit."""
    if slot < span(problem, schedule, window.pass_)[1]:
        shortest = satellite_of(problem, window.pass_).shortest_slew
        hi = min(hi, schedule.looks[slot].latest - window.duration - shortest)
    earliest = _after_previous(problem, schedule, window, slot, lo, hi)
    if earliest == NONE:
        return NONE, NONE
    latest = _before_look(problem, schedule, window, slot, earliest, hi)
    return (NONE, NONE) if latest == NONE else (earliest, latest)


@inlined
def _settle_earliest(problem: Problem, schedule: Schedule, pass_: int, first: int, unsettled: int) -> bool:
    begin, end = span(problem, schedule, pass_)
    slot, lo = first, 0
    while slot < end:
        look = schedule.looks[slot]
        start = _after_previous(problem, schedule, problem.windows[look.window], slot, max(lo, look.lo), look.hi)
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
        start = _before_look(problem, schedule, problem.windows[look.window], slot + 1, look.lo, look.hi)
        if start == NONE:
            if schedule.looks[slot + 1].latest == schedule.looks[slot + 1].earliest:
                return False  # Only in a solution that was cut down from outside, without settling.
            _give_up_slack(problem, schedule, slot + 1)
        elif start == look.latest and slot <= unsettled:
            break
        else:
            look.latest, slot = start, slot - 1
    return True


@kernel
def _give_up_slack(problem: Problem, schedule: Schedule, slot: int) -> None:
    """The look before cannot lead to this one's latest start. Fall back on the earliest starts, which it can."""
    while True:
        look = schedule.looks[slot]
        look.latest, slot = look.earliest, slot + 1
        if _before_look(problem, schedule, problem.windows[look.window], slot, look.latest, look.latest) != NONE:
            return


@kernel
def settle(problem: Problem, schedule: Schedule, pass_: int, first: int, last: int) -> None:
    """Renew the earliest starts from slot `first` on, and the latest from slot `last` back, as far as they change."""
    ledger = schedule.ledger[0]
    ledger.broken = (
        ledger.broken
        or not _settle_earliest(problem, schedule, pass_, first, max(first, last + 1))
        or not _settle_latest(problem, schedule, pass_, last, min(last, first - 1))
    )


@kernel
def insert_look(problem: Problem, schedule: Schedule, window: int, slot: int, lo: int, hi: int) -> None:
    """Add a look where `room_at` found room."""
    pass_, looks = problem.windows[window].pass_, schedule.looks
    touch(problem, schedule, pass_)
    for k in range(span(problem, schedule, pass_)[1], slot, -1):
        looks[k] = looks[k - 1]
    schedule.lanes[pass_].count += 1
    look = looks[slot]
    look.window, look.lo, look.hi, look.earliest, look.latest = window, lo, hi, lo, hi
    settle(problem, schedule, pass_, slot, slot)


@kernel
def remove_look(problem: Problem, schedule: Schedule, window: int) -> None:
    pass_, slot = problem.windows[window].pass_, slot_of(problem, schedule, window)
    touch(problem, schedule, pass_)
    schedule.lanes[pass_].count -= 1
    for k in range(slot, span(problem, schedule, pass_)[1]):
        schedule.looks[k] = schedule.looks[k + 1]
    settle(problem, schedule, pass_, slot, slot - 1)


@inlined
def withdraw(problem: Problem, schedule: Schedule, request: int) -> None:
    """Take out a planned request: a compound one on both of its passes."""
    choice = problem.choices[schedule.grants[request].choice]
    for window in (choice.window, choice.partner):
        if window != NONE:
            remove_look(problem, schedule, window)
    grant(schedule, request, NONE, 0.0)


@inlined
def score_of(problem: Problem, choice: Record, earned: float) -> float:
    return float(earned + choice.loyalty + problem.requests[choice.request].priority)


@kernel
def conclude(problem: Problem, schedule: Schedule, least_gain: float) -> bool:
    """Keep the changes since the last commit if they are valid and gain enough; else take them back."""
    ledger = schedule.ledger[0]
    keep = not ledger.broken and ledger.gain >= least_gain
    for pass_ in schedule.touched_passes[: ledger.passes]:
        keep = keep and charge_suffices(problem, schedule, problem.passes[pass_].satellite)
    if keep:
        commit(schedule)
    else:
        take_back(problem, schedule)
    return bool(keep)
