"""A satellite's place and axes at any time, interpolated from coarse samples in the Earth-fixed frame."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.jit import inlined

KNOT_S = 30.0
"""Six-point interpolation at this spacing misses SGP4 by under a millimetre in low orbit."""
SPARE_KNOTS = 6
"""Knots before and after the horizon, for interpolation at its ends."""

Vector = tuple[float, float, float]


class Track(NamedTuple):
    """One row for each knot."""

    position_km: Floats
    across: Floats
    """The body's y axis, against the orbit normal."""


class Pose(NamedTuple):
    position_km: Vector
    x: Vector
    y: Vector
    z: Vector


@inlined
def row(table: NDArray[np.floating], index: int) -> Vector:
    return table[index, 0], table[index, 1], table[index, 2]


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def direction(origin: Vector, target: Vector) -> Vector:
    step = target[0] - origin[0], target[1] - origin[1], target[2] - origin[2]
    scale = 1 / math.sqrt(dot(step, step))
    return step[0] * scale, step[1] * scale, step[2] * scale


@inlined
def _interpolate(table: Floats, knot: int, u: float) -> Vector:
    """Lagrange's polynomial through the three knots on each side of `knot + u`."""
    a, b, c, d, e, f = u + 2, u + 1, u, u - 1, u - 2, u - 3
    ab, cd, ef = a * b / 120, c * d, e * f
    weights = -b * cd * ef / 120, a * cd * ef / 24, -10 * ab * d * ef, 10 * ab * c * ef, -5 * ab * cd * f, ab * cd * e
    x = y = z = 0.0
    for k in range(6):
        x += weights[k] * table[knot - 2 + k, 0]
        y += weights[k] * table[knot - 2 + k, 1]
        z += weights[k] * table[knot - 2 + k, 2]
    return x, y, z


@inlined
def pose_at(track: Track, time_s: float) -> Pose:
    """Rule 2's axes, `time_s` after the horizon's start."""
    place = time_s / KNOT_S + SPARE_KNOTS
    knot = int(place)
    position = _interpolate(track.position_km, knot, place - knot)
    y = _interpolate(track.across, knot, place - knot)
    z = direction(position, (0.0, 0.0, 0.0))
    x = y[1] * z[2] - y[2] * z[1], y[2] * z[0] - y[0] * z[2], y[0] * z[1] - y[1] * z[0]
    return Pose(position, x, y, z)


@inlined
def in_body(pose: Pose, sight: Vector) -> Vector:
    return dot(sight, pose.x), dot(sight, pose.y), dot(sight, pose.z)
