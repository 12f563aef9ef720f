"""All jobs: taking them in, running them in turn, and answering for them."""

import asyncio
import time
import uuid
from collections.abc import AsyncIterator, Collection, Coroutine
from functools import partial
from typing import Any

from skyroster.model.faults import show
from skyroster.v1 import coordinator_pb2 as api
from skyroster_coordinator.executors.ray import Cluster
from skyroster_coordinator.service import metrics
from skyroster_coordinator.service.config import Config
from skyroster_coordinator.service.errors import NotFound, NotNow, QueueFull
from skyroster_coordinator.service.processes import Launcher
from skyroster_coordinator.service.reading import Reading
from skyroster_coordinator.service.run import SUSPEND_S, Run
from skyroster_coordinator.service.store import Store
from skyroster_coordinator.service.work import Solver

_CANCEL_S = 1.5
"""A cancel waits this long for the job's plan. One that comes later is stored then, and `plan` waits for it."""


class Jobs:
    def __init__(self, store: Store, config: Config, launcher: Launcher, reading: Reading) -> None:
        self._store, self._config, self._launcher, self._reading = store, config, launcher, reading
        self._cluster: Cluster | None = None
        self._runs: dict[str, Run] = {}
        """The jobs that have not ended or still have a task, oldest first."""
        self._tasks: dict[Run, asyncio.Task[None]] = {}
        self._storing = asyncio.Lock()
        for label, state in (("queued", api.JOB_STATE_QUEUED), ("running", api.JOB_STATE_RUNNING)):
            metrics.JOBS.labels(label).set_function(partial(self._count, state))

    async def recover(self) -> None:
        for job in await self._store.unfinished():
            self._runs[job.id] = run = Run(job, self._store, self._config)
            if job.state == api.JOB_STATE_RUNNING:  # A server that stops in order leaves none so.
                self._begin(run, run.crashed())
        await _wait(self._tasks.values(), SUSPEND_S)

    def work_with(self, cluster: Cluster | None) -> None:
        """Without a cluster, no job starts."""
        self._cluster = cluster
        self._schedule()

    async def suspend(self) -> None:
        """Checkpoint the running jobs, for the next server on this folder."""
        self._cluster = None
        for run in self._tasks:
            run.halt.set()
        await _wait(self._tasks.values(), SUSPEND_S + 1)
        for task in self._tasks.values():
            task.cancel()

    async def create(self, request: api.CreateJobRequest) -> api.Job:
        if earlier := await self._earlier_or_room(request.request_id, request.priority):
            return earlier
        stored_input = request.SerializeToString()
        job = await self._reading.admit(stored_input, self._config.memory_limit_bytes)
        # Should the caller hang up now, a job that is stored must still be queued.
        return await asyncio.shield(self._add(job, stored_input))

    async def _earlier_or_room(self, request_id: str, priority: int) -> api.Job | None:
        if request_id and (job := await self._store.job_for_request(request_id)):
            return self._latest(job)
        waiting = [run.job.priority for run in self._runs.values() if run not in self._tasks]
        if len(waiting) >= self._config.max_queued and priority <= max(waiting):
            raise QueueFull(f"the queue is full, with {len(waiting):,} jobs waiting. Try again later.")
        return None

    async def _add(self, job: api.Job, stored_input: bytes) -> api.Job:
        async with self._storing:
            if earlier := await self._earlier_or_room(job.request_id, job.priority):
                return earlier
            job.id, job.state = uuid.uuid4().hex[-16:], api.JOB_STATE_QUEUED
            job.create_time.GetCurrentTime()
            await self._store.save(job, {"input": stored_input})
            self._runs[job.id] = run = Run(job, self._store, self._config)
        run.log.info("queued")
        self._schedule()
        return job

    async def get(self, job_id: str) -> api.Job:
        if run := self._runs.get(job_id):
            return run.job
        if job := await self._store.job(job_id):
            return job
        raise NotFound(f"there is no job {show(job_id)}. `skyroster jobs list` shows them all.")

    async def page(self, before: int, size: int, state: int) -> dict[int, api.Job]:
        return {number: self._latest(job) for number, job in (await self._store.page(before, size, state)).items()}

    def _latest(self, stored: api.Job) -> api.Job:
        return self._runs[stored.id].job if stored.id in self._runs else stored

    async def watch(self, job_id: str) -> AsyncIterator[api.Job]:
        run = self._runs.get(job_id)
        while run and not run.ended:
            changed = run.changed
            yield run.job
            await changed.wait()
        yield run.job if run else await self.get(job_id)

    async def cancel(self, job_id: str) -> api.Job:
        run = self._runs.get(job_id)
        return await (asyncio.shield(self._cancel(run)) if run else self.get(job_id))

    async def _cancel(self, run: Run) -> api.Job:
        deadline = time.monotonic() + _CANCEL_S
        await run.cancel()
        self._schedule()
        if task := self._tasks.get(run):
            await _wait([task], max(0.0, deadline - time.monotonic()))
        run.announce_end()
        if run not in self._tasks:
            self._runs.pop(run.job.id, None)
        return run.job

    async def delete(self, job_id: str) -> None:
        if not (await self.get(job_id)).HasField("end_time"):
            raise NotNow(f"job {job_id} has not ended. Cancel it first.")
        if (run := self._runs.pop(job_id, None)) in self._tasks:
            self._tasks[run].cancel()  # It is waiting for a plan that nobody wants now.
        await self._store.delete(job_id)

    async def plan(self, job_id: str) -> bytes:
        run = self._runs.get(job_id)
        plan = await run.plan_in_memory() if run else None
        if plan := plan or await self._store.part(job_id, "plan"):
            return plan
        job = await self.get(job_id)
        if job.kind == api.JOB_KIND_BOUND:
            raise NotNow(f"job {job_id} proves a bound, and makes no plan.")
        raise NotNow(
            f"job {job_id} " + ("ended before it had a plan." if job.HasField("end_time") else "has no plan yet.")
        )

    def _count(self, state: int) -> int:
        return sum(run.job.state == state for run in list(self._runs.values()))  # The metrics' thread asks too.

    def _schedule(self) -> None:
        """Give the places to the jobs of highest priority; among equals, to those that run, and then to the oldest."""
        if not self._cluster:
            return
        running = {run for run in self._tasks if not run.halt.is_set()}
        places = max(len(running), self._config.max_running or max(4, self._cluster.workers // 2))
        wanting = [run for run in self._runs.values() if not run.ending]
        wanting.sort(key=lambda run: (-run.job.priority, run not in running))
        for run in running.intersection(wanting[places:]):
            run.log.info("gives way to a job of higher priority")
            run.halt.set()
        for run in wanting[:places]:
            if run not in self._tasks:
                run.halt.clear()
                self._begin(run, run.attempt(self._launcher.start(Solver, self._cluster.connect())))

    def _begin(self, run: Run, step: Coroutine[Any, Any, None]) -> None:
        def after(task: asyncio.Task[None]) -> None:
            del self._tasks[run]
            if run.ending:
                run.announce_end()
                self._runs.pop(run.job.id, None)
            self._schedule()

        self._tasks[run] = asyncio.create_task(step)
        self._tasks[run].add_done_callback(after)


async def _wait(tasks: Collection[asyncio.Task[None]], timeout_s: float) -> None:
    if tasks:
        await asyncio.wait(tasks, timeout=timeout_s)
