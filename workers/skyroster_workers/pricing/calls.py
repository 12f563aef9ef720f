"""The call that solves passes at the coordinator's prices."""

import functools
import math
import time
from typing import NamedTuple

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_workers.jit import Record, inlined, kernel
from skyroster_workers.pricing.claims import claims_of
from skyroster_workers.pricing.items import ITEM, Listing, add_item
from skyroster_workers.pricing.labels import RELAXED
from skyroster_workers.pricing.relaxation import relaxed_reach
from skyroster_workers.pricing.sweep import dearest_paths
from skyroster_workers.problem.prepared import Prepared, nothing_prepared
from skyroster_workers.problem.tables import NONE, Indices, Table


class Charges(NamedTuple):
    """What is taken off the worth of a look."""

    fees: Floats
    """For each request."""
    transfers: Floats
    """For each claim of an offer with several looks."""
    per_look: Floats
    """A toll for each leg; or none at all."""
    per_turn_s: Floats
    tolls_total: float
    """The most that a valid plan pays in tolls."""


class Paths(NamedTuple):
    values: Floats
    taken: Table
    """The STOPs of all, whose sources are claims."""
    cpu_s: float


NO_CHARGES = Charges(np.empty(0), np.empty(0), np.empty(0), np.empty(0), 0.0)


@inlined
def _price(claim: Record, charges: Charges) -> float:
    price = (claim.worth - charges.fees[claim.request]) * claim.share
    price += 0.0 if claim.transfer == NONE else charges.transfers[claim.transfer]
    return float(price - (charges.per_look[claim.leg] if len(charges.per_look) else 0.0))


@inlined
def _list_sweep(listing: Listing, sweep: int, claims: Table, begin: int, end: int, charges: Charges) -> None:
    """Make an item of each run of a look's starts that one claim prices highest."""
    least = -math.inf if len(charges.per_turn_s) else 0.0  # A look that earns nothing may shorten the slews.
    while begin < end:
        group_end, lo, last = begin, claims[begin].lo + 0, 0
        while group_end < end and claims[group_end].look == claims[begin].look:
            lo, last, group_end = min(lo, claims[group_end].lo), max(last, claims[group_end].hi), group_end + 1
        while lo <= last:
            best, price, hi = NONE, least, last
            for index in range(begin, group_end):
                if claims[index].lo <= lo <= claims[index].hi and _price(claims[index], charges) > price:
                    best, price, hi = index, _price(claims[index], charges), claims[index].hi + 0
            for index in range(begin, group_end):
                if lo < claims[index].lo <= hi and _price(claims[index], charges) > price:
                    hi = claims[index].lo - 1
            if best != NONE:
                leg = claims[best].leg
                item = add_item(listing, sweep, leg, lo, hi, price)
                item.source, item.turn_toll = best, charges.per_turn_s[leg] if len(charges.per_turn_s) else 0.0
            lo = hi + 1
        begin = group_end


@kernel
def _list_all(listing: Listing, claims: Table, cuts: Indices, charges: Charges) -> None:
    for sweep in range(len(cuts) - 1):
        listing.cuts[sweep + 1] = listing.cuts[sweep]
        _list_sweep(listing, sweep, claims, cuts[sweep], cuts[sweep + 1], charges)


def sweep_passes(
    prepared: Prepared,
    *,
    passes: Indices,
    charges: Charges,
    width: int,
    kind: int,
    most_starts: int,
    by: float = math.inf,
) -> Paths | None:
    """The dearest path of each run of passes from one of `passes` to the next. None after the Unix time `by`."""
    if time.time() > by:
        return None
    problem, claims = prepared.for_passes(slice(passes[0], passes[-1])), prepared.derived(claims_of)
    began_s = time.thread_time()
    cuts = np.unique(claims.cuts[passes])
    listing = Listing(np.empty(2 * (cuts[-1] - cuts[0]), ITEM), np.zeros(len(cuts), np.int64))
    _list_all(listing, claims.rows, cuts, charges)
    reach = prepared.derived(relaxed_reach) if kind == RELAXED else problem.reach
    return Paths(*dearest_paths(problem, listing, kind, width, reach, most_starts), time.thread_time() - began_s)


@functools.cache
def warm_up() -> None:
    sweep_passes(
        nothing_prepared(), passes=np.zeros(1, np.int64), charges=NO_CHARGES, width=1, kind=RELAXED, most_starts=1
    )
