"""A GRIB2 field's values. The octets are those of the WMO's templates 5.x.

`gribberish` unpacks them, except for constant fields and complex packing, which its version 0.30 misreads without
an error.
"""

import contextlib
import os
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster.io.cloud.grib import DAMAGED, Section, Sections

Integers = NDArray[np.int64]

_SIMPLE, _COMPLEX, _DIFFERENCED, _JPEG_2000, _PNG, _CCSDS = 0, 2, 3, 40, 41, 42
_NO_BITMAP = 255
_MAX_POINTS = 100_000_000
_MAX_BITS = 32
_BITS_READ = {
    **dict.fromkeys([_SIMPLE, _COMPLEX, _DIFFERENCED], range(_MAX_BITS + 1)),
    # At other widths `gribberish` gives wrong values.
    _JPEG_2000: range(25),
    _PNG: range(16, 17),
    _CCSDS: range(5, 17),
}


def values(field: Sections) -> Floats:
    """In the file's order, with NaN where missing. Raises ValueError."""
    points, count = field[3].unsigned(7, 4), field[5].unsigned(6, 4)
    if points > _MAX_POINTS:
        raise ValueError(f"its grid has {points:,} points and the limit is {_MAX_POINTS:,}. Cut out a region")
    if field[6].unsigned(6) == _NO_BITMAP:
        present = np.ones(points, dtype=bool)
    else:
        present = np.unpackbits(np.frombuffer(field[6].data[6:], dtype=np.uint8), count=points).astype(bool)
    if present.sum() != count:
        raise ValueError(DAMAGED)
    found = np.full(points, np.nan)
    if count:
        found[present] = _unpacked(field, count)
    return found


def _unpacked(field: Sections, count: int) -> Floats | float:
    form = field[5]
    packing, bits = form.unsigned(10, 2), form.unsigned(20)
    if packing not in _BITS_READ or (bits and bits not in _BITS_READ[packing]):
        fix = "Repack it, as `grib_set -r -s packingType=grid_simple` does"
        raise ValueError(f"its packing (template 5.{packing}, {bits} bits) is not read. {fix}")
    reference: float = struct.unpack(">f", form.unsigned(12, 4).to_bytes(4))[0]
    if packing not in (_COMPLEX, _DIFFERENCED):
        return _by_gribberish(field, count) if bits else reference
    if not form.unsigned(32, 4):
        return reference
    with np.errstate(all="ignore"):
        scaled = reference + _from_groups(form, field[7], count) * np.exp2(form.signed(16, 2))
        return np.asarray(scaled / np.power(10.0, form.signed(18, 2)))


def _by_gribberish(field: Sections, count: int) -> Floats:
    import gribberish

    form, data = field[5], field[7].data
    if form.unsigned(10, 2) == _SIMPLE and count * form.unsigned(20) > 8 * (len(data) - 5):
        raise ValueError(DAMAGED)
    # As one row without a bitmap, the values come back as they are stored, whatever the grid.
    row, no_bitmap = struct.pack(">IBxI4xB15xII34x", 72, 3, count, 6, count, 1), struct.pack(">IBB", 6, 6, _NO_BITMAP)
    body = b"".join([field[1].data, row, field[4].data, form.data, no_bitmap, data, b"7777"])
    try:
        with _without_stderr():
            return np.asarray(gribberish.parse_grib_array(b"GRIB\0\0\0\2" + (16 + len(body)).to_bytes(8) + body, 0))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A Rust panic is not an Exception.
        raise ValueError(DAMAGED) from None


@contextlib.contextmanager
def _without_stderr() -> Iterator[None]:
    """Rust prints a panic itself, before Python can catch it."""
    saved = os.dup(2)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def _from_groups(form: Section, data: Section, count: int) -> Floats:
    """Complex packing: runs of integers, each with a base and a width in bits. They may be differences."""
    order, size = (form.unsigned(48), form.unsigned(49)) if form.unsigned(10, 2) == _DIFFERENCED else (0, 0)
    groups, base_bits = form.unsigned(32, 4), form.unsigned(20)
    if groups > count or order > 2 or (order and not 0 < size <= 4):
        raise ValueError(DAMAGED)
    *firsts, least = [data.signed(6 + at * size, size) for at in range(order + 1)] if order else [0]
    bits = _Bits(data.data[5 + (order + 1) * size * bool(order) :])
    bases = bits.take(np.full(groups, base_bits))
    widths = form.unsigned(36) + bits.take(np.full(groups, form.unsigned(37)))
    lengths = form.unsigned(38, 4) + form.unsigned(42) * bits.take(np.full(groups, form.unsigned(47)))
    lengths[-1] = form.unsigned(43, 4)
    if lengths.sum() != count:
        raise ValueError(DAMAGED)
    bases, widths = np.repeat(bases, lengths), np.repeat(widths, lengths)
    offsets = bits.take(widths)

    # The highest one or two numbers that a width allows may mark missing values. A run of no width has it in its base.
    from_top = np.where(widths, (1 << widths) - offsets, (1 << base_bits) - bases)
    present = from_top > form.unsigned(23)
    integers = (bases + offsets + least)[present]
    if len(integers) < order:
        return np.where(present, firsts[0], np.nan)
    if order:
        integers[:order] = firsts if order == 1 else [firsts[0], firsts[1] - 2 * firsts[0]]
    for _ in range(order):
        integers = np.cumsum(integers)
    found = np.full(count, np.nan)
    found[present] = integers
    return found


class _Bits:
    def __init__(self, data: bytes | memoryview) -> None:
        # The eight bytes from each byte on, as one number.
        self._words = np.ndarray(len(data) + 1, ">u8", bytes(data) + bytes(8), strides=(1,))
        self._at = 0

    def take(self, widths: Integers) -> Integers:
        """The next numbers, of these widths. Those after them start at a whole byte."""
        ends = 8 * self._at + np.cumsum(widths)
        self._at = -int(-ends[-1] // 8)
        if widths.max() > _MAX_BITS or self._at >= len(self._words):
            raise ValueError(DAMAGED)
        byte, bit = np.divmod(ends - widths, 8)
        return np.asarray(self._words[byte].astype(np.int64) >> (64 - bit - widths) & ((1 << widths) - 1))
