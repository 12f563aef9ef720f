"""IALNS-TSF's second stage: destroy part of a satellite's timeline, repair it, and judge the result by annealing."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster_workers.jit import allocating, inlined, routine
from skyroster_workers.paper.catalog import Catalog, Floats, Roster
from skyroster_workers.paper.factors import overlap_factor
from skyroster_workers.paper.insertion import afford, insert, keep
from skyroster_workers.problem.tables import NONE, Ints, Problem
from skyroster_workers.rng import Rng, between, uniform
from skyroster_workers.schedule.edits import is_planned, withdraw
from skyroster_workers.schedule.state import Schedule

RANDOM, VALUE, OPPORTUNITY, CONFLICT, STRETCH = range(5)
"""The measures that requests are ranked by. A repair takes the most deserving first, and a destruction the least."""
REPAIRS, DESTRUCTIONS = 4, 5


class Step(NamedTuple):
    """What the coordinator asks of an iteration."""

    repairs: Ints
    """For each satellite."""
    tabu: NDArray[np.bool_]
    """For each request: whether it may not be removed."""
    removed_share: float
    noise: float
    temperature: float
    """As a share of what the satellite earns."""


@routine
def _merit(problem: Problem, catalog: Catalog, roster: Roster, member: int, measure: int, moment: int) -> float:
    """A visit's rank by a measure. By `STRETCH`, those near `moment` rank lowest."""
    visit, worth = catalog.visits[member], catalog.worths[member // 2]
    if measure == VALUE:
        return float(worth)
    if measure == OPPORTUNITY:
        request = problem.requests[visit.request]
        return float(worth / (request.end_option - request.first_option))
    if measure == CONFLICT:
        others = roster.members[roster.begin[visit.pass_] : roster.end[visit.pass_]]
        return float(worth / overlap_factor(catalog, visit, others))
    return float(abs(visit.lo - moment)) if measure == STRETCH else 1.0


@allocating
def _ranked(
    problem: Problem, catalog: Catalog, roster: Roster, members: Ints, measure: int, noise: float, rng: Rng
) -> Ints:
    """`members`, the least deserving first and the required last."""
    keys = np.empty(len(members))
    moment = catalog.visits[members[between(rng, 0, len(members))]].lo if len(members) else 0
    for place, member in enumerate(members):
        keys[place] = _merit(problem, catalog, roster, member, measure, moment) * (1 + noise * uniform(rng))
        if problem.requests[catalog.visits[member].request].priority > 0:
            keys[place] = math.inf
    return members[np.argsort(keys)]


@routine
def _pick(schedule: Schedule, catalog: Catalog, members: Ints, planned: bool, out: Ints) -> int:
    count = 0
    for member in members:
        if is_planned(schedule, catalog.visits[member].request) == planned:
            out[count] = member
            count += 1
    return count


@routine
def _destroy(problem: Problem, schedule: Schedule, catalog: Catalog, ranked: Ints, step: Step, rng: Rng) -> None:
    left = between(rng, 1, 2 + math.ceil(step.removed_share * len(ranked)))
    for member in ranked:
        request = catalog.visits[member].request
        if left and is_planned(schedule, request) and not step.tabu[request]:
            withdraw(problem, schedule, request)
            left -= 1


@routine
def _repair(problem: Problem, schedule: Schedule, catalog: Catalog, ranked: Ints) -> None:
    for place in range(len(ranked) - 1, -1, -1):
        request, option = catalog.visits[ranked[place]].request, ranked[place] // 2
        if schedule.journal[0].broken or is_planned(schedule, request):
            continue
        if insert(problem, schedule, catalog, option, False):
            afforded = afford(problem, schedule, catalog, option, 0.0)
            if not afforded:
                withdraw(problem, schedule, request)


@inlined
def _earnings(problem: Problem, catalog: Catalog, planned: Ints) -> float:
    total = 0.0
    for member in planned:
        total += problem.requests[catalog.visits[member].request].value
    return total


@allocating
def rebuild(
    problem: Problem,
    schedule: Schedule,
    catalog: Catalog,
    roster: Roster,
    orders: Ints,
    step: Step,
    rng: Rng,
    gains: Floats,
) -> None:
    """Destroy and repair each satellite, if its passes have a destruction in `orders`. Each has its own rng."""
    picked = np.empty(len(roster.members), np.int32)
    for index, satellite in enumerate(problem.satellites):
        if satellite.first_pass == satellite.end_pass or orders[satellite.first_pass] == NONE:
            continue
        members = roster.members[roster.begin[satellite.first_pass] : roster.end[satellite.end_pass - 1]]
        own, planned = rng[index : index + 1], picked[: _pick(schedule, catalog, members, True, picked)]
        least_gain = step.temperature * _earnings(problem, catalog, planned) * math.log(1 - uniform(own))
        leavers = _ranked(problem, catalog, roster, planned, orders[satellite.first_pass], step.noise, own)
        _destroy(problem, schedule, catalog, leavers, step, own)
        waiting = picked[: _pick(schedule, catalog, members, False, picked)]
        newcomers = _ranked(problem, catalog, roster, waiting, step.repairs[index], step.noise, own)
        _repair(problem, schedule, catalog, newcomers)
        gains[index] = keep(problem, schedule, least_gain)[1]
