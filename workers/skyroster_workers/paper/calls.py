"""The kernels as the coordinator calls them: `build` and `search` on a worker, the others in its own process."""

import functools
import math
import time
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from skyroster_workers.paper import factors, neighbourhoods, trimming
from skyroster_workers.paper.catalog import VISIT, Catalog, Floats, Roster, Rosters, Shared
from skyroster_workers.problem.prepared import nothing_prepared
from skyroster_workers.problem.tables import NONE, Ints, Problem
from skyroster_workers.rng import Rng, new_rng
from skyroster_workers.schedule.state import Solution, pack, unpack

_BATCH, _TRIM_BATCH = 1000, 50
_FADING_STEPS = 4096


def _batches(items: NDArray[np.integer], seconds: float, size: int = _BATCH) -> Iterator[Ints]:
    """`items` a part at a time while the seconds last; the first part in any case."""
    deadline = time.perf_counter() + seconds
    for begin in range(0, max(1, len(items)), size):
        if begin and time.perf_counter() > deadline:
            return
        yield items[begin : begin + size].astype(np.int32)


def _table(rows: NDArray[np.integer]) -> Floats:
    return np.empty((rows.max(initial=0) + 1, factors.MERIT + 1))


def catalog_of(problem: Problem, decay_per_s: float) -> Catalog:
    step_s = problem.satellites["step_s"].max(initial=0)
    fading = np.exp(-decay_per_s * step_s * np.arange(_FADING_STEPS))
    catalog = Catalog(np.zeros(2 * len(problem.options), VISIT), np.empty(len(problem.options)), fading[fading > 1e-12])
    trimming.describe(problem, catalog)
    return catalog


def trim(shared: Shared, overlap_weight: float, attitude_weight: float, seconds: float = math.inf) -> int:
    """Trim the catalog's pairs by conflict, in place. Returns how many there was no time for."""
    paired = shared.problem.options["count"] > 1
    singles, left = Rosters(shared).of(np.flatnonzero(~paired)), int(paired.sum())
    table = _table(shared.problem.passes["longest_leg"])
    for pairs in _batches(np.flatnonzero(paired), seconds, _TRIM_BATCH):
        trimming.trim(*shared, singles, pairs, (0.0, overlap_weight, attitude_weight), table)
        left -= len(pairs)
    return left


def allocate(
    shared: Shared, held: Ints, requests: NDArray[np.integer], rule: factors.Rule, rng: Rng, seconds: float = math.inf
) -> Ints:
    """Each request's option: the one `held`, or a new one for those of `requests` that there is time for."""
    problem, catalog = shared
    begin, allocation = problem.passes["first_leg"].copy(), held.copy()
    roster = Roster(np.empty(len(problem.legs), np.int32), begin, begin.copy())
    factors.enrol_all(catalog, roster, held[held != NONE])
    table = _table(problem.requests["end_option"] - problem.requests["first_option"])
    for batch in _batches(requests, seconds):
        factors.allocate(problem, catalog, roster, batch, rule, rng, table, allocation)
    return allocation


def release(shared: Shared, solution: Solution, requests: NDArray[np.integer]) -> Solution:
    schedule = unpack(shared.problem, solution)
    neighbourhoods.empty(shared.problem, schedule, requests.astype(np.int32))
    return pack(shared.problem, schedule)


def build(shared: Shared, *, solution: Solution, options: Ints, seconds: float = math.inf) -> tuple[Solution]:
    """Add `options` to a block's solution, in the order given, where they fit."""
    schedule = unpack(shared.problem, solution)
    for batch in _batches(options, seconds):
        neighbourhoods.fill(shared.problem, schedule, shared.catalog, batch)
    return (pack(shared.problem, schedule),)


def search(
    shared: Shared, *, solution: Solution, roster: Roster, orders: Ints, tabu: NDArray[np.bool_], rng: Rng
) -> tuple[Solution, Floats]:
    """A block's solution after one move in each pass, and what each pass's move gained."""
    problem, catalog = shared
    schedule, gains = unpack(problem, solution), np.zeros(len(orders))
    space = neighbourhoods.Sets(np.empty_like(roster.members), np.empty_like(roster.members))
    neighbourhoods.perturb(problem, schedule, catalog, roster, orders, tabu, rng.copy(), space, gains)
    return pack(problem, schedule), gains


@functools.cache
def warm_up() -> None:
    problem, none, rng = nothing_prepared().problem, np.empty(0, np.int32), new_rng(0)
    shared, solution = Shared(problem, catalog_of(problem, 1.0)), Solution.empty(problem)
    trim(shared, 1.0, 1.0)
    allocate(shared, none, none, factors.Rule((1.0, 1.0, 1.0), True, 1.0, np.empty(0)), rng)
    release(shared, solution, none)
    build(shared, solution=solution, options=none)
    search(shared, solution=solution, roster=Rosters(shared).of(none), orders=none, tabu=np.empty(0, bool), rng=rng)
