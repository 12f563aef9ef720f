"""A plan as CZML, which Cesium plays: satellites, targets by outcome, and a line of sight during each look."""

import html
import json
import math
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np

from skyroster.astro.frames import gmst_rad, rotate_about_pole
from skyroster.astro.orbits import Propagator
from skyroster.io import outcomes
from skyroster.model.plan import Plan
from skyroster.model.scenario import Horizon, Satellite, Scenario
from skyroster.model.times import format_time

Packet = dict[str, Any]

# With these, Cesium's interpolation of a low orbit is good to a few metres.
_SAMPLE_S = 120
_DEGREE = 7

_PAYLOAD_COLOURS = ((86, 180, 233), (230, 159, 0), (204, 121, 167), (240, 228, 66), (255, 255, 255))
_PLANNED, _UNPLANNED = (0, 200, 140), (170, 170, 170)


def to_czml(scenario: Scenario, plan: Plan) -> str:
    start, end = format_time(scenario.horizon.start), format_time(scenario.horizon.end)
    clock = {"interval": f"{start}/{end}", "currentTime": start, "multiplier": 20, "range": "LOOP_STOP"}
    payloads = sorted({satellite.payload for satellite in scenario.satellites})
    colours = {payload: _PAYLOAD_COLOURS[at % len(_PAYLOAD_COLOURS)] for at, payload in enumerate(payloads)}
    looks = [look for look in outcomes.looks(scenario, plan) if look.off_nadir_deg is not None]
    packets = [
        {"id": "document", "version": "1.0", "name": scenario.name or "Skyroster plan", "clock": clock},
        *(_satellite(each, scenario.horizon, colours[each.payload]) for each in scenario.satellites),
        *(_target(position, properties) for position, properties in outcomes.targets(scenario, plan)),
        *(_look(number, look, colours[str(look.payload)]) for number, look in enumerate(looks, 1)),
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
        "label": {"text": packet["name"], "font": "12px sans-serif", "pixelOffset": {"cartesian2": [0, -16]}},
        "path": {"leadTime": 0, "trailTime": 600, "width": 1, "material": {"solidColor": {"color": _rgba(colour)}}},
    }


def _target(position: list[float], properties: dict[str, Any]) -> Packet:
    return {
        "id": f"request/{properties['id']}",
        "name": properties["name"] or properties["id"],
        "description": _description(properties),
        "position": {"cartographicDegrees": position},
        "point": {"pixelSize": 6, "color": _rgba(_PLANNED if properties["outcome"] == "planned" else _UNPLANNED)},
    }


def _look(number: int, look: outcomes.Look, colour: tuple[int, ...]) -> Packet:
    ends = [_position_of(f"satellite/{look.satellite_id}"), _position_of(f"request/{look.request_id}")]
    return {
        "id": f"look/{number}",
        "name": f"{look.satellite_name or look.satellite_id} at {look.request_name or look.request_id}",
        "description": _description(look._asdict()),
        "availability": f"{look.start}/{look.end}",
        "polyline": {
            "positions": {"references": ends},
            "arcType": "NONE",
            "width": 3,
            "material": {"solidColor": {"color": _rgba(colour)}},
        },
    }


def _position_of(packet_id: str) -> str:
    return re.sub(r"([\\#.])", r"\\\1", packet_id) + "#position"


def _description(fields: Mapping[str, object]) -> str:
    """Cesium shows a description as HTML, so users' text is escaped."""
    return "<br>".join(html.escape(f"{name}: {value}") for name, value in fields.items() if value is not None)


def _rgba(colour: tuple[int, ...]) -> Packet:
    return {"rgba": [*colour, 255]}
