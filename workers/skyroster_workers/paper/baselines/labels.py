"""The best timeline of one pass, by branch and bound over partial timelines (labels) in order of time.

Each look starts as early as it can, and of two labels the earlier is taken to be no worse.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster_workers.jit import Record, inlined, routine
from skyroster_workers.problem.tables import NONE, Ints, Problem, Table, record
from skyroster_workers.references import by_reference
from skyroster_workers.rules.slews import first_opening, first_start

STOP = record(  # A look that the timeline may hold.
    leg="i4",
    lo="i4",
    hi="i4",
    member="i4",  # Its visit; NONE if it is planned already.
    value="f8",
    newest="i4",  # The last label ending in it that was extended.
    chosen="?",
)

NODE = record(
    last_item="i4",  # Its last look.
    parent="i4",
    older="i4",  # The label with the same last look that was extended before it.
    value="f8",
)


@by_reference
class Tree(NamedTuple):
    """The labels whose last look starts at step `origin + s` are the `counts[s]` from `s * width` on."""

    items: Table
    """In order of `lo`."""
    labels: Table
    counts: Ints
    taken: NDArray[np.int64]
    """For each label that has been reached, its items as bits."""
    spent: NDArray[np.int64]
    """The items that the label in hand has taken or is too late for, as bits."""
    origin: int
    width: int


BITS = 63


@inlined
def _has(bits: NDArray[np.int64], item: int) -> bool:
    return bool(bits[item // BITS] >> (item % BITS) & 1)


@inlined
def _add(bits: NDArray[np.int64], item: int) -> None:
    bits[item // BITS] |= 1 << (item % BITS)


@inlined
def _offer(tree: Tree, start: int, item: int, parent: int, value: float) -> bool:
    """Add a label. If its step is full, the least valuable label is lost, and the answer is true."""
    step = start - tree.origin
    place, full = step * tree.width + tree.counts[step], tree.counts[step] == tree.width
    if full:
        place -= 1
        if tree.labels[place].value >= value:
            return True
    else:
        tree.counts[step] += 1
    while place > step * tree.width and tree.labels[place - 1].value < value:
        tree.labels[place] = tree.labels[place - 1]
        place -= 1
    label = tree.labels[place]
    label.last_item, label.parent, label.value = item, parent, value
    return bool(full)


@inlined
def _reach(tree: Tree, index: int, start: int) -> float:
    """Take a label in hand. Returns the value of all the items that might yet follow it."""
    label, taken, potential = tree.labels[index], tree.taken[index], 0.0
    for word in range(len(taken)):
        taken[word] = 0 if label.parent == NONE else tree.taken[label.parent, word]
    _add(taken, label.last_item)
    for word in range(len(taken)):
        tree.spent[word] = taken[word]
    for place, item in enumerate(tree.items):
        if item.hi <= start:
            _add(tree.spent, place)
        elif not _has(taken, place):
            potential += item.value
    return potential


@inlined
def _is_dominated(tree: Tree, label: Record) -> bool:
    """Whether an earlier label with the same last look is worth as much, and has as much left to take."""
    earlier = tree.items[label.last_item].newest
    while earlier != NONE:
        if tree.labels[earlier].value >= label.value:
            extra = 0
            for word in range(len(tree.spent)):
                extra |= tree.taken[earlier, word] & ~tree.spent[word]
            if not extra:
                return True
        earlier = tree.labels[earlier].older
    return False


@inlined
def _extend(problem: Problem, satellite: Record, tree: Tree, index: int, start: int) -> bool:
    label, capped = tree.labels[index], False
    last = tree.items[label.last_item]
    label.older, last.newest = last.newest, index
    horizon = np.iinfo(np.int64).max  # To go straight to a later item would waste time that another could use.
    for place, item in enumerate(tree.items):
        if item.lo >= horizon:
            break
        if not _has(tree.spent, place):
            leg = problem.legs[item.leg]
            step = first_start(problem, satellite, problem.legs[last.leg], start, leg, item.lo, item.hi)
            if step != NONE:
                capped |= _offer(tree, step, place, index, label.value + item.value)
                horizon = min(horizon, step + leg.duration + satellite.longest_slew)
    return capped


@routine
def best_label(problem: Problem, satellite: Record, tree: Tree, to_beat: float) -> tuple[int, bool]:
    """The end of the best timeline, or NONE if none beats `to_beat`; and whether the tree was too narrow to be sure."""
    best, capped = NONE, False
    for place, item in enumerate(tree.items):
        item.newest = NONE
        start = first_opening(problem, problem.legs[item.leg], item.lo, item.hi)
        if start != NONE:
            capped |= _offer(tree, start, place, NONE, item.value)
    for step in range(len(tree.counts)):
        for index in range(step * tree.width, step * tree.width + tree.counts[step]):
            label, potential = tree.labels[index], _reach(tree, index, tree.origin + step)
            if label.value > to_beat:
                best, to_beat = index, label.value
            if label.value + potential > to_beat and not _is_dominated(tree, label):
                capped |= _extend(problem, satellite, tree, index, tree.origin + step)
    return best, capped
