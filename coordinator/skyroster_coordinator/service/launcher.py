"""The other side of `processes`: a program that has loaded the planner, and forks a copy of itself on demand.

A copy is ready in milliseconds, where a new Python would take seconds to import Numba and load the kernels.
"""

import contextlib
import faulthandler
import gc
import os
import pickle
import signal
import socket
import sys
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from skyroster import SkyrosterError
from skyroster_coordinator.service import work  # noqa: F401  Loaded once, for all the copies.
from skyroster_coordinator.service.processes import HEADER_BYTES, Breakdown, frame
from skyroster_coordinator.solve import steps

_MOST_SOCKETS = 2
_NICENESS = 15
"""That of Ray's workers. Jobs that spin at a higher priority would starve them, and so every other job."""


def _launch(door: socket.socket, warm: bool) -> None:
    # A supervisor may signal every process of the service at once. The server decides what ends, and in what order.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGCHLD):
        signal.signal(number, signal.SIG_IGN)
    faulthandler.enable()
    _fork(door, _end_with_the_server)
    if warm:
        steps.warm_up()
        os.nice(_NICENESS)
    gc.freeze()  # Or each copy's collector would touch, and so copy, all of Numba.
    while descriptors := socket.recv_fds(door, 1, _MOST_SOCKETS)[1]:
        sockets = [socket.socket(fileno=descriptor) for descriptor in descriptors]
        _fork(door, _answer_calls, *sockets)
        for each in sockets:
            each.close()


def _fork(door: socket.socket, function: Callable[..., None], *arguments: Any) -> None:
    if os.fork():
        return
    try:
        door.close()
        function(*arguments)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)


def _end_with_the_server() -> None:
    """Standard input closes when the server ends, however it does. A process that hangs would not notice."""
    os.read(0, 1)
    os.killpg(0, signal.SIGKILL)


def _answer_calls(end: socket.socket, *sockets: socket.socket) -> None:
    """Make the object that the first message names, and run each later call to it on a thread of its own."""
    with contextlib.suppress(OSError):  # Short of memory, Linux should kill this process, and not the server.
        Path("/proc/self/oom_score_adj").write_text("1000")
    stream, sending = end.makefile("rb"), threading.Lock()

    def receive() -> Any:
        return pickle.loads(stream.read(int.from_bytes(stream.read(HEADER_BYTES))))

    def answer(number: int, method: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        try:
            reply = frame((number, method(host, *arguments), None))
        except BaseException as error:
            reply = frame((number, None, _portable(error)))
        with sending, contextlib.suppress(OSError):
            end.sendall(reply)

    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):  # The server has hung up.
        end.sendall(frame(os.getpid()))
        host = receive()(*sockets)
        while True:
            threading.Thread(target=answer, args=receive()).start()


def _portable(error: BaseException) -> Exception:
    if isinstance(error, SkyrosterError):
        with contextlib.suppress(Exception):
            pickle.loads(pickle.dumps(error))
            return error
    breakdown = Breakdown(type(error).__name__)
    breakdown.add_note("".join(traceback.format_exception(error)))
    return breakdown


if __name__ == "__main__":
    _launch(socket.socket(fileno=int(sys.argv[1])), warm=sys.argv[2] == "warm")
