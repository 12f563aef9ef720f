"""Finding the runs of grid times at which rule 3 holds, without visiting every one of them.

Each limit is written as a margin that changes no faster than a known rate. A margin then says how many steps
must pass before the verdict can change, so skipping them gives the same answer as dense sampling.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.jit import Record, allocating, inlined, kernel
from skyroster_workers.visibility.pose import KNOT_S, SPARE_KNOTS, Track, direction, dot, in_body, pose_at, row

TARGET = np.dtype(
    [
        ("request", "i8"),
        ("opens", "i8"),  # The first and last grid times that a look may touch.
        ("closes", "i8"),
        ("duration", "i8"),
        ("sin_off_nadir", "f8"),  # The tighter of the satellite's and the request's limit.
        ("cos_off_nadir", "f8"),
    ]
)

_SUN_RAD_S = 7.4e-5


class Sites(NamedTuple):
    """One row for each request, in the Earth-fixed frame."""

    position_km: Floats
    radial: Floats
    up: Floats


class Limits(NamedTuple):
    step_s: float
    sin_roll: float
    cos_roll: float
    sin_pitch: float
    sin_min_off_nadir: float
    cos_min_off_nadir: float
    sin_sun: float
    sight_rad_s: float
    """No line of sight turns faster, against the body or against the ground."""
    swath_rad: float
    """No target further than this from the ground track at a knot is visible within half a knot of it."""


@inlined
def _margin_steps(track: Track, sun: Floats, sites: Sites, limits: Limits, target: Record, step: int) -> float:
    """Not negative when the target is visible. The verdict holds for fewer steps than its size."""
    pose = pose_at(track, step * limits.step_s)
    sight = direction(pose.position_km, row(sites.position_km, target.request))
    x, y, z = in_body(pose, sight)
    sideways = math.sqrt(x * x + y * y)
    margin = min(
        -dot(sight, row(sites.radial, target.request)),
        z * limits.sin_roll - abs(y) * limits.cos_roll,
        limits.sin_pitch - abs(x),
        z * target.sin_off_nadir - sideways * target.cos_off_nadir,
    )
    if limits.sin_min_off_nadir > 0:
        margin = min(margin, sideways * limits.cos_min_off_nadir - z * limits.sin_min_off_nadir)
    light = dot(row(sun, step), row(sites.up, target.request)) - limits.sin_sun
    return float(min(margin / limits.sight_rad_s, light / _SUN_RAD_S) / limits.step_s)


@kernel
def _next_change(
    track: Track, sun: Floats, sites: Sites, limits: Limits, target: Record, step: int, until: int, visible: bool
) -> int:
    """The first step from `step` on whose verdict is not `visible`, or one past `until` before which there is none."""
    while step <= until:
        margin = _margin_steps(track, sun, sites, limits, target, step)
        if (margin >= 0) != visible:
            break
        step += max(1, math.ceil(abs(margin)))
    return step


@allocating
def scan(track: Track, sun: Floats, sites: Sites, limits: Limits, targets: NDArray[Any]) -> NDArray[np.int64]:
    """Rows of (request, first start, last start). `targets` come from south to north, which indexes them."""
    radial = np.empty((len(targets), 3))
    settled = np.empty(len(targets), np.int64)  # Every step before this one has been judged.
    for i in range(len(targets)):
        settled[i] = targets[i].opens
        for axis in range(3):
            radial[i, axis] = sites.radial[targets[i].request, axis]
    cos_swath = math.cos(limits.swath_rad)
    found = []
    south = north = 0
    for knot in range(SPARE_KNOTS, len(track.position_km) - SPARE_KNOTS):
        below = direction((0.0, 0.0, 0.0), row(track.position_km, knot))
        latitude = math.asin(below[2])
        south = _slide(radial, south, latitude - limits.swath_rad)
        north = _slide(radial, north, latitude + limits.swath_rad)
        begin = math.ceil((knot - SPARE_KNOTS - 0.5) * KNOT_S / limits.step_s)
        end = math.floor((knot - SPARE_KNOTS + 0.5) * KNOT_S / limits.step_s)
        for i in range(south, north):
            if dot(below, row(radial, i)) < cos_swath or settled[i] > end:
                continue
            target, step = targets[i], max(begin, settled[i])
            until = min(end, target.closes)
            while step <= until:
                step = _next_change(track, sun, sites, limits, target, step, until, False)
                if step <= until:
                    first = step
                    step = _next_change(track, sun, sites, limits, target, step, target.closes, True)
                    last = min(step - 1, target.closes) - target.duration
                    if last >= first:
                        found.append((target.request, first, last))
            settled[i] = step
    windows = np.empty((len(found), 3), np.int64)
    for i, (request, first, last) in enumerate(found):
        windows[i, 0], windows[i, 1], windows[i, 2] = request, first, last
    return windows


@inlined
def _slide(radial: Floats, index: int, latitude_rad: float) -> int:
    """Move `index` to the first target north of a latitude."""
    height = math.sin(latitude_rad) if abs(latitude_rad) < math.pi / 2 else latitude_rad
    while index > 0 and radial[index - 1, 2] >= height:
        index -= 1
    while index < len(radial) and radial[index, 2] < height:
        index += 1
    return index
