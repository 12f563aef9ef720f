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
from contextlib import contextmanager, suppress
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


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        self.process.start()
        theirs.close()

    def end(self) -> None:
        self.process.kill()
        self.process.join()


class Processes:
    """A team makes its calls one after another: to use every worker, call it from several threads."""

    def __init__(self, workers: int, scratch: Path) -> None:
        self.workers, self._scratch, self._numbers = workers, scratch, itertools.count()
        shutil.rmtree(scratch, ignore_errors=True)  # What a killed experiment left.
        scratch.mkdir()
        self._all = [_Worker() for _ in range(workers)]
        self._idle: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._closed = False
        for seat in range(workers):
            self._idle.put(seat)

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
        seat = self._idle.get()
        worker = self._all[seat]
        try:
            worker.pipe.send((parcel, calls))
            return list(worker.pipe.recv())
        except (EOFError, OSError):
            worker.end()
            if not self._closed:
                self._all[seat] = _Worker()
            raise SkyrosterError(f"its worker died with status {worker.process.exitcode}.") from None
        finally:
            self._idle.put(seat)

    def close(self) -> None:
        self._closed = True
        for worker in self._all:
            worker.end()
        shutil.rmtree(self._scratch, ignore_errors=True)


@functools.cache
def _unpack(parcel: _Parcel) -> Any:
    with parcel.path.open("rb") as file:
        view = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY))
    header, *buffers = (view[begin:end] for begin, end in parcel.spans)
    return pickle.loads(header, buffers=buffers)


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent.
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, BrokenPipeError):
        while True:
            parcel, calls = pipe.recv()
            pipe.send([call(_unpack(parcel)) for call in calls])


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
