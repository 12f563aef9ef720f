"""A GRIB2 file as fields, each a set of numbered sections.

The sections are found here, since `gribberish` panics on a file that is cut short, and reads one field of a message.
"""

import contextlib
import mmap
from collections.abc import Iterator, Mapping
from pathlib import Path

from skyroster.files import StrPath, read_bytes

DAMAGED = "the file is damaged or cut short. Download it again"

_SAME_BITMAP = 254
_PACKED_FILES = {b"\x1f\x8b": "gzip", b"BZh": "bzip2", b"PK\x03\x04": "zip"}


class Section:
    """Octets are numbered from 1, as in the WMO's tables."""

    def __init__(self, data: bytes | memoryview) -> None:
        self.data = data

    def unsigned(self, octet: int, size: int = 1) -> int:
        if octet - 1 + size > len(self.data):
            raise ValueError(DAMAGED)
        return int.from_bytes(self.data[octet - 1 : octet - 1 + size])

    def signed(self, octet: int, size: int = 4) -> int:
        negative, number = divmod(self.unsigned(octet, size), 1 << (8 * size - 1))
        return -number if negative else number


Sections = Mapping[int, Section]


def read_fields(path: StrPath) -> Iterator[Sections]:
    """Raises ValueError for what is not a whole GRIB2 file."""
    data = _mapped(path)
    for start, packer in _PACKED_FILES.items():
        if data[: len(start)] == start:
            raise ValueError(f"this is compressed with {packer}. Unpack it first")
    at = data.find(b"GRIB", 0, 1000)  # A bulletin's heading may come first.
    if at < 0 or data[at + 7 : at + 8] not in (b"\1", b"\2", b""):
        what = "this is not a GRIB2 file" if len(data) else "the file is empty"
        raise ValueError(f"{what}. Give a forecast of total cloud cover in GRIB2")
    while at >= 0:
        head = Section(data[at : at + 16])
        if head.unsigned(8) == 1:
            raise ValueError("this is GRIB edition 1. Convert it to GRIB2, as `grib_set -s edition=2` does")
        end = at + head.unsigned(9, 8)
        if not at + 20 <= end <= len(data) or data[end - 4 : end] != b"7777":
            raise ValueError(DAMAGED)
        yield from _fields(head, memoryview(data)[at + 16 : end - 4])
        at = data.find(b"GRIB", end)
        # Padding and headings may lie between messages, but not the remains of one.
        if data.find(b"7777", end, len(data) if at < 0 else at) >= 0:
            raise ValueError(DAMAGED)


def _mapped(path: StrPath) -> bytes | mmap.mmap:
    """A whole forecast may be gigabytes, of which only the cloud is read."""
    with contextlib.suppress(OSError, ValueError):
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return read_bytes(path)


def _fields(head: Section, body: memoryview) -> Iterator[Sections]:
    """A message may repeat its later sections, for further fields."""
    sections, number = {0: head}, 0
    while len(body):
        size, number = Section(body).unsigned(1, 4), Section(body).unsigned(5)
        if not 5 <= size <= len(body):
            raise ValueError(DAMAGED)
        section, body = Section(body[:size]), body[size:]
        if number != 6 or section.unsigned(6) != _SAME_BITMAP:
            sections[number] = section
        if number == 7:
            if not sections.keys() >= {1, 3, 4, 5, 6}:
                raise ValueError(DAMAGED)
            yield dict(sections)
    if number != 7:
        raise ValueError(DAMAGED)
