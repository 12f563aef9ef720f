"""Whether each look has the geometry that was ordered (rule 7)."""

import numpy as np

from skyroster.check.aims import Aims, Faults
from skyroster.check.geometry import ANGLE_TOLERANCE_DEG
from skyroster.check.looks import SUN_TOLERANCE_DEG
from skyroster.check.timeline import numbers

_AZIMUTH_TOLERANCE_DEG = 0.05  # Near the zenith, a small move is a large change of azimuth.
_SPEED_TOLERANCE_KM_S = 1e-4
_SIGNS = {"right": 1.0, "left": -1.0, "ascending": 1.0, "descending": -1.0, None: None}


def geometry_faults(aims: Aims) -> Faults:
    yield from _angle_faults(aims)
    yield from _side_faults(aims)
    yield from _direction_faults(aims)
    yield from _azimuth_faults(aims)
    lists = [request.satellites for request in aims.requests]
    for k in aims.where(np.array([bool(ids) and aims.satellite.id not in ids for ids in lists], bool)):
        yield k, "is not by one of the satellites that the request lists"


def _angle_faults(aims: Aims) -> Faults:
    seen, requests, needs = aims.seen, aims.requests, "; the request needs at least {}"
    least_roll = aims.satellite.pointing.min_roll_deg
    yield from aims.below(np.abs(seen.roll_deg), least_roll, "rolls {}; the satellite needs at least {}")
    least = numbers([r.min_off_nadir_deg for r in requests])
    yield from aims.below(seen.off_nadir_deg, least, "points {} off nadir" + needs)
    least, most = numbers([r.min_incidence_deg for r in requests]), numbers([r.max_incidence_deg for r in requests])
    yield from aims.below(seen.incidence_deg, least, "has an incidence of {}" + needs)
    yield from aims.above(seen.incidence_deg, most, "has an incidence of {}, beyond the request's limit of {}")
    least = numbers([r.min_sun_elevation_deg for r in requests])
    yield from aims.below(seen.sun_elevation_deg, least, "has the Sun at {}" + needs, SUN_TOLERANCE_DEG)


def _side_faults(aims: Aims) -> Faults:
    own, asked = [aims.satellite.pointing.side] * len(aims.requests), [request.side for request in aims.requests]
    for sides, whose in (own, "the satellite looks only"), (asked, "the request asks for a look"):
        if any(sides):
            towards_deg = aims.least(aims.seen.roll_deg * aims.throughout(numbers([_SIGNS[side] for side in sides])))
            for k in aims.where(towards_deg < -ANGLE_TOLERANCE_DEG):
                yield k, f"rolls {-towards_deg[k]:.3f}° the wrong way; {whose} to the {sides[k]}"


def _direction_faults(aims: Aims) -> Faults:
    asked = [request.direction for request in aims.requests]
    if any(asked):
        speed = aims.seen.northward_km_s * aims.throughout(numbers([_SIGNS[direction] for direction in asked]))
        for k in aims.where(aims.least(speed) < -_SPEED_TOLERANCE_KM_S):
            yield k, f"is not taken while {asked[k]}, as the request asks"


def _azimuth_faults(aims: Aims) -> Faults:
    sectors = [request.azimuth for request in aims.requests]
    if any(sectors):
        begin = numbers([sector.from_deg if sector else None for sector in sectors])
        half = numbers([sector.width_deg / 2 if sector else None for sector in sectors])
        from_middle = np.abs((aims.seen.azimuth_deg - aims.throughout(begin + half) + 180) % 360 - 180)
        outside_deg = aims.most(from_middle) - half
        for k in aims.where(outside_deg > _AZIMUTH_TOLERANCE_DEG):
            sector = f"from {begin[k]:g}° to {(begin[k] + 2 * half[k]) % 360:g}°"
            yield k, f"has an azimuth {outside_deg[k]:.2f}° outside the request's sector, {sector}"
