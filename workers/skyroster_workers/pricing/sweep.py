"""The dearest run of looks among priced items, by one sweep through time. docs/internals/search.md explains it."""

import math

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_workers.jit import Record, inlined, kernel
from skyroster_workers.pricing.beam import (
    FIRST,
    KEY,
    REACH,
    SECOND,
    VIA,
    X,
    Y,
    Z,
    new_beam,
    raise_floor,
    release,
    reset,
    ring_place,
)
from skyroster_workers.pricing.items import Listing, Wildcard, set_out, thin_out
from skyroster_workers.pricing.labels import RELAXED, Sweep
from skyroster_workers.pricing.plain import extend_plain
from skyroster_workers.pricing.relaxed import extend_relaxed, turn_s
from skyroster_workers.problem.tables import MAX_LEGS, NONE, Indices, Problem, Table, record
from skyroster_workers.rules.slews import entry_aim, slew_s
from skyroster_workers.schedule.state import satellite_of

STOP = record(source="i4", start="i4", slew_s="f8")
"""A look of a path."""

_TESTS_PER_START, _TOLLED_TESTS = 8, 1500
"""With a toll on the turn, a poorer path may be the better way in, so far more must be tested."""
_STRIDE_S = 5
"""A plain sweep takes so many seconds' starts at a time."""
_MOST_LABELS = 4_000_000


def dearest_paths(
    problem: Problem, listing: Listing, kind: int, width: int, reach: Floats, most_starts: int
) -> tuple[Floats, Table]:
    """The value of each sweep's path, and the stops of all, each path's in reverse."""
    items, sizes = listing.items[: listing.cuts[-1]], np.diff(listing.cuts)
    heads, longest_look = listing.cuts[:-1][sizes > 0], int(problem.legs["duration"][items["leg"]].max(initial=0))
    steps = np.maximum.reduceat(items["hi"], heads) - items["lo"][heads] + longest_look + 1
    most_steps, satellites = int(steps.max(initial=0)), problem.satellites
    width = max(1, min(width, _MOST_LABELS // (most_steps + 1)))
    sweep = Sweep(
        kind=kind,
        beam=new_beam(width, most_steps, longest_look + satellites["shortest_slew"].max(initial=0)),
        reach=reach,
        cone_sizes=np.empty(satellites["longest_slew"].max(initial=0) + 1),
        items=items,
        open_items=np.empty(sizes.max(initial=0), np.int32),
        spans=np.empty((MAX_LEGS * len(problem.requests), 2), np.int32),
    )
    values, stops = np.zeros(len(sizes)), np.empty(steps.sum(), STOP)
    return values, stops[: _sweep_all(problem, sweep, listing.cuts, most_starts, values, stops)].copy()


@kernel
def _sweep_all(problem: Problem, sweep: Sweep, cuts: Indices, most_starts: int, values: Floats, stops: Table) -> int:
    found = 0
    for k in range(len(values)):
        if cuts[k] < cuts[k + 1]:
            satellite = satellite_of(problem, problem.legs[sweep.items[cuts[k]].leg].pass_)
            set_out(problem, sweep.items[cuts[k] : cuts[k + 1]], sweep.spans)
            count, wildcard = thin_out(sweep.items[cuts[k] : cuts[k + 1]], most_starts)
            values[k] = _sweep(problem, sweep, satellite, cuts[k], cuts[k] + count, wildcard)
            found += _trace(problem, sweep, satellite, stops[found:])
    return found


@inlined
def _sweep(problem: Problem, sweep: Sweep, satellite: Record, opened: int, end_item: int, wildcard: Wildcard) -> float:
    beam, items, totals, relaxed = sweep.beam, sweep.items, sweep.beam.totals[0], sweep.kind == RELAXED
    reset(beam)
    begin, end, dearest_turn, most_tests = wildcard.lo, wildcard.hi + wildcard.duration, 0.0, 100_000
    for item in items[opened:end_item]:
        most_tests += (item.hi - item.lo + 1) * ((_TOLLED_TESTS if item.turn_toll else _TESTS_PER_START) + beam.width)
        begin, end = min(begin, item.lo), max(end, item.hi + item.duration)
        dearest_turn = max(dearest_turn, item.turn_toll)
    dearest_turn *= slew_s(satellite, 180.0) * relaxed
    _size_cones(sweep, satellite, relaxed and not dearest_turn)
    stride = 1 if relaxed else max(1, min(int(_STRIDE_S / satellite.step_s), 1 + satellite.shortest_slew))
    active = 0
    for step in range(begin, end + satellite.shortest_slew + 1):
        release(beam, step - satellite.shortest_slew, relaxed)
        if relaxed and wildcard.lo <= step <= wildcard.hi:
            ending = beam.steps[ring_place(beam, step + wildcard.duration)]
            ending.cutoff = max(ending.cutoff, max(totals.best, totals.floor) + wildcard.price)
        while opened < end_item and items[opened].lo <= step:
            sweep.open_items[active], active, opened = opened, active + 1, opened + 1
        if active and (step - begin) % stride == stride - 1:
            _widen_cones(sweep, satellite, step, dearest_turn)
            kept = 0
            for index in sweep.open_items[:active]:
                item = items[index]
                if relaxed:
                    extend_relaxed(problem, sweep, satellite, index, step, dearest_turn > 0)
                else:
                    extend_plain(problem, sweep, satellite, index, max(item.lo, step - stride + 1), min(item.hi, step))
                sweep.open_items[kept] = index
                kept += item.hi > step
            active = kept
            if totals.tests > most_tests:  # A freak pass must not hold the solve up.
                return math.inf
    return float(max(totals.best, totals.floor))


@inlined
def _size_cones(sweep: Sweep, satellite: Record, waits: bool) -> None:
    """A label that `waits` stands for the later starts of its look too, from which the aim has drifted."""
    size = -math.inf
    for gap in range(satellite.shortest_slew, satellite.longest_slew):
        size = max(sweep.reach[satellite.first_reach + gap], size + satellite.speed if waits else -math.inf)
        sweep.cone_sizes[gap] = size + 1e-6 * waits
    sweep.cone_sizes[satellite.longest_slew] = 1e9


@inlined
def _widen_cones(sweep: Sweep, satellite: Record, step: int, dearest_turn: float) -> None:
    """Bring the ready labels' cones up to `step`. One that can go anywhere and repeats nothing becomes the floor."""
    beam, totals, kept = sweep.beam, sweep.beam.totals[0], 0
    for entry in beam.ready[: totals.ready]:
        label = beam.labels[entry.label]
        gap = step - label.end
        if gap >= satellite.longest_slew and step > label.until:
            raise_floor(beam, label.value - dearest_turn, entry.label)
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
def _trace(problem: Problem, sweep: Sweep, satellite: Record, stops: Table) -> int:
    labels, count, link = sweep.beam.labels, 0, max(NONE, 2 * sweep.beam.totals[0].best_label)
    while link != NONE:
        label, stop = labels[link >> 1], stops[count]
        link, count, item = label.second_parent if link & 1 else label.parent, count + 1, sweep.items[label.which]
        aim = entry_aim(problem, satellite, problem.legs[item.leg], label.start)
        stop.source, stop.start = item.source, label.start
        stop.slew_s = 0.0 if link == NONE else turn_s(satellite, labels[link >> 1], aim)
    return count
