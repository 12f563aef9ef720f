"""The dearest run of looks among priced items, found by one sweep through time. docs/internals/search.md explains it.

A plain sweep gives a path that can be flown. A relaxed one gives a value that no such path exceeds: its paths may
take a request again, though not as A-A or A-B-A, and may go on from the beam's floor.
"""

import math
from typing import NamedTuple

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_workers.jit import Record, inlined, routine
from skyroster_workers.pricing.beam import (
    FIRST,
    KEY,
    REACH,
    SECOND,
    VIA,
    Beam,
    X,
    Y,
    Z,
    admit,
    first_useful,
    new_beam,
    raise_floor,
    release,
    reset,
    ring_place,
)
from skyroster_workers.problem.tables import MAX_LEGS, NONE, Ints, Problem, Table, record
from skyroster_workers.references import by_reference
from skyroster_workers.rules.slews import entry_aim, exit_aim, first_opening, first_start, slew_s
from skyroster_workers.visibility.aims import turn
from skyroster_workers.visibility.pose import Vector

_TESTS_PER_START, _TOLLED_TESTS = 8, 1500
"""With a toll on the turn, a poorer path may be the better way in, so far more must be tested."""
LONGEST_SWEPT_LEG = 900
"""In steps. In longer legs, a path could take every request many times over, and a sweep tells nothing."""
_STRIDE_S = 4
"""A plain sweep takes so many seconds' starts at a time."""

ITEM = record(  # Starts in a leg, at one price.
    leg="i4",
    lo="i4",
    hi="i4",
    source="i4",  # For the caller.
    price="f8",
    turn_toll="f8",  # For each second of the slew before it.
    fixed="?",
    # The sweep's own:
    key="i4",  # Its request and view.
    since="i4",  # The first and last starts of any item with that key.
    until="i4",
    duration="i4",
    best="f8",  # As in the LABEL of its best path so far, less its price.
    second="f8",
    parent="i4",
    second_parent="i4",
    via="i4",
)

FIXED = record(leg="i4", lo="i4", latest="i4", hi="i4")
STOP = record(which="i4", start="i4", slew_s="f8")
"""A look of a path."""


@by_reference
class Sweep(NamedTuple):
    """What a sweep works in. Its items are in order of `lo`, and all of one satellite."""

    beam: Beam
    relaxed: bool
    reach: Floats
    """In place of `Problem.reach`."""
    cone_sizes: Floats
    """For each gap: the widest turn that fits, from a label's look or from a later start of it."""
    items: Table
    open_items: Ints
    spans: Ints
    """For each key, its `since` and `until`."""
    fixed: Table
    """The looks that a plain sweep must keep, in order, ending with a `leg` of NONE."""
    path: Table


class Wildcard(NamedTuple):
    """Stands for the items that a relaxed sweep leaves out: a look that can follow any other, at their best price."""

    price: float
    lo: int
    hi: int
    duration: int


def new_sweep(
    problem: Problem, width: int, relaxed: bool, reach: Floats, items: int, steps: int, longest_look: int
) -> Sweep:
    beam = new_beam(width, steps, longest_look + problem.satellites["shortest_slew"].max(initial=0))
    spans = np.empty((MAX_LEGS * len(problem.requests), 2), np.int32)
    return Sweep(
        beam,
        relaxed,
        reach,
        np.empty(problem.satellites["longest_slew"].max(initial=0) + 1),
        np.empty(items, ITEM),
        np.empty(items, np.int32),
        spans,
        np.full(items + 1, NONE, np.int32).repeat(4).view(FIXED),
        np.empty(steps + 1, STOP),
    )


@inlined
def add_item(problem: Problem, sweep: Sweep, count: int, leg: int, lo: int, hi: int) -> Record:
    """Put one more item among the first `count`. The caller gives it a `source` and a `price`."""
    while count and sweep.items[count - 1].lo > lo:
        sweep.items[count] = sweep.items[count - 1]
        count -= 1
    item, own = sweep.items[count], problem.legs[leg]
    item.leg, item.lo, item.hi, item.turn_toll, item.fixed = leg, lo, hi, 0.0, False
    item.key, item.duration = MAX_LEGS * own.request + own.nth, own.duration
    item.best, item.second, item.parent, item.second_parent, item.via = -math.inf, -math.inf, NONE, NONE, NONE
    return item


