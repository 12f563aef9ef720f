"""A plan as plain records of its looks, contacts and requests, from which summaries, reports and exports are written.

Every figure is worked out from the orbits, whatever the plan states.
"""

import math
from collections import defaultdict
from datetime import UTC, datetime
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from skyroster.check import Findings, earnings, survey
from skyroster.model.plan import Contact, Observation, Plan
from skyroster.model.scenario import Request, Scenario

Status = Literal["planned", "flown", "failed"]


class Look(NamedTuple):
    """None stands where a field does not apply, or the scenario no longer has the satellite or the request."""

    satellite_id: str
    satellite_name: str | None
    payload: str | None
    start: datetime
    end: datetime
    duration_s: float
    slew_s: float | None
    request_id: str
    request_name: str | None
    lat_deg: float | None
    lon_deg: float | None
    """With `lat_deg`, the target, or the end of a strip at which the scan begins."""
    roll_deg: float | None
    pitch_deg: float | None
    off_nadir_deg: float | None
    earned: float
    """A request's looks share what it earns, so that the looks add up to the plan's value."""
    partner_id: str | None
    gap_s: float | None
    status: Status
    group: str | None
    to_lat_deg: float | None
    to_lon_deg: float | None
    incidence_deg: float | None
    azimuth_deg: float | None
    sun_elevation_deg: float | None
    cloud: float | None
    """The cover that is forecast, if the satellite needs a clear sky."""
    factor: float | None
    data_gbit: float | None
    deliver_by: datetime | None
    delivered: datetime | None


class Downlink(NamedTuple):
    """A contact, with what it sends. The place is the station's."""

    satellite_id: str
    satellite_name: str | None
    payload: str | None
    start: datetime
    end: datetime
    duration_s: float
    status: Status
    station_id: str
    station_name: str | None
    lat_deg: float | None
    lon_deg: float | None
    data_gbit: float | None


class Outcomes:
    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self.scenario, self.plan = scenario, plan
        self.satellites = {satellite.id: satellite for satellite in scenario.satellites}
        self.stations = {station.id: station for station in scenario.stations}
        self.requests = {request.id: request for request in scenario.requests}
        self.survey = survey(scenario, plan)
        self.earned = earnings(scenario, [self.survey]).earned
        """By the id of each request that is fulfilled."""

    @cached_property
    def looks(self) -> list[Look]:
        """In order of time."""
        observations = self.plan.observations
        found = np.full((len(Findings._fields), len(observations)), np.nan)
        found[:, [each.satellite_id in self.satellites for each in observations]] = self.survey.found
        good = defaultdict(list)
        for each in observations:
            if not each.failed:
                good[each.request_id].append(each)
        looks = (
            self._look(each, dict(zip(Findings._fields, figures, strict=True)), good[each.request_id])
            for each, figures in zip(observations, found.T.tolist(), strict=True)
        )
        return sorted(looks, key=lambda look: (look.start, look.satellite_id))

    @cached_property
    def contacts(self) -> list[Downlink]:
        """In order of time."""
        sent_gbit = dict(zip(self.survey.contacts, self.survey.sent_gbit, strict=True))
        contacts = (self._downlink(each, sent_gbit.get(each, 0)) for each in self.plan.contacts)
        return sorted(contacts, key=lambda each: (each.start, each.satellite_id))

    def _look(self, each: Observation, found: dict[str, float], good: list[Observation]) -> Look:
        """`good` holds the request's looks that have not failed."""
        satellite, request = self.satellites.get(each.satellite_id), self.requests.get(each.request_id)
        is_paired = not each.failed and not (request and request.stereo)
        partner = next((other for other in good if other is not each), None) if is_paired else None
        aim, last_aim = _aims(request, each.reversed)
        duration_s = (each.end - each.start).total_seconds()
        storage, down = satellite.storage if satellite else None, found["delivered"]
        has_forecast = satellite and satellite.needs_clear_sky and request and request.cloud
        return Look(
            satellite_id=each.satellite_id,
            satellite_name=satellite.name if satellite else None,
            payload=satellite.payload if satellite else None,
            start=each.start,
            end=each.end,
            duration_s=duration_s,
            slew_s=_rounded(found["slew_s"]),
            request_id=each.request_id,
            request_name=request.name if request else None,
            lat_deg=aim[0],
            lon_deg=aim[1],
            roll_deg=_rounded(found["roll_deg"]),
            pitch_deg=_rounded(found["pitch_deg"]),
            off_nadir_deg=_rounded(found["off_nadir_deg"]),
            earned=0.0 if each.failed else tidy(self.earned.get(each.request_id, 0) / len(good)),
            partner_id=partner.satellite_id if partner else None,
            gap_s=abs(partner.start - each.start).total_seconds() if partner else None,
            status="failed" if each.failed else self._status(each.start),
            group=request.group if request else None,
            to_lat_deg=last_aim[0],
            to_lon_deg=last_aim[1],
            incidence_deg=_rounded(found["incidence_deg"]),
            azimuth_deg=_rounded(found["azimuth_deg"]),
            sun_elevation_deg=_rounded(found["sun_elevation_deg"]),
            cloud=_rounded(found["cover"], 6) if has_forecast else None,
            factor=_rounded(found["factor"], 6),
            data_gbit=tidy(duration_s * storage.imaging_gbit_s) if storage else None,
            deliver_by=request.deliver_by if request else None,
            delivered=datetime.fromtimestamp(math.ceil(down), UTC) if math.isfinite(down) else None,
        )

    def _downlink(self, contact: Contact, sent_gbit: float) -> Downlink:
        satellite, station = self.satellites.get(contact.satellite_id), self.stations.get(contact.station_id)
        return Downlink(
            satellite_id=contact.satellite_id,
            satellite_name=satellite.name if satellite else None,
            payload=satellite.payload if satellite else None,
            start=contact.start,
            end=contact.end,
            duration_s=(contact.end - contact.start).total_seconds(),
            status=self._status(contact.start),
            station_id=contact.station_id,
            station_name=station.name if station else None,
            lat_deg=station.lat_deg if station else None,
            lon_deg=signed(station.lon_deg) if station else None,
            data_gbit=round(sent_gbit, 6) if satellite and satellite.storage else None,
        )

    def _status(self, start: datetime) -> Status:
        return "flown" if self.plan.frozen_before and start < self.plan.frozen_before else "planned"


def kind_of(request: Request) -> str:
    return "stereo" if request.stereo else "strip" if request.strip else "compound" if request.compound else "simple"


def _aims(request: Request | None, backwards: bool) -> list[tuple[float | None, float | None]]:
    """Where a look begins, and where it ends if that is elsewhere."""
    if request is None:
        return [(None, None), (None, None)]
    near = request.lat_deg, signed(request.lon_deg)
    if request.strip is None:
        return [near, (None, None)]
    far = request.strip.to_lat_deg, signed(request.strip.to_lon_deg)
    return [far, near] if backwards else [near, far]


def signed(lon_deg: float) -> float:
    """A longitude from −180° to 180°."""
    return round(lon_deg - 360, 12) if lon_deg > 180 else lon_deg


def tidy(value: float) -> float:
    """Without the noise of its last bits."""
    return float(f"{value:.14g}")


def _rounded(number: float, digits: int = 3) -> float | None:
    return round(number, digits) if math.isfinite(number) else None
