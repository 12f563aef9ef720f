"""The best moment of a window, and the nearest miss of a target that has none."""

import math
from typing import NamedTuple

from skyroster.astro.orbits import Floats
from skyroster_workers.jit import Record, inlined, kernel
from skyroster_workers.problem.tables import Indices, Table, record
from skyroster_workers.visibility.pose import KNOT_S, SPARE_KNOTS, Track, Vector, direction, dot, in_body, pose_at, row
from skyroster_workers.visibility.scan import Sites

VIEW = record(
    time_s="f8",
    roll_deg="f8",
    pitch_deg="f8",
    off_nadir_deg="f8",
    sun_deg="f8",
    excess_deg="f8",  # By how much it breaks the pointing limit that it breaks most.
)

_SAMPLES = 16
_SUN_SAMPLING_S = 60.0
_GOLDEN = (math.sqrt(5) - 1) / 2
_NEAR_ENOUGH_S = 0.002


class Flight(NamedTuple):
    track: Track
    end_s: float
    ground_rad_s: float
    highest_km: float


class Cone(NamedTuple):
    max_roll_deg: float
    max_pitch_deg: float
    min_off_nadir_deg: float


@inlined
def _aside(position_km: Vector, sites: Sites, request: int) -> float:
    """Grows with the angle from nadir. It is above 1 for a target below the horizon, and only then."""
    sight = direction(position_km, row(sites.position_km, request))
    sunk = dot(sight, row(sites.radial, request))
    return 1 + sunk if sunk > 0 else -dot(sight, direction(position_km, (0.0, 0.0, 0.0)))


@kernel
def _aside_at(track: Track, sites: Sites, request: int, time_s: float) -> float:
    return _aside(pose_at(track, time_s).position_km, sites, request)


@kernel
def _aim(track: Track, sites: Sites, request: int, time_s: float) -> Vector:
    """Roll, pitch and off-nadir, in degrees."""
    pose = pose_at(track, time_s)
    x, y, z = in_body(pose, direction(pose.position_km, row(sites.position_km, request)))
    return math.degrees(math.atan2(y, z)), math.degrees(math.asin(x)), math.degrees(math.acos(min(1.0, z)))


@inlined
def _sun_deg(sun: Floats, sites: Sites, request: int, step: int) -> float:
    return math.degrees(math.asin(max(-1.0, min(1.0, dot(row(sun, step), row(sites.up, request))))))


@kernel
def best_views(track: Track, sun: Floats, sites: Sites, step_s: float, windows: Table, views: Table) -> None:
    """Each window's start nearest to nadir, by ever finer sampling around the best so far."""
    for k in range(len(windows)):
        window, view = windows[k], views[k]
        lo, hi, best, least, stride = window.first + 0, window.last + 0, 0, math.inf, 0
        while stride != 1:
            stride = 1 + (hi - lo) // _SAMPLES
            for step in range(lo, hi + stride, stride):
                aside = _aside_at(track, sites, window.request, min(step, hi) * step_s)
                if aside < least:
                    best, least = min(step, hi), aside
            lo, hi = max(lo, best - stride), min(hi, best + stride)
        view.time_s, view.sun_deg = best * step_s, _sun_deg(sun, sites, window.request, best)
        view.roll_deg, view.pitch_deg, view.off_nadir_deg = _aim(track, sites, window.request, view.time_s)


@kernel
def highest_sun(sun: Floats, sites: Sites, step_s: float, runs: Table, views: Table) -> None:
    """When the Sun stands highest over the target of each run, and how high."""
    stride = max(1, int(_SUN_SAMPLING_S / step_s))
    for k in range(len(runs)):
        run, view = runs[k], views[k]
        view.sun_deg = -math.inf
        for step in range(run.first, run.last + stride, stride):
            sun_deg = _sun_deg(sun, sites, run.request, min(step, run.last))
            if sun_deg > view.sun_deg:
                view.time_s, view.sun_deg = min(step, run.last) * step_s, sun_deg


@kernel
def nearest_misses(flight: Flight, sites: Sites, cone: Cone, requests: Indices, max_deg: Floats, views: Table) -> None:
    """Of each target's passes, the one that comes nearest to the limits when it is nearest to nadir.

    `max_deg` is each one's off-nadir limit. The excess is infinite for a target that never rises.
    """
    positions_km = flight.track.position_km[SPARE_KNOTS:]
    knots = math.ceil(flight.end_s / KNOT_S) + 1
    for k in range(len(requests)):
        request, view = requests[k], views[k]
        view.excess_deg = math.inf
        radius_km = dot(row(sites.position_km, request), row(sites.radial, request))
        horizon_rad = math.acos(min(1.0, radius_km / flight.highest_km))
        knot, before, falling = 0, math.inf, True
        while knot <= knots:
            aside = _aside(row(positions_km, knot), sites, request) if knot < knots else math.inf
            if falling and aside > before:
                _try_pass(flight, sites, cone, request, max_deg[k], (knot - 1) * KNOT_S, view)
            before, falling, knot = aside, aside <= before, knot + 1
            if aside > 1 and knot < knots:  # Skip the knots before it could rise.
                below = direction((0.0, 0.0, 0.0), row(positions_km, knot))
                away_rad = math.acos(max(-1.0, min(1.0, dot(below, row(sites.radial, request)))))
                skip = int((away_rad - horizon_rad) / (flight.ground_rad_s * KNOT_S)) - 1
                if skip > 0:
                    knot, before, falling = knot + skip, math.inf, True


@kernel
def _try_pass(
    flight: Flight, sites: Sites, cone: Cone, request: int, max_deg: float, around_s: float, view: Record
) -> None:
    """A golden-section search within a knot of `around_s`."""
    lo, hi = max(0.0, around_s - KNOT_S), min(flight.end_s, around_s + KNOT_S)
    time_s = lo + _GOLDEN * (hi - lo)
    least = _aside_at(flight.track, sites, request, time_s)
    while abs(hi - lo) > _NEAR_ENOUGH_S:
        other_s = hi - _GOLDEN * (hi - lo)
        aside = _aside_at(flight.track, sites, request, other_s)
        if aside < least:
            hi, time_s, least = time_s, other_s, aside
        else:
            lo, hi = hi, other_s
    roll, pitch, off_nadir = _aim(flight.track, sites, request, time_s)
    excess = max(
        off_nadir - max_deg,
        abs(roll) - cone.max_roll_deg,
        abs(pitch) - cone.max_pitch_deg,
        cone.min_off_nadir_deg - off_nadir,
    )
    if least <= 1 and excess < view.excess_deg:
        view.time_s, view.excess_deg = time_s, excess
        view.roll_deg, view.pitch_deg, view.off_nadir_deg = roll, pitch, off_nadir