@inlined
def _set_spans(sweep: Sweep, items: Table) -> None:
    for item in items:
        sweep.spans[item.key, 0], sweep.spans[item.key, 1] = item.lo, item.hi
    for item in items:
        sweep.spans[item.key, 0] = min(sweep.spans[item.key, 0], item.lo)
        sweep.spans[item.key, 1] = max(sweep.spans[item.key, 1], item.hi)
    for item in items:
        item.since, item.until = sweep.spans[item.key, 0], sweep.spans[item.key, 1]


@inlined
def _widen_cones(problem: Problem, sweep: Sweep, satellite: Record, step: int, dearest_turn: float) -> None:
    """Bring the ready labels' cones up to `step`. One that can go anywhere and repeats nothing becomes the floor."""
    beam, totals, kept = sweep.beam, sweep.beam.totals[0], 0
    for entry in beam.ready[: totals.ready]:
        label = beam.labels[entry.label]
        gap = step - label.end
        if gap >= satellite.longest_slew and step > label.until:
            raise_floor(beam, entry.value - dearest_turn * sweep.relaxed, entry.label)
        if entry.value <= totals.floor:
            break
        reach = sweep.cone_sizes[min(gap, satellite.longest_slew)]
        beam.cones[X, kept], beam.cones[Y, kept], beam.cones[Z, kept] = label.x, label.y, label.z
        beam.cones[REACH, kept] = reach if satellite.stepped else reach * abs(reach)
        beam.keys[KEY, kept], beam.keys[VIA, kept] = label.key, label.via
        beam.values[FIRST, kept], beam.values[SECOND, kept] = label.value, label.second
        kept += 1
    totals.ready = kept


@inlined
def _has_taken(beam: Beam, index: int, item: Record) -> bool:
    while index != NONE and beam.labels[index].start >= item.since:
        beam.totals[0].tests += index & 1
        if beam.labels[index].key == item.key:
            return True
        index = beam.labels[index].parent >> 1
    return False


@inlined
def _turn_s(satellite: Record, label: Record, aim: Vector) -> float:
    """A little less than it takes, to allow for the aims' rounding."""
    size = turn(satellite.stepped, (label.x, label.y, label.z), aim) - (1e-3 if satellite.stepped else 2e-5)
    return slew_s(satellite, max(0.0, size))


@inlined
def _can_turn(problem: Problem, sweep: Sweep, satellite: Record, label: Record, aim: Vector, step: int) -> bool:
    """Whether a label whose cone holds an aim can really turn to it by `step`, if need be by starting later."""
    item, origin = sweep.items[label.which], (label.x, label.y, label.z)
    for start in range(label.start, min(item.hi, step - item.duration - satellite.shortest_slew) + 1):
        gap = step - start - item.duration
        sweep.beam.totals[0].tests += 1
        if gap >= satellite.longest_slew:
            return True
        if start > label.start:
            origin = exit_aim(problem, satellite, problem.legs[item.leg], start)
        size = turn(satellite.stepped, origin, aim)
        if size <= sweep.reach[satellite.first_reach + gap] or size > sweep.cone_sizes[gap]:
            return bool(size <= sweep.cone_sizes[gap])
    return False


@inlined
def _offer(item: Record, value: float, parent: int, via: int) -> None:
    """Note a path into an item, if it is the best, or the best that comes by another request than the best does."""
    if value > item.best:
        if via != item.via:
            item.second, item.second_parent = item.best, item.parent
        item.best, item.parent, item.via = value, parent, via
    if value > item.second and (via != item.via or via == NONE):
        item.second, item.second_parent = value, parent


@inlined
def _cutoff(beam: Beam, end: int) -> float:
    """What a label that ends at a step must beat. It is no less than for the step before."""
    own = beam.steps[ring_place(beam, end)]
    own.cutoff = max(own.cutoff, beam.steps[ring_place(beam, end - 1)].cutoff)
    return float(max(own.cutoff, beam.totals[0].floor))


@inlined
def _next_fixed(beam: Beam, label: int) -> int:
    return 0 if label == NONE else int(beam.labels[label].next_fixed)


@inlined
def _leaves_time(problem: Problem, sweep: Sweep, satellite: Record, before: int, item: Record, start: int) -> bool:
    """Whether a look at `start` after a label keeps the fixed looks in order, and leaves time for the next."""
    place = _next_fixed(sweep.beam, before)
    if item.fixed and sweep.fixed[place].leg != item.leg:
        return False
    due = sweep.fixed[place + item.fixed]
    if due.leg == NONE:
        return True
    own, following = problem.legs[item.leg], problem.legs[due.leg]
    return first_start(problem, satellite, own, start, following, due.latest, due.latest) != NONE


