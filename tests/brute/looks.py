"""Every look that a satellite could take, found by sampling every grid time (rules 3, 4, 7, 8 and 10)."""

from typing import NamedTuple

import numpy as np

from skyroster.astro.frames import gmst_rad, rotate_about_pole, site_fixed, sun_teme
from skyroster.astro.orbits import Propagator


class View(NamedTuple):
    """An entry for each look that is allowed. `starts` and `ends` count grid steps."""

    starts: np.ndarray
    ends: np.ndarray
    factor: np.ndarray
    skyward: np.ndarray
    """From the target to the satellite at the start, in the Earth-fixed frame."""
    nadir: np.ndarray
    first_attitude: np.ndarray
    first_sight: np.ndarray
    last_attitude: np.ndarray
    last_sight: np.ndarray


def angle_deg(a, b):
    return np.degrees(2 * np.arctan2(np.linalg.norm(a - b, axis=-1), np.linalg.norm(a + b, axis=-1)))


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def grid(horizon):
    return np.arange(horizon.start.timestamp(), horizon.end.timestamp() + 1e-3, horizon.step_s)


class Track:
    """One satellite at every grid time."""

    def __init__(self, horizon, satellite):
        self.times = grid(horizon)
        self.position, self.velocity = Propagator(satellite.orbit).state_teme(self.times)
        self.gmst, self.sun = gmst_rad(self.times), sun_teme(self.times)
        self.z, self.y = _unit(-self.position), _unit(np.cross(self.velocity, self.position))
        self.x = np.cross(self.y, self.z)


class Sight:
    """From a track to one place, at every grid time."""

    def __init__(self, track, lat_deg, lon_deg, alt_m):
        place, up = site_fixed(*np.array([[lat_deg], [lon_deg], [alt_m]]))
        self.line = _unit(rotate_about_pole(place, track.gmst) - track.position)
        ahead, right, down = (np.vecdot(self.line, axis) for axis in (track.x, track.y, track.z))
        self.attitude = np.degrees([np.arctan2(right, down), np.arctan2(ahead, np.hypot(right, down))]).T
        self.off_nadir = angle_deg(self.line, track.z)
        self.skyward = rotate_about_pole(-self.line, -track.gmst)
        self.incidence = angle_deg(self.skyward, up)
        east = np.array([-np.sin(np.radians(lon_deg)), np.cos(np.radians(lon_deg)), 0])
        self.azimuth = np.degrees(np.arctan2(self.skyward @ east, self.skyward @ np.cross(up[0], east)))
        self.sun_elevation = 90 - angle_deg(rotate_about_pole(up, track.gmst), track.sun)


def _allowed(track, sight, satellite, request):
    """The grid times at which every limit on geometry holds."""
    pointing, (roll, pitch) = satellite.pointing, sight.attitude.T
    good = sight.incidence < 90
    for least, seen, most in (
        (pointing.min_roll_deg, abs(roll), pointing.max_roll_deg),
        (None, abs(pitch), pointing.max_pitch_deg),
        (pointing.min_off_nadir_deg, sight.off_nadir, pointing.max_off_nadir_deg),
        (request.min_off_nadir_deg, sight.off_nadir, request.max_off_nadir_deg),
        (request.min_incidence_deg, sight.incidence, request.max_incidence_deg),
        (satellite.min_sun_elevation_deg, sight.sun_elevation, None),
        (request.min_sun_elevation_deg, sight.sun_elevation, None),
    ):
        good &= (least is None or seen >= least) & (most is None or seen <= most)
    for side in filter(None, (pointing.side, request.side)):
        good &= (roll >= 0) == (side == "right")
    if request.direction:
        good &= (track.velocity[:, 2] >= 0) == (request.direction == "ascending")
    if request.azimuth:
        good &= (sight.azimuth - request.azimuth.from_deg) % 360 <= request.azimuth.width_deg
    return good


def _aims(request, steps, backwards):
    """The latitude and longitude at each grid time of a look."""
    place = np.array([request.lat_deg, request.lon_deg])
    if not request.strip:
        return [tuple(place)] * (steps + 1)
    way = np.array([request.strip.to_lat_deg, request.strip.to_lon_deg]) - place
    way[1] -= 360 * round(way[1] / 360)
    return [tuple(place + share * way) for share in np.linspace(0, 1, steps + 1)][:: -1 if backwards else 1]


def _covers(satellite, request, times):
    cover = np.zeros(len(times))
    for k, entry in enumerate(request.cloud if satellite.needs_clear_sky else ()):
        cover[(k == 0) | (times >= entry.start.timestamp())] = entry.cover
    return cover


def view(horizon, track, satellite, request, backwards=False):
    steps = request.steps(horizon.step_s)
    aims = _aims(request, steps, backwards)
    sights = {aim: Sight(track, *aim, request.alt_m) for aim in set(aims)}
    allowed = {aim: _allowed(track, sight, satellite, request) for aim, sight in sights.items()}

    starts = np.arange(len(track.times) - steps)
    for offset, aim in enumerate(aims):
        starts = starts[allowed[aim][starts + offset]]
    begins, ends = track.times[starts], track.times[starts + steps]
    good = (begins >= (request.earliest or horizon.start).timestamp()) & (
        ends <= (request.latest or horizon.end).timestamp()
    )
    good &= any(map(satellite.carries, request.looks)) and satellite.id in (request.satellites or [satellite.id])
    for outage in satellite.unavailable:
        good &= (begins >= outage.end.timestamp()) | (ends <= outage.start.timestamp())
    cover = _covers(satellite, request, begins)
    if request.max_cloud is not None:
        good &= cover <= request.max_cloud
    if request.deliver_by:
        good &= ends <= request.deliver_by.timestamp()
    starts, cover = starts[good], cover[good]

    widest = np.max([sights[aim].off_nadir[starts + offset] for offset, aim in enumerate(aims)], axis=0)
    quality = np.ones(len(starts))
    for tier in satellite.quality:
        quality[widest >= tier.from_deg] = tier.factor
    first, last, ends = sights[aims[0]], sights[aims[-1]], starts + steps
    at_start = first.skyward, track.z, first.attitude, first.line
    return View(
        starts, ends, quality * (1 - cover), *(each[starts] for each in at_start), last.attitude[ends], last.line[ends]
    )


def views(scenario, satellite, backwards=False):
    """One for each request. `backwards` scans the strips towards their `lat_deg` and `lon_deg`."""
    track = Track(scenario.horizon, satellite)
    return (view(scenario.horizon, track, satellite, request, backwards) for request in scenario.requests)


def slews_s(satellite, before, after):
    """From each look of one view (the rows) to each of another."""
    return _slew_s(
        satellite, before.last_attitude[:, None], before.last_sight[:, None], after.first_attitude, after.first_sight
    )


def slews_from_nadir_s(satellite, seen):
    return _slew_s(satellite, 0, seen.nadir, seen.first_attitude, seen.first_sight)


def _slew_s(satellite, attitude_a, sight_a, attitude_b, sight_b):
    if stepped := satellite.slew.stepped:
        angle = np.abs(attitude_a - attitude_b).max(axis=-1)
        return angle / stepped.rate_deg_s + np.select([angle <= 15, angle <= 40, angle <= 60], [5, 10, 15], 20)
    slew, angle = satellite.slew.trapezoid, angle_deg(sight_a, sight_b)
    rate, accel = slew.rate_deg_s, slew.accel_deg_s2
    return slew.settle_s + np.where(angle <= rate**2 / accel, 2 * np.sqrt(angle / accel), angle / rate + rate / accel)
