"""One move: clear room for a request and plan it, then offer what room is left to the others."""

import math

from skyroster_workers.jit import Record, inlined, kernel, routine
from skyroster_workers.problem.tables import NONE, Ints, Problem, Table, record
from skyroster_workers.rng import between, uniform
from skyroster_workers.rules.resources import are_tight
from skyroster_workers.schedule.edits import conclude, is_planned, withdraw
from skyroster_workers.schedule.state import Schedule
from skyroster_workers.search.recreate import ANY_START, find_rooms, plan_request, usable
from skyroster_workers.search.ruin import evict, evict_anywhere, list_candidate, list_waiting, ruin, widen
from skyroster_workers.search.workspace import MAX_CANDIDATES, Workspace

# How often a move...
_SEEKS_UNPLANNED = 0.9  # starts from an unplanned request, if a few draws find one;
_RELOCATES = 0.8  # starts a planned one from any of its options, not the one that it has;
_IS_CHOOSY = 0.7  # takes the richer of two options;
_RUINS_ANYWAY = 0.2  # evicts looks from around a leg that has room;
_DIGS_DEEP = 0.03  # evicts many looks where a resource is tight.

TRIAL = record(request="i4", leg="i4", lo="i4", hi="i4")
"""A request to plan, or to plan afresh: by any option if `leg` is NONE, else with a start from `lo` to `hi` in it."""

_ATTEMPTS = 2
"""How many times a move clears room for its request."""


@inlined
def _any_option(problem: Problem, work: Workspace, request: int) -> Record:
    """One that lies in the block, if a few draws find it."""
    wanted = problem.requests[request]
    for _ in range(4):
        option = problem.options[between(work.rng, wanted.first_option, wanted.end_option)]
        if usable(problem, work, option):
            break
    return option


@inlined
def _draw_option(problem: Problem, schedule: Schedule, work: Workspace, seeds: Ints) -> Record:
    rng = work.rng
    request = seeds[between(rng, 0, len(seeds))]
    for _ in range(20 if uniform(rng) < _SEEKS_UNPLANNED else 0):
        if not is_planned(schedule, request):
            break
        request = seeds[between(rng, 0, len(seeds))]
    if is_planned(schedule, request) and uniform(rng) >= _RELOCATES:
        return problem.options[schedule.assignments[request].option]
    one, other = _any_option(problem, work, request), _any_option(problem, work, request)
    return other if other.worth > one.worth and uniform(rng) < _IS_CHOOSY else one


@inlined
def _free_resources(problem: Problem, schedule: Schedule, work: Workspace, leg: Record) -> None:
    """Evict a look or two for what they use; now and then, as many as a hungry look could need."""
    thorough = uniform(work.rng) < _DIGS_DEEP
    for _ in range(between(work.rng, 0, MAX_CANDIDATES // 2 if thorough else 3)):
        evict_anywhere(problem, schedule, work, leg)


@inlined
def _make_room(problem: Problem, schedule: Schedule, work: Workspace, index: int) -> None:
    if schedule.journal[0].broken:
        return
    if uniform(work.rng) < _RUINS_ANYWAY or not find_rooms(problem, schedule, work, index, ANY_START, 0):
        ruin(problem, schedule, work, index)
    if are_tight(problem, schedule, problem.legs[index]):
        _free_resources(problem, schedule, work, problem.legs[index])


@routine
def _move(problem: Problem, schedule: Schedule, work: Workspace, option: Record) -> None:
    tally, journal, widened = work.tally[0], schedule.journal[0], 0
    tally.candidates, tally.sites, tally.unsettles, tally.move = 0, 0, False, tally.move + 1
    if is_planned(schedule, option.request):
        evict(problem, schedule, work, option.request)
    for _ in range(_ATTEMPTS):
        for index in option.legs:
            if index != NONE:
                _make_room(problem, schedule, work, index)
        for site in work.sites[widened : tally.sites]:
            widen(problem, schedule, work, site)
            widened += 1
        if journal.broken:
            return
        plan_request(problem, schedule, work, option.request, option.legs[0], ANY_START)
        if is_planned(schedule, option.request):
            break

    list_candidate(problem, work, option.request, NONE)
    for site in work.sites[: tally.sites]:
        list_waiting(problem, schedule, work, site)
    for candidate in work.candidates[: tally.candidates]:
        if not is_planned(schedule, candidate.request) and not journal.broken:
            plan_request(problem, schedule, work, candidate.request, candidate.leg, ANY_START)


@kernel
def anneal(
    problem: Problem, schedule: Schedule, work: Workspace, trials: Table, seeds: Ints, temperature: float, moves: int
) -> None:
    """Make `trials` in order, keeping those that lose nothing. Then make moves around random requests of `seeds`.

    A move is kept by the Metropolis rule; but in a replan, one that unsettles the old plan is kept only if it gains.
    The two jobs share a kernel because they share most of their code, which takes long to compile.
    """
    for trial in trials:
        if is_planned(schedule, trial.request):
            withdraw(problem, schedule, trial.request)
        if not schedule.journal[0].broken:
            plan_request(problem, schedule, work, trial.request, trial.leg, (trial.lo + 0, trial.hi + 0))
        conclude(problem, schedule, 0.0)
    for _ in range(moves if len(seeds) else 0):
        option = _draw_option(problem, schedule, work, seeds)
        if usable(problem, work, option):
            _move(problem, schedule, work, option)
            luck = 1e-3 if work.tally[0].unsettles else math.log(1 - uniform(work.rng))
            conclude(problem, schedule, temperature * luck)
