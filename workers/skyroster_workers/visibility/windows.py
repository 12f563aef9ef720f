"""A scenario's geometry, ready for the window kernels."""

import functools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.frames import gmst_rad, rotate_about_pole, site_fixed, sun_teme
from skyroster.astro.orbits import Floats, Propagator
from skyroster.model.scenario import Satellite, Scenario
from skyroster_workers.visibility.pose import KNOT_S, SPARE_KNOTS, Track
from skyroster_workers.visibility.scan import TARGET, Limits, Sites, scan

T = TypeVar("T")

WINDOW = np.dtype([("satellite", "i4"), ("request", "i4"), ("first", "i4"), ("last", "i4")])
"""Satellites and requests are places in the scenario's lists; `first` and `last` are starts, in steps."""


class Trajectory(NamedTuple):
    """One satellite over the horizon."""

    track: Track
    last_step: int
    """The end of the horizon, unless the orbit decays first."""
    sight_rad_s: float
    ground_rad_s: float
    highest_km: float


class Geometry:
    """Times are steps of the grid, counted from the horizon's start."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        horizon, requests = scenario.horizon, scenario.requests
        self.step_s = horizon.step_s
        self.start = horizon.start.timestamp()
        self.last_step = self.step_before(horizon.end)
        self.durations = np.array([request.steps(self.step_s) for request in requests], np.int64)
        self._opens = np.array([max(0, self.step_after(r.earliest or horizon.start)) for r in requests], np.int64)
        self._closes = np.array([self.step_before(r.latest) if r.latest else self.last_step for r in requests])
        self._off_nadir_deg = np.array([_limit(request.max_off_nadir_deg) for request in requests])
        kinds: dict[tuple[str, ...], int] = {}
        self._kind = np.array([kinds.setdefault(request.looks, len(kinds)) for request in requests], np.int64)
        self._kinds = list(kinds)

        places = np.array([(r.lat_deg, r.lon_deg, r.alt_m) for r in requests]).reshape(-1, 3)
        position_km, up = site_fixed(*places.T)
        self._radius_km = np.linalg.norm(position_km, axis=1)
        self.sites = Sites(*map(np.ascontiguousarray, (position_km, position_km / self._radius_km[:, None], up)))
        self._northwards = np.argsort(self.sites.radial[:, 2], kind="stable")

        times = self.start + np.arange(self.last_step + 1.0) * self.step_s
        gmst = gmst_rad(times)
        self._sun = rotate_about_pole(sun_teme(times), -gmst)
        self._trajectories: dict[int, Trajectory] = {}

    def step_after(self, time: datetime) -> int:
        return -self._whole_steps(self.scenario.horizon.start - time)

    def step_before(self, time: datetime) -> int:
        return self._whole_steps(time - self.scenario.horizon.start)

    def time_of(self, step: int) -> datetime:
        return self.scenario.horizon.start + timedelta(seconds=step * self.step_s)

    def _whole_steps(self, span: timedelta) -> int:
        return span // timedelta(seconds=self.step_s)

    def for_each_satellite(self, work: Callable[[int], T], threads: int) -> list[T]:
        with ThreadPoolExecutor(threads) as pool:
            return list(pool.map(work, range(len(self.scenario.satellites))))

    def windows(self, threads: int = 1) -> NDArray[Any]:
        """Every window of the scenario, as an array of WINDOW."""
        return np.concatenate([np.empty(0, WINDOW), *self.for_each_satellite(self.windows_of, threads)])

    def windows_of(self, index: int) -> NDArray[Any]:
        satellite, trajectory = self.scenario.satellites[index], self.trajectory(index)
        wanted = np.array([any(map(satellite.carries, looks)) for looks in self._kinds], bool)
        requests = self._northwards[wanted[self._kind[self._northwards]]]
        if trajectory.last_step < 0 or not len(requests):
            return np.empty(0, WINDOW)
        targets = np.empty(len(requests), TARGET)
        targets["request"], targets["duration"] = requests, self.durations[requests]
        targets["opens"], targets["closes"] = (
            self._opens[requests],
            np.minimum(self._closes[requests], trajectory.last_step),
        )
        off_nadir = np.radians(np.minimum(self._off_nadir_deg[requests], _limit(satellite.pointing.max_off_nadir_deg)))
        targets["sin_off_nadir"], targets["cos_off_nadir"] = np.sin(off_nadir), np.cos(off_nadir)
        found = scan(trajectory.track, self._sun, self.sites, self._limits(satellite, trajectory), targets)
        windows = np.empty(len(found), WINDOW)
        windows["satellite"] = index
        windows["request"], windows["first"], windows["last"] = found.T
        for outage in satellite.unavailable:
            before, after = windows, windows.copy()
            latest = self.step_before(outage.start) - self.durations[windows["request"]]
            before["last"] = np.clip(latest, -1, before["last"])
            after["first"] = np.maximum(after["first"], np.clip(self.step_after(outage.end), 0, self.last_step))
            windows = np.concatenate([part[part["first"] <= part["last"]] for part in (before, after)])
        return windows

    def knot_times_s(self) -> Floats:
        knots = math.ceil(self.last_step * self.step_s / KNOT_S) + 1
        return np.arange(-SPARE_KNOTS, knots + SPARE_KNOTS, dtype=np.float64) * KNOT_S

    def trajectory(self, index: int) -> Trajectory:
        if index not in self._trajectories:
            self._trajectories[index] = self._propagate(Propagator(self.scenario.satellites[index].orbit))
        return self._trajectories[index]

    def _propagate(self, propagator: Propagator) -> Trajectory:
        times = self.start + self.knot_times_s()
        position, velocity = propagator.state_teme(times)
        decay = propagator.decay_time(self.scenario.horizon.end.timestamp())
        sound = np.isfinite(position[:, 0]) & (times <= decay)
        knots = len(times) if sound.all() else int(np.argmin(sound))
        if knots <= 2 * SPARE_KNOTS:
            return Trajectory(Track(np.empty((0, 3)), np.empty((0, 3))), -1, 1.0, 1.0, 1.0)
        gmst, position = gmst_rad(times[:knots]), position[:knots]
        across = np.cross(velocity[:knots], position)
        across /= np.linalg.norm(across, axis=1, keepdims=True)
        track = Track(rotate_about_pole(position, -gmst), rotate_about_pole(across, -gmst))

        radius_km = np.linalg.norm(position, axis=1)
        ground_rad_s = _fastest(track.position_km / radius_km[:, None])
        nearest_km = np.maximum(1, radius_km - self._radius_km.max(initial=0))
        sweep_rad_s = _fastest(track.position_km, np.minimum(nearest_km[1:], nearest_km[:-1]))
        sight_rad_s = sweep_rad_s + ground_rad_s + _fastest(track.across)
        last_step = min(self.last_step, int((knots - 2 * SPARE_KNOTS - 1) * KNOT_S / self.step_s))
        return Trajectory(track, last_step, sight_rad_s, ground_rad_s, float(radius_km.max()) + 1)

    def _limits(self, satellite: Satellite, trajectory: Trajectory) -> Limits:
        pointing, sun_deg = satellite.pointing, satellite.min_sun_elevation_deg
        roll, pitch = math.radians(_limit(pointing.max_roll_deg)), math.radians(_limit(pointing.max_pitch_deg))
        least = math.radians(pointing.min_off_nadir_deg or 0)
        widest = min(math.acos(math.cos(roll) * math.cos(pitch)), math.radians(_limit(pointing.max_off_nadir_deg)))
        heights = max(1.0, trajectory.highest_km / self._radius_km.min())
        widest = min(widest, math.asin(1 / heights))  # The limb.
        swath_rad = math.asin(min(1.0, heights * math.sin(widest))) - widest
        return Limits(
            step_s=float(self.step_s),
            sin_roll=math.sin(roll),
            cos_roll=math.cos(roll),
            sin_pitch=math.sin(pitch),
            sin_min_off_nadir=math.sin(least),
            cos_min_off_nadir=math.cos(least),
            sin_sun=-1e3 if sun_deg is None else math.sin(math.radians(sun_deg)),
            sight_rad_s=trajectory.sight_rad_s,
            swath_rad=swath_rad + trajectory.ground_rad_s * KNOT_S / 2,
        )


def _limit(angle_deg: float | None) -> float:
    """Nothing on Earth lies more than 90° from nadir."""
    return 90.0 if angle_deg is None else min(90.0, angle_deg)


def _fastest(path: Floats, distance: Floats | float = 1.0) -> float:
    """A bound on how fast a point on `path` moves, in radians a second as seen from `distance`."""
    return 1.1 * float(np.max(np.linalg.norm(np.diff(path, axis=0), axis=1) / distance)) / KNOT_S + 1e-9


@functools.cache
def warm_up() -> None:
    """Compile or load the kernels."""
    nothing = np.empty((0, 3))
    track = Track(nothing, nothing)
    scan(track, nothing, Sites(nothing, nothing, nothing), Limits(*[1.0] * len(Limits._fields)), np.empty(0, TARGET))
