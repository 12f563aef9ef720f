"""The caller's side: an executor that hands its rounds to a driver process."""

import contextlib
import itertools
import logging
import os
import pickle
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any

from skyroster import SkyrosterError
from skyroster_coordinator.executors.base import Call, Executor, Team, usable_cores
from skyroster_coordinator.executors.ray.head import RayGone, head_is_elsewhere
from skyroster_coordinator.executors.ray.link import Done, Drop, Link, Note, Round, Share, Status
from skyroster_coordinator.executors.ray.quiet import private_folder, quiet_environment
from skyroster_workers.machine import kill_session

_log = logging.getLogger("skyroster.ray")

# Workers that have never run must compile their kernels first.
_START_UP_S = 600
_SHUT_DOWN_S = 15


@contextlib.contextmanager
def ray_executor(address: str, workers: int | None = None) -> Iterator[Executor]:
    """Warm workers on a private Ray ("local") or on the cluster at `address`: one a CPU, or `workers` at most."""
    head_is_elsewhere(address)  # A wrong address fails here, at once.
    with contextlib.closing(Cluster(address, workers)) as cluster:
        cluster.wait_for_workers()
        yield cluster


class Cluster:
    """One life of a driver. A round that finds no worker for `patience_s` raises RayGone."""

    def __init__(
        self, address: str, workers: int | None, patience_s: float = 60, on_change: Callable[[], object] = lambda: None
    ) -> None:
        self.status = Status(0, 0, {})
        self.gone = ""
        """Why the driver has ended, once it has."""
        self._patience_s = patience_s
        self._on_change = on_change
        self._changed = threading.Condition()
        self._last_had_workers = time.monotonic()
        self._numbers = itertools.count()
        self._rounds: dict[int, Future[Done]] = {}
        self._start_driver(address, workers or (usable_cores() if address == "local" else 0))
        self._listener = threading.Thread(target=self._listen, name="skyroster-ray", daemon=True)
        self._listener.start()

    def _start_driver(self, address: str, workers: int) -> None:
        ours, theirs = socket.socketpair()
        self._link = Link(ours)
        self._folder = private_folder()
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        arguments = [address, workers, self._folder, theirs.fileno()]
        with theirs:
            self._driver = subprocess.Popen(
                [sys.executable, "-P", "-m", "skyroster_coordinator.executors.ray.driver", *map(str, arguments)],
                env=quiet_environment(address, self._folder),
                stdin=subprocess.DEVNULL,
                stdout=self._output,
                stderr=self._output,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C is for the caller, who still needs the round in hand.
            )

    @property
    def workers(self) -> int:
        return max(1, self.status.workers)

    def wait_for_workers(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self.status.workers or self.gone, _START_UP_S)
        if not self.status.workers:
            raise RayGone(self.gone or f"Ray has no worker after {_START_UP_S} s. Has the cluster a node with CPUs?")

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
        """Leave nothing of the driver, however it ended. Returns its last words."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._driver.wait(_SHUT_DOWN_S)
        kill_session(self._driver.pid)
        self._driver.wait()
        shutil.rmtree(self._folder, ignore_errors=True)
        with self._output as output:
            output.seek(max(0, output.seek(0, os.SEEK_END) - 1000))
            lines = output.read().decode(errors="replace").strip().splitlines()
        code = self._driver.returncode
        return lines[-1] if lines and code > 0 else f"its driver ended with status {code}."

    def close(self) -> None:
        """Stop the workers, and a private Ray with them."""
        self._link.hang_up()
        self._listener.join()
