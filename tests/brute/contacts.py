"""Every way to hold contacts, for one satellite and for all together (rule 11)."""

import itertools
from typing import NamedTuple

import numpy as np

from brute.looks import Sight, Track

_MOST = 5_000


class Link(NamedTuple):
    """A contact, in grid steps."""

    start: int
    end: int
    station: int


def _links(scenario, satellite):
    track, step_s = Track(scenario.horizon, satellite), scenario.horizon.step_s
    for k, station in enumerate(scenario.stations if satellite.storage else ()):
        high = 90 - Sight(track, station.lat_deg, station.lon_deg, station.alt_m).incidence >= station.min_elevation_deg
        outages = [
            (span.start.timestamp(), span.end.timestamp()) for span in satellite.unavailable + station.unavailable
        ]
        booked = [
            (span.start.timestamp(), span.end.timestamp())
            for span in station.booked
            if span.satellite_id == satellite.id
        ]
        for first, last in itertools.combinations(np.flatnonzero(high).tolist(), 2):
            start, end = track.times[[first, last]]
            if (
                high[first:last].all()
                and (last - first) * step_s >= station.min_contact_s
                and all(end <= down or up <= start for down, up in outages)
                and (not station.booked or any(opens <= start and end <= closes for opens, closes in booked))
            ):
                yield Link(first, last, k)


class Schedules:
    """`links` has a tuple for each schedule of one satellite, the empty one first."""

    def __init__(self, scenario, satellite, steps):
        possible = sorted(_links(scenario, satellite))
        whole, self.links = set(possible), [()]
        for held in self.links:
            for link in possible:
                # Two contacts that could be one are never better than that one.
                if (
                    not held
                    or held[-1].end < link.start
                    or (
                        held[-1].end == link.start
                        and not (held[-1].station == link.station and link._replace(start=held[-1].start) in whole)
                    )
                ):
                    self.links.append((*held, link))
            assert len(self.links) <= _MOST, "too many schedules for brute force: use a coarser grid or a higher mask"

        self.sending = np.zeros((len(self.links), steps), bool)
        """Whether it sends from each grid time to the next."""
        self.antennas = np.zeros((len(self.links), len(scenario.stations), steps), np.int8)
        """How many it takes at each station, `setup_s` before each grid time."""
        for row, held in enumerate(self.links):
            for start, end, station in held:
                setup_steps = int(np.ceil(scenario.stations[station].setup_s / scenario.horizon.step_s))
                self.sending[row, start:end] = True
                self.antennas[row, station, start : end + setup_steps] += 1


def together(scenario, schedules):
    """A row for each choice of one schedule for each satellite that the antennas allow, the least busy first."""
    have = np.array([station.antennas for station in scenario.stations], np.int8)[:, None]
    scarce = sum(each.antennas.max(axis=0) for each in schedules) > have
    have = np.broadcast_to(have, scarce.shape)[scarce]
    chosen, taken = np.zeros((1, 0), int), np.zeros((1, len(have)), np.int8)
    for each in schedules:
        both = taken[:, None] + each.antennas[:, scarce]
        row, schedule = np.nonzero((both <= have).all(axis=-1))
        chosen, taken = np.column_stack([chosen[row], schedule]), both[row, schedule]
    busy = sum(each.sending.sum(axis=1)[own] for each, own in zip(schedules, chosen.T, strict=True))
    return chosen[np.argsort(busy, kind="stable")]
