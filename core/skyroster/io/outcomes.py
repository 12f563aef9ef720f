"""A plan as plain records of its looks and its requests, from which the exports are written."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

from skyroster.check import attitudes, audit
from skyroster.model.plan import Plan
from skyroster.model.scenario import Scenario
from skyroster.model.times import format_time


class Look(NamedTuple):
    """None stands where the scenario no longer has the satellite or the request, or the look has no partner."""

    satellite_id: str
    satellite_name: str | None
    payload: str | None
    start: str
    end: str
    duration_s: float
    slew_s: float | None
    request_id: str
    request_name: str | None
    lat_deg: float | None
    lon_deg: float | None
    roll_deg: float | None
    pitch_deg: float | None
    off_nadir_deg: float | None
    earned: float
    """The two looks of a pair share what it earns, so that the looks add up to the plan's value."""
    partner_id: str | None
    gap_s: float | None


def looks(scenario: Scenario, plan: Plan) -> list[Look]:
    """By satellite, then by time."""
    satellites = {satellite.id: satellite for satellite in scenario.satellites}
    requests = {request.id: request for request in scenario.requests}
    observations = sorted(plan.observations, key=lambda each: (each.satellite_id, each.start))
    angles, earned = attitudes(scenario, observations), audit(scenario, plan).earned
    by_request = defaultdict(list)
    for each in observations:
        by_request[each.request_id].append(each)

    def look(row: int) -> Look:
        each = observations[row]
        satellite, request = satellites.get(each.satellite_id), requests.get(each.request_id)
        partner = next((other for other in by_request[each.request_id] if other is not each), None)
        return Look(
            satellite_id=each.satellite_id,
            satellite_name=satellite.name if satellite else None,
            payload=satellite.payload if satellite else None,
            start=format_time(each.start),
            end=format_time(each.end),
            duration_s=(each.end - each.start).total_seconds(),
            slew_s=_rounded(angles.slew_s[row]),
            request_id=each.request_id,
            request_name=request.name if request else None,
            lat_deg=request.lat_deg if request else None,
            lon_deg=_signed(request.lon_deg) if request else None,
            roll_deg=_rounded(angles.roll_deg[row]),
            pitch_deg=_rounded(angles.pitch_deg[row]),
            off_nadir_deg=_rounded(angles.off_nadir_deg[row]),
            earned=_tidy(earned.get(each.request_id, 0) / len(by_request[each.request_id])),
            partner_id=partner.satellite_id if partner else None,
            gap_s=abs(partner.start - each.start).total_seconds() if partner else None,
        )

    return [look(row) for row in range(len(observations))]


def targets(scenario: Scenario, plan: Plan) -> list[tuple[list[float], dict[str, Any]]]:
    """Each request's longitude, latitude and height, and flat properties that tell what became of it."""
    earned = audit(scenario, plan).earned
    unplanned = {each.request_id: each for each in plan.unplanned}
    taken: defaultdict[str, list[Look]] = defaultdict(list)
    for look in sorted(looks(scenario, plan), key=lambda look: look.start):
        taken[look.request_id].append(look)
    found = []
    for request in scenario.requests:
        left_out = None if request.id in earned else unplanned.get(request.id)
        properties = {
            "id": request.id,
            "name": request.name,
            "looks": "+".join(request.looks),
            "value": request.value,
            "earned": _tidy(earned.get(request.id, 0)),
            "outcome": "planned" if request.id in earned else left_out.reason if left_out else "unplanned",
            "detail": left_out.detail if left_out else None,
        }
        for number, look in enumerate(taken[request.id], 1):
            for name in ("satellite_id", "start", "end", "off_nadir_deg"):
                properties[f"look{number}_{name}"] = getattr(look, name)
        found.append(([_signed(request.lon_deg), request.lat_deg, request.alt_m], properties))
    return found


def _signed(lon_deg: float) -> float:
    return round(lon_deg - 360, 12) if lon_deg > 180 else lon_deg


def _rounded(number: float) -> float | None:
    return round(float(number), 3) if math.isfinite(number) else None


def _tidy(value: float) -> float:
    return float(f"{value:.14g}")
