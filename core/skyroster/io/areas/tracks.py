"""What the fleet's orbits and pointing limits mean for strips: their heading, their length and their reach.

Orbits are taken as circles, and figures are rounded coarsely, so that fresh elements seldom change the strips.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from skyroster.astro.frames import EARTH_RADIUS_KM, sun_teme
from skyroster.astro.orbits import Propagator
from skyroster.model.limits import MAX_STRIP_KM
from skyroster.model.scenario import Horizon, Request, Satellite

_LENGTHS_KM = (1, 2, 5, 10, 20, 30, 50, 75, 100, 150, 200, 300, 400, MAX_STRIP_KM)
_FEWEST_REVOLUTIONS = 4  # A day. A slower satellite has no track worth following.
_CROSSING_RAD = math.radians(30)  # About the angle between the ascending and descending tracks of a polar orbit.
_DAY_S = 86_400


@dataclass(frozen=True)
class _Flight:
    satellite: Satellite
    inclination_deg: float
    radius_km: float
    revolutions: float
    """A day."""
    ascends_by_day: bool

    def directions(self, request: Request) -> tuple[bool, ...]:
        """For each half of the orbit that serves, whether it ascends."""
        if request.direction:
            return (request.direction == "ascending",)
        if self.satellite.min_sun_elevation_deg is None and request.min_sun_elevation_deg is None:
            return (False, True)
        return (self.ascends_by_day,)

    def across_km(self, request: Request) -> tuple[float, float]:
        """The nearest and the farthest that it may aim, to one side of its track."""
        limits = self.satellite.pointing
        least = (limits.min_off_nadir_deg, limits.min_roll_deg, request.min_off_nadir_deg)
        most = (limits.max_off_nadir_deg, limits.max_roll_deg, request.max_off_nadir_deg)
        return (
            max(self._ground_km([*least, self._off_nadir_deg(request.min_incidence_deg), 0])),
            min(self._ground_km([*most, self._off_nadir_deg(request.max_incidence_deg), 90])),
        )

    def longest_km(self, request: Request, scan_km_s: float) -> float:
        """The length at which the aim drifts over half of what it may along the track, or a quarter across it."""
        near_km, far_km = self.across_km(request)
        ahead_km = min(far_km, *self._ground_km([self.satellite.pointing.max_pitch_deg, 90]))
        flown_per_km = EARTH_RADIUS_KM * math.tau * self.revolutions / _DAY_S / scan_km_s
        drift_per_km = max(abs(flown_per_km - 1), abs(flown_per_km - math.cos(_CROSSING_RAD)))
        return min(ahead_km / drift_per_km, (far_km - near_km) / 4 / math.sin(_CROSSING_RAD))

    def _off_nadir_deg(self, incidence_deg: float | None) -> float | None:
        shrink = EARTH_RADIUS_KM / self.radius_km
        return incidence_deg and math.degrees(math.asin(shrink * math.sin(math.radians(incidence_deg))))

    def _ground_km(self, off_nadir_deg: Iterable[float | None]) -> list[float]:
        """How far from nadir each angle that is given meets the ground, or the horizon."""
        shrink = EARTH_RADIUS_KM / self.radius_km
        sines = [min(shrink, math.sin(math.radians(min(angle, 90)))) for angle in off_nadir_deg if angle is not None]
        return [EARTH_RADIUS_KM * (math.asin(sine / shrink) - math.asin(sine)) for sine in sines]


class Tracks:
    """The ground tracks of the satellites that may serve a request."""

    def __init__(self, flights: Sequence[_Flight], request: Request) -> None:
        self._flights, self._request = flights, request
        self._longest_km: dict[float, float] = {}
        self._counts = Counter(
            (ascends, round(flight.inclination_deg), round(flight.revolutions))
            for flight in flights
            for ascends in flight.directions(request)
            if flight.revolutions >= _FEWEST_REVOLUTIONS
        )
        reaches = [
            90 - abs(90 - flight.inclination_deg) + math.degrees(flight.across_km(request)[1] / EARTH_RADIUS_KM)
            for flight in flights
        ]
        self.reach_deg = max(reaches, default=90)
        """The highest latitude at which one of them can aim."""

    def heading_deg(self, lat_deg: float) -> float:
        """The track nearest to all others at a latitude, from -90° to 90° east of north. Of equals, the descending."""
        if not self._counts:
            return 0
        kinds = sorted(self._counts)
        ascends, inclination_deg, revolutions = np.array(kinds).T
        cos_lat = math.cos(math.radians(lat_deg))
        east = np.cos(np.radians(inclination_deg)) / cos_lat
        passing = np.abs(east) < 1
        if not passing.any():
            return 90  # Every track turns short of here, and there runs east or west.
        north = np.sqrt(np.maximum(1 - east**2, 1e-12)) * np.where(ascends, 1, -1)
        headings = np.arctan((east - cos_lat / revolutions) / north)[passing]
        counts = np.array([self._counts[kind] for kind in kinds])[passing]
        spread = np.abs(np.sin(headings[:, None] - headings)) @ counts
        return math.degrees(headings[np.argmin(spread.round(9))])

    def longest_km(self, scan_km_s: float) -> float:
        """A round length that at least half of the satellites can scan with room to spare."""
        if scan_km_s not in self._longest_km:
            lengths = [flight.longest_km(self._request, scan_km_s) for flight in self._flights]
            usual = median_low([length for length in lengths if length > 0] or [100])
            self._longest_km[scan_km_s] = max(length for length in _LENGTHS_KM if length <= max(1, usual))
        return self._longest_km[scan_km_s]


class Fleet:
    def __init__(self, satellites: Sequence[Satellite], horizon: Horizon) -> None:
        self._flights = [flight for each in satellites if (flight := _flight(each, horizon.start.timestamp()))]
        self._known: dict[object, Tracks] = {}

    def tracks(self, request: Request) -> Tracks:
        """If no satellite may serve, the whole fleet's."""
        angles = request.min_off_nadir_deg, request.max_off_nadir_deg, request.min_sun_elevation_deg
        incidence = request.min_incidence_deg, request.max_incidence_deg
        key = request.looks, request.satellites, request.direction, angles, incidence
        if key not in self._known:
            serving = [
                flight
                for flight in self._flights
                if flight.satellite.carries(request.looks[0]) and request.allows(flight.satellite.id)
            ]
            self._known[key] = Tracks(serving or self._flights, request)
        return self._known[key]


def _flight(satellite: Satellite, start: float) -> _Flight | None:
    """None for an orbit that has decayed."""
    propagator = Propagator(satellite.orbit)
    if propagator.decay_time(start) < start:
        return None
    times = np.append(start, propagator.epoch + np.arange(0, _DAY_S, 600))
    position, velocity = propagator.state_teme(times)
    normal, radius_km = np.cross(position, velocity), np.linalg.norm(position, axis=1)
    size = np.linalg.norm(normal, axis=1)
    if np.isnan(size[:2]).any():
        return None
    ascending_node = np.cross([0, 0, 1], normal[0])
    return _Flight(
        satellite,
        inclination_deg=math.degrees(np.nanmean(np.arccos(normal[1:, 2] / size[1:]))),
        radius_km=float(np.nanmean(radius_km[1:])),
        revolutions=float(np.nanmean(size[1:] / radius_km[1:] ** 2)) * _DAY_S / math.tau,
        ascends_by_day=bool(ascending_node @ sun_teme(times[:1])[0] > 0),
    )
