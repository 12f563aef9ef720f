"""The contacts that a plan could hold (rule 11), and those that history has fixed."""

import math
from dataclasses import dataclass

import numpy as np

from skyroster import Contact
from skyroster_workers.problem.history import History
from skyroster_workers.problem.prepared import Prepared
from skyroster_workers.problem.tables import NONE, Ints, Table, record
from skyroster_workers.schedule.state import CONTACT
from skyroster_workers.visibility import Geometry

WINDOW = record(  # A contact may start and end at any times of the grid from `first_s` to `last_s`.
    satellite="i4",
    station="i4",
    first_s="f8",
    last_s="f8",
    setup_s="f8",  # This and the next are whole steps.
    least_s="f8",
    under_way="?",  # It is the rest of a contact that has begun, which can only be cut short.
)

BOOKING = record(station="i4", start_s="f8", end_s="f8")  # An antenna's time, with the set-up.

Span = tuple[int, float, float]
"""A window, and a contact's start and end in it."""


@dataclass(frozen=True)
class Downlink:
    """Times are seconds from the horizon's start."""

    step_s: int
    now_s: float
    end_s: float
    windows: Table
    antennas: Ints
    """For each station."""
    past: Table
    """The CONTACTs of history, as far as they are past."""
    past_bookings: Table
    is_replan: bool
    previous: list[Span]
    """The previous plan's contacts that are to come, as far as they lie in windows."""

    @classmethod
    def of(cls, prepared: Prepared) -> "Downlink":
        geometry, history, scenario = prepared.fleet.geometry, prepared.history, prepared.scenario
        start = geometry.start
        end_s = scenario.horizon.end.timestamp() - start
        now_s = history.now.timestamp() - start if history.now else -math.inf
        stations = {station.id: place for place, station in enumerate(scenario.stations)}
        bookings = [
            (
                place,
                contact.start.timestamp() - start - scenario.stations[place].setup_s,
                contact.end.timestamp() - start,
            )
            for contact in history.contacts
            if (place := stations.get(contact.station_id)) is not None
        ]
        past_bookings = np.array(bookings, BOOKING)
        past_bookings["end_s"] = np.minimum(past_bookings["end_s"], now_s)
        storing = [index for index, satellite in enumerate(scenario.satellites) if satellite.storage]
        past = [
            (index, NONE, *span_s, 0, 0)
            for index in range(len(scenario.satellites) if history.contacts else 0)
            for span_s in history.contacts_s(scenario.satellites[index].id, start)
        ]
        windows = np.concatenate([np.empty(0, WINDOW), *(_windows(geometry, history, k) for k in storing)])
        return cls(
            step_s=geometry.step_s,
            now_s=min(max(0.0, now_s), end_s - 1e-3),
            end_s=end_s,
            windows=windows,
            antennas=np.array([station.antennas for station in scenario.stations], np.int32),
            past=np.array(past, CONTACT),
            past_bookings=past_bookings,
            is_replan=history.now is not None,
            previous=_spans_of(geometry, windows, history.contacts_ahead),
        )

    def bookings(self, contacts: Table) -> Table:
        """Those of history, and of the `contacts` that are still to come."""
        contacts = contacts[contacts["window"] != NONE]
        windows, bookings = self.windows[contacts["window"]], np.empty(len(contacts), BOOKING)
        bookings["station"], bookings["end_s"] = windows["station"], contacts["end_s"]
        bookings["start_s"] = contacts["start_s"] - windows["setup_s"]
        return np.concatenate([self.past_bookings, bookings])

    def with_past(self, spans: list[Span]) -> Table:
        """A solution's contacts, from the window, start and end of each that is to come."""
        future = np.array([(self.windows["satellite"][span[0]], *span, 0, 0) for span in spans], CONTACT)
        contacts = np.concatenate([self.past, future])
        return contacts[np.lexsort((contacts["end_s"], contacts["start_s"], contacts["satellite"]))]


def _spans_of(geometry: Geometry, windows: Table, contacts: tuple[Contact, ...]) -> list[Span]:
    satellites = {satellite.id: place for place, satellite in enumerate(geometry.scenario.satellites)}
    stations = {station.id: place for place, station in enumerate(geometry.scenario.stations)}
    under_way = np.flatnonzero(windows["under_way"]).tolist()
    spans = [(k, float(windows[k].first_s), float(windows[k].last_s)) for k in under_way]
    cuts = np.searchsorted(windows["satellite"], np.arange(len(satellites) + 1))
    for contact in contacts:
        if (index := satellites.get(contact.satellite_id)) is not None:
            own = windows[cuts[index] : cuts[index + 1]]
            starts_s = np.maximum(own["first_s"], geometry.step_after(contact.start) * geometry.step_s)
            ends_s = np.minimum(own["last_s"], geometry.step_before(contact.end) * geometry.step_s)
            lasting_s = (ends_s - starts_s) * (
                (own["station"] == stations.get(contact.station_id, NONE)) & ~own["under_way"]
            )
            if lasting_s.max(initial=0) > 0:
                best = lasting_s.argmax()
                spans.append((int(cuts[index] + best), float(starts_s[best]), float(ends_s[best])))
    return spans


def future_spans(contacts: Table) -> list[Span]:
    """The opposite of `Downlink.with_past`."""
    return list(contacts[contacts["window"] != NONE][["window", "start_s", "end_s"]].tolist())


def _windows(geometry: Geometry, history: History, index: int) -> Table:
    scenario, step_s = geometry.scenario, geometry.step_s
    satellite, found = scenario.satellites[index], geometry.station_windows(index)
    assert satellite.storage
    opens_s = history.now.timestamp() - geometry.start if history.now else 0.0
    if (guard_s := satellite.storage.guard_s) is not None:
        ends = (look.end.timestamp() for look in history.looks if look.satellite_id == satellite.id)
        opens_s = max(opens_s, max(ends, default=-math.inf) - geometry.start + guard_s)
    needs_s = np.array([(each.setup_s, max(step_s, each.min_contact_s)) for each in scenario.stations]).reshape(-1, 2)
    windows = np.zeros(len(found), WINDOW)
    windows["satellite"], windows["station"], windows["last_s"] = index, found["station"], found["last"] * step_s
    windows["first_s"] = np.maximum(found["first"], np.ceil(opens_s / step_s)) * step_s
    windows["setup_s"], windows["least_s"] = np.ceil(needs_s[found["station"]].T / step_s) * step_s
    windows = windows[windows["last_s"] - windows["first_s"] >= windows["least_s"]]
    return np.concatenate([_under_way(geometry, history, index), windows])


def _under_way(geometry: Geometry, history: History, index: int) -> Table:
    """What is left of a contact that has begun, until an outage."""
    scenario, satellite = geometry.scenario, geometry.scenario.satellites[index]
    for contact in history.contacts:
        if history.now and contact.satellite_id == satellite.id and contact.end > history.now:
            for place, station in enumerate(scenario.stations):
                outages = (
                    span.start for span in (*satellite.unavailable, *station.unavailable) if span.end > history.now
                )
                if (
                    station.id == contact.station_id
                    and (end := min(contact.end, *outages, scenario.horizon.end)) > history.now
                ):
                    span_s = history.now.timestamp() - geometry.start, end.timestamp() - geometry.start
                    return np.array([(index, place, *span_s, 0, 0, True)], WINDOW)
    return np.empty(0, WINDOW)
