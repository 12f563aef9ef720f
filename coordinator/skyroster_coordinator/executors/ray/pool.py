"""Worker actors: one for each CPU of each node, replaced when they die."""

import asyncio
import contextlib
import math
import time
from collections import Counter
from itertools import zip_longest
from typing import Any, NamedTuple

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from skyroster import __version__
from skyroster_coordinator.executors.ray.callers import Callers
from skyroster_coordinator.executors.ray.link import WARM_UP_S, Note, Status
from skyroster_coordinator.executors.ray.queue import Seat
from skyroster_coordinator.executors.ray.rounds import Rounds
from skyroster_workers.actor import Worker

# Ray tries for ever to start a worker's process, and says nothing when each try crashes.
_START_S = 90
_PAUSE_AFTER_BAD_START_S = 10
_WAIT_FOR_STRAGGLERS_S = 30


class _Keeper(NamedTuple):
    """What keeps a worker in a seat."""

    node_id: str
    task: asyncio.Task[None]


class Pool:
    def __init__(self, callers: Callers, rounds: Rounds, most: int | None, private: bool) -> None:
        """A `private` Ray that starts no workers is given up, since its owner can start another."""
        self._callers, self._rounds, self._most, self._private = callers, rounds, most, private
        self._actor_class: Any = ray.remote(Worker)
        self._keepers: dict[Seat, _Keeper] = {}
        self._starting: set[Seat] = set()
        self._first_warm_up: dict[str, Any] = {}
        self._announce_at = math.inf

    def fit(self, nodes: list[dict[str, Any]]) -> None:
        """Match the workers to the cluster's living nodes."""
        alive = {node["NodeID"] for node in nodes}
        for seat, (node_id, task) in list(self._keepers.items()):
            if task.done():
                del self._keepers[seat]
                if not task.cancelled():
                    task.result()
            elif node_id not in alive:
                task.cancel()
        taken = Counter(keeper.node_id for keeper in self._keepers.values())
        # Dealt like cards, so that a few workers still spread over all nodes.
        by_node = [[node] * int(node["Resources"].get("CPU", 0)) for node in nodes]
        for node in (node for row in zip_longest(*by_node) for node in row if node):
            taken[node["NodeID"]] -= 1
            if taken[node["NodeID"]] < 0 and len(self._keepers) != self._most:
                self._starting.add(seat := Seat())
                task = asyncio.create_task(self._keep(seat, node["NodeID"], node["NodeName"]))
                self._keepers[seat] = _Keeper(node["NodeID"], task)
        self._rounds.queue.seats = sorted(self._keepers, key=lambda seat: self._keepers[seat].node_id)
        self._report()

    def _report(self) -> None:
        ready = sum(seat.ready for seat in self._keepers)
        if ready:  # The first solve should find all the workers, not just the quickest to start.
            wait_s = _WAIT_FOR_STRAGGLERS_S if self._starting else 0
            self._announce_at = min(self._announce_at, time.monotonic() + wait_s)
        workers = ready if time.monotonic() >= self._announce_at else 0
        self._callers.send(Status(workers, self._rounds.retries, dict(self._rounds.calls_by_node)))

    async def _keep(self, seat: Seat, node_id: str, node_name: str) -> None:
        # No CPUs are reserved: a second coordinator, or `plan --ray`, would wait for them for ever.
        placement = NodeAffinitySchedulingStrategy(node_id, soft=False)
        options = {"num_cpus": 0, "scheduling_strategy": placement, "enable_task_events": False}
        while True:
            actor = self._actor_class.options(**options).remote()
            try:
                fault = await self._start(actor, node_id)
                self._starting.discard(seat)
                if fault and self._private and not self._starting and self._announce_at == math.inf:
                    raise ConnectionError(f"no worker can start: {fault}")
                if fault:
                    self._callers.send(Note(f"a worker cannot start on node {node_name}: {fault}"))
                    await asyncio.sleep(_PAUSE_AFTER_BAD_START_S)
                else:
                    seat.ready = True
                    self._report()
                    await self._rounds.serve(seat, actor, node_name)
            except RayError as error:
                self._callers.send(Note(f"lost a worker on node {node_name} ({type(error).__name__})"))
            except asyncio.CancelledError:
                self._callers.send(Note(f"lost a worker on node {node_name}, which has left the cluster"))
                raise
            finally:
                self._starting.discard(seat)
                self._report()
                ray.kill(actor)

    async def _start(self, actor: Any, node_id: str) -> str:
        """Returns what went wrong, if anything."""
        try:
            async with asyncio.timeout(_START_S) as limit:
                if (version := await actor.version.remote()) != __version__:
                    return f"it has Skyroster {version}, not {__version__}"
                limit.reschedule(asyncio.get_running_loop().time() + WARM_UP_S)
                await self._warm_up(actor, node_id)
        except RayError as error:
            return str(error).strip().splitlines()[-1]
        except TimeoutError:
            if self._private:
                raise ConnectionError("a worker did not start in time. Were Ray's temporary files removed?") from None
            return "it did not start in time. Ray's logs on that node may say why."
        return ""

    async def _warm_up(self, actor: Any, node_id: str) -> None:
        """One worker compiles the kernels, and the node's others load them from its cache."""
        if node_id in self._first_warm_up:
            with contextlib.suppress(RayError):
                await asyncio.shield(self._first_warm_up[node_id])
        warm_up = actor.warm_up.remote()
        self._first_warm_up.setdefault(node_id, warm_up)
        await warm_up
