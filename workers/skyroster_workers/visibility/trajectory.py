"""One satellite over the horizon: its track, how fast it moves, and the ground that it can reach."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.frames import gmst_rad, rotate_about_pole
from skyroster.astro.orbits import Floats, Propagator
from skyroster_workers.visibility.grid import Grid
from skyroster_workers.visibility.limits import MOST, Limit
from skyroster_workers.visibility.pose import KNOT_S, SPARE_KNOTS, Track
from skyroster_workers.visibility.runs import table_of
from skyroster_workers.visibility.scan import FOOTPRINT, SUN_RAD_S
from skyroster_workers.visibility.sight import OFF_NADIR, PITCH, ROLL, SUN, Table
from skyroster_workers.visibility.targets import cells_around

_TILT_RAD = 0.004
"""Geodetic up is never further than this from the direction out of Earth's centre."""


class Trajectory(NamedTuple):
    track: Track
    last_step: int
    """The end of the horizon, unless the orbit decays first."""
    sight_rad_s: float
    """The top speeds of a line of sight, the point below, the body's axes and the satellite, all against the Earth."""
    ground_rad_s: float
    body_rad_s: float
    speed_km_s: float
    highest_km: float


def knot_times_s(grid: Grid) -> Floats:
    knots = math.ceil(grid.last_step * grid.step_s / KNOT_S) + 1
    return np.arange(-SPARE_KNOTS, knots + SPARE_KNOTS, dtype=np.float64) * KNOT_S


def propagate(propagator: Propagator, grid: Grid, end: float, highest_site_km: float) -> Trajectory:
    """`end` is the horizon's, in Unix seconds. No site is further from Earth's centre than `highest_site_km`."""
    times = grid.start + knot_times_s(grid)
    position, velocity = propagator.state_teme(times)
    sound = np.isfinite(position[:, 0]) & (times <= propagator.decay_time(end))
    knots = len(times) if sound.all() else int(np.argmin(sound))
    if knots <= 2 * SPARE_KNOTS:
        return Trajectory(Track(np.empty((0, 3)), np.empty((0, 3))), -1, 1.0, 1.0, 1.0, 1.0, 1.0)
    gmst, position = gmst_rad(times[:knots]), position[:knots]
    across = np.cross(velocity[:knots], position)
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    track = Track(rotate_about_pole(position, -gmst), rotate_about_pole(across, -gmst))

    radius_km = np.linalg.norm(position, axis=1)
    ground_rad_s = _fastest(track.position_km / radius_km[:, None])
    nearest_km = np.maximum(1, radius_km - highest_site_km)
    sweep_rad_s = _fastest(track.position_km, np.minimum(nearest_km[1:], nearest_km[:-1]))
    body_rad_s = ground_rad_s + _fastest(track.across)
    speeds = sweep_rad_s + body_rad_s, ground_rad_s, body_rad_s, _fastest(track.position_km, spare=1.02)
    last_step = min(grid.last_step, int((knots - 2 * SPARE_KNOTS - 1) * KNOT_S / grid.step_s))
    return Trajectory(track, last_step, *speeds, float(radius_km.max()) + 1)


def _fastest(path: Floats, distance: Floats | float = 1.0, spare: float = 1.1) -> float:
    """A bound on how fast a point on `path` moves, as seen from `distance`. `spare` covers the time between knots."""
    return spare * float(np.max(np.linalg.norm(np.diff(path, axis=0), axis=1) / distance)) / KNOT_S + 1e-9


def ascending_steps(propagator: Propagator, grid: Grid) -> NDArray[np.bool_]:
    """Rule 7's direction at every step: interpolated between knots, and exact on both sides of each change."""
    knots_s, steps_s = knot_times_s(grid), np.arange(grid.last_step + 1.0) * grid.step_s
    ascending = np.interp(steps_s, knots_s, propagator.state_teme(grid.start + knots_s)[1][:, 2]) >= 0
    changes = np.flatnonzero(np.diff(ascending))
    near = np.concatenate([changes, changes + 1])
    ascending[near] = propagator.state_teme(grid.start + steps_s[near])[1][:, 2] >= 0
    return ascending


def reach_rad(trajectory: Trajectory, limits: Sequence[Limit], lowest_site_km: float) -> float:
    """No target further than this from the ground track at a knot keeps the limits within half a knot of it."""
    most = {limit.measure: math.radians(limit.deg) for limit in limits if limit.sign == MOST}
    roll, pitch, off_nadir = (most.get(measure, math.pi / 2) for measure in (ROLL, PITCH, OFF_NADIR))
    widest = min(math.acos(math.cos(roll) * math.cos(pitch)), off_nadir)
    heights = max(1.0, trajectory.highest_km / lowest_site_km)
    if heights * math.sin(widest) < math.cos(_TILT_RAD):
        swath_rad = math.asin(heights * math.sin(widest)) - widest
    else:
        swath_rad = math.acos(1 / heights) + _TILT_RAD  # The horizon.
    return swath_rad + trajectory.ground_rad_s * KNOT_S / 2


def footprints(trajectory: Trajectory, grid: Grid, sun: Floats, limits: Sequence[Limit], reach: float) -> Table:
    """A FOOTPRINT for each knot that stands for some step, unless all within reach of it is too dark."""
    position_km = trajectory.track.position_km[SPARE_KNOTS:-SPARE_KNOTS]
    below, knots = position_km / np.linalg.norm(position_km, axis=1, keepdims=True), np.arange(len(position_km))
    first = np.ceil((knots - 0.5) * KNOT_S / grid.step_s).astype(np.int64).clip(0)
    last = np.floor((knots + 0.5) * KNOT_S / grid.step_s).astype(np.int64).clip(max=trajectory.last_step)
    useful = first <= last
    for limit in limits:
        if limit.measure == SUN:
            zenith_rad = math.radians(90 - limit.deg) + reach + _TILT_RAD + SUN_RAD_S * KNOT_S
            useful &= np.sum(below * sun[np.minimum(first, last)], axis=1) >= math.cos(min(math.pi, zenith_rad))
    return table_of(FOOTPRINT, *below[useful].T, first[useful], last[useful], *cells_around(below[useful], reach))
