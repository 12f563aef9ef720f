"""The memory of a sweep: the best paths that end at each step, and those that are ready for their next look.

A label is a path, known by its last look. Only `width` labels are kept for each step. A sweep that must prove a
bound lets the others live on as the floor: a label with the best of their values, from which any look can follow.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.jit import Record, inlined
from skyroster_workers.problem.tables import NONE, Ints, Table, record
from skyroster_workers.references import by_reference
from skyroster_workers.visibility.pose import Vector

LABEL = record(
    value="f8",
    second="f8",  # The best value with the same last look, but another one before it than `via`.
    parent="i4",  # Twice the label that it extends, plus 1 if by that label's `second`. NONE at the start.
    second_parent="i4",
    which="i4",
    start="i4",
    end="i4",
    key="i4",  # Of its last look, and of the one before: see ITEM.
    via="i4",
    until="i4",  # After this step, none of its looks could be taken again.
    x="f4",  # The aim at `end`.
    y="f4",
    z="f4",
)

PENDING = record(value="f8", label="i4")
STEP = record(count="i4", cutoff="f8")
"""Of the labels that end at one step: how many are kept, and a value that no other exceeds."""

TOTALS = record(labels="i4", ready="i4", floor="f8", floor_label="i4", best="f8", best_label="i4", tests="i8")

LANES = 32
"""How many ready labels are tested at once."""
_READY_STEPS = 12
"""There is room for as many ready labels as end in this many steps."""
X, Y, Z, REACH = range(4)
KEY, VIA = FIRST, SECOND = range(2)


@by_reference
class Beam(NamedTuple):
    width: int
    lanes: int
    """LANES. As a constant it would be unrolled, and not turned into vector instructions."""
    labels: Table
    pending: Table
    """For each end step, in a ring: its labels, the best first."""
    steps: Table
    ready: Table
    """The labels that have had time for the shortest slew, the best first."""
    cones: NDArray[np.float32]
    """Beside each: its aim, and the widest turn that it has had time for."""
    keys: Ints
    values: Floats
    """Beside each: its `key` and `via`; its `value` and `second`."""
    totals: Table


def new_beam(width: int, steps: int, longest_look: int) -> Beam:
    """For sweeps with looks at up to `steps` steps. `longest_look` includes the shortest slew."""
    ring, ready = 1 << (int(longest_look) + 2).bit_length(), max(64, width * _READY_STEPS)
    return Beam(
        width=int(width),
        lanes=LANES,
        labels=np.empty((steps + ring) * width, LABEL),
        pending=np.empty((ring, width), PENDING),
        steps=np.empty(ring, STEP),
        ready=np.empty(ready + width, PENDING),
        cones=np.zeros((4, ready + width + LANES), np.float32),
        keys=np.zeros((2, ready + width + LANES), np.int32),
        values=np.zeros((2, ready + width + LANES)),
        totals=np.empty(1, TOTALS),
    )


@inlined
def reset(beam: Beam) -> None:
    totals = beam.totals[0]
    totals.labels, totals.ready, totals.tests = 0, 0, 0
    totals.floor, totals.floor_label, totals.best, totals.best_label = 0.0, NONE, 0.0, NONE
    for step in beam.steps:
        step.count, step.cutoff = 0, -math.inf


@inlined
def ring_place(beam: Beam, end: int) -> int:
    return int(end & (len(beam.steps) - 1))


@inlined
def admit(beam: Beam, end: int, value: float) -> int:
    """A place for a new label that beats its step's cutoff. If the step is full, its poorest label makes way."""
    ring, totals = ring_place(beam, end), beam.totals[0]
    step, pending = beam.steps[ring], beam.pending
    if step.count == beam.width:
        label = pending[ring, beam.width - 1].label + 0
    else:
        label, totals.labels, step.count = totals.labels + 0, totals.labels + 1, step.count + 1
    place = step.count - 1
    while place and pending[ring, place - 1].value < value:
        pending[ring, place] = pending[ring, place - 1]
        place -= 1
    pending[ring, place].value, pending[ring, place].label = value, label
    if step.count == beam.width:
        step.cutoff = max(step.cutoff, pending[ring, beam.width - 1].value)
    return int(label)


@inlined
def raise_floor(beam: Beam, value: float, label: int) -> None:
    """`label` stands for the floor when a path is traced."""
    totals = beam.totals[0]
    if value > totals.floor:
        totals.floor, totals.floor_label = value, label


@inlined
def release(beam: Beam, end: int, relaxed: bool) -> None:
    """Make the labels that end at a step ready."""
    ring, totals, ready = ring_place(beam, end), beam.totals[0], beam.ready
    step, old = beam.steps[ring], totals.ready - 1
    if step.count and beam.pending[ring, 0].value > totals.best:
        totals.best, totals.best_label = beam.pending[ring, 0].value, beam.pending[ring, 0].label
    for new in range(step.count - 1, -1, -1):
        while old >= 0 and ready[old].value < beam.pending[ring, new].value:
            ready[old + new + 1] = ready[old]
            old -= 1
        ready[old + new + 1] = beam.pending[ring, new]
    totals.ready += step.count
    room = len(ready) - beam.width
    if relaxed:
        raise_floor(beam, step.cutoff, beam.pending[ring, step.count - 1].label if step.count else totals.best_label)
        if totals.ready > room:
            raise_floor(beam, ready[room].value, ready[room].label)
    totals.ready, step.count, step.cutoff = min(totals.ready, room), 0, -math.inf


@inlined
def first_useful(beam: Beam, first: int, item: Record, least: float, relaxed: bool, stepped: bool, aim: Vector) -> int:
    """The first ready label from `first` on whose cone holds `aim`, and that gives an item over `least`; or NONE."""
    cones, (x, y, z), count = beam.cones, aim, beam.totals[0].ready
    best = max(least, item.best)
    while first < count and beam.values[FIRST, first] > least:
        beam.totals[0].tests += 1
        found: Any = np.int32(LANES)
        for lane in range(beam.lanes):
            k = np.uint64(first + lane)
            dx, dy, dz = cones[X, k] - x, cones[Y, k] - y, cones[Z, k] - z
            useful = (max(abs(dx), abs(dy)) if stepped else dx * dx + dy * dy + dz * dz) <= cones[REACH, k]
            useful &= beam.keys[KEY, k] != item.key
            if relaxed:
                value, other = beam.values[FIRST, k], beam.values[SECOND, k]
                useful &= (other if beam.keys[VIA, k] == item.key else value) > (
                    best if beam.keys[KEY, k] == item.via else least
                )
            found = min(found, np.int32(lane) if useful else np.int32(LANES))
        if found < LANES:
            return int(first + found) if first + found < count and beam.values[FIRST, first + found] > least else NONE
        first += LANES
    return NONE
