"""Which calls each worker runs next. This knows neither Ray nor the clock.

A round's calls are dealt in order, an equal run to each seat, so that a worker meets the same satellites round after
round and its caches pay. A worker that has none left steals from the far end of its nearest neighbour's.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

# A trip to a worker costs a millisecond or two, so calls travel together. Those that are sent cannot be stolen, so a
# batch is only a part of what its seat has left.
_BATCH_SHARE = 1 / 3
_SHORTEST_BATCH_S = 0.01
_LONGEST_BATCH_S = 0.1
# A solve that is this far behind another does not wait for it, but runs beside it on the same worker.
_LAG_S = 0.2
# A solve that has been idle may catch up by this much, and no more.
_CREDIT_S = 0.4


@dataclass(eq=False)
class Pace:
    """How long the calls of a function take. Each round halves the weight of the earlier ones."""

    calls: float = 0
    seconds: float = 0

    @property
    def call_s(self) -> float:
        return max(self.seconds / self.calls, 1e-6) if self.calls else math.inf


@dataclass(eq=False)
class Solve:
    used_s: float = 0
    """The time that it has had, in seconds of all workers together."""
    paces: dict[str, Pace] = field(default_factory=dict)


@dataclass(eq=False)
class Task:
    """The calls of one round."""

    solve: Solve
    pace: Pace
    unsent: dict[int, deque[int]] = field(default_factory=dict)
    """The places in the round of the calls that each seat has left, if it has any."""


@dataclass(eq=False)
class Seat:
    """A worker's place in the order of workers. It outlasts the worker, so a death moves no other's calls."""

    ready: bool = False
    running: list["Batch"] = field(default_factory=list)


@dataclass(eq=False)
class Batch:
    seat: Seat
    task: Task
    owner: int
    """The seat that these calls were dealt to."""
    places: list[int]


class FairQueue:
    """The solve that has had the least time goes first."""

    def __init__(self) -> None:
        self.seats: list[Seat] = []
        self.waiting: list[Task] = []
        self._most_used_s = 0.0
        self._charged_at = 0.0

    def put(self, solve: Solve, function: str, calls: int) -> Task:
        solve.used_s = max(solve.used_s, self._most_used_s - _CREDIT_S)
        task = Task(solve, solve.paces.setdefault(function, Pace()))
        task.pace.calls /= 2
        task.pace.seconds /= 2
        for place in range(calls):
            task.unsent.setdefault(place * len(self.seats) // calls, deque()).append(place)
        self.waiting.append(task)
        return task

    def finish(self, batch: Batch, work_s: float) -> None:
        batch.seat.running.remove(batch)
        batch.task.pace.calls += len(batch.places)
        batch.task.pace.seconds += work_s

    def put_back(self, batch: Batch) -> None:
        if not batch.task.unsent:
            self.waiting.insert(0, batch.task)
        batch.task.unsent.setdefault(batch.owner, deque()).extendleft(reversed(batch.places))

    def withdraw(self, task: Task) -> None:
        task.unsent.clear()
        self.waiting = [task for task in self.waiting if task.unsent]

    def charge(self, now_s: float) -> None:
        """Count the time since the last event against the solves that were running. Call it before any change."""
        if now_s - self._charged_at < 0.001:
            return
        share_s = (now_s - self._charged_at) / max(1, len(self.seats))
        self._charged_at = now_s
        for seat in self.seats:
            for solve in {batch.task.solve for batch in seat.running}:
                solve.used_s += share_s
                self._most_used_s = max(self._most_used_s, solve.used_s)

    def assign(self) -> list[Batch]:
        """The batches to send now. They count as running."""
        batches: list[Batch] = []
        for task in sorted(self.waiting, key=lambda task: task.solve.used_s):
            batches += self._deal(task, [not seat.running for seat in self.seats])
            if task.unsent and task.solve.used_s + _LAG_S < self._most_used_s:
                batches += self._deal(task, [_lags(task.solve, seat) for seat in self.seats])
        self.waiting = [task for task in self.waiting if task.unsent]
        if len(self.waiting) == 1:
            batches += self._send_ahead(self.waiting[0])
        return batches

    def _deal(self, task: Task, open_: list[bool]) -> Iterator[Batch]:
        """A batch for each seat that is open. Those with calls of their own choose first."""
        takers = [number for number, seat in enumerate(self.seats) if seat.ready and open_[number]]
        for number in sorted(takers, key=lambda number: number not in task.unsent):
            if task.unsent:
                yield self._cut(task, number, min(task.unsent, key=lambda owner: (owner - number) % len(self.seats)))

    def _send_ahead(self, task: Task) -> Iterator[Batch]:
        """A second batch waits on the worker while the first runs, as long as enough is left to steal."""
        for number, seat in enumerate(self.seats):
            if len(seat.running) == 1 and (left := len(task.unsent.get(number, ()))) > 2 and seat.ready:
                short = task.pace.call_s < _LONGEST_BATCH_S
                if short and seat.running[0].task is task and left > 2 * _batch_size(task, left):
                    yield self._cut(task, number, number)

    def _cut(self, task: Task, number: int, owner: int) -> Batch:
        left = task.unsent[owner]
        take = left.popleft if owner == number else left.pop
        batch = Batch(self.seats[number], task, owner, sorted(take() for _ in range(_batch_size(task, len(left)))))
        if not left:
            del task.unsent[owner]
        batch.seat.running.append(batch)
        return batch


def _lags(solve: Solve, seat: Seat) -> bool:
    return all(solve.used_s + _LAG_S < batch.task.solve.used_s for batch in seat.running)


def _batch_size(task: Task, left: int) -> int:
    call_s = task.pace.call_s
    return int(min(left, max(1, _SHORTEST_BATCH_S / call_s, min(left * _BATCH_SHARE, _LONGEST_BATCH_S / call_s))))
