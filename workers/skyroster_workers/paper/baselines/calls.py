"""The calls that the coordinator sends to a worker."""

import functools
import math
import time

import numpy as np

from skyroster_workers.paper import calls as paper
from skyroster_workers.paper.baselines import alns, exact
from skyroster_workers.paper.catalog import Floats, Roster, Rosters, Shared
from skyroster_workers.problem.prepared import nothing_prepared
from skyroster_workers.problem.tables import NONE, Ints, Table
from skyroster_workers.rng import Rng, new_rng
from skyroster_workers.schedule.state import Solution, pack, unpack

_PASSES_PER_BATCH = 32


def destroy_and_repair(
    shared: Shared, *, solution: Solution, roster: Roster, orders: Ints, step: alns.Step, rng: Rng
) -> tuple[Solution, Floats]:
    """A block's solution after a step on each of its satellites, and what each satellite gained."""
    problem, catalog = shared
    schedule, gains = unpack(problem, solution), np.zeros(len(problem.satellites))
    alns.rebuild(problem, schedule, catalog, roster, orders, step, rng.copy(), gains)
    return pack(problem, schedule), gains


def solve_exactly(
    shared: Shared, *, solution: Solution, roster: Roster, orders: Ints, max_labels: int, seconds: float = math.inf
) -> tuple[Solution, Table]:
    """A block's solution with its passes solved, by rising `orders`, while the seconds last; and how that went."""
    problem, catalog = shared
    schedule, tally, deadline = unpack(problem, solution), np.zeros(1, exact.TALLY), time.perf_counter() + seconds
    passes = np.argsort(orders)[np.count_nonzero(orders == NONE) :].astype(np.int32)
    for batch in np.array_split(passes, 1 + len(passes) // _PASSES_PER_BATCH):
        exact.solve(problem, schedule, catalog, roster, batch, max_labels, tally)
        if time.perf_counter() > deadline:
            break
    return pack(problem, schedule), tally


@functools.cache
def warm_up() -> None:
    problem, none = nothing_prepared().problem, np.empty(0, np.int32)
    shared, solution = Shared(problem, paper.catalog_of(problem, 1.0)), Solution.empty(problem)
    roster, step = Rosters(shared).of(none), alns.Step(none, np.empty(0, bool), 0.0, 0.0, 0.0)
    destroy_and_repair(shared, solution=solution, roster=roster, orders=none, step=step, rng=new_rng(0))
    solve_exactly(shared, solution=solution, roster=roster, orders=none, max_labels=1)
