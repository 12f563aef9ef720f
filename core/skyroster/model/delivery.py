"""Warnings about storage, stations and deadlines that are valid but can hardly be meant."""

from skyroster.model.faults import listing
from skyroster.model.scenario import Scenario


def delivery_warnings(scenario: Scenario) -> list[str]:
    """A sentence each for deadlines that need no downlink, and for storage that no station can empty."""
    unlimited = [satellite for satellite in scenario.satellites if not satellite.storage]
    urgent = {(request.looks, request.satellites) for request in scenario.requests if request.deliver_by}
    instant = [
        satellite.id
        for satellite in unlimited
        if any(any(map(satellite.carries, looks)) and (not ids or satellite.id in ids) for looks, ids in urgent)
    ]
    served = {booking.satellite_id for station in scenario.stations for booking in station.booked}
    any_free = any(not station.booked for station in scenario.stations)
    cut_off = [each.id for each in scenario.satellites if each.storage and not any_free and each.id not in served]
    groups = {
        "Without storage a satellite delivers each look as it ends, so deliver_by needs no contact on": instant,
        "With storage but no station to send to, so nothing is delivered and the storage only fills": cut_off,
    }
    return [f"{heading}: {listing(ids)}." for heading, ids in groups.items() if ids]
