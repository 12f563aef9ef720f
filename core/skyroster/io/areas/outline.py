"""GeoJSON geometries as valid shapes in the plane of longitude and latitude, where their edges are straight."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from skyroster.astro.frames import EARTH_RADIUS_KM
from skyroster.astro.orbits import Floats
from skyroster.io.crs import Geometry
from skyroster.model.faults import show

Shapes = NDArray[Any]

_SQUARED_ECCENTRICITY = 0.00669437999014
_SLACK_DEG = 1e-6
_SEAM_DEG = 0.0025  # Some maps end at 179.999°.
_MAX_DEPTH = 20
_MULTI: Sequence[Any] = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)


@dataclass(frozen=True)
class Outline:
    shapes: list[BaseGeometry]
    """Its polygons, its lines outside those, and its points outside both. Longitudes run on past 180°."""
    shortened: bool
    """Whether an edge was taken the short way round, against the letter of its longitudes."""


def read_outline(geometry: Geometry) -> Outline:
    """Raises ValueError for what cannot be mended."""
    figures = list(_figures(geometry))
    parts = simple_parts([_shape(kind, paths) for kind, paths in figures])
    if not len(parts):
        raise ValueError("has no coordinates. Give it some, or remove it")
    parts = simple_parts(shapely.union_all(_side_by_side(parts)))
    dimensions = shapely.get_dimensions(parts)
    return Outline(
        [joined(parts[dimensions == dimension]) for dimension in (2, 1, 0) if dimension in dimensions],
        any(_jumps(path).any() for _, paths in figures for path in paths),
    )


def ring_region(ring: Floats) -> BaseGeometry:
    """What a closed ring encloses, between -180° and 180°. One that goes round a pole encloses it."""
    ring = _unwrapped(ring)
    turn_deg = round((ring[-1, 0] - ring[0, 0]) / 360) * 360
    if turn_deg:
        pole = math.copysign(90, np.trapezoid(ring[:, 1], ring[:, 0]) * turn_deg)
        nearest = np.argmax(ring[:-1, 1] * pole)  # From there, the way to the pole crosses no edge.
        ring = np.vstack([ring[nearest:-1], ring[: nearest + 1] + np.array([turn_deg, 0])])
        ring = np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole]])
    padded = np.vstack([ring, ring[[0, 0, 0]]]) if len(ring) < 4 else ring
    return _folded(_mended(shapely.Polygon(padded)))


def simple_parts(shapes: BaseGeometry | Sequence[BaseGeometry] | Shapes) -> Shapes:
    """The single polygons, lines and points, less the empty."""
    parts: Shapes = shapely.get_parts(shapely.get_parts(np.asarray(shapes, dtype=object)))
    return parts[~shapely.is_empty(parts)]


def grouped(parts: Shapes, groups: NDArray[np.intp]) -> Shapes:
    """Parts of one dimension as a shape for each group. The groups are numbered in order from 0."""
    return np.asarray(_MULTI[shapely.get_dimensions(parts[0])](parts, indices=groups))


def joined(parts: Shapes) -> BaseGeometry:
    shape: BaseGeometry = grouped(parts, np.zeros(len(parts), dtype=np.intp))[0]
    return shape


def km_per_deg(lat_deg: Floats | float) -> Floats:
    """The ground in a degree of longitude and one of latitude, along the last axis."""
    lat = np.radians(lat_deg)
    squeeze = 1 - _SQUARED_ECCENTRICITY * np.sin(lat) ** 2
    scales = np.stack([np.cos(lat), (1 - _SQUARED_ECCENTRICITY) / squeeze], axis=-1)
    return np.asarray(scales * (math.radians(EARTH_RADIUS_KM) / np.sqrt(squeeze))[..., None])


def _figures(geometry: Any, depth: int = 0) -> Iterator[tuple[str, list[Floats]]]:
    """Each single point, line or polygon, with its paths."""
    given = {str(key).lower(): value for key, value in geometry.items()} if hasattr(geometry, "items") else {}
    kind = str(given.get("type")).strip().lower()
    single = kind.removeprefix("multi")
    if kind == "geometrycollection" and depth < _MAX_DEPTH:
        for member in _members(given.get("geometries")):
            yield from _figures(member, depth + 1)
    elif single in ("point", "linestring", "polygon"):
        coordinates = _members(given.get("coordinates"))
        for figure in filter(None, map(_members, [coordinates] if single == kind else coordinates)):
            paths = figure if single == "polygon" else [figure] if single == "linestring" else [[figure]]
            yield single, [_path(path, closed=single == "polygon") for path in paths]
    else:
        raise ValueError(f"has a geometry of the type {show(given.get('type'))}. Give it lines or polygons")


def _members(items: object) -> Sequence[Any]:
    if not isinstance(items, list | tuple):
        raise ValueError(f"its geometry has {show(items)} where a list belongs. Export it again")
    return items


def _path(positions: object, closed: bool) -> Floats:
    try:
        path = np.array([_members(position)[:2] for position in _members(positions)], dtype=float)
        lon_deg, lat_deg = path.T
    except (ValueError, TypeError, OverflowError):
        raise ValueError("its coordinates must be lists of [longitude, latitude], nested as its type asks") from None
    if path.ndim != 2 or not np.isfinite(path).all():
        raise ValueError("one of its coordinates is not a number. Mend it")
    wrong = (np.abs(lat_deg) > 90 + _SLACK_DEG) | (np.abs(lon_deg) > 360 + _SLACK_DEG)
    if wrong.any():
        swapped = np.abs(lon_deg).max() <= 90 and np.abs(lat_deg).max() <= 360
        fix = "The two look swapped: longitude comes first" if swapped else "Export it in WGS 84 (EPSG:4326)"
        raise ValueError(f"({lon_deg[wrong][0]:.10g}, {lat_deg[wrong][0]:.10g}) is not a longitude and latitude. {fix}")
    path[:, 1] = lat_deg.clip(-90, 90)
    return np.vstack([path, path[:1]]) if closed and (path[0] != path[-1]).any() else path


def _shape(kind: str, paths: list[Floats]) -> BaseGeometry:
    if kind != "polygon":
        return _folded(_mended(shapely.LineString(_unwrapped(np.vstack([paths[0], paths[0][-1:]])))))
    # The largest ring is the shell, wherever it is written. Some programs write an island as if it were a hole.
    shell, *others = sorted(map(ring_region, paths), key=lambda ring: -ring.area)
    shapely.prepare(shell)
    rings = np.array(others, dtype=object)
    is_hole = shapely.intersects(shell, rings) & ~shapely.touches(shell, rings)
    return shapely.union_all([shell - shapely.union_all(rings[is_hole]), *rings[~is_hole]]) if others else shell


def _mended(shape: BaseGeometry) -> BaseGeometry:
    """A ring that crosses itself keeps all its loops, and one without width becomes a line or a point."""
    return shape if shape.is_valid else shapely.make_valid(shape, method="structure")


def _jumps(path: Floats) -> Floats:
    """For each edge, the whole turns by which its longitudes miss the short way round."""
    step = np.diff(path, axis=0)
    turns = np.where(np.abs(step[:, 0]) > 180 + _SLACK_DEG, np.round(step[:, 0] / 360), 0)
    if not turns.any():
        return turns
    # An edge along a pole is meant as written, and so is one right round the Earth, between two along a meridian.
    at_pole = np.abs(path[:, 1]) > 90 - _SLACK_DEG
    moving = np.flatnonzero(step.any(axis=1))
    meridional, beside_meridian = np.abs(step[moving, 0]) < _SLACK_DEG, np.zeros(len(step), dtype=bool)
    beside_meridian[moving] = np.roll(meridional, 1) | np.roll(meridional, -1) | (len(moving) == 1)
    right_round = np.abs(np.abs(step[:, 0]) - 360) < _SEAM_DEG
    return np.where((at_pole[:-1] & at_pole[1:]) | (right_round & beside_meridian), 0, turns)


def _unwrapped(path: Floats) -> Floats:
    return np.column_stack([path[:, 0] - 360 * np.append(0, np.cumsum(_jumps(path))), path[:, 1]])


def _folded(shape: BaseGeometry) -> BaseGeometry:
    """The shape cut at the antimeridian, with each piece moved to between -180° and 180°."""
    west, _, east, _ = shape.bounds
    if shape.is_empty or (west >= -180 and east <= 180):
        return shape
    turns = range(math.floor((west + 180) / 360), math.floor((east + 180) / 360) + 1)
    pieces = [_moved(shape & shapely.box(360 * n - 180, -91, 360 * n + 180, 91), -360 * n) for n in turns]
    parts = simple_parts(pieces)
    return shapely.union_all(parts[shapely.get_dimensions(parts) == shapely.get_dimensions(shape)])


def _moved(shape: BaseGeometry, east_deg: float) -> BaseGeometry:
    return _mended(affinity.translate(shape, east_deg))


def _side_by_side(parts: Shapes) -> list[BaseGeometry]:
    """The parts with the map cut in the widest gap between them, which rejoins those split at the antimeridian."""
    parts = parts[np.argsort(shapely.bounds(parts)[:, 0], kind="stable")]
    west, _, east, _ = shapely.bounds(parts).T
    gaps = west - np.append(east.max() - 360, np.maximum.accumulate(east)[:-1])
    first = int(np.argmax(gaps))
    return [*parts[first:], *(_moved(part, 360) for part in parts[:first])]
