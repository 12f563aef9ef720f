"""Satellites, requests, stations and plans, with defaults for all that a test does not care about."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np

from skyroster import Contact, Observation, Plan, Request, Satellite, Scenario, Station, Unplanned, check
from skyroster.astro.frames import EARTH_RADIUS_KM, gmst_rad, rotate_about_pole
from skyroster.astro.orbits import Propagator
from skyroster.check import observations, survey

# At this equinox the Sun lies along TEME's x axis: a default satellite starts at noon over the equator, northbound.
START = datetime(2026, 3, 20, 12, tzinfo=UTC)

STEPPED = {"stepped": {"rate_deg_s": 3}}
TRAPEZOID = {"trapezoid": {"rate_deg_s": 2, "accel_deg_s2": 0.5, "settle_s": 2}}


def at(seconds):
    return START + timedelta(seconds=seconds)


def span(start_s, end_s):
    return {"start": at(start_s), "end": at(end_s)}


def orbit(*, altitude_km=600, inclination_deg=97.8, raan_deg=0, anomaly_deg=0, behind_s=0):
    """A circular orbit. `anomaly_deg=180` starts at midnight; `behind_s` trails another by that long."""
    radius_km = EARTH_RADIUS_KM + altitude_km
    trailing_deg = math.degrees(behind_s * math.sqrt(398600.8 / radius_km**3))
    elements = {
        "epoch": START,
        "semi_major_axis_km": radius_km,
        "inclination_deg": inclination_deg,
        "raan_deg": raan_deg % 360,
        "true_anomaly_deg": (anomaly_deg - trailing_deg) % 360,
    }
    return {"keplerian": elements}


def battery(**fields):
    """Full, and with no load or charging but what is given."""
    capacity_wh = fields.get("capacity_wh", 100)
    idle = {"idle_w": 0, "imaging_w": 0, "slew_w": 0, "charge_w": 0}
    return {"capacity_wh": capacity_wh, "initial_wh": capacity_wh, **idle, **fields}


def storage(**fields):
    """Empty and roomy. A second of a look makes 1 Gbit, and a second of a contact sends as much."""
    return {"capacity_gbit": 1000, "imaging_gbit_s": 1, "downlink_gbit_s": 1, **fields}


def satellite(id="S1", **fields):
    defaults = {"payload": "optical", "orbit": orbit(), "pointing": {"max_off_nadir_deg": 45}, "slew": STEPPED}
    return Satellite.from_dict({"id": id, **defaults, **fields})


def _state(sat, at_s):
    times = np.array([START.timestamp() + at_s])
    (position,), (velocity,) = Propagator(sat.orbit).state_teme(times)
    down = -position / np.linalg.norm(position)
    right = np.cross(down, velocity)
    right /= np.linalg.norm(right)
    return position, np.cross(right, down), right, down, gmst_rad(times)[0]


def _place(surface_teme, gmst):
    x, y, z = rotate_about_pole(surface_teme, -gmst)
    latitude = math.atan2(z, math.hypot(x, y) * (1 - 1 / 298.257223563) ** 2)
    return {"lat_deg": math.degrees(latitude), "lon_deg": math.degrees(math.atan2(y, x))}


def beside_track(sat, at_s, right_km=0):
    """The place that far to the right of where the satellite is overhead at that time; right is positive roll."""
    _, _, right, down, gmst = _state(sat, at_s)
    angle = right_km / EARTH_RADIUS_KM
    return _place(right * math.sin(angle) - down * math.cos(angle), gmst)


def aimed_at(sat, at_s, roll_deg=0, pitch_deg=0):
    """The place that the satellite sees with exactly this attitude at that time."""
    position, ahead, right, down, gmst = _state(sat, at_s)
    roll, pitch = math.radians(roll_deg), math.radians(pitch_deg)
    sight = ahead * math.sin(pitch) + (right * math.sin(roll) + down * math.cos(roll)) * math.cos(pitch)
    to_sphere = np.array([1, 1, 1 / (1 - 1 / 298.257223563)]) / EARTH_RADIUS_KM
    p, s = position * to_sphere, sight * to_sphere
    range_km = min(np.roots([s @ s, 2 * p @ s, p @ p - 1]))
    return _place(position + range_km * sight, gmst)


def request(id, sat=None, at_s=100, right_km=0, **fields):
    """Beside a satellite's track, or else at the `lat_deg` and `lon_deg` given (see `aimed_at`)."""
    place = beside_track(sat, at_s, right_km) if sat else {}
    return Request.from_dict({"id": id, "value": 1, "duration_s": 5, **place, **fields})


def station(id, sat=None, at_s=300, right_km=0, **fields):
    """Placed as a request is. By default, a satellite that flies over it sees it for some 250 s each way."""
    return Station.from_dict({"id": id, **(beside_track(sat, at_s, right_km) if sat else {}), **fields})


def scenario(satellites=(), requests=(), *, length_s=600, step_s=1, **fields):
    horizon = {**span(0, length_s), "step_s": step_s}
    return Scenario.from_dict({"horizon": horizon, "satellites": satellites, "requests": requests, **fields})


def look(request_id, satellite_id, start_s, duration_s=5, **fields):
    return Observation(
        request_id=request_id, satellite_id=satellite_id, **span(start_s, start_s + duration_s), **fields
    )


def contact(satellite_id, station_id, start_s, end_s):
    return Contact(satellite_id=satellite_id, station_id=station_id, **span(start_s, end_s))


def plan(case, looks=(), **fields):
    """A plan of these looks, with a true `value` and the requests without a look as `unplanned`, unless given.

    Given `contacts`, each look gets its true `delivered`.
    """
    seen = {each.request_id for each in looks if not each.failed}
    unplanned = [Unplanned(request_id=each.id, reason="outcompeted") for each in case.requests if each.id not in seen]
    draft = Plan.from_dict({"observations": looks, "unplanned": unplanned, **fields})
    if "contacts" in fields:
        draft = draft.model_copy(update={"observations": observations([survey(case, draft)], draft.observations)})
    return draft if "value" in fields else draft.model_copy(update={"value": check(case, draft).value})


def only_violation(case, looks, **fields):
    verdict = check(case, plan(case, looks, **fields))
    assert len(verdict.violations) == 1, verdict
    return verdict.violations[0]


def is_valid(case, looks, **fields):
    return check(case, plan(case, looks, **fields)).valid
