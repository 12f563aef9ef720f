"""Running rounds: sending batches to the workers, gathering their outcomes, and sending again what was lost."""

import asyncio
import time
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import ray
from ray.exceptions import RayError

from skyroster_coordinator.executors.ray.callers import Callers
from skyroster_coordinator.executors.ray.link import Done, Note, Round
from skyroster_coordinator.executors.ray.queue import Batch, FairQueue, Seat, Solve, Task

_MAX_LOSSES = 5
# A call that nobody waits for any more gets about as long as it would take to replace its worker.
_ABANDONED_CALL_S = 5
# How often to look whether a solve that waits has fallen behind.
_TICK_S = 0.05
_MOST_HELD_BYTES = 2**20


@dataclass(eq=False)
class _Share:
    data: dict[int, Any]
    """References into the object store, by key: those of the shares that it refers to, and then its own."""
    solve: Solve = field(default_factory=Solve)


@dataclass(eq=False)
class _Round:
    message: Round
    share: _Share
    unanswered: int
    outcomes: dict[int, bytes] = field(default_factory=dict)
    """Those that the caller does not have yet."""
    losses: Counter[int] = field(default_factory=Counter)
    """How many workers have died under each call."""


@dataclass(eq=False)
class _Worker:
    actor: Any
    node_name: str
    holds: set[int] = field(default_factory=set)
    """The shares whose data the actor is known to have."""
    trips: dict[Batch, tuple[_Round, asyncio.Task[None]]] = field(default_factory=dict)
    begun: set[Batch] = field(default_factory=set)


class Rounds:
    def __init__(self, callers: Callers) -> None:
        self.queue = FairQueue()
        self.retries = 0
        self.calls_by_node: Counter[str] = Counter()
        self._callers = callers
        self._shares: dict[int, _Share] = {}
        self._rounds: dict[Task, _Round] = {}
        self._workers: dict[Seat, _Worker] = {}
        self._tick: asyncio.TimerHandle | None = None

    def share(self, key: int, parents: list[int], reference: Any) -> None:
        if all(parent in self._shares for parent in parents):
            inherited = {each: data for parent in parents for each, data in self._shares[parent].data.items()}
            self._shares[key] = _Share(inherited | {key: reference})

    def start(self, message: Round) -> None:
        if share := self._shares.get(message.key):
            self.queue.charge(time.monotonic())
            task = self.queue.put(share.solve, message.function, len(message.calls))
            self._rounds[task] = _Round(message, share, len(message.calls))
            self._dispatch()
        else:
            self._callers.send(Done(message.number, {}, error="the problem does not fit in Ray's object store."))

    def drop(self, key: int) -> None:
        share = self._shares.pop(key, None)
        for task in [task for task, round_ in self._rounds.items() if round_.share is share]:
            self._abandon(task)
        for worker in self._workers.values():
            self._tidy(worker)

    async def serve(self, seat: Seat, actor: Any, node_name: str) -> None:
        """Give a worker calls until it dies, which raises RayError."""
        self._workers[seat] = worker = _Worker(actor, node_name)
        try:
            self._dispatch()
            await actor.live.remote()
        finally:
            del self._workers[seat]
            self.queue.charge(time.monotonic())
            seat.ready = False
            seat.running.clear()
            for batch, (_, trip) in worker.trips.items():
                trip.cancel()
                self._retry(batch, batch in worker.begun)
            self._dispatch()

    def _dispatch(self) -> None:
        self.queue.charge(time.monotonic())
        for batch in self.queue.assign():
            worker, round_ = self._workers[batch.seat], self._rounds[batch.task]
            worker.trips[batch] = round_, asyncio.create_task(self._trip(worker, round_, batch))
        if self._tick:
            self._tick.cancel()
        if self.queue.waiting:
            self._tick = asyncio.get_running_loop().call_later(_TICK_S, self._dispatch)

    async def _trip(self, worker: _Worker, round_: _Round, batch: Batch) -> None:
        message = round_.message
        missing = {key: data for key, data in round_.share.data.items() if key not in worker.holds}
        calls = [message.calls[place] for place in batch.places]
        try:
            if round_.losses:  # A node's workers die together, and only the first must count against a call.
                await worker.actor.version.remote()
            worker.begun.add(batch)
            answer = worker.actor.run.remote(message.key, message.common, calls, list(missing), *missing.values())
            outcomes, work_s = await answer
        except RayError:
            batch.seat.ready = False
            ray.kill(worker.actor)  # `serve` takes the batch back.
            return
        del worker.trips[batch]
        worker.begun.remove(batch)
        worker.holds.update(missing)
        self.calls_by_node[worker.node_name] += len(calls)
        self.queue.charge(time.monotonic())
        self.queue.finish(batch, work_s)
        self._dispatch()
        if batch.task in self._rounds:
            self._gather(batch, outcomes)
        else:
            self._tidy(worker)

    def _gather(self, batch: Batch, outcomes: list[bytes]) -> None:
        """Small outcomes go to the caller all together, which wakes it only once."""
        round_ = self._rounds[batch.task]
        round_.outcomes.update(zip(batch.places, outcomes, strict=True))
        round_.unanswered -= len(outcomes)
        if not round_.unanswered or sum(map(len, round_.outcomes.values())) > _MOST_HELD_BYTES:
            self._callers.send(Done(round_.message.number, round_.outcomes, more=round_.unanswered > 0))
            round_.outcomes = {}
        if not round_.unanswered:
            del self._rounds[batch.task]

    def _retry(self, batch: Batch, begun: bool) -> None:
        if not (round_ := self._rounds.get(batch.task)):
            return
        if begun:
            round_.losses.update(batch.places)
            self.retries += len(batch.places)
        if max(round_.losses.values(), default=0) < _MAX_LOSSES:
            self.queue.put_back(batch)
        else:
            self._abandon(batch.task)
            error = f"{_MAX_LOSSES} workers in turn died under the same call. Have the nodes enough memory?"
            self._callers.send(Done(round_.message.number, {}, error=error))

    def _abandon(self, task: Task) -> None:
        del self._rounds[task]
        self.queue.withdraw(task)
        asyncio.get_running_loop().call_later(_ABANDONED_CALL_S, self._end_calls, task)

    def _end_calls(self, task: Task) -> None:
        for worker in self._workers.values():
            if any(batch.task is task for batch in worker.trips):
                self._callers.send(Note(f"a worker on node {worker.node_name} is stuck in a solve that has ended"))
                ray.kill(worker.actor)

    def _tidy(self, worker: _Worker) -> None:
        """Free the data that no call will need."""
        needed = *self._shares.values(), *(round_.share for round_, _ in worker.trips.values())
        if keys := worker.holds.difference(*(share.data for share in needed)):
            worker.holds -= keys
            worker.actor.forget.remote(list(keys))
