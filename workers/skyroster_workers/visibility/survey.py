"""A scenario's satellites and targets, and the questions about angles that the kernels answer for them."""

import functools
import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from skyroster import Scenario
from skyroster.astro.frames import EARTH_RADIUS_KM, gmst_rad, rotate_about_pole, sun_teme
from skyroster.astro.orbits import Floats, Propagator
from skyroster_workers.visibility.angles import Angles, fill_angles, least_short
from skyroster_workers.visibility.grid import Grid
from skyroster_workers.visibility.limits import Limit, limit_table
from skyroster_workers.visibility.pose import Pose
from skyroster_workers.visibility.runs import Indices, gathered, table_of
from skyroster_workers.visibility.scan import RUN, Cells, overflights, starts_within
from skyroster_workers.visibility.sight import KEPT_POSES, Scene, Table
from skyroster_workers.visibility.targets import Targets
from skyroster_workers.visibility.trajectory import Trajectory, footprints, knot_times_s, propagate, reach_rad

T = TypeVar("T")

_POLAR_RADIUS_KM = 6356.752
_KEPT_KNOTS = 4_000_000
"""The trajectories that are kept take at most 200 MB: a day of 1,400 satellites."""


class Survey(Grid):
    """`index` is a place in the scenario's satellites. Any thread may call any method."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario.horizon)
        self.scenario, self.targets = scenario, Targets(scenario.requests, self)
        self.durations = self.targets.durations
        heights_km = np.append(self.targets.table["alt_km"], [0, *(each.alt_m / 1000 for each in scenario.stations)])
        self._lowest_site_km, highest_km = _POLAR_RADIUS_KM + heights_km.min(), EARTH_RADIUS_KM + heights_km.max()
        self.highest_site_km = highest_km
        times = self.start + np.arange(self.last_step + 1.0) * self.step_s
        knots = self.start + self.knot_times_s()
        sun = np.stack([np.interp(times, knots, axis) for axis in sun_teme(knots).T], axis=1)
        self._sun = rotate_about_pole(sun, -gmst_rad(times))
        grid, end = Grid(scenario.horizon), scenario.horizon.end.timestamp()

        @functools.lru_cache(_KEPT_KNOTS // len(self.knot_times_s()))
        def trajectory(index: int) -> Trajectory:
            return propagate(Propagator(scenario.satellites[index].orbit), grid, end, highest_km)

        self.trajectory: Callable[[int], Trajectory] = trajectory

    def __reduce__(self) -> tuple[type, tuple[Scenario]]:
        return type(self), (self.scenario,)  # The rest is quicker to make again than to send.

    def knot_times_s(self) -> Floats:
        return knot_times_s(self)

    def for_each_satellite(self, work: Callable[[int], T], threads: int) -> list[T]:
        with ThreadPoolExecutor(threads) as pool:
            return list(pool.map(work, range(len(self.scenario.satellites))))

    def scene(self, index: int, limits: Sequence[Limit] = (), *, own_limits: bool = False) -> Scene:
        """The requests as a satellite sees them under `limits`, and under their own if asked."""
        trajectory, own = self.trajectory(index), self.targets.limit_table[: None if own_limits else 0]
        common, step_s = limit_table(limits), float(self.step_s)
        poses = np.empty((KEPT_POSES, len(Pose._fields), 3)), np.full(KEPT_POSES, -1)
        speeds = trajectory.speed_km_s, trajectory.body_rad_s
        return Scene(trajectory.track, self._sun, self.targets.table, common, own, step_s, *speeds, *poses)

    def overflights(self, index: int, limits: Sequence[Limit], cells: Cells, wanted: Table) -> Table:
        """RUNs of targets that hold every step at which they could keep `limits`. `wanted` has a flag for each kind."""
        if not wanted.any() or (trajectory := self.trajectory(index)).last_step < 0:
            return np.empty(0, RUN)
        reach = reach_rad(trajectory, limits, self._lowest_site_km)
        ground = footprints(trajectory, self, self._sun, limits, reach)

        def fill(found: Table) -> int:
            latest = np.full(3 * len(cells.targets), -2, np.int32).view(RUN)
            return overflights(ground, math.cos(min(math.pi, reach)), cells, wanted, latest, found)

        return gathered(fill, int(len(cells.targets) * (1 + reach * len(ground) / 100)))

    def angles(self, index: int, targets: ArrayLike, starts: ArrayLike, elapsed: ArrayLike = 0) -> Angles:
        """Of looks at targets, `elapsed` steps after their starts."""
        targets, starts, elapsed = (np.array(each, np.int64) for each in np.broadcast_arrays(targets, starts, elapsed))
        count = len(targets)
        angles = Angles(np.empty((count, 3)), np.empty((count, 3)), np.empty((count, 3)), np.empty(count))
        fill_angles(self.scene(index), targets, starts, elapsed, angles)
        return angles


def keeping_limits(scene: Scene, targets: ArrayLike, ranges: Table) -> Table:
    """Of each range of starts, the RUNs at which a whole look keeps the scene's limits. Their owners are the ranges."""
    runs = table_of(RUN, targets, ranges["first"], ranges["last"])
    return gathered(lambda found: starts_within(scene, runs, found), 2 * len(runs) + 64)


def nearest_to_limits(scene: Scene, targets: ArrayLike, ranges: Table) -> tuple[Indices, Floats]:
    """In each range of starts, the one that breaks the scene's limits least, and its shortfall in degrees."""
    starts, shortfalls_deg = np.empty(len(ranges), np.int64), np.empty(len(ranges))
    least_short(scene, table_of(RUN, targets, ranges["first"], ranges["last"]), starts, shortfalls_deg)
    return starts, shortfalls_deg
