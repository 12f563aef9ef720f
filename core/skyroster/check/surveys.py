"""All that can be found out about a plan one satellite at a time."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster.check.aims import Aims
from skyroster.check.battery import battery_violations
from skyroster.check.contacts import contact_violations
from skyroster.check.data import Store, deadlines
from skyroster.check.draft import Draft, Looks
from skyroster.check.looks import pointing_faults, time_faults
from skyroster.check.ordered import geometry_faults
from skyroster.check.quality import cloud_faults, covers, factors
from skyroster.check.slews import slew_faults, slew_times_s
from skyroster.check.timeline import Timeline, timelines
from skyroster.check.words import about_look
from skyroster.model.plan import Contact, Observation, Plan
from skyroster.model.scenario import Scenario


class Findings(NamedTuple):
    """One entry for each look. Angles are those at its start; they and the factors are NaN if its request is gone."""

    roll_deg: Floats
    pitch_deg: Floats
    off_nadir_deg: Floats
    incidence_deg: Floats
    azimuth_deg: Floats
    sun_elevation_deg: Floats
    slew_s: Floats
    """The time to turn to this look from the satellite's look before it."""
    cover: Floats
    """The cloud in its way: 0 unless the satellite needs a clear sky."""
    factor: Floats
    least_factor: Floats
    most_factor: Floats
    """With `least_factor`, how far rounding at a tier's edge could move the factor."""
    delivered: Floats
    """When it is down, unrounded: infinity if not within the horizon, NaN without storage or before the horizon."""
    late_s: Floats
    """How long after its deadline it is down: 0 if in time, infinity if never."""


class Taken(NamedTuple):
    """What the rules on value need of one look."""

    satellite_id: str
    start: float
    incidence_deg: float
    azimuth_deg: float
    late_s: float
    row: int


class Survey(NamedTuple):
    """The looks and contacts of some satellites, and what was found of them. The looks keep the order given."""

    looks: Looks
    found: Findings
    contacts: tuple[Contact, ...]
    sent_gbit: tuple[float, ...]
    """By each of the contacts."""
    violations: tuple[str, ...]

    @classmethod
    def join(cls, surveys: Sequence["Survey"]) -> "Survey":
        return cls(
            Looks.join([each.looks for each in surveys]),
            Findings._make(map(np.concatenate, zip(_nothing_found(0), *(each.found for each in surveys), strict=True))),
            tuple(contact for each in surveys for contact in each.contacts),
            tuple(sent for each in surveys for sent in each.sent_gbit),
            tuple(violation for each in surveys for violation in each.violations),
        )


def survey(scenario: Scenario, plan: Plan | Draft, satellite_ids: Collection[str] | None = None) -> Survey:
    """Work out from the orbits what these satellites, or all, do in a plan. Nothing else that it states is read."""
    draft = Draft.of(plan) if isinstance(plan, Plan) else plan
    stations = {station.id: station for station in scenario.stations}
    found, surveyed = _nothing_found(len(draft.looks.start)), np.zeros(len(draft.looks.start), bool)
    contacts: list[Contact] = []
    sent_gbit: list[float] = []
    violations: list[str] = []
    for timeline in timelines(scenario, draft, satellite_ids):
        if timeline.idle:
            continue
        surveyed[timeline.rows] = True
        contacts += timeline.contacts
        violations += _survey_looks(timeline, found)
        violations += contact_violations(timeline, stations)
        due, down = deadlines(timeline), timeline.looks.end
        if storage := timeline.satellite.storage:
            store = Store(timeline, storage)
            down = found.delivered[timeline.rows] = store.deliveries(due)
            sent_gbit += store.sent_gbit().tolist()
            violations += store.violations()
        else:
            sent_gbit += [0.0] * len(timeline.contacts)
        found.late_s[timeline.rows] = np.subtract(down, due, out=np.zeros(len(due)), where=down > due)
    own = Findings._make(column[surveyed] for column in found)
    return Survey(draft.looks.take(surveyed), own, tuple(contacts), tuple(sent_gbit), tuple(violations))


def _nothing_found(count: int) -> Findings:
    return Findings(*np.full((len(Findings._fields), count), np.nan))


def _survey_looks(timeline: Timeline, found: Findings) -> list[str]:
    aims = Aims(timeline)
    rows, slew_s, cover = aims.rows, slew_times_s(aims), covers(aims)
    for name in set(Findings._fields) & set(aims.at_start._fields):
        getattr(found, name)[rows] = getattr(aims.at_start, name)
    found.slew_s[rows], found.cover[rows] = slew_s, cover
    found.factor[rows], found.least_factor[rows], found.most_factor[rows] = factors(aims, cover)

    faults = [
        *time_faults(aims),
        *slew_faults(aims, slew_s),
        *pointing_faults(aims),
        *geometry_faults(aims),
        *cloud_faults(aims, cover),
    ]
    faults.sort(key=lambda fault: int(fault[0]))
    sentences = (about_look(aims.requests[k].id, aims.satellite.id, aims.looks.start[k], fault) for k, fault in faults)
    return [*sentences, *battery_violations(aims, slew_s)]


class Attitudes(NamedTuple):
    """One entry for each observation, in the order given; NaN if the scenario lacks its request or satellite."""

    roll_deg: Floats
    pitch_deg: Floats
    off_nadir_deg: Floats
    slew_s: Floats
    """The time to turn to this look from the satellite's look before it."""


def attitudes(scenario: Scenario, observations: Sequence[Observation]) -> Attitudes:
    """Where each look points at its start."""
    found = np.full((len(Attitudes._fields), len(observations)), np.nan)
    for timeline in timelines(scenario, Draft(Looks.of(observations))):
        if not timeline.idle:
            aims = Aims(timeline)
            seen = aims.at_start
            found[:, aims.rows] = seen.roll_deg, seen.pitch_deg, seen.off_nadir_deg, slew_times_s(aims)
    return Attitudes(*found)
