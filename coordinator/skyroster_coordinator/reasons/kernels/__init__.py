"""The compiled part of reasons and opportunities, apart so that a change of wording recompiles nothing."""

import functools

import numpy as np

from skyroster_workers.problem.assemble import empty_problem
from skyroster_workers.schedule import obstacles
from skyroster_workers.schedule.state import Solution, unpack
from skyroster_workers.visibility import WINDOW, angles
from skyroster_workers.visibility.pose import Track
from skyroster_workers.visibility.scan import Sites


@functools.cache
def warm_up() -> None:
    """Compile or load the kernels."""
    nothing, indices, windows = np.empty((0, 3)), np.empty(0, np.int64), np.empty(0, WINDOW)
    track, sites, views = Track(nothing, nothing), Sites(nothing, nothing, nothing), np.empty(0, angles.VIEW)
    angles.best_views(track, nothing, sites, 1.0, windows, views)
    angles.highest_sun(nothing, sites, 1.0, windows, views)
    angles.nearest_misses(
        angles.Flight(track, 1.0, 1.0, 1.0), sites, angles.Cone(1.0, 1.0, 1.0), indices, np.empty(0), views
    )
    problem = empty_problem()
    schedule = unpack(problem, Solution.empty(problem))
    problem = problem._replace(requests=np.zeros(1, problem.requests.dtype))
    obstacles.least_obstacles(problem, schedule, schedule, np.empty(0), 0, np.empty((2, 3), obstacles.OBSTACLE))
