"""Planning one request wherever it fits best."""

import math
from typing import NamedTuple

from skyroster_workers.jit import Record, inlined, kernel
from skyroster_workers.problem.tables import NONE, Problem, Table
from skyroster_workers.rng import Dice, between, uniform
from skyroster_workers.rules.battery import charge_suffices, is_short_of_charge, surely_lacks_charge
from skyroster_workers.schedule.edits import insert_look, room_at, score_of, slots_for, withdraw
from skyroster_workers.schedule.state import Schedule, grant
from skyroster_workers.search.workspace import MAX_ROOMS, Workspace

_MAX_CHOICES = 48
"""How many of a request's choices one attempt looks at."""
_MAX_SLOTS = 16
"""How many slots of one window it looks at; only a window of many minutes has more."""
_ENOUGH_FITS = 3
"""After this many choices that fit, it looks only at those that could earn more."""
_WAITS_FOR_CHARGE = 0.5
"""How often a look on a low battery starts later than it could: the Sun may have charged more, or the turn be less."""

_WHIM = 0.6
_SQUEEZE_COST = 0.3
"""Pairs compete on what they earn, less these shares of the request's value: one at random, one for each squeeze.
The best tier is often not worth the room that it takes."""


class Placing(NamedTuple):
    rank: float
    ease: float
    """Breaks ties, which for single looks is nearly always."""
    score: float
    choice: int
    tier: int
    slots: tuple[int, int]


@inlined
def usable(problem: Problem, work: Workspace, choice: Record) -> bool:
    return bool(
        work.in_block[problem.windows[choice.window].pass_]
        and (choice.partner == NONE or work.in_block[problem.windows[choice.partner].pass_])
    )


@kernel
def find_rooms(problem: Problem, schedule: Schedule, work: Workspace, index: int, first: int) -> int:
    """List in `work.rooms`, from `first` on, where a look in a window fits. Returns the end of the list."""
    window = problem.windows[index]
    if surely_lacks_charge(problem, schedule, window):
        return first
    begin, end = slots_for(problem, schedule, window, window.first, window.last)
    slot, found = between(work.dice, begin, end), first
    if end - begin > _MAX_SLOTS and uniform(work.dice) < 0.5:
        slot = end - 1  # In a long window, looks pile up from its start.
    for _ in range(min(end - begin, _MAX_SLOTS)):
        earliest, latest = room_at(problem, schedule, window, slot, window.first, window.last)
        if earliest != NONE:
            room = work.rooms[found]
            room.slot, room.earliest, room.latest = slot, earliest, latest
            found += 1
            if found == first + MAX_ROOMS:
                break
        slot = slot - 1 if slot > begin else end - 1
    return found


@inlined
def _squeeze(room: Record) -> float:
    """From 1 for a look with no time to spare down to 0: how much it would hinder its neighbours."""
    return float(10 / (10 + room.latest - room.earliest))


@inlined
def _tier_for(problem: Problem, a: Record, b: Record) -> int:
    """The first tier that two rooms can reach; one past the last if they are too far apart."""
    gap, tier = max(a.earliest - b.latest, b.earliest - a.latest), 0
    while tier < len(problem.tiers) and problem.tiers[tier].max_gap < gap:
        tier += 1
    return tier


@inlined
def _trim(dice: Dice, lo: int, latest: int, earliest: int, hi: int, max_gap: int) -> tuple[int, int]:
    """Raise one look's `lo` and lower the other's `hi` until they are `max_gap` apart, leaving both some room.

    This is the paper's trimming (section 2.3), to a tier: the bonus then holds however either look shifts.
    """
    if hi - lo <= max_gap:
        return lo, hi
    cut = between(dice, max(lo, earliest - max_gap), min(latest, hi - max_gap) + 1)
    return cut, cut + max_gap


@inlined
def _insert_single(problem: Problem, schedule: Schedule, work: Workspace, index: int, slot: int) -> None:
    window = problem.windows[index]
    lo = window.first + 0
    if is_short_of_charge(problem, schedule, window) and uniform(work.dice) < _WAITS_FOR_CHARGE:
        earliest, latest = room_at(problem, schedule, window, slot, lo, window.last)
        later = between(work.dice, earliest, latest + 1)
        if room_at(problem, schedule, window, slot, later, window.last)[0] != NONE:
            lo = later
    insert_look(problem, schedule, index, slot, lo, window.last)


