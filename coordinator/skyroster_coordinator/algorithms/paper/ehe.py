"""`ehe-dcf`, a reconstruction: ant-colony allocation with a tabu list alternates with an exact solve of each pass."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from skyroster_coordinator.algorithms.base import Setup
from skyroster_coordinator.algorithms.paper.framework import Divided, DividedState
from skyroster_coordinator.algorithms.paper.settings import EheSettings
from skyroster_coordinator.executors.base import Call
from skyroster_workers.kernels import BASELINES
from skyroster_workers.paper.baselines import calls
from skyroster_workers.paper.catalog import Floats
from skyroster_workers.problem.tables import NONE


@dataclass(kw_only=True)
class EheState(DividedState):
    """`pheromone`, and here `tabu` too, are for each option."""

    pheromone: Floats
    capped: int = 0
    refused: int = 0


class EheDcf(Divided):
    Settings = EheSettings
    default_iterations = 200
    kernels = BASELINES

    state: EheState

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._settings: EheSettings = setup.settings
        self.state.tabu = np.zeros(len(self.problem.options), np.int64)
        pheromone = np.full(len(self.problem.options), self._settings.min_pheromone)
        self.state = EheState(**vars(self.state), pheromone=pheromone)

    def allocate(self) -> list[Call]:
        state, settings, random = self.state, self._settings, self.random()
        bias = state.pheromone**settings.pheromone_power * (state.tabu == 0)
        self.reallocate(random, self.rule._replace(power=settings.heuristic_power, bias=bias), settings.released_share)
        if self.budget.timed and not state.round:  # There may be no time to solve every pass once.
            return self.build_calls(by_value=True)
        orders, seconds = random.permutation(len(self.problem.passes)), self.budget.remaining_s / self.division.blocks
        return self.search_calls(calls.solve_exactly, orders, max_labels=settings.max_labels, seconds=seconds)

    def merge(self, results: list[Any]) -> None:
        state, settings = self.state, self._settings
        state.current = self.joined(results)
        held = state.current.assignments["option"]
        pheromone = state.pheromone * (1 - settings.evaporation)
        pheromone[held[held != NONE]] += settings.evaporation
        state.pheromone = np.maximum(pheromone, settings.min_pheromone)
        failed = np.zeros(len(pheromone), bool)
        failed[state.allocation[(state.allocation != NONE) & (held == NONE)]] = True
        self.age_tabu(failed, settings.tabu_length, settings.tabu_decay)
        for tally in (result[1][0] for result in results if len(result) > 1):
            state.moves += int(tally["solved"])
            state.capped += int(tally["capped"])
            state.refused += int(tally["refused"])
        self.end_iteration()

    def warnings(self) -> list[str]:
        state, found = self.state, super().warnings()
        if state.capped:
            found.append(
                f"ehe-dcf: {state.capped:,} of {state.moves:,} solves of a pass were cut short by the setting "
                f"max_labels ({self._settings.max_labels:,}), and so may not be exact."
            )
        if state.refused:
            found.append(
                f"ehe-dcf: {state.refused:,} of {state.moves:,} solves of a pass were set aside, as they gained "
                "nothing once resources, bonuses and partners' passes were counted."
            )
        return found
