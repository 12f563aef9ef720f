"""What a sweep works in, and the making of a label, which both kinds of sweep share."""

from typing import NamedTuple

from skyroster.astro.orbits import Floats
from skyroster_workers.jit import Record, inlined
from skyroster_workers.pricing.beam import Beam, admit, ring_place
from skyroster_workers.problem.tables import NONE, Ints, Problem, Table
from skyroster_workers.references import by_reference
from skyroster_workers.rules.slews import exit_aim

PLAIN, REPEATING, RELAXED = range(3)
"""The kinds of sweep. A repeating one is as quick as a plain one, but takes a request again as a relaxed one does."""


@by_reference
class Sweep(NamedTuple):
    kind: int
    beam: Beam
    reach: Floats
    """In place of `Problem.reach`."""
    cone_sizes: Floats
    """For each gap: the widest turn that fits, from a label's look or from a later start of it."""
    items: Table
    open_items: Ints
    spans: Ints


@inlined
def cutoff_at(beam: Beam, end: int) -> float:
    """What a label that ends at a step must beat. It is no less than for the step before."""
    own = beam.steps[ring_place(beam, end)]
    own.cutoff = max(own.cutoff, beam.steps[ring_place(beam, end - 1)].cutoff)
    return float(max(own.cutoff, beam.totals[0].floor))


@inlined
def add_label(
    problem: Problem, sweep: Sweep, satellite: Record, index: int, start: int, value: float, parent: int
) -> None:
    """For a path of this value that ends with a look in an item."""
    beam, item = sweep.beam, sweep.items[index]
    until = item.until + 0 if parent == NONE else max(item.until, beam.labels[parent >> 1].until)
    label = beam.labels[admit(beam, start + item.duration, value)]
    label.value, label.second = value, item.second + item.price
    label.parent, label.second_parent, label.via = parent, item.second_parent, item.via
    label.which, label.start, label.end, label.key, label.until = index, start, start + item.duration, item.key, until
    label.x, label.y, label.z = exit_aim(problem, satellite, problem.legs[item.leg], start)
