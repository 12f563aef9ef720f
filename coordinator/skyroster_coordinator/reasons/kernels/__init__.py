"""The compiled part of reasons, apart so that a change of wording recompiles nothing."""

import functools

import numpy as np

from skyroster_workers.problem.assemble import empty_problem
from skyroster_workers.schedule import obstacles
from skyroster_workers.schedule.state import Solution, unpack


@functools.cache
def warm_up() -> None:
    """Compile or load the kernels."""
    problem = empty_problem()
    schedule = unpack(problem, Solution.empty(problem))
    problem = problem._replace(requests=np.zeros(1, problem.requests.dtype))
    obstacles.least_obstacles(problem, schedule, schedule, np.empty(0), 0, np.empty((2, 3), obstacles.OBSTACLE))
