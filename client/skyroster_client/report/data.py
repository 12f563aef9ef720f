"""The figures that the page's scripts draw. Times are seconds from the horizon's start; long tables are by column."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from skyroster import Opportunities, Plan, Request
from skyroster.io.outcomes import Outcomes, kind_of, tidy
from skyroster.model.parts import Span
from skyroster_client.report.curves import curves
from skyroster_client.report.map import map_data, middle
from skyroster_client.summary import area_shares
from skyroster_client.wording import REASONS

Row = Mapping[str, Any]

# For planners that give a reason but no sentence.
_MEANINGS = {
    "not_visible": "No satellite has a window for it.",
    "no_pair": "It has windows, but no two that fit together.",
    "outcompeted": "It was possible, but the time, energy, storage or downlink went to others.",
    "lost": "It was flown only in part, or comes down too late.",
}
_ANGLES = ("roll_deg", "pitch_deg", "off_nadir_deg", "incidence_deg", "azimuth_deg", "sun_elevation_deg")
_OF_A_LOOK = ("request_id", "satellite_id", "start", "end", "cloud", "factor", "earned", "data_gbit", "delivered")
_OF_A_CONTACT = ("satellite_id", "station_id", "start", "end", "data_gbit")


def page_data(outcomes: Outcomes, windows: Iterable[Opportunities]) -> dict[str, Any]:
    """The times in it are still datetimes, for whoever writes the JSON to turn into seconds."""
    scenario, plan = outcomes.scenario, outcomes.plan
    return {
        "start_ms": scenario.horizon.start.timestamp() * 1000,
        "length_s": scenario.horizon.end,
        "frozen_before_s": plan.frozen_before,
        "reasons": REASONS,
        "satellites": list(_satellites(outcomes)),
        "stations": list(_stations(outcomes)),
        "requests": _by_column(_requests(outcomes)),
        "looks": _by_column(_looks(outcomes)),
        "contacts": _by_column({name: getattr(each, name) for name in _OF_A_CONTACT} for each in outcomes.contacts),
        "windows": [(each.request_id, list(_windows(outcomes, each))) for each in windows],
        "changes": plan.changes and _by_column(_changes(plan)),
        "areas": list(area_shares(outcomes).items()),
        "map": map_data(scenario),
        "pairing": scenario.pairing.to_dict(),
        "convergence": [progress.to_dict() for progress in plan.statistics.convergence] if plan.statistics else [],
        "upper_bound": plan.upper_bound,
    }


def _by_column(rows: Iterable[Row]) -> dict[str, list[Any]]:
    """Columns that hold nothing are left out."""
    table = list(rows)
    names = dict.fromkeys(name for row in table for name, cell in row.items() if cell is not None)
    return {name: [row.get(name) for row in table] for name in names}


def _spans(spans: Sequence[Span]) -> list[tuple[datetime, datetime]]:
    return [(span.start, span.end) for span in spans]


def _satellites(outcomes: Outcomes) -> Iterator[Row]:
    on_board = curves(outcomes.scenario, outcomes.plan)
    for each in outcomes.scenario.satellites:
        yield {
            "id": each.id,
            "name": each.name,
            "payload": each.payload,
            "outages": _spans(each.unavailable),
            "guard_s": each.storage.guard_s if each.storage else None,
            **{name: by_satellite.get(each.id) for name, by_satellite in on_board.items()},
        }


def _stations(outcomes: Outcomes) -> Iterator[Row]:
    for each in outcomes.scenario.stations:
        fields = each.model_dump(include={"id", "name", "antennas", "setup_s"})
        yield {**fields, "lat": each.lat_deg, "lon": each.lon_deg, "outages": _spans(each.unavailable)}


def _requests(outcomes: Outcomes) -> Iterator[Row]:
    unplanned = {each.request_id: each for each in outcomes.plan.unplanned}
    for request in outcomes.scenario.requests:
        earned, left_out = outcomes.earned.get(request.id), unplanned.get(request.id)
        lat, lon = middle(request)
        yield {
            "id": request.id,
            "name": request.name,
            "lat": round(lat, 4),
            "lon": round(lon, 4),
            "value": request.value,
            "wants": _wants(request),
            "group": request.group,
            "duration_s": request.duration_s,
            "deliver_by": request.deliver_by,
            "required": int(request.required),
            "earned": tidy(earned) if earned else 0,
            "outcome": kind_of(request) if earned is not None else left_out.reason if left_out else "unexplained",
            "detail": left_out and (left_out.detail or _MEANINGS[left_out.reason]),
        }


def _wants(request: Request) -> str:
    payloads = " + ".join(request.looks)
    if request.stereo:
        return f"{payloads}, {request.stereo.views} views"
    return f"{payloads}, {request.length_km:.0f} km strip" if request.strip else payloads


def _looks(outcomes: Outcomes) -> Iterator[Row]:
    for look in outcomes.looks:
        fields = look._asdict()
        yield {
            **{name: fields[name] for name in _OF_A_LOOK},
            **{name: round(fields[name], 1) + 0 for name in (*_ANGLES, "slew_s") if fields[name] is not None},
            "failed": look.status == "failed" or None,
        }


def _windows(outcomes: Outcomes, found: Opportunities) -> Iterator[tuple[str, datetime, datetime]]:
    """Each from its first start to the end of a look at its last. A replan has no use for starts that are past."""
    horizon = outcomes.scenario.horizon
    now = outcomes.plan.frozen_before or horizon.start
    length = timedelta(seconds=outcomes.requests[found.request_id].steps(horizon.step_s) * horizon.step_s)
    for window in found.windows:
        if window.last_start >= now:
            yield window.satellite_id, max(now, window.first_start), window.last_start + length


def _changes(plan: Plan) -> Iterator[Row]:
    """A plan may list a change by its request's id alone, and its row then has no times."""
    assert plan.changes
    changes, described = plan.changes, {change.request_id for change in plan.changes.looks}
    for kind, ids in (("dropped", changes.dropped), ("moved", changes.moved), ("added", changes.added)):
        for change in changes.looks:
            if kind == ("dropped" if not change.new_start else "moved" if change.old_start else "added"):
                yield {"kind": kind, **dict(change)}
        yield from ({"kind": kind, "request_id": id_} for id_ in ids if id_ not in described)
    for kind, side, contacts in (
        ("dropped", "old", changes.contacts_dropped),
        ("added", "new", changes.contacts_added),
    ):
        for each in contacts:
            place = {f"{side}_satellite_id": each.satellite_id, f"{side}_start": each.start}
            yield {"kind": kind, "station_id": each.station_id, **place}
