"""Independent answers for tiny scenarios: every grid time is sampled, and every plan is tried. No battery."""

import itertools
from typing import NamedTuple

import numpy as np

from skyroster.astro.frames import gmst_rad, rotate_about_pole, site_fixed, sun_teme
from skyroster.astro.orbits import Propagator


class View(NamedTuple):
    """One satellite and one request, at every grid time."""

    starts: np.ndarray
    attitude: np.ndarray
    sight: np.ndarray
    nadir: np.ndarray


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _angle_deg(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b), axis=-1), np.sum(a * b, axis=-1)))


def views(scenario, satellite):
    horizon = scenario.horizon
    times = np.arange(horizon.start.timestamp(), horizon.end.timestamp() + 1e-3, horizon.step_s)
    position, velocity = Propagator(satellite.orbit).state_teme(times)
    gmst, sun = gmst_rad(times), sun_teme(times)
    z, y = _unit(-position), _unit(np.cross(velocity, position))
    x, limits = np.cross(y, z), satellite.pointing
    for request in scenario.requests:
        place = site_fixed(*np.array([[request.lat_deg], [request.lon_deg], [request.alt_m]]))
        target, up = (rotate_about_pole(vector, gmst) for vector in place)
        sight = _unit(target - position)
        ahead, right, down = (np.sum(sight * axis, axis=1) for axis in (x, y, z))
        roll, pitch = np.degrees([np.arctan2(right, down), np.arctan2(ahead, np.hypot(right, down))])
        off_nadir = _angle_deg(sight, z)
        good = (np.sum(sight * up, axis=1) < 0) & (off_nadir >= (limits.min_off_nadir_deg or 0))
        for seen, limit in (
            (abs(roll), limits.max_roll_deg),
            (abs(pitch), limits.max_pitch_deg),
            (off_nadir, limits.max_off_nadir_deg),
            (off_nadir, request.max_off_nadir_deg),
        ):
            good &= limit is None or seen <= limit
        if satellite.min_sun_elevation_deg is not None:
            good &= 90 - _angle_deg(up, sun) >= satellite.min_sun_elevation_deg
        good &= times >= (request.earliest or horizon.start).timestamp()
        good &= times <= (request.latest or horizon.end).timestamp()
        good &= any(map(satellite.carries, request.looks))
        steps = request.steps(horizon.step_s)
        starts = np.flatnonzero(np.convolve(good, np.ones(steps + 1))[steps:] == steps + 1)
        for outage in satellite.unavailable:
            clear = (times[starts] >= outage.end.timestamp()) | (times[starts + steps] <= outage.start.timestamp())
            starts = starts[clear]
        yield View(starts, np.stack([roll, pitch], axis=1), sight, z)


def _slew_s(satellite, attitude_a, sight_a, attitude_b, sight_b):
    if stepped := satellite.slew.stepped:
        angle = np.abs(attitude_a - attitude_b).max(axis=-1)
        return angle / stepped.rate_deg_s + np.select([angle <= 15, angle <= 40, angle <= 60], [5, 10, 15], 20)
    slew, angle = satellite.slew.trapezoid, _angle_deg(sight_a, sight_b)
    rate, accel = slew.rate_deg_s, slew.accel_deg_s2
    return slew.settle_s + np.where(angle <= rate**2 / accel, 2 * np.sqrt(angle / accel), angle / rate + rate / accel)


