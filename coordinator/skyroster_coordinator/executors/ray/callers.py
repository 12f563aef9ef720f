"""The driver's side of its links: which caller gets which message."""

import threading
from collections.abc import Iterator
from queue import SimpleQueue

from skyroster_coordinator.executors.ray.link import Done, Drop, Link, Message, Note, Round, Share, Status


class Callers:
    """A thread writes to each link, so that a caller that has stopped reading holds up no other."""

    def __init__(self, owner: Link) -> None:
        self._owner = owner
        self._status = Status(0, 0, {})
        self._outboxes: dict[Link, SimpleQueue[Message | None]] = {}
        self._askers: dict[int, Link] = {}
        """Who waits for each round."""
        self._lock = threading.Lock()
        self.add(owner)

    def add(self, link: Link) -> None:
        outbox = SimpleQueue[Message | None]()
        with self._lock:
            self._outboxes[link] = outbox
            outbox.put(self._status)
        threading.Thread(target=_write, args=(link, outbox), daemon=True).start()

    def messages(self, link: Link) -> Iterator[Message]:
        """All that a caller sends. When it hangs up or dies, a Drop follows for each solve that it has left."""
        solves = set()
        for message in link.messages():
            if isinstance(message, Share):
                solves.add(message.key)
            elif isinstance(message, Drop):
                solves.discard(message.key)
            elif isinstance(message, Round):
                with self._lock:
                    self._askers[message.number] = link
            yield message
            del message  # It may hold gigabytes.
        with self._lock:
            self._outboxes.pop(link).put(None)
            self._askers = {number: asker for number, asker in self._askers.items() if asker is not link}
        yield from map(Drop, solves)

    def send(self, message: Done | Status | Note) -> None:
        """A round's outcome goes to whoever asked for it, a status to all, and a note to the owner."""
        with self._lock:
            if isinstance(message, Status):
                self._status = message
            reader: Link | None = self._owner
            if isinstance(message, Done):
                reader = self._askers.get(message.number) if message.more else self._askers.pop(message.number, None)
            for link, outbox in self._outboxes.items():
                if link is reader or isinstance(message, Status):
                    outbox.put(message)


def _write(link: Link, outbox: SimpleQueue[Message | None]) -> None:
    for message in iter(outbox.get, None):
        link.send(message)
    link.hang_up()
