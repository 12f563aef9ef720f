"""The line of sight from a satellite to a target, and the angles of it that limits apply to."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.frames import EARTH_RADIUS_KM
from skyroster.astro.orbits import Floats
from skyroster_workers.jit import Record, inlined, record_of
from skyroster_workers.references import by_reference
from skyroster_workers.visibility.pose import Pose, Track, Vector, dot, in_body, pose_at, row

Table = NDArray[Any]

# What a limit measures. ROLL and PITCH have no sign, SIDE is the roll with its sign, SUN is the Sun's elevation,
# and AZIMUTH is counted from the middle of a sector.
OFF_NADIR, INCIDENCE, SUN, ROLL, PITCH, SIDE, AZIMUTH = range(7)

LIMIT = record_of(
    [
        ("measure", "i8"),
        ("sign", "f8"),  # 1 for a maximum, -1 for a minimum.
        ("cos", "f8"),
        ("sin", "f8"),
        ("middle_north", "f8"),  # The middle of an azimuth sector.
        ("middle_east", "f8"),
    ]
)

TARGET = record_of(
    [
        *((name, "f8") for name in ("x_km", "y_km", "z_km", "up_x", "up_y", "up_z")),  # Where a look starts.
        ("first_limit", "i4"),
        ("end_limit", "i4"),
        ("duration", "i4"),
        ("sweep", "i4"),  # The steps for which the aim moves: the duration for a strip, else none.
        *((name, "f8") for name in ("lat_rad", "lon_rad", "alt_km", "lat_rad_step", "lon_rad_step")),
    ]
)

KEPT_POSES = 512
_ECCENTRICITY_SQUARED = 0.0066943799901413165


@by_reference
class Scene(NamedTuple):
    """One satellite and its targets, in the Earth-fixed frame."""

    track: Track
    sun: Floats
    """A row for each step."""
    targets: Table
    common_limits: Table
    own_limits: Table
    """Each target has a range of these. An empty table lifts them all."""
    step_s: float
    speed_km_s: float
    body_rad_s: float
    """The satellite never moves faster than these, nor do its axes turn faster."""
    poses: Floats
    """The last KEPT_POSES that were worked out, since neighbouring targets ask for the same steps."""
    pose_steps: NDArray[np.int64]


class Sight(NamedTuple):
    fixed: Vector
    body: Vector
    up: Vector
    sin_sun: float
    per_range: float
    """One over the distance in km."""


@inlined
def _pose(scene: Scene, step: int) -> Pose:
    slot = step & (KEPT_POSES - 1)
    kept = scene.poses[slot]
    if scene.pose_steps[slot] != step:
        scene.pose_steps[slot] = step
        for part, vector in enumerate(pose_at(scene.track, step * scene.step_s)):
            kept[part, 0], kept[part, 1], kept[part, 2] = vector
    return Pose(row(kept, 0), row(kept, 1), row(kept, 2), row(kept, 3))


@inlined
def sight_at(scene: Scene, target: Record, start: int, elapsed: int) -> Sight:
    """`elapsed` steps into a look."""
    site_km, up = (target.x_km, target.y_km, target.z_km), (target.up_x, target.up_y, target.up_z)
    if target.sweep and elapsed:  # Rule 10.
        lat, lon = target.lat_rad + elapsed * target.lat_rad_step, target.lon_rad + elapsed * target.lon_rad_step
        up = math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)
        normal_km = EARTH_RADIUS_KM / math.sqrt(1 - _ECCENTRICITY_SQUARED * up[2] * up[2])
        out_km = normal_km + target.alt_km
        site_km = out_km * up[0], out_km * up[1], (out_km - _ECCENTRICITY_SQUARED * normal_km) * up[2]
    pose = _pose(scene, start + elapsed)
    x, y, z = site_km[0] - pose.position_km[0], site_km[1] - pose.position_km[1], site_km[2] - pose.position_km[2]
    per_range = 1 / math.sqrt(x * x + y * y + z * z)
    fixed = x * per_range, y * per_range, z * per_range
    return Sight(fixed, in_body(pose, fixed), up, dot(row(scene.sun, start + elapsed), up), per_range)


@inlined
def skyward(sight: Sight) -> Vector:
    """East, north and up, of the direction from the target to the satellite."""
    (x, y, z), (up_x, up_y, up_z) = sight.fixed, sight.up
    level = math.sqrt(up_x * up_x + up_y * up_y)
    return (x * up_y - y * up_x) / level, (x * up_x + y * up_y) * up_z / level - z * level, -dot(sight.fixed, sight.up)


@inlined
def _other_side(side: float) -> float:
    return math.sqrt(abs(1 - side * side))


@inlined
def _angle(sight: Sight, limit: Record) -> tuple[float, float]:
    """The cosine and sine of what a limit measures, both scaled by at most 1."""
    x, y, z = sight.body
    if limit.measure == OFF_NADIR:
        return z, math.sqrt(x * x + y * y)
    if limit.measure == INCIDENCE:
        rise = -dot(sight.fixed, sight.up)
        return rise, _other_side(rise)
    if limit.measure == SUN:
        return _other_side(sight.sin_sun), sight.sin_sun
    if limit.measure == ROLL:
        return z, abs(y)
    if limit.measure == PITCH:
        return _other_side(x), abs(x)
    if limit.measure == SIDE:
        return z, y
    east, north, _ = skyward(sight)
    along = north * limit.middle_north + east * limit.middle_east
    return along, abs(east * limit.middle_north - north * limit.middle_east)


@inlined
def margin(sight: Sight, limit: Record) -> tuple[float, float]:
    """The sine and cosine of the angle by which a limit holds. The sine changes no faster than the sight turns."""
    cos, sin = _angle(sight, limit)
    return limit.sign * (cos * limit.sin - sin * limit.cos), cos * limit.cos + sin * limit.sin


@inlined
def count_limits(scene: Scene, target: Record) -> int:
    return len(scene.common_limits) + (target.end_limit - target.first_limit if len(scene.own_limits) else 0)


@inlined
def limit_at(scene: Scene, target: Record, place: int) -> Record:
    own = place - len(scene.common_limits)
    return scene.common_limits[place] if own < 0 else scene.own_limits[target.first_limit + own]
