"""Making whole runs on an executor's workers, one on each."""

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Protocol

from skyroster import Plan, SkyrosterError
from skyroster.model.options import Options
from skyroster_client.experiment.design import Case, Run
from skyroster_client.experiment.folder import Folder, Record
from skyroster_client.experiment.processes import Processes
from skyroster_coordinator.executors.base import Executor, Team, Threads
from skyroster_coordinator.executors.ray import RayGone, ray_executor
from skyroster_coordinator.solve import steps
from skyroster_coordinator.solve.clock import Clock
from skyroster_coordinator.solve.control import Control
from skyroster_workers.machine import usable_cores
from skyroster_workers.problem.prepared import Prepared, make_aims, prepare

Outcome = tuple[Record, Plan | None]
"""The plan comes only if it is to be kept."""


class WorkersGone(SkyrosterError):
    """No run can be made any more, through no fault of the one in hand."""


class Runner(Protocol):
    @property
    def workers(self) -> int:
        """How many threads may call it at once."""

    def __call__(self, run: Run, keep_plan: bool) -> Outcome:
        """Make a run and check its plan. It may raise."""


def failure(error: Exception) -> Outcome:
    text = str(error) if isinstance(error, SkyrosterError) else f"{type(error).__name__}: {error}"
    return Record(error=text[:2000] or "it failed."), None


@contextmanager
def on_workers(runs: list[Run], folder: Folder, workers: int | None, ray: str | None) -> Iterator[Runner]:
    """On Ray, or else on processes of this machine."""
    with ExitStack() as stack:
        executor: Executor
        if ray:
            executor = stack.enter_context(ray_executor(ray, workers))
        else:
            executor = stack.enter_context(
                closing(Processes(min(len(runs), workers or usable_cores()), folder.scratch))
            )
        for options in {run.options.algorithm: run.options for run in runs}.values():
            steps.warm_up(options)  # Compile here once, and not in each worker.
        yield _OnWorkers(executor, folder, stack)


class _OnWorkers:
    def __init__(self, executor: Executor, folder: Folder, stack: ExitStack) -> None:
        self.workers, self._executor, self._folder, self._stack = executor.workers, executor, folder, stack
        self._teams: dict[str, Team] = {}
        self._locks: dict[str, threading.Lock] = {}

    def __call__(self, run: Run, keep_plan: bool) -> Outcome:
        try:
            outcome: Outcome = self._team(run.case)([partial(_make, run.options, keep_plan)])[0]
        except RayGone as error:
            raise WorkersGone(str(error)) from None
        return outcome

    def _team(self, case: Case) -> Team:
        """A scenario's windows are found, and sent to the workers, when its first run needs them."""
        with self._locks.setdefault(case.digest, threading.Lock()):
            if case.digest not in self._teams:
                prepared = prepare(case.scenario)
                self._folder.save_gaps(case, prepared.fleet.geometry.windows())
                self._teams[case.digest] = self._stack.enter_context(self._executor.share(prepared))
            return self._teams[case.digest]


def _make(options: Options, keep_plan: bool, prepared: Prepared) -> Outcome:
    """On a worker. A solve checks its own plan."""
    try:
        steps.warm_up(options, prepared.scenario)
        make_aims(prepared, passes=slice(None))
        cpu_s = time.process_time()
        plan = steps.Solve(prepared, options, Clock(), explain=keep_plan).run(Threads(1), Control())
        return Record.of(plan, time.process_time() - cpu_s), plan if keep_plan else None
    except Exception as error:
        return failure(error)
