"""Three days of a mixed fleet with storage, replanned every six hours as requests arrive and looks fail.

SKYROSTER_TEST_FLEET may name a scenario whose satellites and stations fly instead. SKYROSTER_TEST_JUDGE may name a
Python script that takes a scenario and a plan, and fails if the plan is invalid.
"""

import os
import random
import subprocess
import sys
from collections import Counter
from datetime import timedelta

from builders import START, TRAPEZOID, battery, orbit, satellite, storage
from skyroster import Scenario, check
from skyroster.io.handover import start_after
from skyroster_coordinator import solve

STORE = {"capacity_gbit": 120, "imaging_gbit_s": 2, "downlink_gbit_s": 0.3, "final_gbit": 60}
OPTICAL = {"needs_clear_sky": True, "quality": [{"from_deg": 0, "factor": 1}, {"from_deg": 20, "factor": 0.8}]}
RADAR = {"payload": "sar", "battery": battery(capacity_wh=300, idle_w=20, imaging_w=3000, charge_w=45, downlink_w=80)}
FLEET = [
    satellite(f"S{k}", orbit=orbit(raan_deg=2 * k, behind_s=200 * k), slew=TRAPEZOID, storage=storage(**STORE), **own)
    for k, own in enumerate([OPTICAL, OPTICAL, RADAR])
]
STATIONS = [{"id": "North", "lat_deg": 68, "lon_deg": 20, "setup_s": 120, "min_contact_s": 60}]


def arrivals(rng, now):
    for k in range(12):
        lat, lon = rng.uniform(35, 70), rng.uniform(-180, 179)
        kind = rng.choice(
            [
                {},
                {"deliver_by": now + timedelta(hours=14)},
                {"cloud": [{"start": now, "cover": rng.random()}]},
                {"looks": ["optical", "sar"]},
                {"stereo": {"min_convergence_deg": 15, "max_convergence_deg": 35}},
                {"strip": {"to_lat_deg": lat + 0.4, "to_lon_deg": lon, "width_km": 10}},
            ]
        )
        yield {"id": f"{now:%d-%H}-{k}", "lat_deg": lat, "lon_deg": lon, "value": 1 + k, "duration_s": 8, **kind}


def fleet():
    """When it starts, and its part of a scenario."""
    if not (path := os.environ.get("SKYROSTER_TEST_FLEET")):
        return START, {"satellites": FLEET, "stations": STATIONS}
    case = Scenario.load(path)
    return case.horizon.start, {"satellites": case.satellites, "stations": case.stations}


def judge(case, plan, folder):
    assert check(case, plan).violations == ()
    if script := os.environ.get("SKYROSTER_TEST_JUDGE"):
        case.save(folder / "scenario.json")
        plan.save(folder / "plan.json")
        subprocess.run([sys.executable, script, folder / "scenario.json", folder / "plan.json"], check=True)


def flown(plan, now):
    return [(look.request_id, look.start) for look in plan.observations if look.start < now] if plan else []


def test_every_plan_of_three_days_is_valid_and_no_request_is_paid_for_twice(tmp_path):
    rng, requests, paid, lost, yesterday = random.Random(1), [], Counter(), set(), None
    first, flyers = fleet()
    for day in range(3):
        start, plan = first + timedelta(days=day), None
        for now in (start + timedelta(hours=hours) for hours in (0, 6, 12, 18)):
            requests += arrivals(rng, now)
            horizon = {"start": start, "end": start + timedelta(days=1), "step_s": 2}
            case = Scenario.from_dict({"horizon": horizon, **flyers, "requests": requests})
            case = start_after(case, *yesterday)[0] if yesterday else case
            before = flown(plan, now)
            failed = [id_ for id_, _ in before if id_ not in lost][:1]
            lost.update(failed)
            plan = solve(case, previous=plan, now=now if plan else None, failed=failed, iterations=3, workers=1)
            judge(case, plan, tmp_path)
            assert flown(plan, now) == before
        paid.update({request.id for request in case.requests} - {entry.request_id for entry in plan.unplanned})
        assert plan.contacts
        yesterday = case, plan
    assert len(paid) > 40 and set(paid.values()) == {1}
    assert lost & set(paid)
