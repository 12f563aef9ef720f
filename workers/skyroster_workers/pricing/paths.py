"""The dearest run of looks in one pass, by dynamic programming over (item, start).

An item is a stretch of a leg with a price. A path may take a request twice, but not as A-A or A-B-A: each
cell keeps its two best paths, which arrive from different requests.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster_workers.jit import Record, inlined, kernel, routine
from skyroster_workers.problem.tables import NONE, Ints, Problem, Table, record
from skyroster_workers.rules.slews import aim_at, first_start
from skyroster_workers.visibility.aims import turn

ITEM = record(leg="i4", request="i4", lo="i4", hi="i4", price="f8")

LABEL = record(  # A path that ends with a look in some item, started by some step.
    value="f8",
    start="i4",
    parent="i4",  # The label that it extends.
    via="i4",  # The request before, which may not come next; NONE if it could not anyway.
    item="i4",
)


class Tables(NamedTuple):
    labels: Table
    """Two for each start of each item: the best path, then the best that arrives from another request."""
    first_label: Ints
    """For each item."""
    rested: Ints
    """For each step of the pass: the best label after which, from that step on, any turn has had its time."""
    nearby: Ints
    """The items that a look at the present step could affect."""


@inlined
def _cell(tables: Tables, items: Table, item: int, step: int) -> int:
    return int(tables.first_label[item] + 2 * (step - items[item].lo))


@inlined
def _improves(labels: Table, cell: int, value: float, via: int) -> bool:
    best = labels[cell]
    return bool(value > best.value or (value > labels[cell + 1].value and best.via != via and best.via != NONE))


@inlined
def _offer(tables: Tables, items: Table, item: int, start: int, value: float, parent: int, via: int) -> None:
    """A path that can start a look at `start` counts for the later starts too."""
    labels = tables.labels
    for cell in range(_cell(tables, items, item, start), _cell(tables, items, item, items[item].hi) + 1, 2):
        if not _improves(labels, cell, value, via):
            break
        if value > labels[cell].value and labels[cell].via != via:
            labels[cell + 1] = labels[cell]
        label = labels[cell if value > labels[cell].value else cell + 1]
        label.value, label.start, label.parent, label.via, label.item = value, start, parent, via, item


@inlined
def _soonest(
    problem: Problem, waiting_reach: NDArray[np.float64], satellite: Record, a: Record, step: int, b: Record, lo: int
) -> int:
    """The first start from `lo` on in item `b` that can follow a look in item `a` at `step` or later, or NONE."""
    before, leg = problem.legs[a.leg], problem.legs[b.leg]
    soonest, hi = NONE, b.hi + 0
    for start in range(step, a.hi + 1):
        gap = hi - start - before.duration
        if hi < lo or gap < satellite.shortest_slew:
            break
        if gap < satellite.longest_slew:
            size = turn(satellite.stepped, aim_at(problem, before, start + before.duration), aim_at(problem, leg, hi))
            if size > waiting_reach[satellite.first_reach + gap]:  # No later start and earlier arrival can work either.
                break
        found = first_start(problem, satellite, before, start, leg, lo, hi)
        if found != NONE:
            soonest, hi = found, found - 1
    return soonest


@inlined
def _extend(
    problem: Problem,
    waiting_reach: NDArray[np.float64],
    satellite: Record,
    items: Table,
    tables: Tables,
    nearby: int,
    cell: int,
    step: int,
) -> None:
    """Offer the paths of a cell to every item that could come next."""
    labels = tables.labels
    best = labels[cell]
    a = items[best.item]
    leg = problem.legs[a.leg]
    end = step + leg.duration
    for item in tables.nearby[:nearby]:
        b = items[item]
        lo = max(b.lo, end + satellite.shortest_slew)
        if lo > b.hi or b.request == a.request or (best.start != step and b.request != best.via):
            continue
        parent = cell + (b.request == best.via)
        value = labels[parent].value + b.price
        if b.lo < end + satellite.longest_slew and _improves(labels, _cell(tables, items, item, lo), value, a.request):
            start = _soonest(problem, waiting_reach, satellite, a, step, b, lo)
            if start != NONE:
                can_return = start + problem.legs[b.leg].duration + satellite.shortest_slew <= leg.last
                _offer(tables, items, item, start, value, parent, a.request if can_return else NONE)


@routine
def _longest_path(
    problem: Problem, waiting_reach: NDArray[np.float64], items: Table, tables: Tables, uses: Ints
) -> float:
    """The path's value; its items are counted in `uses`."""
    satellite = problem.satellites[problem.passes[problem.legs[items[0].leg].pass_].satellite]
    labels, begin, end, horizon, size = tables.labels, items[0].lo, 0, 0, 0
    for item in range(len(items)):
        tables.first_label[item] = size
        size += 2 * (items[item].hi - items[item].lo + 1)
        end = max(end, items[item].hi + 1)
        horizon = max(horizon, problem.legs[items[item].leg].duration + satellite.longest_slew)
    for label in labels[:size]:
        label.value, label.start, label.via = -np.inf, NONE, NONE
    tables.rested[: end - begin] = NONE

    best, rested, opened, nearby = NONE, NONE, 0, 0
    for step in range(begin, end):
        rested = _better(labels, rested, tables.rested[step - begin])
        while opened < len(items) and items[opened].lo < step + horizon:
            tables.nearby[nearby], nearby, opened = opened, nearby + 1, opened + 1
        nearby = _drop_closed(tables, items, nearby, step)
        for item in tables.nearby[:nearby]:
            if items[item].lo > step:
                break
            if items[item].lo == step:
                value = items[item].price + (0.0 if rested == NONE else labels[rested].value)
                _offer(tables, items, item, step, value, rested, NONE)
            cell = _cell(tables, items, item, step)
            if labels[cell].start == step or labels[cell + 1].start == step:
                _extend(problem, waiting_reach, satellite, items, tables, nearby, cell, step)
                best = _better(labels, best, cell)
                free = step + problem.legs[items[item].leg].duration + satellite.longest_slew
                if free < end:
                    tables.rested[free - begin] = _better(labels, tables.rested[free - begin], cell)
    value = labels[best].value
    while best != NONE:
        uses[labels[best].item] += 1
        best = labels[best].parent
    return float(value)


@inlined
def _better(labels: Table, a: int, b: int) -> int:
    return b if a == NONE or (b != NONE and labels[b].value > labels[a].value) else a


@inlined
def _drop_closed(tables: Tables, items: Table, nearby: int, step: int) -> int:
    kept = 0
    for item in tables.nearby[:nearby]:
        tables.nearby[kept] = item
        kept += items[item].hi >= step
    return kept


@kernel
def longest_paths(
    problem: Problem,
    waiting_reach: NDArray[np.float64],
    items: Table,
    cuts: NDArray[np.int64],
    tables: Tables,
    uses: Ints,
    values: NDArray[np.float64],
) -> None:
    """Solve the passes whose items lie between successive `cuts`."""
    for k in range(len(values)):
        begin, end = cuts[k], cuts[k + 1]
        values[k] = _longest_path(problem, waiting_reach, items[begin:end], tables, uses[begin:end])
