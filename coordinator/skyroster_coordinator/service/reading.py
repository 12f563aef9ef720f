"""Requests that need work but are no job: checking a new job, and listing opportunities. Each gets a process."""

import asyncio
import contextlib
from collections.abc import AsyncGenerator, AsyncIterator

from skyroster import SkyrosterError
from skyroster.v1 import coordinator_pb2 as api
from skyroster_coordinator.service.processes import Launcher
from skyroster_coordinator.service.work import Reader

_LARGE_BYTES = 2**20
_LONGEST_STEP_S = 900


class Reading:
    """A process is killed as soon as its caller hangs up. Checks need no kernels, so they never wait for them."""

    def __init__(self, cold: Launcher, warm: Launcher) -> None:
        self._cold, self._warm = cold, warm
        self._small_checks, self._large_checks = asyncio.Semaphore(4), asyncio.Semaphore(2)
        self._searches = asyncio.Semaphore(2)

    def prepare(self) -> None:
        self._cold.prepare()

    async def admit(self, request: bytes, memory_limit_bytes: float) -> api.Job:
        async with _turn(self._large_checks if len(request) > _LARGE_BYTES else self._small_checks):
            with contextlib.closing(self._cold.start(Reader)) as process:
                return await process.call(Reader.admit, request, memory_limit_bytes)

    async def opportunities(self, request: bytes) -> AsyncGenerator[bytes]:
        """Each batch waits for its turn anew, so that neither a long list nor a slow reader holds up the others."""
        with contextlib.ExitStack() as stack:
            async with _turn(self._searches):
                process = stack.enter_context(contextlib.closing(self._warm.start(Reader)))
                batches = await process.call(Reader.batches, request)
            for batch in batches:
                async with _turn(self._searches):
                    responses = await process.call(Reader.opportunities, batch)
                for response in responses:
                    yield response


@contextlib.asynccontextmanager
async def _turn(turns: asyncio.Semaphore) -> AsyncIterator[None]:
    try:
        async with turns, asyncio.timeout(_LONGEST_STEP_S):
            yield
    except TimeoutError:
        raise SkyrosterError(f"the coordinator gave up on this request after {_LONGEST_STEP_S} s.") from None
