"""Refusing a scenario that would not fit into memory, before it is tried."""

import math
from collections import defaultdict

import numpy as np

from skyroster import InputError, Request, Satellite, Scenario
from skyroster.astro.frames import EARTH_RADIUS_KM
from skyroster.astro.orbits import Propagator
from skyroster_workers.machine import usable_memory_bytes

BYTES_PER_LEG = 220
BYTES_PER_OPTION = 200
BYTES_PER_ROW = 12
_BYTES_PER_WINDOW = 24
"""As found, before the coordinator takes its share."""


def require_memory(needed_bytes: float, limit_bytes: float, doubt: float = 1) -> None:
    limit_bytes = min(limit_bytes, usable_memory_bytes())
    if needed_bytes > limit_bytes * doubt:
        raise InputError(
            f"scenario: planning it needs about {needed_bytes / 1e9:.3g} GB of memory, and the limit is "
            f"{limit_bytes / 1e9:.3g} GB. Use a shorter horizon, or fewer satellites or requests."
        )


def estimate_bytes(scenario: Scenario) -> float:
    """A quick guess that takes the targets to be spread evenly over the Earth. The exact need is tested later."""
    horizon_s = (scenario.horizon.end - scenario.horizon.start).total_seconds()
    open_s: dict[tuple[str, ...], float] = defaultdict(float)
    for request in scenario.requests:
        open_s[request.looks] += _open_s(scenario, request)
    total = 0.0
    for satellite in scenario.satellites:
        target_s = sum(seconds for looks, seconds in open_s.items() if any(map(satellite.carries, looks)))
        total += target_s * _bytes_per_target_s(satellite) + 1.6 * horizon_s
    return total


def _open_s(scenario: Scenario, request: Request) -> float:
    start, end = scenario.horizon.start, scenario.horizon.end
    return max(0.0, (min(end, request.latest or end) - max(start, request.earliest or start)).total_seconds())


def _bytes_per_target_s(satellite: Satellite) -> float:
    propagator, pointing = Propagator(satellite.orbit), satellite.pointing
    position, velocity = propagator.state_teme(np.array([propagator.epoch]))
    radius_km, speed_km_s = float(np.linalg.norm(position)), float(np.linalg.norm(velocity))
    if not radius_km > EARTH_RADIUS_KM:
        return 0.0
    heights = radius_km / EARTH_RADIUS_KM
    limits = pointing.max_off_nadir_deg, pointing.max_roll_deg, pointing.max_pitch_deg
    widest = min([math.asin(1 / heights), *(math.radians(limit) for limit in limits if limit is not None)])
    swath_rad = math.asin(min(1.0, heights * math.sin(widest))) - widest
    lit = 1.0 if satellite.min_sun_elevation_deg is None else 0.5
    return lit * math.sin(swath_rad) * speed_km_s / radius_km / math.tau * _BYTES_PER_WINDOW
