"""A plan in the formats that other programs take."""

import csv
import io
import json
from collections.abc import Callable
from typing import Any

from skyroster.io import properties
from skyroster.io.czml import to_czml
from skyroster.io.footprints import footprint
from skyroster.io.outcomes import Look, Outcomes
from skyroster.model.plan import Plan
from skyroster.model.scenario import Request, Scenario, Station
from skyroster.model.times import format_time

_FORMULA_STARTS = tuple("=+-@＝＋－＠")
# Programs rely on the places of the first columns, so new ones go after them.
_FIXED = Look._fields.index("gap_s") + 1
_COLUMNS = (*Look._fields[:_FIXED], "activity", "station_id", "station_name", *Look._fields[_FIXED:])


def to_csv(scenario: Scenario, plan: Plan) -> str:
    """Each satellite's looks and contacts, in order of time."""
    outcomes, file = Outcomes(scenario, plan), io.StringIO()
    writer = csv.DictWriter(file, _COLUMNS)
    writer.writeheader()
    for each in sorted(outcomes.looks + outcomes.contacts, key=lambda each: (each.satellite_id, each.start)):
        row = {name: _inert(cell) for name, cell in properties.of_record(each).items()}
        writer.writerow({"activity": "look" if isinstance(each, Look) else "contact", "earned": 0.0, **row})
    text = file.getvalue()
    return text if text.isascii() else f"\ufeff{text}"  # Without the mark, Excel reads UTF-8 as a code page.


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which keeps it text."""
    runs = isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r", "\n")))
    return f"'{cell}" if runs else cell


def to_geojson(scenario: Scenario, plan: Plan) -> str:
    """The requests, then the stations, then each contact at its station."""
    outcomes = Outcomes(scenario, plan)
    features = [
        _feature(request.id, footprint(request) if request.strip else _point(request), fields)
        for request, fields in properties.of_requests(outcomes)
    ]
    for station, fields in properties.of_stations(outcomes):
        features.append(_feature(f"station/{station.id}", _point(station), fields))
    for number, contact in enumerate(outcomes.contacts, 1):
        place = _point(outcomes.stations[contact.station_id]) if contact.station_id in outcomes.stations else None
        features.append(_feature(f"contact/{number}", place, {"kind": "contact", **properties.of_record(contact)}))
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False) + "\n"


def _feature(id_: str, geometry: dict[str, Any] | None, fields: dict[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "id": id_, "geometry": geometry, "properties": fields}


def _point(place: Request | Station) -> dict[str, Any]:
    return {"type": "Point", "coordinates": properties.position(place)[: 3 if place.alt_m else 2]}


def to_aeossp(scenario: Scenario, plan: Plan) -> str:
    """The solution file of the AEOSSP benchmark. Its verifier's margins are in the scenario: see aeossp.py."""
    actions = [
        {
            "type": "observation",
            "satellite_id": look.satellite_id,
            "task_id": look.request_id,
            "start_time": format_time(look.start),
            "end_time": format_time(look.end),
        }
        for look in sorted(plan.observations, key=lambda look: (look.satellite_id, look.start))
    ]
    return json.dumps({"actions": actions}, indent=1) + "\n"


EXPORTERS: dict[str, Callable[[Scenario, Plan], str]] = {
    "csv": to_csv,
    "geojson": to_geojson,
    "czml": to_czml,
    "aeossp": to_aeossp,
}
