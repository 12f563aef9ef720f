"""Extending paths in a relaxed sweep, which gives a value that no path exceeds.

Its paths may take a request again, though not as A-A or A-B-A, and may go on from the beam's floor.
"""

import math

from skyroster_workers.jit import Record, inlined
from skyroster_workers.pricing.beam import first_useful
from skyroster_workers.pricing.labels import Sweep, add_label, cutoff_at
from skyroster_workers.problem.tables import NONE, Problem
from skyroster_workers.rules.slews import entry_aim, exit_aim, slew_s
from skyroster_workers.visibility.aims import turn
from skyroster_workers.visibility.pose import Vector


@inlined
def turn_s(satellite: Record, label: Record, aim: Vector) -> float:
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
def extend_relaxed(problem: Problem, sweep: Sweep, satellite: Record, index: int, step: int, tolled: bool) -> None:
    """Make a label for a look at `step` in an item, if that is the best way into it yet, and worth keeping."""
    beam, item, totals = sweep.beam, sweep.items[index], sweep.beam.totals[0]
    if tolled:  # Each start then has its own cost, so none stands for the later ones.
        item.best, item.second, item.via = -math.inf, -math.inf, NONE
    least, best, second = cutoff_at(beam, step + item.duration) - item.price, item.best + 0, item.second + 0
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
            returns, toll = label.via == item.key, item.turn_toll * turn_s(satellite, label, aim) if tolled else 0.0
            _offer(item, (label.second if returns else label.value) - toll, 2 * before + returns, label.key)
        place = first_useful(beam, place + 1, item, max(least, item.second), True, satellite.stepped, aim)
    if (item.best > best or item.second > second) and item.best > least:
        add_label(problem, sweep, satellite, index, step, item.best + item.price, item.parent)
