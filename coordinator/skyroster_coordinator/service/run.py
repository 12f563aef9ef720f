"""The life of one job, from the queue to its end."""

import asyncio
import contextlib
import logging
import time
from datetime import UTC, datetime
from typing import Any

from skyroster import InputError, SkyrosterError
from skyroster.model.wire import enum_word
from skyroster.v1 import coordinator_pb2 as api
from skyroster.v1 import plan_pb2
from skyroster_coordinator.executors.ray import RayGone
from skyroster_coordinator.service import metrics
from skyroster_coordinator.service.attempt import Attempt
from skyroster_coordinator.service.config import Config
from skyroster_coordinator.service.errors import StorageError
from skyroster_coordinator.service.processes import Died, Process
from skyroster_coordinator.service.store import Part, Store
from skyroster_coordinator.service.work import Solver

MAX_CRASHES = 5
SUSPEND_S = 3.0
"""A job that makes no checkpoint in this time resumes from the one before."""
_CHECKPOINT_EVERY_S = 3.0
_CHECKPOINT_SHARE = 0.05
"""Where checkpoints are slow they come less often, and take no more than this share of the time."""
_STORE_AGAIN_S = 2.0


class Run:
    """A job that has not ended. `job` is replaced on each change and never altered, so it is safe to hand out."""

    def __init__(self, job: api.Job, store: Store, config: Config) -> None:
        self.job = job
        self.changed = asyncio.Event()
        self.halt = asyncio.Event()
        """Set this to send a running job back to the queue."""
        self.ending: api.Job | None = None
        """The job's end, once it is stored. Callers hear of a cancel a little later, when its plan is in."""
        self.log = logging.LoggerAdapter(logging.getLogger("skyroster.job"), {"job_id": job.id})
        self._store, self._config = store, config
        self._storing = asyncio.Lock()
        self._attempt: Attempt | None = None
        self._furthest = job.progress.fraction
        """How far the job had come when it last crashed. A checkpoint beyond that clears its record."""

    @property
    def ended(self) -> bool:
        return self.job.HasField("end_time")

    async def attempt(self, process: Process[Solver]) -> None:
        """Solve from the last checkpoint. The job then has ended, or is queued again."""
        with contextlib.closing(process):
            began = self.job.start_time if self.job.HasField("start_time") else datetime.now(UTC)
            await self._record(state=api.JOB_STATE_RUNNING, attempts=self.job.attempts + 1, start_time=began)
            if self.ending:
                return
            self.log.info("started" if self.job.attempts == 1 else "resumed")
            self._attempt = Attempt(process, self.job.id, self._store, self._config, self._advance)
            with contextlib.closing(self._attempt) as attempt:
                await self._follow(attempt)
        self._attempt = None

    async def cancel(self) -> None:
        """Store the end, and only then stop the work, so that no restart brings the job back."""
        async with self._storing:
            if not self.ending:
                job = _changed(self.job, state=api.JOB_STATE_CANCELLED, end_time=datetime.now(UTC), error="")
                await self._store.save(job)
                self.ending = job
        self.halt.set()

    def announce_end(self) -> None:
        assert self.ending
        job, first = self.ending, not self.ended
        self._publish(job)
        if first:
            state = enum_word(api.JobState.DESCRIPTOR, job.state)
            self.log.info(f"{state}: {job.error}" if job.error else state)
            metrics.JOBS_ENDED.labels(state).inc()
            metrics.JOB_SECONDS.observe((job.end_time.ToDatetime() - job.create_time.ToDatetime()).total_seconds())

    async def crashed(self) -> None:
        """The job's process died while it ran, or the server did."""
        crashes, self._furthest = self.job.crashes + 1, max(self._furthest, self.job.progress.fraction)
        if crashes < MAX_CRASHES:
            self.log.warning("crashed, and goes back to the queue")
            await self._record(state=api.JOB_STATE_QUEUED, crashes=crashes)
        else:
            error = f"its process, or the server, died {crashes} times with no progress between. Is memory short?"
            await self._end(state=api.JOB_STATE_FAILED, crashes=crashes, error=error)

    async def plan_in_memory(self) -> bytes | None:
        """The latest plan, if the store may lack it. That of a job which was just cancelled is waited for."""
        if not (attempt := self._attempt):
            return None
        return await attempt.last_plan() if self.ending else await attempt.best_plan()

    async def _follow(self, attempt: Attempt) -> None:
        chores = [asyncio.create_task(chore) for chore in (self.halt.wait(), self._keep_checkpointing(attempt))]
        try:
            await asyncio.wait([attempt.outcome, attempt.hung, *chores], return_when=asyncio.FIRST_COMPLETED)
        finally:
            for chore in chores:
                chore.cancel()
        if self.ending:
            await attempt.stop()
        if attempt.outcome.done():
            await self._conclude(attempt)
        elif self.ending:
            self.log.warning("did not stop when cancelled, so its process is killed")
        elif attempt.hung.done():
            await self._end(state=api.JOB_STATE_FAILED, error=attempt.hung.result())
        else:
            await self._suspend(attempt)

    async def _conclude(self, attempt: Attempt) -> None:
        try:
            progress, plan = attempt.outcome.result()
        except Exception as error:
            if not self.ending:
                await self._meet(error, attempt)
            return
        attempt.close()
        progress.fraction = self.job.progress.fraction if self.ending else 1
        await self._end(plan, state=api.JOB_STATE_SUCCEEDED, progress=progress)

    async def _meet(self, error: Exception, attempt: Attempt) -> None:
        if isinstance(error, RayGone):
            self.log.warning("waiting for workers: %s", error)
            await self._record(await attempt.parts(["checkpoint"], SUSPEND_S), state=api.JOB_STATE_QUEUED)
        elif isinstance(error, Died):
            await self.crashed()
        elif isinstance(error, SkyrosterError):
            await self._end(state=api.JOB_STATE_FAILED, error=str(error), bad_input=isinstance(error, InputError))
        else:
            self.log.error("the solve broke down", exc_info=error)
            text = f"{error} in the solve; the coordinator's log has the details."
            await self._end(state=api.JOB_STATE_FAILED, error=text)

    async def _suspend(self, attempt: Attempt) -> None:
        parts = await attempt.parts(["checkpoint", "plan"], SUSPEND_S, pause=True)
        attempt.close()
        if self.ending:  # It was cancelled meanwhile.
            await self._end(parts.get("plan"))
        else:
            await self._record(parts, state=api.JOB_STATE_QUEUED)
            self.log.info("suspended")

    def _advance(self, progress: plan_pb2.Progress) -> None:
        if not self.ending:
            self._publish(_changed(self.job, progress=progress))

    async def _keep_checkpointing(self, attempt: Attempt) -> None:
        took_s, saved = 0.0, self.job.progress
        while True:
            await asyncio.sleep(max(_CHECKPOINT_EVERY_S, took_s / _CHECKPOINT_SHARE))
            if self.job.progress != saved:
                started, saved = time.monotonic(), self.job.progress
                await self._record(await attempt.parts(["checkpoint", "plan"], None))
                took_s = time.monotonic() - started

    async def _record(self, parts: dict[Part, bytes] | None = None, **changes: Any) -> None:
        """A failure to store these costs only some work, should the server restart."""
        if parts and self.job.progress.fraction > self._furthest:
            changes["crashes"] = 0
        async with self._storing:
            if self.ending:
                return
            try:
                await self._store.save(_changed(self.job, **changes), parts)
            except StorageError as error:
                self.log.error("progress was not stored: %s", error)
            self._publish(_changed(self.job, **changes))

    async def _end(self, plan: bytes | None = None, **changes: Any) -> None:
        """Nobody hears of the end until it is stored. Till then the result waits in memory."""
        job = _changed(self.job, end_time=datetime.now(UTC), **changes)
        while True:
            try:
                async with self._storing:
                    if self.ending:  # A cancel stands, and gains only the result.
                        job = _changed(self.ending, progress=job.progress)
                    await self._store.save(job, {"plan": plan} if plan else None)
                    self.ending = job
                return self.announce_end()
            except StorageError as error:
                if not (self.job.error or self.ended):
                    self.log.error("the result waits to be stored: %s", error)
                    held = f"the result of job {job.id} is held until it can be stored: {error}"
                    self._publish(_changed(self.job, error=held))
                await asyncio.sleep(_STORE_AGAIN_S)

    def _publish(self, job: api.Job) -> None:
        self.job = job
        self.changed.set()
        self.changed = asyncio.Event()


def _changed(job: api.Job, **changes: Any) -> api.Job:
    return api.Job(**{field.name: value for field, value in job.ListFields()} | changes)
