"""Each satellite's storage and charge through the horizon, thinned to keep the page small."""

from typing import Any

import numpy as np

from skyroster import Plan, Scenario
from skyroster.astro.orbits import Floats
from skyroster.check import charge_curves, storage_curves
from skyroster_client.report.map import rounded

_POINTS = 40_000  # Of one kind, for the whole fleet.


def curves(scenario: Scenario, plan: Plan) -> dict[str, dict[str, Any]]:
    """Under "storage" and "charge", a curve by the id of each satellite that has one."""
    buckets = min(500, _POINTS // (2 * len(scenario.satellites) or 1))

    def thinned(capacity: float, times: Floats, levels: Floats) -> dict[str, Any]:
        kept = extremes(levels, buckets)
        return {"capacity": capacity, "t": rounded(times[kept] - times[0], 0), "level": rounded(levels[kept], 2)}

    charges = charge_curves(scenario, plan.observations, plan.contacts)
    stores = storage_curves(scenario, plan.observations, plan.contacts)
    return {
        "storage": {each.id: thinned(each.storage.capacity_gbit, *curve) for each, curve in stores if each.storage},
        "charge": {each.id: thinned(each.battery.capacity_wh, *curve) for each, curve in charges if each.battery},
    }


def extremes(values: Floats, buckets: int) -> list[int]:
    """The indices that thin a curve yet keep its ends, peaks and troughs."""
    kept = {0, len(values) - 1}
    for bucket in np.array_split(np.arange(len(values)), min(max(1, buckets), len(values))):
        kept |= {int(bucket[values[bucket].argmin()]), int(bucket[values[bucket].argmax()])}
    return sorted(kept)
