"""Whether each contact can be held (rule 11)."""

import math
from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from skyroster.astro.frames import site_fixed
from skyroster.check.draft import Draft
from skyroster.check.geometry import ANGLE_TOLERANCE_DEG, elevation_deg
from skyroster.check.timeline import Timeline
from skyroster.check.words import about_contact, clock
from skyroster.model.plan import Contact
from skyroster.model.scenario import Scenario, Span, Station


def contact_violations(timeline: Timeline, stations: Mapping[str, Station]) -> Iterator[str]:
    """As far as they concern one satellite. History is judged only against what is not history."""
    if not timeline.contacts:
        return
    busy_until, decay = -math.inf, timeline.propagator.decay_time(timeline.end)
    for contact in timeline.contacts:
        start, end, station = contact.start.timestamp(), contact.end.timestamp(), stations.get(contact.station_id)
        faults = [
            *_guard_faults(timeline, start, end),
            *_outage_faults(timeline, station, max(start, timeline.now), end),
        ]
        if start >= timeline.now:
            if start < busy_until:
                faults.append("overlaps another contact of the satellite")
            if fault := _refusal(timeline, start, end, decay):
                faults.append(fault)
            elif station:
                faults += _station_faults(timeline, station, contact)
            else:
                faults.append("names a station that is not in the scenario")
        busy_until = max(busy_until, end)
        yield from (about_contact(contact, fault) for fault in faults)


def _refusal(timeline: Timeline, start: float, end: float, decay: float) -> str | None:
    """A fault after which it is no use to look further."""
    if not timeline.satellite.storage:
        return "is by a satellite without storage, which has nothing to send"
    if end <= start:
        return "does not end after it starts"
    if (start - timeline.begin) % timeline.step_s or (end - timeline.begin) % timeline.step_s:
        return f"is off the {timeline.step_s} s grid that starts with the horizon"
    if start < timeline.begin or end > timeline.end:
        return "is not inside the horizon"
    return "comes after the satellite's orbit has decayed" if end > decay else None


def _guard_faults(timeline: Timeline, start: float, end: float) -> Iterator[str]:
    storage, looks = timeline.satellite.storage, timeline.looks
    if storage and (guard_s := storage.guard_s) is not None:
        apart_s = np.maximum(looks.start - end, start - looks.end)
        for k in np.flatnonzero((apart_s < guard_s) & (np.maximum(looks.start, start) >= timeline.now)):
            nearness = "overlaps" if apart_s[k] < 0 else f"is {apart_s[k]:g} s from"
            yield f"{nearness} the look at {looks.request_id[k]}; the satellite needs {guard_s:g} s between them"


def _outage_faults(timeline: Timeline, station: Station | None, start: float, end: float) -> Iterator[str]:
    outages: dict[str, Sequence[Span]] = {
        "satellite": timeline.satellite.unavailable,
        "station": station.unavailable if station else (),
    }
    for whose, spans in outages.items():
        for span in spans:
            down, up = span.start.timestamp(), span.end.timestamp()
            if max(start, down) < min(end, up):
                yield f"goes on while the {whose} is unavailable, from {clock(down)} to {clock(up)}"


def _station_faults(timeline: Timeline, station: Station, contact: Contact) -> Iterator[str]:
    start, end = contact.start.timestamp(), contact.end.timestamp()
    if end - start < station.min_contact_s:
        yield f"lasts {end - start:g} s; the station needs at least {station.min_contact_s:g} s"
    own = (booking for booking in station.booked if booking.satellite_id == contact.satellite_id)
    if station.booked and not any(booking.start <= contact.start and contact.end <= booking.end for booking in own):
        yield "is not inside one of the satellite's booked spans"
    site = site_fixed(*np.array([[station.lat_deg], [station.lon_deg], [station.alt_m]], float))
    lowest = elevation_deg(timeline.propagator, site, np.arange(start, end + 0.5, timeline.step_s)).min()
    if not lowest >= station.min_elevation_deg - ANGLE_TOLERANCE_DEG:
        yield f"has the satellite at {lowest:.3f}°; the station needs at least {station.min_elevation_deg:g}°"


def antenna_violations(scenario: Scenario, draft: Draft) -> Iterator[str]:
    held = defaultdict(list)
    for contact in sorted(draft.contacts, key=lambda contact: (contact.start, contact.end)):
        held[contact.station_id].append(contact)
    for station in scenario.stations:
        for contact, other in _crowded(station, held[station.id]):
            if contact.start.timestamp() >= draft.now:
                needed = f"from {clock(contact.start.timestamp() - station.setup_s)}"
                yield about_contact(contact, f"needs an antenna {needed}, and none is free until {clock(other)}")


def _crowded(station: Station, contacts: Iterable[Contact]) -> Iterator[tuple[Contact, float]]:
    """Each contact that finds every antenna taken, and when one comes free."""
    ends: list[float] = []
    for contact in contacts:
        del ends[: bisect_right(ends, contact.start.timestamp() - station.setup_s)]
        if len(ends) >= station.antennas:
            yield contact, ends[-station.antennas]
        insort(ends, contact.end.timestamp())
