"""Warnings of options and files that are valid, but can hardly be meant together."""

from collections import Counter
from collections.abc import Iterator

from skyroster.io.recipe import Recipe
from skyroster.model.faults import listing, show
from skyroster.model.scenario import ANY_PAYLOAD, Scenario


def mismatches(scenario: Scenario, recipe: Recipe) -> Iterator[str]:
    satellites, requests = scenario.satellites, scenario.requests
    carried = {satellite.payload for satellite in satellites}
    fleet = f"the fleet has {listing(sorted(carried))}"
    wanted = Counter(label for request in requests for label in set(request.looks) - carried - {ANY_PAYLOAD})
    if wanted:
        counts = listing([f"{show(label)} ({count:,})" for label, count in wanted.most_common()])
        yield f"Requests ask for payloads that no satellite carries: {counts}; {fleet}. Use --orbits PAYLOAD=FILE."
    for payload in recipe.equipment:
        if payload and payload not in carried:
            yield f"The options for {show(payload)} apply to no satellite; {fleet}."
    start, end = scenario.horizon.start, scenario.horizon.end
    outside = [
        r.id for r in requests if (r.earliest or start) >= end or min(r.latest or end, r.deliver_by or end) <= start
    ]
    if outside:
        yield f"Wanted only at times outside the horizon: {listing(outside)}. See --start and --hours."
    if hasty := [r.id for r in requests if r.deliver_by and r.earliest and r.deliver_by <= r.earliest]:
        yield f"To be delivered before they may be taken: {listing(hasty)}. Check deliver_by and earliest."

    said = {role for fields in recipe.equipment.values() for role, value in fields.items() if value is not None}
    if not any(satellite.storage for satellite in satellites):
        if scenario.stations:
            yield "No satellite has storage, so the stations are not used. Give --storage."
        elif said & {"initial_gbit", "final_gbit", "guard_s"}:
            yield "No satellite has storage, so the options for it do nothing. Give --storage."
    if "downlink_w" in said and not any(satellite.battery for satellite in satellites):
        yield "No satellite has a battery, so --downlink-power does nothing. Give --battery."
    if "min_convergence_deg" in recipe.target_defaults and not any(request.stereo for request in requests):
        yield "No request is stereo, so --convergence does nothing. Give --stereo."
    if blind := [request.id for request in requests if request.max_cloud is not None and not request.cloud]:
        yield f"No cloud is known, so max_cloud does nothing for: {listing(blind)}. Give --cloud, or a cloud column."
    elif any(request.cloud for request in requests) and not any(each.needs_clear_sky for each in satellites):
        yield "No satellite needs a clear sky, so the cloud does nothing. See --needs-clear-sky."
