"""Clearing room in a schedule, and listing the requests that might take it."""

from skyroster_workers.jit import Record, inlined, kernel
from skyroster_workers.problem.tables import NONE, Problem
from skyroster_workers.rng import between, uniform
from skyroster_workers.schedule.edits import settle, slot_from, slot_of, withdraw
from skyroster_workers.schedule.state import Schedule, satellite_of, span, touch
from skyroster_workers.search.workspace import MAX_CANDIDATES, MAX_SITES, Workspace

_MOST_EVICTED = 2
"""Around one window, as a rule. That many go a little less often than one or none."""
_MOST_WAITING = 24
_MOST_SCANNED = 400
"""At one site: how many unplanned requests are listed, and how many windows are looked at to find them."""
_WIDENED = 6
"""How many looks away from a site a trimmed one may still be holding things up."""

_NOISE = 0.85
_NEWCOMER_BOOST = 6
"""Were the evicted to choose first, most moves would end where they began."""


@inlined
def list_candidate(problem: Problem, work: Workspace, request: int, window: int) -> None:
    """Add a request to those waiting for room, which are kept in order: the valuable with few choices first."""
    tally, wanted = work.tally[0], problem.requests[request]
    if tally.candidates == MAX_CANDIDATES or work.listed[request] == tally.move:
        return
    work.listed[request] = tally.move
    rank = (wanted.value + wanted.priority) * (1 - _NOISE * uniform(work.dice))
    rank *= (1 if window == NONE else _NEWCOMER_BOOST) / (1 + min(8, wanted.end_choice - wanted.first_choice))
    place = tally.candidates
    while place and work.candidates[place - 1].rank < rank:
        work.candidates[place] = work.candidates[place - 1]
        place -= 1
    candidate = work.candidates[place]
    candidate.request, candidate.window, candidate.rank = request, window, rank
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


@kernel
def evict(problem: Problem, schedule: Schedule, work: Workspace, request: int) -> None:
    choice = problem.choices[schedule.grants[request].choice]
    for index in (choice.window, choice.partner):
        if index != NONE:
            window, look = problem.windows[index], schedule.looks[slot_of(problem, schedule, index)]
            margin = window.duration + satellite_of(problem, window.pass_).shortest_slew
            _note_site(work, window.pass_, look.earliest - margin, look.latest + margin)
    work.tally[0].unsettles |= choice.loyalty > 0
    withdraw(problem, schedule, request)
    list_candidate(problem, work, request, NONE)


@kernel
def ruin(problem: Problem, schedule: Schedule, work: Workspace, index: int) -> None:
    """Evict a few consecutive looks around a random time in a window."""
    window, dice = problem.windows[index], work.dice
    step, count = between(dice, window.first, window.last + 1), int(uniform(dice) * (_MOST_EVICTED + 0.6))
    _note_site(work, window.pass_, step, step)
    slot = slot_from(problem, schedule, window.pass_, step)
    if count == _MOST_EVICTED:
        count = _thorough_count(problem, schedule, work, window, slot)
    slot -= between(dice, 0, count + 1)
    reach = window.duration + 2 * satellite_of(problem, window.pass_).longest_slew
    for _ in range(count):
        begin, end = span(problem, schedule, window.pass_)
        if begin <= slot < end:
            look = schedule.looks[slot]
            other = problem.windows[look.window]
            near = look.latest + other.duration + reach >= window.first and look.earliest <= window.last + reach
            if near and work.owned[other.request]:
                evict(problem, schedule, work, other.request)
                continue
        slot += 1


@inlined
def _thorough_count(problem: Problem, schedule: Schedule, work: Workspace, window: Record, slot: int) -> int:
    """A long look among short ones, or one that must be planned, can need more room than a few evictions make."""
    begin, end = span(problem, schedule, window.pass_)
    satellite, extra = satellite_of(problem, window.pass_), 0
    if begin < end:
        neighbour = problem.windows[schedule.looks[min(slot, end - 1)].window]
        needed = window.duration + (problem.requests[window.request].priority > 0) * 2 * satellite.longest_slew
        extra = min(MAX_CANDIDATES, 2 * (needed // (neighbour.duration + satellite.shortest_slew)))
    return _MOST_EVICTED + between(work.dice, 0, extra + 1) if extra > 2 else _MOST_EVICTED


@kernel
def _borrow_slack(problem: Problem, schedule: Schedule, work: Workspace, slot: int, earlier: bool) -> None:
    """Trim a pair afresh, so that its look at `slot` can move earlier (or later) as far as its partner can spare."""
    look = schedule.looks[slot]
    window = problem.windows[look.window]
    choice = problem.choices[schedule.grants[window.request].choice]
    trimmed = look.lo > window.first if earlier else look.hi < window.last
    if choice.partner == NONE or not trimmed or not work.owned[window.request]:
        return
    other = choice.partner if choice.window == look.window else choice.window
    other_slot, other_pass = slot_of(problem, schedule, other), problem.windows[other].pass_
    partner = schedule.looks[other_slot]
    spare = partner.hi - partner.earliest if earlier else partner.latest - partner.lo
    spare = min(spare, look.lo - window.first if earlier else window.last - look.hi)
    if spare > 0:
        touch(problem, schedule, window.pass_)
        touch(problem, schedule, other_pass)
        if earlier:
            look.lo, partner.hi = look.lo - spare, partner.hi - spare
        else:
            look.hi, partner.lo = look.hi + spare, partner.lo + spare
        settle(problem, schedule, window.pass_, slot, slot)
        settle(problem, schedule, other_pass, other_slot, other_slot)


@kernel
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


@kernel
def free_charge(problem: Problem, schedule: Schedule, work: Workspace, window: Record) -> None:
    """Evict a look from anywhere on the satellite: looks hours apart still compete for energy."""
    satellite = satellite_of(problem, window.pass_)
    victim, seen = NONE, 0
    for pass_ in range(satellite.first_pass, satellite.end_pass):
        begin, end = span(problem, schedule, pass_)
        seen += end - begin
        if uniform(work.dice) * seen < end - begin:
            victim = problem.windows[schedule.looks[between(work.dice, begin, end)].window].request
    if victim != NONE and work.owned[victim]:
        evict(problem, schedule, work, victim)


@inlined
def _window_from(problem: Problem, pass_: Record, step: int) -> int:
    """The first window of a pass that opens at `step` or later."""
    begin, end = pass_.first_window + 0, pass_.end_window + 0
    while begin < end:
        middle = (begin + end) // 2
        if problem.windows[middle].first < step:
            begin = middle + 1
        else:
            end = middle
    return int(begin)


@kernel
def list_waiting(problem: Problem, schedule: Schedule, work: Workspace, site: Record) -> None:
    """List some of the unplanned requests that have a window at a site."""
    pass_ = problem.passes[site.pass_]
    begin, end = _window_from(problem, pass_, site.lo - pass_.longest_window), _window_from(problem, pass_, site.hi + 1)
    index, wanted = between(work.dice, begin, end), _MOST_WAITING
    for _ in range(min(end - begin, _MOST_SCANNED)):
        index = index + 1 if index + 1 < end else begin
        window = problem.windows[index]
        if (schedule.grants[window.request].choice == NONE) & work.owned[window.request] & (window.last >= site.lo):
            list_candidate(problem, work, window.request, index)
            wanted -= 1
            if not wanted:
                return
