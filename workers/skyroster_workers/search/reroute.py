"""The move that solves all of a satellite's passes as one, where slews pay tolls."""

import math
import time

import numpy as np

from skyroster_workers.pricing.calls import Charges, sweep_passes
from skyroster_workers.pricing.claims import claims_of
from skyroster_workers.pricing.labels import RELAXED
from skyroster_workers.problem.prepared import Prepared
from skyroster_workers.problem.tables import NONE
from skyroster_workers.schedule.edits import clear
from skyroster_workers.schedule.state import Solution, pack, unpack
from skyroster_workers.search.calls import Block, try_all
from skyroster_workers.search.moves import TRIAL
from skyroster_workers.visibility.runs import table_of

_TRIES, _FIRST_CHANGE = 4, 0.1
"""The tolls are halved in on this many times, from a change by this share, so that the path just fits the resources."""
_WIDTH, _MOST_STARTS = 24, 3_000_000


def solve_satellites(
    prepared: Prepared, *, block: Block, charges: Charges, seconds: float = math.inf
) -> tuple[Solution, int]:
    """Give each of the block's satellites in turn its dearest path among its own and the unplanned single looks.

    A path is kept if it earns more, less the fees of its requests, than what the satellite had.
    """
    deadline, random = time.perf_counter() + seconds, np.random.default_rng(block.rng)
    (problem, _, work), solution, claims = block.opened(prepared), block.solution, prepared.derived(claims_of).rows
    options, flyers = problem.options, problem.passes["satellite"]
    single = block.owned & ~np.isin(np.arange(len(block.owned)), options["request"][options["count"] > 1])

    def merit(each: Solution) -> float:
        return each.score - float(charges.fees[each.planned].sum())

    for index in random.permutation(np.unique(flyers[block.passes])):
        if time.perf_counter() > deadline:
            break
        held, satellite = problem.legs[solution.looks["leg"]], problem.satellites[index]
        schedule = unpack(problem, solution)
        clear(problem, schedule, held["request"][(flyers[held["pass_"]] == index) & single[held["request"]]])
        bare = pack(problem, schedule)
        fees = np.where(single & ~bare.planned, charges.fees, 1e30)
        scale, change = math.exp(random.normal(0, _FIRST_CHANGE / 3)), _FIRST_CHANGE
        for _ in range(_TRIES):
            tolled = charges._replace(
                fees=fees, per_look=scale * charges.per_look, per_turn_s=scale * charges.per_turn_s
            )
            passes = np.array([satellite["first_pass"], satellite["end_pass"]])
            paths = sweep_passes(
                prepared, passes=passes, charges=tolled, width=_WIDTH, kind=RELAXED, most_starts=_MOST_STARTS
            )
            assert paths
            taken, starts, schedule = (
                claims[paths.taken["source"][::-1]],
                paths.taken["start"][::-1],
                unpack(problem, bare),
            )
            try_all(problem, schedule, work, table_of(TRIAL, taken["request"], taken["leg"], starts, starts))
            fits = (schedule.assignments["option"][taken["request"]] != NONE).all()
            solution = max(solution, pack(problem, schedule), key=merit)
            scale, change = scale * math.exp(-change if fits else change), 0.6 * change
    return solution, 0
