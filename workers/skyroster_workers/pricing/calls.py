"""The relaxed slew that the bound is proved under, and the call that solves passes under it."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.pricing.paths import ITEM, LABEL, Tables, longest_paths
from skyroster_workers.problem.assemble import empty_problem
from skyroster_workers.problem.tables import Ints, Problem, Table

__all__ = ["Relaxation", "relax", "solve_passes", "warm_up"]

_SLACK_DEG = 2e-3
"""Covers the rounding of the aim tables, and the tolerance that checkers allow."""


class Relaxation(NamedTuple):
    satellites: Table
    reach: Floats
    """As wide as any run of looks and turns could go in the time, so that leaving a look out never breaks a path."""
    waiting_reach: Floats
    """Wider still, so that a turn which does not fit it cannot fit `reach` by starting later or arriving sooner."""


def relax(problem: Problem) -> Relaxation:
    satellites, reach, waiting_reach = problem.satellites.copy(), problem.reach.copy(), problem.reach.copy()
    for satellite in satellites:
        if satellite.first_pass == satellite.end_pass or satellite.shortest_slew == satellite.longest_slew:
            continue
        passes = problem.passes[satellite.first_pass : satellite.end_pass]
        duration = int(problem.legs["duration"][passes["first_leg"][0] : passes["end_leg"][-1]].min())
        gaps = slice(satellite.first_reach + satellite.shortest_slew, satellite.first_reach + satellite.longest_slew)
        direct = reach[gaps] + (_SLACK_DEG if satellite.stepped else math.radians(_SLACK_DEG))
        reach[gaps] = _closure(direct, int(satellite.shortest_slew), duration, satellite.drift)
        drifted = satellite.drift * np.arange(len(direct))
        waiting_reach[gaps] = np.maximum.accumulate(reach[gaps] - drifted) + drifted + 1e-9
        satellite.steps_per_turn = 0.999 / (satellite.drift + np.diff(reach[gaps]).max(initial=1e-9))
    return Relaxation(satellites, reach, waiting_reach)


def _closure(direct: Floats, shortest: int, duration: int, drift: float) -> Floats:
    """Widen `direct`, the reach of gaps from `shortest` on, to what a turn, a look and the rest could cover."""
    if len(direct) > 2000:  # A very slow slew. Each turn with its look covers no more than the best rate allows.
        gaps = shortest + np.arange(len(direct))
        return np.asarray(np.max(direct / (gaps + duration)) * (gaps + duration) + drift * gaps)
    closed, chained = direct.copy(), -math.inf
    for k in range(shortest + duration, len(direct)):
        rest = k - shortest - duration + 1
        chained = max(chained + drift, float(np.max(direct[:rest] + closed[:rest][::-1])) + drift * duration)
        closed[k] = max(closed[k], chained)
    return closed


def solve_passes(problem: Problem, *, relaxation: Relaxation, items: Table) -> tuple[Floats, Ints]:
    """Each pass's dearest path, and how often each item is taken. `items` are in order of pass, then `lo`."""
    relaxed = problem._replace(satellites=relaxation.satellites, reach=relaxation.reach)
    passes = problem.legs["pass_"][items["leg"]]
    cuts: NDArray[np.int64] = np.append(np.flatnonzero(np.diff(passes, prepend=-1)), len(items))
    labels = np.diff(np.append(0, np.cumsum(2 * (items["hi"] - items["lo"] + 1), dtype=np.int64))[cuts])
    most_items = int(np.diff(cuts).max(initial=0))
    tables = Tables(
        labels=np.empty(labels.max(initial=0), LABEL),
        first_label=np.empty(most_items, np.int32),
        rested=np.empty(items["hi"].max(initial=0) + 1, np.int32),
        nearby=np.empty(most_items, np.int32),
    )
    values, uses = np.zeros(len(cuts) - 1), np.zeros(len(items), np.int32)
    longest_paths(relaxed, relaxation.waiting_reach.copy(), items.copy(), cuts, tables, uses, values)
    return values, uses


@functools.cache
def warm_up() -> None:
    problem = empty_problem()
    solve_passes(problem, relaxation=relax(problem), items=np.empty(0, ITEM))
