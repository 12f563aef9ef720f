"""What would have to be allowed, for a look that just misses to be a window."""

from collections.abc import Iterator

from skyroster import Request, Satellite
from skyroster_coordinator.reasons.words import degrees, lasting, listed, moment, percent, where
from skyroster_workers.visibility import Geometry
from skyroster_workers.visibility.limits import MOST
from skyroster_workers.visibility.misses import Breach, Miss
from skyroster_workers.visibility.sight import AZIMUTH, INCIDENCE, OFF_NADIR, PITCH, ROLL, SIDE, SUN

_ANGLES = {
    OFF_NADIR: "an off-nadir angle of",
    INCIDENCE: "an incidence of",
    ROLL: "a roll of",
    PITCH: "a pitch of",
    SUN: "a darker scene, with the Sun at",
}


def smallest_change(geometry: Geometry, misses: list[Miss]) -> str:
    """The end of a sentence for the first miss, and a whole one for any other."""
    overcast = "the forecast is full cloud at every pass within reach, so a look would earn nothing"
    changes = [_change(geometry, miss) for miss in misses if _cover(geometry, miss) < 1]
    if not changes:
        return overcast
    text = "the smallest change that would give one is to allow " + ". Another is to allow ".join(changes)
    return text if len(changes) == len(misses) else f"{text}. As it is, {overcast}"


def _cover(geometry: Geometry, miss: Miss) -> float:
    if not geometry.scenario.satellites[miss.satellite].needs_clear_sky:
        return 0
    return geometry.scenario.requests[miss.request].cover_at(geometry.time_of(miss.start))


def _change(geometry: Geometry, miss: Miss) -> str:
    scenario = geometry.scenario
    request, satellite = scenario.requests[miss.request], scenario.satellites[miss.satellite]
    others = list(_other_faults(geometry, request, satellite, miss))
    faults = [_breach(request, breach) for breach in miss.breaches] + others
    allowed = ", and ".join(faults) or "a look on the very edge of a limit"
    text = f"{allowed} ({where(scenario, miss.satellite, miss.start)})"
    if others or miss.kept <= 0 or not miss.breaches:
        return text
    steps = request.steps(geometry.step_s)
    if request.strip:
        within = f"{request.length_km * miss.kept / steps:,.0f} km of its {request.length_km:,.0f} km"
        return f"{text}. The strip is too long for that pass, which keeps the limits for only {within}"
    look, in_view = lasting(steps * geometry.step_s), lasting(miss.kept * geometry.step_s)
    return f"{text}. A shorter look would do too: it takes {look}, and that pass keeps the limits for {in_view}"


def _breach(request: Request, breach: Breach) -> str:
    limit, by_deg, own = breach
    if limit.measure == AZIMUTH and (sector := request.azimuth):
        return f"an azimuth {degrees(by_deg, 0)} outside its sector of {sector.from_deg:g}° to {sector.to_deg:g}°"
    if limit.measure == SIDE:
        taken, wanted = ("right", "left") if limit.sign == MOST else ("left", "right")
        rule = "it asks for" if own else "the satellite looks only to"
        return f"a roll of {degrees(by_deg, 0)} to the {taken}, where {rule} the {wanted} side"
    kind = f"{'its own' if own else 'a'} {'limit' if limit.sign == MOST else 'minimum'}"
    return f"{_ANGLES[limit.measure]} {degrees(limit.widened(by_deg).deg, limit.deg)} against {kind} of {limit.deg:g}°"


def _other_faults(geometry: Geometry, request: Request, satellite: Satellite, miss: Miss) -> Iterator[str]:
    start, end = geometry.time_of(miss.start), geometry.time_of(miss.start + request.steps(geometry.step_s))
    if miss.wrong_way:
        taken = "a descending" if request.direction == "ascending" else "an ascending"
        yield f"{taken} pass, where its direction is {request.direction}"
    if not request.allows(satellite.id):
        yield f"a satellite that is not among its satellites, {listed(request.satellites)}"
    if request.earliest and start < request.earliest:
        yield f"a look {lasting((request.earliest - start).total_seconds())} before its earliest time"
    if request.latest and end > request.latest:
        yield f"a look that ends {lasting((end - request.latest).total_seconds())} after its latest time"
    if request.deliver_by and end > request.deliver_by and not satellite.storage:
        yield f"a look that ends {lasting((end - request.deliver_by).total_seconds())} after its deliver_by"
    for outage in satellite.unavailable:
        if outage.start < end and start < outage.end:
            yield f"a look in the outage from {moment(outage.start)} to {moment(outage.end)}"
            break
    if request.max_cloud is not None and (cover := _cover(geometry, miss)) > request.max_cloud:
        yield f"a cloud cover of {percent(cover)} against its max_cloud of {percent(request.max_cloud)}"
