"""Where a solve's time goes: to which phase, and to the workers or the coordinator."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from skyroster_coordinator.executors.base import Call, Team

_TOLERATED_OVERRUN = 0.1


def _timed(call: Call, shared: Any) -> tuple[Any, float]:
    began = time.thread_time()
    return call(shared), time.thread_time() - began


class Clock:
    def __init__(self) -> None:
        self.began, self._cpu_began_s = time.perf_counter(), time.thread_time()
        self.worker_cpu_s = self._waiting_cpu_s = 0.0
        self._thread = threading.current_thread()
        self._phases_s: dict[str, float] = defaultdict(float)

    @property
    def coordinator_cpu_s(self) -> float:
        """Of the solving thread, outside the rounds. Other threads get 0."""
        return (
            time.thread_time() - self._cpu_began_s - self._waiting_cpu_s
            if threading.current_thread() is self._thread
            else 0
        )

    def counting(self, team: Team) -> Team:
        """The same team, with its calls' CPU time counted here."""

        def run(calls: Sequence[Call]) -> list[Any]:
            began = time.thread_time()
            outcomes = team([partial(_timed, call) for call in calls])
            if threading.current_thread() is self._thread:
                self._waiting_cpu_s += time.thread_time() - began
                self.worker_cpu_s += sum(cpu_s for _, cpu_s in outcomes)
            return [result for result, _ in outcomes]

        return run

    @contextmanager
    def phase(self, what: str) -> Iterator[None]:
        """`what` ends a sentence such as "Most of it went to …"."""
        began = time.perf_counter()
        yield
        if threading.current_thread() is self._thread:
            self._phases_s[what] += time.perf_counter() - began

    def overrun(self, total_s: float, limit_s: float | None) -> list[str]:
        if not limit_s or total_s <= limit_s * (1 + _TOLERATED_OVERRUN):
            return []
        what, spent_s = max(self._phases_s.items(), key=lambda phase: phase[1])
        return [
            f"Planning took {total_s:.3g} s against a time limit of {limit_s:g} s, since a plan is always returned. "
            f"{spent_s:.3g} s went to {what}."
        ]
