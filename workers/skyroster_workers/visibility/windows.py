"""When each satellite may start a look at each request, and what share of its value the look then earns."""

import functools
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from skyroster import Scenario
from skyroster.astro.orbits import Floats, Propagator
from skyroster_workers.visibility.angles import EACH_BROKEN_DEG
from skyroster_workers.visibility.cloud import Forecast
from skyroster_workers.visibility.limits import ABOVE_HORIZON, MOST, Limit, limits_of
from skyroster_workers.visibility.pose import KNOT_S
from skyroster_workers.visibility.runs import Indices, inside, keyed, table_of, true_runs
from skyroster_workers.visibility.scan import RUN, Cells
from skyroster_workers.visibility.sight import OFF_NADIR, Table
from skyroster_workers.visibility.stations import station_windows
from skyroster_workers.visibility.survey import Survey, keeping_limits, nearest_to_limits
from skyroster_workers.visibility.trajectory import ascending_steps

WINDOW = np.dtype([("satellite", "i4"), ("request", "i4"), ("first", "i4"), ("last", "i4"), ("reversed", "?")], True)
"""Satellites and requests are places in the scenario's lists; `first` and `last` are starts, in steps."""

GRADE = np.dtype([("window", "i4"), ("first", "i4"), ("last", "i4"), ("factor", "f8")], True)
"""Starts of a window that all earn at least `factor`."""

_TIER_MARGIN_DEG = 1e-6
"""A tier begins at its `from_deg`, so the one before must end short of it, by more than the track's error."""