@inlined
def _add_label(
    problem: Problem, sweep: Sweep, satellite: Record, index: int, start: int, value: float, parent: int
) -> None:
    beam, item = sweep.beam, sweep.items[index]
    until = item.until + 0 if parent == NONE else max(item.until, beam.labels[parent >> 1].until)
    label = beam.labels[admit(beam, start + item.duration, value + item.price)]
    label.value, label.second = value + item.price, item.second + item.price
    label.parent, label.second_parent, label.via = parent, item.second_parent, item.via
    label.which, label.start, label.end, label.key, label.until = index, start, start + item.duration, item.key, until
    label.next_fixed = _next_fixed(beam, parent >> 1) + item.fixed
    label.x, label.y, label.z = exit_aim(problem, satellite, problem.legs[item.leg], start)


@inlined
def _extend_plain(problem: Problem, sweep: Sweep, satellite: Record, index: int, first: int, last: int) -> None:
    """Make labels for an item's looks from `first` to `last`: the best path's earliest, and earlier, poorer ones.

    Only the aim at `last` is tested against the cones, which is what makes a plain sweep quick.
    """
    beam, item, totals = sweep.beam, sweep.items[index], sweep.beam.totals[0]
    least = max(item.best, _cutoff(beam, first + item.duration) - item.price)
    if (beam.ready[0].value if totals.ready else totals.floor) <= least:
        return
    leg = problem.legs[item.leg]
    aim, place = entry_aim(problem, satellite, leg, last), -1
    while first <= last:
        place = first_useful(beam, place + 1, item, least, False, satellite.stepped, aim)
        before = totals.floor_label + 0 if place == NONE else beam.ready[place].label + 0
        value = totals.floor + 0 if place == NONE else beam.ready[place].value + 0
        for start in range(first, last + 1 if value > least else 0):
            if value + item.price <= _cutoff(beam, start + item.duration):
                break
            if _can_follow(problem, sweep, satellite, before, leg, start):
                if not _has_taken(beam, before, item) and _leaves_time(problem, sweep, satellite, before, item, start):
                    _add_label(problem, sweep, satellite, index, start, value, max(NONE, 2 * before))
                    item.best, last = max(item.best, value), start - 1
                break
        if place == NONE:
            break


@inlined
def _can_follow(problem: Problem, sweep: Sweep, satellite: Record, before: int, leg: Record, start: int) -> bool:
    if before == NONE:
        return first_opening(problem, leg, start, start) != NONE
    label = sweep.beam.labels[before]
    gap = min(start - label.end, satellite.longest_slew)
    aim = entry_aim(problem, satellite, leg, start)
    return bool(
        gap >= satellite.shortest_slew
        and turn(satellite.stepped, (label.x, label.y, label.z), aim) <= sweep.cone_sizes[gap]
    )


@inlined
def _extend_relaxed(problem: Problem, sweep: Sweep, satellite: Record, index: int, step: int, tolled: bool) -> None:
    """Make a label for a look at `step` in an item, if that is the best way into it yet, and worth keeping."""
    beam, item, totals = sweep.beam, sweep.items[index], sweep.beam.totals[0]
    if tolled:  # Each start then has its own cost, so none stands for the later ones.
        item.best, item.second, item.via = -math.inf, -math.inf, NONE
    least, best, second = _cutoff(beam, step + item.duration) - item.price, item.best + 0, item.second + 0
    if (beam.ready[0].value if totals.ready else totals.floor) <= max(least, second):
        return
    if totals.floor > least:
        _offer(item, totals.floor, max(NONE, 2 * totals.floor_label), NONE)
    aim = entry_aim(problem, satellite, problem.legs[item.leg], step)
    place = first_useful(beam, 0, item, max(least, item.second), True, satellite.stepped, aim)
    while place != NONE:
        before = beam.ready[place].label
        label = beam.labels[before]
        if _can_turn(problem, sweep, satellite, label, aim, step):
            returns, toll = label.via == item.key, item.turn_toll * _turn_s(satellite, label, aim) if tolled else 0.0
            _offer(item, (label.second if returns else label.value) - toll, 2 * before + returns, label.key)
        place = first_useful(beam, place + 1, item, max(least, item.second), True, satellite.stepped, aim)
    if (item.best > best or item.second > second) and item.best > least:
        _add_label(problem, sweep, satellite, index, step, item.best, item.parent)


