"""The caller's side: an executor that hands its rounds to a driver process."""

import contextlib
import itertools
import logging
import pickle
import secrets
import socket
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

from skyroster import SkyrosterError
from skyroster_coordinator.executors.base import Call, Team
from skyroster_coordinator.executors.ray.head import RayGone
from skyroster_coordinator.executors.ray.link import WARM_UP_S, Done, Drop, Link, Note, Round, Share, Status
from skyroster_workers import packing

_log = logging.getLogger("skyroster.ray")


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
        self._rounds: dict[int, SimpleQueue[Done]] = {}
        self._thread = threading.local()
        self._listener = threading.Thread(target=self._listen, name="skyroster-ray", daemon=True)
        self._listener.start()

    @property
    def workers(self) -> int:
        return max(1, self.status.workers)

    def wait_for_workers(self, timeout_s: float = WARM_UP_S) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self.status.workers or self.gone, timeout_s)
        if not self.status.workers:
            raise RayGone(self.gone or f"Ray has no worker after {timeout_s:g} s. Has the cluster a node with CPUs?")

    @contextlib.contextmanager
    def share(self, data: Any) -> Iterator[Team]:
        key = next(self._numbers)
        outer: dict[int, Any] = vars(self._thread).setdefault("shares", {})
        packed, parents = packing.pack(data, dict(outer))
        self._link.send(Share(key, sorted(parents), packed))
        del packed
        outer[key] = data
        try:
            yield partial(self._run, key)
        finally:
            del outer[key]
            self._link.send(Drop(key))

    def _run(self, key: int, calls: Sequence[Call]) -> list[Any]:
        if not calls:
            return []
        number = next(self._numbers)
        function = name_of(calls[0])
        common = _common_arguments(calls, self.workers)
        self._rounds[number] = answers = SimpleQueue[Done]()
        outcomes: list[Any] = [None] * len(calls)
        try:
            pickles = [packing.dumps(call, common)[0] for call in calls]
            self._link.send(Round(key, number, function, pickles, pickle.dumps(common, pickle.HIGHEST_PROTOCOL)))
            for done in self._wait(answers):
                for place, outcome in done.outcomes.items():
                    outcomes[place] = pickle.loads(outcome)
        finally:
            del self._rounds[number]
        for _, error in outcomes:
            if error is not None:
                raise error
        return [result for result, _ in outcomes]

    def _wait(self, answers: SimpleQueue[Done]) -> Iterator[Done]:
        while not self.gone:
            with contextlib.suppress(Empty):
                if (done := answers.get(timeout=0.2)).error:
                    raise SkyrosterError(done.error)
                yield done
                if not done.more:
                    return
            if not self.status.workers and time.monotonic() - self._last_had_workers > self._patience_s:
                raise RayGone(f"Ray has had no worker for {self._patience_s:g} s.")
        raise RayGone(self.gone)

    def _listen(self) -> None:
        for message in self._link.messages():
            if isinstance(message, Done) and (answers := self._rounds.get(message.number)):
                answers.put(message)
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


def _arguments(call: object) -> Iterator[object]:
    """Those of a call that it wraps, too."""
    if isinstance(call, partial):
        for argument in *call.args, *call.keywords.values():
            yield from _arguments(argument) if isinstance(argument, partial) else [argument]


def name_of(call: object) -> str:
    """Of the function that does a call's work: a call whose first argument is a call only wraps that."""
    if isinstance(call, partial):
        return name_of(call.args[0] if call.args and isinstance(call.args[0], partial) else call.func)
    return getattr(call, "__name__", "")


def _common_arguments(calls: Sequence[Call], workers: int) -> dict[int, Any]:
    """The arguments that so many calls have that it is cheaper to send them to every worker."""
    arguments = [argument for call in calls for argument in _arguments(call)]
    uses, enough = Counter(map(id, arguments)), max(2, min(workers, len(calls)))
    return {
        id(each): each for each in arguments if uses[id(each)] >= enough and not isinstance(each, int | float | None)
    }
