"""Each satellite's looks in order of time, as arrays."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from skyroster.astro.frames import site_fixed
from skyroster.astro.orbits import Floats, Propagator
from skyroster.check.geometry import slew_times_s, view
from skyroster.model.plan import Observation
from skyroster.model.scenario import Request, Satellite, Scenario


class Look(NamedTuple):
    start: float
    end: float
    request: Request
    row: int
    """Its place among the plan's observations."""


class Timeline:
    """At least one look by one satellite. Times are Unix seconds."""

    def __init__(self, satellite: Satellite, looks: Sequence[Look]) -> None:
        self.satellite = satellite
        self.propagator = Propagator(satellite.orbit)
        self.looks = sorted(looks, key=lambda look: look.start)
        self.requests = [look.request for look in self.looks]
        self.start = np.array([look.start for look in self.looks])
        self.end = np.array([look.end for look in self.looks])
        places = np.array([(request.lat_deg, request.lon_deg, request.alt_m) for request in self.requests])
        self.target_fixed_km, self.up_fixed = site_fixed(*places.T)
        self.at_start = view(self.propagator, self.target_fixed_km, self.start)
        at_end = view(self.propagator, self.target_fixed_km, self.end)
        self.slew_s = slew_times_s(satellite.slew, self.at_start, at_end)


def timelines(scenario: Scenario, observations: Sequence[Observation]) -> Iterator[Timeline]:
    """One for each satellite that has looks. Looks with an id that the scenario lacks are passed over."""
    requests = {request.id: request for request in scenario.requests}
    looks = defaultdict(list)
    for row, observation in enumerate(observations):
        if request := requests.get(observation.request_id):
            start, end = observation.start.timestamp(), observation.end.timestamp()
            looks[observation.satellite_id].append(Look(start, end, request, row))
    return (Timeline(satellite, looks[satellite.id]) for satellite in scenario.satellites if satellite.id in looks)


class Attitudes(NamedTuple):
    """One entry for each observation, in the order given; NaN if the scenario lacks its request or satellite."""

    roll_deg: Floats
    pitch_deg: Floats
    off_nadir_deg: Floats
    slew_s: Floats
    """The time to turn to this look from the satellite's look before it."""


def attitudes(scenario: Scenario, observations: Sequence[Observation]) -> Attitudes:
    """Where each look points at its start."""
    found = Attitudes(*np.full((len(Attitudes._fields), len(observations)), np.nan))
    for timeline in timelines(scenario, observations):
        rows = [look.row for look in timeline.looks]
        found.roll_deg[rows] = timeline.at_start.roll_deg
        found.pitch_deg[rows] = timeline.at_start.pitch_deg
        found.off_nadir_deg[rows] = timeline.at_start.off_nadir_deg
        found.slew_s[rows] = timeline.slew_s
    return found