@kernel
def _insert_pair(
    problem: Problem, schedule: Schedule, work: Workspace, choice: Record, slots: tuple[int, int], tier: int
) -> bool:
    a, b, max_gap = problem.windows[choice.window], problem.windows[choice.partner], problem.tiers[tier].max_gap
    earliest_a, latest_a = room_at(problem, schedule, a, slots[0], a.first, a.last)
    earliest_b, latest_b = room_at(problem, schedule, b, slots[1], b.first, b.last)
    lo_a, hi_b = _trim(work.dice, a.first, latest_a, earliest_b, b.last, max_gap)
    lo_b, hi_a = _trim(work.dice, b.first, min(latest_b, hi_b), max(earliest_a, lo_a), a.last, max_gap)
    if (
        room_at(problem, schedule, a, slots[0], lo_a, hi_a)[0] == NONE
        or room_at(problem, schedule, b, slots[1], lo_b, hi_b)[0] == NONE
    ):
        return False
    insert_look(problem, schedule, choice.window, slots[0], lo_a, hi_a)
    insert_look(problem, schedule, choice.partner, slots[1], lo_b, hi_b)
    return True


@inlined
def _lacks_charge(problem: Problem, schedule: Schedule, choice: Record) -> bool:
    """Only a battery that is running low is simulated here. `conclude` simulates them all, once for each move."""
    for index in (choice.window, choice.partner):
        if index != NONE and is_short_of_charge(problem, schedule, problem.windows[index]):
            satellite = problem.passes[problem.windows[index].pass_].satellite
            if not charge_suffices(problem, schedule, satellite):
                return True
    return False


@inlined
def _best_single(problem: Problem, work: Workspace, index: int, rooms: int, best: Placing) -> Placing:
    choice = problem.choices[index]
    score = score_of(problem, choice, choice.worth)
    for room in work.rooms[:rooms]:
        ease = uniform(work.dice) / _squeeze(room)
        if (score, ease) > (best.rank, best.ease):
            best = Placing(score, ease, score, index, 0, (room.slot + 0, NONE))
    return best


@inlined
def _best_pair(problem: Problem, work: Workspace, index: int, rooms_a: Table, rooms_b: Table, best: Placing) -> Placing:
    choice = problem.choices[index]
    value = problem.requests[choice.request].value
    for a in rooms_a:
        for b in rooms_b:
            tier = _tier_for(problem, a, b)
            if tier < len(problem.tiers):
                score = score_of(problem, choice, value * problem.tiers[tier].sure_factor)
                rank = score - value * (_WHIM * uniform(work.dice) + _SQUEEZE_COST * (_squeeze(a) + _squeeze(b)))
                if rank > best.rank:
                    best = Placing(rank, 0.0, score, index, tier, (a.slot + 0, b.slot + 0))
    return best


@inlined
def _best_placing(problem: Problem, schedule: Schedule, work: Workspace, request: int, through: int) -> Placing:
    best = Placing(-math.inf, 0.0, 0.0, NONE, 0, (NONE, NONE))
    begin, end, middle = problem.requests[request].first_choice, problem.requests[request].end_choice, 0
    if through != NONE:
        middle = find_rooms(problem, schedule, work, through, 0)
        if not middle:
            return best
        begin, end = problem.windows[through].first_link, problem.windows[through].end_link
    place, fits = between(work.dice, begin, end), 0
    for _ in range(min(end - begin, _MAX_CHOICES)):
        place = place + 1 if place + 1 < end else begin
        index = place if through == NONE else problem.links[place]
        choice = problem.choices[index]
        hope = score_of(problem, choice, choice.worth)
        if hope < best.rank or (hope == best.rank and fits >= _ENOUGH_FITS) or not usable(problem, work, choice):
            continue
        if through == NONE:
            middle = find_rooms(problem, schedule, work, choice.window, 0)
        fits += middle > 0
        if choice.partner == NONE:
            best = _best_single(problem, work, index, middle, best)
        elif middle:
            swapped = choice.partner == through
            last = find_rooms(problem, schedule, work, choice.window if swapped else choice.partner, middle)
            near, far = work.rooms[:middle], work.rooms[middle:last]
            best = _best_pair(problem, work, index, far if swapped else near, near if swapped else far, best)
    return best


@kernel
def plan_request(problem: Problem, schedule: Schedule, work: Workspace, request: int, through: int) -> None:
    """Plan a request by its best choice that fits; with `through`, only by a choice that uses that window."""
    best = _best_placing(problem, schedule, work, request, through)
    if best.choice == NONE:
        return
    choice = problem.choices[best.choice]
    if choice.partner == NONE:
        _insert_single(problem, schedule, work, choice.window, best.slots[0])
    elif not _insert_pair(problem, schedule, work, choice, best.slots, best.tier):
        return
    grant(schedule, request, best.choice, best.score)
    if _lacks_charge(problem, schedule, choice):
        withdraw(problem, schedule, request)
