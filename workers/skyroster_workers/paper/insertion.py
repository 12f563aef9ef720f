"""Section 2.4.1's conflict rule: of the requests in a conflict, only the most valuable stays."""

import math

from skyroster_workers.demands.spacing import other_leg
from skyroster_workers.jit import Record, inlined, routine
from skyroster_workers.paper.catalog import Catalog, factor_at
from skyroster_workers.problem.objective import score_of
from skyroster_workers.problem.tables import NONE, Problem
from skyroster_workers.rules.resources import open_starts
from skyroster_workers.schedule.conflicts import find_conflict, force_look, relieve
from skyroster_workers.schedule.edits import conclude, slot_of
from skyroster_workers.schedule.state import Schedule, assign, span


@inlined
def loss_by(problem: Problem, schedule: Schedule, catalog: Catalog, visit: Record, below: float) -> float:
    """What is in a visit's way is worth; infinite if any of it is worth `below` or more."""
    return find_conflict(problem, schedule, catalog.worths, visit.leg, visit.lo, visit.hi, below).lost


@inlined
def add_look(problem: Problem, schedule: Schedule, catalog: Catalog, visit: Record, below: float) -> bool:
    return force_look(problem, schedule, catalog.worths, visit.leg, visit.lo, visit.hi, below)


@routine
def insert(problem: Problem, schedule: Schedule, catalog: Catalog, option: int, displace: bool) -> bool:
    """Plan a request on all the passes of `option`, or change nothing. With `displace`, by the conflict rule."""
    worth, lost = catalog.worths[option], 0.0
    request, below = problem.options[option].request, worth if displace else 0.0
    visits = catalog.visits[2 * option : 2 * option + problem.options[option].count]
    for visit in visits:
        if not displace and open_starts(problem, schedule, problem.legs[visit.leg], (0, 1 << 30), 0)[1] == NONE:
            return False
        lost += loss_by(problem, schedule, catalog, visit, below)
        if lost == math.inf:
            return False
    if lost >= worth and problem.requests[request].priority > 0:  # One required request never ousts two.
        return False
    for visit in visits:
        if not add_look(problem, schedule, catalog, visit, below):
            schedule.journal[0].broken = True
    assign(schedule, request, option, worth)
    return True


@routine
def afford(problem: Problem, schedule: Schedule, catalog: Catalog, option: int, allowance: float) -> bool:
    """The conflict rule for resources: withdraw less than `allowance` in all, until they suffice for `option`."""
    for visit in catalog.visits[2 * option : 2 * option + problem.options[option].count]:
        allowance = relieve(problem, schedule, catalog.worths, problem.passes[visit.pass_].satellite, allowance)
        if allowance == NONE:
            return False
    return True


@routine
def _rescore(problem: Problem, schedule: Schedule, pass_: int) -> None:
    """Equation (2): a pair's bonus follows its looks as they shift."""
    begin, end = span(problem, schedule, pass_)
    for look in schedule.looks[begin:end]:
        request = problem.legs[look.leg].request
        held = schedule.assignments[request]
        option = problem.options[held.option]
        if option.count > 1:
            other = slot_of(problem, schedule, other_leg(option, look.leg))
            factor = factor_at(problem, abs(look.earliest - schedule.looks[other].earliest))
            score = score_of(problem, option, option.plain * factor)
            if score != held.score:
                assign(schedule, request, held.option, score)


@routine
def keep(problem: Problem, schedule: Schedule, least_gain: float) -> tuple[bool, float]:
    """`conclude`, with every bonus brought up to date. Returns whether the changes were kept, and what that gained."""
    journal = schedule.journal[0]
    if not journal.broken:
        for pass_ in schedule.touched_passes[: journal.passes]:
            _rescore(problem, schedule, pass_)
    gain = journal.gain
    return (True, gain) if conclude(problem, schedule, least_gain) else (False, 0.0)
