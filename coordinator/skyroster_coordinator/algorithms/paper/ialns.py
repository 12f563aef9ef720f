"""`ialns-tsf`, a reconstruction: allocation alternates with adaptive destroy and repair on each satellite."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skyroster_coordinator.algorithms.base import Setup
from skyroster_coordinator.algorithms.paper.framework import Divided, DividedState
from skyroster_coordinator.algorithms.paper.scores import roulette
from skyroster_coordinator.algorithms.paper.settings import IalnsSettings
from skyroster_coordinator.executors.base import Call
from skyroster_workers.kernels import BASELINES
from skyroster_workers.paper.baselines import alns, calls
from skyroster_workers.paper.catalog import Floats
from skyroster_workers.problem.tables import NONE
from skyroster_workers.rng import draw_rngs


@dataclass(kw_only=True)
class IalnsState(DividedState):
    destruction_scores: Floats
    repair_scores: Floats
    temperature: float


class IalnsTsf(Divided):
    Settings = IalnsSettings
    default_iterations = 1000
    whole_satellites = True
    kernels = BASELINES

    state: IalnsState

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._settings: IalnsSettings = setup.settings
        self.state = IalnsState(
            **vars(self.state),
            destruction_scores=np.ones(alns.DESTRUCTIONS),
            repair_scores=np.ones(alns.REPAIRS),
            temperature=self._settings.start_temperature,
        )

    def allocate(self) -> list[Call]:
        state, settings, random, count = self.state, self._settings, self.random(), len(self.problem.satellites)
        self._allocating = state.iteration % (settings.stage_iterations + 1) == 0
        if self._allocating:
            self.reallocate(random, self.rule)
            return self.build_calls(by_value=True)
        self._destructions = roulette(random, state.destruction_scores, count)
        self._repairs = roulette(random, state.repair_scores, count).astype(np.int32)
        step = alns.Step(self._repairs, state.tabu > 0, settings.removed_share, settings.noise, state.temperature)
        orders = self._destructions[self.problem.passes["satellite"]]
        return self.search_calls(calls.destroy_and_repair, orders, step=step, rng=draw_rngs(random, count))

    def merge(self, results: list[Any]) -> None:
        state, settings, old = self.state, self._settings, self.state.current
        state.current = self.joined(results)
        if not self._allocating:
            gained = np.sum([gains for _, gains in results], axis=0) > self.rounding
            state.destruction_scores = self._rescored(state.destruction_scores, self._destructions, gained)
            state.repair_scores = self._rescored(state.repair_scores, self._repairs, gained)
            added = (old.assignments["option"] == NONE) & (state.current.assignments["option"] != NONE)
            self.age_tabu(added, settings.tabu_length, settings.tabu_decay)
            state.temperature = max(settings.end_temperature, state.temperature * settings.cooling)
            state.moves += len(gained)
        self.end_iteration()

    def _rescored(self, scores: Floats, drawn: NDArray[np.integer], gained: NDArray[np.bool_]) -> Floats:
        """Each operator's score moves towards the share of its uses that gained."""
        uses, successes = np.bincount(drawn, minlength=len(scores)), np.bincount(drawn, gained, len(scores))
        moved = scores + self._settings.score_step * (successes / np.maximum(uses, 1) - scores)
        return np.where(uses > 0, np.maximum(moved, self._settings.min_score), scores)
