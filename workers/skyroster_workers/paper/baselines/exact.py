"""EHE-DCF's second stage: give each pass the best timeline of the requests allocated to it."""

import numpy as np

from skyroster_workers.demands.spacing import other_leg
from skyroster_workers.jit import allocating, routine
from skyroster_workers.paper.baselines.labels import BITS, NODE, STOP, Tree, best_label
from skyroster_workers.paper.catalog import Catalog, Roster
from skyroster_workers.paper.insertion import add_look, afford, insert, keep, loss_by
from skyroster_workers.problem.tables import NONE, Ints, Problem, Table, record
from skyroster_workers.schedule.edits import is_planned, remove_look, settle
from skyroster_workers.schedule.state import Schedule, assign, satellite_of, span, touch

TALLY = record(
    solved="i8",
    capped="i8",  # The tree was too narrow to prove the timeline best.
    refused="i8",  # A better timeline was found, but a resource, a bonus or a partner's pass made it no gain.
)


@routine
def _add_what_fits(problem: Problem, schedule: Schedule, catalog: Catalog, members: Ints) -> None:
    for member in members:
        planned = is_planned(schedule, catalog.visits[member].request)
        if not planned and insert(problem, schedule, catalog, member // 2, False):
            keep(problem, schedule, 0.0)


@routine
def _list_items(problem: Problem, schedule: Schedule, catalog: Catalog, pass_: int, members: Ints, items: Table) -> int:
    """The pass's looks, then its unplanned visits. A new pair is worth less by what its other look would displace."""
    begin, end = span(problem, schedule, pass_)
    for place, look in enumerate(schedule.looks[begin:end]):
        item, score = items[place], schedule.assignments[problem.legs[look.leg].request].score
        item.leg, item.lo, item.hi, item.member, item.value = look.leg, look.lo, look.hi, NONE, score
    count = end - begin
    for member in members:
        visit, partner, value = catalog.visits[member], catalog.visits[member ^ 1], catalog.worths[member // 2]
        if not is_planned(schedule, visit.request):
            if partner.leg != NONE:
                value -= loss_by(problem, schedule, catalog, partner, value)
            item = items[count]
            item.leg, item.lo, item.hi, item.member, item.value = visit.leg, visit.lo, visit.hi, member, value
            count += value > 0
    return count


@allocating
def _new_tree(items: Table, max_labels: int) -> Tree:
    """For `items`, which it puts in order."""
    for end in range(1, len(items) - 1):  # An insertion sort, with the last row as its spare.
        place, items[-1] = end, items[end]
        while place and items[place - 1].lo > items[-1].lo:
            items[place] = items[place - 1]
            place -= 1
        items[place] = items[-1]
    steps, words = 1, len(items) // BITS + 1
    for item in items[:-1]:
        steps = max(steps, item.hi - items[0].lo + 1)
    width = max(1, max_labels // steps)
    labels, taken = np.empty(steps * width, NODE), np.empty((steps * width, words), np.int64)
    return Tree(items[:-1], labels, np.zeros(steps, np.int32), taken, np.empty(words, np.int64), items[0].lo + 0, width)


@routine
def _lay_out(problem: Problem, schedule: Schedule, pass_: int, tree: Tree, best: int) -> None:
    """Replace a pass's looks by those of the label `best`, and mark its items as chosen."""
    touch(problem, schedule, pass_)
    for item in tree.items:
        item.chosen = False
    index, count = best, 0
    while index != NONE:
        index, count = tree.labels[index].parent, count + 1
    schedule.timelines[pass_].count = count
    begin, end = span(problem, schedule, pass_)
    for slot in range(end - 1, begin - 1, -1):
        look, item = schedule.looks[slot], tree.items[tree.labels[best].last_item]
        look.leg, look.lo, look.hi, look.earliest, look.latest = item.leg, item.lo, item.hi, item.lo, item.hi
        item.chosen, best = True, tree.labels[best].parent
    settle(problem, schedule, pass_, begin, end - 1)


@routine
def _follow_up(problem: Problem, schedule: Schedule, catalog: Catalog, items: Table) -> None:
    """Bring the assignments, the partners' passes and the resources into line with a pass's new looks."""
    journal = schedule.journal[0]
    for item in items:
        if item.member == NONE and not item.chosen:
            request = problem.legs[item.leg].request
            option = problem.options[schedule.assignments[request].option]
            if option.count > 1:
                remove_look(problem, schedule, other_leg(option, item.leg))
            assign(schedule, request, NONE, 0.0)
    for item in items:
        if item.member != NONE and item.chosen:
            partner, worth = catalog.visits[item.member ^ 1], catalog.worths[item.member // 2]
            if partner.leg == NONE or add_look(problem, schedule, catalog, partner, worth):
                assign(schedule, partner.request, item.member // 2, worth)
            else:
                remove_look(problem, schedule, item.leg)
    for item in items:
        if item.member != NONE and item.chosen:
            journal.broken |= not afford(problem, schedule, catalog, item.member // 2, journal.gain)


@allocating
def solve(
    problem: Problem, schedule: Schedule, catalog: Catalog, roster: Roster, passes: Ints, max_labels: int, tally: Table
) -> None:
    """Solve `passes` one after another, each with the others as they then are."""
    for pass_ in passes:
        members = roster.members[roster.begin[pass_] : roster.end[pass_]]
        _add_what_fits(problem, schedule, catalog, members)
        items = np.empty(len(members) + 1, STOP)
        count = _list_items(problem, schedule, catalog, pass_, members, items)
        tally[0].solved += 1
        if count == schedule.timelines[pass_].count:
            continue
        held = 0.0
        for item in items[: schedule.timelines[pass_].count]:
            held += item.value
        tree = _new_tree(items[: count + 1], max_labels)
        best, capped = best_label(problem, satellite_of(problem, pass_), tree, held * (1 + 1e-14))
        tally[0].capped += capped
        if best != NONE:
            _lay_out(problem, schedule, pass_, tree, best)
            _follow_up(problem, schedule, catalog, tree.items)
            tally[0].refused += not keep(problem, schedule, 0.0)[0]
