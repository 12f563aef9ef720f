"""What a replan cannot change: the looks that start before `now`."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from skyroster import InputError, Observation, Plan, Request, Satellite, Scenario
from skyroster.model.times import format_time
from skyroster_workers.problem.tables import Table
from skyroster_workers.visibility import WINDOW, Geometry


@dataclass(frozen=True)
class History:
    now: datetime | None = None
    looks: tuple[Observation, ...] = ()
    flown: dict[int, list[Observation]] = field(default_factory=dict)
    """By place in the scenario's requests. Looks whose request or satellite has left the scenario are not here."""
    earned: dict[int, float] = field(default_factory=dict)
    """The requests that history fulfils."""

    @classmethod
    def of(cls, scenario: Scenario, previous: Plan | None, now: datetime | None) -> "History":
        if previous is None or (now := now or previous.frozen_before) is None:
            return cls()
        if previous.frozen_before and now < previous.frozen_before:
            frozen = format_time(previous.frozen_before)
            raise InputError(
                f"now: the previous plan is already history until {frozen}. Give that time or a later one."
            )
        looks = tuple(sorted((look for look in previous.observations if look.start < now), key=lambda look: look.start))
        satellites = {satellite.id: satellite for satellite in scenario.satellites}
        places = {request.id: index for index, request in enumerate(scenario.requests)}
        flown = defaultdict(list)
        for look in looks:
            if look.request_id in places and look.satellite_id in satellites:
                flown[places[look.request_id]].append(look)
        earned = {}
        for index, own in flown.items():
            request, flyers = scenario.requests[index], [satellites[look.satellite_id] for look in own]
            gap_s = (own[-1].start - own[0].start).total_seconds()
            if fulfils(request, flyers) and gap_s <= scenario.pairing.max_gap_s:
                earned[index] = request.value * (scenario.pairing.factor(gap_s) if request.compound else 1)
        return cls(now, looks, dict(flown), earned)

    @property
    def value(self) -> float:
        return sum(self.earned.values())

    def open_windows(self, geometry: Geometry, windows: Table) -> Table:
        """What is left of `windows` after `now`, for requests that history has not touched."""
        if self.now is None:
            return windows
        return self._from_now(geometry, windows[~np.isin(windows["request"], list(self.flown))])

    def finishing_windows(self, geometry: Geometry, windows: Table, tiers: Table) -> tuple[Table, list[float]]:
        """Where a compound request with one look flown can have its second: a window for each tier, and its factor."""
        requests, satellites = geometry.scenario.requests, geometry.scenario.satellites
        by_id = {satellite.id: satellite for satellite in satellites}
        halves = [index for index, own in self.flown.items() if requests[index].compound and len(own) == 1]
        pieces, factors = [], []
        for satellite, index, first, last, _ in self._from_now(
            geometry, windows[np.isin(windows["request"], halves)]
        ).tolist():
            look = self.flown[index][0]
            if fulfils(requests[index], [by_id[look.satellite_id], satellites[satellite]]):
                for max_gap, factor, _ in tiers.tolist():
                    end = min(last, geometry.step_after(look.start) + max_gap)
                    if first <= end:
                        pieces.append((satellite, index, first, end, False))
                        factors.append(factor)
                        first = end + 1
        return np.array(pieces, WINDOW), factors

    def _from_now(self, geometry: Geometry, windows: Table) -> Table:
        first = min(max(0, geometry.step_after(self.now)), geometry.last_step + 1) if self.now else 0
        windows = windows[windows["last"] >= first]
        windows["first"] = np.maximum(windows["first"], first)
        return windows


def fulfils(request: Request, satellites: list[Satellite]) -> bool:
    """Whether one look by each of these satellites is what the request asks for."""
    if not len(request.looks) == len(satellites) == len({satellite.id for satellite in satellites}):
        return False
    return any(all(map(Satellite.carries, order, request.looks)) for order in (satellites, satellites[::-1]))
