"""The messages between a caller and its driver, over a socket pair that no other process holds."""

import contextlib
import pickle
import socket
import threading
from collections.abc import Iterator
from typing import NamedTuple

from skyroster_workers.packing import Packed

WARM_UP_S = 600
"""Workers that have never run must compile their kernels first."""


class Share(NamedTuple):
    """To the driver: data for the rounds that follow. It refers to the data of the shares `parents`."""

    key: int
    parents: list[int]
    packed: Packed


class Round(NamedTuple):
    """To the driver: pickled calls of one `function`, to run side by side, and the arguments that they refer to."""

    key: int
    number: int
    function: str
    calls: list[bytes]
    common: bytes


class Drop(NamedTuple):
    """To the driver: the solve is over."""

    key: int


class Done(NamedTuple):
    """From the driver: a round's pickled outcomes by their places, or why there are none."""

    number: int
    outcomes: dict[int, bytes]
    more: bool = False
    error: str = ""


class Status(NamedTuple):
    """From the driver, each second and on each change of workers."""

    workers: int
    retries: int
    calls_by_node: dict[str, int]


class Note(NamedTuple):
    """From the driver: something for the log."""

    text: str


Message = Share | Round | Drop | Done | Status | Note


class Link:
    def __init__(self, end: socket.socket) -> None:
        self._socket = end
        self._sending = threading.Lock()

    def send(self, message: Message) -> None:
        """A closed link swallows the message: whoever reads from it learns of the end."""
        with self._sending, contextlib.suppress(OSError), self._socket.makefile("wb") as stream:
            pickle.dump(message, stream, pickle.HIGHEST_PROTOCOL)

    def messages(self) -> Iterator[Message]:
        """All that the other side sends, until either side hangs up or dies."""
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), self._socket.makefile("rb") as stream:
            while True:
                yield pickle.load(stream)

    def hang_up(self) -> None:
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()
