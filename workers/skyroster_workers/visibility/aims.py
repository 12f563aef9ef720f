"""Where a satellite aims along each of its legs, as curves of a few polynomial pieces.

An aim is three numbers, chosen so that a turn is a plain distance between two of them: roll and pitch in degrees
(and a zero) for the stepped slew, the line of sight in TEME for the trapezoid.

A row is three numbers, and a piece takes TERMS rows. A small problem has a row for each step instead, which takes
about three times the memory and makes annealing half as fast again.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.frames import gmst_rad
from skyroster.astro.orbits import Floats
from skyroster_workers.jit import Record, allocating, inlined, kernel
from skyroster_workers.problem.tables import LEG, Indices, Ints, Table
from skyroster_workers.visibility.pose import Track, Vector, direction, in_body, pose_at, row
from skyroster_workers.visibility.windows import Geometry

TERMS = 6
"""A piece has this many coefficients for each number of the aim, in powers of its own time from -1 to 1."""
_PIECE_RAD = 0.55
"""A piece over which the line of sight turns no further than this is right to within 0.0002°."""
EARTH_RAD_S = 7.2921158553e-5

_NODES = np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)
_FIT = np.linalg.inv(np.vander(_NODES, increasing=True))

Aims = NDArray[np.float32]


@inlined
def turn(stepped: bool, a: Vector, b: Vector) -> float:
    """The size of a turn: equation (9)'s Δα in degrees, or the chord between two lines of sight."""
    x, y, z = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    return max(abs(x), abs(y)) if stepped else math.sqrt(x * x + y * y + z * z)


@inlined
def _polynomial(aims: Aims, first: int, u: float) -> float:
    at, square = np.uint64(first), u * u  # Unsigned spares the test for a negative index.
    low, middle = aims[at] + aims[at + np.uint64(1)] * u, aims[at + np.uint64(2)] + aims[at + np.uint64(3)] * u
    return low + square * (middle + square * (aims[at + np.uint64(4)] + aims[at + np.uint64(5)] * u))  # type: ignore[no-any-return]


@inlined
def _on_curve(aims: Aims, first_row: int, scale: float, steps: int, stepped: bool) -> Vector:
    place = steps * np.float64(scale)
    first, u = 3 * (first_row + TERMS * int(place)), np.float32(2 * (place - int(place)) - 1)
    third: Any = np.float32(0) if stepped else _polynomial(aims, first + 2 * TERMS, u)  # type: ignore[arg-type]
    return _polynomial(aims, first, u), _polynomial(aims, first + TERMS, u), third  # type: ignore[arg-type]


@inlined
def along(aims: Aims, leg: Record, first_row: int, steps: int, stepped: bool) -> Vector:
    """The aim so many steps along one of a leg's curves."""
    if leg.tabled:
        at = np.uint64(3 * (first_row + steps))
        return aims[at], aims[at + np.uint64(1)], aims[at + np.uint64(2)]
    return _on_curve(aims, first_row, leg.scale, steps, stepped)


def piece_steps(geometry: Geometry, index: int) -> float:
    """The greatest length of one of a satellite's pieces."""
    return _PIECE_RAD / (geometry.trajectory(index).sight_rad_s + EARTH_RAD_S) / geometry.step_s


def rows_of(legs: Table) -> Indices:
    """How many rows each of a leg's curves takes."""
    steps = (legs["last"] + legs["duration"] - legs["first"]).astype(np.int64)
    pieces = (steps * legs["scale"].astype(float)).astype(np.int64) + 1
    return np.asarray(np.where(legs["tabled"], steps + 1, TERMS * pieces))


@allocating
def _fit(
    track: Track, clock: tuple[float, float], stepped: bool, legs: Table, curves: Ints, sites_km: Floats, aims: Aims
) -> float:
    """`clock` holds the seconds of a step, and GMST at the horizon's start. Returns the aims' top speed, roughly."""
    samples, drift = np.empty((TERMS, 3)), 0.0
    for k, leg in enumerate(legs):
        length, own = leg.last + leg.duration - leg.first, aims[3 * np.int64(curves[k]) :]
        pieces = int(length * np.float64(leg.scale)) + 1
        terms = np.empty(3 * TERMS * pieces, np.float32) if leg.tabled else own
        for piece in range(pieces):
            for node in range(TERMS):
                time_s = (leg.first + (piece + (_NODES[node] + 1) / 2) / leg.scale) * clock[0]
                pose = pose_at(track, time_s)
                x, y, z = sight = direction(pose.position_km, row(sites_km, k))
                if stepped:
                    x, y, z = in_body(pose, sight)  # z > 0, since the target is on Earth.
                    x, y, z = math.degrees(math.atan(y / z)), math.degrees(math.asin(x)), 0.0
                else:
                    cos, sin = math.cos(clock[1] + EARTH_RAD_S * time_s), math.sin(clock[1] + EARTH_RAD_S * time_s)
                    x, y = cos * x - sin * y, sin * x + cos * y
                samples[node, 0], samples[node, 1], samples[node, 2] = x, y, z
                if node:
                    steps = (_NODES[node - 1] - _NODES[node]) / 2 / leg.scale
                    drift = max(drift, turn(stepped, (x, y, z), row(samples, node - 1)) / steps)
            for axis in range(3):
                for power in range(TERMS):
                    total = 0.0
                    for node in range(TERMS):
                        total += _FIT[power, node] * samples[node, axis]
                    terms[(3 * piece + axis) * TERMS + power] = total
        for step in range(length + 1 if leg.tabled else 0):
            own[3 * step], own[3 * step + 1], own[3 * step + 2] = _on_curve(terms, 0, leg.scale, step, stepped)
    return drift


def fill(geometry: Geometry, index: int, legs: Table, aims: Aims) -> float:
    """Write the curves of a satellite's legs. Returns the most that an aim on them moves in one step."""
    stepped, track = geometry.scenario.satellites[index].slew.stepped is not None, geometry.trajectory(index).track
    clock = float(geometry.step_s), float(gmst_rad(np.array([geometry.start]))[0])
    starts_km, ends_km = geometry.aim_sites(legs["request"], legs["reversed"])
    strips = legs["exit"] != legs["entry"]
    drift = _fit(track, clock, stepped, legs, legs["entry"].copy(), starts_km, aims)
    return (
        1.03 * max(drift, _fit(track, clock, stepped, legs[strips], legs["exit"][strips], ends_km[strips], aims)) + 1e-6
    )


@kernel
def at_starts(legs: Table, owners: Indices, steps: Indices, stepped: bool, aims: Aims, found: Floats) -> None:
    """The aims of looks that start at `steps`, each in the leg that `owners` gives."""
    for k, owner in enumerate(owners):
        leg = legs[owner]
        found[k, 0], found[k, 1], found[k, 2] = along(aims, leg, leg.entry, steps[k] - leg.first, stepped)


def warm_up() -> None:
    nothing, legs, aims, none = np.empty((0, 3)), np.empty(0, LEG), np.empty(0, np.float32), np.empty(0, np.int64)
    _fit(Track(nothing, nothing), (1.0, 0.0), True, legs, np.empty(0, np.int32), nothing, aims)
    at_starts(legs, none, none, True, aims, nothing)
