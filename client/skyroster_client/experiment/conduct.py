"""Making the runs that an experiment still lacks."""

import queue
import threading
import time
from collections import Counter, defaultdict, deque
from collections.abc import Generator
from statistics import fmean
from typing import NamedTuple

from skyroster import Plan
from skyroster_client.experiment.design import Case, Design, Run, Variant
from skyroster_client.experiment.folder import Folder, Record
from skyroster_client.experiment.runners import Runner, WorkersGone, failure


class Step(NamedTuple):
    """A run that has ended and is saved."""

    run: Run
    record: Record
    left_s: float
    """A guess at how long the rest will take."""


def runs_to_make(design: Design, folder: Folder, keep_plans: bool) -> list[Run]:
    """Those that are missing or failed; of equal runs, the first."""
    distinct: dict[str, Run] = {}
    for run in design.runs:
        distinct.setdefault(run.key, run)
    return [
        run
        for run in distinct.values()
        if not (record := folder.record(run)) or record.error or (keep_plans and not folder.plan_path(run).exists())
    ]


def conduct(runs: list[Run], folder: Folder, runner: Runner, keep_plans: bool) -> Generator[Step, None, None]:
    """Closing this starts no more runs. Those in hand are lost, and end with the runner."""
    waiting, forecast = deque(runs), _Forecast(runs, runner.workers)
    ended: queue.SimpleQueue[tuple[Run, float, Record, Plan | None] | WorkersGone] = queue.SimpleQueue()

    def work() -> None:
        while run := _take(waiting):
            began = time.perf_counter()
            try:
                outcome = runner(run, keep_plans)
            except WorkersGone as error:
                return ended.put(error)
            except Exception as error:
                outcome = failure(error)
            ended.put((run, time.perf_counter() - began, *outcome))
        return None

    try:
        for _ in range(min(runner.workers, len(runs))):
            threading.Thread(target=work, name="skyroster-experiment", daemon=True).start()
        for _ in runs:
            if isinstance(news := ended.get(), WorkersGone):
                raise news
            run, took_s, record, plan = news
            folder.save(run, record, plan)
            yield Step(run, record, forecast.after(run, took_s))
    finally:
        waiting.clear()


def _take(waiting: deque[Run]) -> Run | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


class _Forecast:
    """A run takes as long as recent ones of its scenario and variant; failing that, as long for each request."""

    def __init__(self, runs: list[Run], workers: int) -> None:
        self._left, self._workers = Counter((run.case, run.variant) for run in runs), workers
        self._took_s: dict[tuple[Case, Variant], float] = {}

    def after(self, run: Run, took_s: float) -> float:
        cell = run.case, run.variant
        self._left[cell] -= 1
        self._took_s[cell] = (took_s + self._took_s.get(cell, took_s)) / 2
        rates = defaultdict(list)
        for (case, variant), seconds in self._took_s.items():
            rates[variant].append(seconds / _size(case))
        rate = {variant: fmean(own) for variant, own in rates.items()}
        usual = fmean(rate.values())
        left_s = sum(
            count * self._took_s.get((case, variant), rate.get(variant, usual) * _size(case))
            for (case, variant), count in self._left.items()
        )
        return left_s / max(1, min(self._workers, self._left.total()))


def _size(case: Case) -> int:
    return 1 + len(case.scenario.requests)
