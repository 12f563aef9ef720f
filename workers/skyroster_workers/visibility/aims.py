"""Tables of where a satellite aims along each of its windows.

An aim is three numbers, chosen so that a turn is a plain distance between two of them: roll and pitch in degrees
(and a zero) for the stepped slew, the line of sight in TEME for the trapezoid.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.frames import gmst_rad
from skyroster.astro.orbits import Floats
from skyroster_workers.jit import allocating, inlined
from skyroster_workers.visibility import Geometry
from skyroster_workers.visibility.pose import Pose, Track, Vector, direction, in_body, pose_at, row

_EARTH_RAD_S = 7.3e-5
_ROW_RAD = 5e-3
"""Aims this close together can be interpolated to within 0.0002°."""

RUN = np.dtype(
    [
        ("request", "i8"),
        ("first", "i8"),
        ("rows", "i8"),
        ("row", "i8"),
        ("drift", "f8"),  # Filled in: the widest turn from one row to the next.
    ]
)


@inlined
def turn(stepped: bool, a: Vector, b: Vector) -> float:
    """The size of a turn: equation (9)'s Δα in degrees, or the chord between two lines of sight."""
    x, y, z = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return max(abs(x), abs(y)) if stepped else math.sqrt(x * x + y * y + z * z)


@allocating
def fill(
    track: Track,
    spin: Floats,
    sites_km: Floats,
    step_s: float,
    stride: int,
    stepped: bool,
    runs: NDArray[Any],
    aims: NDArray[np.float32],
) -> None:
    """Write the aims of `runs`, a row for every `stride` steps. `spin` holds the cosine and sine of GMST."""
    poses = np.empty((len(spin), 4, 3))  # Neighbouring windows share most of their steps.
    known = np.zeros(len(spin), np.bool_)
    for run in runs:
        site, before = row(sites_km, run.request), (0.0, 0.0, 0.0)
        for k in range(run.rows):
            step = run.first + k * stride
            if not known[step]:
                known[step] = True
                for part, vector in enumerate(pose_at(track, step * step_s)):
                    poses[step, part, 0], poses[step, part, 1], poses[step, part, 2] = vector
            pose = _stored_pose(poses, step)
            sight = direction(pose.position_km, site)
            if stepped:
                x, y, z = in_body(pose, sight)  # z > 0, since the target is on Earth.
                aim = math.degrees(math.atan(y / z)), math.degrees(math.asin(x)), 0.0
            else:
                cos, sin = spin[step, 0], spin[step, 1]
                aim = cos * sight[0] - sin * sight[1], sin * sight[0] + cos * sight[1], sight[2]
            aims[run.row + k, 0], aims[run.row + k, 1], aims[run.row + k, 2] = aim
            if k:
                run.drift = max(run.drift, turn(stepped, aim, before))
            before = aim


@inlined
def _stored_pose(poses: Floats, step: int) -> Pose:
    parts = poses[step]
    return Pose(row(parts, 0), row(parts, 1), row(parts, 2), row(parts, 3))


def stride_bits(geometry: Geometry, index: int) -> int:
    """A high satellite's aim moves so slowly that one row serves 2 ** this many steps."""
    step_rad = (geometry.trajectory(index).sight_rad_s + _EARTH_RAD_S) * geometry.step_s
    return max(0, math.floor(math.log2(_ROW_RAD / step_rad)))


def spin_of(geometry: Geometry) -> Floats:
    steps = np.arange(geometry.last_step + 1.0 + int(_ROW_RAD / _EARTH_RAD_S / geometry.step_s))
    gmst = gmst_rad(geometry.start + steps * geometry.step_s)
    return np.stack([np.cos(gmst), np.sin(gmst)], axis=1)


def fill_aims(geometry: Geometry, index: int, spin: Floats, runs: NDArray[Any], table: NDArray[np.float32]) -> None:
    """Write one satellite's `runs` (an array of RUN) into `table`."""
    stepped, stride = geometry.scenario.satellites[index].slew.stepped is not None, 1 << stride_bits(geometry, index)
    track = geometry.trajectory(index).track
    fill(track, spin, geometry.targets.position_km, float(geometry.step_s), stride, stepped, runs, table)


def warm_up() -> None:
    nothing = np.empty((0, 3))
    fill(Track(nothing, nothing), nothing, nothing, 1.0, 1, True, np.empty(0, RUN), np.empty((0, 3), np.float32))
