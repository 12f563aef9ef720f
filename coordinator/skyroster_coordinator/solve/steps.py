"""One solve, from a scenario and options to a checked plan."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any

import numpy as np

from skyroster import InputError, Plan, Scenario, SkyrosterError, __version__
from skyroster.astro.health import orbit_warnings
from skyroster.model.delivery import delivery_warnings
from skyroster.model.faults import counted
from skyroster.model.options import DEFAULT_TIME_LIMIT_S, Options
from skyroster.model.plan import Provenance, Statistics, StoppedBy
from skyroster_coordinator.algorithms import ALGORITHMS, algorithm_for
from skyroster_coordinator.algorithms.base import Budget, Setup
from skyroster_coordinator.algorithms.blocks import Splitter
from skyroster_coordinator.executors.base import Call, Executor, Team
from skyroster_coordinator.reasons.coarseness import grid_warnings
from skyroster_coordinator.reasons.explainer import Reasons, impossible_calls, outcompeted_calls
from skyroster_coordinator.reasons.staleness import cloud_warnings
from skyroster_coordinator.solve import checkpoint
from skyroster_coordinator.solve.changes import changes
from skyroster_coordinator.solve.clock import Clock
from skyroster_coordinator.solve.control import Control, Snapshot
from skyroster_coordinator.solve.loop import Loop, Moment
from skyroster_coordinator.solve.result import (
    better_of,
    checked_plan,
    history_survey,
    reported_bound,
    survey_calls,
    with_counts,
)
from skyroster_workers.downlink.calls import finished_contacts, first_deal, has_contacts
from skyroster_workers.kernels import COMMON, DEALING, INSERTING, warm_up_all
from skyroster_workers.problem.fleet import Fleet
from skyroster_workers.problem.history import History
from skyroster_workers.problem.memory import estimate_bytes, require_memory
from skyroster_workers.problem.prepared import Prepared, make_aims, prepare_on, satellite_ranges
from skyroster_workers.schedule.state import Solution
from skyroster_workers.search.calls import anchor
from skyroster_workers.search.nadir import straighten
from skyroster_workers.warming import warm

_GRACE_S = 1.0
"""A solve that is stopped before it has its windows goes on this long, in case that is enough for a plan."""
_REASONS_SHARE = 0.05
"""Of the time limit, for each of the two kinds of reason at most."""
_HURRIED_S = 0.5
"""For straightening, and again for reasons, when a solve is stopped or is asked for its plan so far."""


class _Stopped(Exception):
    """Before there was anything to search."""


def warm_up(options: Options | None = None, scenario: Scenario | None = None) -> None:
    """Compile or load the kernels that these options need; by default, all of them."""
    if options is None:
        return warm_up_all()
    kind = algorithm_for(scenario, options) if scenario else ALGORITHMS[options.algorithm]
    dealing = DEALING if scenario is None or has_contacts(scenario) else ()
    return warm(
        [
            *(kind.kernels_for(scenario) if scenario else kind.kernels),
            *(INSERTING if options.previous else ()),
            *dealing,
            *COMMON,
        ]
    )


def validate(scenario: Scenario, options: Options, memory_limit_bytes: float = math.inf) -> History:
    """Raise an InputError for whatever can be found wrong before the work starts."""
    algorithm_for(scenario, options).Settings.from_dict(options.settings, f"settings of {options.algorithm}")
    # The guess is rough, so it refuses only what is far too large. The exact need is tested before it is allocated.
    require_memory(estimate_bytes(scenario), memory_limit_bytes, doubt=2)
    history = History.of(scenario, options)
    if history.looks and (faults := history_survey(scenario, history).violations):
        raise InputError(
            f"previous: its history does not fit this scenario: {' '.join(faults[:3])} Keep the time grid, "
            "the satellites' resources, and the duration of each request that has been flown, as they were."
        )
    return history


def run(scenario: Scenario, options: Options, executor: Executor, control: Control) -> Plan:
    history = validate(scenario, options, control.memory_limit_bytes)
    warm_up(options, scenario)
    clock = Clock()
    with executor.share(fleet := Fleet(scenario, history)) as team:
        try:
            with clock.phase("finding the windows, and the ways to combine them"):
                rounds = _stoppable(clock.counting(team), executor.workers, control)
                prepared = prepare_on(fleet, rounds, control.memory_limit_bytes)
        except _Stopped:
            return _unsearched(scenario, history)
        return Solve(prepared, options, clock).run(executor, control)


def _stoppable(team: Team, workers: int, control: Control) -> Team:
    """Runs a long round in parts, between which a stop is heeded."""
    give_up_at = math.inf

    def run(calls: Sequence[Call]) -> list[Any]:
        nonlocal give_up_at
        results, parts = [None] * len(calls), 1 + len(calls) // (32 * workers)
        for part in range(parts):  # Every part spans the fleet, so each worker gets the same satellites in all.
            if control.stop.is_set():
                give_up_at = min(give_up_at, time.perf_counter() + _GRACE_S)
            if time.perf_counter() > give_up_at:
                raise _Stopped
            results[part::parts] = team(calls[part::parts])
        return results

    return run


def _unsearched(scenario: Scenario, history: History) -> Plan:
    sentence = "Planning was stopped before its windows were found."
    reasons: Reasons = {
        k: ("lost" if k in history.flown else "outcompeted", sentence) for k in range(len(scenario.requests))
    }
    plan = checked_plan(scenario, history, [history_survey(scenario, history)], reasons, history.past_contacts)
    warning = "Planning was stopped before the windows were found, so nothing new is planned."
    return plan.model_copy(update={"warnings": (warning,), "statistics": Statistics(stopped_by="interrupt")})


def _limits(options: Options) -> tuple[float | None, int | None]:
    if options.time_limit_s or options.iterations:
        return options.time_limit_s, options.iterations
    iterations = ALGORITHMS[options.algorithm].default_iterations
    return None if iterations else DEFAULT_TIME_LIMIT_S, iterations


class Solve:
    """A search of a prepared scenario. Without `explain`, the reasons in its plan are plain ones."""

    def __init__(self, prepared: Prepared, options: Options, clock: Clock, explain: bool = True) -> None:
        self._prepared, self._options, self._clock, scenario = prepared, options, clock, prepared.scenario
        self._kind = algorithm_for(scenario, options)
        self._settings = self._kind.Settings.from_dict(options.settings, f"settings of {options.algorithm}")
        self._time_limit_s, self._iterations = _limits(options)
        self._reasons_s = explain and _REASONS_SHARE * max(4, self._time_limit_s or math.inf)
        self._warnings = [*orbit_warnings(scenario), *grid_warnings(scenario), *delivery_warnings(scenario)]
        self._warnings += cloud_warnings(scenario)
        self._digest = scenario.digest()
        old_ids = {look.request_id for look in options.previous.observations} if options.previous else set()
        if old_ids and old_ids.isdisjoint(request.id for request in scenario.requests):
            self._warnings.append(
                "The previous plan has no look at any request of this scenario. Is it the right file?"
            )

    def run(self, executor: Executor, control: Control) -> Plan:
        prepared, clock, self._workers = self._prepared, self._clock, executor.workers
        with executor.share(prepared) as team:
            self._team = clock.counting(team)
            with clock.phase(f"working out the attitudes in {counted(len(prepared.outline.legs), 'window')}"):
                start = self._set_out(control)
            budget = Budget(self._iterations, time.perf_counter())
            if self._time_limit_s:
                budget.deadline = clock.began + self._time_limit_s - self._finishing_s()
            with clock.phase(f"the search, among {counted(len(prepared.outline.options), 'option')}"):
                algorithm = self._kind(
                    Setup(prepared, self._settings, self._options.seed, budget, self._workers, start)
                )
                loop = Loop(algorithm, control, clock.began, prepared.history.value)
                self._setup_s = budget.began - loop.began

                def report(moment: Moment) -> None:
                    if control.on_snapshot:
                        plan, saved = partial(self._plan, moment, None), partial(checkpoint.dump, moment)
                        control.on_snapshot(Snapshot(moment.progress, plan, saved))

                with nullcontext(team) if algorithm.shared is prepared else executor.share(algorithm.shared) as own:
                    moment, stopped_by = loop.run(clock.counting(own), report)
            self._warnings += algorithm.warnings()
            return self._plan(moment, stopped_by)

    def _set_out(self, control: Control) -> Solution | None:
        """Have the workers make the aims and the reasons that no plan could change. Returns where a replan starts."""
        prepared, satellites = self._prepared, self._prepared.outline.satellites
        groups = satellite_ranges(len(satellites))
        passes = [slice(satellites[group[0]].first_pass, satellites[group[-1]].end_pass) for group in groups]
        with suppress(_Stopped):  # The first round makes what it needs.
            _stoppable(self._team, self._workers, control)([partial(make_aims, passes=own) for own in passes])
        self._reasons: Reasons = {}
        for part in self._team(
            impossible_calls(prepared, self._workers, self._reasons_s * (not control.stop.is_set()))
        ):
            self._reasons |= part
        (start,) = self._team([first_deal])
        return self._on_blocks(anchor, start, 1) if self._options.previous else start if len(start.contacts) else None

    def _on_blocks(self, call: Callable[..., Any], solution: Solution, count: int) -> Solution:
        splitter, random = self._prepared.derived(Splitter), np.random.default_rng(0)
        blocks = splitter.split(solution, np.ones(len(solution.assignments), bool), count, random)
        return splitter.merge(
            solution, blocks, [part for part, _ in self._team([partial(call, block=b) for b in blocks])]
        )

    def _straightening_s(self) -> float:
        return self._kind.straightens and min(
            0.02 + 4e-6 * len(self._prepared.outline.legs), 0.05 * max(4, self._time_limit_s or math.inf)
        )

    def _finishing_s(self) -> float:
        """About how long it takes to straighten, explain, write out and check the plan."""
        problem = self._prepared.outline
        possible = int(np.count_nonzero(problem.requests["ceiling"]))
        spread_s = (
            min(self._reasons_s, 6e-5 * possible / self._workers)
            + (2e-3 * len(problem.satellites) + 2e-5 * possible) / self._workers
        )
        slowness = 3.5 if problem.satellites["tied"].any() else 1.2  # Both steps simulate the resources.
        return 0.05 + self._straightening_s() + slowness * spread_s + 2.5e-5 * len(problem.requests)

    def _checked(self, solution: Solution, hurried: bool) -> Plan:
        prepared, previous, history = self._prepared, self._options.previous, self._prepared.history
        if self._kind.straightens:
            seconds = self._straightening_s() if self._time_limit_s else math.inf
            seconds = min(seconds, _HURRIED_S) if hurried else seconds
            count = prepared.derived(Splitter).fewest_blocks
            solution = self._on_blocks(
                partial(straighten, seconds=seconds / math.ceil(count / self._workers)), solution, count
            )
        (contacts,) = (
            self._team([partial(finished_contacts, solution=solution)])
            if len(solution.contacts)
            else [history.past_contacts]
        )
        surveying = survey_calls(prepared, solution, self._workers, contacts)
        surveys, reasons = self._team(surveying), dict(self._reasons)
        for part in self._team(
            outcompeted_calls(
                prepared, solution, self._workers, min(self._reasons_s, _HURRIED_S if hurried else math.inf)
            )
        ):
            reasons |= part
        plan = checked_plan(prepared.scenario, history, surveys, reasons, contacts)
        if previous:
            plan = better_of(prepared.scenario, plan, previous, history)
            plan = plan.model_copy(update={"changes": changes(previous, plan.observations, plan.contacts)})
        return plan

    def _plan(self, moment: Moment, stopped_by: StoppedBy | None) -> Plan:
        began, prepared, options, clock = time.perf_counter(), self._prepared, self._options, self._clock
        state, points, warnings = moment.state, moment.points(), list(self._warnings)
        with clock.phase("explaining and checking the plan"):
            plan = self._checked(state.best, hurried=stopped_by in (None, "interrupt"))
        proved = prepared.history.value + state.upper_bound
        if (bound := reported_bound(proved, plan.value)) is None and proved < math.inf:
            warnings.append(
                f"The bound ({proved:.10g}) is below the plan's value, which is a fault in Skyroster. It was dropped."
            )
        total_s = points[-1].elapsed_s + time.perf_counter() - began
        points[-1] = points[-1].model_copy(update={"value": plan.value, "upper_bound": bound})
        provenance = Provenance(
            scenario_digest=self._digest,
            algorithm=options.algorithm,
            settings=self._settings.to_dict(),
            seed=options.seed,
            iterations=self._iterations,
            time_limit_s=self._time_limit_s,
            change_cost=prepared.history.change_cost if options.previous else None,
            program_version=__version__,
        )
        statistics = Statistics(
            workers=self._workers,
            iterations=state.iteration,
            moves=state.moves,
            first_plan_s=points[0].elapsed_s,
            search_s=points[-1].elapsed_s - self._setup_s,
            total_s=total_s,
            worker_cpu_s=clock.worker_cpu_s,
            coordinator_cpu_s=clock.coordinator_cpu_s,
            stopped_by="converged" if stopped_by == "optimal" and bound != plan.value else stopped_by,
            convergence=tuple(points),
        )
        warnings += clock.overrun(total_s, self._time_limit_s)
        extras = {"upper_bound": bound, "warnings": tuple(warnings), "provenance": provenance}
        return plan.model_copy(update=extras | {"statistics": with_counts(statistics, prepared, plan)})


def run_bound(scenario: Scenario, time_limit_s: float, executor: Executor, control: Control) -> float:
    """The least upper bound that can be proved in the time."""
    options = Options.from_dict({"time_limit_s": time_limit_s, "settings": {"bound_share": 1}})
    plan = run(scenario, options, executor, control)
    if plan.upper_bound is None:
        raise SkyrosterError(f"No bound was proved. {' '.join(plan.warnings[-1:])}")
    return plan.upper_bound
