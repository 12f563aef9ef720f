"""The caller that starts a driver process, and clears it away."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator

from skyroster_coordinator.executors.base import Executor
from skyroster_coordinator.executors.ray.caller import Caller
from skyroster_coordinator.executors.ray.head import head_is_elsewhere
from skyroster_coordinator.executors.ray.quiet import private_folder, quiet_environment
from skyroster_coordinator.executors.sessions import kill_session
from skyroster_workers.machine import usable_cores

_SHUT_DOWN_S = 4


@contextlib.contextmanager
def ray_executor(address: str, workers: int | None = None) -> Iterator[Executor]:
    """Warm workers on a private Ray ("local") or on the cluster at `address`: one a CPU, or `workers` at most."""
    head_is_elsewhere(address)  # A wrong address fails here, at once.
    with contextlib.closing(Cluster(address, workers)) as cluster:
        cluster.wait_for_workers()
        yield cluster


class Cluster(Caller):
    """One life of a driver. A round that finds no worker for `patience_s` raises RayGone."""

    def __init__(
        self, address: str, workers: int | None, patience_s: float = 60, on_change: Callable[[], object] = lambda: None
    ) -> None:
        end = self._start_driver(address, workers or (usable_cores() if address == "local" else 0))
        super().__init__(end, patience_s, on_change)

    def _start_driver(self, address: str, workers: int) -> socket.socket:
        ours, theirs = socket.socketpair()
        self._door, their_door = socket.socketpair()
        self._folder = private_folder()
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        arguments = [address, workers, self._folder, theirs.fileno(), their_door.fileno()]
        with theirs, their_door:
            self._driver = subprocess.Popen(
                [sys.executable, "-P", "-m", "skyroster_coordinator.executors.ray.driver", *map(str, arguments)],
                env=quiet_environment(address, self._folder),
                stdin=subprocess.DEVNULL,
                stdout=self._output,
                stderr=self._output,
                pass_fds=[theirs.fileno(), their_door.fileno()],
                start_new_session=True,  # Ctrl-C is for the caller, who still needs the round in hand.
            )
        return ours

    def connect(self) -> socket.socket:
        """A socket for a `Caller` in another process, which then shares these workers."""
        ours, theirs = socket.socketpair()
        with theirs, contextlib.suppress(OSError):  # If the driver has gone, that caller will find its socket closed.
            socket.send_fds(self._door, [b"."], [theirs.fileno()])
        return ours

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
        super().close()
        self._door.close()
