"""What a plan earns, and what the search makes of that."""

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_workers.jit import Record, inlined
from skyroster_workers.problem.tables import NONE, Problem
from skyroster_workers.schedule.state import Solution


def value_of(problem: Problem, solution: Solution) -> float:
    """Equation (2), with each bonus as the starts really fall."""
    chosen = problem.options[solution.assignments["option"][solution.planned]]
    spaced = chosen[chosen["tier"] != NONE]
    starts = np.empty(len(problem.legs), np.int32)
    starts[solution.looks["leg"]] = solution.looks["earliest"]
    tiers = np.searchsorted(
        problem.tiers["max_gap"], np.abs(starts[spaced["legs"][:, 0]] - starts[spaced["legs"][:, 1]])
    )
    return float(chosen["base"][chosen["tier"] == NONE].sum() + np.sum(spaced["base"] * problem.tiers["factor"][tiers]))


def best_worths(problem: Problem) -> Floats:
    """The most that each request could earn, were it alone."""
    worths = np.zeros(len(problem.requests))
    np.maximum.at(worths, problem.options["request"], problem.options["worth"])
    return worths


@inlined
def score_of(problem: Problem, option: Record, earned: float) -> float:
    """What the search maximises."""
    return float(earned + option.loyalty + problem.requests[option.request].priority)
