"""The ground that strips cover: for drawing, and as a share of each area."""

import math
from collections import defaultdict
from collections.abc import Collection
from typing import Any

import numpy as np

from skyroster.io.crs import as_lists
from skyroster.model.scenario import Request, Scenario

_KM_PER_DEG = 111.2
_STEP_DEG = 2  # Of longitude: over this, an edge is as good as straight.


def footprint(request: Request) -> dict[str, Any]:
    """A strip's ground as a GeoJSON Polygon, or a MultiPolygon if the antimeridian splits it. Its ends are flat."""
    import pyproj
    import shapely
    from shapely.geometry import mapping

    from skyroster.io.areas.outline import joined, km_per_deg, ring_region, simple_parts

    strip = request.strip
    if strip is None:
        raise ValueError(f"the request {request.id!r} is not a strip")
    way_deg = np.array([(strip.to_lon_deg - request.lon_deg + 180) % 360 - 180, strip.to_lat_deg - request.lat_deg])
    if request.length_km < 0.001:  # It has no heading, so it is drawn as a thin line from east to west.
        way_deg = np.array([0, -math.copysign(1e-5, request.lat_deg)])
    half_deg = strip.width_km / 2 / _KM_PER_DEG
    from_pole_deg = 90 - max(abs(request.lat_deg), abs(strip.to_lat_deg))
    near_pole = from_pole_deg < 3 * half_deg
    across = 32 if near_pole else math.ceil(2 * half_deg / math.sin(math.radians(from_pole_deg)) / _STEP_DEG)
    along = max(16 * near_pole, math.ceil(np.abs(way_deg).max() / _STEP_DEG * 2))

    lon, lat = np.linspace(0, way_deg, along + 1).T + np.array([[request.lon_deg], [request.lat_deg]])
    heading_deg = np.degrees(np.arctan2(*(way_deg * km_per_deg(lat)).T))
    aside_m = np.linspace(-500, 500, across + 1) * strip.width_km
    lines = np.broadcast_arrays(
        lon[:, None], lat.clip(-89.99999, 89.99999)[:, None], heading_deg[:, None] + 90, aside_m
    )
    lon, lat, azimuth, distance = map(np.array, lines)
    grid = np.stack(pyproj.Geod(ellps="WGS84").fwd(lon, lat, azimuth, distance)[:2], axis=-1)
    # Near a pole the ground may overlap itself, so there it is put together from short pieces.
    pieces = [grid[at : at + 2] for at in range(along)] if near_pole else [grid]
    rings = [np.vstack([piece[0], piece[1:, -1], piece[-1, -2::-1], piece[-2::-1, 0]]) for piece in pieces]
    parts = simple_parts(shapely.union_all([ring_region(ring) for ring in rings], grid_size=1e-6))
    polygons = parts[shapely.get_dimensions(parts) == 2]
    if not len(polygons):
        return {"type": "MultiPolygon", "coordinates": []}
    return as_lists(mapping(shapely.orient_polygons(polygons[0] if len(polygons) == 1 else joined(polygons))))


def covered_shares(scenario: Scenario, fulfilled: Collection[str]) -> dict[str, float]:
    """For each group of strips, the share that the requests with these ids cover.

    A scenario holds no outlines, but an area's value is shared among its strips by their ground, so that is used.
    """
    done = set(fulfilled)
    whole: dict[str, float] = defaultdict(float)
    covered: dict[str, float] = defaultdict(float)
    for request in scenario.requests:
        if request.strip and request.group:
            whole[request.group] += request.value
            covered[request.group] += request.value * (request.id in done)
    return {group: covered[group] / value for group, value in whole.items()}
