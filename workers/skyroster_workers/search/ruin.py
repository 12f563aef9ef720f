"""Clearing room in a schedule, and listing the requests that might take it."""

import math

from skyroster_workers.demands.spacing import other_leg
from skyroster_workers.jit import Record, inlined, routine
from skyroster_workers.problem.tables import NONE, Problem
from skyroster_workers.rng import between, uniform
from skyroster_workers.schedule.edits import option_of, settle, slot_from, slot_of, withdraw
from skyroster_workers.schedule.state import Schedule, satellite_of, span, touch
from skyroster_workers.search.workspace import LONG_LEG, MAX_CANDIDATES, MAX_SITES, Workspace

_MOST_EVICTED = 2
"""Around one leg, as a rule. That many go a little less often than one or none."""
_MOST_WAITING = 24
_MOST_SCANNED = 400
"""At one site: how many unplanned requests are listed, and how many legs are looked at to find them."""
_WIDENED = 6
"""How many looks away from a site a trimmed one may still be holding things up."""
_MOST_COMPARED = 48
"""How many looks are drawn to find one that makes poor use of a resource."""

_NOISE = 0.85
_NEWCOMER_BOOST = 6
"""Were the evicted to choose first, most moves would end where they began."""


@inlined
def list_candidate(problem: Problem, work: Workspace, request: int, leg: int) -> None:
    """Add a request to those waiting for room, which are kept in order: the valuable with few options first."""
    tally, wanted = work.tally[0], problem.requests[request]
    if tally.candidates == MAX_CANDIDATES or work.listed[request] == tally.move:
        return
    work.listed[request] = tally.move
    rank = (wanted.value + wanted.priority) * (1 - _NOISE * uniform(work.rng))
    rank *= (1 if leg == NONE else _NEWCOMER_BOOST) / (1 + min(8, wanted.end_option - wanted.first_option))
    place = tally.candidates
    while place and work.candidates[place - 1].rank < rank:
        work.candidates[place] = work.candidates[place - 1]
        place -= 1
    candidate = work.candidates[place]
    candidate.request, candidate.leg, candidate.rank = request, leg, rank
    tally.candidates += 1


@inlined
def _note_site(work: Workspace, pass_: int, lo: int, hi: int) -> None:
    tally = work.tally[0]
    for site in work.sites[: tally.sites]:
        if site.pass_ == pass_ and lo <= site.hi and hi >= site.lo:
            site.lo, site.hi = min(lo, site.lo), max(hi, site.hi)
            return
    if tally.sites < MAX_SITES:
        site = work.sites[tally.sites]
        site.pass_, site.lo, site.hi = pass_, lo, hi
        tally.sites += 1


@routine
def evict(problem: Problem, schedule: Schedule, work: Workspace, request: int) -> None:
    option = option_of(problem, schedule, request)
    for index in option.legs:
        if index != NONE:
            leg, look = problem.legs[index], schedule.looks[slot_of(problem, schedule, index)]
            margin = leg.duration + satellite_of(problem, leg.pass_).shortest_slew
            _note_site(work, leg.pass_, look.earliest - margin, look.latest + margin)
    work.tally[0].unsettles |= option.loyalty > 0
    withdraw(problem, schedule, request)
    list_candidate(problem, work, request, NONE)


@routine
def ruin(problem: Problem, schedule: Schedule, work: Workspace, index: int) -> None:
    """Evict a few consecutive looks around a random time in a leg."""
    leg, rng = problem.legs[index], work.rng
    step, count = between(rng, leg.first, leg.last + 1), int(uniform(rng) * (_MOST_EVICTED + 0.6))
    if leg.last - leg.first > LONG_LEG and work.tally[0].sites:  # Dig on, and for a pair's looks at the same time.
        step = min(max(work.sites[work.tally[0].sites - 1].lo + leg.duration, leg.first), leg.last)
    _note_site(work, leg.pass_, step, step)
    slot = slot_from(problem, schedule, leg.pass_, step)
    if count == _MOST_EVICTED:
        count = _thorough_count(problem, schedule, work, leg, slot)
    slot -= between(rng, 0, count + 1)
    reach = leg.duration + 2 * satellite_of(problem, leg.pass_).longest_slew
    for _ in range(count):
        begin, end = span(problem, schedule, leg.pass_)
        if begin <= slot < end:
            look = schedule.looks[slot]
            other = problem.legs[look.leg]
            near = look.latest + other.duration + reach >= leg.first and look.earliest <= leg.last + reach
            if near and work.owned[other.request]:
                evict(problem, schedule, work, other.request)
                continue
        slot += 1


