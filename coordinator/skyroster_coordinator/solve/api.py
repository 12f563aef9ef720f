"""Planning from Python."""

import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from datetime import datetime

from skyroster import InputError, Plan, Progress, Scenario
from skyroster.model.options import DEFAULT_BOUND_S, Options
from skyroster_coordinator.executors.base import Executor, Threads
from skyroster_coordinator.solve.control import Control
from skyroster_coordinator.solve.steps import run, run_bound, validate


def solve(
    scenario: Scenario,
    *,
    algorithm: str = "hvnsa-plus",
    time_limit_s: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    settings: Mapping[str, bool | int | float | str] | None = None,
    previous: Plan | None = None,
    now: datetime | None = None,
    change_cost: float | None = None,
    failed: Iterable[str] = (),
    workers: int | None = None,
    ray: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Plan:
    """Plan a scenario. The plan has passed the checker.

    The search ends at `time_limit_s` or after `iterations`, whichever comes first. With `iterations` alone, a seed
    gives the same plan on any number of workers. With `previous` it replans, and the looks that start before `now`
    stay as they were. `failed` names the requests whose flown looks gave no image, and `change_cost` is what a moved or
    dropped look costs, as a share of its request's value. `ray` is "local" or a cluster's address; without it the
    workers are threads, one for each core by default. Setting `stop` ends the search with the best plan so far.
    """
    options = Options.from_dict(
        {
            "algorithm": algorithm,
            "time_limit_s": time_limit_s,
            "iterations": iterations,
            "seed": seed,
            "settings": dict(settings or {}),
            "previous": previous,
            "now": now,
            "change_cost": change_cost,
            "failed": (failed,) if isinstance(failed, str) else tuple(failed),
        }
    )
    if ray:
        validate(scenario, options)  # Before the wait for Ray to start.
    with _executor(workers, ray) as executor:
        return run(scenario, options, executor, _control(on_progress, stop))


def bound(
    scenario: Scenario,
    *,
    time_limit_s: float = DEFAULT_BOUND_S,
    workers: int | None = None,
    ray: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> float:
    """Prove a value that no plan of the scenario can exceed. The arguments are as for `solve`."""
    with _executor(workers, ray) as executor:
        return run_bound(scenario, time_limit_s, executor, _control(on_progress, stop))


def _executor(workers: int | None, ray: str | None) -> AbstractContextManager[Executor]:
    if workers is not None and workers < 1:
        raise InputError(f"workers: {workers} is too few. Give 1 or more.")
    if not ray:
        return nullcontext(Threads(workers))
    from skyroster_coordinator.executors.ray import ray_executor

    return ray_executor(ray, workers)


def _control(on_progress: Callable[[Progress], None] | None, stop: threading.Event | None) -> Control:
    control = Control(stop=stop or threading.Event())
    if on_progress:
        control.on_snapshot = lambda snapshot: on_progress(snapshot.progress)
    return control
