"""What a plan put in the way of a request that was possible."""

import functools
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from skyroster_coordinator.reasons.shortages import Shortage, Shortages
from skyroster_coordinator.reasons.words import listed, moment, named, where
from skyroster_workers.problem.objective import top_scores
from skyroster_workers.problem.prepared import Prepared
from skyroster_workers.problem.tables import MAX_LEGS, NONE
from skyroster_workers.schedule import obstacles
from skyroster_workers.schedule.state import Solution, unpack


class _Obstacle(NamedTuple):
    """A row of `obstacles.OBSTACLE`."""

    kind: int
    satellite: int
    start: int
    first_slot: int
    end_slot: int
    resource: int
    since_s: float
    until_s: float


class Competitors:
    """The looks of one solution. It tries requests on a copy of its own, so each thread needs one."""

    def __init__(self, prepared: Prepared, solution: Solution) -> None:
        self._scenario, self._history, self._problem = (
            prepared.scenario,
            prepared.history,
            prepared.for_passes(slice(0)),
        )
        self._prepared, problem = prepared, self._problem
        idle = Solution.empty(problem)._replace(contacts=solution.contacts)
        self._schedule, self._idle = unpack(problem, solution), unpack(problem, idle)
        self._shortages = Shortages(prepared, solution.contacts)
        self._worths = prepared.derived(top_scores)
        self._looks = problem.legs[solution.looks["leg"]]
        self._last_flown = {look.satellite_id: look for look in self._history.looks}
        self._consumers = functools.cache(self._planned_on)
        self._name = functools.cache(self._described)

    def clause(self, request: int) -> tuple[bool, str]:
        """Whether other looks are in the way of a request's best option, and what is. Empty if that is unknown."""
        if text := self._shortages.undeliverable(request):
            return False, text
        row = self._problem.requests[request]
        if not self._prepared.complete:
            self._prepared.for_passes(
                self._problem.legs["pass_"][self._problem.options["legs"][row.first_option : row.end_option]]
            )
        found = np.zeros((2, MAX_LEGS), obstacles.OBSTACLE)
        obstacles.least_obstacles(self._problem, self._schedule, self._idle, self._worths, request, found)
        looks = [look for look in map(_Obstacle._make, found[0].tolist()) if look.satellite != NONE]
        worst = max(look.kind for look in looks)
        if worst == obstacles.NOTHING:
            places = (where(self._scenario, look.satellite, look.start) for look in looks)
            return False, f"there is room ({' and '.join(places)}), which the search did not use"
        if worst == obstacles.UNKNOWN:
            return False, ""
        text = ", and ".join(self._clause(look) for look in looks if look.kind != obstacles.NOTHING)
        return worst in (obstacles.SPENT, obstacles.TIME), text

    def _clause(self, look: _Obstacle) -> str:
        satellite = self._scenario.satellites[look.satellite]
        name, when = named(satellite), self._when(look.start)
        if look.kind == obstacles.TIME:
            holders = self._problem.legs["request"][self._schedule.looks["leg"][look.first_slot : look.end_slot]]
            return f"the time of {name} around {when} went to {listed([*map(self._name, holders.tolist())])}"
        if look.kind in (obstacles.SPENT, obstacles.LACKING):
            takers = self._consumers(look.satellite) if look.kind == obstacles.SPENT else ""
            start_s = look.start * self._scenario.horizon.step_s
            return self._shortages.clause(Shortage(look.resource, look.satellite, start_s, look.until_s, takers))
        before = self._last_flown.get(satellite.id)
        origin = f"its flown look at {before.request_id}, which ends at {moment(before.end)}" if before else "nadir"
        return f"{name} would have to start by {when}, too soon to turn from {origin}"

    def _when(self, step: int) -> str:
        horizon = self._scenario.horizon
        return moment(horizon.start + timedelta(seconds=step * horizon.step_s))

    def _described(self, index: int) -> str:
        request = self._scenario.requests[index]
        rank = "required" if request.required else "partly flown" if index in self._history.flown else ""
        return f"{named(request)} ({rank or f'value {request.value:,.10g}'})"

    def _planned_on(self, satellite: int) -> str:
        own = self._looks["request"][self._problem.passes["satellite"][self._looks["pass_"]] == satellite]
        return listed([*map(self._name, own.tolist())] or ["the looks flown"])
