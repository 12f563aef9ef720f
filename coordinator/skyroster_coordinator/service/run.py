"""The life of one job, from the queue to its end."""

import asyncio
import contextlib
import logging
import threading
import time

from skyroster import InputError, SkyrosterError
from skyroster.model.wire import enum_word, to_message
from skyroster.v1 import coordinator_pb2 as api
from skyroster.v1 import plan_pb2
from skyroster_coordinator.executors.base import Executor
from skyroster_coordinator.executors.ray import RayGone
from skyroster_coordinator.service import metrics, work
from skyroster_coordinator.service.errors import StorageError
from skyroster_coordinator.service.store import Part, Store
from skyroster_coordinator.service.threads import in_thread
from skyroster_coordinator.solve.control import Control, Snapshot

_CHECKPOINT_EVERY_S = 3.0
_CHECKPOINT_SHARE = 0.05
"""Where checkpoints are slow they come less often, and take no more than this share of the time."""
_STORE_AGAIN_S = 2.0


class Run:
    """A job that has not ended. `job` is replaced on each change and never altered, so it is safe to hand out."""

    def __init__(self, job: api.Job, store: Store) -> None:
        self.job = job
        self.stop = threading.Event()
        self.changed = asyncio.Event()
        self.log = logging.LoggerAdapter(logging.getLogger("skyroster.job"), {"job_id": job.id})
        self._store = store
        self._snapshot: Snapshot | None = None
        self._unsaved_plan: bytes | None = None

    @property
    def ended(self) -> bool:
        return self.job.HasField("end_time")

    async def attempt(self, executor: Executor, memory_limit_bytes: float) -> None:
        """Solve from the last checkpoint. The job then has ended, or is queued again."""
        job = self._copy(api.JOB_STATE_RUNNING)
        job.attempts += 1
        if not job.HasField("start_time"):
            job.start_time.GetCurrentTime()
        self._publish(job)
        self.log.info("started" if job.attempts == 1 else "resumed")
        await self._try_to_save(job)
        try:
            outcome = await self._solve(executor, memory_limit_bytes)
        except RayGone as error:
            self.log.warning("waiting for workers: %s", error)
            await self.suspend()
        except SkyrosterError as error:
            await self._fail(str(error), bad_input=isinstance(error, InputError))
        except Exception as error:
            self.log.exception("the solve broke down")
            await self._fail(f"{type(error).__name__} in the solve; the coordinator's log has the details.")
        else:
            job = self._copy(api.JOB_STATE_CANCELLED if self.stop.is_set() else api.JOB_STATE_SUCCEEDED)
            job.progress.MergeFrom(outcome.progress)
            if job.state == api.JOB_STATE_SUCCEEDED:
                job.progress.fraction = 1
            await self._end(job, outcome.parts)

    async def suspend(self) -> None:
        """Go back to the queue, from where the search stands."""
        await self._checkpoint(self._copy(api.JOB_STATE_QUEUED))
        self._publish(self._copy(api.JOB_STATE_QUEUED))

    async def withdraw(self) -> None:
        """End without running. The plan of the last checkpoint stays."""
        await self._end(self._copy(api.JOB_STATE_CANCELLED), {})

    async def plan_in_memory(self) -> bytes | None:
        if self._unsaved_plan is None and self._snapshot and self.job.kind == api.JOB_KIND_PLAN:
            return await in_thread(work.best_plan, self._snapshot)
        return self._unsaved_plan

    async def _solve(self, executor: Executor, memory_limit_bytes: float) -> work.Outcome:
        loop = asyncio.get_running_loop()

        def on_snapshot(snapshot: Snapshot) -> None:
            with contextlib.suppress(RuntimeError):  # The loop has closed, and the program is about to end.
                loop.call_soon_threadsafe(self._advance, snapshot)

        stored_input = await self._store.part(self.job.id, "input") or b""
        control = Control(self.stop, on_snapshot, await self._store.part(self.job.id, "checkpoint"), memory_limit_bytes)
        checkpoints = asyncio.create_task(self._keep_checkpointing())
        try:
            return await in_thread(work.solve, stored_input, executor, control)
        finally:
            checkpoints.cancel()

    def _advance(self, snapshot: Snapshot) -> None:
        if self.job.state == api.JOB_STATE_RUNNING:
            self._snapshot = snapshot
            job = self._copy(self.job.state)
            job.progress.CopyFrom(to_message(snapshot.progress, plan_pb2.Progress()))
            self._publish(job)

    async def _keep_checkpointing(self) -> None:
        took_s = 0.0
        while True:
            await asyncio.sleep(max(_CHECKPOINT_EVERY_S, took_s / _CHECKPOINT_SHARE))
            started = time.monotonic()
            await self._checkpoint(self.job)
            took_s = time.monotonic() - started

    async def _checkpoint(self, job: api.Job) -> None:
        parts: dict[Part, bytes] = {}
        if self._snapshot:
            try:
                parts = await in_thread(work.checkpoint, self._snapshot, job.kind == api.JOB_KIND_PLAN)
            except Exception:
                self.log.exception("no checkpoint could be made")
        await self._try_to_save(job, parts)

    async def _try_to_save(self, job: api.Job, parts: dict[Part, bytes] | None = None) -> None:
        """A failure here costs only some work, should the server restart."""
        try:
            await self._store.save(job, parts)
        except StorageError as error:
            self.log.error("progress was not stored: %s", error)

    async def _fail(self, error: str, bad_input: bool = False) -> None:
        job = self._copy(api.JOB_STATE_FAILED)
        job.error, job.bad_input = error, bad_input
        await self._end(job, {})

    async def _end(self, job: api.Job, parts: dict[Part, bytes]) -> None:
        """Nobody hears of the end until it is stored. Till then the result waits in memory."""
        self._unsaved_plan = parts.get("plan")
        job.end_time.GetCurrentTime()
        while True:
            try:
                await self._store.save(job, parts)
                break
            except StorageError as error:
                if not self.job.error:
                    self.log.error("the result waits to be stored: %s", error)
                    held = self._copy(self.job.state)
                    held.error = f"the result of job {job.id} is held until it can be stored: {error}"
                    self._publish(held)
                await asyncio.sleep(_STORE_AGAIN_S)
        self._publish(job)
        state = enum_word(api.JobState.DESCRIPTOR, job.state)
        self.log.info(f"{state}: {job.error}" if job.error else state)
        metrics.JOBS_ENDED.labels(state).inc()
        metrics.JOB_SECONDS.observe((job.end_time.ToDatetime() - job.create_time.ToDatetime()).total_seconds())

    def _copy(self, state: "api.JobState.ValueType") -> api.Job:
        job = api.Job()
        job.CopyFrom(self.job)
        job.state = state
        return job

    def _publish(self, job: api.Job) -> None:
        self.job = job
        self.changed.set()
        self.changed = asyncio.Event()
