"""Pickles that leave out what the worker already has, and that don't copy their arrays."""

import ctypes
import io
import pickle
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Packed = list[NDArray[np.uint8]]
"""A pickle, and then the buffers of its arrays. Ray's object store maps these into each worker of a node."""

Known = Mapping[int, Any]
"""Objects that both sides have, by number."""


class _Pickler(pickle.Pickler):
    def __init__(self, stream: io.BytesIO, known: Known, **options: Any) -> None:
        super().__init__(stream, pickle.HIGHEST_PROTOCOL, **options)
        self._numbers = {id(value): number for number, value in known.items()}
        self.used: set[int] = set()

    def persistent_id(self, value: object) -> int | None:
        if (number := self._numbers.get(id(value))) is not None:
            self.used.add(number)
        return number


class _Unpickler(pickle.Unpickler):
    known: Known

    def persistent_load(self, number: int) -> Any:
        return self.known[number]


def dumps(value: object, known: Known, **options: Any) -> tuple[bytes, set[int]]:
    """A pickle with a number in place of each known object, and the numbers in it."""
    if not known:  # Asking about each part of a large value takes time.
        return pickle.dumps(value, pickle.HIGHEST_PROTOCOL, **options), set()
    pickler = _Pickler(stream := io.BytesIO(), known, **options)
    pickler.dump(value)
    return stream.getvalue(), pickler.used


def loads(data: Any, known: Known, **options: Any) -> Any:
    unpickler = _Unpickler(io.BytesIO(data), **options)
    unpickler.known = known
    return unpickler.load()


def pack(value: object, known: Known) -> tuple[Packed, set[int]]:
    buffers: list[pickle.PickleBuffer] = []
    header, used = dumps(value, known, buffer_callback=buffers.append)
    return [np.frombuffer(part, np.uint8) for part in (memoryview(header), *(buffer.raw() for buffer in buffers))], used


def unpack(packed: Packed, known: Known) -> Any:
    return loads(packed[0], known, buffers=map(_writable, packed[1:]))


def _writable(buffer: NDArray[np.uint8]) -> memoryview:
    """The same memory, less Ray's read-only flag, for which Numba would compile every kernel again."""
    alias: Any = (ctypes.c_ubyte * buffer.size).from_address(buffer.ctypes.data)
    alias.owner = buffer
    return memoryview(alias).cast("B")
