"""Which calls a free worker takes next, so that solves share the workers' time evenly."""

import asyncio
import math
import time
from collections import Counter, deque
from dataclasses import dataclass, field
from typing import Any

from skyroster_coordinator.executors.ray.link import Round

# A trip to a worker costs a millisecond or two, so short calls travel together.
_SHORTEST_BATCH_S = 0.003
_LONGEST_BATCH_S = 0.05
# A solve of short rounds needs a moment to send its next, and would lose the worker to a long call every time.
_HOLD_S = 0.02
# A solve that has been idle may catch up by this much, and no more.
_CREDIT_S = 0.5


@dataclass(eq=False)
class Solve:
    key: int
    data: Any
    """Its reference in the object store."""
    waiting: deque["Task"] = field(default_factory=deque)
    used_s: float = 0
    call_s: dict[str, float] = field(default_factory=dict)
    """How long the latest calls of each function took."""
    dropped: bool = False


@dataclass(eq=False)
class Task:
    """The calls of one round."""

    round: Round
    unsent: deque[int]
    outcomes: dict[int, bytes] = field(default_factory=dict)
    losses: Counter[int] = field(default_factory=Counter)
    """How many workers have died under each call."""


@dataclass
class Batch:
    solve: Solve
    task: Task
    places: list[int]

    @property
    def calls(self) -> list[bytes]:
        return [self.task.round.calls[place] for place in self.places]


class FairQueue:
    """The solve that has had the least worker time goes first. Idle workers take turns, so all nodes get work."""

    def __init__(self) -> None:
        self.workers = 0
        self._solves: set[Solve] = set()
        self._idle: deque[asyncio.Future[None]] = deque()
        self._held: dict[asyncio.Future[None], Solve] = {}
        self._clock_s = 0.0

    def put(self, solve: Solve, round_: Round) -> None:
        solve.used_s = max(solve.used_s, self._clock_s - _CREDIT_S)
        self._offer(solve, Task(round_, deque(range(len(round_.calls)))))

    def put_back(self, batch: Batch) -> None:
        if batch.solve.dropped:
            return
        queued = bool(batch.task.unsent)
        batch.task.unsent.extend(batch.places)
        if not queued:
            self._offer(batch.solve, batch.task)

    def drop(self, solve: Solve) -> None:
        solve.dropped = True
        self._solves.discard(solve)

    async def take(self, last: Solve | None) -> Batch:
        """The next batch for a worker, whose last was of `last`."""
        try:
            if last and not (last.waiting or last.dropped) and self._solves and last.used_s < self._neediest().used_s:
                await self._hold_for(last)
            while not self._solves:
                turn = asyncio.get_running_loop().create_future()
                self._idle.append(turn)
                await turn
            return self._cut(self._neediest())
        finally:
            if self._solves:
                self._wake_one()

    def _neediest(self) -> Solve:
        return min(self._solves, key=lambda solve: solve.used_s)

    async def _hold_for(self, solve: Solve) -> None:
        since = time.monotonic()
        turn = asyncio.get_running_loop().create_future()
        self._held[turn] = solve
        try:
            await asyncio.wait([turn], timeout=_HOLD_S)
        finally:
            del self._held[turn]
        solve.used_s += time.monotonic() - since

    def _offer(self, solve: Solve, task: Task) -> None:
        solve.waiting.append(task)
        self._solves.add(solve)
        for turn, holder in self._held.items():
            if holder is solve and not turn.done():
                turn.set_result(None)
        self._wake_one()

    def _wake_one(self) -> None:
        while self._idle:
            if not (turn := self._idle.popleft()).done():
                turn.set_result(None)
                return

    def _cut(self, solve: Solve) -> Batch:
        self._clock_s = max(self._clock_s, solve.used_s)
        task = solve.waiting[0]
        call_s = solve.call_s.get(task.round.function, math.inf)
        even_share = math.ceil(len(task.round.calls) / max(1, self.workers))
        size = int(max(1, _SHORTEST_BATCH_S / call_s, min(even_share, _LONGEST_BATCH_S / call_s)))
        places = [task.unsent.popleft() for _ in range(min(size, len(task.unsent)))]
        if not task.unsent:
            solve.waiting.popleft()
        if not solve.waiting:
            self._solves.remove(solve)
        return Batch(solve, task, places)
