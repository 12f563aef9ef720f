"""Small scenarios and plans for tests. Times are seconds from `START`.

sat = satellite("S1")
case = scenario([sat], [request("A", sat, at_s=100, right_km=50)])
flown = plan(case, [look("A", "S1", 98)])
"""

import math
import random
from datetime import UTC, datetime, timedelta

import numpy as np

from skyroster import Observation, Plan, Request, Satellite, Scenario, Unplanned, check
from skyroster.astro.frames import EARTH_RADIUS_KM, gmst_rad, rotate_about_pole
from skyroster.astro.orbits import Propagator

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


def scenario(satellites=(), requests=(), *, length_s=600, step_s=1, **fields):
    horizon = {**span(0, length_s), "step_s": step_s}
    return Scenario.from_dict({"horizon": horizon, "satellites": satellites, "requests": requests, **fields})


def look(request_id, satellite_id, start_s, duration_s=5):
    return Observation(
        request_id=request_id, satellite_id=satellite_id, start=at(start_s), end=at(start_s + duration_s)
    )


def plan(case, looks=(), **fields):
    """A plan of these looks, with a true `value` and the requests without a look as `unplanned`, unless given."""
    seen = {each.request_id for each in looks}
    unplanned = [Unplanned(request_id=each.id, reason="outcompeted") for each in case.requests if each.id not in seen]
    draft = Plan.from_dict({"observations": looks, "unplanned": unplanned, **fields})
    return draft if "value" in fields else draft.model_copy(update={"value": check(case, draft).value})


def random_scenario(seed, *, satellites=None, requests=None, step_s=None, slew=None, batteries=None, compound=None):
    """A tiny scenario in which a train of satellites flies once over a crowd of targets.

    What is not given is drawn: 1 to 3 `satellites`, 0 to 7 `requests`, a `step_s` of 1 to 5, `slew` ("stepped" or
    "trapezoid") for each satellite, whether there are `batteries` (they bind), and the share that is `compound`.
    About one in twenty has no requests, and as many have no windows; one in five has windows at the horizon's start.
    """
    rng = random.Random(seed)

    def given(value, drawn):
        return drawn if value is None else value

    satellites = given(satellites, rng.choice([1, 2, 2, 3]))
    requests = given(requests, 0 if rng.random() < 0.05 else rng.randint(3, 7))
    step_s = given(step_s, rng.randint(1, 5))
    batteries = given(batteries, rng.random() < 0.3)
    compound = given(compound, rng.choice([0, 0.3, 0.6]) if satellites > 1 else 0.1)
    crowd_s = rng.uniform(0, 20) if rng.random() < 0.2 else rng.uniform(80, 200)
    # Noon; dusk, where the Sun sinks through the limits; and the way into Earth's shadow.
    track = {"anomaly_deg": rng.choice([0, 0, 0, 72, 105]), "inclination_deg": rng.choice([45, 97.8])}
    fleet = [_random_satellite(rng, index, track, crowd_s, slew, batteries) for index in range(satellites)]
    guide = satellite(orbit=orbit(**track))
    aside_km = 3000 if rng.random() < 0.05 else 0
    spread_s = max(15, 2.5 * requests)
    wanted = [
        _random_request(rng, index, guide, crowd_s + rng.uniform(-spread_s, spread_s), aside_km, fleet, compound)
        for index in range(requests)
    ]
    tiers = [{"from_s": from_s, "factor": factor} for from_s, factor in ((0, 2), (15, 1.5), (40, 1.1))]
    pairing = rng.choice([{}, {"max_gap_s": rng.choice([30, 90]), "bonus": tiers}])
    length_s = round(crowd_s + spread_s + rng.choice([40, 250, 250]))
    return scenario(fleet, wanted, length_s=length_s, step_s=step_s, pairing=pairing, name=f"random-{seed}")


def _random_satellite(rng, index, track, crowd_s, slew, batteries):
    slews = {
        "stepped": {"rate_deg_s": rng.choice([1, 2, 3])},
        "trapezoid": {
            "rate_deg_s": rng.choice([1, 2, 4]),
            "accel_deg_s2": rng.choice([0.2, 0.5, 1]),
            "settle_s": rng.choice([0, 2, 5]),
        },
    }
    drawn = rng.choice(list(slews))
    reach_deg = rng.uniform(18, 32)
    pointings = [
        {"max_off_nadir_deg": reach_deg},
        {"max_roll_deg": reach_deg + 10, "max_pitch_deg": reach_deg - 8},
        {"max_off_nadir_deg": reach_deg + 5, "min_off_nadir_deg": rng.uniform(8, 16)},
    ]
    behind_s = rng.uniform(0, 70) if index else 0
    fields = {
        "payload": ("optical", "sar", rng.choice(["optical", "infrared"]))[index % 3],
        "orbit": orbit(**track, altitude_km=rng.uniform(500, 650), raan_deg=rng.uniform(-0.5, 0.5), behind_s=behind_s),
        "pointing": rng.choice(pointings),
        "slew": {slew or drawn: slews[slew or drawn]},
    }
    if rng.random() < 0.3:
        fields["min_sun_elevation_deg"] = rng.uniform(5, 12)
    if rng.random() < 0.25:
        down_s = round(crowd_s + behind_s + rng.uniform(-30, 20))
        fields["unavailable"] = [span(down_s, down_s + rng.randint(3, 30))]
    if batteries:
        # A look and its slew take about 5 Wh.
        capacity_wh = rng.uniform(8, 20)
        loads = {"idle_w": rng.uniform(0, 20), "imaging_w": rng.uniform(800, 2000), "slew_w": rng.uniform(100, 700)}
        initial_wh = capacity_wh * rng.uniform(0.5, 1)
        fields["battery"] = battery(
            capacity_wh=capacity_wh, initial_wh=initial_wh, charge_w=rng.uniform(20, 150), **loads
        )
    return satellite(f"S{index + 1}", **fields)


def _random_request(rng, index, guide, at_s, aside_km, fleet, compound):
    payloads = ["any", "any", *(each.payload for each in fleet)]
    fields = {
        "value": round(rng.uniform(1, 10), 2),
        "duration_s": rng.choice([3, 5, 7.5, 10, 14]),
        "looks": rng.sample(payloads, 2 if rng.random() < compound else 1),
    }
    if rng.random() < 0.15:
        fields["earliest"] = at(round(at_s + rng.uniform(-25, 0)))
    if rng.random() < 0.15:
        fields["latest"] = at(round(at_s + rng.uniform(10, 50)))
    if rng.random() < 0.15:
        fields["max_off_nadir_deg"] = rng.uniform(12, 25)
    return request(f"R{index + 1}", guide, at_s, aside_km + rng.uniform(-260, 260), **fields)
