"""Ctrl-C as a request to finish early."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_ECHO_S = 0.5
"""A wrapper such as `uv run` may pass on a Ctrl-C that the terminal has already delivered."""


@contextmanager
def stop_on_interrupt(keeping: str) -> Iterator[threading.Event]:
    """Yields a solve's `stop`. A first Ctrl-C or SIGTERM sets it; a second gives up."""
    stop = threading.Event()
    first_at: float | None = None

    def handle(number: int, frame: FrameType | None) -> None:
        nonlocal first_at
        if first_at is None:
            first_at = time.monotonic()
            # The interrupted code may hold the lock of the event, or of `sys.stderr`.
            threading.Thread(target=stop.set).start()
            with suppress(OSError):
                os.write(2, f"\nStopping with {keeping}. Press Ctrl-C again to give it up.\n".encode())
        elif time.monotonic() - first_at > _ECHO_S:
            raise KeyboardInterrupt

    may_handle = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handle) for number in _SIGNALS if may_handle}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)
