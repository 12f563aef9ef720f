"""The checking mode: with SKYROSTER_AUDIT=1, all that a schedule keeps up to date is recomputed after each move."""

import math
import os
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from skyroster_workers.demands.spacing import tier_at
from skyroster_workers.problem.objective import score_of
from skyroster_workers.problem.tables import NONE, Problem
from skyroster_workers.rules.resources import shortage
from skyroster_workers.rules.slews import entry_aim, exit_aim, slew_s
from skyroster_workers.schedule.state import Schedule, Solution, pack, satellite_of, unpack
from skyroster_workers.visibility.aims import turn


def is_on() -> bool:
    return bool(os.environ.get("SKYROSTER_AUDIT"))


def audit(problem: Problem, schedule: Schedule) -> list[str]:
    """What is wrong with a schedule between two moves. It runs as plain Python, and is slow."""
    solution = pack(problem, schedule)
    faults = [*_timeline_faults(problem, solution), *_assignment_faults(problem, solution)]
    fresh = unpack(problem, solution)
    for index in np.flatnonzero(problem.satellites["tied"]).tolist():
        if shortage(problem, fresh, index) != NONE:
            faults.append(f"a resource of satellite {index} does not suffice")
        kept, true = schedule.reserves[index], fresh.reserves[index]
        known = ~(kept["stale"] | true["stale"])
        if not np.allclose(kept["spare"][known], true["spare"][known], atol=1e-3):
            faults.append(f"a reserve of satellite {index} is out of date")
    return faults


def _timeline_faults(problem: Problem, solution: Solution) -> Iterator[str]:
    legs = problem.legs[solution.looks["leg"]]
    for look, leg in zip(solution.looks, legs, strict=True):
        if not leg.first <= look.lo <= look.earliest <= look.latest <= look.hi <= leg.last:
            yield f"the starts of the look in leg {look.leg} are out of order"
    for (a, before), (b, leg) in pairwise(zip(solution.looks, legs, strict=True)):
        satellite = satellite_of(problem, leg.pass_)
        for name in ("earliest", "latest") if before.pass_ == leg.pass_ else ():
            size = turn(
                satellite.stepped,
                exit_aim(problem, satellite, before, a[name]),
                entry_aim(problem, satellite, leg, b[name]),
            )
            if (
                slew_s(satellite, max(0, size - (1e-4 if satellite.stepped else 1e-6)))
                > (b[name] - a[name] - before.duration) * satellite.step_s
            ):
                yield f"the {name} start in leg {b.leg} leaves no time to turn"


def _assignment_faults(problem: Problem, solution: Solution) -> Iterator[str]:
    requests = np.flatnonzero(solution.planned)
    options, looks = (
        problem.options[solution.assignments["option"][requests]],
        {look.leg: look for look in solution.looks},
    )
    if sorted(solution.looks["leg"]) != sorted(options["legs"][options["legs"] != NONE]):
        yield "the looks are not those of the planned options"
        return
    for option, score in zip(options, solution.assignments["score"][requests], strict=True):
        sure = option.worth
        if option.tier != NONE:
            a, b = looks[option.legs[0]], looks[option.legs[1]]
            tier = tier_at(problem, max(a.hi - b.lo, b.hi - a.lo))
            sure = option.plain * problem.tiers[tier].factor if tier < len(problem.tiers) else -math.inf
        if score > score_of(problem, option, sure) * (1 + 1e-12):
            yield f"request {option.request} scores more than it is sure of"
