"""A satellite's charge along its looks (rule 5). A block holds all the passes of a satellite with a battery."""

import math
from typing import NamedTuple

from skyroster_workers.jit import Record, inlined, kernel
from skyroster_workers.problem.tables import ORIGIN_S, Problem
from skyroster_workers.rules.slews import aim_at, slew_s
from skyroster_workers.schedule.state import Schedule, span
from skyroster_workers.visibility.aims import turn
from skyroster_workers.visibility.pose import Vector, row

RESERVE_WH = 1.0


class Charge(NamedTuple):
    time_s: float
    level_wh: float
    edge: int
    """The next sunrise or sunset."""
    full_s: float


@inlined
def drain(problem: Problem, satellite: Record, charge: Charge, until_s: float, load_w: float, power: Record) -> Charge:
    """Carry `charge` forward under `load_w` on top of the idle load, noting its lowest point in `power`."""
    time_s, level_wh, edge, full_s = charge
    while time_s < until_s:
        next_s = max(time_s, min(until_s, problem.edges_s[edge]))
        sunlit = (edge - satellite.first_edge) % 2
        level_wh += (sunlit * satellite.charge_w - satellite.idle_w - load_w) * (next_s - time_s) * (1 / 3600)
        if level_wh >= satellite.capacity_wh:
            level_wh, full_s = satellite.capacity_wh, next_s
        if level_wh - RESERVE_WH < power.spare_wh:
            power.spare_wh, power.lowest_s, power.full_s = level_wh - RESERVE_WH, next_s, full_s
        edge += problem.edges_s[edge] <= next_s
        time_s = next_s
    return Charge(time_s, level_wh, edge, full_s)


@inlined
def _origin(problem: Problem, satellite: Record, time_s: float) -> Vector:
    knot = satellite.first_origin + int(time_s / ORIGIN_S)
    a, b, share = row(problem.origins, knot), row(problem.origins, knot + 1), time_s / ORIGIN_S % 1
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])


@kernel
def _simulate(problem: Problem, schedule: Schedule, satellite: Record, power: Record) -> None:
    power.spare_wh, power.stale = math.inf, False
    charge = Charge(satellite.charged_s, satellite.initial_wh, satellite.first_edge + 0, -math.inf)
    aim, first = (0.0, 0.0, 0.0), True
    for pass_ in range(satellite.first_pass, satellite.end_pass):
        begin, end = span(problem, schedule, pass_)
        for look in schedule.looks[begin:end]:
            window, start_s = problem.windows[look.window], look.earliest * satellite.step_s
            if first:
                aim = _origin(problem, satellite, start_s)
            turning_s = slew_s(satellite, turn(satellite.stepped, aim, aim_at(problem, window, look.earliest)))
            charge = drain(problem, satellite, charge, start_s - turning_s, 0.0, power)
            if first and power.spare_wh >= -RESERVE_WH:  # No plan could have kept a reserve before its first look.
                power.spare_wh = math.inf
            charge = drain(problem, satellite, charge, start_s, satellite.slew_w, power)
            end_s = start_s + window.duration * satellite.step_s
            charge = drain(problem, satellite, charge, end_s, satellite.imaging_w, power)
            aim, first = aim_at(problem, window, look.earliest + window.duration), False
    if not first:  # A satellite that does nothing is not ours to judge.
        drain(problem, satellite, charge, satellite.end_s, 0.0, power)


@inlined
def charge_suffices(problem: Problem, schedule: Schedule, index: int) -> bool:
    satellite, power = problem.satellites[index], schedule.power[index]
    if satellite.has_battery and power.stale:
        _simulate(problem, schedule, satellite, power)
    return bool(not satellite.has_battery or power.spare_wh >= 0)


@inlined
def is_short_of_charge(problem: Problem, schedule: Schedule, window: Record) -> bool:
    """Whether a few more looks like this one could empty the battery, as last simulated."""
    index = problem.passes[window.pass_].satellite
    satellite, spare_wh = problem.satellites[index], schedule.power[index].spare_wh
    if not satellite.has_battery:
        return False
    look_wh = (
        (satellite.imaging_w * window.duration + satellite.slew_w * satellite.longest_slew) * satellite.step_s / 3600
    )
    return bool(spare_wh < 3 * look_wh or spare_wh == math.inf)


@inlined
def surely_lacks_charge(problem: Problem, schedule: Schedule, window: Record) -> bool:
    """A quick refusal: imaging alone would take more than is spare, and no full battery makes up for it in time."""
    if not is_short_of_charge(problem, schedule, window):
        return False
    index = problem.passes[window.pass_].satellite
    charge_suffices(problem, schedule, index)
    satellite, power = problem.satellites[index], schedule.power[index]
    return bool(
        satellite.imaging_w * window.duration * satellite.step_s / 3600 > power.spare_wh
        and power.full_s <= window.first * satellite.step_s
        and (window.last + window.duration) * satellite.step_s <= power.lowest_s
    )
