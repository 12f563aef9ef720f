"""The requests as arrays. A target is a request, or a strip scanned the other way round."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import chain, count
from operator import itemgetter
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skyroster import Request, Satellite
from skyroster.astro.frames import site_fixed
from skyroster.astro.orbits import Floats
from skyroster_workers.visibility.grid import Grid
from skyroster_workers.visibility.limits import LIMITING_FIELDS, limit_table, limits_of
from skyroster_workers.visibility.runs import Indices, table_of
from skyroster_workers.visibility.scan import Cells
from skyroster_workers.visibility.sight import TARGET, Table

K = TypeVar("K", bound=Hashable)

_DIRECTIONS = {"ascending": 1, None: 0, "descending": -1}
_BANDS, _COLUMNS = 90, 180
_CELL_RAD = math.pi / _BANDS


def places_table(lat_deg: Floats, lon_deg: Floats, alt_m: Floats) -> Table:
    """TARGETs that stand still, take no time and have no limits."""
    position_km, up = site_fixed(lat_deg, lon_deg, alt_m)
    return table_of(TARGET, *position_km.T, *up.T, 0, 0, 0, 0, *np.radians([lat_deg, lon_deg]), alt_m / 1000, 0, 0)


class Targets:
    """The first rows are the requests, in their order. The reversed strips follow."""

    def __init__(self, requests: Sequence[Request], grid: Grid) -> None:
        fields = list(map(vars, requests))  # Several times quicker to read than a model's attributes.
        numbers = chain.from_iterable(map(itemgetter("lat_deg", "lon_deg", "alt_m", "duration_s"), fields))
        places, durations_s = np.hsplit(np.fromiter(numbers, float).reshape(-1, 4), [3])
        self.durations = np.ceil(durations_s[:, 0] / grid.step_s).astype(np.int64)
        times, spans = _distinct(map(itemgetter("earliest", "latest"), fields))
        steps = np.array([grid.steps_within(*span) for span in spans], np.int64).reshape(-1, 2)
        self.opens, self.closes = steps[times].T
        """For each request, the first and last steps that a look may touch."""
        dues, deadlines = _distinct(map(itemgetter("deliver_by"), fields))
        self._due = np.array([grid.steps_within(None, due)[1] for due in deadlines], np.int64)[dues]
        self.kinds, self._kinds = _distinct(map(itemgetter("looks", "satellites"), fields))
        self.directions = np.array([_DIRECTIONS[each["direction"]] for each in fields], np.int8)

        strips = {k: each["strip"] for k, each in enumerate(fields) if each["strip"]}
        self._strips = np.array(list(strips), np.int64)
        self.requests = np.concatenate([np.arange(len(requests)), self._strips])
        self.reversed = np.arange(len(self.requests)) >= len(requests)
        self.table = self._placed(
            places[self.requests], np.array([(s.to_lat_deg, s.to_lon_deg) for s in strips.values()])
        )
        self.position_km = np.stack([self.table[axis] for axis in ("x_km", "y_km", "z_km")], axis=1)
        self._radial = self.position_km / np.linalg.norm(self.position_km, axis=1, keepdims=True)
        self.northward_rank = np.empty(len(self.requests), np.int64)
        self.northward_rank[np.argsort(self._radial[:, 2], kind="stable")] = np.arange(len(self.requests))

        self.orders, _ = _distinct(map(itemgetter(*LIMITING_FIELDS), fields))
        self.limits = [limits_of(requests[k]) for k in np.unique(self.orders, return_index=True)[1].tolist()]
        """The distinct lists of requests' own limits. `orders` gives each request's place in it."""
        self.limit_table = limit_table(limit for limits in self.limits for limit in limits)
        cuts, orders = np.cumsum([0, *map(len, self.limits)]), self.orders[self.requests]
        self.table["first_limit"], self.table["end_limit"] = cuts[orders], cuts[orders + 1]

    def _placed(self, places: Floats, far_ends_deg: Floats) -> Table:
        places[self.reversed, :2] = far_ends_deg.reshape(-1, 2)
        table = places_table(*places.T)
        table["duration"] = self.durations[self.requests]
        change_deg = (places[self.reversed, :2] - places[self._strips, :2] + 180) % 360 - 180
        rad_step = np.radians(change_deg) / self.durations[self._strips, None]
        self.fastest_scan_rad = float(np.linalg.norm(rad_step, axis=1).max(initial=0))
        """No strip's aim moves further in one step, as seen from Earth's centre."""
        for rows, sign in (self._strips, 1), (self.reversed, -1):
            table["sweep"][rows] = self.durations[self._strips]
            table["lat_rad_step"][rows], table["lon_rad_step"][rows] = sign * rad_step.T
        return table

    def of(self, requests: ArrayLike, reverse: ArrayLike) -> Indices:
        """The targets of these requests. Only a strip has another one when it is reversed."""
        targets = np.array(requests, np.int64)
        turned = np.flatnonzero(np.broadcast_to(reverse, targets.shape))
        turned = turned[self.table["sweep"][targets[turned]] > 0]
        targets[turned] = len(self.durations) + np.searchsorted(self._strips, targets[turned])
        return targets

    def last_ends(self, satellite: Satellite, requests: Indices) -> Indices:
        """`closes`, or `deliver_by` if sooner for a satellite without storage, which delivers at a look's end."""
        closes: Indices = self.closes[requests]
        return closes if satellite.storage else np.asarray(np.minimum(closes, self._due[requests]))

    def carried_by(self, satellite: Satellite) -> NDArray[np.bool_]:
        """For each kind of request, whether the satellite has a payload for it."""
        return np.array([any(map(satellite.carries, looks)) for looks, _ in self._kinds], bool)

    def open_to(self, satellite: Satellite) -> NDArray[np.bool_]:
        """For each kind of request, whether its `satellites` allow this one."""
        return np.array([not ids or satellite.id in ids for _, ids in self._kinds], bool)

    def cells(self, requests: Indices) -> Cells:
        """An index of the places at which looks at these requests start."""
        targets = np.flatnonzero(np.isin(self.requests, requests))
        lat_rad, lon_rad = _spherical(self._radial[targets])
        cell = _band(lat_rad) * _COLUMNS + _column(lon_rad) % _COLUMNS
        order = np.argsort(cell, kind="stable")
        cuts = np.searchsorted(cell[order], np.arange(_BANDS)[:, None] * _COLUMNS + np.arange(_COLUMNS + 1))
        cuts = np.hstack([cuts[:, :-1], cuts + cuts[:, -1:] - cuts[:, :1]])
        targets = targets[order]
        kinds = self.kinds[self.requests[targets]]
        return Cells(targets.astype(np.int32), self._radial[targets], kinds.astype(np.int32), cuts.astype(np.int32))


