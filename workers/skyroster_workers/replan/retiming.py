"""Giving as many looks as possible their old starts back, after a search has shifted them."""

import numpy as np

from skyroster_workers.demands.spacing import other_leg
from skyroster_workers.jit import inlined, kernel, routine
from skyroster_workers.problem.tables import NONE, Problem, Table, record
from skyroster_workers.rules.slews import first_opening, first_start
from skyroster_workers.schedule.edits import conclude, slot_of
from skyroster_workers.schedule.state import Schedule, satellite_of, span, touch

_TIMING = record(  # One way to time a pass as far as some look.
    start="i4",
    moved="i4",  # How many looks so far are away from their old starts; NONE if this timing is unused.
    before="i4",  # The timing of the look before.
)
_TIMINGS = 8
"""For each look: its present start, its old one, and the earliest after each of the timings before."""


@inlined
def _leeway(problem: Problem, schedule: Schedule, slot: int) -> tuple[int, int]:
    """The starts that lose nothing, with the partner's start as it is."""
    look = schedule.looks[slot]
    leg = problem.legs[look.leg]
    option = problem.options[schedule.assignments[leg.request].option]
    if option.tier == NONE:
        return leg.first + 0, leg.last + 0
    other = other_leg(option, look.leg)
    partner, tier = schedule.looks[slot_of(problem, schedule, other)].earliest, 0
    while problem.tiers[tier].max_gap < abs(partner - look.earliest):
        tier += 1
    max_gap = problem.tiers[tier].max_gap
    return max(leg.first, partner - max_gap), min(leg.last, partner + max_gap)


@inlined
def _next_start(problem: Problem, schedule: Schedule, slot: int, after: int, lo: int, hi: int) -> int:
    leg = problem.legs[schedule.looks[slot].leg]
    if slot == problem.passes[leg.pass_].first_leg:
        return first_opening(problem, leg, lo, hi)
    before = problem.legs[schedule.looks[slot - 1].leg]
    return first_start(problem, satellite_of(problem, leg.pass_), before, after, leg, lo, hi)


@routine
def _extend(problem: Problem, schedule: Schedule, slot: int, old: int, before: Table, timings: Table) -> None:
    lo, hi = _leeway(problem, schedule, slot)
    present = schedule.looks[slot].earliest + 0
    for timing in timings:
        timing.moved = NONE
    for k in range(_TIMINGS):
        if before[k].moved == NONE:
            continue
        for place, first, last in (
            (0, present, present),
            (1, max(lo, old), min(hi, old)),
            (min(k + 2, _TIMINGS - 1), lo, hi),
        ):
            start = _next_start(problem, schedule, slot, before[k].start, first, last)
            timing, moved = timings[place], before[k].moved + (old != NONE and start != old)
            if start != NONE and (timing.moved == NONE or moved < timing.moved):
                timing.start, timing.moved, timing.before = start, moved, k


@kernel
def _retime_passes(problem: Problem, schedule: Schedule, anchors: Table, timings: Table) -> None:
    for pass_ in range(len(problem.passes)):
        begin, end = span(problem, schedule, pass_)
        for k in range(_TIMINGS):
            timings[0, k].moved = NONE if k else 0
        for slot in range(begin, end):
            old = anchors[schedule.looks[slot].leg].start
            _extend(problem, schedule, slot, old, timings[slot - begin], timings[slot - begin + 1])
        best = 0  # The present starts are always possible.
        for k in range(_TIMINGS):
            if NONE < timings[end - begin, k].moved < timings[end - begin, best].moved:
                best = k
        touch(problem, schedule, pass_)
        for slot in range(end - 1, begin - 1, -1):
            timing, look = timings[slot - begin + 1, best], schedule.looks[slot]
            look.lo = look.hi = look.earliest = look.latest = timing.start
            best = timing.before
        conclude(problem, schedule, -np.inf)  # The battery may object.


def retime(problem: Problem, schedule: Schedule, anchors: Table) -> None:
    timings = np.zeros((schedule.timelines["count"].max(initial=0) + 1, _TIMINGS), _TIMING)
    for _ in range(3):  # A look that goes back may let its partner go back too.
        _retime_passes(problem, schedule, anchors, timings)
