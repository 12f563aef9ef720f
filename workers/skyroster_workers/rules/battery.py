"""A satellite's charge along its looks (rule 5), as a resource. `resources` says what each function is for."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster import Satellite
from skyroster.astro.orbits import Floats
from skyroster.model.scenario import Battery
from skyroster_workers.jit import Record, inlined, routine
from skyroster_workers.problem.history import History
from skyroster_workers.problem.origin import Flown, aims_after, aims_at, first_origins, turn_sizes
from skyroster_workers.problem.tables import Problem, Table, offsets, record
from skyroster_workers.rules.slews import entry_aim, exit_aim, slew_s
from skyroster_workers.rules.sunlight import sunlight_edges_s
from skyroster_workers.schedule.state import CONTACT, RESERVE, Schedule, contact_after, span
from skyroster_workers.visibility.aims import turn
from skyroster_workers.visibility.pose import Vector, row
from skyroster_workers.visibility.windows import Geometry

RESERVE_WH = 1.0
_ORIGIN_S = 60.0
_STRONG_CHARGE_W = 300
"""Above this, half a sample's worth of charge at one shadow's edge is a good part of the reserve."""

BATTERY = record(
    present="?",
    charged_s="f8",  # When it holds `initial_wh`: the horizon's start, or the end of history.
    now_s="f8",  # The contacts before both these times are in `initial_wh`.
    end_s="f8",
    initial_wh="f8",
    ample_wh="f8",  # The same by the most generous account of history.
    capacity_wh="f8",
    idle_w="f8",
    imaging_w="f8",
    slew_w="f8",
    charge_w="f8",
    downlink_w="f8",
    first_edge="i4",  # In `edges_s`, sunrises and sunsets in turn, from a sunrise to infinity.
    first_origin="i8",  # In `origins`, the aim that its first look turns from, every _ORIGIN_S seconds.
)


class Batteries(NamedTuple):
    rows: Table
    """One for each satellite."""
    edges_s: Floats
    origins: NDArray[np.float32]


_Events = tuple[Floats, Table]
"""The edges of sunlight, and the contacts."""


class _Charge(NamedTuple):
    time_s: float
    level_wh: float
    edge: int
    """The next sunrise or sunset."""
    full_s: float
    contact: int
    """The first that has not ended."""


def build(geometry: Geometry, satellites: Table, history: History, flown: list[list[Flown]]) -> Batteries:
    fleet, horizon = geometry.scenario.satellites, geometry.scenario.horizon
    rows, edges, origins = np.zeros(len(fleet), BATTERY), [np.empty(0)] * len(fleet), [np.empty((0, 3))] * len(fleet)
    horizon_s = (horizon.end - horizon.start).total_seconds()
    for index, satellite in enumerate(fleet):
        if battery := satellite.battery:
            edges[index] = sunlight_edges_s(geometry, index, battery.charge_w > _STRONG_CHARGE_W)
            aims = first_origins(
                satellite, flown[index], geometry.start + np.arange(horizon_s // _ORIGIN_S + 2) * _ORIGIN_S
            )
            origins[index] = np.nan_to_num(aims, nan=180.0)  # At least a half turn from any aim, in either model.
            row = rows[index]
            row.present, row.end_s = True, horizon_s
            for name in set(BATTERY.names or ()) & set(Battery.model_fields):
                row[name] = getattr(battery, name)
            # Checkers pass over the looks of withdrawn requests, and so see other slews. The plan must suit both.
            row.charged_s = max(0.0, flown[index][-1].look.end.timestamp() - geometry.start) if flown[index] else 0.0
            row.now_s = history.now.timestamp() - geometry.start if history.now else 0.0
            spans_s = [*history.contacts_s(satellite.id, geometry.start), (math.inf, math.inf)]
            contacts = np.zeros(len(spans_s), CONTACT)
            contacts["start_s"], contacts["end_s"] = np.transpose(spans_s)
            row.initial_wh, row.ample_wh = sorted(
                _charge_after(geometry, satellite, satellites[index], row, (edges[index], contacts), looks)
                for looks in (flown[index], [each for each in flown[index] if each.request])
            )
    rows["first_edge"], rows["first_origin"] = offsets(edges), offsets(origins)
    return Batteries(rows, np.concatenate([[], *edges]), np.concatenate([np.empty((0, 3)), *origins], dtype=np.float32))


def _charge_after(
    geometry: Geometry, satellite: Satellite, slew: Record, battery: Record, events: _Events, flown: list[Flown]
) -> float:
    """The charge that history leaves."""
    charge, reserve = _Charge(0.0, battery.initial_wh, 0, 0.0, 0), np.zeros(1, RESERVE)[0]
    for before, (look, request) in zip([None, *flown], flown, strict=False):
        start = np.array([look.start.timestamp()])
        turn_size = turn_sizes(
            satellite, aims_after(satellite, before, start), aims_at(satellite, Flown(look, request), start)
        )
        turning_s = slew_s(slew, turn_size[0])
        start_s, end_s = start[0] - geometry.start, look.end.timestamp() - geometry.start
        # Under fresh elements a turn may seem to overlap the look before. It is charged in full all the same.
        overlap_wh = max(0.0, charge.time_s - max(0.0, start_s - turning_s)) * battery.slew_w / 3600
        charge = charge._replace(level_wh=charge.level_wh - overlap_wh)
        for until_s, load_w in (start_s - turning_s, 0.0), (start_s, battery.slew_w), (end_s, battery.imaging_w):
            charge = _drain(events, battery, charge, until_s, load_w, reserve)
    return _drain(events, battery, charge, battery.charged_s, 0.0, reserve).level_wh


@inlined
def _drain(
    events: _Events, battery: Record, charge: _Charge, until_s: float, load_w: float, reserve: Record
) -> _Charge:
    """Carry `charge` forward under `load_w` on top of the idle load, noting its lowest point in `reserve`."""
    (time_s, level_wh, edge, full_s, contact), (edges_s, contacts) = charge, events
    while time_s < until_s:
        sending = contacts[contact].start_s <= time_s
        next_s = min(until_s, edges_s[edge], contacts[contact].end_s if sending else contacts[contact].start_s)
        next_s = max(time_s, next_s)
        sunlit = (edge - battery.first_edge) % 2
        power_w = sunlit * battery.charge_w - battery.idle_w - load_w - sending * battery.downlink_w
        level_wh += power_w * (next_s - time_s) * (1 / 3600)
        if level_wh >= battery.capacity_wh:
            level_wh, full_s = battery.capacity_wh, next_s
        if level_wh - RESERVE_WH < reserve.spare:
            reserve.spare, reserve.since_s, reserve.until_s = level_wh - RESERVE_WH, full_s, next_s
        edge += edges_s[edge] <= next_s
        contact += contacts[contact].end_s <= next_s
        time_s = next_s
    return _Charge(time_s, level_wh, edge, full_s, contact)


@inlined
def _origin(origins: NDArray[np.float32], battery: Record, time_s: float) -> Vector:
    knot = battery.first_origin + int(time_s / _ORIGIN_S)
    a, b, share = row(origins, knot), row(origins, knot + 1), time_s / _ORIGIN_S % 1
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])


@routine
def simulate(problem: Problem, schedule: Schedule, index: int, reserve: Record) -> None:
    satellite, (rows, edges_s, origins) = problem.satellites[index], problem.resources.batteries
    battery = rows[index]
    if not battery.present:
        return
    events, level_wh = (edges_s, schedule.contacts), battery.initial_wh
    contact = contact_after(schedule, index, min(battery.now_s, battery.charged_s))
    for each in schedule.contacts[contact:]:  # A flown look may last beyond now, and so beyond a new contact's start.
        if each.start_s >= battery.charged_s:
            break
        level_wh -= (
            max(0.0, min(each.end_s, battery.charged_s) - max(each.start_s, battery.now_s)) * battery.downlink_w / 3600
        )
    charge = _Charge(battery.charged_s, level_wh, battery.first_edge + 0, -math.inf, contact)
    aim, first = (0.0, 0.0, 0.0), True
    for pass_ in range(satellite.first_pass, satellite.end_pass):
        begin, end = span(problem, schedule, pass_)
        for look in schedule.looks[begin:end]:
            leg, start_s = problem.legs[look.leg], look.earliest * satellite.step_s
            if first:
                aim = _origin(origins, battery, start_s)
            turning_s = slew_s(
                satellite, turn(satellite.stepped, aim, entry_aim(problem, satellite, leg, look.earliest))
            )
            charge = _drain(events, battery, charge, start_s - turning_s, 0.0, reserve)
            if first and reserve.spare >= -RESERVE_WH:  # No plan could have kept a reserve before its first look.
                reserve.spare = math.inf
            charge = _drain(events, battery, charge, start_s, battery.slew_w, reserve)
            end_s = start_s + leg.duration * satellite.step_s
            charge = _drain(events, battery, charge, end_s, battery.imaging_w, reserve)
            aim, first = exit_aim(problem, satellite, leg, look.earliest), False
    # A satellite that does nothing more is not ours to judge.
    if not first or schedule.contacts[contact_after(schedule, index, battery.now_s)].end_s < math.inf:
        _drain(events, battery, charge, battery.end_s, 0.0, reserve)


@inlined
def use(problem: Problem, leg: Record) -> tuple[float, float]:
    index = problem.passes[leg.pass_].satellite
    satellite, battery = problem.satellites[index], problem.resources.batteries.rows[index]
    imaging_wh = battery.imaging_w * leg.duration * satellite.step_s / 3600
    return imaging_wh, imaging_wh + battery.slew_w * satellite.longest_slew * satellite.step_s / 3600
