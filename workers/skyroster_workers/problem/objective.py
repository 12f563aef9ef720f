"""What a plan earns, and what the search makes of that."""

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_workers.jit import Record, inlined
from skyroster_workers.problem.prepared import Prepared
from skyroster_workers.problem.tables import NONE, Indices, Problem
from skyroster_workers.schedule.state import Solution


def earnings_of(problem: Problem, solution: Solution, requests: Indices) -> Floats:
    """What each of some planned requests earns at least, with each bonus as the starts really fall."""
    chosen = problem.options.take(solution.assignments["option"][requests])
    earned, spaced = chosen["plain"].copy(), chosen["tier"] != NONE
    if spaced.any():
        starts = np.empty(len(problem.legs), np.int32)
        starts[solution.looks["leg"]] = solution.looks["earliest"]
        gaps = np.abs(np.diff(starts[chosen["legs"][spaced, :2]])[:, 0])
        earned[spaced] *= problem.tiers["factor"][np.searchsorted(problem.tiers["max_gap"], gaps)]
    return np.asarray(earned)


def value_of(problem: Problem, solution: Solution) -> float:
    """Equation (2)."""
    return float(earnings_of(problem, solution, np.flatnonzero(solution.planned)).sum())


def top_scores(prepared: Prepared) -> Floats:
    """The most that each option can score."""
    options = prepared.outline.options
    return np.asarray(options["worth"] + options["loyalty"] + prepared.outline.requests["priority"][options["request"]])


@inlined
def score_of(problem: Problem, option: Record, earned: float) -> float:
    """What the search maximises."""
    return float(earned + option.loyalty + problem.requests[option.request].priority)
