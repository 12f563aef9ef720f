"""How a solve scales over Ray workers: one and two as measured, and more by simulation. Run nothing else beside it."""

import argparse
import heapq
import itertools
import statistics
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from skyroster import Plan, Scenario
from skyroster.io.paper_cases import paper_case
from skyroster.model.options import Options
from skyroster_coordinator.executors.base import Call, Team
from skyroster_coordinator.executors.ray import Cluster
from skyroster_coordinator.executors.ray.caller import name_of
from skyroster_coordinator.executors.ray.queue import Batch, FairQueue, Seat, Solve
from skyroster_coordinator.solve.control import Control
from skyroster_coordinator.solve.steps import run, warm_up


def crowded_case() -> Scenario:
    """C8's fleet, and the places of four draws of it as 12,800 simple requests."""
    draws = [paper_case("C8", seed) for seed in range(4)]
    places = (request for draw in draws for request in draw.requests)
    requests = tuple(place.model_copy(update={"id": f"R{n}", "looks": ("any",)}) for n, place in enumerate(places))
    return draws[0].model_copy(update={"name": "crowded", "requests": requests})


def timed(call: Call, shared: Any) -> tuple[Any, float]:
    began = time.thread_time()
    return call(shared), time.thread_time() - began


class Round(NamedTuple):
    function: str
    calls_s: list[float]
    """The CPU time of each call."""
    serial_s: float
    """The coordinator's CPU time since the round before ended, pickling included."""
    wall_s: float
    """Since the round before ended."""


@dataclass
class Recording:
    plan: Plan
    rounds: list[Round]
    """The last has no calls: it is the work that follows them all."""
    driver_s: float


class Recorder:
    """An executor that notes what each round costs. The planner cuts its rounds for as many `workers` as it claims."""

    def __init__(self, cluster: Cluster, workers: int) -> None:
        self._cluster, self.workers = cluster, workers
        self._rounds: list[Round] = []
        self._marks = 0.0, 0.0

    def record(self, scenario: Scenario, options: Options) -> Recording:
        self._rounds, self._marks = [], (time.process_time(), time.perf_counter())
        driver_s = driver_cpu_s(self._cluster)
        plan = run(scenario, options, self, Control())
        self._note("(after the last round)", [])
        return Recording(plan, self._rounds, driver_cpu_s(self._cluster) - driver_s)

    @contextmanager
    def share(self, data: Any) -> Iterator[Team]:
        with self._cluster.share(data) as team:
            yield partial(self._run, team)

    def _run(self, team: Team, calls: Sequence[Call]) -> list[Any]:
        outcomes = team([partial(timed, call) for call in calls])
        if calls:
            self._note(name_of(calls[0]), [cpu_s for _, cpu_s in outcomes])
        return [result for result, _ in outcomes]

    def _note(self, function: str, calls_s: list[float]) -> None:
        (cpu_s, wall_s), self._marks = self._marks, (time.process_time(), time.perf_counter())
        self._rounds.append(Round(function, calls_s, self._marks[0] - cpu_s, self._marks[1] - wall_s))


def driver_of(cluster: Cluster) -> psutil.Process:
    return psutil.Process(cluster._driver.pid)


def driver_cpu_s(cluster: Cluster) -> float:
    return sum(driver_of(cluster).cpu_times()[:2])


class Trip(NamedTuple):
    """What it costs to send a worker one batch and get its answer."""

    wall_s: float
    driver_s: float


def measure_trip(cluster: Cluster, count: int = 500) -> Trip:
    with cluster.share(None) as team:
        team([bool])
        began, driver_s = time.perf_counter(), driver_cpu_s(cluster)
        for _ in range(count):
            team([bool])
        return Trip((time.perf_counter() - began) / count, (driver_cpu_s(cluster) - driver_s) / count)


def simulate(rounds: list[Round], workers: int, trip: Trip) -> float:
    """The seconds that these rounds would take, dealt by the real queue, with a core for each worker and the driver.

    The driver handles one batch at a time. Left out: a real network, and refilling a cache for a call that was stolen.
    """
    queue, solve, order = FairQueue(), Solve(), itertools.count()
    queue.seats = [Seat(ready=True) for _ in range(workers)]
    free_at, now = dict.fromkeys(queue.seats, 0.0), 0.0
    travel_s = max(0.0, trip.wall_s - trip.driver_s) / 2
    for round_ in rounds:
        now += round_.serial_s
        queue.put(solve, round_.function, len(round_.calls_s))
        answers: list[tuple[float, int, Batch, float]] = []
        while True:
            for batch in queue.assign():
                now += trip.driver_s / 2
                work_s = sum(round_.calls_s[place] for place in batch.places)
                free_at[batch.seat] = max(now + travel_s, free_at[batch.seat]) + work_s
                heapq.heappush(answers, (free_at[batch.seat] + travel_s, next(order), batch, work_s))
            if not answers:
                break
            arrival, _, batch, work_s = heapq.heappop(answers)
            now = max(now, arrival) + trip.driver_s / 2
            queue.finish(batch, work_s)
    return now