def cells_around(radial: Floats, reach_rad: float) -> tuple[Indices, Indices, Indices, Indices]:
    """South, north, west and east: the bands and columns of `Cells.cuts` that hold all within reach of each place."""
    lat_rad, lon_rad = _spherical(radial)
    over_a_pole = np.abs(lat_rad) + reach_rad >= math.pi / 2
    half_rad = np.where(over_a_pole, math.pi, np.arcsin(np.minimum(1, math.sin(reach_rad) / np.cos(lat_rad))))
    west = _column(lon_rad - half_rad)
    columns = np.minimum(_COLUMNS, _column(lon_rad + half_rad) + 1 - west)
    return _band(lat_rad - reach_rad), _band(lat_rad + reach_rad) + 1, west % _COLUMNS, west % _COLUMNS + columns


def _spherical(radial: Floats) -> tuple[Floats, Floats]:
    return np.arcsin(radial[:, 2].clip(-1, 1)), np.arctan2(radial[:, 1], radial[:, 0])


def _band(lat_rad: Floats) -> Indices:
    return np.floor(lat_rad / _CELL_RAD + _BANDS / 2).astype(np.int64).clip(0, _BANDS - 1)


def _column(lon_rad: Floats) -> Indices:
    return np.floor(lon_rad / _CELL_RAD).astype(np.int64)


def _distinct(keys: Iterable[K]) -> tuple[Indices, list[K]]:
    """Each key's place among the distinct ones, and those."""
    places: dict[K, int] = defaultdict(count().__next__)
    return np.fromiter(map(places.__getitem__, keys), np.int64), list(places)
