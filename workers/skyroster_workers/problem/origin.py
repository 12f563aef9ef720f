"""The attitude that each satellite starts from, at the horizon's start or after history."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skyroster import Observation, Request, Satellite, Scenario
from skyroster.astro.frames import gmst_rad, rotate_about_pole, site_fixed
from skyroster.astro.orbits import Floats, Propagator
from skyroster_workers.problem.tables import Indices, Problem, Table
from skyroster_workers.rules.agility import half_turn_s, reach_size
from skyroster_workers.visibility import Geometry
from skyroster_workers.visibility.aims import at_starts
from skyroster_workers.visibility.runs import spread


class Flown(NamedTuple):
    look: Observation
    request: Request | None
    """None once it has left the scenario. Checkers then cannot tell where the satellite points after it."""


def flown_by_satellite(scenario: Scenario, looks: Sequence[Observation]) -> list[list[Flown]]:
    requests, flown = {request.id: request for request in scenario.requests} if looks else {}, defaultdict(list)
    for look in looks:
        flown[look.satellite_id].append(Flown(look, requests.get(look.request_id)))
    return [flown[satellite.id] for satellite in scenario.satellites]


def aims_at(satellite: Satellite, flown: Flown | None, times: Floats, at_end: bool = False) -> Floats:
    """Aims as kernels measure them: at a look's target, with its recorded attitude if that is gone, or at nadir."""
    position, velocity = Propagator(satellite.orbit).state_teme(times)
    down, across = _unit(-position), _unit(np.cross(velocity, position))
    sight, ahead = down, np.cross(across, down)
    if flown and (request := flown.request):
        place = request.lat_deg, request.lon_deg
        if request.strip and at_end != flown.look.reversed:
            place = request.strip.to_lat_deg, request.strip.to_lon_deg
        site = site_fixed(*np.array([*place, request.alt_m])[:, None])[0]
        sight = _unit(rotate_about_pole(site, gmst_rad(times)) - position)
    elif flown:
        roll, pitch = math.radians(flown.look.roll_deg or 0), math.radians(flown.look.pitch_deg or 0)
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
    aim = aims_at(satellite, before, np.array([before.look.end.timestamp()]), at_end=True)
    return np.repeat(aim, len(times), axis=0)


def turn_sizes(satellite: Satellite, origins: Floats, aims: Floats) -> Floats:
    """An aim that is not known (NaN) is taken to be a half turn away."""
    sizes: Floats = np.linalg.norm(aims - origins, ord=np.inf if satellite.slew.stepped else 2, axis=1)
    return np.nan_to_num(sizes, nan=180.0 if satellite.slew.stepped else 2.0)


def first_origins(satellite: Satellite, flown: list[Flown], times: Floats) -> Floats:
    if flown and not flown[-1].request:
        return np.full((len(times), 3), np.nan)
    return aims_after(satellite, flown[-1] if flown else None, times)


def _free_s(geometry: Geometry, flown: list[Flown]) -> float:
    return flown[-1].look.end.timestamp() - geometry.start if flown else 0.0


def clear_step(geometry: Geometry, satellite: Satellite, flown: list[Flown]) -> int:
    """From this step on, a satellite has had time for any first turn."""
    return math.ceil(
        min(max(0, _free_s(geometry, flown) + half_turn_s(satellite)) / geometry.step_s, geometry.last_step + 1)
    )


def early_starts(legs: Table) -> Indices:
    """How many of each leg's starts come before `clear`."""
    return np.asarray(np.maximum(0, np.minimum(legs["last"] + 1, legs["clear"]) - legs["first"]), np.int64)


def mark_openings(geometry: Geometry, satellite: Satellite, flown: list[Flown], legs: Table, problem: Problem) -> None:
    """Fill in a satellite's part of `problem.openings`, from its aims."""
    owners, places = spread(early_starts(legs))
    if len(owners):
        steps = legs["first"][owners] + places
        times_s = np.arange(steps.min(), steps.max() + 1.0) * geometry.step_s
        origins = first_origins(satellite, flown, geometry.start + times_s)[steps - steps.min()]
        at_starts(
            legs, owners, steps, satellite.slew.stepped is not None, problem.aims, aims := np.empty((len(steps), 3))
        )
        sizes = turn_sizes(satellite, origins, aims)
        # A look that the curves allowed before it became the first one must still be allowed.
        sizes -= 4e-4 if satellite.slew.stepped else 4e-6
        reach = reach_size(satellite, times_s - _free_s(geometry, flown))[steps - steps.min()]
        problem.openings[legs["opening"][owners] + places] = np.maximum(0, sizes) <= reach
