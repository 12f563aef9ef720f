"""Carrying an old plan into a replan."""

import numpy as np

from skyroster_workers.problem.assemble import empty_problem
from skyroster_workers.replan.pinning import ANCHOR, KEPT, loosen, pin
from skyroster_workers.replan.retiming import retime
from skyroster_workers.schedule.state import Solution, unpack

__all__ = ["ANCHOR", "KEPT", "loosen", "pin", "retime", "warm_up"]


def warm_up() -> None:
    problem, anchors = empty_problem(), np.empty(0, ANCHOR)
    schedule = unpack(problem, Solution.empty(problem))
    pin(problem, schedule, np.empty(0, KEPT), anchors)
    loosen(problem, schedule, anchors)
    retime(problem, schedule, anchors)
