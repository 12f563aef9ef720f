"""Telling the requests that fit almost anywhere from those that compete for room."""

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.problem.tables import Problem
from skyroster_workers.schedule.state import Solution

_LEAST_FREEDOM = 4
_LEAST_SUCCESS = 0.85


def flexible_requests(problem: Problem, solution: Solution, worths: Floats) -> NDArray[np.bool_]:
    """The requests with the most options, as far down as even a quick plan gives them nearly all they are worth.

    If that is all of them, or too few to be worth setting aside, it is none.
    """
    requests, possible = problem.requests, worths > 0
    freedom = (requests["end_option"] - requests["first_option"]).astype(float)
    freedom[problem.options["request"][problem.options["count"] > 1]] /= 4  # A pair needs room in two places.
    freedom[requests["priority"] > 0] = 0
    success = np.minimum(1, solution.assignments["score"] / np.where(possible, worths, 1))

    flexible = np.zeros(len(requests), bool)
    if (candidates := freedom >= _LEAST_FREEDOM).any():
        for least in np.quantile(freedom[candidates], [0.75, 0.5, 0.25, 0]):
            band = (freedom >= least) & ~flexible
            if band.any() and success[band].mean() < _LEAST_SUCCESS:
                break
            flexible |= band
    return flexible if 0.1 * possible.sum() <= flexible.sum() < possible.sum() else np.zeros_like(flexible)
