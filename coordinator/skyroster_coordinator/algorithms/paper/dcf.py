"""`hvnsa-dcf`, and the two rivals that are parts of it: `greedy` and `vns`."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from skyroster.model.base import Model
from skyroster_coordinator.algorithms.base import Finish, Setup
from skyroster_coordinator.algorithms.paper.framework import Divided, DividedState
from skyroster_coordinator.algorithms.paper.scores import Scores, roulette
from skyroster_coordinator.algorithms.paper.settings import AllocationSettings, DcfSettings, VnsSettings
from skyroster_coordinator.executors.base import Call
from skyroster_workers.paper import calls
from skyroster_workers.paper.catalog import Floats
from skyroster_workers.paper.neighbourhoods import NEIGHBOURHOODS
from skyroster_workers.problem.tables import NONE
from skyroster_workers.rng import draw_rngs
from skyroster_workers.schedule.state import Solution


class Greedy(Divided):
    """One allocation, and an earliest-first schedule of it."""

    Settings = AllocationSettings
    default_iterations = 1

    def allocate(self) -> list[Call]:
        self.reallocate(self.random(), self.rule)
        return self.build_calls()

    def merge(self, results: list[Any]) -> None:
        self.state.current = self.joined(results)
        self.end_iteration()

    def finished(self) -> Finish | None:
        cut_short = self.budget.remaining_s <= 0 or (self.state.allocation[self.possible] == NONE).any()
        return None if cut_short else "converged"


@dataclass(kw_only=True)
class DcfState(DividedState):
    scores: Scores
    temperature: float = 0.0
    turn: int = 0
    """Without adaptive scores: the place, among those in use, of the neighbourhood that is next."""


def metropolis(change: float, temperature: float, draw: float) -> bool:
    return change >= 0 or (temperature > 0 and draw < math.exp(change / temperature))


class HvnsaDcf(Divided):
    """An iteration is an allocation with its greedy schedule, or else one move in every pass."""

    Settings: ClassVar[type[Model]] = DcfSettings
    default_iterations = 3000

    state: DcfState

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._settings: DcfSettings = setup.settings
        self._in_use = np.array(self._settings.neighbourhoods())
        self.state = DcfState(**vars(self.state), scores=Scores.initial(NEIGHBOURHOODS, self._settings))

    def allocate(self) -> list[Call]:
        state, settings, passes = self.state, self._settings, len(self.problem.passes)
        self._random = random = self.random()
        self._allocating = not state.round or (settings.reallocate and state.stalls >= settings.stall_iterations)
        if self._allocating:
            state.current = state.best if settings.restart_from_best else state.current
            state.tabu = np.zeros_like(state.tabu)
            state.temperature = settings.start_temperature * self.mean_value
            self.reallocate(random, self.rule, settings.released_share)
            return self.build_calls()
        if settings.share_unplanned:
            self._offer_anew(random)
        places = np.full(passes, state.turn)
        if settings.adaptive_scores:
            places[:] = roulette(random, state.scores.scores[self._in_use], passes if settings.draw_per_pass else 1)
        self._orders = self._in_use[places]
        return self.search_calls(calls.search, self._orders, tabu=state.tabu > 0, rng=draw_rngs(random, passes))

    def _offer_anew(self, random: np.random.Generator) -> None:
        """C^uns is common to all passes, but they move independently: so each request is open to one of its options."""
        allocation, requests = self.state.current.assignments["option"].copy(), self.problem.requests
        waiting = np.flatnonzero(self.possible & (allocation == NONE))
        first, end = requests["first_option"][waiting], requests["end_option"][waiting]
        allocation[waiting] = first + random.random(len(waiting)) * (end - first)
        self.state.allocation = allocation

    def merge(self, results: list[Any]) -> None:
        if self._allocating:
            self.state.current = self.joined(results)
        else:
            self._judge(self.joined(results), np.sum([gains for _, gains in results], axis=0))
        self.end_iteration()

    def _judge(self, new: Solution, gains: Floats) -> None:
        """Metropolis, tabu and scores, for the merged solution and the `gains` of each pass's move."""
        state, settings, old = self.state, self._settings, self.state.current
        change, behind = new.score - old.score, max(0.0, state.best.score - old.score)
        accepted = metropolis(change, state.temperature, self._random.random())
        removed = (old.assignments["option"] != NONE) & (new.assignments["option"] == NONE) & accepted
        self.age_tabu(removed, settings.tabu_length, settings.tabu_decay)
        if settings.adaptive_scores:
            used = np.bincount(self._orders, minlength=NEIGHBOURHOODS) > 0
            earned = np.bincount(self._orders, gains, NEIGHBOURHOODS) / self.mean_value
            state.scores = state.scores.updated(settings, used, earned, behind / self.mean_value, accepted)
        else:
            state.turn = 0 if change > self.rounding else (state.turn + 1) % len(self._in_use)
        state.current = new if accepted else old
        state.temperature *= settings.cooling
        state.moves += len(gains)


class Vns(HvnsaDcf):
    """The same neighbourhoods in their order, going back to the first after a gain. A loss is never accepted."""

    Settings = VnsSettings

    def __init__(self, setup: Setup) -> None:
        plain = {"adaptive_scores": False, "reallocate": False, "start_temperature": 0, "tabu_length": 0}
        super().__init__(replace(setup, settings=DcfSettings.from_dict(setup.settings.to_dict() | plain)))
