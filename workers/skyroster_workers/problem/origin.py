"""Where each satellite starts from: its attitude and its charge, at the horizon's start or after history."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster import Observation, Request, Satellite
from skyroster.astro.frames import gmst_rad, rotate_about_pole, shadow_clearance_km, site_fixed
from skyroster.astro.orbits import Floats, Propagator
from skyroster_workers.jit import Record, interpreted
from skyroster_workers.problem.tables import ORIGIN_S, Problem, Table
from skyroster_workers.rules.agility import half_turn_s, reach_size
from skyroster_workers.rules.battery import Charge, drain
from skyroster_workers.rules.slews import slew_s
from skyroster_workers.schedule.state import POWER
from skyroster_workers.visibility import Geometry

_SAMPLING_S = 10.0
_STRONG_CHARGE_W = 300
"""Above this, half a sample's worth of charge at one edge is a good part of the reserve."""


class Flown(NamedTuple):
    look: Observation
    request: Request | None
    """None once it has left the scenario. Checkers then cannot tell where the satellite points after it."""


def _aims(satellite: Satellite, target: Request | Observation | None, times: Floats) -> Floats:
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


def _aims_after(satellite: Satellite, before: Flown | None, times: Floats) -> Floats:
    """What a look at each of `times` turns from: the end of the look before, or nadir."""
    if before is None:
        return _aims(satellite, None, times)
    aim = _aims(satellite, before.request or before.look, np.array([before.look.end.timestamp()]))
    return np.repeat(aim, len(times), axis=0)


def _turns(satellite: Satellite, origins: Floats, aims: Floats) -> Floats:
    """An aim that is not known (NaN) is taken to be a half turn away."""
    sizes: Floats = np.linalg.norm(aims - origins, ord=np.inf if satellite.slew.stepped else 2, axis=1)
    return np.nan_to_num(sizes, nan=180.0 if satellite.slew.stepped else 2.0)


def _first_origins(satellite: Satellite, flown: list[Flown], times: Floats) -> Floats:
    if flown and not flown[-1].request:
        return np.full((len(times), 3), np.nan)
    return _aims_after(satellite, flown[-1] if flown else None, times)


def origin_aims(geometry: Geometry, satellite: Satellite, flown: list[Flown]) -> Floats:
    """A satellite's part of `Problem.origins`."""
    times = geometry.start + np.arange(geometry.last_step * geometry.step_s // ORIGIN_S + 2) * ORIGIN_S
    origins = _first_origins(satellite, flown, times)
    return np.where(np.isnan(origins), 180.0, origins)  # At least a half turn from any aim, in either model.


def mark_openings(
    geometry: Geometry, satellite: Satellite, windows: Table, flown: list[Flown], used: int
) -> NDArray[np.bool_]:
    """Fill in `clear` and `opening` for a satellite's windows. Returns its part of `Problem.openings`."""
    free_s = flown[-1].look.end.timestamp() - geometry.start if flown else 0.0
    clear = math.ceil(min((free_s + half_turn_s(satellite)) / geometry.step_s, geometry.last_step + 1))
    parts = [np.empty(0, bool)]
    for k in np.flatnonzero(windows["first"] < clear):
        window = windows[k]
        times_s = np.arange(window["first"], min(window["last"] + 1, clear), dtype=float) * geometry.step_s
        aims = _aims(satellite, geometry.scenario.requests[window["request"]], geometry.start + times_s)
        sizes = _turns(satellite, _first_origins(satellite, flown, geometry.start + times_s), aims)
        # A look that the tables allowed before it became the first one must still be allowed.
        parts.append(sizes * (1 - 1e-6) <= reach_size(satellite, times_s - free_s))
        window["clear"], window["opening"] = clear, used
        used += len(sizes)
    return np.concatenate(parts)


def sunlight_edges_s(geometry: Geometry, index: int) -> Floats:
    """A satellite's sunrises and sunsets in turn, from a sunrise to infinity.

    Each shadow also covers what sampling every ten seconds would count as shadow. A checker that samples so would
    otherwise drift from the true charge by more than the reserve, over a long horizon.
    """
    times_s = geometry.knot_times_s()
    propagator, battery = (
        Propagator(geometry.scenario.satellites[index].orbit),
        geometry.scenario.satellites[index].battery,
    )

    def is_lit(at_s: Floats) -> NDArray[np.bool_]:
        return shadow_clearance_km(propagator.state_teme(geometry.start + at_s)[0], geometry.start + at_s) > 0

    lit = is_lit(times_s)
    changes = np.flatnonzero(lit[1:] != lit[:-1])
    rising, before_s, after_s = lit[changes + 1], times_s[changes], times_s[changes + 1]
    for _ in range(8):
        middle_s = (before_s + after_s) / 2
        passed = is_lit(middle_s) == rising
        before_s, after_s = np.where(passed, before_s, middle_s), np.where(passed, middle_s, after_s)
    sampled_s = np.round(after_s / _SAMPLING_S) * _SAMPLING_S
    if battery and battery.charge_w > _STRONG_CHARGE_W:  # Allow for samples at any times.
        sampled_s = after_s + np.where(rising, 0.52, -0.52) * _SAMPLING_S
    edges_s = np.where(rising, np.maximum(after_s, sampled_s), np.minimum(before_s, sampled_s))
    return np.concatenate([[-math.inf] * int(lit[0]), np.maximum.accumulate(edges_s), [math.inf]])


def describe_battery(geometry: Geometry, index: int, row: Record, problem: Problem, flown: list[Flown]) -> None:
    """Fill in a satellite's battery, with the charge that history has left it."""
    satellite, horizon = geometry.scenario.satellites[index], geometry.scenario.horizon
    assert satellite.battery
    row.has_battery, row.end_s = True, (horizon.end - horizon.start).total_seconds()
    for name, value in satellite.battery.model_dump(exclude={"downlink_w"}).items():
        row[name] = value
    # Checkers pass over the looks of withdrawn requests, and so see other slews. The plan must suit both accounts.
    free_s = max(0.0, flown[-1].look.end.timestamp() - geometry.start) if flown else 0.0
    accounts = flown, [each for each in flown if each.request]
    row.charged_s, row.initial_wh = (
        free_s,
        min(_charge_wh(geometry, satellite, row, problem, a, free_s) for a in accounts),
    )


def _charge_wh(
    geometry: Geometry, satellite: Satellite, row: Record, problem: Problem, flown: list[Flown], at_s: float
) -> float:
    charge, power = Charge(0.0, row.initial_wh, int(row.first_edge), 0.0), np.zeros(1, POWER).view(np.recarray)[0]
    for before, (look, request) in zip([None, *flown], flown, strict=False):
        start = np.array([look.start.timestamp()])
        size = _turns(satellite, _aims_after(satellite, before, start), _aims(satellite, request or look, start))[0]
        turning_s = interpreted(slew_s)(row, size)
        start_s, end_s = start[0] - geometry.start, look.end.timestamp() - geometry.start
        # Under fresh elements a turn may seem to overlap the look before. It is charged in full all the same.
        overlap_wh = max(0.0, charge.time_s - max(0.0, start_s - turning_s)) * row.slew_w / 3600
        charge = charge._replace(level_wh=charge.level_wh - overlap_wh)
        for until_s, load_w in (start_s - turning_s, 0.0), (start_s, row.slew_w), (end_s, row.imaging_w):
            charge = interpreted(drain)(problem, row, charge, until_s, load_w, power)
    return interpreted(drain)(problem, row, charge, at_s, 0.0, power).level_wh
