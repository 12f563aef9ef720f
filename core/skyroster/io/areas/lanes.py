"""Covering an outline with strips.

A strip's aim moves evenly in longitude and latitude (rule 10), so in that plane it is a straight line. The outline is
divided into bands of latitude, in each of which the heading and the scale are nearly constant; a band into parallel
lanes, a little narrower than the swath; and the ground in a lane into strips.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from skyroster.astro.frames import site_fixed
from skyroster.astro.orbits import Floats
from skyroster.io.areas.outline import Outline, Shapes, grouped, joined, km_per_deg, simple_parts

Indices = NDArray[np.intp]
Heading = Callable[[float], float]
"""Degrees east of north, at a latitude."""

OVERLAP = 0.04
"""The least share of the swath that neighbouring strips have in common."""

# A band is halved while its lanes narrow or its tracks turn by more than this, unless it is only a few swaths high.
_MOST_NARROWING, _MOST_TURN_DEG, _FEWEST_SWATHS = 0.1, 8, 5
_CAP_SWATHS = 2  # Within this of a pole, a strip on any heading but north would curl up.
_MOST_STRIP_DEG, _MOST_LANE_DEG = 30, 90  # Of longitude, which matters only near a pole.
_LANES_AT_ONCE = 256
_DIGITS = 6
_KM_PER_DEG = 111.2


class Cut(NamedTuple):
    lon_deg: float
    lat_deg: float
    to_lon_deg: float
    to_lat_deg: float
    length_km: float
    ground_km2: float
    """Its own part of the outline, without the overlap. A line counts as a swath wide."""


@dataclass(frozen=True)
class Size:
    swath_km: float
    longest_km: float

    @property
    def margin_km(self) -> float:
        """How far a strip runs on past its ground, at each end."""
        return min(self.swath_km, self.longest_km) * OVERLAP / 2

    def fewest_strips(self, outline: Outline) -> int:
        """A quick lower limit, by the outline's area and by its extent."""
        parts = simple_parts(outline.shapes)
        west, south, east, north = shapely.bounds(parts).T
        narrowest = km_per_deg(np.maximum(-south, north))
        extent_km = np.maximum((east - west) * narrowest[:, 0], (north - south) * narrowest[:, 1]).max()
        by_area = shapely.area(_in_km(parts)).sum() / (self.swath_km * (1 - OVERLAP) * self.longest_km)
        return max(1, int(by_area), int(0.9 * extent_km / (self.swath_km + self.longest_km)))


def cuts(outline: Outline, heading_deg: Heading, size: Size) -> Iterator[Cut]:
    """Strips that cover the outline, band by band from the north, and lane by lane."""
    cap_deg = 90 - _CAP_SWATHS * size.swath_km / _KM_PER_DEG
    for shape in outline.shapes:
        for zone in _divided(shape, [cap_deg, -cap_deg]):
            polar = abs(zone.bounds[1] + zone.bounds[3]) / 2 > cap_deg
            for band, heading in [(zone, 0.0)] if polar else _bands(zone, heading_deg, size):
                yield from _Band(band, heading, size).cuts()


def _divided(shape: BaseGeometry, lats_deg: list[float]) -> list[BaseGeometry]:
    """The shape's pieces between falling latitudes."""
    west, south, east, north = shape.bounds
    edges = [91, *(lat for lat in lats_deg if south < lat < north), -91]
    if len(edges) == 2:
        return [shape]
    parts, zones = _clipped(shape, shapely.box([west - 1], edges[1:], [east + 1], edges[:-1]))
    return [joined(parts[zones == zone]) for zone in np.unique(zones)]


def _bands(shape: BaseGeometry, heading_deg: Heading, size: Size) -> Iterator[tuple[BaseGeometry, float]]:
    _, south, _, north = shape.bounds
    lats = np.linspace(south, north, 3)
    widths, headings = np.cos(np.radians(lats)), np.array([heading_deg(lat) for lat in lats])
    turn_deg = np.abs((headings - headings[1] + 90) % 180 - 90).sum()
    is_even = widths.min() >= widths.max() * (1 - _MOST_NARROWING) and turn_deg <= _MOST_TURN_DEG
    if is_even or (north - south) * _KM_PER_DEG <= _FEWEST_SWATHS * size.swath_km:
        yield shape, headings[1]
    else:
        for half in _divided(shape, [lats[1] + 1e-7]):  # Off the middle, where a line may run.
            yield from _bands(half, heading_deg, size)


