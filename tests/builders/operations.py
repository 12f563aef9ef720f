"""Random keys for operations, added to a random scenario."""

import random

from builders import parts
from builders.parts import at, span
from skyroster import Scenario


def with_operations(case, seed, crowd_s, **switches):
    """Each switch draws by itself, so that turning one off leaves the others as they were.

    `geometry`, `quality`, `cloud`, `stereo`, `strip` and `tight_batteries` stand alone. `storage` comes with
    `stations`, a number that is 1 unless given. `deadlines`, `guard`, `booked`, `final` and `downlink_load` add to it.
    """
    if unknown := switches.keys() - _DRAWS.keys():
        raise TypeError(f"unknown switches: {unknown}")
    if switches.get("storage"):
        switches = {"stations": 1, **switches}
    draft = _Draft(case, crowd_s)
    for name, draw in _DRAWS.items():
        for number in range(switches.get(name, 0)):
            draw(draft, random.Random(f"{seed} {name} {number}"))
    return Scenario.from_dict(draft.data)


class _Draft:
    def __init__(self, case, crowd_s):
        self.data, self.crowd_s, self.guide = case.to_dict(), crowd_s, case.satellites[0]
        self.satellites, self.requests = self.data["satellites"], self.data["requests"]
        self.stations = self.data["stations"] = []
        self.overhead_s = []
        """When the first satellite flies over each station."""
        self.step_s, self.length_s = case.horizon.step_s, (case.horizon.end - case.horizon.start).total_seconds()
        self.look_s = self.step_s * sum(r.steps(self.step_s) for r in case.requests) / max(1, len(case.requests))

    def some_points(self, rng, share):
        """At least one of the simple requests, if there is one."""
        points = [r for r in self.requests if len(r["looks"]) == 1 and not r.keys() & {"stereo", "strip"}]
        return points[:1] + [each for each in points[1:] if rng.random() < share]


def _geometry(draft, rng):
    for satellite in draft.satellites:
        satellite["pointing"] |= rng.choice(
            [{}, {}, {"min_roll_deg": rng.uniform(3, 10)}, {"side": rng.choice(["left", "right"])}]
        )
    for request in draft.requests:
        bearing_deg = rng.uniform(0, 360)
        limits = {
            "min_off_nadir_deg": rng.uniform(5, min(22, request.get("max_off_nadir_deg", 90))),
            "min_incidence_deg": rng.uniform(8, 20),
            "max_incidence_deg": rng.uniform(20, 30),
            "min_sun_elevation_deg": rng.choice([8, 78, 82]),
            "side": rng.choice(["left", "right"]),
            "direction": rng.choice(["ascending", "ascending", "descending"]),
            "azimuth": {"from_deg": bearing_deg, "to_deg": (bearing_deg + rng.uniform(90, 270)) % 360},
            "satellites": [rng.choice(draft.satellites)["id"]],
        }
        request |= rng.sample(list(limits.items()), rng.choice([0, 1, 1, 2]))


def _quality(draft, rng):
    for satellite in draft.satellites:
        edges_deg = [0, rng.uniform(8, 15), rng.uniform(16, 20), rng.uniform(21, 26)]
        factors = sorted((round(rng.uniform(0.3, 1), 2) for _ in edges_deg), reverse=True)
        satellite["quality"] = [{"from_deg": a, "factor": f} for a, f in zip(edges_deg, factors, strict=True)]


def _cloud(draft, rng):
    for satellite in draft.satellites:
        satellite["needs_clear_sky"] = satellite["payload"] != "sar"
    for request in draft.requests:
        times_s = sorted(rng.sample(range(-50, 80), rng.randint(1, 3)))
        covers = [0, 0.2, 0.35, 0.5, 0.8, 1]
        request["cloud"] = [{"start": at(round(draft.crowd_s) + s), "cover": rng.choice(covers)} for s in times_s]
        request["max_cloud"] = rng.choice([None, None, 0.5])


