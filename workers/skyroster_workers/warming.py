"""Compiling the kernels that a solve needs before its clock starts, on all cores."""

import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from numba.core import event

from skyroster_workers.jit import cache_root, can_cache
from skyroster_workers.machine import usable_cores

_warming = threading.Lock()


class _Cold(Exception):
    """A kernel is not in the cache."""


class _Probe(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self._thread = threading.current_thread()

    def on_start(self, _: Any) -> None:
        if threading.current_thread() is self._thread:
            raise _Cold

    def on_end(self, _: Any) -> None:
        pass


def _is_cold(step: Callable[[], None]) -> bool:
    try:
        with event.install_listener("numba:compile", _Probe()):
            step()
    except _Cold:
        return True
    return False


def _elsewhere(step: Callable[[], None]) -> None:
    """Numba compiles one kernel at a time in a process. If this one fails, the caller compiles the kernels itself."""
    code = f"import sys; sys.path[:] = {sys.path!r}; from {step.__module__} import {step.__name__} as step; step()"
    subprocess.run([sys.executable, "-c", code], stdin=subprocess.DEVNULL, capture_output=True, check=False)


def warm(steps: Iterable[Callable[[], None]]) -> None:
    """Run module-level functions that each call some kernels. Those that take longest to compile should come first."""
    with _warming:
        if not (cold := [step for step in dict.fromkeys(steps) if _is_cold(step)]):
            return
        again = "once" if can_cache() else f"on every run, since {cache_root()} cannot be written"
        print(f"Compiling kernels ({again})...", file=sys.stderr, flush=True)
        if can_cache() and min(len(cold), usable_cores()) > 1:
            with ThreadPoolExecutor(usable_cores()) as pool:
                list(pool.map(_elsewhere, cold))
        for step in cold:
            step()
