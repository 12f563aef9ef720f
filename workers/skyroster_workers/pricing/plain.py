"""Extending paths in a plain sweep, which gives a path that can be flown."""

from skyroster_workers.jit import Record, inlined
from skyroster_workers.pricing.beam import first_useful
from skyroster_workers.pricing.labels import REPEATING, Sweep, add_label, cutoff_at
from skyroster_workers.problem.tables import NONE, Problem
from skyroster_workers.rules.slews import entry_aim, first_opening
from skyroster_workers.visibility.aims import turn


@inlined
def _has_taken(sweep: Sweep, index: int, item: Record) -> bool:
    labels, memory = sweep.beam.labels, 2 if sweep.kind == REPEATING else 1 << 30
    while index != NONE and labels[index].start >= item.since and memory:
        sweep.beam.totals[0].tests += index & 1
        if labels[index].key == item.key:
            return True
        index, memory = labels[index].parent >> 1, memory - 1
    return False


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
def extend_plain(problem: Problem, sweep: Sweep, satellite: Record, index: int, first: int, last: int) -> None:
    """Make labels for an item's looks from `first` to `last`: the best path's earliest, and earlier, poorer ones.

    Only the aim at `last` is tested against the cones, which is what makes a plain sweep quick.
    """
    beam, item, totals = sweep.beam, sweep.items[index], sweep.beam.totals[0]
    least = max(item.best, cutoff_at(beam, first + item.duration) - item.price)
    if (beam.ready[0].value if totals.ready else totals.floor) <= least:
        return
    leg = problem.legs[item.leg]
    aim, place = entry_aim(problem, satellite, leg, last), -1
    while first <= last:
        place = first_useful(beam, place + 1, item, least, False, satellite.stepped, aim)
        before = totals.floor_label + 0 if place == NONE else beam.ready[place].label + 0
        value = totals.floor + 0 if place == NONE else beam.ready[place].value + 0
        for start in range(first, last + 1 if value > least else 0):
            if value + item.price <= cutoff_at(beam, start + item.duration):
                break
            if _can_follow(problem, sweep, satellite, before, leg, start):
                if not _has_taken(sweep, before, item):
                    add_label(problem, sweep, satellite, index, start, value + item.price, max(NONE, 2 * before))
                    item.best, last = max(item.best, value), start - 1
                break
        if place == NONE:
            break
