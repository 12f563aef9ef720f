"""The flat fields that exports attach to each request, station, look and contact."""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from skyroster.io.outcomes import Downlink, Look, Outcomes, kind_of, signed, tidy
from skyroster.model.scenario import Request, Station
from skyroster.model.times import format_time

Properties = dict[str, Any]

_OF_EACH_LOOK = (
    *("satellite_id", "start", "end", "off_nadir_deg", "incidence_deg", "azimuth_deg", "sun_elevation_deg"),
    *("cloud", "factor", "delivered"),
)


def position(place: Request | Station) -> list[float]:
    return [signed(place.lon_deg), place.lat_deg, place.alt_m]


def of_record(record: Look | Downlink) -> Properties:
    fields = record._asdict()
    return fields | {name: format_time(value) for name, value in fields.items() if isinstance(value, datetime)}


def of_requests(outcomes: Outcomes) -> Iterator[tuple[Request, Properties]]:
    """What became of each request. Its looks are numbered in order of time, and failed ones are only counted."""
    unplanned = {each.request_id: each for each in outcomes.plan.unplanned}
    taken = defaultdict(list)
    for look in outcomes.looks:
        taken[look.request_id].append(look)
    for request in outcomes.scenario.requests:
        is_done = request.id in outcomes.earned
        left_out = None if is_done else unplanned.get(request.id)
        good = [of_record(look) for look in taken[request.id] if look.status != "failed"]
        fields: Properties = {
            "id": request.id,
            "name": request.name,
            "looks": "+".join(request.looks),
            "value": request.value,
            "earned": tidy(outcomes.earned.get(request.id, 0)),
            "outcome": "planned" if is_done else left_out.reason if left_out else "unplanned",
            "detail": left_out.detail if left_out else None,
            "kind": kind_of(request),
            "group": request.group,
            "deliver_by": request.deliver_by and format_time(request.deliver_by),
            "failed_looks": len(taken[request.id]) - len(good),
        }
        for number, each in enumerate(good, 1):
            fields |= {f"look{number}_{name}": each[name] for name in _OF_EACH_LOOK}
        yield request, fields


def of_stations(outcomes: Outcomes) -> Iterator[tuple[Station, Properties]]:
    held = defaultdict(list)
    for contact in outcomes.contacts:
        held[contact.station_id].append(contact)
    for station in outcomes.scenario.stations:
        fields = {
            "id": station.id,
            "name": station.name,
            "kind": "station",
            "antennas": station.antennas,
            "contacts": len(held[station.id]),
            "duration_s": math.fsum(contact.duration_s for contact in held[station.id]),
            "data_gbit": tidy(math.fsum(contact.data_gbit or 0 for contact in held[station.id])),
        }
        yield station, fields
