"""The attitude that each satellite starts from, at the horizon's start or after history."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster import Observation, Request, Satellite, Scenario
from skyroster.astro.frames import gmst_rad, rotate_about_pole, site_fixed
from skyroster.astro.orbits import Floats, Propagator
from skyroster_workers.problem.tables import Table
from skyroster_workers.rules.agility import half_turn_s, reach_size
from skyroster_workers.visibility import Geometry


class Flown(NamedTuple):
    look: Observation
    request: Request | None
    """None once it has left the scenario. Checkers then cannot tell where the satellite points after it."""


def flown_by_satellite(scenario: Scenario, looks: Sequence[Observation]) -> list[list[Flown]]:
    requests, flown = {request.id: request for request in scenario.requests} if looks else {}, defaultdict(list)
    for look in looks:
        flown[look.satellite_id].append(Flown(look, requests.get(look.request_id)))
    return [flown[satellite.id] for satellite in scenario.satellites]


def aims_at(satellite: Satellite, target: Request | Observation | None, times: Floats) -> Floats:
    """Aims as the kernels' tables hold them: at a request, with a look's recorded attitude, or at nadir."""
    position, velocity = Propagator(satellite.orbit).state_teme(times)
    down, across = _unit(-position), _unit(np.cross(velocity, position))
    sight, ahead = down, np.cross(across, down)
    if isinstance(target, Request):
        site = site_fixed(*np.array([[target.lat_deg], [target.lon_deg], [target.alt_m]]))[0]
        sight = _unit(rotate_about_pole(site, gmst_rad(times)) - position)
    elif target:
        roll, pitch = math.radians(target.roll_deg or 0), math.radians(target.pitch_deg or 0)
        sight = ahead * math.sin(pitch) + (across * math.sin(roll) + down * math.cos(roll)) * math.cos(pitch)
    if satellite.slew.trapezoid:
        return sight
    x, y, z = (np.sum(sight * axis, axis=1) for axis in (ahead, across, down))
    return np.stack([np.degrees(np.arctan2(y, z)), np.degrees(np.arcsin(x)), np.zeros_like(x)], axis=1)


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def aims_after(satellite: Satellite, before: Flown | None, times: Floats) -> Floats:
    """What a look at each of `times` turns from: the end of the look before, or nadir."""
    if before is None:
        return aims_at(satellite, None, times)
    aim = aims_at(satellite, before.request or before.look, np.array([before.look.end.timestamp()]))
    return np.repeat(aim, len(times), axis=0)


def turn_sizes(satellite: Satellite, origins: Floats, aims: Floats) -> Floats:
    """An aim that is not known (NaN) is taken to be a half turn away."""
    sizes: Floats = np.linalg.norm(aims - origins, ord=np.inf if satellite.slew.stepped else 2, axis=1)
    return np.nan_to_num(sizes, nan=180.0 if satellite.slew.stepped else 2.0)


def first_origins(satellite: Satellite, flown: list[Flown], times: Floats) -> Floats:
    if flown and not flown[-1].request:
        return np.full((len(times), 3), np.nan)
    return aims_after(satellite, flown[-1] if flown else None, times)


def mark_openings(geometry: Geometry, own_legs: list[Table], flown: list[list[Flown]]) -> NDArray[np.bool_]:
    """Fill in `clear` and `opening` for each satellite's legs. Returns `Problem.openings`."""
    parts, used = [np.empty(0, bool)], 0
    for satellite, legs, past in zip(geometry.scenario.satellites, own_legs, flown, strict=True):
        free_s = past[-1].look.end.timestamp() - geometry.start if past else 0.0
        clear = math.ceil(min((free_s + half_turn_s(satellite)) / geometry.step_s, geometry.last_step + 1))
        for leg in legs[: np.searchsorted(legs["first"], clear)]:
            times_s = np.arange(leg["first"], min(leg["last"] + 1, clear), dtype=float) * geometry.step_s
            aims = aims_at(satellite, geometry.scenario.requests[leg["request"]], geometry.start + times_s)
            sizes = turn_sizes(satellite, first_origins(satellite, past, geometry.start + times_s), aims)
            # A look that the tables allowed before it became the first one must still be allowed.
            parts.append(sizes * (1 - 1e-6) <= reach_size(satellite, times_s - free_s))
            leg["clear"], leg["opening"] = clear, used
            used += len(sizes)
    return np.concatenate(parts)
