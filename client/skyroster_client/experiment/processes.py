"""An executor on processes of this machine. Whole runs need them, since the round loop holds the GIL."""

import functools
import itertools
import mmap
import multiprocessing
import os
import pickle
import queue
import shutil
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from skyroster import SkyrosterError
from skyroster_coordinator.executors.base import Call, Team

_ALIGNMENT = 64


class _Parcel(NamedTuple):
    """A file that holds a pickle and then its arrays, which all workers map into memory without a copy."""

    path: Path
    spans: tuple[tuple[int, int], ...]


class Processes:
    """A team makes its calls one after another: to use every worker, call it from several threads."""

    def __init__(self, workers: int, scratch: Path) -> None:
        self.workers, self._scratch, self._numbers = workers, scratch, itertools.count()
        shutil.rmtree(scratch, ignore_errors=True)  # What a killed experiment left.
        scratch.mkdir()
        self._watched, self._held = multiprocessing.Pipe(duplex=False)
        self._idle = queue.SimpleQueue[ProcessPoolExecutor]()
        for _ in range(workers):
            self._idle.put(self._new_worker())

    def _new_worker(self) -> ProcessPoolExecutor:
        """A death breaks its whole pool, so each worker is a pool of its own."""
        return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _start, (self._watched,))

    @contextmanager
    def share(self, data: Any) -> Iterator[Team]:
        buffers: list[pickle.PickleBuffer] = []
        header = pickle.dumps(data, pickle.HIGHEST_PROTOCOL, buffer_callback=buffers.append)
        path, spans = self._scratch / str(next(self._numbers)), []
        with path.open("wb") as file:
            for part in (memoryview(header), *(buffer.raw() for buffer in buffers)):
                file.write(bytes(-file.tell() % _ALIGNMENT))
                spans.append((file.tell(), file.tell() + part.nbytes))
                file.write(part)
        del data, buffers, part  # The file stands in for them.
        yield functools.partial(self._run, _Parcel(path, tuple(spans)))

    def _run(self, parcel: _Parcel, calls: Sequence[Call]) -> list[Any]:
        worker = self._idle.get()
        try:
            return [worker.submit(_call, call, parcel).result() for call in calls]
        except BrokenProcessPool:
            worker = self._new_worker()
            raise SkyrosterError("its worker died. Has the machine enough memory?") from None
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        self._held.close()
        shutil.rmtree(self._scratch, ignore_errors=True)


@functools.cache
def _unpack(parcel: _Parcel) -> Any:
    with parcel.path.open("rb") as file:
        view = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    header, *buffers = (view[begin:end] for begin, end in parcel.spans)
    return pickle.loads(header, buffers=buffers)


def _call(call: Call, parcel: _Parcel) -> Any:
    return call(_unpack(parcel))


def _start(watched: Connection) -> None:
    """The worker ends at once, even within a call, when the parent closes its end of the pipe or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent.
    threading.Thread(target=lambda: os._exit(watched.poll(None)), daemon=True).start()
