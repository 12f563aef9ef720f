"""Why a request of which history holds a part cannot be finished."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from skyroster import Observation, Request
from skyroster.model.scenario import STEREO_SPAN_S
from skyroster_coordinator.reasons.unmatched import too_long
from skyroster_coordinator.reasons.words import flown, listed, moment, named, where
from skyroster_workers.problem.history import fulfils
from skyroster_workers.problem.tables import Table
from skyroster_workers.visibility import Geometry


def lost(geometry: Geometry, request: Request, looks: Sequence[Observation], now: datetime, left: Table) -> str | None:
    """`left` holds its windows from `now` on, in order of time. None if a second look could still be taken.

    A stereo request is taken to have no set that finishes it.
    """
    satellites, opening = geometry.scenario.satellites, flown(looks, geometry.scenario)
    flyers = [each for look in looks for each in satellites if each.id == look.satellite_id]
    if request.stereo and len({each.id for each in flyers}) == 1 and flyers[0].carries(request.looks[0]):
        return opening + _views_left(geometry, request, looks, now, left)
    gap_s = (looks[-1].start - looks[0].start).total_seconds()
    if fulfils(request, flyers):
        if gap_s > geometry.scenario.pairing.max_gap_s:
            return f"{opening}, a gap of {too_long(geometry, gap_s)}."
        return opening + _late(request)
    if len(looks) > 1 or not request.compound or not any(map(flyers[0].carries, request.looks)):
        return (
            f"{opening}, which is not what it now asks for ({'stereo ' * bool(request.stereo)}{listed(request.looks)})."
        )
    partners = [k for k, satellite in enumerate(satellites) if fulfils(request, [flyers[0], satellite])]
    rest = _second_look(geometry, looks[0], partners, now, left)
    return rest and opening + rest


def _late(request: Request) -> str:
    if request.deliver_by:
        return f", but its data cannot all be down by {moment(request.deliver_by)}."
    return ", but what was flown earns nothing."


def _second_look(geometry: Geometry, look: Observation, partners: list[int], now: datetime, left: Table) -> str | None:
    scenario = geometry.scenario
    if not partners:
        return ", and no other satellite carries the payload for its second look."
    due = look.start + timedelta(seconds=scenario.pairing.max_gap_s)
    if due < now:
        return f", and its second look had to start by {moment(due)}, which is past."
    down = [
        named(scenario.satellites[k])
        for k in partners
        if any(outage.start <= now and due <= outage.end for outage in scenario.satellites[k].unavailable)
    ]
    note = f" {listed(down)} {'is' if len(down) == 1 else 'are'} unavailable for the time that is left." if down else ""
    for first, satellite in left[["first", "satellite"]].tolist():
        if satellite in partners:
            if geometry.time_of(first) <= due:
                return None
            gap = too_long(geometry, (geometry.time_of(first) - look.start).total_seconds())
            return (
                f", and the next chance of a second look is {where(scenario, satellite, first)}, a gap of {gap}.{note}"
            )
    return f", and no window is left for its second look.{note}"


def _views_left(geometry: Geometry, request: Request, looks: Sequence[Observation], now: datetime, left: Table) -> str:
    assert request.stereo
    wanted = f"a convergence of {request.stereo.min_convergence_deg:g}° to {request.stereo.max_convergence_deg:g}°"
    if len(looks) >= request.look_count:
        late = f", or cannot all be down by {moment(request.deliver_by)}" if request.deliver_by else ""
        return f", which are not {request.look_count} views within {STEREO_SPAN_S} s with {wanted}{late}."
    share, due = f"{len(looks)} of its {request.look_count} views", looks[0].start + timedelta(seconds=STEREO_SPAN_S)
    if due < now:
        return f", which is {share}. The rest had to start by {moment(due)}, which is past."
    satellites, last = geometry.scenario.satellites, geometry.step_before(due)
    if not any(satellites[k].id == looks[0].satellite_id for k in left["satellite"][left["first"] <= last].tolist()):
        return f", which is {share}, and no window is left on that pass."
    return f", which is {share}, and no start that is left gives {wanted} with time to turn."
