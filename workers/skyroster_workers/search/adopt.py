"""Turning a draft into a plan."""

import functools
import math

import numpy as np

from skyroster_workers.demands.spacing import tier_at, trim
from skyroster_workers.jit import Record, inlined, kernel
from skyroster_workers.pricing.drafts import starts_of, worth_at
from skyroster_workers.pricing.sweep import STOP
from skyroster_workers.problem.objective import score_of
from skyroster_workers.problem.prepared import Prepared, nothing_prepared
from skyroster_workers.problem.tables import NONE, Indices, Ints, Problem, Table
from skyroster_workers.schedule.edits import conclude, insert_look, room_at
from skyroster_workers.schedule.state import Schedule, Solution, assign, pack, span
from skyroster_workers.search.calls import Block, construct, idle_block
from skyroster_workers.search.recreate import usable
from skyroster_workers.search.workspace import Workspace


@inlined
def _best_drafted(problem: Problem, work: Workspace, starts: Ints, request: int) -> int:
    """The best of a request's options that has all its looks in the draft, or NONE."""
    most, best = 0.0, NONE
    for index in range(problem.requests[request].first_option, problem.requests[request].end_option):
        option, whole = problem.options[index], True
        for k in range(option.count):
            whole &= starts[option.legs[k]] != NONE
        if whole and worth_at(problem, option, starts) > most and usable(problem, work, option):
            most, best = worth_at(problem, option, starts), index
    return best


@inlined
def _set_ranges(problem: Problem, work: Workspace, starts: Ints, option: Record) -> None:
    """In `work.rooms`: the starts that each look may take, which include its own."""
    for k in range(option.count):
        work.rooms[k].lo, work.rooms[k].hi = problem.legs[option.legs[k]].first, problem.legs[option.legs[k]].last
    if option.tier != NONE:
        a, b, start_a, start_b = work.rooms[0], work.rooms[1], starts[option.legs[0]], starts[option.legs[1]]
        max_gap = problem.tiers[tier_at(problem, abs(start_a - start_b))].max_gap
        a.lo, b.hi = trim(work.rng, a.lo, start_a, start_b, b.hi, max_gap)
        b.lo, a.hi = trim(work.rng, b.lo, start_b, start_a, a.hi, max_gap)


@inlined
def _insert(problem: Problem, schedule: Schedule, starts: Ints, index: int, room: Record) -> None:
    """Add a look, in the order that the draft has."""
    leg = problem.legs[index]
    slot, end = span(problem, schedule, leg.pass_)
    while slot < end and starts[schedule.looks[slot].leg] < starts[index]:
        slot += 1
    if schedule.journal[0].broken or room_at(problem, schedule, leg, slot, room.lo, room.hi)[0] == NONE:
        schedule.journal[0].broken = True
    else:
        insert_look(problem, schedule, index, slot, room.lo, room.hi)


@kernel
def _adopt(problem: Problem, schedule: Schedule, work: Workspace, starts: Ints, requests: Indices) -> None:
    for request in requests:
        best = _best_drafted(problem, work, starts, request)
        if best != NONE:
            option = problem.options[best]
            _set_ranges(problem, work, starts, option)
            for k in range(option.count):
                _insert(problem, schedule, starts, option.legs[k], work.rooms[k])
            assign(schedule, request, best, score_of(problem, option, worth_at(problem, option, starts)))
            conclude(problem, schedule, 0.0)


def adopt(prepared: Prepared, *, block: Block, looks: Table, seconds: float = math.inf) -> tuple[Solution, int]:
    """Plan in an empty block what the draft `looks` fulfils, the most valuable first, and then whatever else fits."""
    problem, schedule, work = block.opened(prepared)
    weights = problem.requests["ceiling"] + problem.requests["priority"]
    order = np.argsort(-weights, kind="stable")
    _adopt(problem, schedule, work, starts_of(problem, looks), order[block.owned[order]])
    return construct(prepared, block=block._replace(solution=pack(problem, schedule)), seconds=seconds)


@functools.cache
def warm_up() -> None:
    adopt(nothing_prepared(), block=idle_block(), looks=np.empty(0, STOP))
