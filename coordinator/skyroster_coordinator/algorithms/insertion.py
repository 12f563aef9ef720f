"""`greedy` where the paper's allocation does not apply: each request, the dearest first, goes where it fits best."""

from functools import partial
from typing import Any

import numpy as np

from skyroster_coordinator.algorithms.base import Algorithm, Finish, Setup, State
from skyroster_coordinator.algorithms.paper.settings import AllocationSettings
from skyroster_coordinator.executors.base import Call
from skyroster_workers.downlink.calls import has_contacts, redeal
from skyroster_workers.kernels import INSERTING
from skyroster_workers.rng import draw_rngs
from skyroster_workers.schedule.state import Solution
from skyroster_workers.search.calls import Block, construct


class Insertion(Algorithm):
    Settings = AllocationSettings
    default_iterations = 1
    kernels = INSERTING

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.state = State(best=setup.start or Solution.empty(self.problem))
        self._deals = has_contacts(setup.prepared.scenario)

    def allocate(self) -> list[Call]:
        if self._deals and not self.state.round:
            return [
                partial(redeal, solution=self.state.best, seed=self.setup.seed, seconds=self.budget.remaining_s / 2)
            ]
        passes, requests = np.ones(len(self.problem.passes), bool), np.ones(len(self.problem.requests), bool)
        block = Block(passes, requests, self.state.best, draw_rngs(self.random(), 1))
        return [partial(construct, block=block, seconds=max(0.3, self.budget.remaining_s))]

    def merge(self, results: list[Any]) -> None:
        self.state.best, self.state.iteration = results[0][0], int(self.state.round >= self._deals)

    def finished(self) -> Finish | None:
        return "converged" if self.state.iteration and self.budget.remaining_s > 0 else None