@inlined
def _thorough_count(problem: Problem, schedule: Schedule, work: Workspace, leg: Record, slot: int) -> int:
    """A long look among short ones, or one that must be planned, can need more room than a few evictions make."""
    begin, end = span(problem, schedule, leg.pass_)
    satellite, extra = satellite_of(problem, leg.pass_), 0
    if begin < end:
        neighbour = problem.legs[schedule.looks[min(slot, end - 1)].leg]
        needed = leg.duration + (problem.requests[leg.request].priority > 0) * 2 * satellite.longest_slew
        extra = min(MAX_CANDIDATES, 2 * (needed // (neighbour.duration + satellite.shortest_slew)))
    return _MOST_EVICTED + between(work.rng, 0, extra + 1) if extra > 2 else _MOST_EVICTED


@routine
def _borrow_slack(problem: Problem, schedule: Schedule, work: Workspace, slot: int, earlier: bool) -> None:
    """Trim a pair afresh, so that its look at `slot` can move earlier (or later) as far as its partner can spare."""
    look = schedule.looks[slot]
    leg = problem.legs[look.leg]
    option = option_of(problem, schedule, leg.request)
    trimmed = look.lo > leg.first if earlier else look.hi < leg.last
    if option.tier == NONE or not trimmed or not work.owned[leg.request]:
        return
    other = other_leg(option, look.leg)
    other_slot, other_pass = slot_of(problem, schedule, other), problem.legs[other].pass_
    partner = schedule.looks[other_slot]
    spare = partner.hi - partner.earliest if earlier else partner.latest - partner.lo
    spare = min(spare, look.lo - leg.first if earlier else leg.last - look.hi)
    if spare > 0:
        touch(problem, schedule, leg.pass_)
        touch(problem, schedule, other_pass)
        if earlier:
            look.lo, partner.hi = look.lo - spare, partner.hi - spare
        else:
            look.hi, partner.lo = look.hi + spare, partner.lo + spare
        settle(problem, schedule, leg.pass_, slot, slot)
        settle(problem, schedule, other_pass, other_slot, other_slot)


@routine
def widen(problem: Problem, schedule: Schedule, work: Workspace, site: Record) -> None:
    """On each side of a site, ease the trimming of the look that holds the others up."""
    begin, end = span(problem, schedule, site.pass_)
    middle = slot_from(problem, schedule, site.pass_, (site.lo + site.hi) // 2)
    for slot in range(middle - 1, max(begin, middle - _WIDENED) - 1, -1):
        if schedule.looks[slot].earliest == schedule.looks[slot].lo:
            _borrow_slack(problem, schedule, work, slot, True)
            break
    for slot in range(middle, min(end, middle + _WIDENED)):
        if schedule.looks[slot].latest == schedule.looks[slot].hi:
            _borrow_slack(problem, schedule, work, slot, False)
            break


@routine
def evict_anywhere(problem: Problem, schedule: Schedule, work: Workspace, leg: Record) -> None:
    """Evict a look from anywhere on the satellite, since looks hours apart still compete for a resource.

    It is the one that earns least for its length, of a few from passes that are likelier the nearer they are.
    """
    satellite, rng = satellite_of(problem, leg.pass_), work.rng
    reach = int((satellite.end_pass - satellite.first_pass + 1) * uniform(rng) ** 2)
    first, last = max(satellite.first_pass, leg.pass_ - reach), min(satellite.end_pass - 1, leg.pass_ + reach)
    victim, least = NONE, math.inf
    for _ in range(between(rng, 1, _MOST_COMPARED)):
        begin, end = span(problem, schedule, between(rng, first, last + 1))
        if begin < end:
            other = problem.legs[schedule.looks[between(rng, begin, end)].leg]
            earned = schedule.assignments[other.request].score / other.duration
            if earned < least and work.owned[other.request]:
                victim, least = other.request, earned
    if victim != NONE:
        evict(problem, schedule, work, victim)


@inlined
def _owned_leg_from(problem: Problem, work: Workspace, pass_: int, step: int) -> int:
    """The first place in `work.owned_legs` of a leg that opens on a pass at `step` or later."""
    begin, end = 0, len(work.owned_legs)
    while begin < end:
        middle = (begin + end) // 2
        leg = problem.legs[work.owned_legs[middle]]
        if leg.pass_ < pass_ or (leg.pass_ == pass_ and leg.first < step):
            begin = middle + 1
        else:
            end = middle
    return begin


@routine
def list_waiting(problem: Problem, schedule: Schedule, work: Workspace, site: Record) -> None:
    """List some of the unplanned requests that have a leg at a site."""
    begin = _owned_leg_from(problem, work, site.pass_, site.lo - problem.passes[site.pass_].longest_leg)
    end = _owned_leg_from(problem, work, site.pass_, site.hi + 1)
    place, wanted = between(work.rng, begin, end), _MOST_WAITING
    for _ in range(min(end - begin, _MOST_SCANNED)):
        place = place + 1 if place + 1 < end else begin
        leg = problem.legs[work.owned_legs[place]]
        if (schedule.assignments[leg.request].option == NONE) & (leg.last >= site.lo):
            list_candidate(problem, work, leg.request, work.owned_legs[place])
            wanted -= 1
            if not wanted:
                return
