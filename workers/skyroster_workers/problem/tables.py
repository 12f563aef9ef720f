"""A scenario as flat arrays, as kernels read it. Times are steps of the grid unless a name ends in `_s`.

Ranges such as `first_leg`, `end_leg` are half open.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster_workers.jit import record_of
from skyroster_workers.references import by_reference
from skyroster_workers.visibility.runs import spread

Table = NDArray[Any]
Ints = NDArray[np.int32]
Indices = NDArray[np.int64]

NONE = -1
MAX_LEGS = 3


def record(**fields: str) -> np.dtype[Any]:
    return record_of(list(fields.items()), align=True)


SATELLITE = record(
    first_pass="i4",
    end_pass="i4",
    step_s="f8",
    tied="?",  # Whether a resource ties its passes together.
    # Turning. A turn's size is as `visibility.aims.turn` measures it.
    stepped="?",
    rate_deg_s="f8",
    accel_deg_s2="f8",
    settle_s="f8",
    first_reach="i4",  # Problem.reach[first_reach + n] is the widest turn that fits into n steps.
    shortest_slew="i4",
    longest_slew="i4",  # Any turn between two of its looks fits into this many steps.
    drift="f8",  # The most that an aim could move in one step of any look.
    speed="f8",  # The same on its legs' curves. Like the next, it is filled in with the aims.
    steps_per_turn="f8",  # Waiting needs at least this many steps for each unit by which a turn is too wide.
)

PASS = record(
    satellite="i4",
    first_leg="i4",  # Its legs are in order of their first starts.
    end_leg="i4",
    longest_leg="i4",
)

LEG = record(  # A range of starts in one window, at which a look can serve an option. Options may share a leg.
    entry="i4",  # In Problem.aims: the first row of the curve of the aim at a look's start.
    exit="i4",  # The same for its end. Only a strip has a curve of its own for that.
    scale="f4",  # Pieces of those curves for each step.
    request="i4",
    pass_="i4",
    first="i4",
    last="i4",
    duration="i4",
    nth="i1",  # Which of a stereo request's looks it is for. A pass holds each view of a request at most once.
    reversed="?",
    tabled="?",  # Whether its curves are given step by step.
    first_link="i4",  # Problem.links lists the options that use this leg.
    end_link="i4",
    # With no look before it, a look turns from nadir or from history. There is always time from `clear` on;
    # before that, Problem.openings[opening + start - first] says.
    clear="i4",
    opening="i4",
)

REQUEST = record(
    first_option="i4",
    end_option="i4",
    value="f8",
    ceiling="f8",  # The most that it can earn.
    thinned="?",  # Whether some of its windows were left out, so that its options do not cover every plan.
    priority="f8",  # Added to what it earns, so that a required request outweighs all the others.
)

OPTION = record(  # One way to fulfil a request: a look in each of its legs.
    request="i4",
    count="i4",
    legs=f"({MAX_LEGS},)i4",  # NONE beyond `count`.
    tier="i4",  # NONE if any starts will do. Else the first tier that its two looks can reach: see `demands.spacing`.
    plain="f8",  # What it earns, but for a tier's factor.
    worth="f8",  # The most that the search can earn by it. At 0 it is for the bound alone, and comes last.
    ceiling="f8",  # The same for the bound: its options cover every valid plan. At 0, another covers this one.
    anchored="?",  # Whether it leaves its request exactly as the previous plan has it.
    loyalty="f8",  # What a replan saves by that.
)

TIER = record(  # Gaps from the tier before up to `max_gap`.
    max_gap="i4",
    factor="f8",
    sure_factor="f8",  # The least factor of any gap up to max_gap.
)


@by_reference
class Problem(NamedTuple):
    satellites: Table
    passes: Table
    legs: Table
    requests: Table
    options: Table
    tiers: Table
    links: Ints
    aims: NDArray[np.float32]
    """As `visibility.aims` describes them. Like `openings`, they are made where they are needed."""
    reach: NDArray[np.float64]
    openings: NDArray[np.bool_]
    resources: Any
    """A `rules.resources.Resources`, which only the resources' own modules look into."""


def ranges(owners: NDArray[np.integer], count: int) -> tuple[Indices, Indices]:
    """Where each of `count` owners begins and ends in the sorted array `owners`."""
    cuts = np.searchsorted(owners, np.arange(count + 1))
    return cuts[:-1], cuts[1:]


def offsets(parts: Sequence[NDArray[Any]]) -> Indices:
    """Where each part begins, once they are joined."""
    return np.cumsum([0, *map(len, parts)])[:-1]


def matches(keys: NDArray[Any], among: NDArray[Any]) -> tuple[Indices, Indices]:
    """Every pair of places at which `keys` and the sorted array `among` are equal."""
    begins = np.searchsorted(among, keys)
    owners, places = spread(np.searchsorted(among, keys, "right") - begins)
    return owners, begins[owners] + places
