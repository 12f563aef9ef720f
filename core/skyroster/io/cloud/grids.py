"""Which of a GRIB2 field's values is nearest to a place. The octets are those of the WMO's templates 3.x."""

import math

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster.io.cloud.grib import DAMAGED, Section

_REGULAR, _ROTATED, _STEREOGRAPHIC, _LAMBERT, _GAUSSIAN = 0, 1, 20, 30, 40
_WESTWARD, _NORTHWARD, _BY_COLUMNS, _ALTERNATING = 0x80, 0x40, 0x20, 0x10
_MISSING = 0xFFFFFFFF
_RADII_M = {0: 6_367_470, 6: 6_371_229, 8: 6_371_200}
_KM_PER_DEG = 111.2


class Grid:
    """Raises ValueError for a grid that is not read."""

    def __init__(self, section: Section) -> None:
        self._section, self._template = section, section.unsigned(13, 2)
        self._is_projected = self._template in (_STEREOGRAPHIC, _LAMBERT)
        is_reduced = section.unsigned(11) > 0
        if is_reduced or not (self._is_projected or self._template in (_REGULAR, _ROTATED, _GAUSSIAN)):
            kind = "reduced grid" if is_reduced else f"grid (template 3.{self._template})"
            raise ValueError(f"its {kind} is not read. Get it on a regular grid of latitude and longitude")
        self._columns, self._rows = section.unsigned(31, 4), section.unsigned(35, 4)
        self._scan = section.unsigned(65 if self._is_projected else 72)
        if not 0 < self._columns * self._rows == section.unsigned(7, 4):
            raise ValueError(DAMAGED)

    @property
    def cell_km(self) -> float:
        return self._section.unsigned(60, 4) / 1e6 if self._is_projected else abs(self._steps_deg()[1]) * _KM_PER_DEG

    def nearest(self, lon_deg: Floats, lat_deg: Floats) -> NDArray[np.intp]:
        """Indices into the values; -1 for a place more than half a cell outside the grid."""
        with np.errstate(all="ignore"):
            column, row = np.floor(
                np.add((self._on_map if self._is_projected else self._in_degrees)(lon_deg, lat_deg), 0.5)
            )
            inside = (column >= 0) & (column < self._columns) & (row >= 0) & (row < self._rows)
            line, place, length = (
                (column, row, self._rows) if self._scan & _BY_COLUMNS else (row, column, self._columns)
            )
            if self._scan & _ALTERNATING:
                place = np.where(line % 2, length - 1 - place, place)
            return np.where(inside, line * length + place, -1).astype(np.intp)

    def _degrees(self, octet: int) -> float:
        basic, parts = self._section.unsigned(39, 4), self._section.unsigned(43, 4)
        is_usual = self._is_projected or basic in (0, _MISSING) or parts in (0, _MISSING)
        return self._section.signed(octet) * (1e-6 if is_usual else basic / parts)

    def _steps_deg(self) -> tuple[float, float]:
        """From the first and last points, since the stated steps are rounded, or missing."""
        east = -1 if self._scan & _WESTWARD else 1
        width, height = (
            (self._degrees(60) - self._degrees(51)) * east % 360 or 360,
            self._degrees(56) - self._degrees(47),
        )
        return (
            east * (width / (self._columns - 1) if self._columns > 1 else abs(self._degrees(64))),
            height / (self._rows - 1) if self._rows > 1 else self._degrees(68),
        )

    def _in_degrees(self, lon_deg: Floats, lat_deg: Floats) -> tuple[Floats, Floats]:
        if self._template == _ROTATED:
            lon_deg, lat_deg = self._rotated(lon_deg, lat_deg)
        lon_step, lat_step = self._steps_deg()
        if not (lon_step and lat_step):
            raise ValueError(DAMAGED)
        turn = 360 / abs(lon_step)
        column = ((lon_deg - self._degrees(51)) / lon_step + 0.5) % turn - 0.5
        row = (lat_deg - self._degrees(47)) / lat_step
        if self._columns > turn - 0.5:
            column = np.minimum(column, self._columns - 1)
        if (self._rows + 1) * abs(
            lat_step
        ) > 180:  # A Gaussian grid's rows are all but even, and stop short of the poles.
            row = row.clip(0, self._rows - 1)
        return column, row

    def _rotated(self, lon_deg: Floats, lat_deg: Floats) -> tuple[Floats, Floats]:
        """The grid's south pole is at the place that it names."""
        if self._section.unsigned(81, 4):
            raise ValueError("its grid is turned about its own pole, which is not read. Get it on a regular grid")
        tilt, lon, lat = (
            math.radians(90 + self._degrees(73)),
            np.radians(lon_deg - self._degrees(77)),
            np.radians(lat_deg),
        )
        x, y, z = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
        x, z = x * math.cos(tilt) + z * math.sin(tilt), z * math.cos(tilt) - x * math.sin(tilt)
        return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))

    def _on_map(self, lon_deg: Floats, lat_deg: Floats) -> tuple[Floats, Floats]:
        import pyproj

        section = self._section
        if self._template == _LAMBERT:
            kind = f"+proj=lcc +lat_1={self._degrees(66)} +lat_2={self._degrees(70)}"
        else:
            south = -1 if section.unsigned(64) & 0x80 else 1
            kind = f"+proj=stere +lat_0={90 * south} +lat_ts={abs(self._degrees(48)) * south}"
        shape = section.unsigned(15)
        radius_m = section.unsigned(17, 4) / 10 ** section.unsigned(16) if shape == 1 else _RADII_M.get(shape)
        earth = f"+R={radius_m}" if radius_m else "+ellps=WGS84"
        try:
            project = pyproj.Proj(f"{kind} +lon_0={self._degrees(52)} {earth}")
        except pyproj.exceptions.ProjError:
            raise ValueError(DAMAGED) from None
        (x, y), (first_x, first_y) = project(lon_deg, lat_deg), project(self._degrees(43), self._degrees(39))
        x_step_m = section.unsigned(56, 4) / (-1000 if self._scan & _WESTWARD else 1000)
        y_step_m = section.unsigned(60, 4) / (1000 if self._scan & _NORTHWARD else -1000)
        return (x - first_x) / x_step_m, (y - first_y) / y_step_m
