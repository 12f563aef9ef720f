"""The round loop that every algorithm runs on."""

import copy
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from skyroster import Progress
from skyroster.astro.orbits import Floats
from skyroster.model.plan import StoppedBy
from skyroster_coordinator.algorithms.base import Algorithm, State
from skyroster_coordinator.executors.base import Team
from skyroster_coordinator.solve import checkpoint
from skyroster_coordinator.solve.control import Control
from skyroster_coordinator.solve.result import reported_bound

_REPORT_S = 0.1
_MAX_POINTS = 200


@dataclass(frozen=True)
class Moment:
    """A search between two rounds."""

    state: State
    trace: Floats
    """Its convergence, as rows of (elapsed_s, iteration, fraction, value, upper_bound); the last is the present."""

    def points(self) -> list[Progress]:
        return [_as_progress(row) for row in self.trace.tolist()]

    @property
    def progress(self) -> Progress:
        return _as_progress(self.trace[-1].tolist())


def _as_progress(row: list[float]) -> Progress:
    elapsed_s, iteration, fraction, value, bound = row
    upper_bound = reported_bound(bound, value)
    return Progress(
        elapsed_s=elapsed_s, iteration=int(iteration), fraction=fraction, value=value, upper_bound=upper_bound
    )


class Loop:
    def __init__(self, algorithm: Algorithm, control: Control, began: float, banked: float) -> None:
        """`began` is when the solve did, by `time.perf_counter`. `banked` is what history has earned."""
        self._algorithm, self._control, self._banked, self.began = algorithm, control, banked, began
        self._trace, self._spacing = np.empty((0, 5)), 1 / _MAX_POINTS
        if control.resume and (saved := checkpoint.load(control.resume, Moment(algorithm.state, self._trace))):
            algorithm.state, self._trace = saved.state, saved.trace
            # The time that was spent before the restart stays spent.
            setup_s = time.perf_counter() - began
            credit_s = max(0.0, saved.progress.elapsed_s - setup_s)
            self.began -= credit_s
            algorithm.budget.began -= credit_s
            algorithm.budget.deadline -= credit_s

    def run(self, team: Team, report: Callable[[Moment], None]) -> tuple[Moment, StoppedBy]:
        algorithm, reported = self._algorithm, -math.inf
        while not (stopped_by := self._reason_to_stop()):
            algorithm.merge(team(algorithm.allocate()))
            algorithm.state.round += 1
            self._trace_progress()
            if time.perf_counter() - reported >= _REPORT_S:
                report(self._moment())
                reported = time.perf_counter()
        return self._moment(), stopped_by

    def _reason_to_stop(self) -> StoppedBy | None:
        algorithm, budget = self._algorithm, self._algorithm.budget
        if not algorithm.state.round:
            return None
        if finish := algorithm.finished():
            return finish
        if self._control.stop.is_set():
            return "interrupt"
        if budget.iterations and algorithm.state.iteration >= budget.iterations:
            return "iterations"
        return "time_limit" if budget.remaining_s <= 0 else None

    def _now(self) -> list[float]:
        state, value = self._algorithm.state, self._banked + self._algorithm.best_value
        fraction = self._algorithm.budget.fraction(state.iteration)
        return [time.perf_counter() - self.began, state.iteration, fraction, value, self._banked + state.upper_bound]

    def _trace_progress(self) -> None:
        fraction = self._algorithm.budget.fraction(self._algorithm.state.iteration)
        if len(self._trace) < 10 or fraction >= self._trace[-1, 2] + self._spacing:
            self._trace = np.vstack([self._trace, self._now()])

    def _moment(self) -> Moment:
        return Moment(copy.copy(self._algorithm.state), np.vstack([self._trace, self._now()]))
