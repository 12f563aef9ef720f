"""Rounds of annealing: how many blocks, and how long and how hot each is searched."""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from skyroster_coordinator.algorithms.base import Setup
from skyroster_coordinator.algorithms.blocks import Splitter
from skyroster_coordinator.algorithms.cycles import MOVES_PER_ITERATION, Cycle
from skyroster_coordinator.executors.base import Call
from skyroster_workers.schedule.state import Solution
from skyroster_workers.search.calls import Block, improve

_ROUND_S = 0.15
_LEAST_ROUND_MOVES, _ROUND_MOVES = 150, 6000
_ROUNDS_PER_CYCLE = 24


class Annealer:
    def __init__(self, setup: Setup) -> None:
        self._budget, self._workers, splitter = setup.budget, setup.workers, setup.prepared.derived(Splitter)
        requests = setup.prepared.outline.requests
        self._values, self._possible = requests["value"].copy(), requests["end_option"] > requests["first_option"]
        self.blocks = splitter.most_blocks
        if setup.budget.timed:
            self.blocks = int(np.clip(setup.workers, splitter.fewest_blocks, splitter.most_blocks))

    def temperature(self, at_stake: NDArray[np.bool_], ends: tuple[float, float], along: float) -> float:
        """A share of the median value at stake, so that the units of value do not matter."""
        scale = np.median(self._values[at_stake if at_stake.any() else self._possible])
        return float(scale * ends[0] * (ends[1] / ends[0]) ** along)

    def calls(
        self, solution: Solution, blocks: list[Block], temperature: float, cycle: Cycle, cycle_s: float, work: float
    ) -> list[Call]:
        """`cycle_s` is in seconds of one core, and `work` is what the search has done so far."""
        budget, moves, seconds = self._budget, cycle.length / _ROUNDS_PER_CYCLE, math.inf
        if budget.iterations:
            total = budget.iterations * MOVES_PER_ITERATION
            moves = min(moves, total * (cycle.end - cycle.begin.spent) / _ROUNDS_PER_CYCLE, _ROUND_MOVES * len(blocks))
            moves = max(1, min(max(moves, _LEAST_ROUND_MOVES), total - work))
        if budget.timed:
            round_s = _ROUND_S + 1e-5 * len(solution.looks)  # Redrawing large blocks takes a while itself.
            seconds = min(round_s, max(cycle_s / self._workers / _ROUNDS_PER_CYCLE, round_s / 5), budget.remaining_s)
            seconds /= math.ceil(len(blocks) / self._workers)
        moves = math.ceil(min(moves / len(blocks), 1e12))
        return [
            partial(improve, block=block, temperature=temperature, moves=moves, seconds=seconds) for block in blocks
        ]
