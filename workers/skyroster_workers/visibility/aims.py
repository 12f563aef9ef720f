"""Where a satellite aims along each of its legs, as curves of a few polynomial pieces.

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
def _polynomial(aims: Aims, piece: int, axis: int, u: float) -> float:
    at, square = np.uint64(piece) * np.uint64(3 * TERMS) + np.uint64(axis * TERMS), u * u  # Unsigned spares a test.
    low, middle = aims[at] + aims[at + np.uint64(1)] * u, aims[at + np.uint64(2)] + aims[at + np.uint64(3)] * u
    return low + square * (middle + square * (aims[at + np.uint64(4)] + aims[at + np.uint64(5)] * u))  # type: ignore[no-any-return]


@inlined
def along(aims: Aims, curve: int, scale: float, steps: int, stepped: bool) -> Vector:
    """The aim so many steps along a curve."""
    place = steps * np.float64(scale)
    piece = int(place)
    u: Any = np.float32(2 * (place - piece) - 1)
    third: Any = np.float32(0) if stepped else _polynomial(aims, curve + piece, 2, u)
    return _polynomial(aims, curve + piece, 0, u), _polynomial(aims, curve + piece, 1, u), third


def piece_steps(geometry: Geometry, index: int) -> float:
    """The greatest length of one of a satellite's pieces."""
    return _PIECE_RAD / (geometry.trajectory(index).sight_rad_s + EARTH_RAD_S) / geometry.step_s


def pieces_of(legs: Table) -> Indices:
    """How many pieces each of a leg's curves has."""
    return np.asarray((legs["last"] + legs["duration"] - legs["first"]) * legs["scale"].astype(float), np.int64) + 1


@allocating
def _fit(
    track: Track, clock: tuple[float, float], stepped: bool, legs: Table, curves: Ints, sites_km: Floats, aims: Aims
) -> float:
    """`clock` holds the seconds of a step, and GMST at the horizon's start. Returns the aims' top speed, roughly."""
    samples, drift = np.empty((TERMS, 3)), 0.0
    for k, leg in enumerate(legs):
        for piece in range(int((leg.last + leg.duration - leg.first) * np.float64(leg.scale)) + 1):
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
                    aims[((np.int64(curves[k]) + piece) * 3 + axis) * TERMS + power] = total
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


def at_starts(legs: Table, steps: Indices, aims: Aims) -> Floats:
    """What `along` gives for a look at each of `steps`, in the leg beside it."""
    pieces, share = np.divmod((steps - legs["first"]) * legs["scale"].astype(float), 1)
    terms = aims.reshape(-1, 3, TERMS)[legs["entry"] + pieces.astype(np.int64)]
    return np.asarray(np.einsum("nat,nt->na", terms, np.vander(2 * share - 1, TERMS, increasing=True)))


def warm_up() -> None:
    nothing = np.empty((0, 3))
    _fit(
        Track(nothing, nothing),
        (1.0, 0.0),
        True,
        np.empty(0, LEG),
        np.empty(0, np.int32),
        nothing,
        np.empty(0, np.float32),
    )
