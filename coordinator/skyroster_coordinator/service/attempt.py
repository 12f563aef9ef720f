"""One stretch of a job's running, as the server sees it: a process to follow, to ask, and to give up on."""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import Callable
from typing import Any

from skyroster import SkyrosterError
from skyroster.v1 import plan_pb2
from skyroster_coordinator.service.config import Config
from skyroster_coordinator.service.processes import Breakdown, Died, Process
from skyroster_coordinator.service.store import Part, Store
from skyroster_coordinator.service.work import Outcome, Solver

_LEAST_PATIENCE_S, _MOST_PATIENCE_S = 5.0, 120.0


class Attempt:
    def __init__(
        self,
        process: Process[Solver],
        job_id: str,
        store: Store,
        config: Config,
        on_progress: Callable[[plan_pb2.Progress], None],
    ) -> None:
        self._patience_s = _LEAST_PATIENCE_S
        """How long to wait for a plan that was asked for. Writing one out is less work than getting to the first."""
        self._process, self._config = process, config
        self._log = logging.LoggerAdapter(logging.getLogger("skyroster.job"), {"job_id": job_id})
        self._time_limit_s = math.inf
        self._silent_s = 0
        self._searching = self._stopping = False
        self._final_plan: bytes | None = None
        self._began = time.monotonic()
        self.outcome = asyncio.create_task(self._solve(job_id, store))
        self.hung = asyncio.create_task(self._watch())
        """Ends if the job has had all the time that it may, with a sentence that says so."""
        self._following = asyncio.create_task(self._follow(on_progress))

    async def stop(self) -> None:
        """Ask for the outcome now, and wait for it within reason."""
        self._stopping = True
        with contextlib.suppress(TimeoutError, Died):
            async with asyncio.timeout(self._patience_s):
                await self._process.call(Solver.stop)
                await asyncio.wait([self.outcome])

    async def best_plan(self) -> bytes | None:
        parts = await self.parts(["plan"], self._patience_s)
        return self._final_plan or parts.get("plan")

    async def last_plan(self) -> bytes | None:
        await asyncio.wait([self.outcome])
        return self._final_plan

    async def parts(self, names: list[Part], timeout_s: float | None, pause: bool = False) -> dict[Part, bytes]:
        """As many of these as the process makes in the time."""
        makers, parts = {"checkpoint": Solver.checkpoint, "plan": Solver.best_plan}, {}
        try:
            async with asyncio.timeout(timeout_s):
                if pause:
                    await self._process.call(Solver.pause)
                for name in names:
                    if data := await self._process.call(makers[name]):
                        parts[name] = data
        except (TimeoutError, Died):
            pass
        except (SkyrosterError, Breakdown) as error:
            self._log.error("no %s could be made: %s", name, error, exc_info=isinstance(error, Breakdown))
        return parts

    def close(self) -> None:
        self._process.close()
        tasks: list[asyncio.Task[Any]] = [self.outcome, self.hung, self._following]
        for task in tasks:
            task.cancel()

    async def _solve(self, job_id: str, store: Store) -> Outcome:
        stored_input, checkpoint = await asyncio.gather(store.part(job_id, "input"), store.part(job_id, "checkpoint"))
        self._time_limit_s = await self._process.call(Solver.read, stored_input or b"")
        del stored_input  # It may be large, and the solve long.
        outcome = await self._process.call(Solver.solve, checkpoint, self._config.memory_limit_bytes)
        if checkpoint and self._stopping and not self._searching:
            raise SkyrosterError("it was stopped before it had resumed.")  # The plan of the checkpoint is better.
        self._final_plan = outcome.plan
        return outcome

    async def _follow(self, on_progress: Callable[[plan_pb2.Progress], None]) -> None:
        with contextlib.suppress(Died):
            progress = await self._process.call(Solver.next_progress)
            self._searching = True
            self._patience_s = min(_LEAST_PATIENCE_S + time.monotonic() - self._began, _MOST_PATIENCE_S)
            while True:
                self._silent_s = 0
                on_progress(progress)
                progress = await self._process.call(Solver.next_progress)

    async def _watch(self) -> str:
        # Seconds are counted, not read from the clock, so that a paused container costs its jobs nothing.
        ran_s = 0
        while ran_s < self._time_limit_s + self._config.max_overrun_s:
            if self._silent_s >= self._config.max_silence_s:
                return f"it reported no progress for {self._silent_s} s, and was ended. --max-silence sets that limit."
            await asyncio.sleep(1)
            ran_s, self._silent_s = ran_s + 1, self._silent_s + 1
        return (
            f"it ran {self._config.max_overrun_s:g} s past its time limit, and was ended. "
            "Give it more time, or give the server a higher --max-overrun."
        )
