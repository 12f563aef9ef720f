"""The figures that the page's scripts draw. Times are seconds from the horizon's start; tables are by column."""

from datetime import datetime
from typing import Any

import numpy as np

from skyroster import Plan, Satellite, Scenario
from skyroster.astro.orbits import Floats
from skyroster.check import attitudes, charge_curves
from skyroster_client.report.map import map_data, rounded
from skyroster_client.wording import REASONS

_CHARGE_POINTS = 40_000
# For planners that give a reason but no sentence.
_MEANINGS = {
    "not_visible": "No satellite has a window for it.",
    "no_pair": "It has windows, but no two that fit together.",
    "outcompeted": "It was possible, but the time or energy went to others.",
    "lost": "One of its looks was flown, and the other was not.",
}


def page_data(scenario: Scenario, plan: Plan, earned: dict[str, float]) -> dict[str, Any]:
    horizon = scenario.horizon
    convergence = plan.statistics.convergence if plan.statistics else ()
    return {
        "start_ms": horizon.start.timestamp() * 1000,
        "length_s": _elapsed_s(scenario, horizon.end),
        "frozen_before_s": plan.frozen_before and _elapsed_s(scenario, plan.frozen_before),
        "reasons": REASONS,
        "satellites": [_satellite(scenario, satellite) for satellite in scenario.satellites],
        "requests": _requests(scenario, plan, earned),
        "looks": _looks(scenario, plan),
        "map": map_data(scenario),
        "pairing": scenario.pairing.to_dict(),
        "convergence": [progress.to_dict() for progress in convergence],
        "upper_bound": plan.upper_bound,
        "charge": _charge_curves(scenario, plan),
        "changes": plan.changes and plan.changes.to_dict(),
    }


def _elapsed_s(scenario: Scenario, time: datetime) -> float:
    return (time - scenario.horizon.start).total_seconds()


def _satellite(scenario: Scenario, satellite: Satellite) -> dict[str, Any]:
    outages = [(_elapsed_s(scenario, span.start), _elapsed_s(scenario, span.end)) for span in satellite.unavailable]
    return {"id": satellite.id, "name": satellite.name, "payload": satellite.payload, "outages": outages}


def _requests(scenario: Scenario, plan: Plan, earned: dict[str, float]) -> dict[str, list[Any]]:
    requests = scenario.requests
    details = {each.request_id: each.detail or _MEANINGS[each.reason] for each in plan.unplanned}
    outcomes: dict[str, str] = {unplanned.request_id: unplanned.reason for unplanned in plan.unplanned}
    outcomes |= {r.id: "compound" if r.compound else "simple" for r in requests if r.id in earned}
    return {
        "id": [r.id for r in requests],
        "name": [r.name for r in requests],
        "lat": [round(r.lat_deg, 4) for r in requests],
        "lon": [round(r.lon_deg, 4) for r in requests],
        "value": [r.value for r in requests],
        "wants": [" + ".join(r.looks) for r in requests],
        "required": [int(r.required) for r in requests],
        "earned": [float(f"{earned.get(r.id, 0):.12g}") for r in requests],
        "outcome": [outcomes.get(r.id, "unexplained") for r in requests],
        "detail": [details.get(r.id, "") for r in requests],
    }


def _looks(scenario: Scenario, plan: Plan) -> dict[str, list[Any]]:
    """In order of time. History may name a request that has left the scenario: its `request` is then the id."""
    satellites = {satellite.id: index for index, satellite in enumerate(scenario.satellites)}
    requests = {request.id: index for index, request in enumerate(scenario.requests)}
    looks = sorted((look for look in plan.observations if look.satellite_id in satellites), key=lambda look: look.start)
    return {
        "request": [requests.get(look.request_id, look.request_id) for look in looks],
        "satellite": [satellites[look.satellite_id] for look in looks],
        "start": [_elapsed_s(scenario, look.start) for look in looks],
        "end": [_elapsed_s(scenario, look.end) for look in looks],
        **{name: rounded(column, 1) for name, column in attitudes(scenario, looks)._asdict().items()},
    }


def _charge_curves(scenario: Scenario, plan: Plan) -> list[dict[str, Any]]:
    rows = {satellite.id: row for row, satellite in enumerate(scenario.satellites) if satellite.battery}
    curves = []
    for satellite, (times, charge_wh) in charge_curves(scenario, plan.observations):
        assert satellite.battery
        kept = extremes(charge_wh, buckets=min(500, _CHARGE_POINTS // (2 * len(rows))))
        curves.append(
            {
                "satellite": rows[satellite.id],
                "capacity_wh": satellite.battery.capacity_wh,
                "t": rounded(times[kept] - times[0], 0),
                "wh": rounded(charge_wh[kept], 2),
            }
        )
    return curves


def extremes(values: Floats, buckets: int) -> list[int]:
    """The indices that thin a curve yet keep its ends, peaks and troughs."""
    kept = {0, len(values) - 1}
    for bucket in np.array_split(np.arange(len(values)), min(max(1, buckets), len(values))):
        kept |= {int(bucket[values[bucket].argmin()]), int(bucket[values[bucket].argmax()])}
    return sorted(kept)
