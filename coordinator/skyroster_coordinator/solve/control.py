"""How a caller follows, stops and resumes a solve."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field

from skyroster import Plan, Progress


@dataclass(frozen=True)
class Snapshot:
    """A search between two rounds. Its functions do their work when called, from any thread. `plan` needs the workers,
    so it works only while the solve runs.
    """

    progress: Progress
    plan: Callable[[], Plan]
    """The best plan so far, checked."""
    checkpoint: Callable[[], bytes]
    """Bytes for `Control.resume`."""


@dataclass
class Control:
    stop: threading.Event = field(default_factory=threading.Event)
    """Once set, the solve returns its best plan after the round in hand."""
    on_snapshot: Callable[[Snapshot], None] | None = None
    """Called in the solving thread, at most ten times a second."""
    resume: bytes | None = None
    """A checkpoint of the same scenario and options. One from another build is ignored, and the search restarts."""
    memory_limit_bytes: float = math.inf
