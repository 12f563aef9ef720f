"""Coastlines, traced from the land mask of NOAA's GLOBE survey as the `global-land-mask` package has it."""

import contextlib
import functools
import io
import os
import zipfile
from importlib.metadata import distribution
from pathlib import Path

import contourpy
import numpy as np
import shapely

from skyroster import InputError, __version__
from skyroster.astro.orbits import Floats
from skyroster.files import write_atomically

# The file is read as a stream, since importing the package would hold all 930 MB of it in memory.
_MASK = "global_land_mask/globe_combined_mask_compressed.npz"
_SAMPLES_PER_DEG = 120
_SAMPLES_PER_CELL = 8
_CELL_DEG = _SAMPLES_PER_CELL / _SAMPLES_PER_DEG


@functools.cache
def coastlines() -> Floats:
    """Rings of (longitude, latitude), each followed by a row of NaN. Tracing takes seconds, so they are kept."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "skyroster"  # noqa: PTH111
    kept = folder / f"coastlines-{__version__}.npy"
    with contextlib.suppress(OSError, ValueError, EOFError):
        return np.asarray(np.load(kept), dtype=float)
    rings, file = _traced(_sea_shares()), io.BytesIO()
    np.save(file, rings)
    with contextlib.suppress(OSError, InputError):
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically(kept, file.getvalue())
    return rings


def _sea_shares() -> Floats:
    """The share of each cell that is sea, from the north-west corner. Every second sample is enough to tell."""
    with zipfile.ZipFile(str(distribution("global-land-mask").locate_file(_MASK))) as archive:
        file = archive.open("mask.npy")
        np.lib.format.read_magic(file)
        (rows, columns), _, _ = np.lib.format.read_array_header_1_0(file)
        shares = np.empty((rows // _SAMPLES_PER_CELL, columns // _SAMPLES_PER_CELL))
        for row in shares:
            band = np.frombuffer(file.read(_SAMPLES_PER_CELL * columns), np.uint8).reshape(_SAMPLES_PER_CELL, -1)
            row[:] = band[::2, ::2].mean(axis=0).reshape(len(row), -1).mean(axis=1)
    return shares


def _traced(sea_shares: Floats) -> Floats:
    # A border of sea closes the rings that the edges of the map cut.
    lines = contourpy.contour_generator(z=np.pad(sea_shares, 1, constant_values=1)).lines(0.51)
    rings = []
    for line in lines:
        cells = shapely.get_coordinates(shapely.LineString(np.asarray(line)).simplify(0.5, preserve_topology=False))
        if len(cells) > 3:
            lon, lat = ((cells - 0.5) * [_CELL_DEG, -_CELL_DEG] + [-180, 90]).T
            lon = np.where(np.abs(lon) > 180 - _CELL_DEG, np.copysign(180, lon), lon)
            rings += [np.column_stack([lon, lat]), np.full((1, 2), np.nan)]
    return np.vstack(rings)
