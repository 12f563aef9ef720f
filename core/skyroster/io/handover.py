"""Starting a scenario where a plan leaves off. What starts before the new horizon is flown, and the rest is dropped."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from os.path import realpath
from typing import NamedTuple, TypeVar

import numpy as np

from skyroster.check import charge_curves, earnings, storage_curves, survey
from skyroster.errors import InputError
from skyroster.files import StrPath
from skyroster.model.faults import counted, listing
from skyroster.model.limits import MAX_HORIZON_DAYS, MAX_REQUESTS
from skyroster.model.plan import Contact, Observation, Plan
from skyroster.model.scenario import Request, Satellite, Scenario, Slew, Span, Station
from skyroster.model.times import format_time

_Item = TypeVar("_Item", Satellite, Station)


class Previous(NamedTuple):
    """A scenario with its plan."""

    scenario: Scenario
    plan: Plan
    files: list[StrPath]

    @classmethod
    def of(cls, given: object) -> "Previous":
        """From the two, or their files."""
        if not isinstance(given, list | tuple) or len(given) != 2:
            raise ValueError("give the old scenario and its plan")
        scenario = given[0] if isinstance(given[0], Scenario) else Scenario.load(given[0])
        plan = given[1] if isinstance(given[1], Plan) else Plan.load(given[1])
        if strays := sorted(
            {look.satellite_id for look in plan.observations} - {each.id for each in scenario.satellites}
        ):
            raise ValueError(
                f"the plan has satellites that the scenario has not ({listing(strays, 3)}). Give the plan's own"
            )
        return cls(scenario, plan, [each for each in given if not isinstance(each, Scenario | Plan)])

    def is_scenario(self, path: StrPath) -> bool:
        return realpath(path) in map(realpath, self.files)


def still_wanted(old: Scenario, now: datetime, replaced: set[str]) -> list[Request]:
    return [request for request in _without(old.requests, replaced) if _is_open(request, now)]


def start_after(new: Scenario, old: Scenario, plan: Plan) -> tuple[Scenario, list[str]]:
    """`new` with the charge and data that `plan` leaves at its start and without the requests done, and warnings.

    `old` is the scenario of `plan`. Satellites, stations and requests are matched by id.
    """
    now = new.horizon.start
    if now < old.horizon.start:
        raise InputError(
            f"--after: the start must not come before the old horizon's, {format_time(old.horizon.start)}."
        )
    if now - old.horizon.end > timedelta(days=MAX_HORIZON_DAYS):
        raise InputError(f"--after: the old horizon ended over {MAX_HORIZON_DAYS} days before the start. Leave it out.")
    # A replan's history may hold looks at requests that had left its scenario, and have now come back.
    left = {look.request_id for look in plan.observations} - {request.id for request in old.requests}
    known = old.model_copy(update={"requests": (*old.requests, *(each for each in new.requests if each.id in left))})
    flown = [look for look in plan.observations if look.start < now]
    held = [each.model_copy(update={"end": min(each.end, now)}) for each in plan.contacts if each.start < now]
    found = survey(known, plan)
    to_fly = {look.request_id for look in plan.observations if look.start >= now}
    done = earnings(known, [found]).earned.keys() - to_fly

    recut = _recut(old, new)
    remembered = [*old.done, *(each.id for each in known.requests if each.id in done and _is_open(each, now))]
    remembered = [id_ for id_ in dict.fromkeys([*new.done, *remembered]) if _area_of(id_) not in recut]
    requests = _without(new.requests, {*remembered, *(id_ for id_ in done if _area_of(id_) not in recut)})
    satellites, warnings = _satellites(new, known, flown, held)
    stations = [_once_set_up(station, held, now) for station in new.stations]
    changes = {"satellites": satellites, "stations": stations, "requests": requests, "done": remembered[-MAX_REQUESTS:]}

    if found.violations:
        warnings.append(
            f"The old plan is not valid for the old scenario, so what it leaves may be wrong. {found.violations[0]}"
        )
    if recut:
        warnings.append(f"Cut into other strips than before, and so planned afresh: {listing(sorted(recut))}.")
    warnings += _loose_ends(known, requests, flown, done, now)
    return Scenario.from_dict(dict(new) | changes), warnings


def _without(requests: Sequence[Request], ids: set[str]) -> list[Request]:
    return [request for request in requests if request.id not in ids]


def _area_of(id_: str) -> str:
    return id_.rpartition("/")[0]


def _recut(old: Scenario, new: Scenario) -> set[str]:
    """The areas whose strips have kept their ids but lie elsewhere, as they may once the fleet or the swath changes."""
    before = {request.id: request for request in old.requests if request.strip}
    moved = (
        request.id
        for request in new.requests
        if (was := before.get(request.id))
        and math.dist((request.lat_deg, request.lon_deg), (was.lat_deg, was.lon_deg)) > 0.005
    )
    return set(map(_area_of, moved)) - {""}


def _satellites(
    new: Scenario, old: Scenario, flown: Sequence[Observation], held: Sequence[Contact]
) -> tuple[list[Satellite], list[str]]:
    now = new.horizon.start
    # Between two horizons a satellite idles, and its battery goes on charging and draining.
    until_now = old.model_copy(update={"horizon": old.horizon.model_copy(update={"end": max(now, old.horizon.end)})})
    charge = {
        each.id: float(np.interp(now.timestamp(), *curve)) for each, curve in charge_curves(until_now, flown, held)
    }
    data = {
        each.id: float(np.interp(now.timestamp(), *curve)) for each, curve in storage_curves(until_now, flown, held)
    }
    last_looks, last_contacts = _last_ends(flown), _last_ends(held)
    satellites, beyond = [], []
    for satellite in new.satellites:
        look_end, changes = last_looks.get(satellite.id), dict[str, object]()
        if (battery := satellite.battery) and satellite.id in charge:
            still_imaging_s = max(0.0, ((look_end or now) - now).total_seconds())
            wh = round(charge[satellite.id] - battery.imaging_w * still_imaging_s / 3600, 3)
            changes["battery"] = battery.model_copy(update={"initial_wh": min(max(wh, 0.0), battery.capacity_wh)})
            beyond += [f"{satellite.id} ({wh:,.0f} Wh)"] * (wh < -1)
        if (storage := satellite.storage) and satellite.id in data:
            gbit = round(data[satellite.id], 6)
            changes["storage"] = storage.model_copy(update={"initial_gbit": min(gbit, storage.capacity_gbit)})
            beyond += [f"{satellite.id} ({gbit:,.0f} Gbit)"] * (gbit > storage.capacity_gbit + 1e-3)
        guard_s = (storage.guard_s or 0) if storage else 0
        # The new plan takes the satellite to be at nadir, so its first look must be reachable from any attitude.
        waits = ((look_end, max(guard_s, _longest_slew_s(satellite.slew))), (last_contacts.get(satellite.id), guard_s))
        free = max((end + timedelta(seconds=wait_s) for end, wait_s in waits if end), default=now)
        satellites.append(_busy(satellite.model_copy(update=changes), now, free))
    heading = "The old plan leaves less than no charge or more data than fits, so the limit is taken instead"
    return satellites, [f"{heading}: {listing(beyond)}."] if beyond else []


def _last_ends(spans: Sequence[Observation | Contact]) -> Mapping[str, datetime]:
    return {each.satellite_id: each.end for each in sorted(spans, key=lambda each: each.end)}


def _longest_slew_s(slew: Slew) -> float:
    """No turn by rule 4 takes longer than one of 180°."""
    if slew.stepped:
        return 180 / slew.stepped.rate_deg_s + 20
    assert slew.trapezoid
    rate = slew.trapezoid.rate_deg_s
    return 180 / rate + rate / slew.trapezoid.accel_deg_s2 + slew.trapezoid.settle_s


def _once_set_up(station: Station, held: Sequence[Contact], now: datetime) -> Station:
    """A new contact's set-up must not reach back into an old contact."""
    last = max((each.end for each in held if each.station_id == station.id), default=None)
    return _busy(station, now, last + timedelta(seconds=station.setup_s) if last else now)