class _Band:
    """Places in it are given across and along the lanes, in what are kilometres at its middle latitude."""

    def __init__(self, shape: BaseGeometry, heading_deg: float, size: Size) -> None:
        self.shape, self.size = shape, size
        west, south, _, north = shape.bounds
        self.origin = np.array([west, np.clip((south + north) / 2, -89.999, 89.999)])
        sin, cos = math.sin(math.radians(heading_deg)), math.cos(math.radians(heading_deg))
        self.to_deg = np.array([[cos, -sin], [sin, cos]]) / km_per_deg(self.origin[1])
        self.from_deg = np.linalg.inv(self.to_deg)

        # Lanes are spaced for the latitude at which they are widest; a strip's middle may lie outside the band.
        beyond_deg = abs(sin) * size.swath_km / 2 / _KM_PER_DEG
        lats = np.array([south - beyond_deg, north + beyond_deg])
        scales = km_per_deg(np.append(lats, np.clip(0, *lats)).clip(-89.999, 89.999))
        spacing = size.swath_km * (1 - OVERLAP) * np.linalg.norm(self.from_deg[:, 0] / scales, axis=1).min()
        self.spacing = spacing if heading_deg else min(spacing, _MOST_LANE_DEG * self.from_deg[0, 0])

    def cuts(self) -> Iterator[Cut]:
        parts = simple_parts(self.shape)
        points, owners = shapely.get_coordinates(parts, return_index=True)
        across, along = self._placed(points).T
        ends = along.min() - 1, along.max() + 1
        cluster = _overlapping(*_ranges(across, owners), self.spacing / 2)
        order = np.argsort(cluster, kind="stable")
        for shape in grouped(parts[order], cluster[order]):
            across = self._placed(shapely.get_coordinates(shape))[:, 0]
            first, last = across.min(), across.max()
            count = math.floor((last - first) / self.spacing + 1e-6) + 1
            middles = (first + last) / 2 + (np.arange(count) - (count - 1) / 2) * self.spacing
            for at in range(0, count, _LANES_AT_ONCE):
                yield from self._lane_cuts(shape, middles[at : at + _LANES_AT_ONCE], ends)

    def _lane_cuts(self, shape: BaseGeometry, middles: Floats, ends: tuple[float, float]) -> Iterator[Cut]:
        """The ground in a lane falls into runs, and each run into equal strips."""
        size = self.size
        pieces, lanes = _clipped(shape, self._boxes(middles, *ends))
        if not len(pieces):
            return
        points, owners = shapely.get_coordinates(shapely.segmentize(pieces, 1), return_index=True)
        first, last = _ranges(self._abeam(points, middles[lanes[owners]]), owners)
        gap = min(size.swath_km / 2, size.longest_km / 4)  # To scan over a short gap is quicker than to stop.
        apart = lanes * (last.max() - first.min() + 2 * gap)  # So that no run goes from one lane into the next.
        run = _overlapping(first + apart, last + apart, gap)
        order = np.argsort(run, kind="stable")
        start, stop = _ranges(first[order], run[order])[0], _ranges(last[order], run[order])[1]
        middle = _ranges(middles[lanes[order]], run[order])[0]

        counts = self._strips_in(middle, start, stop)
        own = np.repeat(np.arange(len(counts)), counts)
        number = np.arange(len(own)) - (np.cumsum(counts) - counts)[own]
        middle, step = middle[own], ((stop - start) / counts)[own]
        begin, end = start[own] + number * step, start[own] + (number + 1) * step
        cells = self._boxes(
            middle,
            np.where(number == 0, np.minimum(ends[0], begin), begin),
            np.where(number == counts[own] - 1, np.maximum(ends[1], end), end),
        )
        ground_km2 = self._ground_km2(grouped(pieces[order], run[order])[own], cells)

        stretch = self._stretch(self._lon_lat(middle, (begin + end) / 2)[:, 1])
        begin, end = begin - size.margin_km / stretch, end + size.margin_km / stretch
        tips = [_tidy(self._lon_lat(middle, along)) for along in (begin, end)]
        yield from map(Cut._make, np.column_stack([*tips, (end - begin) * stretch, ground_km2]).tolist())

    def _strips_in(self, middle: Floats, start: Floats, stop: Floats) -> Indices:
        lats = np.sort([self._lon_lat(middle, along)[:, 1] for along in (start, stop)], axis=0)
        stretch = self._stretch(np.vstack([lats, np.clip(0, lats[0], lats[1])])).max(axis=0)
        by_length = stretch / (0.99 * self.size.longest_km - 2 * self.size.margin_km)
        by_longitude = abs(self.to_deg[1, 0]) / _MOST_STRIP_DEG
        return np.asarray((stop - start) * np.maximum(by_length, by_longitude) + 1, dtype=np.intp)

    def _ground_km2(self, shapes: Shapes, cells: Shapes) -> Floats:
        """Never quite zero, since a strip must have a value."""
        parts, owners = _clipped(shapes, cells)
        in_km = _in_km(parts)
        each_km2 = shapely.area(in_km) if self.shape.area else shapely.length(in_km) * self.size.swath_km
        return np.maximum(np.bincount(owners, each_km2, len(cells)), (self.size.margin_km / 100) ** 2, dtype=float)

    def _abeam(self, points: Floats, middles: Floats) -> Floats:
        """How far along its lane's middle each point is passed: on the ground, a strip's ends are square."""
        along, targets = self._placed(points)[:, 1], _fixed_km(points)
        for _ in range(5):
            here = _fixed_km(self._lon_lat(middles, along))
            ahead = (_fixed_km(self._lon_lat(middles, along + 0.001)) - here) / 0.001
            along = along + np.sum((targets - here) * ahead, axis=1) / np.sum(ahead**2, axis=1)
        return along

    def _stretch(self, lat_deg: Floats) -> Floats:
        """The true kilometres in one of the band's, along a lane."""
        return np.asarray(np.linalg.norm(self.to_deg[1] * km_per_deg(lat_deg), axis=-1))

    def _boxes(self, middle: Floats | float, start: Floats | float, stop: Floats | float) -> Shapes:
        left, right = middle - self.spacing / 2, middle + self.spacing / 2
        corners = [self._lon_lat(*corner) for corner in ((left, start), (right, start), (right, stop), (left, stop))]
        return np.asarray(shapely.polygons(np.stack(corners, axis=1)))

    def _placed(self, lon_lat: Floats) -> Floats:
        return np.asarray((lon_lat - self.origin) @ self.from_deg)

    def _lon_lat(self, across: Floats | float, along: Floats | float) -> Floats:
        return np.asarray(np.stack(np.broadcast_arrays(across, along), axis=-1) @ self.to_deg + self.origin)


