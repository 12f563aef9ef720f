"""The Ray actor around the kernels. It keeps each solve's shared data, and runs pure calls on it."""

import ctypes
import pickle
import time
import traceback
from typing import Any

import numpy as np
from numpy.typing import NDArray

import skyroster_workers
from skyroster import __version__

Packed = tuple[bytes, list[NDArray[np.uint8]]]
"""A pickle, and the buffers of its arrays, which the object store maps into each worker without a copy."""


class Worker:
    def __init__(self) -> None:
        self._shared: dict[int, Any] = {}

    def version(self) -> str:
        return __version__

    def warm_up(self) -> None:
        skyroster_workers.warm_up()

    def run(self, key: int, calls: list[bytes], packed: Packed | None = None) -> tuple[list[bytes], float]:
        """Each call's pickled (result, error), and the seconds that they took. `packed` comes with the first calls."""
        if packed is not None:
            self._shared[key] = pickle.loads(packed[0], buffers=map(_writable, packed[1]))
        started = time.perf_counter()
        outcomes = [_outcome(call, self._shared[key]) for call in calls]
        return outcomes, time.perf_counter() - started

    def forget(self, key: int) -> None:
        self._shared.pop(key, None)


def _writable(buffer: NDArray[np.uint8]) -> memoryview:
    """The same memory, less Ray's read-only flag, for which Numba would compile every kernel again."""
    alias: Any = (ctypes.c_ubyte * buffer.size).from_address(buffer.ctypes.data)
    alias.owner = buffer
    return memoryview(alias).cast("B")


def _outcome(call: bytes, data: Any) -> bytes:
    try:
        return pickle.dumps((pickle.loads(call)(data), None), pickle.HIGHEST_PROTOCOL)
    except Exception as error:
        error.add_note(f"On the worker:\n{traceback.format_exc()}")
        try:
            pickle.loads(outcome := pickle.dumps((None, error)))
        except Exception:
            return pickle.dumps((None, RuntimeError(error.__notes__[-1])))
        return outcome
