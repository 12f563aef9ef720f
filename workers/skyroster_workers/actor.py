"""The Ray actor around the kernels. It keeps each solve's shared data, and runs pure calls on it."""

import asyncio
import gc
import pickle
import time
import traceback
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from skyroster import __version__
from skyroster_workers.kernels import warm_up_all
from skyroster_workers.packing import Packed, loads, unpack

Outcomes = tuple[list[bytes], float]
"""Each call's pickled (result, error), and the seconds that the calls took."""


class Worker:
    """Each share has a thread, which runs its calls in turn. So one that is stuck in a call holds up no other."""

    def __init__(self) -> None:
        self._shared: dict[int, Any] = {}
        self._threads: dict[int, ThreadPoolExecutor] = defaultdict(lambda: ThreadPoolExecutor(1))

    async def version(self) -> str:
        return __version__

    async def warm_up(self) -> None:
        await asyncio.to_thread(warm_up_all)
        gc.freeze()  # Spares each collection a walk through all of Numba.

    async def live(self) -> None:
        """Never returns, so whoever waits for it learns of this worker's death at once."""
        await asyncio.Event().wait()

    async def run(self, key: int, common: bytes, calls: list[bytes], keys: list[int], *shares: Packed) -> Outcomes:
        """`shares` is the data that this worker may still lack, outermost first, and `keys` names it."""
        missing = dict(zip(keys, shares, strict=True))
        return await asyncio.wrap_future(self._threads[key].submit(self._run, key, common, calls, missing))

    async def forget(self, keys: list[int]) -> None:
        for key in keys:
            self._shared.pop(key, None)
            self._threads.pop(key, None)

    def _run(self, key: int, common: bytes, calls: list[bytes], missing: dict[int, Packed]) -> Outcomes:
        try:
            for each, packed in missing.items():
                if each not in self._shared:
                    self._shared[each] = unpack(packed, self._shared)
            arguments, data = pickle.loads(common), self._shared[key]
        except Exception as error:
            return [_failure(error)] * len(calls), 0
        started = time.perf_counter()
        outcomes = [_outcome(call, arguments, data) for call in calls]
        return outcomes, time.perf_counter() - started


def _outcome(call: bytes, arguments: dict[int, Any], data: Any) -> bytes:
    try:
        return pickle.dumps((loads(call, arguments)(data), None), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        return _failure(error)


def _failure(error: Exception) -> bytes:
    error.add_note(f"On the worker:\n{traceback.format_exc()}")
    try:
        pickle.loads(outcome := pickle.dumps((None, error)))
    except Exception:
        return pickle.dumps((None, RuntimeError(error.__notes__[-1])))
    return outcome
