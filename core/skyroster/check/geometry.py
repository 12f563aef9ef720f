"""What a satellite sees of a target (rule 2), and how long it takes to turn (rule 4)."""

from typing import NamedTuple

import numpy as np

from skyroster.astro.frames import gmst_rad, rotate_about_pole
from skyroster.astro.orbits import Floats, Propagator
from skyroster.model.scenario import Slew

ANGLE_TOLERANCE_DEG = 1e-3
"""Allowed on every pointing limit and every turn, so that rounding never decides a verdict."""

_STEP_EDGES_DEG = np.array([15.0, 40.0, 60.0])
_STEP_TIMES_S = np.array([5.0, 10.0, 15.0, 20.0])


class View(NamedTuple):
    """One row for each moment. The vectors are unit vectors in TEME; all is NaN where SGP4 fails."""

    sight: Floats
    nadir: Floats
    roll_deg: Floats
    pitch_deg: Floats
    off_nadir_deg: Floats
    elevation_deg: Floats
    """Of the satellite, above the plane at right angles to the target's radius."""


def view(propagator: Propagator, target_fixed_km: Floats, times: Floats) -> View:
    position, velocity = propagator.state_teme(times)
    target = rotate_about_pole(target_fixed_km, gmst_rad(times))
    sight = _unit(target - position)
    z_axis = _unit(-position)
    y_axis = _unit(np.cross(velocity, position))
    x, y, z = dot(sight, np.cross(y_axis, z_axis)), dot(sight, y_axis), dot(sight, z_axis)
    return View(
        sight=sight,
        nadir=z_axis,
        roll_deg=np.degrees(np.arctan2(y, z)),
        pitch_deg=np.degrees(np.arctan2(x, np.hypot(y, z))),
        off_nadir_deg=np.degrees(np.arctan2(np.hypot(x, y), z)),
        elevation_deg=elevation_deg(-sight, _unit(target)),
    )


def slew_times_s(slew: Slew, starts: View, ends: View) -> Floats:
    """The time to turn to each look from the one before it, and to the first from nadir."""
    if slew.stepped:
        roll = starts.roll_deg - np.append(0.0, ends.roll_deg[:-1])
        pitch = starts.pitch_deg - np.append(0.0, ends.pitch_deg[:-1])
        alpha = _forgiven(np.maximum(np.abs(roll), np.abs(pitch)))
        step_s: Floats = _STEP_TIMES_S[np.searchsorted(_STEP_EDGES_DEG, alpha)]
        return alpha / slew.stepped.rate_deg_s + step_s  # Equation (9).
    assert slew.trapezoid
    rate, accel = slew.trapezoid.rate_deg_s, slew.trapezoid.accel_deg_s2
    chord = np.linalg.norm(starts.sight - np.vstack([starts.nadir[:1], ends.sight[:-1]]), axis=-1)
    theta = _forgiven(np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1))))
    turning_s = np.where(theta <= rate**2 / accel, 2 * np.sqrt(theta / accel), theta / rate + rate / accel)
    return turning_s + slew.trapezoid.settle_s


def elevation_deg(direction: Floats, up: Floats) -> Floats:
    return np.degrees(np.arcsin(np.clip(dot(direction, up), -1, 1)))


def dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", a, b))


def _unit(vectors: Floats) -> Floats:
    return vectors / np.sqrt(dot(vectors, vectors))[:, None]


def _forgiven(turn_deg: Floats) -> Floats:
    # `fmax` makes an unknown turn, from history on an orbit that has since decayed, no turn at all.
    return np.fmax(0.0, turn_deg - ANGLE_TOLERANCE_DEG)
