"""The move that solves a whole pass afresh, over its own requests and those that the prices offer it."""

from skyroster_workers.jit import inlined, kernel
from skyroster_workers.pricing.calls import Charges
from skyroster_workers.pricing.sweep import Sweep, Wildcard, add_item, dearest_path, thin_out
from skyroster_workers.problem.objective import score_of
from skyroster_workers.problem.tables import NONE, Ints, Problem
from skyroster_workers.rules.slews import last_start
from skyroster_workers.schedule.edits import conclude, is_planned, option_of, remove_look, request_at, settle
from skyroster_workers.schedule.state import Schedule, assign, satellite_of, span, touch
from skyroster_workers.search.workspace import Workspace

_MOST_STARTS = 3_000_000
"""A larger pass is offered only its dearest items."""


@inlined
def _is_loose(problem: Problem, schedule: Schedule, work: Workspace, request: int) -> bool:
    """Whether a sweep may give a request any option of one look."""
    return bool(
        work.owned[request] and not (is_planned(schedule, request) and option_of(problem, schedule, request).count > 1)
    )


@inlined
def _list_items(
    problem: Problem, schedule: Schedule, work: Workspace, sweep: Sweep, charges: Charges, pass_: int
) -> int:
    count, dearest = 0, 0.0
    for index in range(problem.passes[pass_].first_leg, problem.passes[pass_].end_leg):
        leg = problem.legs[index]
        if leg.first_link == leg.end_link or not _is_loose(problem, schedule, work, leg.request):
            continue
        if (
            is_planned(schedule, leg.request)
            and problem.legs[option_of(problem, schedule, leg.request).legs[0]].pass_ != pass_
        ):
            continue
        option = problem.options[problem.links[leg.first_link]]
        price = score_of(problem, option, option.worth) - charges.fees[leg.request]
        price -= charges.per_look[index] if len(charges.per_look) else 0.0
        if option.count == 1 and price > 0:
            item, count = add_item(problem, sweep, count, index, leg.first, leg.last), count + 1
            dearest = max(dearest, price)
            item.source, item.price = problem.links[leg.first_link], price
    return _add_held(problem, schedule, work, sweep, pass_, count, dearest)


@inlined
def _add_held(
    problem: Problem, schedule: Schedule, work: Workspace, sweep: Sweep, pass_: int, count: int, dearest: float
) -> int:
    """Add the looks that are not loose. Those that earn more than the `dearest` loose one are fixed."""
    satellite, (begin, end), fixed = satellite_of(problem, pass_), span(problem, schedule, pass_), 0
    for look in schedule.looks[begin:end]:
        request = problem.legs[look.leg].request
        if not _is_loose(problem, schedule, work, request):
            price = schedule.assignments[request].score / option_of(problem, schedule, request).count
            if price > dearest or not work.owned[request]:
                due, fixed = sweep.fixed[fixed], fixed + 1
                due.leg, due.lo, due.latest, due.hi = look.leg, look.lo, look.latest, look.hi
            else:
                item, count = add_item(problem, sweep, count, look.leg, look.lo, look.hi), count + 1
                item.source, item.price = NONE, price
    sweep.fixed[fixed].leg = NONE
    for k in range(fixed - 1, -1, -1):  # Without the loose looks, they can start later.
        due, after, leg = sweep.fixed[k], sweep.fixed[k + 1], problem.legs[sweep.fixed[k].leg]
        latest = due.hi + 0
        if after.leg != NONE:
            latest = last_start(problem, satellite, leg, due.lo, due.hi, problem.legs[after.leg], after.latest)
        due.latest = max(due.latest, latest)
        item, count = add_item(problem, sweep, count, due.leg, due.lo, due.latest), count + 1
        item.source, item.price, item.fixed = NONE, 2 * dearest if dearest else 1.0, True
    return count


@inlined
def _release(problem: Problem, schedule: Schedule, work: Workspace, sweep: Sweep, pass_: int, stops: int) -> None:
    """Withdraw the requests that the path leaves out or may place afresh. The pass's own looks stay for now."""
    begin, end = span(problem, schedule, pass_)
    for slot in range(begin, end):
        index, request, stays = schedule.looks[slot].leg, request_at(problem, schedule, slot), False
        for stop in sweep.path[: 0 if _is_loose(problem, schedule, work, request) else stops]:
            stays |= sweep.items[stop.which].leg == index
        if is_planned(schedule, request) and not stays:
            option = option_of(problem, schedule, request)
            for k in range(option.count):
                if problem.legs[option.legs[k]].pass_ != pass_:
                    remove_look(problem, schedule, option.legs[k])
            assign(schedule, request, NONE, 0.0)


@inlined
def _lay_out(problem: Problem, schedule: Schedule, sweep: Sweep, pass_: int, stops: int) -> None:
    touch(problem, schedule, pass_)
    begin = end = problem.passes[pass_].first_leg + 0
    fixed = 0
    for k in range(stops - 1, -1, -1):
        item, look = sweep.items[sweep.path[k].which], schedule.looks[end]
        request = problem.legs[item.leg].request
        if item.source != NONE:
            option = problem.options[item.source]
            assign(schedule, request, item.source, score_of(problem, option, option.worth))
        if is_planned(schedule, request):
            hi, fixed = (sweep.fixed[fixed].hi, fixed + 1) if item.fixed else (item.hi, fixed)
            look.leg, look.lo, look.hi, look.earliest, look.latest = item.leg, item.lo, hi, item.lo, hi
            end += 1
    schedule.timelines[pass_].count = end - begin
    settle(problem, schedule, pass_, begin, end - 1)


@kernel
def resweep(
    problem: Problem,
    schedule: Schedule,
    work: Workspace,
    sweep: Sweep,
    charges: Charges,
    passes: Ints,
    least_gain: float,
) -> None:
    """Solve `passes` one after another, each with the others as they then are."""
    for pass_ in passes:
        count, _ = thin_out(sweep, _list_items(problem, schedule, work, sweep, charges, pass_), _MOST_STARTS)
        _, stops = dearest_path(problem, sweep, satellite_of(problem, pass_), count, Wildcard(0.0, 1 << 30, NONE, 0))
        fixed = 0
        for stop in sweep.path[:stops]:
            fixed += sweep.items[stop.which].fixed
        if sweep.fixed[fixed].leg == NONE:  # A narrow sweep may miss one, and the pass then stays as it is.
            _release(problem, schedule, work, sweep, pass_, stops)
            _lay_out(problem, schedule, sweep, pass_, stops)
            conclude(problem, schedule, least_gain)
