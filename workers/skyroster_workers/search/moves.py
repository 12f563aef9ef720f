"""One move: clear room for a request and plan it, then offer what room is left to the others."""

import math

from skyroster_workers.jit import Record, inlined, kernel
from skyroster_workers.problem.tables import NONE, Ints, Problem
from skyroster_workers.rng import between, uniform
from skyroster_workers.rules.battery import is_short_of_charge
from skyroster_workers.schedule.edits import conclude, withdraw
from skyroster_workers.schedule.state import Schedule
from skyroster_workers.search.recreate import find_rooms, plan_request, usable
from skyroster_workers.search.ruin import evict, free_charge, list_candidate, list_waiting, ruin, widen
from skyroster_workers.search.workspace import MAX_CANDIDATES, Workspace

# How often a move...
_SEEKS_UNPLANNED = 0.9  # starts from an unplanned request, if a few draws find one;
_RELOCATES = 0.8  # starts a planned one from any of its choices, not the one that it has;
_IS_CHOOSY = 0.7  # takes the richer of two choices;
_RUINS_ANYWAY = 0.2  # evicts looks from around a window that has room;
_DIGS_DEEP = 0.03  # evicts many looks from a low battery.

_ATTEMPTS = 2
"""How many times a move clears room for its request."""


@inlined
def _any_choice(problem: Problem, work: Workspace, request: int) -> Record:
    """One that lies in the block, if a few draws find it."""
    wanted = problem.requests[request]
    for _ in range(4):
        choice = problem.choices[between(work.dice, wanted.first_choice, wanted.end_choice)]
        if usable(problem, work, choice):
            break
    return choice


@inlined
def _draw_choice(problem: Problem, schedule: Schedule, work: Workspace, seeds: Ints) -> Record:
    dice = work.dice
    request = seeds[between(dice, 0, len(seeds))]
    for _ in range(20 if uniform(dice) < _SEEKS_UNPLANNED else 0):
        if schedule.grants[request].choice == NONE:
            break
        request = seeds[between(dice, 0, len(seeds))]
    if schedule.grants[request].choice != NONE and uniform(dice) >= _RELOCATES:
        return problem.choices[schedule.grants[request].choice]
    one, other = _any_choice(problem, work, request), _any_choice(problem, work, request)
    return other if other.worth > one.worth and uniform(dice) < _IS_CHOOSY else one


@inlined
def _make_charge(problem: Problem, schedule: Schedule, work: Workspace, window: Record) -> None:
    """Evict a look or two for their energy; now and then, as many as a hungry look could need."""
    thorough = uniform(work.dice) < _DIGS_DEEP
    for _ in range(between(work.dice, 0, MAX_CANDIDATES // 2 if thorough else 3)):
        free_charge(problem, schedule, work, window)


@inlined
def _make_room(problem: Problem, schedule: Schedule, work: Workspace, index: int) -> None:
    if schedule.ledger[0].broken:
        return
    if uniform(work.dice) < _RUINS_ANYWAY or not find_rooms(problem, schedule, work, index, 0):
        ruin(problem, schedule, work, index)
    if is_short_of_charge(problem, schedule, problem.windows[index]):
        _make_charge(problem, schedule, work, problem.windows[index])


@kernel
def _move(problem: Problem, schedule: Schedule, work: Workspace, choice: Record) -> None:
    tally, ledger, widened = work.tally[0], schedule.ledger[0], 0
    tally.candidates, tally.sites, tally.unsettles, tally.move = 0, 0, False, tally.move + 1
    if schedule.grants[choice.request].choice != NONE:
        evict(problem, schedule, work, choice.request)
    for _ in range(_ATTEMPTS):
        for index in (choice.window, choice.partner):
            if index != NONE:
                _make_room(problem, schedule, work, index)
        for site in work.sites[widened : tally.sites]:
            widen(problem, schedule, work, site)
            widened += 1
        if ledger.broken:
            return
        plan_request(problem, schedule, work, choice.request, choice.window)
        if schedule.grants[choice.request].choice != NONE:
            break

    list_candidate(problem, work, choice.request, NONE)
    for site in work.sites[: tally.sites]:
        list_waiting(problem, schedule, work, site)
    for candidate in work.candidates[: tally.candidates]:
        if schedule.grants[candidate.request].choice == NONE and not ledger.broken:
            plan_request(problem, schedule, work, candidate.request, candidate.window)


@kernel
def anneal(problem: Problem, schedule: Schedule, work: Workspace, seeds: Ints, temperature: float, moves: int) -> None:
    """Make moves around random requests of `seeds`, keeping each by the Metropolis rule.

    In a replan, a move that unsettles the old plan is kept only if it gains.
    """
    for _ in range(moves if len(seeds) else 0):
        choice = _draw_choice(problem, schedule, work, seeds)
        if usable(problem, work, choice):
            _move(problem, schedule, work, choice)
            luck = 1e-3 if work.tally[0].unsettles else math.log(1 - uniform(work.dice))
            conclude(problem, schedule, temperature * luck)


@kernel
def fill(problem: Problem, schedule: Schedule, work: Workspace, requests: Ints) -> None:
    """Plan each of `requests`, in the order given, if it fits."""
    for request in requests:
        if schedule.grants[request].choice == NONE:
            plan_request(problem, schedule, work, request, NONE)
            conclude(problem, schedule, 0.0)


@kernel
def clear(problem: Problem, schedule: Schedule, requests: Ints) -> None:
    for request in requests:
        if schedule.grants[request].choice != NONE:
            withdraw(problem, schedule, request)
            conclude(problem, schedule, -math.inf)
