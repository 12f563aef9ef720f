"""Trying a request in a finished plan, to see what is in its way."""

import math
from typing import NamedTuple

from skyroster_workers.jit import Record, inlined, kernel
from skyroster_workers.problem.tables import NONE, Indices, Problem, Table, record
from skyroster_workers.rules.battery import charge_suffices
from skyroster_workers.rules.slews import first_opening, first_start, last_start
from skyroster_workers.schedule.edits import insert_look, slot_from
from skyroster_workers.schedule.state import Schedule, satellite_of, span, take_back

# What is in a look's way, from the least hopeless to the most.
NOTHING, ENERGY, TIME, BATTERY, TURN, UNKNOWN = range(6)

SLOT = record(
    obstacle="i8",
    satellite="i8",  # NONE for the second look of a request that has only one.
    start="i8",
    first_rival="i8",  # For TIME, the range of `Schedule.looks` that it would displace.
    end_rival="i8",
)

MAX_CHOICES = 32
"""A request with more ways to be fulfilled has this many tried, spread evenly."""


class Trial(NamedTuple):
    obstacle: int
    cost: float
    """What the rivals score."""
    start: int
    first_rival: int
    end_rival: int


@kernel
def _insert(problem: Problem, schedule: Schedule, index: int, slot: int, lo: int, hi: int) -> int:
    """NOTHING, ENERGY or UNKNOWN, for a look that has time between its neighbours. The schedule stays as it was."""
    insert_look(problem, schedule, index, slot, lo, hi)
    obstacle = UNKNOWN
    if not schedule.ledger[0].broken:
        satellite = problem.passes[problem.windows[index].pass_].satellite
        obstacle = NOTHING if charge_suffices(problem, schedule, satellite) else ENERGY
    take_back(problem, schedule)
    return obstacle


@inlined
def _is_better(trial: Trial, best: Trial) -> bool:
    return trial.obstacle < best.obstacle or (trial.obstacle == best.obstacle and trial.cost < best.cost)


@kernel
def _try_slot(problem: Problem, schedule: Schedule, index: int, slot: int, start: int, hi: int) -> Trial:
    """A look that follows the one before `slot`, in place of as few of the next as it must displace."""
    window = problem.windows[index]
    satellite, end = satellite_of(problem, window.pass_), span(problem, schedule, window.pass_)[1]
    after, cost = slot, 0.0
    while after < end:
        rival = problem.windows[schedule.looks[after].window]
        if last_start(problem, satellite, window, start, hi, rival, schedule.looks[after].latest) != NONE:
            break
        after, cost = after + 1, cost + schedule.grants[rival.request].score
    obstacle = TIME if after > slot else _insert(problem, schedule, index, slot, start, hi)
    return Trial(obstacle, cost, start, slot, after)


@kernel
def _try_window(problem: Problem, schedule: Schedule, idle: Schedule, index: int, lo: int, hi: int) -> Trial:
    window, looks = problem.windows[index], schedule.looks
    satellite, (begin, end) = satellite_of(problem, window.pass_), span(problem, schedule, window.pass_)
    opening = first_opening(problem, window, lo, hi)
    if opening == NONE:
        return Trial(TURN, 0.0, hi, 0, 0)
    best, slot = Trial(UNKNOWN, math.inf, opening, 0, 0), slot_from(problem, schedule, window.pass_, lo)
    while slot > begin and _ends(problem, looks[slot - 1]) + satellite.longest_slew > lo:
        slot -= 1
    while slot <= end and best.obstacle != NOTHING:
        start = opening
        if slot > begin:
            before = looks[slot - 1]
            if before.earliest >= hi:
                break
            start = first_start(problem, satellite, problem.windows[before.window], before.earliest, window, lo, hi)
        if start != NONE:
            trial = _try_slot(problem, schedule, index, slot, start, hi)
            best = trial if _is_better(trial, best) else best
        slot += 1
    if satellite.has_battery and best.obstacle != NOTHING:
        start = first_opening(problem, window, best.start, hi)
        if start != NONE and _insert(problem, idle, index, begin, start, hi) == ENERGY:
            return Trial(BATTERY, 0.0, start, 0, 0)
    return best


@inlined
def _ends(problem: Problem, look: Record) -> int:
    return int(look.earliest + problem.windows[look.window].duration)


@inlined
def _note(problem: Problem, window: int, trial: Trial, slot: Record) -> None:
    slot.satellite = NONE if window == NONE else problem.passes[problem.windows[window].pass_].satellite
    slot.obstacle, slot.start = trial.obstacle, trial.start
    slot.first_rival, slot.end_rival = trial.first_rival, trial.end_rival


@kernel
def best_slots(problem: Problem, schedule: Schedule, idle: Schedule, requests: Indices, slots: Table) -> None:
    """For each request, a row of two SLOTs: the choice with least in its way. `idle` holds no looks."""
    for k in range(len(requests)):
        request, best = problem.requests[requests[k]], Trial(UNKNOWN + 1, 0.0, 0, 0, 0)
        count, max_gap = request.end_choice - request.first_choice, problem.tiers[len(problem.tiers) - 1].max_gap
        for place in range(min(count, MAX_CHOICES)):
            choice = problem.choices[request.first_choice + place * count // min(count, MAX_CHOICES)]
            window = problem.windows[choice.window]
            partner = window if choice.partner == NONE else problem.windows[choice.partner]
            lo, hi = max(window.first, partner.first - max_gap), min(window.last, partner.last + max_gap)
            one, other = _try_window(problem, schedule, idle, choice.window, lo, hi), Trial(NOTHING, 0.0, 0, 0, 0)
            if choice.partner != NONE:
                lo, hi = max(partner.first, one.start - max_gap), min(partner.last, one.start + max_gap)
                other = _try_window(problem, schedule, idle, choice.partner, lo, hi)
            both = Trial(max(one.obstacle, other.obstacle), one.cost + other.cost, 0, 0, 0)
            if _is_better(both, best):
                best = both
                _note(problem, choice.window, one, slots[k, 0])
                _note(problem, choice.partner, other, slots[k, 1])
            if best.obstacle == NOTHING:
                break
