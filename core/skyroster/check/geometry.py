"""What a satellite sees of a place (rules 1 and 2). A vector's three components lie along the first axis."""

from typing import NamedTuple

import numpy as np

from skyroster.astro.frames import gmst_rad, sun_teme
from skyroster.astro.orbits import Floats, Propagator

ANGLE_TOLERANCE_DEG = 1e-3
"""Allowed on every limit on an angle and on every turn, so that rounding never decides a verdict."""


class View(NamedTuple):
    """One entry for each moment. The vectors are unit vectors in TEME; all is NaN where SGP4 fails."""

    sight: Floats
    nadir: Floats
    roll_deg: Floats
    pitch_deg: Floats
    off_nadir_deg: Floats
    incidence_deg: Floats
    azimuth_deg: Floats
    sun_elevation_deg: Floats
    northward_km_s: Floats


def view(propagator: Propagator, site: tuple[Floats, Floats], times: Floats) -> View:
    """`site` is from `site_fixed`: one place, or one for each time."""
    position, velocity = (np.ascontiguousarray(vectors.T) for vectors in propagator.state_teme(times))
    target, up = _in_teme(site, times)
    sight, nadir = _unit(target - position), _unit(-position)
    right = _unit(_cross(velocity, position))
    x, y, z = _dot(sight, _cross(right, nadir)), _dot(sight, right), _dot(sight, nadir)
    east = _unit(np.array([-up[1], up[0], np.zeros(len(times))]))
    eastward, northward, upward = -_dot(sight, east), -_dot(sight, _cross(up, east)), -_dot(sight, up)
    return View(
        sight=sight,
        nadir=nadir,
        roll_deg=np.degrees(np.arctan2(y, z)),
        pitch_deg=np.degrees(np.arctan2(x, np.sqrt(y * y + z * z))),
        off_nadir_deg=np.degrees(np.arctan2(np.sqrt(x * x + y * y), z)),
        incidence_deg=np.degrees(np.arctan2(np.sqrt(eastward**2 + northward**2), upward)),
        azimuth_deg=180 + np.degrees(np.arctan2(-eastward, -northward)),
        sun_elevation_deg=_above_deg(sun_teme(times).T, up),
        northward_km_s=velocity[2],
    )


def elevation_deg(propagator: Propagator, site: tuple[Floats, Floats], times: Floats) -> Floats:
    """Of the satellite, above the geodetic horizon."""
    place, up = _in_teme(site, times)
    return _above_deg(_unit(propagator.state_teme(times)[0].T - place), up)


def _in_teme(site: tuple[Floats, Floats], times: Floats) -> list[Floats]:
    angle = gmst_rad(times)
    cos, sin = np.cos(angle), np.sin(angle)
    return [np.array([cos * x - sin * y, sin * x + cos * y, z + 0 * cos]) for x, y, z in map(np.transpose, site)]


def _above_deg(direction: Floats, up: Floats) -> Floats:
    return np.degrees(np.arcsin(np.clip(_dot(direction, up), -1, 1)))


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->j", a, b))


def _cross(a: Floats, b: Floats) -> Floats:
    return np.array([a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]])


def _unit(vectors: Floats) -> Floats:
    return vectors / np.sqrt(_dot(vectors, vectors))
