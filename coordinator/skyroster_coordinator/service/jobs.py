"""All jobs: taking them in, running them in turn, and answering for them."""

import asyncio
import contextlib
import uuid
from collections.abc import AsyncIterator, Coroutine
from typing import Any

from skyroster.model.faults import show
from skyroster.v1 import coordinator_pb2 as api
from skyroster_coordinator.executors.base import Executor
from skyroster_coordinator.service import metrics, work
from skyroster_coordinator.service.config import Config
from skyroster_coordinator.service.errors import NotFound, NotNow, QueueFull, StorageError
from skyroster_coordinator.service.run import Run
from skyroster_coordinator.service.store import Store
from skyroster_coordinator.service.threads import Lanes


class Jobs:
    def __init__(self, store: Store, config: Config) -> None:
        self._store = store
        self._config = config
        self._executor: Executor | None = None
        self._runs: dict[str, Run] = {}
        """The jobs that have not ended, oldest first."""
        self._tasks: dict[Run, asyncio.Task[None]] = {}
        self._admissions = Lanes(3)
        self._storing = asyncio.Lock()
        metrics.JOBS.labels("queued").set_function(lambda: len(self._runs) - len(self._tasks))
        metrics.JOBS.labels("running").set_function(lambda: len(self._tasks))

    async def recover(self) -> None:
        for job in await self._store.unfinished():
            if job.state != api.JOB_STATE_QUEUED:
                job.state = api.JOB_STATE_QUEUED
                with contextlib.suppress(StorageError):
                    await self._store.save(job)
            self._runs[job.id] = Run(job, self._store)

    def work_with(self, executor: Executor | None) -> None:
        """Without an executor, no job starts."""
        self._executor = executor
        self._start_next()

    async def suspend(self) -> None:
        """Checkpoint the running jobs, for the next server on this folder."""
        self._executor = None
        running = dict(self._tasks)
        for task in running.values():
            task.cancel()
        await asyncio.gather(*running.values(), return_exceptions=True)
        # A job whose end was on its way to the disk must not be brought back to life.
        unfinished = {job.id for job in await self._store.unfinished()}
        await asyncio.gather(*(run.suspend() for run in running if run.job.id in unfinished))

    async def create(self, request: api.CreateJobRequest) -> api.Job:
        if earlier := await self._earlier_or_room(request.request_id):
            return earlier
        job, stored_input = await self._admissions.run(work.admit, request, self._config.memory_limit_bytes)
        # Should the caller hang up now, a job that is stored must still be queued.
        return await asyncio.shield(self._add(job, stored_input))

    async def _earlier_or_room(self, request_id: str) -> api.Job | None:
        if request_id and (job := await self._store.job_for_request(request_id)):
            return self._latest(job)
        if len(self._runs) - len(self._tasks) >= self._config.max_queued:
            raise QueueFull(f"the queue is full, with {self._config.max_queued:,} jobs waiting. Try again later.")
        return None

    async def _add(self, job: api.Job, stored_input: bytes) -> api.Job:
        async with self._storing:
            if earlier := await self._earlier_or_room(job.request_id):
                return earlier
            job.id, job.state = uuid.uuid4().hex[-16:], api.JOB_STATE_QUEUED
            job.create_time.GetCurrentTime()
            await self._store.save(job, {"input": stored_input})
            self._runs[job.id] = run = Run(job, self._store)
        run.log.info("queued")
        self._start_next()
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
        if run := self._runs.get(job_id):
            run.stop.set()
            self._start_next()
        async for job in self.watch(job_id):
            if job.error and not job.HasField("end_time"):
                raise StorageError(job.error)
        return job

    async def delete(self, job_id: str) -> None:
        if not (await self.get(job_id)).HasField("end_time"):
            raise NotNow(f"job {job_id} has not ended. Cancel it first.")
        await self._store.delete(job_id)

    async def plan(self, job_id: str) -> bytes:
        job = await self.get(job_id)
        run = self._runs.get(job_id)
        plan = await run.plan_in_memory() if run else None
        if plan := plan or await self._store.part(job_id, "plan"):
            return plan
        if job.kind == api.JOB_KIND_BOUND:
            raise NotNow(f"job {job_id} proves a bound, and makes no plan.")
        raise NotNow(
            f"job {job_id} " + ("ended before it had a plan." if job.HasField("end_time") else "has no plan yet.")
        )

    def _start_next(self) -> None:
        for run in [run for run in self._runs.values() if run not in self._tasks]:
            if run.stop.is_set():
                self._begin(run, run.withdraw())
            elif self._executor and len(self._tasks) < self._most_running(self._executor):
                self._begin(run, run.attempt(self._executor, self._config.memory_limit_bytes))

    def _most_running(self, executor: Executor) -> int:
        return self._config.max_running or max(4, executor.workers // 2)

    def _begin(self, run: Run, step: Coroutine[Any, Any, None]) -> None:
        def after(task: asyncio.Task[None]) -> None:
            del self._tasks[run]
            if run.ended:
                del self._runs[run.job.id]
            if not task.cancelled():
                self._start_next()

        self._tasks[run] = asyncio.create_task(step)
        self._tasks[run].add_done_callback(after)
