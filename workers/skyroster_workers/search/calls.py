"""The calls that the coordinator sends to a worker. Each returns its block's new solution, and the moves made."""

import functools
import math
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster_workers.problem.prepared import Prepared, nothing_prepared
from skyroster_workers.problem.tables import NONE, Problem, Table
from skyroster_workers.rng import Rng, new_rng
from skyroster_workers.schedule.audit import audit, is_on
from skyroster_workers.schedule.edits import clear
from skyroster_workers.schedule.state import Schedule, Solution, pack, unpack
from skyroster_workers.search.moves import TRIAL, anneal
from skyroster_workers.search.recreate import ANY_START
from skyroster_workers.search.workspace import Workspace, new_workspace
from skyroster_workers.visibility.runs import table_of

_BATCH_S = 0.004
"""How often a timed call reads the clock."""
_NO_TRIALS, _NO_SEEDS = np.empty(0, TRIAL), np.empty(0, np.int32)


class Block(NamedTuple):
    """One worker's share of a round."""

    passes: NDArray[np.bool_]
    owned: NDArray[np.bool_]
    solution: Solution
    """With the looks of these passes only."""
    rng: Rng

    def opened(self, prepared: Prepared) -> tuple[Problem, Schedule, Workspace]:
        problem = prepared.for_passes(self.passes)
        return problem, unpack(problem, self.solution), new_workspace(problem, self.passes, self.owned, self.rng)


def try_all(problem: Problem, schedule: Schedule, work: Workspace, trials: Table, deadline: float = math.inf) -> None:
    """As many of `trials` as there is time for, and a first few in any case."""
    for batch in np.array_split(trials, 1 + len(trials) // 250):
        anneal(problem, schedule, work, batch, _NO_SEEDS, 0.0, 0)
        if time.perf_counter() > deadline:
            break


def construct(prepared: Prepared, *, block: Block, seconds: float = math.inf) -> tuple[Solution, int]:
    """Add the block's unplanned requests, the most valuable first, wherever they fit."""
    problem, schedule, work = block.opened(prepared)
    requests = np.flatnonzero(block.owned & ~block.solution.planned)
    weights = problem.requests["value"][requests] + problem.requests["priority"][requests]
    trials = table_of(TRIAL, requests[np.argsort(-weights, kind="stable")], NONE, *ANY_START)
    try_all(problem, schedule, work, trials, time.perf_counter() + seconds)
    return pack(problem, schedule), 0


def anchor(prepared: Prepared, *, block: Block) -> tuple[Solution, int]:
    """Plan the block's requests exactly as the previous plan has them, where that is still possible."""
    problem, schedule, work = block.opened(prepared)
    options = problem.options[problem.options["anchored"] & block.owned[problem.options["request"]]]
    trials = table_of(TRIAL, options["request"], options["legs"][:, 0], *ANY_START)[np.argsort(options["legs"][:, 0])]
    for _ in range(2):  # Two looks can need a third between them, which only a second try finds in place.
        try_all(problem, schedule, work, trials[schedule.assignments["option"][trials["request"]] == NONE])
    return pack(problem, schedule), 0


def shed(prepared: Prepared, *, block: Block) -> tuple[Solution, int]:
    """Take the block's requests out of the plan."""
    problem, schedule, _ = block.opened(prepared)
    clear(problem, schedule, np.flatnonzero(block.owned).astype(np.int32))
    return pack(problem, schedule), 0


def improve(
    prepared: Prepared, *, block: Block, temperature: float, moves: int, seconds: float = math.inf
) -> tuple[Solution, int]:
    """Anneal until the moves or the seconds are spent."""
    began = time.perf_counter()
    problem, schedule, work = block.opened(prepared)
    # A request with more options is likelier to find room, so more moves start from it.
    options = problem.requests["end_option"] - problem.requests["first_option"]
    seeds = np.repeat(np.arange(len(options), dtype=np.int32), np.minimum(options, 16) * block.owned)
    if not len(seeds):
        return block.solution, moves if seconds == math.inf else 0  # A budget of moves must still run out.
    made, batch, spent, auditing = 0, 16, 0.0, is_on()
    while made < moves and spent < seconds:
        batch = 1 if auditing else min(batch, moves - made)
        anneal(problem, schedule, work, _NO_TRIALS, seeds, temperature, batch)
        if auditing and (faults := audit(problem, schedule)):
            raise AssertionError(f"after move {made + 1}: {'; '.join(faults)}")
        made, spent = made + batch, time.perf_counter() - began
        batch = 1 + int(min(_BATCH_S, max(0, seconds - spent)) * made / spent)
    return pack(problem, schedule), made


def idle_block() -> Block:
    nothing = np.empty(0, bool)
    return Block(nothing, nothing, Solution.empty(nothing_prepared().outline), new_rng(0))


@functools.cache
def warm_up() -> None:
    construct(nothing_prepared(), block=idle_block())
    shed(nothing_prepared(), block=idle_block())