@inlined
def _size_cones(sweep: Sweep, satellite: Record, waits: bool) -> None:
    """A label that `waits` stands for the later starts of its look too, from which the aim has drifted."""
    size = -math.inf
    for gap in range(satellite.shortest_slew, satellite.longest_slew):
        size = max(sweep.reach[satellite.first_reach + gap], size + satellite.speed if waits else -math.inf)
        sweep.cone_sizes[gap] = size + 1e-6 * waits
    sweep.cone_sizes[satellite.longest_slew] = 1e9


@routine
def dearest_path(
    problem: Problem, sweep: Sweep, satellite: Record, count: int, wildcard: Wildcard
) -> tuple[float, int]:
    """Sweep the first `count` items. Returns the path's value, and its length in `sweep.path`, which is reversed."""
    beam, items, totals = sweep.beam, sweep.items[:count], sweep.beam.totals[0]
    reset(beam)
    _set_spans(sweep, items)
    begin, end, dearest_turn = wildcard.lo, wildcard.hi + wildcard.duration, 0.0
    most_tests = 100_000
    for item in items:
        most_tests += (item.hi - item.lo + 1) * ((_TOLLED_TESTS if item.turn_toll else _TESTS_PER_START) + beam.width)
        begin, end, dearest_turn = (
            min(begin, item.lo),
            max(end, item.hi + item.duration),
            max(dearest_turn, item.turn_toll),
        )
    dearest_turn *= slew_s(satellite, 180.0)
    _size_cones(sweep, satellite, sweep.relaxed and not dearest_turn)
    stride = 1 if sweep.relaxed else max(1, min(int(_STRIDE_S / satellite.step_s), 1 + satellite.shortest_slew))
    opened = active = 0
    for step in range(begin, end + satellite.shortest_slew + 1):
        release(beam, step - satellite.shortest_slew, sweep.relaxed)
        if wildcard.lo <= step <= wildcard.hi:
            ending = beam.steps[ring_place(beam, step + wildcard.duration)]
            ending.cutoff = max(ending.cutoff, max(totals.best, totals.floor) + wildcard.price)
        while opened < count and items[opened].lo <= step:
            sweep.open_items[active], active, opened = opened, active + 1, opened + 1
        if active and (step - begin) % stride == stride - 1:
            _widen_cones(problem, sweep, satellite, step, dearest_turn)
            kept = 0
            for index in sweep.open_items[:active]:
                item = items[index]
                if sweep.relaxed:
                    _extend_relaxed(problem, sweep, satellite, index, step, dearest_turn > 0)
                else:
                    _extend_plain(problem, sweep, satellite, index, max(item.lo, step - stride + 1), min(item.hi, step))
                sweep.open_items[kept] = index
                kept += item.hi > step
            active = kept
            if totals.tests > most_tests:  # A freak pass must not hold the solve up.
                return math.inf, _trace(problem, sweep, satellite)
    return max(totals.best, totals.floor), _trace(problem, sweep, satellite)


@inlined
def _trace(problem: Problem, sweep: Sweep, satellite: Record) -> int:
    labels, stops, link = sweep.beam.labels, 0, max(NONE, 2 * sweep.beam.totals[0].best_label)
    while link != NONE:
        label, stop = labels[link >> 1], sweep.path[stops]
        link, stops = label.second_parent if link & 1 else label.parent, stops + 1
        aim = entry_aim(problem, satellite, problem.legs[sweep.items[label.which].leg], label.start)
        stop.which, stop.start, stop.slew_s = (
            label.which,
            label.start,
            0.0 if link == NONE else _turn_s(satellite, labels[link >> 1], aim),
        )
    return stops


@inlined
def thin_out(sweep: Sweep, count: int, most_starts: int) -> tuple[int, Wildcard]:
    """Keep only the dearest items, with `most_starts` starts in all. Returns how many, and what stands for the rest."""
    items, low, high, wildcard = sweep.items[:count], 0.0, 0.0, Wildcard(0.0, 1 << 30, NONE, 1 << 30)
    starts = 0
    for item in items:
        starts, high = starts + item.hi - item.lo + 1, max(high, item.price)
    if starts <= most_starts:
        return count, Wildcard(0.0, 1 << 30, NONE, 0)
    for _ in range(20):
        middle, starts = (low + high) / 2, 0
        for item in items:
            starts += (item.price > middle) * (item.hi - item.lo + 1)
        low, high = (middle, high) if starts > most_starts else (low, middle)
    count = 0
    for item in items:
        if item.price > high:
            items[count], count = item, count + 1
        else:
            wildcard = Wildcard(
                max(wildcard.price, item.price),
                min(wildcard.lo, item.lo),
                max(wildcard.hi, item.hi),
                min(wildcard.duration, item.duration),
            )
    return count, wildcard
