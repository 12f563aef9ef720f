"""Worker actors: one for each CPU of each node, replaced when they die, with their calls run again."""

import asyncio
import contextlib
import time
from collections import Counter
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from skyroster import __version__
from skyroster_coordinator.executors.ray.callers import Callers
from skyroster_coordinator.executors.ray.link import Done, Note, Status
from skyroster_coordinator.executors.ray.queue import Batch, FairQueue, Solve
from skyroster_workers.actor import Worker

_MAX_LOSSES = 5
_PAUSE_AFTER_BAD_START_S = 10
_WAIT_FOR_STRAGGLERS_S = 30
# A call that nobody waits for any more gets about as long as it would take to replace its worker.
_ABANDONED_CALL_S = 5


@dataclass(eq=False)
class _Seat:
    """A worker's place on a node."""

    node_id: str
    node_name: str
    actor: Any = None
    starting: bool = True
    ready: bool = False
    holds: set[int] = field(default_factory=set)
    """The solves whose data the actor has."""
    busy_with: Solve | None = None


class Pool:
    def __init__(self, callers: Callers, queue: FairQueue, most: int | None) -> None:
        self._callers = callers
        self._queue = queue
        self._most = most
        self._actor_class: Any = ray.remote(Worker)
        self._seats: dict[_Seat, asyncio.Task[None]] = {}
        self._first_warm_up: dict[str, Any] = {}
        self._announce_at = float("inf")
        self._retries = 0
        self._calls_by_node: Counter[str] = Counter()

    def fit(self, nodes: list[dict[str, Any]]) -> None:
        """Match the workers to the cluster's living nodes."""
        alive = {node["NodeID"] for node in nodes}
        for seat, task in list(self._seats.items()):
            if task.done():
                del self._seats[seat]
                if not task.cancelled():
                    task.result()
            elif seat.node_id not in alive:
                task.cancel()
        taken = Counter(seat.node_id for seat in self._seats)
        # Dealt like cards, so that a few workers still spread over all nodes.
        by_node = [[node] * int(node["Resources"].get("CPU", 0)) for node in nodes]
        for node in (node for row in zip_longest(*by_node) for node in row if node):
            taken[node["NodeID"]] -= 1
            if taken[node["NodeID"]] < 0 and len(self._seats) != self._most:
                seat = _Seat(node["NodeID"], node["NodeName"])
                self._seats[seat] = asyncio.create_task(self._occupy(seat))
        self._report()

    def forget(self, solve: Solve) -> None:
        for seat in self._seats:
            if seat.ready and solve.key in seat.holds:
                seat.holds.remove(solve.key)
                seat.actor.forget.remote(solve.key)
            if seat.busy_with is solve:
                asyncio.get_running_loop().call_later(_ABANDONED_CALL_S, self._end_call, seat, solve)

    def _end_call(self, seat: _Seat, solve: Solve) -> None:
        if seat.busy_with is solve:
            self._callers.send(Note(f"a worker on node {seat.node_name} is stuck in a call of a solve that has ended"))
            ray.kill(seat.actor)

    def _report(self) -> None:
        self._queue.workers = sum(seat.ready for seat in self._seats)
        # The first solve should find all the workers, not just the quickest to start.
        if self._queue.workers:
            wait_s = _WAIT_FOR_STRAGGLERS_S if any(seat.starting for seat in self._seats) else 0
            self._announce_at = min(self._announce_at, time.monotonic() + wait_s)
        workers = self._queue.workers if time.monotonic() >= self._announce_at else 0
        self._callers.send(Status(workers, self._retries, dict(self._calls_by_node)))

    async def _occupy(self, seat: _Seat) -> None:
        # No CPUs are reserved: a second coordinator, or `plan --ray`, would wait for them for ever.
        placement = NodeAffinitySchedulingStrategy(seat.node_id, soft=False)
        options = {"num_cpus": 0, "scheduling_strategy": placement, "enable_task_events": False}
        seat.actor = self._actor_class.options(**options).remote()
        try:
            fault = await self._start(seat)
            seat.starting, seat.ready = False, not fault
            self._report()
            if fault:
                self._callers.send(Note(f"a worker cannot start on node {seat.node_name}: {fault}"))
                await asyncio.sleep(_PAUSE_AFTER_BAD_START_S)
            else:
                await self._serve(seat)
        except RayError as error:
            self._callers.send(
                Note(f"lost a worker on node {seat.node_name} ({type(error).__name__}); retrying its calls")
            )
        finally:
            seat.starting = seat.ready = False
            self._report()
            ray.kill(seat.actor)

    async def _start(self, seat: _Seat) -> str:
        """Returns what went wrong, if anything."""
        try:
            if (version := await seat.actor.version.remote()) != __version__:
                return f"it has Skyroster {version}, not {__version__}"
            # One worker compiles the kernels, and the node's others load them from its cache.
            if seat.node_id in self._first_warm_up:
                with contextlib.suppress(RayError):
                    await asyncio.shield(self._first_warm_up[seat.node_id])
            warm_up = seat.actor.warm_up.remote()
            self._first_warm_up.setdefault(seat.node_id, warm_up)
            await warm_up
        except RayError as error:
            return str(error).strip().splitlines()[-1]
        return ""

    async def _serve(self, seat: _Seat) -> None:
        last = None
        while True:
            batch = await self._queue.take(last)
            began = False
            try:
                if batch.task.losses:  # A worker that died idle must not count against the call.
                    await seat.actor.version.remote()
                began = True
                await self._run(seat, batch)
            except (RayError, asyncio.CancelledError):
                self._retry(batch, began)
                raise
            last = batch.solve

    async def _run(self, seat: _Seat, batch: Batch) -> None:
        solve, task = batch.solve, batch.task
        data = None if solve.key in seat.holds else solve.data
        seat.holds.add(solve.key)
        started = time.monotonic()
        seat.busy_with = solve
        try:
            outcomes, work_s = await seat.actor.run.remote(solve.key, batch.calls, data)
        finally:
            seat.busy_with = None
        solve.used_s += time.monotonic() - started
        solve.call_s[task.round.function] = max(work_s / len(outcomes), 1e-6)
        self._calls_by_node[seat.node_name] += len(outcomes)
        task.outcomes.update(zip(batch.places, outcomes, strict=True))
        if len(task.outcomes) == len(task.round.calls):
            self._callers.send(Done(task.round.number, [task.outcomes[place] for place in sorted(task.outcomes)]))

    def _retry(self, batch: Batch, began: bool) -> None:
        if began:
            batch.task.losses.update(batch.places)
            self._retries += len(batch.places)
        if max(batch.task.losses.values()) < _MAX_LOSSES:
            self._queue.put_back(batch)
        else:
            error = f"{_MAX_LOSSES} workers in turn died under the same call. Have the nodes enough memory?"
            self._callers.send(Done(batch.task.round.number, [], error))