def _clipped(shape: BaseGeometry | Shapes, boxes: Shapes) -> tuple[Shapes, Indices]:
    """The shape's single parts within the boxes, and the box of each. What only touches a box is left out."""
    parts, owners = shapely.get_parts(shapely.intersection(shape, boxes), return_index=True)
    kept = (shapely.get_dimensions(parts) == np.max(shapely.get_dimensions(shape))) & ~shapely.is_empty(parts)
    return parts[kept], owners[kept]


def _ranges(values: Floats, owners: Indices) -> tuple[Floats, Floats]:
    """The least and the greatest value of each owner. The owners are in order."""
    firsts = np.flatnonzero(np.diff(owners, prepend=-1))
    return np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)


def _overlapping(starts: Floats, stops: Floats, gap: float) -> Indices:
    """A number for each range, which it shares with those that are at most `gap` from it."""
    order = np.argsort(starts, kind="stable")
    opens = starts[order][1:] > np.maximum.accumulate(stops[order])[:-1] + gap
    return np.append(0, np.cumsum(opens))[np.argsort(order)]


def _in_km(parts: Shapes) -> Shapes:
    """Each part at the scale of its centre, for measuring."""
    lats = shapely.get_y(shapely.centroid(parts))
    scales = np.repeat(km_per_deg(lats), shapely.get_num_coordinates(parts), axis=0)
    return np.asarray(shapely.transform(parts, lambda points: points * scales))


def _fixed_km(lon_lat: Floats) -> Floats:
    return site_fixed(lon_lat[:, 1], lon_lat[:, 0], np.zeros(1))[0]


def _tidy(lon_lat: Floats) -> Floats:
    return np.column_stack([(lon_lat[:, 0] + 180) % 360 - 180, lon_lat[:, 1].clip(-90, 90)]).round(_DIGITS)
