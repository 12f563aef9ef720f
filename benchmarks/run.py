"""Print the tables of docs/benchmarks.md. Run it with `make benchmark`, and nothing else beside it."""

import argparse
import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import pass_peer
import peer_runs
from scaling import crowded_case
from skyroster import Plan, Scenario
from skyroster.io.aeossp import read_case
from skyroster.io.paper_cases import PAPER_CASES, paper_case
from skyroster.model.options import Options
from skyroster.model.times import parse_time
from skyroster_coordinator import bound, solve
from skyroster_coordinator.executors.base import Executor, Threads
from skyroster_coordinator.executors.ray import ray_executor
from skyroster_coordinator.solve.control import Control
from skyroster_coordinator.solve.steps import run, warm_up
from skyroster_workers.machine import usable_cores
from skyroster_workers.visibility import Geometry

Rows = Iterator[tuple[Any, ...]]


class Bench:
    """Each table is a method that yields its heading, then its rows."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._arguments = arguments
        self._plan = cache(self._plan_afresh)

    def _case(self, name: str) -> Scenario:
        if name not in PAPER_CASES:
            return read_case(self._arguments.aeossp / name)
        return Scenario.load(self._arguments.cases / f"{name}.json") if self._arguments.cases else paper_case(name, 0)

    def _aeossp(self) -> list[str]:
        return sorted(path.name for path in self._arguments.aeossp.glob("case_*")) if self._arguments.aeossp else []

    def _plan_afresh(self, name: str, seconds: float | None, algorithm: str = "hvnsa-plus") -> Plan:
        scenario = self._case(name)
        return self._kept(
            f"{name}-{algorithm}-{seconds}", scenario, solve(scenario, algorithm=algorithm, time_limit_s=seconds)
        )

    def _kept(self, label: str, scenario: Scenario, plan: Plan) -> Plan:
        if folder := self._arguments.keep:
            folder.mkdir(parents=True, exist_ok=True)
            scenario.save(folder / f"{label}.scenario.json")
            plan.save(folder / f"{label}.plan.json")
        return plan

    def paper(self) -> Rows:
        yield "Case", "Value at 30 s", "Simple / compound done", "Bound", "Proved gap", "Took (s)"
        for name in PAPER_CASES:
            plan = self._plan(name, 30)
            done = f"{plan.statistics.simple_done:,} / {plan.statistics.compound_done}"
            yield name, plan.value, done, plan.upper_bound, f"{plan.gap:.1%}", f"{plan.statistics.total_s:.1f}"

    def time(self) -> Rows:
        yield "C8, time limit (s)", "Value", "Proved gap", "Took (s)"
        for seconds in 2, 5, 120:
            plan = self._plan("C8", seconds)
            yield seconds, plan.value, f"{plan.gap:.1%}", f"{plan.statistics.total_s:.1f}"

    def cancel(self) -> Rows:
        """A cancel returns the best plan so far, so it does worst just before a cycle ends."""
        yield "C8 for 60 s, cancelled at (s)", "Value", "With that time limit", "Short by"
        trace = [point for point in self._plan("C8", 60).statistics.convergence if point.elapsed_s >= 5]
        values = [point.value for point in trace]
        ends = [k for k in range(5, len(trace) - 1) if values[k - 5] == values[k] < values[k + 1]]
        for point in trace[0], *(trace[k] for k in ends):
            limited = self._plan("C8", point.elapsed_s).value
            yield f"{point.elapsed_s:.1f}", point.value, limited, f"{1 - point.value / limited:.1%}"

    def bounds(self) -> Rows:
        yield "Case", "`skyroster bound`, time limit (s)", "Bound"
        for name, seconds in ("C4", 60), ("C8", 120):
            yield name, seconds, bound(self._case(name), time_limit_s=seconds)

    def aeossp(self) -> Rows:
        yield "Case", "Score at 10 s", "Proved gap", "From 60 Wh, 30 s", "Proved gap"
        scores = []
        for name in self._aeossp():
            scenario, plan = self._case(name), self._plan(name, 10)
            data = scenario.to_dict()
            for satellite in data["satellites"]:
                satellite["battery"]["initial_wh"] = 60
            drained = Scenario.from_dict(data)
            low = self._kept(f"{name}-60wh", drained, solve(drained, time_limit_s=30))
            total = sum(request.value for request in scenario.requests)
            scores.append((plan.value / total, low.value / total))
            yield name, f"{plan.value / total:.4f}", f"{plan.gap:.1%}", f"{low.value / total:.4f}", f"{low.gap:.1%}"
        if scores:
            score, low_score = (f"{statistics.mean(column):.4f}" for column in zip(*scores, strict=True))
            yield "Mean", score, "", low_score, ""

    def peers(self) -> Rows:
        yield "Case", "`hvnsa-plus`, 5 s", "`hvnsa-dcf`", "Its time (s)", "CP-SAT, 120 s", "Its grid (s)"
        for name, grid_s in [("C4", 15), ("C8", 20), *((name, 5) for name in self._aeossp()[:1])]:
            paper = self._plan(name, None, "hvnsa-dcf")
            values = self._plan(name, 5).value, paper.value, f"{paper.statistics.total_s:.1f}"
            yield name, *values, peer_runs.cp_sat(self._case(name), 120, grid_s), grid_s

    def crowded(self) -> Rows:
        yield "Case", "`hvnsa-plus`, 30 s", "Proved gap", "PyVRP, pass by pass", "Its search (CPU s)"
        for scenario in map(Scenario.load, self._arguments.crowded) if self._arguments.crowded else [crowded_case()]:
            plan = self._kept(f"crowded-{scenario.name}", scenario, solve(scenario, time_limit_s=30))
            yield scenario.name, plan.value, f"{plan.gap:.1%}", *pass_peer.pyvrp(scenario, 30 * usable_cores())

    def workers(self) -> Rows:
        yield "C8, 10 s, no bound", "Moves a second", "Against the row above", "Value"
        scenario = self._case("C8")
        with ray_executor("local", 2) as ray:
            executors: dict[str, Executor] = {"1 thread": Threads(1), "2 threads": Threads(2), "2 Ray workers": ray}
            run(scenario, Options(iterations=1), ray, Control())
            plans: dict[str, list[Plan]] = {name: [] for name in executors}
            for seed in range(3):  # In turns, so that the machine's moods fall on all alike.
                for name, executor in executors.items():
                    options = Options(time_limit_s=10, seed=seed, settings={"bound_share": 0})
                    plans[name].append(run(scenario, options, executor, Control()))
        before = None
        for name, own in plans.items():
            rate = statistics.median(plan.statistics.moves / plan.statistics.search_s for plan in own)
            yield name, rate, f"{rate / before:.2f}" if before else "", statistics.median(plan.value for plan in own)
            before = rate

    def threads(self) -> Rows:
        yield "C8, the same 200,000 moves", "Search (s)", "Times as fast"
        scenario, options = self._case("C8"), Options(iterations=1000, settings={"bound_share": 0})
        turns = [[run(scenario, options, Threads(n), Control()).statistics.search_s for n in (1, 2)] for _ in range(3)]
        one_s, two_s = map(statistics.median, zip(*turns, strict=True))
        yield "1 thread", f"{one_s:.1f}", ""
        yield "2 threads", f"{two_s:.1f}", f"{one_s / two_s:.2f}"

    def windows(self) -> Rows:
        yield "C8's windows", "Measured"
        scenario, began = self._case("C8"), time.perf_counter()
        seen = Geometry(scenario).windows(threads=2)
        yield f"{len(seen):,} windows, on two threads", f"{time.perf_counter() - began:.2f} s"
        ours_s, theirs_s, ours, theirs = peer_runs.windows_against_brahe(scenario, sample=100)
        yield "CPU for one satellite and target: Skyroster", f"{ours_s * 1e6:.1f} µs"
        yield "The same: brahe", f"{theirs_s * 1e6:,.0f} µs ({theirs_s / ours_s:.0f} times as much)"
        yield "Windows found in the sample: Skyroster, brahe", f"{ours:,}, {theirs:,}"

    def scale(self) -> Rows:
        yield "Scenario", "Requests", "Windows", "First plan (s)", "Took (s)", "Peak memory (GB)", "Proved gap"
        c8 = self._case("C8")
        draws = [c8, *(paper_case("C8", seed) for seed in range(1, 10))]
        many = [r.model_copy(update={"id": f"{k}-{r.id}"}) for k, draw in enumerate(draws) for r in draw.requests]
        jobs = [("C8, `hvnsa-dcf`", c8, "hvnsa-dcf", None), ("C8", c8, "hvnsa-plus", 10)]
        jobs += [("C8, ten times the requests", c8.model_copy(update={"requests": tuple(many)}), "hvnsa-plus", 30)]
        jobs += [(path.stem, Scenario.load(path), "hvnsa-plus", 60) for path in self._arguments.large]
        for number, (label, scenario, algorithm, seconds) in enumerate(jobs):
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                plan, peak_gb = fresh.submit(_with_peak_memory, scenario, algorithm, seconds).result()
            made, gap = (
                self._kept(f"scale-{number}", scenario, plan).statistics,
                "" if plan.gap is None else f"{plan.gap:.1%}",
            )
            times = f"{made.first_plan_s:.2f}", f"{made.total_s:.1f}"
            yield label, len(scenario.requests), made.windows, *times, f"{peak_gb:.2f}", gap

    def files(self) -> Rows:
        yield "Scenario", "Requests", "Limit (s)", "Value", "Bound", "Proved gap", "First plan (s)", "Took (s)"
        for path, seconds in self._arguments.file:
            scenario = Scenario.load(path)
            plan = self._kept(f"{Path(path).stem}-{seconds}", scenario, solve(scenario, time_limit_s=float(seconds)))
            times = f"{plan.statistics.first_plan_s:.1f}", f"{plan.statistics.total_s:.1f}"
            figures = plan.value, plan.upper_bound, f"{plan.gap:.1%}", *times
            yield Path(path).stem, len(scenario.requests), seconds, *figures

    def replan(self) -> Rows:
        yield "Replan, 10 s", "Change cost", "Value", "Future looks changed"
        if self._arguments.replan:
            before, after, now = *map(Scenario.load, self._arguments.replan[:2]), parse_time(self._arguments.replan[2])
        else:
            before = self._case("C8")
            added = [r.model_copy(update={"id": f"new-{r.id}"}) for r in paper_case("C1", 99).requests[:32]]
            after = before.model_copy(update={"requests": (*before.requests, *added)})
            now = before.horizon.start + timedelta(hours=8)
        old = self._kept("replan-before", before, solve(before, time_limit_s=30))
        ahead = sum(look.start >= now for look in old.observations)
        for label, case, cost in ("1% more requests", after, None), ("The same", after, 0), ("No more", before, None):
            plan = solve(case, previous=old, now=now, time_limit_s=10, change_cost=cost)
            changed = sum(
                change.old_start is not None for change in self._kept(f"replan-{label}", case, plan).changes.looks
            )
            yield label, f"{plan.provenance.change_cost:g}", plan.value, f"{changed / ahead:.2%}"


def _with_peak_memory(scenario: Scenario, algorithm: str, seconds: float | None) -> tuple[Plan, float]:
    plan = solve(scenario, algorithm=algorithm, time_limit_s=seconds)
    status = Path("/proc/self/status").read_text()  # `getrusage` would count the parent's peak too.
    return plan, int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e9


def main() -> None:
    names = [name for name in vars(Bench) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(names)}; by default all")
    parser.add_argument(
        "--cases", type=Path, help="a folder of C1.json to C8.json, instead of drawing them with seed 0"
    )
    parser.add_argument("--aeossp", type=Path, help="a folder of AEOSSP cases")
    parser.add_argument(
        "--large", type=Path, action="append", default=[], help="a further scenario for the scale table"
    )
    parser.add_argument("--crowded", type=Path, action="append", help="a scenario of simple requests, for that table")
    parser.add_argument("--file", nargs=2, action="append", default=[], metavar=("SCENARIO", "SECONDS"))
    parser.add_argument("--replan", nargs=3, metavar=("BEFORE", "AFTER", "NOW"), help="scenarios for that table")
    parser.add_argument("--keep", type=Path, help="a folder to save the scenarios and plans in")
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(names):
        parser.error(f"no such table: {', '.join(sorted(unknown))}")
    bench = Bench(arguments)
    warm_up()
    for name in arguments.tables or names:
        print(f"\n{name}\n")
        for number, row in enumerate(getattr(bench, name)()):
            print("|", " | ".join(cell if isinstance(cell, str) else f"{cell:,.0f}" for cell in row), "|", flush=True)
            if not number:
                print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()
