"""Calls for tests of the executors. Workers import them by this module's name."""

import os
import signal
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Data(NamedTuple):
    numbers: np.ndarray
    frozen: np.ndarray


def data(size=100_000):
    frozen = np.asfortranarray(np.arange(6.0).reshape(2, 3))
    frozen.flags.writeable = False
    return Data(np.arange(size), frozen)


def pick(index, shared):
    return int(shared.numbers[index])


def describe(shared):
    return [(array.flags.writeable, array.flags.f_contiguous, array.flags.aligned, array.sum()) for array in shared]


def nap(seconds, shared):
    time.sleep(seconds)
    return os.getpid()


def fail(error, shared):
    raise error


def die(marker, shared):
    """Kills its worker: every time, or only the first if a marker file is named."""
    if marker and Path(marker).exists():
        return "survived"
    if marker:
        Path(marker).touch()
    os.kill(os.getpid(), signal.SIGKILL)
    return "immortal"


def environment(shared):
    return dict(os.environ)


def remember(note, shared):
    """Keeps a note in the shared list, as a cache would. Returns all that this worker has kept."""
    shared.append(note)
    return list(shared)


def remember_inside(note, shared):
    return remember(note, shared["outer"])


def sign(folder, seconds, shared):
    """Leaves a file as it begins."""
    (folder / f"{os.getpid()}-{time.monotonic_ns()}").touch()
    return nap(seconds, shared)


def wait_in(folder, shared):
    """Leaves a file, and returns once the folder is gone."""
    sign(folder, 0, shared)
    while folder.exists():
        time.sleep(0.01)


def ones(size, shared):
    return np.ones(size)


class Counted:
    """Counts how often it is pickled."""

    def __init__(self, numbers):
        self.numbers, self.pickled = numbers, 0

    def __reduce__(self):
        self.pickled += 1
        return Counted, (self.numbers,)


def pick_from(source, index, shared):
    return pick(index, source)


def wrapped(call, shared):
    return call(shared)


class Unreadable:
    def __reduce__(self):
        return int, ("no number",)


class Mortal:
    """Leaves a file when a worker frees it."""

    def __init__(self, path):
        self.path, self.home = path, os.getpid()

    def __del__(self):
        if os.getpid() != self.home:
            self.path.touch()
