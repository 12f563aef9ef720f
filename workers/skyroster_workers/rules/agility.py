"""Each satellite's slew model, turned round into a table: the widest turn that fits into each gap."""

import math

import numpy as np

from skyroster import Satellite
from skyroster.astro.orbits import Floats
from skyroster_workers.jit import Record
from skyroster_workers.rules.slews import STEPPED_EDGES_DEG, STEPPED_JUMP_S
from skyroster_workers.visibility import Geometry
from skyroster_workers.visibility.aims import EARTH_RAD_S


def reach_deg(satellite: Satellite, gap_s: Floats) -> Floats:
    """Rule 4 solved for the angle. Negative where even no turn at all does not fit."""
    if stepped := satellite.slew.stepped:
        bands = enumerate([*STEPPED_EDGES_DEG, math.inf], start=1)
        angles = [np.minimum(edge, (gap_s - jumps * STEPPED_JUMP_S) * stepped.rate_deg_s) for jumps, edge in bands]
        return np.asarray(np.max(angles, axis=0))
    assert satellite.slew.trapezoid
    slew = satellite.slew.trapezoid
    moving_s, ramp_s = gap_s - slew.settle_s, slew.rate_deg_s / slew.accel_deg_s2
    accelerating = slew.accel_deg_s2 * moving_s * np.abs(moving_s) / 4
    return np.where(moving_s <= 2 * ramp_s, accelerating, slew.rate_deg_s * (moving_s - ramp_s))


def reach_size(satellite: Satellite, gap_s: Floats) -> Floats:
    """The same, as the kernels measure turns."""
    angle_deg = reach_deg(satellite, gap_s)
    if satellite.slew.stepped:
        return angle_deg
    # The margin covers the aims' rounding, which a chord magnifies near 180°.
    chord = np.maximum(0, 2 * np.sin(np.radians(np.minimum(angle_deg, 180)) / 2) - 1e-6)
    return np.where(angle_deg < 0, -1, np.where(angle_deg >= 180, 2.001, chord))


def half_turn_s(satellite: Satellite) -> float:
    """No turn takes longer."""
    if stepped := satellite.slew.stepped:
        return 4 * STEPPED_JUMP_S + 180 / stepped.rate_deg_s
    assert satellite.slew.trapezoid
    slew = satellite.slew.trapezoid
    return slew.settle_s + 180 / slew.rate_deg_s + slew.rate_deg_s / slew.accel_deg_s2


def describe_slew(geometry: Geometry, index: int, row: Record) -> Floats:
    """Fill in a satellite's turning fields, but for `steps_per_turn`. Returns its reach table."""
    satellite = geometry.scenario.satellites[index]
    if stepped := satellite.slew.stepped:
        row.stepped, row.rate_deg_s, row.accel_deg_s2 = True, stepped.rate_deg_s, 1
    elif slew := satellite.slew.trapezoid:
        row.rate_deg_s, row.accel_deg_s2, row.settle_s = slew.rate_deg_s, slew.accel_deg_s2, slew.settle_s
    gap_s = (
        np.arange(min(math.ceil(half_turn_s(satellite) / geometry.step_s), geometry.last_step) + 1.0) * geometry.step_s
    )
    angle_deg = reach_deg(satellite, gap_s)
    row.shortest_slew = np.count_nonzero(angle_deg < 0)
    row.longest_slew = np.flatnonzero(angle_deg < _widest_turn_deg(geometry, index, gap_s)).max(initial=-1) + 1
    row.drift = _drift(geometry, index)
    return reach_size(satellite, gap_s[: row.longest_slew])


def _drift(geometry: Geometry, index: int) -> float:
    satellite, trajectory = geometry.scenario.satellites[index], geometry.trajectory(index)
    if trajectory.last_step < 0:
        return 0.0
    nearest_km = max(1.0, np.linalg.norm(trajectory.track.position_km, axis=1).min() - geometry.highest_site_km)
    scan_rad = geometry.targets.fastest_scan_rad * geometry.highest_site_km / nearest_km
    step_rad = (trajectory.sight_rad_s + EARTH_RAD_S) * geometry.step_s + scan_rad
    if not satellite.slew.stepped:
        return float(step_rad)
    limits = satellite.pointing.max_pitch_deg, satellite.pointing.max_off_nadir_deg, 89.0
    pitch_deg = min(limit for limit in limits if limit is not None)
    return math.degrees(step_rad) / math.cos(math.radians(pitch_deg))  # Roll changes faster when pitched.


def _widest_turn_deg(geometry: Geometry, index: int, gap_s: Floats) -> Floats | float:
    satellite = geometry.scenario.satellites[index]
    pointing = satellite.pointing
    limits = pointing.max_roll_deg, pointing.max_pitch_deg, pointing.max_off_nadir_deg
    roll, pitch, off_nadir = (90.0 if limit is None else min(90.0, limit) for limit in limits)
    if satellite.slew.stepped:
        return 2 * min(off_nadir, max(roll, pitch)) + 0.01
    corner = math.degrees(math.acos(math.cos(math.radians(roll)) * math.cos(math.radians(pitch))))
    nadir_deg_s = math.degrees(geometry.trajectory(index).ground_rad_s) + 360 / 86164
    return np.minimum(180, 2 * min(off_nadir, corner) + 0.01 + nadir_deg_s * gap_s)
