"""What a plan put in the way of a request that was possible."""

import functools
from datetime import timedelta

import numpy as np

from skyroster_coordinator.reasons.words import listed, moment
from skyroster_workers.problem.assemble import Prepared
from skyroster_workers.problem.tables import NONE, Indices
from skyroster_workers.schedule import obstacles
from skyroster_workers.schedule.state import Solution, unpack


class Competitors:
    """The looks of one solution. It tries requests on a copy of its own, so each thread needs one."""

    def __init__(self, prepared: Prepared, solution: Solution) -> None:
        self._scenario, self._history, self._problem = prepared.scenario, prepared.history, prepared.problem
        problem = self._problem
        self._schedule, self._idle = unpack(problem, solution), unpack(problem, Solution.empty(problem))
        self._slot_windows = self._schedule.looks["window"].copy()
        self._looks = problem.windows[solution.looks["window"]]
        self._last_flown = {look.satellite_id: look for look in self._history.looks}
        self._consumers = functools.cache(self._planned_on)

    def clauses(self, requests: Indices) -> list[tuple[bool, str]]:
        """For each: whether other looks are in the way of its best choice, and what is. Empty if that is unknown."""
        found = np.zeros((len(requests), 2), obstacles.SLOT)
        obstacles.best_slots(self._problem, self._schedule, self._idle, requests, found)
        clauses = []
        for pair in found.tolist():
            looks = [look for look in pair if look[1] != NONE]
            worst = max(pair[0][0], pair[1][0])
            if worst == obstacles.NOTHING:
                where = " and ".join(
                    f"{self._scenario.satellites[k].id} at {self._when(start)}" for _, k, start, _, _ in looks
                )
                text = f"there is room ({where}), which the search did not use"
            elif worst == obstacles.UNKNOWN:
                text = ""
            else:
                text = ", and ".join(self._clause(*look) for look in looks if look[0] != obstacles.NOTHING)
            clauses.append((worst in (obstacles.ENERGY, obstacles.TIME), text))
        return clauses

    def _clause(self, obstacle: int, satellite: int, start: int, first_rival: int, end_rival: int) -> str:
        name, when = self._scenario.satellites[satellite].id, self._when(start)
        if obstacle == obstacles.TIME:
            rivals = self._problem.windows["request"][self._slot_windows[first_rival:end_rival]]
            return f"the time of {name} around {when} went to {listed([*map(self._name, rivals.tolist())])}"
        if obstacle == obstacles.ENERGY:
            return f"{name} has time at {when}, but its energy went to {self._consumers(satellite)}"
        before = self._last_flown.get(name)
        if obstacle == obstacles.BATTERY:
            others = f"none but those flown, of which the last was for {before.request_id}" if before else "no other"
            return f"the battery of {name} cannot supply a look at {when}, even with {others}"
        origin = f"its flown look at {before.request_id}, which ends at {moment(before.end)}" if before else "nadir"
        return f"{name} would have to start by {when}, too soon to turn from {origin}"

    def _when(self, step: int) -> str:
        horizon = self._scenario.horizon
        return moment(horizon.start + timedelta(seconds=step * horizon.step_s))

    def _name(self, index: int) -> str:
        request = self._scenario.requests[index]
        rank = "required" if request.required else "half flown" if index in self._history.flown else ""
        return f"{request.id} ({rank or f'value {request.value:,.10g}'})"

    def _planned_on(self, satellite: int) -> str:
        own = self._looks["request"][self._problem.passes["satellite"][self._looks["pass_"]] == satellite]
        return listed([*map(self._name, own.tolist())] or ["the looks flown"])
