"""The clauses that say which resource fell short, and when."""

import math
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_coordinator.reasons.words import moment, named
from skyroster_workers.downlink.ground import Downlink
from skyroster_workers.downlink.outcome import earliest_deliveries_s
from skyroster_workers.problem.prepared import Prepared
from skyroster_workers.problem.tables import NONE, Table
from skyroster_workers.rules.resources import DELIVERY, ENERGY, GUARD


class Shortage(NamedTuple):
    """A look that has time, but not the resource."""

    resource: int
    satellite: int
    start_s: float
    until_s: float
    """When the resource would be most overdrawn."""
    takers: str
    """The looks that used it up. Empty if it would not suffice even without them."""


def _earliest_s(prepared: Prepared) -> Floats:
    return earliest_deliveries_s(prepared.outline, prepared.derived(Downlink.of))


class Shortages:
    def __init__(self, prepared: Prepared, contacts: Table) -> None:
        self._prepared, self._scenario = prepared, prepared.scenario
        self._contacts = contacts[contacts["window"] != NONE]
        self._last_flown = {look.satellite_id: look for look in prepared.history.looks}

    def undeliverable(self, index: int) -> str:
        """Why no plan could meet a request's deadline; empty if one might."""
        problem, due = self._prepared.outline, self._scenario.requests[index].deliver_by
        if due is None or not problem.satellites["tied"].any():
            return ""
        legs = problem.options["legs"][problem.requests[index].first_option : problem.requests[index].end_option]
        down_s = np.where(legs == NONE, 0, self._prepared.derived(_earliest_s)[legs])
        best = down_s.max(axis=1).argmin()
        if (earliest_s := down_s[best].max()) <= (due - self._scenario.horizon.start).total_seconds():
            return ""
        leg = problem.legs[legs[best, down_s[best].argmax()]]
        name = named(self._scenario.satellites[problem.passes[leg.pass_].satellite])
        opening = f"{name} could look at {self._when(leg.first * self._scenario.horizon.step_s)}, but no contact comes"
        if earliest_s == math.inf:
            return f"{opening} in time to send it within the horizon, and it is due by {moment(due)}"
        earliest = self._when(math.ceil(earliest_s))
        return (
            f"{opening} in time for its deadline of {moment(due)}: the earliest delivery that is possible is {earliest}"
        )

    def clause(self, short: Shortage) -> str:
        satellite = self._scenario.satellites[short.satellite]
        name, when, storage = named(satellite), self._when(short.start_s), satellite.storage
        if short.resource == ENERGY or not storage:
            return self._energy(short, name, when)
        if short.resource == GUARD:
            contact = self._contact_after(short.satellite, short.start_s - (storage.guard_s or 0)) or "a contact"
            return f"the time of {name} around {when} went to {contact}"
        opening, until = f"{name} has time at {when}, but", self._when(short.until_s)
        if short.resource == DELIVERY:
            if short.takers:
                return f"{opening} its contacts until {until} are needed for other deadlines"
            return f"{opening} the contacts that could send it by {until} went to others, or to what is flown"
        takers = f"; its downlink went to {short.takers}" if short.takers else ""
        if short.until_s >= self._prepared.derived(Downlink.of).end_s:
            return f"{opening} would hold more than {storage.final_gbit:,.10g} Gbit at the horizon's end{takers}"
        relief = self._contact_after(short.satellite, short.until_s) or "the horizon's end, with no contact left"
        return f"{opening} its storage of {storage.capacity_gbit:,.10g} Gbit is too full from {until} until {relief}"

    def _energy(self, short: Shortage, name: str, when: str) -> str:
        satellite = self._scenario.satellites[short.satellite]
        sends = satellite.battery and satellite.battery.downlink_w and short.satellite in self._contacts["satellite"]
        contacts = "its contacts and " if sends else ""
        if short.takers:
            return f"{name} has time at {when}, but its energy went to {contacts}{short.takers}"
        before = self._last_flown.get(satellite.id)
        others = f"none but those flown, of which the last was for {before.request_id}" if before else "no other"
        return f"the battery of {name} cannot supply {contacts}a look at {when}, even with {others}"

    def _when(self, time_s: float) -> str:
        return moment(self._scenario.horizon.start + timedelta(seconds=float(time_s)))

    def _contact_after(self, satellite: int, time_s: float) -> str:
        """The first that has not ended by then, as it was dealt and not as trimmed; empty if there is none."""
        for contact in self._contacts[(self._contacts["satellite"] == satellite) & (self._contacts["end_s"] > time_s)]:
            station = self._scenario.stations[self._prepared.derived(Downlink.of).windows[contact.window].station]
            return f"its turn at {named(station)}, from {self._when(contact.start_s)} to {self._when(contact.end_s)}"
        return ""