class Geometry(Survey):
    """Where a method takes `windows`, any rows with a `request`, `first`, `last` and `reversed` will do."""

    @functools.cached_property
    def forecast(self) -> Forecast:
        return Forecast(self.scenario.requests, self)

    @functools.cached_property
    def _all_cells(self) -> Cells:
        return self.targets.cells(np.arange(len(self.durations)))

    def windows(self, threads: int = 1) -> Table:
        """Every window of the scenario."""
        return np.concatenate([np.empty(0, WINDOW), *self.for_each_satellite(self.windows_of, threads)], dtype=WINDOW)

    def windows_of(self, index: int, cells: Cells | None = None) -> Table:
        """A satellite's WINDOWs, for all requests or for those in `cells`. Rules 3, 7 and 10 and `max_cloud` hold."""
        satellite, targets = self.scenario.satellites[index], self.targets
        limits, wanted = limits_of(satellite), targets.carried_by(satellite) & targets.open_to(satellite)
        near = self.overflights(index, limits, cells or self._all_cells, wanted)
        if not len(near):
            return np.empty(0, WINDOW)
        requests = targets.requests[near["owner"]]
        closes = np.minimum(targets.last_ends(satellite, requests), self.trajectory(index).last_step)
        near["first"] = np.maximum(near["first"], targets.opens[requests])
        near["last"] = np.minimum(near["last"], closes - self.durations[requests])
        runs = keeping_limits(self.scene(index, [ABOVE_HORIZON, *limits], own_limits=True), near["owner"], near)
        runs["owner"] = near["owner"][runs["owner"]]
        # By knot, and then from south to north: an order that does not depend on the cells.
        knots = np.ceil(runs["first"] * float(self.step_s) / KNOT_S - 0.5)
        runs = runs[np.argsort(keyed(knots, targets.northward_rank[runs["owner"]]), kind="stable")]
        return self.clear(index, self.directed(index, self.available(index, self.as_windows(index, runs))))

    def as_windows(self, index: int, runs: Table) -> Table:
        """From RUNs of targets."""
        requests, reverse = self.targets.requests[runs["owner"]], self.targets.reversed[runs["owner"]]
        return table_of(WINDOW, index, requests, runs["first"], runs["last"], reverse)

    def targets_of(self, windows: Table) -> Indices:
        return self.targets.of(windows["request"], windows["reversed"])

    def available(self, index: int, windows: Table) -> Table:
        """The parts of windows that the satellite's outages leave."""
        if not (outages := self.scenario.satellites[index].unavailable):
            return windows
        parts, spans = inside(windows, self.between(outages), self.durations[windows["request"]])
        return parts[np.argsort(spans, kind="stable")]

    def directed(self, index: int, windows: Table) -> Table:
        """The parts of windows in which the satellite flies in the `direction` that is ordered."""
        directions = self.targets.directions[windows["request"]]
        if not directions.any():
            return windows
        ascending = ascending_steps(Propagator(self.scenario.satellites[index].orbit), self)
        spans = true_runs(~ascending), np.array([(0, 0, self.last_step)], RUN), true_runs(ascending)
        for direction, own in enumerate(spans, -1):
            own["owner"] = direction
        return inside(windows, np.concatenate(spans), self.durations[windows["request"]], directions)[0]

    def clear(self, index: int, windows: Table) -> Table:
        """The parts of windows that `max_cloud` leaves."""
        return self.forecast.allowed(windows) if self.scenario.satellites[index].needs_clear_sky else windows

    def graded(self, index: int, windows: Table) -> Table:
        """Rule 8, as GRADEs in order of window. A start's true factor is the greatest of the rows that hold it.

        A window's rows are nested for the tiers of quality, and disjoint for the periods of cloud. Starts that earn
        nothing are in none.
        """
        satellite = self.scenario.satellites[index]
        grades = table_of(GRADE, np.arange(len(windows)), windows["first"], windows["last"], 1.0)
        if satellite.quality:
            grades["factor"] = satellite.quality[-1].factor
            grades = np.concatenate(list(self._by_quality(index, self.targets_of(windows), grades)), dtype=GRADE)
            grades = grades[np.argsort(grades["window"], kind="stable")]
        if satellite.needs_clear_sky:
            grades, covers = self.forecast.by_cover(grades, windows["request"][grades["window"]])
            grades["factor"] *= 1 - covers
            grades = grades[covers < 1]
        return grades

    def _by_quality(self, index: int, targets: Indices, outer: Table) -> Iterator[Table]:
        """From the widest tier inwards. A run is left out if all of it lies in a better tier."""
        for better, worse in reversed(list(pairwise(self.scenario.satellites[index].quality))):
            if better.factor > worse.factor:
                edge = Limit(OFF_NADIR, MOST, worse.from_deg - _TIER_MARGIN_DEG)
                runs = keeping_limits(self.scene(index, [edge]), targets[outer["window"]], outer)
                around = outer[runs["owner"]]
                whole = (runs["first"] == around["first"]) & (runs["last"] == around["last"])
                yield np.delete(outer, runs["owner"][whole])
                outer = table_of(GRADE, around["window"], runs["first"], runs["last"], better.factor)
        yield outer

    def nearest_starts(self, index: int, windows: Table, throughout: bool = True) -> tuple[Indices, Floats]:
        """In each window, the start whose look is nearest to nadir, and its angle.

        That is its greatest angle `throughout`, or else its angle at its start, which is the one that a plan gives.
        """
        targets = self.targets.table[self.targets_of(windows)]
        targets["duration"] *= throughout
        scene = self.scene(index, [Limit(OFF_NADIR, MOST, 0)])._replace(targets=targets)
        starts, shortfalls_deg = nearest_to_limits(scene, np.arange(len(windows)), windows)
        return starts, np.maximum(0, shortfalls_deg - EACH_BROKEN_DEG)

    def station_windows(self, index: int) -> Table:
        """A satellite's STATION_WINDOWs. It has none without storage."""
        return station_windows(self, index)

    def aim_sites(self, requests: ArrayLike, reverse: ArrayLike = False) -> tuple[Floats, Floats]:
        """The Earth-fixed places, in km, at which looks start and end. They differ only for strips."""
        starts, ends = self.targets.of(requests, reverse), self.targets.of(requests, np.logical_not(reverse))
        return self.targets.position_km[starts], self.targets.position_km[ends]


@functools.cache
def warm_up() -> None:
    """Compile or load the kernels."""
    start, end = "2026-01-01T00:00:00Z", "2026-01-01T00:01:00Z"
    orbit = {"keplerian": {"epoch": start, "semi_major_axis_km": 42164, "inclination_deg": 0, "raan_deg": 100}}
    satellite = {"id": "S", "payload": "any", "orbit": orbit, "pointing": {}, "slew": {"stepped": {"rate_deg_s": 1}}}
    request = {"id": "R", "lat_deg": 0, "lon_deg": 0, "value": 1, "duration_s": 1}
    horizon = {"start": start, "end": end}
    geometry = Geometry(Scenario.from_dict({"horizon": horizon, "satellites": [satellite], "requests": [request]}))
    geometry.angles(0, 0, geometry.nearest_starts(0, geometry.windows_of(0))[0])
