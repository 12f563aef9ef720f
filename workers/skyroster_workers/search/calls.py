"""The calls that the coordinator sends to a worker."""

import functools
import math
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster_workers.problem.assemble import empty_problem
from skyroster_workers.problem.tables import Problem
from skyroster_workers.rng import Rng, new_rng
from skyroster_workers.schedule.edits import clear
from skyroster_workers.schedule.state import Solution, pack, unpack
from skyroster_workers.search.moves import anneal, fill
from skyroster_workers.search.workspace import new_workspace

_BATCH_S = 0.004
"""How often a timed call reads the clock."""


class Block(NamedTuple):
    """One worker's share of a round."""

    passes: NDArray[np.bool_]
    owned: NDArray[np.bool_]
    solution: Solution
    """With the looks of these passes only."""
    rng: Rng


def construct(problem: Problem, *, block: Block, seconds: float = math.inf) -> tuple[Solution, int]:
    """Add the block's unplanned requests, the most valuable first, wherever they fit."""
    deadline = time.perf_counter() + seconds
    schedule, work = unpack(problem, block.solution), new_workspace(block.passes, block.owned, block.rng)
    requests = np.flatnonzero(block.owned).astype(np.int32)
    weights = problem.requests["value"][requests] + problem.requests["priority"][requests]
    for batch in np.array_split(requests[np.argsort(-weights, kind="stable")], 1 + len(requests) // 500):
        fill(problem, schedule, work, batch)
        if time.perf_counter() > deadline:
            break
    return pack(problem, schedule), 0


def shed(problem: Problem, *, block: Block) -> tuple[Solution, int]:
    """Take the block's requests out of the plan."""
    schedule = unpack(problem, block.solution)
    clear(problem, schedule, np.flatnonzero(block.owned).astype(np.int32))
    return pack(problem, schedule), 0


def improve(
    problem: Problem, *, block: Block, temperature: float, moves: int, seconds: float = math.inf
) -> tuple[Solution, int]:
    """Anneal until the moves or the seconds are spent. Returns the block's new state, and the moves made."""
    began = time.perf_counter()
    schedule, work = unpack(problem, block.solution), new_workspace(block.passes, block.owned, block.rng)
    # A request with more options is likelier to find room, so more moves start from it.
    options = problem.requests["end_option"] - problem.requests["first_option"]
    seeds = np.repeat(np.arange(len(options), dtype=np.int32), np.minimum(options, 16) * block.owned)
    if not len(seeds):
        return block.solution, moves if seconds == math.inf else 0  # A budget of moves must still run out.
    made, batch, spent = 0, 16, 0.0
    while made < moves and spent < seconds:
        batch = min(batch, moves - made)
        anneal(problem, schedule, work, seeds, temperature, batch)
        made, spent = made + batch, time.perf_counter() - began
        batch = 1 + int(min(_BATCH_S, max(0, seconds - spent)) * made / spent)
    return pack(problem, schedule), made


@functools.cache
def warm_up() -> None:
    problem, nothing = empty_problem(), np.empty(0, bool)
    block = Block(nothing, nothing, Solution.empty(problem), new_rng(0))
    construct(problem, block=block)
    shed(problem, block=block)
    work = new_workspace(nothing, nothing, block.rng)
    anneal(problem, unpack(problem, block.solution), work, np.empty(0, np.int32), 1.0, 0)
