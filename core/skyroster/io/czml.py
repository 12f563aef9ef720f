"""A plan as CZML, which Cesium plays: satellites, targets, stations, and a line during each look and contact."""

import html
import json
import math
import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np

from skyroster.astro.frames import gmst_rad, rotate_about_pole
from skyroster.astro.orbits import Propagator
from skyroster.io import properties
from skyroster.io.footprints import footprint
from skyroster.io.outcomes import Downlink, Look, Outcomes
from skyroster.model.plan import Plan
from skyroster.model.scenario import Horizon, Request, Satellite, Scenario, Station
from skyroster.model.times import format_time

Packet = dict[str, Any]

# With these, Cesium's interpolation of a low orbit is good to a few metres.
_SAMPLE_S = 120
_DEGREE = 7

_PAYLOAD_COLOURS = ((86, 180, 233), (230, 159, 0), (204, 121, 167), (240, 228, 66), (255, 255, 255))
_PLANNED, _UNPLANNED, _DOWNLINK = (0, 200, 140), (170, 170, 170), (255, 110, 90)


def to_czml(scenario: Scenario, plan: Plan) -> str:
    start, end = format_time(scenario.horizon.start), format_time(scenario.horizon.end)
    clock = {"interval": f"{start}/{end}", "currentTime": start, "multiplier": 20, "range": "LOOP_STOP"}
    payloads = sorted({satellite.payload for satellite in scenario.satellites})
    colours = {payload: _PAYLOAD_COLOURS[at % len(_PAYLOAD_COLOURS)] for at, payload in enumerate(payloads)}
    outcomes = Outcomes(scenario, plan)
    # History may name what has left the scenario, and a line needs both its ends.
    looks = sorted((look for look in outcomes.looks if look.off_nadir_deg is not None), key=lambda x: x.satellite_id)
    contacts = [each for each in outcomes.contacts if each.payload is not None and each.lat_deg is not None]
    packets = [
        {"id": "document", "version": "1.0", "name": scenario.name or "Skyroster plan", "clock": clock},
        *(_satellite(each, scenario.horizon, colours[each.payload]) for each in scenario.satellites),
        *(packet for request, fields in properties.of_requests(outcomes) for packet in _target(request, fields)),
        *(_station(station, fields) for station, fields in properties.of_stations(outcomes)),
        *(_look(number, look, colours[str(look.payload)]) for number, look in enumerate(looks, 1)),
        *(_contact(number, contact) for number, contact in enumerate(contacts, 1)),
    ]
    return json.dumps(packets, ensure_ascii=False, separators=(",", ":")) + "\n"


def _satellite(satellite: Satellite, horizon: Horizon, colour: tuple[int, ...]) -> Packet:
    packet = {
        "id": f"satellite/{satellite.id}",
        "name": satellite.name or satellite.id,
        "description": _description({"id": satellite.id, "payload": satellite.payload}),
    }
    propagator = Propagator(satellite.orbit)
    start, end = horizon.start.timestamp(), min(horizon.end.timestamp(), propagator.decay_time(horizon.end.timestamp()))
    if end <= start:
        return packet
    times = np.linspace(start, end, max(_DEGREE, math.ceil((end - start) / _SAMPLE_S)) + 1)
    # Cesium's inertial frame is not TEME, so the positions are Earth-fixed.
    fixed_m = 1000 * rotate_about_pole(propagator.state_teme(times)[0], -gmst_rad(times))
    samples = np.column_stack([(times - start).round(6), fixed_m.round()])
    return packet | {
        "availability": f"{format_time(horizon.start)}/{format_time(datetime.fromtimestamp(end, UTC))}",
        "position": {
            "epoch": format_time(horizon.start),
            "referenceFrame": "FIXED",
            "interpolationAlgorithm": "LAGRANGE",
            "interpolationDegree": _DEGREE,
            "cartesian": samples[np.isfinite(samples).all(axis=1)].ravel().tolist(),
        },
        "point": {"pixelSize": 8, "color": _rgba(colour)},
        "label": _label(packet["name"]),
        "path": {"leadTime": 0, "trailTime": 600, "width": 1, "material": _solid(colour)},
    }