def _timelines(scenario, satellite, seen):
    """For each set of requests that the satellite can take: which starts its compound ones can have together."""
    step_s, requests = scenario.horizon.step_s, scenario.requests
    follows = {}
    for (i, a), (j, b) in itertools.permutations(enumerate(seen), 2):
        ends = a.starts + requests[i].steps(step_s)
        needed = _slew_s(
            satellite, a.attitude[ends, None], a.sight[ends, None], b.attitude[b.starts], b.sight[b.starts]
        )
        follows[i, j] = needed <= (b.starts - ends[:, None]) * step_s

    # An array has an axis for each compound request (of length 1 until it is taken), then one for the last start.
    compounds = [k for k, request in enumerate(requests) if request.compound]

    def noted(reached, last):
        if last not in compounds:
            return reached
        shape = [len(seen[last].starts) if k == last else 1 for k in compounds]
        return reached & np.eye(len(seen[last].starts), dtype=bool).reshape(*shape, len(seen[last].starts))

    layer, found = {}, {frozenset(): np.ones([1] * len(compounds), bool)}
    for k, view in enumerate(seen):
        needed = _slew_s(satellite, 0, view.nadir[view.starts], view.attitude[view.starts], view.sight[view.starts])
        layer[frozenset([k]), k] = noted(
            (needed <= view.starts * step_s).reshape(*[1] * len(compounds), len(needed)), k
        )
    while layer:
        longer = {}
        for (taken, last), reached in layer.items():
            if reached.any():
                found[taken] = found.get(taken, False) | reached.any(axis=-1)
                for k in set(range(len(requests))) - taken:
                    further = noted(reached.astype(np.float32) @ follows[last, k] > 0, k)
                    longer[taken | {k}, k] = longer.get((taken | {k}, k), False) | further
        layer = longer
    return found


def optimum(scenario):
    """The greatest value of any valid plan. Keep to about six requests, two of them compound."""
    satellites, requests, pairing = scenario.satellites, scenario.requests, scenario.pairing
    seen = [list(views(scenario, satellite)) for satellite in satellites]
    timelines = [_timelines(scenario, satellite, own) for satellite, own in zip(satellites, seen, strict=True)]
    compounds = [k for k, request in enumerate(requests) if request.compound]

    def crews(k):
        able = [s for s in range(len(satellites)) if len(seen[s][k].starts)]
        orders = itertools.permutations(able, len(requests[k].looks))
        fitting = (
            crew
            for crew in orders
            if all(satellites[s].carries(p) for s, p in zip(crew, requests[k].looks, strict=True))
        )
        return [(), *{tuple(sorted(crew)) for crew in fitting}]

    def earned(k, crew):
        if len(crew) < 2:
            return np.array(requests[k].value * len(crew))
        gaps_s = np.abs(seen[crew[0]][k].starts[:, None] - seen[crew[1]][k].starts) * scenario.horizon.step_s
        tiers = np.searchsorted([tier.from_s for tier in pairing.bonus], gaps_s, side="right") - 1
        factors = np.array([tier.factor for tier in pairing.bonus])[tiers]
        return np.where(gaps_s <= pairing.max_gap_s, requests[k].value * factors, -np.inf)

    ways = [[(crew, earned(k, crew)) for crew in crews(k)] for k in range(len(requests))]
    ways = [[(crew, values, values.max()) for crew, values in own] for own in ways]
    best = 0.0
    for hope, way in sorted(((sum(w[2] for w in way), way) for way in itertools.product(*ways)), key=lambda x: -x[0]):
        if hope <= best:
            break
        loads = [frozenset(k for k, (crew, _, _) in enumerate(way) if s in crew) for s in range(len(satellites))]
        if any(load not in own for load, own in zip(loads, timelines, strict=True)):
            continue
        # One axis for each look of each compound request.
        total = sum(most for crew, _, most in way if len(crew) < 2) + np.zeros([1] * 2 * len(compounds))
        for place, k in enumerate(compounds):
            if way[k][0]:
                total = total + way[k][1].reshape(
                    *[1] * 2 * place, *way[k][1].shape, *[1] * 2 * (len(compounds) - place - 1)
                )
        for s, load in enumerate(loads):
            possible, shape = timelines[s][load], []
            for k, length in zip(compounds, np.shape(possible), strict=True):
                shape += [length, 1] if way[k][0][:1] == (s,) else [1, length]
            total = np.where(np.reshape(possible, shape), total, -np.inf)
        best = max(best, float(total.max()))
    return best
