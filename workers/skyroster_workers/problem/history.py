"""What a replan starts from: the looks that begin before `now`, which it cannot change, and those that lie ahead."""

import math
from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from skyroster import Contact, InputError, Observation, Request, Satellite, Scenario
from skyroster.astro.orbits import Floats
from skyroster.check import Draft, Looks, earnings, survey
from skyroster.model.faults import listing, nearest, show
from skyroster.model.options import Options
from skyroster.model.times import format_time
from skyroster_workers.visibility.windows import Geometry

DEFAULT_CHANGE_COST = 0.2


@dataclass(frozen=True)
class History:
    """Requests are places in the scenario's list."""

    now: datetime | None = None
    looks: tuple[Observation, ...] = ()
    flown: dict[int, list[Observation]] = field(default_factory=dict)
    """Failed looks are not here, nor those whose request or satellite has left the scenario."""
    factors: dict[int, float] = field(default_factory=dict)
    """The least quality factor of those looks."""
    earned: dict[int, float] = field(default_factory=dict)
    """The requests that history fulfils, provided that their images come down in time."""
    ahead: dict[int, list[Observation]] = field(default_factory=dict)
    """The previous plan's later looks, where they would still fulfil their request."""
    promised: dict[int, float] = field(default_factory=dict)
    """What each of those would earn."""
    change_cost: float = 0.0
    contacts: tuple[Contact, ...] = ()
    """Those that have begun, in order of time."""
    contacts_ahead: tuple[Contact, ...] = ()

    @classmethod
    def of(cls, scenario: Scenario, options: Options) -> "History":
        if (previous := options.previous) is None:
            return cls()
        now, places = (
            options.now or previous.frozen_before,
            {request.id: k for k, request in enumerate(scenario.requests)},
        )
        if now and previous.frozen_before and now < previous.frozen_before:
            frozen = format_time(previous.frozen_before)
            raise InputError(
                f"now: the previous plan is already history until {frozen}. Give that time or a later one."
            )
        in_order = sorted(previous.observations, key=lambda look: look.start)
        past = _marked_failed([look for look in in_order if now and look.start < now], options.failed, places)
        satellites = {satellite.id for satellite in scenario.satellites}

        def by_request(looks: list[Observation]) -> dict[int, list[Observation]]:
            grouped = defaultdict(list)
            for look in looks:
                if look.request_id in places and look.satellite_id in satellites and not look.failed:
                    grouped[places[look.request_id]].append(look)
            return dict(grouped)

        flown, ahead = by_request(past), by_request(in_order[len(past) :])
        earned, factors = _earnings(scenario, places, flown)
        ahead = {k: looks for k, looks in ahead.items() if k not in earned}
        promised, _ = _earnings(scenario, places, {k: flown.get(k, []) + looks for k, looks in ahead.items()})
        cost = DEFAULT_CHANGE_COST if options.change_cost is None else options.change_cost
        contacts = tuple(sorted(previous.contacts, key=lambda contact: contact.start))
        begun = sum(contact.start < now for contact in contacts) if now else 0
        ahead = {k: ahead[k] for k in promised}
        return cls(now, tuple(past), flown, factors, earned, ahead, promised, cost, contacts[:begun], contacts[begun:])

    @property
    def past_contacts(self) -> tuple[Contact, ...]:
        """With any that is under way cut short."""
        return tuple(each.model_copy(update={"end": min(each.end, self.now or each.end)}) for each in self.contacts)

    def contacts_s(self, satellite_id: str, start: float) -> Floats:
        """A row for each of a satellite's contacts: its start and end from `start`, as far as they are past."""
        now = self.now.timestamp() if self.now else start
        spans = [(c.start.timestamp(), c.end.timestamp()) for c in self.contacts if c.satellite_id == satellite_id]
        return np.maximum.accumulate(np.minimum(np.ravel(spans), now)).reshape(-1, 2) - start

    @property
    def value(self) -> float:
        return sum(self.earned.values())

    def first_step(self, geometry: Geometry) -> int:
        """The first at which a new look may start."""
        return geometry.steps_within(self.now, None)[0]


def _marked_failed(looks: list[Observation], request_ids: Sequence[str], known: Container[str]) -> list[Observation]:
    failed, flown = set(request_ids), {look.request_id for look in looks}
    if unknown := [id_ for id_ in request_ids if id_ not in flown]:
        meant = None if unknown[0] in known else nearest(unknown[0], flown)
        raise InputError(
            f"failed: the previous plan has no look before now for {listing([*map(show, unknown)], 3)}. "
            + (f"Did you mean {show(meant)}?" if meant else "Only a flown look can have failed: check the ids and now.")
        )
    return [look.model_copy(update={"failed": True}) if look.request_id in failed else look for look in looks]


def _earnings(
    scenario: Scenario, places: dict[str, int], looks: dict[int, list[Observation]]
) -> tuple[dict[int, float], dict[int, float]]:
    """For each request: what its looks earn if they fulfil it, deadlines aside; and their least factor."""
    if not looks:
        return {}, {}
    surveyed = survey(scenario, Draft(Looks.of([look for own in looks.values() for look in own])))
    surveyed.found.late_s[:] = 0
    factors: dict[int, float] = {}
    for id_, factor in zip(
        surveyed.looks.request_id.tolist(), np.nan_to_num(surveyed.found.factor).tolist(), strict=True
    ):
        factors[places[id_]] = min(factor, factors.get(places[id_], 1.0))
    return {
        places[id_]: value for id_, value in earnings(scenario, [surveyed]).earned.items() if math.isfinite(value)
    }, factors


def fulfils(request: Request, satellites: list[Satellite]) -> bool:
    """Whether one look by each of these satellites is what a simple or compound request asks for."""
    if not len(request.looks) == len(satellites) == len({satellite.id for satellite in satellites}):
        return False
    return any(all(map(Satellite.carries, order, request.looks)) for order in (satellites, satellites[::-1]))
