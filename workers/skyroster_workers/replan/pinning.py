"""Loading an old plan into a schedule."""

import numpy as np

from skyroster_workers.jit import kernel
from skyroster_workers.problem.objective import score_of
from skyroster_workers.problem.tables import NONE, Problem, Table, record
from skyroster_workers.schedule.edits import conclude, insert_look, room_at, settle, slot_from
from skyroster_workers.schedule.state import Schedule, assign, span, touch

KEPT = record(option="i4", earned="f8")

ANCHOR = record(  # For each leg: the old plan's start in it (or NONE), and how far that look may shift.
    start="i4",
    lo="i4",
    hi="i4",
)


@kernel
def pin(problem: Problem, schedule: Schedule, kept: Table, anchors: Table) -> None:
    """Plan each of `kept` at exactly its old times, if that is still possible."""
    for _ in range(2):  # Two looks can need a third between them, which only a second sweep finds in place.
        for old in kept:
            option = problem.options[old.option]
            if schedule.assignments[option.request].option != NONE:
                continue
            for index in option.legs:
                if index != NONE:
                    leg, start = problem.legs[index], anchors[index].start
                    slot = slot_from(problem, schedule, leg.pass_, start)
                    if room_at(problem, schedule, leg, slot, start, start)[0] == NONE:
                        schedule.journal[0].broken = True
                    else:
                        insert_look(problem, schedule, index, slot, start, start)
            assign(schedule, option.request, old.option, score_of(problem, option, old.earned))
            conclude(problem, schedule, -np.inf)


@kernel
def loosen(problem: Problem, schedule: Schedule, anchors: Table) -> None:
    """Let pinned looks shift again."""
    for pass_ in range(len(problem.passes)):
        begin, end = span(problem, schedule, pass_)
        if begin < end:
            touch(problem, schedule, pass_)
            for look in schedule.looks[begin:end]:
                look.lo, look.hi = anchors[look.leg].lo, anchors[look.leg].hi
            settle(problem, schedule, pass_, begin, end - 1)
            conclude(problem, schedule, -np.inf)
