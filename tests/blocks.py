"""A whole problem as one block, and what the checker makes of its solution."""

import numpy as np

from skyroster_coordinator.solve.result import checked_plan, survey_calls
from skyroster_workers.rng import new_rng
from skyroster_workers.schedule.state import Solution
from skyroster_workers.search.calls import Block


def whole(prepared, seed=0, solution=None):
    problem = prepared.outline
    passes, owned = np.ones(len(problem.passes), bool), np.ones(len(problem.requests), bool)
    return Block(passes, owned, solution or Solution.empty(problem), new_rng(seed))


def earned(prepared, solution):
    """By the checker, which raises if the plan is invalid."""
    surveys = [call(prepared) for call in survey_calls(prepared, solution, 1)]
    return checked_plan(prepared.scenario, prepared.history, surveys, {}).value