def _target(request: Request, fields: properties.Properties) -> Iterator[Packet]:
    """A point, and for a strip each part of its footprint."""
    colour = _PLANNED if fields["outcome"] == "planned" else _UNPLANNED
    about = {"name": request.name or request.id, "description": _description(fields)}
    yield {
        "id": f"request/{request.id}",
        **about,
        "position": {"cartographicDegrees": properties.position(request)},
        "point": {"pixelSize": 6, "color": _rgba(colour)},
    }
    if request.strip:
        shape = footprint(request)
        parts = shape["coordinates"] if shape["type"] == "MultiPolygon" else [shape["coordinates"]]
        for number, (outer, *_) in enumerate(parts, 1):
            corners = [figure for lon, lat in outer[:-1] for figure in (lon, lat, 0)]
            polygon = {"positions": {"cartographicDegrees": corners}, "material": _solid(colour, alpha=110)}
            yield {"id": f"footprint/{number}/{request.id}", **about, "polygon": polygon}


def _station(station: Station, fields: properties.Properties) -> Packet:
    return {
        "id": f"station/{station.id}",
        "name": station.name or station.id,
        "description": _description(fields),
        "position": {"cartographicDegrees": properties.position(station)},
        "point": {"pixelSize": 10, "color": _rgba(_DOWNLINK)},
        "label": _label(station.name or station.id),
    }


def _look(number: int, look: Look, colour: tuple[int, ...]) -> Packet:
    id_, name = f"look/{number}", f"at {look.request_name or look.request_id}"
    if look.to_lat_deg is None:
        return _line(id_, name, look, f"request/{look.request_id}", colour)
    # The line follows the aim along a strip.
    aims = [0, look.lon_deg, look.lat_deg, 0, look.duration_s, look.to_lon_deg, look.to_lat_deg, 0]
    return _line(id_, name, look, id_, colour) | {
        "position": {"epoch": format_time(look.start), "cartographicDegrees": aims}
    }


def _contact(number: int, contact: Downlink) -> Packet:
    name = f"to {contact.station_name or contact.station_id}"
    return _line(f"contact/{number}", name, contact, f"station/{contact.station_id}", _DOWNLINK)


def _line(id_: str, name: str, record: Look | Downlink, far_end_id: str, colour: tuple[int, ...]) -> Packet:
    """From the record's satellite to another packet, while the record lasts."""
    ends = [_position_of(f"satellite/{record.satellite_id}"), _position_of(far_end_id)]
    return {
        "id": id_,
        "name": f"{record.satellite_name or record.satellite_id} {name}",
        "description": _description(properties.of_record(record)),
        "availability": f"{format_time(record.start)}/{format_time(record.end)}",
        "polyline": {"positions": {"references": ends}, "arcType": "NONE", "width": 3, "material": _solid(colour)},
    }


def _position_of(packet_id: str) -> str:
    return re.sub(r"([\\#.])", r"\\\1", packet_id) + "#position"


def _description(fields: Mapping[str, object]) -> str:
    """Cesium shows a description as HTML, so users' text is escaped."""
    return "<br>".join(html.escape(f"{name}: {value}") for name, value in fields.items() if value is not None)


def _label(text: str) -> Packet:
    return {"text": text, "font": "12px sans-serif", "pixelOffset": {"cartesian2": [0, -16]}}


def _solid(colour: tuple[int, ...], alpha: int = 255) -> Packet:
    return {"solidColor": {"color": _rgba(colour, alpha)}}


def _rgba(colour: tuple[int, ...], alpha: int = 255) -> Packet:
    return {"rgba": [*colour, alpha]}
