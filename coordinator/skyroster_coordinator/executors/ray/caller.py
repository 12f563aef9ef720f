"""The caller's side: an executor that hands its rounds to a driver process."""

import contextlib
import itertools
import logging
import pickle
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any

from skyroster import SkyrosterError
from skyroster_coordinator.executors.base import Call, Team
from skyroster_coordinator.executors.ray.head import RayGone
from skyroster_coordinator.executors.ray.link import Done, Drop, Link, Note, Round, Share, Status

_log = logging.getLogger("skyroster.ray")

# Workers that have never run must compile their kernels first.
_START_UP_S = 600


class Caller:
    """Uses the driver at the other `end` of a socket. A round that finds no worker for `patience_s` raises RayGone."""

    def __init__(self, end: socket.socket, patience_s: float, on_change: Callable[[], object] = lambda: None) -> None:
        self.status = Status(0, 0, {})
        self.gone = ""
        """Why the driver has ended, once it has."""
        self._link = Link(end)
        self._patience_s = patience_s
        self._on_change = on_change
        self._changed = threading.Condition()
        self._last_had_workers = time.monotonic()
        self._numbers = itertools.count(secrets.randbits(62))  # Far from those of the driver's other callers.
        self._rounds: dict[int, Future[Done]] = {}
        self._listener = threading.Thread(target=self._listen, name="skyroster-ray", daemon=True)
        self._listener.start()

    @property
    def workers(self) -> int:
        return max(1, self.status.workers)

    def wait_for_workers(self, timeout_s: float = _START_UP_S) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self.status.workers or self.gone, timeout_s)
        if not self.status.workers:
            raise RayGone(self.gone or f"Ray has no worker after {timeout_s:g} s. Has the cluster a node with CPUs?")

    @contextlib.contextmanager
    def share(self, data: Any) -> Iterator[Team]:
        key = next(self._numbers)
        buffers: list[pickle.PickleBuffer] = []
        header = pickle.dumps(data, pickle.HIGHEST_PROTOCOL, buffer_callback=buffers.append)
        self._link.send(Share(key, header, [pickle.PickleBuffer(buffer.raw()) for buffer in buffers]))
        try:
            yield partial(self._run, key)
        finally:
            self._link.send(Drop(key))

    def _run(self, key: int, calls: Sequence[Call]) -> list[Any]:
        if not calls:
            return []
        number = next(self._numbers)
        function = getattr(getattr(calls[0], "func", calls[0]), "__name__", "")
        self._rounds[number] = future = Future[Done]()
        try:
            self._link.send(
                Round(key, number, function, [pickle.dumps(call, pickle.HIGHEST_PROTOCOL) for call in calls])
            )
            done = self._wait(future)
        finally:
            del self._rounds[number]
        if done.error:
            raise SkyrosterError(done.error)
        outcomes = [pickle.loads(outcome) for outcome in done.outcomes]
        for _, error in outcomes:
            if error is not None:
                raise error
        return [result for result, _ in outcomes]

    def _wait(self, future: Future[Done]) -> Done:
        while not self.gone:
            with contextlib.suppress(TimeoutError):
                return future.result(timeout=0.2)
            if not self.status.workers and time.monotonic() - self._last_had_workers > self._patience_s:
                raise RayGone(f"Ray has had no worker for {self._patience_s:g} s.")
        raise RayGone(self.gone)

    def _listen(self) -> None:
        for message in self._link.messages():
            if isinstance(message, Done) and (future := self._rounds.get(message.number)):
                future.set_result(message)
            elif isinstance(message, Status):
                self._update(message)
            elif isinstance(message, Note):
                _log.warning(message.text)
        self._update(self.status._replace(workers=0))
        self.gone = f"Ray has stopped: {self._clear_away()}"
        self._update(self.status)

    def _update(self, status: Status) -> None:
        with self._changed:
            if self.status.workers:
                self._last_had_workers = time.monotonic()
            self.status = status
            self._changed.notify_all()
        self._on_change()

    def _clear_away(self) -> str:
        """Called when the link has closed. Returns why it did."""
        return "its driver has ended."

    def close(self) -> None:
        self._link.hang_up()
        self._listener.join()
