"""Warnings about orbits that cannot be trusted over the whole horizon."""

import math
from datetime import UTC, datetime

from skyroster.astro.orbits import Propagator
from skyroster.model.faults import listing
from skyroster.model.scenario import Satellite, Scenario
from skyroster.model.tle import ephemeris_type

_FRESH_DAYS = 14


def orbit_warnings(scenario: Scenario) -> list[str]:
    """A sentence each for satellites that have decayed or will in the horizon, and whose elements are old or odd."""
    start, end = scenario.horizon.start.timestamp(), scenario.horizon.end.timestamp()
    gone, going, stale = [], [], []
    brouwer = [
        _label(each) for each in scenario.satellites if each.orbit.tle and ephemeris_type(each.orbit.tle.line1) > "1"
    ]
    for satellite in scenario.satellites:
        propagator = Propagator(satellite.orbit)
        decay = propagator.decay_time(end)
        if decay <= start:
            gone.append(_label(satellite))
            continue
        if decay < math.inf:
            going.append(f"{_label(satellite)} after {datetime.fromtimestamp(decay, UTC):%Y-%m-%dT%H:%MZ}")
        age_days = max(start - propagator.epoch, propagator.epoch - end) / 86400
        if age_days > _FRESH_DAYS:
            stale.append((age_days, f"{_label(satellite)} {age_days:.0f} days"))
    groups = {
        "Decayed before the horizon, and not used": gone,
        "Decaying within the horizon, and not used from then on": going,
        f"Elements more than {_FRESH_DAYS} days from the horizon, so the times of looks may be well off": [
            text for _, text in sorted(stale, reverse=True)
        ],
        "Elements of ephemeris type 2 or 3 are read as type 0, and may be hundreds of km off": brouwer,
    }
    return [f"{heading}: {listing(items)}." for heading, items in groups.items() if items]


def _label(satellite: Satellite) -> str:
    return f"{satellite.id} ({satellite.name})" if satellite.name else satellite.id
