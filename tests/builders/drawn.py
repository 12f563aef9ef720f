"""Random scenarios. A seed always gives the same one."""

import random

from builders.operations import with_operations
from builders.parts import at, battery, orbit, request, satellite, scenario, span


def random_scenario(
    seed,
    *,
    satellites=None,
    requests=None,
    step_s=None,
    slew=None,
    batteries=None,
    compound=None,
    spread_s=None,
    **operations,
):
    """A tiny scenario in which a train of satellites flies once over a crowd of targets.

    What is not given is drawn: 1 to 3 `satellites`, 0 to 7 `requests`, a `step_s` of 1 to 5, `slew` ("stepped" or
    "trapezoid") for each satellite, whether there are `batteries` (they bind), and the share that is `compound`.
    About one in twenty has no requests, and as many have no windows; one in five has windows at the horizon's start.

    The crowd is passed within `spread_s` of its middle. `operations` are the switches of `with_operations`, which
    change nothing else of what the seed draws.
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
    spread_s = given(spread_s, max(15, 2.5 * requests))
    wanted = [
        _random_request(rng, index, guide, crowd_s + rng.uniform(-spread_s, spread_s), aside_km, fleet, compound)
        for index in range(requests)
    ]
    tiers = [{"from_s": from_s, "factor": factor} for from_s, factor in ((0, 2), (15, 1.5), (40, 1.1))]
    pairing = rng.choice([{}, {"max_gap_s": rng.choice([30, 90]), "bonus": tiers}])
    length_s = round(crowd_s + spread_s + rng.choice([40, 250, 250]))
    case = scenario(fleet, wanted, length_s=length_s, step_s=step_s, pairing=pairing, name=f"random-{seed}")
    return with_operations(case, seed, crowd_s, **operations) if operations else case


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
