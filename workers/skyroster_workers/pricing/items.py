"""What a sweep chooses among: runs of starts in a leg, each at one price."""

import math
from typing import NamedTuple

from skyroster_workers.jit import Record, inlined
from skyroster_workers.problem.tables import MAX_LEGS, NONE, Indices, Ints, Problem, Table, record

LONGEST_SWEPT_LEG = 900
"""In steps. In longer legs, a path could take every request many times over, and a sweep tells nothing."""

ITEM = record(
    leg="i4",
    lo="i4",
    hi="i4",
    source="i4",  # For the caller.
    price="f8",
    turn_toll="f8",  # For each second of the slew before it.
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


class Listing(NamedTuple):
    """The items of some sweeps. Those of one sweep are of one satellite, and in order of `lo`."""

    items: Table
    cuts: Indices
    """Where each sweep's begin, and where the last end."""


class Wildcard(NamedTuple):
    """Stands for the items that a relaxed sweep leaves out: a look that can follow any other, at their best price."""

    price: float
    lo: int
    hi: int
    duration: int


@inlined
def add_item(listing: Listing, sweep: int, leg: int, lo: int, hi: int, price: float) -> Record:
    """Add to the last sweep so far, whose end must have been set to its beginning."""
    items, place = listing.items, listing.cuts[sweep + 1]
    listing.cuts[sweep + 1] += 1
    while place > listing.cuts[sweep] and items[place - 1].lo > lo:
        items[place] = items[place - 1]
        place -= 1
    item = items[place]
    item.leg, item.lo, item.hi, item.source, item.price, item.turn_toll = leg, lo, hi, leg, price, 0.0
    return item


@inlined
def set_out(problem: Problem, items: Table, spans: Ints) -> None:
    """Fill in the sweep's own fields. `spans` has room for two numbers for each key."""
    for item in items:
        leg = problem.legs[item.leg]
        item.key, item.duration = MAX_LEGS * leg.request + leg.nth, leg.duration
        item.best, item.second, item.parent, item.second_parent, item.via = -math.inf, -math.inf, NONE, NONE, NONE
        spans[item.key, 0], spans[item.key, 1] = item.lo, item.hi
    for item in items:
        spans[item.key, 0], spans[item.key, 1] = min(spans[item.key, 0], item.lo), max(spans[item.key, 1], item.hi)
    for item in items:
        item.since, item.until = spans[item.key, 0], spans[item.key, 1]


@inlined
def thin_out(items: Table, most_starts: int) -> tuple[int, Wildcard]:
    """Keep only the dearest items, with `most_starts` starts in all. Returns how many, and what stands for the rest."""
    low, high, wildcard = 0.0, 0.0, Wildcard(0.0, 1 << 30, NONE, 1 << 30)
    starts = 0
    for item in items:
        starts, high = starts + item.hi - item.lo + 1, max(high, item.price)
    if starts <= most_starts:
        return len(items), Wildcard(0.0, 1 << 30, NONE, 0)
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
