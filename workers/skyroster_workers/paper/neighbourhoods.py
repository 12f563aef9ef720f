"""Section 2.4.1: the neighbourhoods N1–N6 of one pass, and the greedy schedule that they start from."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster_workers.jit import inlined, kernel, routine
from skyroster_workers.paper.catalog import Catalog, Floats, Roster
from skyroster_workers.paper.factors import attitude_factor, overlap_factor
from skyroster_workers.paper.insertion import afford, insert, keep
from skyroster_workers.problem.tables import NONE, Ints, Problem
from skyroster_workers.references import by_reference
from skyroster_workers.rng import Rng, between
from skyroster_workers.schedule.edits import is_planned, withdraw
from skyroster_workers.schedule.state import Schedule, satellite_of, take_back

NEIGHBOURHOODS = 6
RANDOM_INSERT, RICHEST_INSERT, RANDOM_REPLACE, POOREST_REPLACE, LEAST_OVERLAP, LEAST_TURN = range(NEIGHBOURHOODS)


@by_reference
class Sets(NamedTuple):
    """The visits open to a pass, the most valuable first: the paper's C^sch, and its C^uns less the tabu."""

    planned: Ints
    waiting: Ints


@kernel
def fill(problem: Problem, schedule: Schedule, catalog: Catalog, options: Ints) -> None:
    """Plan each of `options` in turn, if it fits and is not a loss."""
    for option in options:
        if insert(problem, schedule, catalog, option, False):
            keep(problem, schedule, 0.0)


@kernel
def empty(problem: Problem, schedule: Schedule, requests: Ints) -> None:
    """Withdraw each of `requests`, unless its neighbours need it between them."""
    for request in requests:
        withdraw(problem, schedule, request)
        keep(problem, schedule, -math.inf)


@inlined
def _sort_out(schedule: Schedule, catalog: Catalog, members: Ints, tabu: NDArray[np.bool_], space: Sets) -> Sets:
    planned = waiting = 0
    for member in members:
        request = catalog.visits[member].request
        if is_planned(schedule, request):
            space.planned[planned] = member
            planned += 1
        elif not tabu[request]:
            space.waiting[waiting] = member
            waiting += 1
    return Sets(space.planned[:planned], space.waiting[:waiting])


@routine
def _least_in_the_way(catalog: Catalog, sets: Sets, by_overlap: bool, stepped: bool) -> int:
    best, least = 0, math.inf
    for place, member in enumerate(sets.waiting):
        visit = catalog.visits[member]
        if by_overlap:
            factor = overlap_factor(catalog, visit, sets.planned)
        else:
            factor = attitude_factor(catalog, stepped, visit, sets.planned)
        if factor < least:
            best, least = place, factor
    return best


@inlined
def _newcomers(catalog: Catalog, sets: Sets, neighbourhood: int, stepped: bool, rng: Rng) -> tuple[int, int]:
    """The range of waiting visits to try, in order, until one goes in."""
    if neighbourhood in (RICHEST_INSERT, POOREST_REPLACE):
        return 0, len(sets.waiting)
    if neighbourhood in (RANDOM_INSERT, RANDOM_REPLACE):
        place = between(rng, 0, len(sets.waiting))
    else:
        place = _least_in_the_way(catalog, sets, neighbourhood == LEAST_OVERLAP, stepped)
    return place, place + 1


@inlined
def _leaver(problem: Problem, catalog: Catalog, sets: Sets, neighbourhood: int, rng: Rng) -> int:
    """The request to take out first, or NONE. It is never a required one."""
    if neighbourhood not in (RANDOM_REPLACE, POOREST_REPLACE) or not len(sets.planned):
        return NONE
    place = between(rng, 0, len(sets.planned)) if neighbourhood == RANDOM_REPLACE else len(sets.planned) - 1
    request = catalog.visits[sets.planned[place]].request
    return NONE if problem.requests[request].priority > 0 else int(request)


@routine
def _exchange(problem: Problem, schedule: Schedule, catalog: Catalog, leaver: int, newcomers: Ints) -> float:
    """Take out `leaver` and put in the first of `newcomers` that the conflict rule admits; if none, change nothing."""
    for member in newcomers:
        if leaver != NONE and is_planned(schedule, leaver):
            withdraw(problem, schedule, leaver)
        if schedule.journal[0].broken:
            break
        if insert(problem, schedule, catalog, member // 2, True):
            if not afford(problem, schedule, catalog, member // 2, schedule.journal[0].gain):
                schedule.journal[0].broken = True
            kept, gain = keep(problem, schedule, -math.inf)
            if kept:
                return gain
    take_back(problem, schedule)
    return 0.0


@kernel
def perturb(
    problem: Problem,
    schedule: Schedule,
    catalog: Catalog,
    roster: Roster,
    orders: Ints,
    tabu: NDArray[np.bool_],
    rng: Rng,
    space: Sets,
    gains: Floats,
) -> None:
    """Make a move in each pass, by its neighbourhood in `orders` (NONE for no move). Each pass has its own rng."""
    for pass_, neighbourhood in enumerate(orders):
        if neighbourhood == NONE:
            continue
        members, own = roster.members[roster.begin[pass_] : roster.end[pass_]], rng[pass_ : pass_ + 1]
        sets = _sort_out(schedule, catalog, members, tabu, space)
        if len(sets.waiting):
            begin, end = _newcomers(catalog, sets, neighbourhood, satellite_of(problem, pass_).stepped, own)
            leaver = _leaver(problem, catalog, sets, neighbourhood, own)
            gains[pass_] = _exchange(problem, schedule, catalog, leaver, sets.waiting[begin:end])