def _busy(item: _Item, start: datetime, end: datetime) -> _Item:
    """With an outage from `start` to `end`, and without those that are over."""
    seam: list[Span] = (
        [Span(start=start, end=datetime.fromtimestamp(math.ceil(end.timestamp()), UTC))] if end > start else []
    )
    return item.model_copy(update={"unavailable": (*seam, *(span for span in item.unavailable if span.end > start))})


def _loose_ends(
    old: Scenario, requests: Sequence[Request], flown: Sequence[Observation], done: set[str], now: datetime
) -> Iterator[str]:
    """What the old plan had begun and a new scenario cannot hold."""
    wanted = {request.id: request for request in requests}
    begun = {look.request_id for look in flown if not look.failed}
    if halves := sorted(id_ for id_ in begun if id_ in wanted and wanted[id_].look_count > 1):
        yield f"Partly flown before the start, and so planned afresh: {listing(halves)}. A replan would finish them."
    urgent = {request.id for request in old.requests if request.deliver_by and request.id in done}
    on_board = {
        look.request_id: look.delivered
        for look in flown
        if look.request_id in urgent and look.delivered and look.delivered > now
    }
    if on_board:
        yield (
            f"Still on board at the start, where the new plan does not know of their deadlines: "
            f"{listing(sorted(on_board))}. "
            f"The old plan has them down by {format_time(max(on_board.values()))}: start then, or replan instead."
        )
    gone = [r.id for r in old.requests if r.id not in wanted and r.id not in done and _is_open(r, now)]
    if gone:
        yield f"Not done, but no longer among the targets: {counted(len(gone), 'request')} ({listing(gone, 5)})."


def _is_open(request: Request, now: datetime) -> bool:
    """Whether any of its time is left."""
    return all(limit is None or limit > now for limit in (request.latest, request.deliver_by))
