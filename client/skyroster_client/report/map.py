"""What the map draws beneath the targets. A line is lists of coordinates, in which None lifts the pen."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from skyroster import Request, Satellite, Scenario
from skyroster.astro.frames import gmst_rad, rotate_about_pole
from skyroster.astro.orbits import Floats, Propagator
from skyroster.io.footprints import footprint
from skyroster_client.report.coastlines import coastlines

_SQUASHED = (1 - 1 / 298.257223563) ** 2
_TRACK_POINTS = 100_000
_FINEST_STEP_S, _COARSEST_STEP_S = 30, 150


def map_data(scenario: Scenario) -> dict[str, Any]:
    lon = np.array([request.lon_deg for request in scenario.requests])
    west = western_edge(lon)
    times = _track_times(scenario)
    return {
        "west": west,
        "land": _line(("lon", "lat"), coastlines()),
        "footprints": [(request.id, _outline(request)) for request in scenario.requests if request.strip],
        "tracks": [_ground_track(scenario, satellite, times, west) for satellite in scenario.satellites],
        "tracks_until_s": times[-1],
    }


def western_edge(lon_deg: Floats) -> float:
    """Where to cut the globe: at the antimeridian, unless the targets gather around it."""
    if len(lon_deg) and np.ptp(wrapped(lon_deg, 0)) < min(180, np.ptp(wrapped(lon_deg, -180)) - 1):
        return 0
    return -180


def wrapped(lon_deg: Floats, west: float) -> Floats:
    return (lon_deg - west) % 360 + west


def middle(request: Request) -> tuple[float, float]:
    """The latitude and longitude of a target, or of the middle of a strip."""
    if not request.strip:
        return request.lat_deg, request.lon_deg
    eastward_deg = (request.strip.to_lon_deg - request.lon_deg + 180) % 360 - 180
    return (request.lat_deg + request.strip.to_lat_deg) / 2, (request.lon_deg + eastward_deg / 2) % 360


def _outline(strip: Request) -> dict[str, list[float | None]]:
    shape = footprint(strip)
    polygons = shape["coordinates"] if shape["type"] == "MultiPolygon" else [shape["coordinates"]]
    points = [point for rings in polygons for ring in rings for point in [*ring, (math.nan, math.nan)]]
    return _line(("lon", "lat"), np.array(points[:-1]).reshape(-1, 2), digits=4)


def _track_times(scenario: Scenario) -> Floats:
    """Seconds from the horizon's start. The tracks of a very large fleet end early, to keep the page small."""
    length_s = (scenario.horizon.end - scenario.horizon.start).total_seconds()
    each = _TRACK_POINTS // max(1, len(scenario.satellites))
    step_s = min(max(_FINEST_STEP_S, math.ceil(length_s / each)), _COARSEST_STEP_S)
    until_s = min(length_s, each * step_s)
    return np.append(np.arange(0, until_s, step_s, dtype=float), until_s)


def _ground_track(scenario: Scenario, satellite: Satellite, elapsed_s: Floats, west: float) -> dict[str, Any]:
    propagator, times = Propagator(satellite.orbit), scenario.horizon.start.timestamp() + elapsed_s
    flying = times <= propagator.decay_time(scenario.horizon.end.timestamp())
    x, y, z = rotate_about_pole(propagator.state_teme(times)[0], -gmst_rad(times))[flying].T
    lat = np.degrees(np.arctan2(z, np.hypot(x, y) * _SQUASHED))
    lon = wrapped(np.degrees(np.arctan2(y, x)), west)
    return _line(("lon", "lat", "t"), cut_at_edge(np.column_stack([lon, lat, elapsed_s[flying]]), west))


def cut_at_edge(points: Floats, west: float) -> Floats:
    """Lead a line out through one side of the map and in through the other. Longitude is the first column."""
    pieces, done = [], 0
    for i in np.flatnonzero(np.abs(np.diff(points[:, 0])) > 180):
        before, step = points[i], points[i + 1] - points[i]
        exit_lon, entry_lon = (west + 360, west) if step[0] < 0 else (west, west + 360)
        step[0] += exit_lon - entry_lon
        crossing = before + step * (exit_lon - before[0]) / (step[0] or 1)
        gap = np.full_like(crossing, np.nan)
        pieces += [points[done : i + 1], crossing, gap, np.append(entry_lon, crossing[1:])]
        done = int(i) + 1
    return np.vstack([*pieces, points[done:]])


def _line(names: Sequence[str], points: Floats, digits: int = 2) -> dict[str, list[float | None]]:
    return {name: rounded(column, digits) for name, column in zip(names, points.T, strict=True)}


def rounded(values: Floats, digits: int) -> list[float | None]:
    """Short numbers for JSON, which has no NaN."""
    return [None if math.isnan(x) else int(x) if x.is_integer() else x for x in values.round(digits).tolist()]
