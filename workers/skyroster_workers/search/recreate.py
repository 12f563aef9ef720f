"""Planning one request wherever it fits best."""

import math
from typing import NamedTuple

from skyroster_workers.demands.spacing import tier_at, trim
from skyroster_workers.jit import Record, inlined, routine
from skyroster_workers.problem.objective import score_of
from skyroster_workers.problem.tables import NONE, Problem, Table
from skyroster_workers.rng import between, peek, uniform
from skyroster_workers.rules.resources import are_tight, open_starts, shortage
from skyroster_workers.schedule.edits import insert_look, remove_look, room_at, slot_from, slots_for, withdraw
from skyroster_workers.schedule.state import Schedule, assign
from skyroster_workers.search.workspace import LONG_LEG, MAX_ROOMS, Workspace

Starts = tuple[int, int]
ANY_START = 0, 1 << 30

_MAX_OPTIONS = 48
"""How many of a request's options one attempt looks at."""
_FEW_SLOTS, _MAX_SLOTS = 16, 256
"""Only a leg of many minutes has more slots than the first. At most the second are looked at."""
_STAYS_NEAR = 0.8
"""How often such a leg is searched only where the move has cleared room."""
_ENOUGH_FITS = 3
"""After this many options that fit, it looks only at those that could earn more."""
_WAITS = 0.5
"""How often a look starts later than it could, where a resource is tight: there may be more of it by then."""

_NOISE = 0.6
_SQUEEZE_COST = 0.3
"""Pairs compete on what they earn, less these shares of the request's value: one at random, one for each squeeze.
The best tier is often not worth the room that it takes."""


_BEST = 2 * MAX_ROOMS
"""Where in `Workspace.rooms` those of the best placing are."""


class Placing(NamedTuple):
    rank: float
    ease: float
    """Breaks ties, which for single looks is nearly always."""
    score: float
    option: int
    tier: int


@inlined
def usable(problem: Problem, work: Workspace, option: Record) -> bool:
    """Whether all of an option's legs lie in the block."""
    inside = True
    for k in range(option.count):
        inside &= work.in_block[problem.legs[option.legs[k]].pass_]
    return inside


@routine
def find_rooms(problem: Problem, schedule: Schedule, work: Workspace, index: int, within: Starts, first: int) -> int:
    """List in `work.rooms`, from `first` on, where a look in a leg fits. Returns the end of the list."""
    leg = problem.legs[index]
    lo, hi = open_starts(problem, schedule, leg, within, peek(work.rng))
    if hi < lo:
        return first
    begin, end = slots_for(problem, schedule, leg, lo, hi)
    slot, found, count = between(work.rng, begin, end), first, _MAX_SLOTS
    many, most_slack = end - begin > _FEW_SLOTS, -1
    if many and uniform(work.rng) < _STAYS_NEAR:
        for site in work.sites[: work.tally[0].sites]:
            if site.pass_ == leg.pass_ and site.lo <= hi and lo <= site.hi:
                slot = slot_from(problem, schedule, leg.pass_, site.lo) + _FEW_SLOTS // 2
                slot, count = min(max(slot, begin), end - 1), _FEW_SLOTS
    for _ in range(min(end - begin, count)):
        earliest, latest = room_at(problem, schedule, leg, slot, lo, hi)
        if earliest != NONE and latest - earliest > most_slack:
            if many:  # Only the roomiest counts, which as a rule has the least detour.
                found, most_slack = first, latest - earliest
            room = work.rooms[found]
            room.slot, room.lo, room.earliest, room.latest, room.hi = slot, lo, earliest, latest, hi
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
def _perhaps_wait(problem: Problem, schedule: Schedule, work: Workspace, leg: Record, room: Record) -> None:
    if are_tight(problem, schedule, leg) and uniform(work.rng) < _WAITS:
        later = max(room.lo, between(work.rng, room.earliest, room.latest + 1))
        if room_at(problem, schedule, leg, room.slot, later, room.hi)[0] != NONE:
            room.lo = later


@inlined
def _insert_free(problem: Problem, schedule: Schedule, work: Workspace, option: Record, through: int) -> bool:
    """Add the looks of an option that any starts fulfil. The room for the leg `through` has been chosen."""
    room = work.rooms[_BEST]
    _perhaps_wait(problem, schedule, work, problem.legs[through], room)
    insert_look(problem, schedule, through, room.slot, room.lo, room.hi)
    for k in range(option.count):
        if option.legs[k] != through:
            if schedule.journal[0].broken or not find_rooms(problem, schedule, work, option.legs[k], ANY_START, 0):
                for j in range(option.count):
                    if j < k or option.legs[j] == through:
                        remove_look(problem, schedule, option.legs[j])
                return False
            insert_look(problem, schedule, option.legs[k], work.rooms[0].slot, work.rooms[0].lo, work.rooms[0].hi)
    return True


