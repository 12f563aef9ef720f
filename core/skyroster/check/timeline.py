"""Each satellite's looks and contacts, in order of time. Times are Unix seconds."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from skyroster.astro.orbits import Floats, Propagator
from skyroster.check.draft import Draft, Looks, Rows
from skyroster.model.plan import Contact
from skyroster.model.scenario import Request, Satellite, Scenario


@dataclass
class Timeline:
    satellite: Satellite
    begin: float
    end: float
    step_s: int
    now: float
    """What starts before this is history."""
    looks: Looks
    rows: Rows
    """Each look's place in the draft."""
    requests: list[Request | None]
    """Each look's request, if the scenario has it."""
    contacts: list[Contact]

    def __post_init__(self) -> None:
        self.propagator = Propagator(self.satellite.orbit)
        self.contact_start = unix(contact.start for contact in self.contacts)
        self.contact_end = np.maximum(self.contact_start, unix(contact.end for contact in self.contacts))

    @property
    def idle(self) -> bool:
        return not (self.requests or self.contacts)


def timelines(scenario: Scenario, draft: Draft, satellite_ids: Collection[str] | None = None) -> Iterator[Timeline]:
    """One for each of these satellites that the scenario has, or for all."""
    requests = {request.id: request for request in scenario.requests}
    in_order = np.argsort(draft.looks.start, kind="stable")
    rows, contacts = defaultdict(list), defaultdict(list)
    for row, satellite_id in zip(in_order.tolist(), draft.looks.satellite_id[in_order].tolist(), strict=True):
        rows[satellite_id].append(row)
    for contact in sorted(draft.contacts, key=lambda contact: contact.start):
        contacts[contact.satellite_id].append(contact)
    horizon, wanted = scenario.horizon, None if satellite_ids is None else set(satellite_ids)
    for satellite in scenario.satellites:
        if wanted is None or satellite.id in wanted:
            own = np.array(rows[satellite.id], np.intp)
            looks = draft.looks.take(own)
            yield Timeline(
                satellite=satellite,
                begin=horizon.start.timestamp(),
                end=horizon.end.timestamp(),
                step_s=horizon.step_s,
                now=draft.now,
                looks=looks,
                rows=own,
                requests=list(map(requests.get, looks.request_id.tolist())),
                contacts=contacts[satellite.id],
            )


def unix(times: Iterable[datetime | None]) -> Floats:
    """A time that is absent becomes NaN, which fails every comparison and so sets no limit."""
    return np.array([time.timestamp() if time else np.nan for time in times], float)


def numbers(limits: Sequence[float | None]) -> Floats:
    """Likewise, a limit that is absent becomes NaN."""
    return np.full(len(limits), np.nan) if limits.count(None) == len(limits) else np.array(limits, float)
