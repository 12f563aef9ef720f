"""Objects that live in processes of their own, so that nothing they do can hold up the server or outlast its wish."""

import asyncio
import contextlib
import itertools
import os
import pickle
import socket
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, TypeVar, TypeVarTuple, cast

import psutil

from skyroster import SkyrosterError
from skyroster.network import TOKEN_VARIABLE
from skyroster_coordinator.executors.sessions import kill_session

Host = TypeVar("Host")
Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")

HEADER_BYTES = 8


class Died(SkyrosterError):
    """A process ended before it answered."""


class Breakdown(Exception):
    """A call raised what it never should. The text is that exception's type, and a note holds its traceback."""


def frame(message: object) -> bytes:
    data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return len(data).to_bytes(HEADER_BYTES) + data


class Process(Generic[Host]):
    """A process that holds one object. Calls to it may overlap."""

    def __init__(self, end: socket.socket, host: Callable[..., Host]) -> None:
        self._end = end
        self._numbers = itertools.count()
        self._calls: dict[int, asyncio.Future[Any]] = {}
        self._unsent = [frame(host)]
        self._send: Callable[[bytes], None] = self._unsent.append
        self._listener = asyncio.create_task(self._listen())

    async def call(self, method: Callable[[Host, *Arguments], Result], *arguments: *Arguments) -> Result:
        answer: asyncio.Future[Any] = asyncio.get_running_loop().create_future()
        self._calls[number := next(self._numbers)] = answer
        try:
            if not self._listener.done():
                self._send(frame((number, method, arguments)))
                await asyncio.wait([answer, self._listener], return_when=asyncio.FIRST_COMPLETED)
        finally:
            del self._calls[number]
        if not answer.done():
            raise Died("one of the coordinator's processes has died. Has its machine enough memory?")
        return cast(Result, answer.result())

    def close(self) -> None:
        """Kill the process, whatever it is doing."""
        with contextlib.suppress(OSError):
            self._end.shutdown(socket.SHUT_RDWR)

    async def _listen(self) -> None:
        reader, writer = await asyncio.open_connection(sock=self._end)
        writer.writelines(self._unsent)
        self._unsent, self._send = [], writer.write

        async def receive() -> Any:
            return pickle.loads(await reader.readexactly(int.from_bytes(await reader.readexactly(HEADER_BYTES))))

        with contextlib.ExitStack() as stack, contextlib.suppress(EOFError, OSError, psutil.Error):
            stack.callback(writer.transport.abort)
            stack.callback(_kill, psutil.Process(await receive()))
            while True:
                self._settle(*await receive())

    def _settle(self, number: int, result: Any, error: Exception | None) -> None:
        if answer := self._calls.get(number):
            if error is None:
                answer.set_result(result)
            else:
                answer.set_exception(error)


def _kill(process: psutil.Process) -> None:
    with contextlib.suppress(psutil.NoSuchProcess):  # psutil also knows when the id has gone to another process.
        process.kill()


class Launcher:
    """Starts processes, as copies of `launcher.py`. Those of a `warm` one have the kernels loaded."""

    def __init__(self, warm: bool) -> None:
        self._warm = warm
        self._programs: list[subprocess.Popen[bytes]] = []
        """The last is in use. The others have died, but their copies may live."""

    def start(self, host: Callable[..., Host], *sockets: socket.socket) -> Process[Host]:
        """Make `host(*sockets)` in a new process, which takes the sockets over. This waits for nothing."""
        self.prepare()
        ours, theirs = socket.socketpair()
        with contextlib.suppress(OSError):  # The process's first call will find it dead.
            socket.send_fds(self._door, [b"."], [each.fileno() for each in (theirs, *sockets)])
        for each in (theirs, *sockets):
            each.close()
        return Process(ours, host)

    async def get_ready(self) -> None:
        with contextlib.closing(self.start(object)) as process:
            try:
                await process.call(bool)
            except Died:
                raise SkyrosterError("the planner cannot be loaded. The log above may say why.") from None

    def close(self) -> None:
        """Leave no process."""
        for program in self._programs:
            kill_session(program.pid)
            program.communicate()

    def prepare(self) -> None:
        """Start the program, unless it runs."""
        if self._programs and self._programs[-1].poll() is None:
            return
        self._door, door = socket.socketpair()
        self._door.setblocking(False)
        environment = {name: value for name, value in os.environ.items() if name != TOKEN_VARIABLE}
        environment["PYTHONPATH"] = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        with door:
            arguments = [f"{__package__}.launcher", str(door.fileno()), "warm" if self._warm else "cold"]
            program = subprocess.Popen(
                [sys.executable, "-P", "-m", *arguments],
                env=environment,
                stdin=subprocess.PIPE,
                stdout=sys.stderr.fileno(),
                pass_fds=[door.fileno()],
                start_new_session=True,
            )
        self._programs.append(program)