@inlined
def _insert_spaced(problem: Problem, schedule: Schedule, work: Workspace, option: Record, tier: int) -> bool:
    """Add two looks in the chosen rooms, trimmed to a tier."""
    a, b, max_gap = work.rooms[_BEST], work.rooms[_BEST + 1], problem.tiers[tier].max_gap
    a.lo, b.hi = trim(work.rng, a.lo, a.latest, b.earliest, b.hi, max_gap)
    b.lo, a.hi = trim(work.rng, b.lo, min(b.latest, b.hi), max(a.earliest, a.lo), a.hi, max_gap)
    for k in range(2):
        room = work.rooms[_BEST + k]
        if room_at(problem, schedule, problem.legs[option.legs[k]], room.slot, room.lo, room.hi)[0] == NONE:
            return False
        _perhaps_wait(problem, schedule, work, problem.legs[option.legs[k]], room)
    insert_look(problem, schedule, option.legs[0], a.slot, a.lo, a.hi)
    insert_look(problem, schedule, option.legs[1], b.slot, b.lo, b.hi)
    return True


@inlined
def _overdraws(problem: Problem, schedule: Schedule, option: Record) -> bool:
    """Only a resource that is tight is simulated here. `conclude` simulates them all, once for each move."""
    for k in range(option.count):
        leg = problem.legs[option.legs[k]]
        if (
            are_tight(problem, schedule, leg)
            and shortage(problem, schedule, problem.passes[leg.pass_].satellite) != NONE
        ):
            return True
    return False


@inlined
def _best_free(problem: Problem, work: Workspace, index: int, rooms: int, best: Placing) -> Placing:
    option = problem.options[index]
    score = score_of(problem, option, option.worth)
    for room in work.rooms[:rooms]:
        ease = uniform(work.rng) / _squeeze(room)
        if (score, ease) > (best.rank, best.ease):
            best, work.rooms[_BEST] = Placing(score, ease, score, index, NONE), room
    return best


@inlined
def _best_spaced(
    problem: Problem, work: Workspace, index: int, rooms_a: Table, rooms_b: Table, best: Placing
) -> Placing:
    option = problem.options[index]
    for a in rooms_a:
        for b in rooms_b:
            tier = tier_at(problem, max(a.earliest - b.latest, b.earliest - a.latest))
            if tier < len(problem.tiers):
                score = score_of(problem, option, option.plain * problem.tiers[tier].sure_factor)
                rank = score - option.plain * (_NOISE * uniform(work.rng) + _SQUEEZE_COST * (_squeeze(a) + _squeeze(b)))
                if rank > best.rank:
                    best, work.rooms[_BEST], work.rooms[_BEST + 1] = Placing(rank, 0.0, score, index, tier), a, b
    return best


@inlined
def _in_step(problem: Problem, option: Record, room: Record) -> Starts:
    """Where to seek room for a look, given one for another. In legs of hours, rooms sought apart would never meet."""
    leg = problem.legs[option.legs[0]]
    if (
        option.tier == NONE
        or max(leg.last - leg.first, problem.legs[option.legs[1]].last - problem.legs[option.legs[1]].first) < LONG_LEG
    ):
        return ANY_START
    return room.earliest - problem.tiers[option.tier].max_gap, room.latest + problem.tiers[option.tier].max_gap


@inlined
def _best_placing(
    problem: Problem, schedule: Schedule, work: Workspace, request: int, through: int, within: Starts
) -> Placing:
    best = Placing(-math.inf, 0.0, 0.0, NONE, NONE)
    begin, end, middle = problem.requests[request].first_option, problem.requests[request].end_option, 0
    if through != NONE:
        middle = find_rooms(problem, schedule, work, through, within, 0)
        if not middle:
            return best
        begin, end = problem.legs[through].first_link, problem.legs[through].end_link
    place, fits = between(work.rng, begin, end), 0
    for _ in range(min(end - begin, _MAX_OPTIONS)):
        place = place + 1 if place + 1 < end else begin
        index = place if through == NONE else problem.links[place]
        option = problem.options[index]
        most = score_of(problem, option, option.worth)
        if most < best.rank or (most == best.rank and fits >= _ENOUGH_FITS) or not usable(problem, work, option):
            continue
        lead = option.legs[0] if through == NONE else through
        if through == NONE:
            middle = find_rooms(problem, schedule, work, lead, ANY_START, 0)
        fits, last = fits + (middle > 0), middle
        for k in range(option.count):
            if last and option.legs[k] != lead:
                last = find_rooms(
                    problem, schedule, work, option.legs[k], _in_step(problem, option, work.rooms[0]), middle
                )
                last *= last > middle
        if last and option.tier == NONE:
            best = _best_free(problem, work, index, middle, best)
        elif last:
            near, far, swapped = work.rooms[:middle], work.rooms[middle:last], lead != option.legs[0]
            best = _best_spaced(problem, work, index, far if swapped else near, near if swapped else far, best)
    return best


@routine
def plan_request(
    problem: Problem, schedule: Schedule, work: Workspace, request: int, through: int, within: Starts
) -> None:
    """Plan a request by its best option that fits; with `through`, only by a start `within` that leg."""
    best = _best_placing(problem, schedule, work, request, through, within)
    if best.option == NONE:
        return
    option = problem.options[best.option]
    if option.tier == NONE:
        inserted = _insert_free(problem, schedule, work, option, option.legs[0] if through == NONE else through)
    else:
        inserted = _insert_spaced(problem, schedule, work, option, best.tier)
    if inserted:
        assign(schedule, request, best.option, best.score)
        if _overdraws(problem, schedule, option):
            withdraw(problem, schedule, request)
