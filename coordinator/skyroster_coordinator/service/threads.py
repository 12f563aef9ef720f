"""Work off the event loop."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


async def in_thread(function: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
    """Like `asyncio.to_thread`, but a long call neither takes up a pool nor holds up the program's end."""
    future: Future[Result] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(function(*args, **kwargs))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(future)


class Lanes:
    """Runs a few calls at a time. A call keeps its lane to its end, even if its caller has left."""

    def __init__(self, count: int) -> None:
        self._free = asyncio.Semaphore(count)

    async def run(
        self, function: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result:
        await self._free.acquire()
        task = asyncio.create_task(in_thread(function, *args, **kwargs))
        task.add_done_callback(lambda _: self._free.release())
        return await asyncio.shield(task)
