"""How many cores and how much memory this process may use, in a container too."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

import psutil

ROOT = Path("/")


def usable_cores() -> int:
    """The cores that this process may run on, or its CPU quota rounded up if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = *_limits("", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    return min([cores, *(math.ceil(quota / period) for quota, period in quotas)])


def usable_memory_bytes() -> int:
    """The machine's memory, or the container's share of it."""
    limits = *_limits("", "memory.max"), *_limits("memory", "memory.limit_in_bytes")
    return min([psutil.virtual_memory().total, *(size for (size,) in limits)])


def _limits(controller: str, *files: str) -> Iterator[list[int]]:
    """The numbers in these files, for each control group above this process that sets a limit.

    Version 1 of control groups has a folder for each controller. Version 2 has one, whose controller is "".
    """
    try:
        lines = (ROOT / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            for folder in (group, *group.parents):
                with contextlib.suppress(OSError):
                    texts = [(ROOT / "sys/fs/cgroup" / controller / folder / name).read_text() for name in files]
                    if all(word.isdigit() for word in " ".join(texts).split()):  # No limit is "max" or "-1".
                        yield [int(word) for word in " ".join(texts).split()]
