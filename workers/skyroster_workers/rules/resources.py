"""All that the search knows of the resources that looks use up. docs/internals/extending.md shows how to add one.

A resource's module has these functions, and a line in each of the first few functions here.

    build       Its arrays. They have `rows`, one for each satellite, with a field `present`.
    simulate    Runs over a satellite's looks, and notes in a RESERVE how little is left, and when.
    use         What one look in a leg takes.

Its prices are in `tolls`, and its words in the coordinator's `reasons.shortages`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.jit import Record, inlined
from skyroster_workers.problem.history import History
from skyroster_workers.problem.origin import Flown
from skyroster_workers.problem.tables import NONE, Problem, Table
from skyroster_workers.references import by_reference
from skyroster_workers.rules import battery, storage
from skyroster_workers.schedule.state import Schedule, satellite_of
from skyroster_workers.visibility import Geometry

ENERGY, GUARD, DELIVERY, ROOM, _COUNT = range(5)

_TIGHT_LOOKS = 3
_ANY_DEADLINE_S = 1e300


@by_reference
class Resources(NamedTuple):
    batteries: battery.Batteries
    stores: storage.Stores


def build(geometry: Geometry, satellites: Table, history: History, flown: list[list[Flown]]) -> Resources:
    """The arrays of all resources. Marks the `satellites` whose passes they tie together."""
    resources = Resources(battery.build(geometry, satellites, history, flown), storage.build(geometry, history, flown))
    satellites["tied"] = np.any([arrays.rows["present"] for arrays in resources], axis=0)
    return resources


@inlined
def _use(problem: Problem, leg: Record, resource: int, until_s: float) -> tuple[float, float]:
    """The least and the most that a look takes of what must last until then."""
    if resource == ENERGY:
        return battery.use(problem, leg)
    gbit = 0.0 if resource == GUARD else storage.use(problem, leg, until_s if resource == DELIVERY else math.inf)
    return gbit, gbit


@inlined
def _reserve(problem: Problem, schedule: Schedule, satellite: int, resource: int) -> Record:
    reserves = schedule.reserves[satellite]
    if reserves[resource].stale and resource == ENERGY:
        reserves[ENERGY].spare, reserves[ENERGY].stale = math.inf, False
        battery.simulate(problem, schedule, satellite, reserves[ENERGY])
    elif reserves[resource].stale:
        for each in GUARD, DELIVERY, ROOM:
            reserves[each].spare, reserves[each].stale = math.inf, False
        storage.simulate(problem, schedule, satellite, reserves[ROOM], reserves[DELIVERY], reserves[GUARD])
    return reserves[resource]


@inlined
def shortage(problem: Problem, schedule: Schedule, satellite: int) -> int:
    """A resource that does not suffice for a satellite's looks, or NONE. Its RESERVE says which looks use it up."""
    for resource in range(_COUNT if problem.satellites[satellite].tied else 0):
        if _reserve(problem, schedule, satellite, resource).spare < 0:
            return resource
    return NONE


@inlined
def uses_up(problem: Problem, schedule: Schedule, look: Record, resource: int) -> bool:
    """Whether a look is one of those that leave so little of a resource, as last simulated."""
    leg = problem.legs[look.leg]
    reserve = schedule.reserves[problem.passes[leg.pass_].satellite, resource]
    if not reserve.since_s <= look.earliest * satellite_of(problem, leg.pass_).step_s <= reserve.until_s:
        return False
    return resource != DELIVERY or _use(problem, leg, resource, reserve.until_s)[0] > 0


@inlined
def _is_tight(problem: Problem, schedule: Schedule, leg: Record, resource: int) -> bool:
    spare = schedule.reserves[problem.passes[leg.pass_].satellite, resource].spare
    most = _use(problem, leg, resource, _ANY_DEADLINE_S)[1]
    return bool(most > 0 and (spare < _TIGHT_LOOKS * most or spare == math.inf))


@inlined
def are_tight(problem: Problem, schedule: Schedule, leg: Record) -> bool:
    """Whether a few more looks like this one could use up a resource, as last simulated."""
    tight = False
    for resource in range(_COUNT if satellite_of(problem, leg.pass_).tied else 0):
        tight = tight or _is_tight(problem, schedule, leg, resource)
    return tight


@inlined
def open_starts(
    problem: Problem, schedule: Schedule, leg: Record, within: tuple[int, int], luck: int
) -> tuple[int, int]:
    """The first and last starts `within` a leg that are worth trying. None are if a resource surely falls short.

    `luck` is a random whole number, to choose among several runs of starts.
    """
    satellite, lo, hi = satellite_of(problem, leg.pass_), max(leg.first, within[0]), min(leg.last, within[1])
    if not satellite.tied:
        return lo, hi
    for resource in range(_COUNT):
        if _is_tight(problem, schedule, leg, resource):
            reserve = _reserve(problem, schedule, problem.passes[leg.pass_].satellite, resource)
            least = _use(problem, leg, resource, reserve.until_s)[0]
            inside = (
                reserve.since_s <= leg.first * satellite.step_s
                and (leg.last + leg.duration) * satellite.step_s <= reserve.until_s
            )
            if least > (
                schedule.timelines[leg.pass_].headroom if resource == ROOM else reserve.spare if inside else least
            ):
                return 0, NONE
    return storage.clear_starts(problem, schedule, leg, lo, hi, luck)


def exhausted_s(problem: Problem, schedule: Schedule, satellite: int) -> float | None:
    """When a resource is most overdrawn, if any is."""
    resource = shortage(problem, schedule, satellite)
    return None if resource == NONE else float(schedule.reserves[satellite, resource].until_s)


def guards_s(problem: Problem) -> Floats:
    """For each satellite, how far its looks keep from its contacts; minus infinity if they may overlap."""
    stores = problem.resources.stores.rows
    return np.where(stores["present"], stores["guard_s"], -np.inf)


def drain_in_contact(problem: Problem) -> NDArray[np.bool_]:
    """For each satellite, whether a contact takes something that looks need too."""
    return np.asarray(problem.resources.batteries.rows["downlink_w"] > 0)
