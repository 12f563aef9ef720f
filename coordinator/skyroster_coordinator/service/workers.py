"""Starting or joining Ray, again whenever it is gone, and telling the jobs and the health service how it stands."""

import asyncio
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, NoReturn

from grpc_health.v1 import health, health_pb2

from skyroster.network import SERVICE
from skyroster_coordinator.executors.ray import Cluster, RayGone, head_is_elsewhere
from skyroster_coordinator.service import metrics
from skyroster_coordinator.service.config import Config
from skyroster_coordinator.service.jobs import Jobs
from skyroster_coordinator.service.processes import Launcher
from skyroster_coordinator.service.work import WITHOUT_WORKERS_S

_log = logging.getLogger("skyroster.workers")

_RECONNECT_S = 2


class Workers:
    def __init__(self, config: Config, jobs: Jobs, launcher: Launcher) -> None:
        self.health: Any = health.aio.HealthServicer()
        self._config = config
        self._jobs = jobs
        self._launcher = launcher
        self._cluster: Cluster | None = None
        self._count: int | None = None

    async def keep(self) -> NoReturn:
        told = ""
        while True:
            try:
                await self._use_ray()
            except RayGone as error:
                if self._cluster or str(error) != told:
                    _log.error("%s Jobs wait while Ray is tried again.", told := str(error))
            await self.announce(None)
            self.close()
            await asyncio.sleep(_RECONNECT_S)

    async def _use_ray(self) -> NoReturn:
        await _in_thread(head_is_elsewhere, self._config.ray)
        changed = asyncio.Event()
        on_change = partial(asyncio.get_running_loop().call_soon_threadsafe, changed.set)
        self._cluster = cluster = Cluster(self._config.ray, self._config.workers, WITHOUT_WORKERS_S, on_change)
        await self._launcher.get_ready()
        retries, calls_by_node = 0, dict[str, int]()
        while not cluster.gone:
            status = cluster.status
            metrics.WORKER_RETRIES.inc(status.retries - retries)
            for node, calls in status.calls_by_node.items():
                metrics.WORKER_CALLS.labels(node).inc(calls - calls_by_node.get(node, 0))
            retries, calls_by_node = status.retries, status.calls_by_node
            await self.announce(cluster if status.workers else None)
            await changed.wait()
            changed.clear()
        raise RayGone(cluster.gone)

    async def announce(self, cluster: Cluster | None) -> None:
        count = cluster.workers if cluster else 0
        if count == self._count:
            return
        _log.info("workers ready: %d", count)
        self._count = count
        self._jobs.work_with(cluster)
        metrics.WORKERS.set(count)
        status = health_pb2.HealthCheckResponse.SERVING if count else health_pb2.HealthCheckResponse.NOT_SERVING
        for service in ("", SERVICE):
            await self.health.set(service, status)

    def close(self) -> None:
        if self._cluster:
            self._cluster.close()
            self._cluster = None


async def _in_thread(function: Callable[[str], object], argument: str) -> None:
    """Like `asyncio.to_thread`, but a long call does not hold up the program's end."""
    future = Future[object]()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(function(argument))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    await asyncio.wrap_future(future)
