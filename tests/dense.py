"""Rules 3 and 7 to 10 by sampling every grid time, with none of the planner's geometry; and random cases for them."""

import random

import numpy as np

from builders import at, random_scenario
from skyroster import Request, Satellite
from skyroster.astro.frames import gmst_rad, rotate_about_pole, site_fixed, sun_teme
from skyroster.astro.orbits import Propagator


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def angle_deg(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), np.sum(a * b, axis=-1)))


class Looks:
    """Every look of one satellite at one request. Arrays have a row for each start and a column for each step."""

    def __init__(self, case, satellite, request, reverse=False):
        self.satellite, self.request, horizon = satellite, request, case.horizon
        times = np.arange(horizon.start.timestamp(), horizon.end.timestamp() + 1e-3, horizon.step_s)
        count = request.steps(horizon.step_s)
        steps = np.arange(max(0, len(times) - count))[:, None] + np.arange(count + 1)
        position, velocity = (each[steps] for each in Propagator(satellite.orbit).state_teme(times))
        lat, lon = np.full(count + 1, request.lat_deg), np.full(count + 1, request.lon_deg)
        if strip := request.strip:
            share = np.linspace(0, 1, count + 1)[:: -1 if reverse else 1]
            lat = lat + share * (strip.to_lat_deg - lat)
            lon = lon + share * ((strip.to_lon_deg - lon + 180) % 360 - 180)
        site, up = site_fixed(lat, lon, request.alt_m)
        east = np.stack([-np.sin(np.radians(lon)), np.cos(np.radians(lon)), 0 * lon], axis=-1)
        site, up, east = (rotate_about_pole(each, gmst_rad(times)[steps]) for each in (site, up, east))
        self.sight, z, y = unit(site - position), unit(-position), unit(np.cross(velocity, position))
        ahead, right, down = (np.sum(self.sight * axis, axis=-1) for axis in (np.cross(y, z), y, z))
        self.roll, self.pitch = np.degrees([np.arctan2(right, down), np.arcsin(ahead)])
        self.off_nadir, self.incidence = angle_deg(self.sight, z), angle_deg(-self.sight, up)
        self.sky = np.stack([-np.sum(self.sight * axis, axis=-1) for axis in (east, np.cross(up, east), up)], axis=-1)
        self.azimuth = np.degrees(np.arctan2(self.sky[..., 0], self.sky[..., 1])) % 360
        self.sun, self.ascending = 90 - angle_deg(up, sun_teme(times)[steps]), velocity[..., 2] >= 0
        self.times, self.cover = times[steps], np.zeros(len(steps))
        for k, entry in enumerate(request.cloud if satellite.needs_clear_sky else ()):
            self.cover[(self.times[:, 0] >= entry.start.timestamp()) | (k == 0)] = entry.cover
        self.factors = 1 - self.cover
        for tier in satellite.quality:
            reached = self.off_nadir.max(axis=1) >= tier.from_deg
            self.factors[reached] = tier.factor * (1 - self.cover[reached])

    def starts(self):
        satellite, request, good = self.satellite, self.request, self.incidence <= 90
        angles = {"roll": abs(self.roll), "pitch": abs(self.pitch), "sun_elevation": self.sun}
        for holder in satellite, satellite.pointing, request:
            for name, seen in {**angles, "off_nadir": self.off_nadir, "incidence": self.incidence}.items():
                least, most = (getattr(holder, f"{end}_{name}_deg", None) for end in ("min", "max"))
                good &= (least is None or seen >= least) & (most is None or seen <= most)
            if side := getattr(holder, "side", None):
                good &= (self.roll >= 0) == (side == "right")
        if request.direction:
            good &= self.ascending == (request.direction == "ascending")
        if sector := request.azimuth:
            good &= (self.azimuth - sector.from_deg) % 360 <= ((sector.to_deg - sector.from_deg) % 360 or 360)
        good &= not request.earliest or self.times >= request.earliest.timestamp()
        good &= not request.latest or self.times <= request.latest.timestamp()
        good = good.all(axis=1) & (request.max_cloud is None or self.cover <= request.max_cloud)
        for outage in satellite.unavailable:
            good &= (self.times[:, 0] >= outage.end.timestamp()) | (self.times[:, -1] <= outage.start.timestamp())
        serves = any(map(satellite.carries, request.looks)) and satellite.id in (request.satellites or [satellite.id])
        return np.flatnonzero(good & serves)


def runs(starts):
    return [(run[0], run[-1]) for run in np.split(starts, np.flatnonzero(np.diff(starts) > 1) + 1) if len(run)]


def ordered_scenario(seed, share=0.15):
    """`random_scenario`, with each of the keys for orders but `stereo` on about this share of its owners."""
    case, rng = random_scenario(seed, compound=0, batteries=False), random.Random(seed)
    length_s = (case.horizon.end - case.horizon.start).total_seconds()

    def some(chance=share, **fields):
        return {key: value for key, value in fields.items() if rng.random() < chance}

    fleet = []
    for each in case.satellites:
        pointing = each.pointing.to_dict() | some(min_roll_deg=rng.uniform(2, 12), side=rng.choice(["left", "right"]))
        tiers = [{"from_deg": deg, "factor": factor} for deg, factor in ((0, 1), (9, 0.9), (14, 0.9), (19, 0.6))]
        extras = some(0.7, quality=tiers, needs_clear_sky=True)
        fleet.append(Satellite.from_dict(each.to_dict() | extras | {"pointing": pointing}))
    wanted = []
    for each in case.requests:
        starts_s = sorted(rng.sample(range(-20, int(length_s)), 5))
        cloud = [{"start": at(start_s + 0.5), "cover": rng.choice([0, 0.2, 0.2, 0.6, 1])} for start_s in starts_s]
        far_end = {"to_lat_deg": each.lat_deg + rng.uniform(-1, 1), "to_lon_deg": each.lon_deg + rng.uniform(-1, 1)}
        fields = some(
            min_off_nadir_deg=rng.uniform(3, 12),
            min_incidence_deg=rng.uniform(3, 15),
            max_incidence_deg=rng.uniform(15, 30),
            min_sun_elevation_deg=rng.choice([8, 80, 83]),
            side=rng.choice(["left", "right"]),
            direction=rng.choice(["ascending", "descending"]),
            azimuth={"from_deg": rng.uniform(0, 360), "to_deg": rng.uniform(0, 360)},
            satellites=[rng.choice(fleet).id],
        ) | some(2 * share, cloud=cloud, max_cloud=0.5, strip={**far_end, "width_km": 10})
        wanted.append(Request.from_dict(each.to_dict() | fields))
    return case.model_copy(update={"satellites": tuple(fleet), "requests": tuple(wanted)})
