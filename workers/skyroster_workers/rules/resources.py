"""All that the search knows of the resources that looks use up. docs/internals/extending.md shows how to add one.

A resource is a module with these functions, and it has a line in each of the first few functions here.

    build            Its arrays. They have `rows`, one for each satellite, with a field `present`.
    simulate         Runs over a satellite's looks, and notes in a RESERVE how little is left, and when.
    use              The least and the most that one look in a leg takes.
    went_to, never_suffices    Clauses for a reason.
"""

import math
from typing import NamedTuple

import numpy as np

from skyroster_workers.jit import Record, inlined
from skyroster_workers.problem.origin import Flown
from skyroster_workers.problem.tables import NONE, Problem, Table
from skyroster_workers.rules import battery
from skyroster_workers.schedule.state import Schedule, satellite_of
from skyroster_workers.visibility.windows import Geometry

KINDS = (battery,)
_BATTERY, _COUNT = range(len(KINDS) + 1)

_TIGHT_LOOKS = 3


class Resources(NamedTuple):
    batteries: battery.Batteries


def build(geometry: Geometry, satellites: Table, flown: list[list[Flown]]) -> Resources:
    """The arrays of all resources. Marks the `satellites` whose passes they tie together."""
    resources = Resources(*(kind.build(geometry, satellites, flown) for kind in KINDS))
    satellites["tied"] = np.any([arrays.rows["present"] for arrays in resources], axis=0)
    return resources


@inlined
def _use(problem: Problem, leg: Record, resource: int) -> tuple[float, float]:
    return battery.use(problem, leg)


@inlined
def _reserve(problem: Problem, schedule: Schedule, satellite: int, resource: int) -> Record:
    reserve = schedule.reserves[satellite, resource]
    if reserve.stale:
        reserve.spare, reserve.stale = math.inf, False
        if resource == _BATTERY:
            battery.simulate(problem, schedule, satellite, reserve)
    return reserve


@inlined
def shortage(problem: Problem, schedule: Schedule, satellite: int) -> int:
    """A resource that does not suffice for a satellite's looks, or NONE. Its RESERVE says which looks use it up."""
    for resource in range(_COUNT if problem.satellites[satellite].tied else 0):
        if _reserve(problem, schedule, satellite, resource).spare < 0:
            return resource
    return NONE


@inlined
def _is_tight(problem: Problem, schedule: Schedule, leg: Record, resource: int) -> bool:
    spare, most = (
        schedule.reserves[problem.passes[leg.pass_].satellite, resource].spare,
        _use(problem, leg, resource)[1],
    )
    return bool(most > 0 and (spare < _TIGHT_LOOKS * most or spare == math.inf))


@inlined
def are_tight(problem: Problem, schedule: Schedule, leg: Record) -> bool:
    """Whether a few more looks like this one could use up a resource, as last simulated."""
    tight = False
    for resource in range(_COUNT if satellite_of(problem, leg.pass_).tied else 0):
        tight = tight or _is_tight(problem, schedule, leg, resource)
    return tight


@inlined
def open_starts(problem: Problem, schedule: Schedule, leg: Record) -> tuple[int, int]:
    """The first and last starts in a leg that are worth trying. There are none if a resource surely falls short."""
    satellite = satellite_of(problem, leg.pass_)
    for resource in range(_COUNT if satellite.tied else 0):
        if _is_tight(problem, schedule, leg, resource):
            reserve = _reserve(problem, schedule, problem.passes[leg.pass_].satellite, resource)
            inside = (
                reserve.since_s <= leg.first * satellite.step_s
                and (leg.last + leg.duration) * satellite.step_s <= reserve.until_s
            )
            if inside and _use(problem, leg, resource)[0] > reserve.spare:
                return 0, NONE
    return leg.first + 0, leg.last + 0
