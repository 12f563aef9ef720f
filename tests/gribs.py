"""Tiny GRIB2 messages, written from the WMO's templates. Times are hours from `builders.START`."""

import struct
from datetime import timedelta

import numpy as np

from builders import START


def signed(number, size=4):
    return (abs(round(number)) | (number < 0) << (8 * size - 1)).to_bytes(size)


def micro(*degrees):
    return b"".join(signed(each * 1e6) for each in degrees)


def section(number, *parts):
    body = b"".join(parts)
    return struct.pack(">IB", 5 + len(body), number) + body


def bits(numbers, widths):
    text = "".join(f"{n:0{w}b}" for n, w in zip(numbers, np.broadcast_to(widths, len(numbers)), strict=True) if w)
    return np.packbits(np.array(list(text), dtype=np.uint8)).tobytes()


def _time(hours):
    return struct.pack(">H5B", *(START + timedelta(hours=hours)).timetuple()[:6])


def _grid(template, shape, *parts):
    rows, columns = shape
    return section(3, struct.pack(">xI2xHB15xII", rows * columns, template, 6, columns, rows), *parts)


def degrees_grid(shape, first, last, scan=0, south_pole=None, template=0):
    """Places are (latitude, longitude)."""
    corners = bytes(8), micro(*first), b"\x30", micro(*last), b"\xff" * 8, bytes([scan])
    return _grid(1, shape, *corners, micro(*south_pole, 0)) if south_pole else _grid(template, shape, *corners)


def map_grid(shape, first, step_km, lat, lon, cone):
    """Lambert's cone that touches at `lat`, or a polar stereographic map that is true there."""
    common = micro(*first), b"\x08", micro(lat, lon), 2 * signed(step_km * 1e6), bytes([0x80 * (lat < 0), 0x40])
    return _grid(30, shape, *common, micro(lat, lat, 0, 0)) if cone else _grid(20, shape, *common)


def product(hours=0, until=None, parameter=(6, 1), surface=10, member=None, statistic=0):
    template = (0, 8, 1, 11)[(until is not None) + 2 * (member is not None)]
    parts = [struct.pack(">2xHBB6xB", template, *parameter, 1), signed(hours), struct.pack(">B5xB5x", surface, 255)]
    if member is not None:
        parts.append(bytes([3, member, 10]))
    if until is not None:
        parts += [_time(until), struct.pack(">B4xBBBI5x", 1, statistic, 2, 1, until - hours)]
    return section(4, *parts)


def form(count, template, width, *rest, reference=0, digits=0):
    head = struct.pack(">IHf", count, template, reference), signed(0, 2), signed(digits, 2), bytes([width, 0])
    return section(5, *head, *rest)


NO_BITMAP = section(6, b"\xff")


def simple(values):
    """Sections 5 to 7. NaN is left out by a bitmap, and a constant takes no bits."""
    values = np.ravel(values).astype(float)
    present = ~np.isnan(values)
    bitmap = NO_BITMAP if present.all() else section(6, b"\0", np.packbits(present).tobytes())
    if np.ptp(values[present]) == 0:
        return form(present.sum(), 0, 0, reference=values[present][0]) + bitmap + section(7)
    return (
        form(present.sum(), 0, 24, digits=3)
        + bitmap
        + section(7, bits(np.rint(values[present] * 1000).astype(int), 24))
    )


def wrapped(grid, *fields, run=0, centre=7):
    origin = section(1, struct.pack(">HH3B", centre, 0, 2, 1, 1), _time(run), b"\0\1")
    body = origin + grid + b"".join(fields) + b"7777"
    return b"GRIB\0\0\0\2" + (16 + len(body)).to_bytes(8) + body


WORLD = degrees_grid((3, 4), (90, 0), (-90, 270))


def message(values, hours=0, *, grid=WORLD, run=0, centre=7, **what):
    """One field, `hours` after its run. One number stands for all of the grid's."""
    values = np.broadcast_to(np.ravel(values), int.from_bytes(grid[6:10]))
    return wrapped(grid, product(hours, **what), simple(values), run=run, centre=centre)