@contextmanager
def peak_memory(cluster: Cluster) -> Iterator[dict[str, int]]:
    """The greatest PSS of each kind of process, and of all together. PSS divides shared pages among their users."""
    peaks, over = defaultdict[str, int](int), threading.Event()

    def sample() -> None:
        driver = driver_of(cluster)
        while not over.wait(0.25):
            kinds = {psutil.Process(): "coordinator", driver: "Ray's driver"}
            for process in driver.children(recursive=True):
                with suppress(psutil.Error):
                    kinds[process] = "workers" if process.name().startswith("ray::Worker") else "the rest of Ray"
            now = defaultdict[str, int](int)
            for process, kind in kinds.items():
                with suppress(psutil.Error):
                    now[kind] += process.memory_full_info().pss
            for kind, size in (*now.items(), ("all", sum(now.values()))):
                peaks[kind] = max(peaks[kind], size)

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        yield peaks
    finally:
        over.set()
        sampler.join()


def table(title: str, *rows: Sequence[object]) -> None:
    print(f"\n{title}\n")
    for row in rows[0], ["---"] + ["--:"] * (len(rows[0]) - 1), *rows[1:]:
        print("|", " | ".join(map(str, row)), "|", flush=True)


def wall_s(rounds: list[Round]) -> float:
    return sum(round_.wall_s for round_ in rounds)


def report_measured(one: Recording, two: Recording) -> None:
    def row(label: str, chosen: Callable[[Round], bool]) -> list[object]:
        alone, both = ([round_ for round_ in each.rounds if chosen(round_)] for each in (one, two))
        calls_s = [cpu_s for round_ in both for cpu_s in round_.calls_s]
        serial_s = sum(round_.serial_s for round_ in both)
        costs = f"{sum(calls_s):.2f}", f"{serial_s:.2f}", f"{serial_s / (serial_s + sum(calls_s)):.1%}"
        speeds = f"{wall_s(alone):.2f}", f"{wall_s(both):.2f}", f"{wall_s(alone) / wall_s(both):.2f}"
        return [label, len(both), len(calls_s), *costs, *speeds]

    functions = dict.fromkeys(round_.function for round_ in two.rounds)
    costs = "Rounds", "Calls", "Calls' CPU (s)", "Coordinator's CPU (s)", "Serial share"
    table(
        f"Measured. Counts and CPU times are those with two workers, when the driver used {two.driver_s:.2f} s.",
        ["Rounds that begin with", *costs, "One worker (s)", "Two workers (s)", "Times as fast"],
        *(row(name, lambda round_, name=name: round_.function == name) for name in functions),
        row("The whole solve", lambda _: True),
    )


@contextmanager
def private_ray(workers: int) -> Iterator[Cluster]:
    with closing(Cluster("local", workers)) as cluster:
        cluster.wait_for_workers()
        yield cluster


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", type=Path, nargs="?", help="by default, a crowded case that is generated")
    parser.add_argument("--iterations", type=int, default=3000)
    parser.add_argument("--repeats", type=int, default=3, help="the run of median length counts")
    parser.add_argument("--simulate", type=int, nargs="*", default=[8, 32, 128], metavar="WORKERS")
    arguments = parser.parse_args()
    scenario = Scenario.load(arguments.scenario) if arguments.scenario else crowded_case()
    options = Options(iterations=arguments.iterations)
    warm_up()

    def median_run(cluster: Cluster) -> Recording:
        runs = [Recorder(cluster, cluster.workers).record(scenario, options) for _ in range(arguments.repeats)]
        middle_s = statistics.median_low(wall_s(each.rounds) for each in runs)
        return next(each for each in runs if wall_s(each.rounds) == middle_s)

    with private_ray(2) as cluster:
        with peak_memory(cluster) as peaks:  # First, while no earlier solve has grown any process.
            plan = run(scenario, options, cluster, Control())
        two, trip = median_run(cluster), measure_trip(cluster)
    # One worker has no rival for its core, so its CPU times are the truest.
    with private_ray(1) as cluster:
        one = median_run(cluster)
        cut_for = {1: one, 2: two} | {n: Recorder(cluster, n).record(scenario, options) for n in arguments.simulate}
    assert all(each.plan.observations == plan.observations for each in cut_for.values())

    print(f"{scenario.name}: {arguments.iterations:,} iterations gave one plan in every run, worth {plan.value:,.0f}.")
    report_measured(one, two)
    seconds = {workers: simulate(each.rounds, workers, trip) for workers, each in cut_for.items()}
    table(
        f"Simulation. A batch's trip takes {trip.wall_s * 1e3:.2f} ms, and {trip.driver_s * 1e3:.2f} ms of the driver.",
        ["Workers (simulated)", "The whole solve (s)", "Times as fast as one"],
        *([workers, f"{own_s:.2f}", f"{seconds[1] / own_s:.1f}"] for workers, own_s in seconds.items()),
    )
    table(
        "Memory with two workers, measured as PSS. The peaks need not fall at the same time.",
        ["Processes", "Peak (GB)", "Of the peak of all"],
        *([kind, f"{size / 1e9:.2f}", f"{size / peaks['all']:.0%}"] for kind, size in peaks.items()),
    )


if __name__ == "__main__":
    import scaling  # Workers can find `timed` under this name, but not in __main__.

    scaling.main()
