"""One solve, from a scenario and options to a checked plan."""

import math
import threading
import time
from functools import partial

from skyroster import InputError, Plan, Scenario, Unplanned, __version__, check
from skyroster.astro.health import orbit_warnings
from skyroster.model.options import DEFAULT_TIME_LIMIT_S, Options
from skyroster.model.plan import Provenance, Statistics, StoppedBy
from skyroster_coordinator import reasons
from skyroster_coordinator.algorithms import ALGORITHMS
from skyroster_coordinator.algorithms.base import CLOSED_GAP, Budget, Setup
from skyroster_coordinator.executors.base import Executor, usable_cores
from skyroster_coordinator.reasons import Explainer
from skyroster_coordinator.solve import checkpoint, replan
from skyroster_coordinator.solve.control import Control, Snapshot
from skyroster_coordinator.solve.loop import Loop, Moment
from skyroster_coordinator.solve.result import observations_of, require_valid, with_counts
from skyroster_workers import replan as replan_kernels
from skyroster_workers import visibility
from skyroster_workers.problem.assemble import Prepared, prepare
from skyroster_workers.problem.history import History
from skyroster_workers.problem.memory import estimate_bytes, require_memory
from skyroster_workers.problem.objective import value_of
from skyroster_workers.visibility import aims

_compiling = threading.Lock()


def warm_up(options: Options | None = None) -> None:
    """Compile or load the kernels that these options need; by default, all of them."""
    with _compiling:
        visibility.warm_up()
        aims.warm_up()
        reasons.warm_up()
        for algorithm in [ALGORITHMS[options.algorithm]] if options else ALGORITHMS.values():
            algorithm.warm_up()
        if options is None or options.previous:
            replan_kernels.warm_up()


def validate(scenario: Scenario, options: Options, memory_limit_bytes: float = math.inf) -> None:
    """Raise an InputError for whatever can be found wrong before the work starts."""
    ALGORITHMS[options.algorithm].Settings.from_dict(options.settings, f"settings of {options.algorithm}")
    # The guess is rough, so it refuses only what is far too large. The exact need is tested before it is allocated.
    require_memory(estimate_bytes(scenario), memory_limit_bytes, doubt=2)
    history = History.of(scenario, options.previous, options.now)
    if history.looks:
        left = [
            Unplanned(request_id=r.id, reason="lost")
            for k, r in enumerate(scenario.requests)
            if k not in history.earned
        ]
        past = Plan(value=history.value, frozen_before=history.now, observations=history.looks, unplanned=tuple(left))
        if faults := check(scenario, past).violations:
            raise InputError(
                f"previous: its history does not fit this scenario: {' '.join(faults[:3])} Keep the time grid, "
                "the batteries, and the duration of each request that has been flown, as they were."
            )


def run(scenario: Scenario, options: Options, executor: Executor, control: Control) -> Plan:
    validate(scenario, options, control.memory_limit_bytes)
    warm_up(options)
    began, threads = time.perf_counter(), min(executor.workers, usable_cores()) or 1
    history = History.of(scenario, options.previous, options.now)
    prepared = prepare(scenario, history, threads, control.memory_limit_bytes)
    explainer = Explainer(prepared, threads, (_limits(options)[0] or math.inf) / 10)
    return Solve(prepared, explainer, options, began).run(executor, control)


def _limits(options: Options) -> tuple[float | None, int | None]:
    if options.time_limit_s or options.iterations:
        return options.time_limit_s, options.iterations
    iterations = ALGORITHMS[options.algorithm].default_iterations
    return None if iterations else DEFAULT_TIME_LIMIT_S, iterations


class Solve:
    """A search of a prepared scenario. `began`, by `time.perf_counter`, is when its time limit started to run."""

    def __init__(self, prepared: Prepared, explainer: Explainer, options: Options, began: float) -> None:
        self._prepared, self._explainer, self._options, self._began = prepared, explainer, options, began
        self._replan = replan.Replan(prepared, options.previous) if options.previous else None
        self._kind = ALGORITHMS[options.algorithm]
        self._settings = self._kind.Settings.from_dict(options.settings, f"settings of {options.algorithm}")
        self._time_limit_s, self._iterations = _limits(options)
        self._warnings = orbit_warnings(prepared.scenario)
        self._digest = prepared.scenario.digest()

    def run(self, executor: Executor, control: Control) -> Plan:
        budget = Budget(self._iterations, time.perf_counter())
        if self._time_limit_s:
            budget.deadline = self._began + self._time_limit_s - self._finishing_s()
        problem, start = (self._replan.problem, self._replan.start) if self._replan else (self._prepared.problem, None)
        algorithm = self._kind(Setup(problem, self._settings, self._options.seed, budget, executor.workers, start))
        loop = Loop(algorithm, control, self._began, self._prepared.history.value)
        self._setup_s, self._workers = budget.began - loop.began, executor.workers

        def report(moment: Moment) -> None:
            if control.on_snapshot:
                plan, saved = partial(self._plan, moment, None), partial(checkpoint.dump, moment)
                control.on_snapshot(Snapshot(moment.progress, plan, saved))

        moment, stopped_by = loop.run(executor, report)
        self._warnings += algorithm.warnings()
        return self._plan(moment, stopped_by)

    def _finishing_s(self) -> float:
        """About how long it takes to write out and check the plan."""
        scenario = self._prepared.scenario
        return 0.02 + 2e-3 * len(scenario.satellites) + 9e-5 * sum(len(request.looks) for request in scenario.requests)

    def _plan(self, moment: Moment, stopped_by: StoppedBy | None) -> Plan:
        began, prepared, options = time.perf_counter(), self._prepared, self._options
        state, points = moment.state, moment.points()
        solution = self._replan.settle(state.best) if self._replan else state.best
        value = prepared.history.value + value_of(prepared.problem, solution)
        observations, unplanned = observations_of(prepared, solution), self._explainer.unplanned(solution)
        old = options.previous
        if old and replan.still_better(prepared.scenario, old, prepared.history.now, value, unplanned):
            value, observations, unplanned = old.value, old.observations, list(old.unplanned)
        bound = points[-1].upper_bound
        plan = Plan(
            value=value,
            upper_bound=None if bound is None else value if bound <= value * (1 + 2 * CLOSED_GAP) else bound,
            frozen_before=prepared.history.now,
            observations=observations,
            unplanned=tuple(unplanned),
            changes=replan.changes(old.observations, observations) if old else None,
            warnings=tuple(self._warnings),
            provenance=Provenance(
                scenario_digest=self._digest,
                algorithm=options.algorithm,
                settings=self._settings.to_dict(),
                seed=options.seed,
                iterations=self._iterations,
                time_limit_s=self._time_limit_s,
                program_version=__version__,
            ),
        )
        require_valid(prepared, plan)
        statistics = Statistics(
            workers=self._workers,
            iterations=state.iteration,
            moves=state.moves,
            first_plan_s=points[0].elapsed_s,
            search_s=points[-1].elapsed_s - self._setup_s,
            total_s=points[-1].elapsed_s + time.perf_counter() - began,
            stopped_by=stopped_by,
            convergence=tuple(points),
        )
        return plan.model_copy(update={"statistics": with_counts(statistics, prepared, unplanned)})


def run_bound(scenario: Scenario, time_limit_s: float, executor: Executor, control: Control) -> float:
    """The least upper bound that can be proved in the time."""
    options = Options.from_dict({"time_limit_s": time_limit_s, "settings": {"bound_share": 1}})
    bound = run(scenario, options, executor, control).upper_bound
    assert bound is not None
    return bound