def _stereo(draft, rng):
    for request in draft.some_points(rng, 0.3):
        views, least_deg = rng.choice([2, 2, 3]), rng.uniform(8, 22)
        angles = {"min_convergence_deg": least_deg, "max_convergence_deg": least_deg + rng.uniform(6, 15)}
        request |= {"stereo": {"views": views, **angles}, "value": request["value"] * views, "duration_s": 3}


def _strip(draft, rng):
    for request in draft.some_points(rng, 0.5):
        lat_deg, lon_deg = request["lat_deg"] + rng.uniform(-1.8, 1.8), request["lon_deg"] + rng.uniform(-1.5, 1.5)
        request["strip"] = {"to_lat_deg": lat_deg, "to_lon_deg": (lon_deg + 180) % 360 - 180, "width_km": 15}


def _tight_batteries(draft, rng):
    """A look and its slew take about 5 Wh, and there is room for one or two."""
    for satellite in draft.satellites:
        capacity_wh = rng.uniform(6, 10)
        satellite["battery"] = parts.battery(
            capacity_wh=capacity_wh,
            initial_wh=capacity_wh * rng.uniform(0.5, 1),
            idle_w=rng.uniform(0, 15),
            imaging_w=rng.uniform(2.5, 4.5) * 3600 / max(1, draft.look_s),
            slew_w=rng.uniform(200, 700),
            charge_w=rng.uniform(20, 150),
        )


def _storage(draft, rng):
    for satellite in draft.satellites:
        capacity_gbit = round(max(1, draft.look_s) * rng.uniform(1.2, 3), 1)
        satellite["storage"] = parts.storage(
            capacity_gbit=capacity_gbit,
            downlink_gbit_s=rng.choice([0.3, 0.5, 1]),
            initial_gbit=rng.choice([0, 0, round(capacity_gbit * rng.random(), 1)]),
        )


def _station(draft, rng):
    """With so high a mask that a pass over it lasts under a minute."""
    at_s = min(draft.crowd_s + rng.uniform(0, 60) + 60 * len(draft.stations), draft.length_s - 30)
    times = {"setup_s": rng.choice([0, 10, 25]), "min_contact_s": rng.choice([0, 15, 20])}
    if rng.random() < 0.15:
        times["unavailable"] = [span(round(at_s) - 2, round(at_s) + 2)]
    station = parts.station(f"G{len(draft.stations) + 1}", draft.guide, at_s, rng.uniform(-40, 40), **times)
    draft.stations.append(station.to_dict() | {"min_elevation_deg": rng.uniform(68, 72)})
    draft.overhead_s.append(at_s)


def _deadlines(draft, rng):
    for request in draft.requests:
        if rng.random() < 0.7:
            request["deliver_by"] = at(round(rng.choice(draft.overhead_s or [draft.crowd_s]) + rng.uniform(-10, 70)))


def _guard(draft, rng):
    for satellite in draft.satellites:
        satellite["storage"]["guard_s"] = rng.choice([0, 5, 15, 25])


def _booked(draft, rng):
    for station, at_s in zip(draft.stations, draft.overhead_s, strict=True):
        starts_s = [round(at_s + rng.uniform(-40, 10 + 20 * k)) for k in range(len(draft.satellites) + 1)]
        station["booked"] = [
            {"satellite_id": draft.satellites[k // 2]["id"], **span(start_s, start_s + rng.randint(25, 45))}
            for k, start_s in enumerate(starts_s)
        ]


def _final(draft, rng):
    for satellite in draft.satellites:
        satellite["storage"]["final_gbit"] = rng.choice([0, 0, round(draft.look_s, 1)])


def _downlink_load(draft, rng):
    for satellite in draft.satellites:
        if battery := satellite.get("battery"):
            larger = {name: 2 * battery[name] for name in ("capacity_wh", "initial_wh")}
            battery |= {"downlink_w": rng.uniform(400, 1000), **larger}


_DRAWS = {
    "geometry": _geometry,
    "quality": _quality,
    "cloud": _cloud,
    "stereo": _stereo,
    "strip": _strip,
    "tight_batteries": _tight_batteries,
    "storage": _storage,
    "stations": _station,
    "deadlines": _deadlines,
    "guard": _guard,
    "booked": _booked,
    "final": _final,
    "downlink_load": _downlink_load,
}
