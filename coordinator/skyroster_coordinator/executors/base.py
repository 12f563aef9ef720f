"""Where worker calls run: the interface, and its implementation on this process's threads."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Protocol

from skyroster_workers.machine import usable_cores

Call = Callable[[Any], Any]
"""A `functools.partial` of a module-level function that takes the shared data. It is pure, so it may run twice."""

Team = Callable[[Sequence[Call]], list[Any]]
"""Runs calls side by side, and returns their results in order.

On Ray, call k of n goes to worker k * workers // n unless another is free sooner, and an argument that is the same
object in many calls travels once.
"""


class Executor(Protocol):
    @property
    def workers(self) -> int:
        """How many calls can run at once."""

    def share(self, data: Any) -> AbstractContextManager[Team]:
        """Send `data` to the workers once, for all the calls made inside the `with` block. It must not change there.

        What calls cache in it lasts as long. A share inside the block may hold `data`, which is not sent again.
        """


class Threads:
    """The kernels release the GIL, so threads use every core."""

    def __init__(self, workers: int | None = None) -> None:
        self.workers = workers or usable_cores()

    @contextmanager
    def share(self, data: Any) -> Iterator[Team]:
        with ThreadPoolExecutor(self.workers, "skyroster-worker") as pool:

            def run(calls: Sequence[Call]) -> list[Any]:
                if self.workers == 1 or len(calls) == 1:
                    return [call(data) for call in calls]
                return list(pool.map(lambda call: call(data), calls))

            yield run
