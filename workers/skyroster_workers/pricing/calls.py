"""The call that solves passes at the coordinator's prices."""

import functools
import math
import time
from typing import NamedTuple

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_workers.jit import Record, inlined, kernel
from skyroster_workers.pricing.claims import claims_of
from skyroster_workers.pricing.relaxation import relaxed_reach
from skyroster_workers.pricing.sweep import Sweep, add_item, dearest_path, new_sweep, thin_out
from skyroster_workers.problem.prepared import Prepared, nothing_prepared
from skyroster_workers.problem.tables import NONE, Indices, Problem, Table, record
from skyroster_workers.schedule.state import satellite_of

TAKEN = record(claim="i4", start="i4", slew_s="f8")
"""A look of some pass's dearest path."""

_MOST_LABELS = 4_000_000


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
    cpu_s: float


NO_CHARGES = Charges(np.empty(0), np.empty(0), np.empty(0), np.empty(0), 0.0)


@inlined
def _price(claim: Record, charges: Charges) -> float:
    price = (claim.worth - charges.fees[claim.request]) * claim.share
    price += 0.0 if claim.transfer == NONE else charges.transfers[claim.transfer]
    return float(price - (charges.per_look[claim.leg] if len(charges.per_look) else 0.0))


@inlined
def _price_items(problem: Problem, sweep: Sweep, claims: Table, begin: int, end: int, charges: Charges) -> int:
    """Make an item of each run of a look's starts that one claim prices highest."""
    count, least = 0, -math.inf if len(charges.per_turn_s) else 0.0  # A look that earns nothing may shorten the slews.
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
                item, count = add_item(problem, sweep, count, leg, lo, hi), count + 1
                item.source, item.price = best, price
                item.turn_toll = charges.per_turn_s[leg] if len(charges.per_turn_s) else 0.0
            lo = hi + 1
        begin = group_end
    return count


@kernel
def _sweep_all(
    problem: Problem,
    sweep: Sweep,
    claims: Table,
    cuts: Indices,
    charges: Charges,
    most_starts: int,
    values: Floats,
    taken: Table,
) -> int:
    looks = 0
    for k in range(len(values)):
        count, wildcard = thin_out(
            sweep, _price_items(problem, sweep, claims, cuts[k], cuts[k + 1], charges), most_starts
        )
        satellite = satellite_of(problem, problem.legs[claims[cuts[k]].leg].pass_)
        values[k], stops = dearest_path(problem, sweep, satellite, count, wildcard)
        for stop in sweep.path[:stops]:
            taken[looks].claim, taken[looks].start, taken[looks].slew_s = (
                sweep.items[stop.which].source,
                stop.start,
                stop.slew_s,
            )
            looks += 1
    return looks


def sweep_passes(
    prepared: Prepared,
    *,
    passes: Indices,
    charges: Charges,
    width: int,
    relaxed: bool,
    most_starts: int,
    by: float = math.inf,
) -> Paths | None:
    """The dearest path of each run of passes from one of `passes` to the next. None after the Unix time `by`."""
    if time.time() > by:
        return None
    problem, claims = prepared.for_passes(slice(passes[0], passes[-1])), prepared.derived(claims_of)
    began_s = time.thread_time()
    cuts = np.unique(claims.cuts[passes])
    own, heads = claims.rows[cuts[0] : cuts[-1]], cuts[:-1] - cuts[0]
    longest_look = int(problem.legs["duration"][own["leg"]].max(initial=0))
    steps = np.maximum.reduceat(own["hi"], heads) - problem.legs["first"][own["look"][heads]] + longest_look + 1
    most_steps = int(steps.max(initial=0))
    width = max(1, min(width, _MOST_LABELS // (most_steps + 1)))
    reach = prepared.derived(relaxed_reach) if relaxed else problem.reach
    sweep = new_sweep(problem, width, relaxed, reach, 2 * int(np.diff(cuts).max(initial=0)), most_steps, longest_look)
    values, taken = np.empty(len(heads)), np.empty(steps.sum(), TAKEN)
    looks = _sweep_all(problem, sweep, claims.rows, cuts, charges, most_starts, values, taken)
    return Paths(values, taken[:looks].copy(), time.thread_time() - began_s)


@functools.cache
def warm_up() -> None:
    sweep_passes(
        nothing_prepared(), passes=np.zeros(1, np.int64), charges=NO_CHARGES, width=1, relaxed=True, most_starts=1
    )
