"""The limits on angles of rules 3 and 7, all in one form."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from skyroster import Request, Satellite
from skyroster.astro.orbits import Floats
from skyroster_workers.visibility.angles import Angles
from skyroster_workers.visibility.sight import AZIMUTH, INCIDENCE, LIMIT, OFF_NADIR, PITCH, ROLL, SIDE, SUN, Table

MOST, LEAST = 1, -1


class Limit(NamedTuple):
    measure: int
    sign: int
    """MOST or LEAST."""
    deg: float
    middle_deg: float = 0.0
    """Of an azimuth sector, whose half width is `deg`."""

    @property
    def binds(self) -> bool:
        """Whether any target above the horizon could break it."""
        if self.sign == LEAST:
            return self.deg > (-90 if self.measure in (SUN, SIDE) else 0)
        return self.deg < (180 if self.measure == AZIMUTH else 90)

    def widened(self, by_deg: float) -> "Limit":
        return self._replace(deg=self.deg + self.sign * by_deg)

    def shortfall_deg(self, angles: Angles) -> Floats:
        """Above zero where it is broken."""
        if self.measure == AZIMUTH:
            return np.abs((angles.azimuth_deg - self.middle_deg + 180) % 360 - 180) - self.deg
        angle: Floats = getattr(angles, _ANGLES[self.measure])
        return self.sign * ((np.abs(angle) if self.measure in (ROLL, PITCH) else angle) - self.deg)


ABOVE_HORIZON = Limit(INCIDENCE, MOST, 90)

_ANGLES = {
    OFF_NADIR: "off_nadir_deg",
    INCIDENCE: "incidence_deg",
    SUN: "sun_deg",
    ROLL: "roll_deg",
    PITCH: "pitch_deg",
    SIDE: "roll_deg",
}

_KEYS = {
    "max_off_nadir_deg": (OFF_NADIR, MOST),
    "min_off_nadir_deg": (OFF_NADIR, LEAST),
    "max_roll_deg": (ROLL, MOST),
    "min_roll_deg": (ROLL, LEAST),
    "max_pitch_deg": (PITCH, MOST),
    "max_incidence_deg": (INCIDENCE, MOST),
    "min_incidence_deg": (INCIDENCE, LEAST),
    "min_sun_elevation_deg": (SUN, LEAST),
}

LIMITING_FIELDS = [key for key in (*_KEYS, "side", "azimuth") if key in Request.model_fields]
"""Requests that agree in these have the same limits."""


def limits_of(owner: Satellite | Request) -> list[Limit]:
    holders = (owner.pointing, owner) if isinstance(owner, Satellite) else (owner,)
    return [limit for holder in holders for limit in _given(holder) if limit.binds]


def _given(holder: object) -> Iterator[Limit]:
    fields = vars(holder)
    for key, (measure, sign) in _KEYS.items():
        if fields.get(key) is not None:
            yield Limit(measure, sign, fields[key])
    if side := fields.get("side"):
        yield Limit(SIDE, LEAST if side == "right" else MOST, 0)
    if sector := fields.get("azimuth"):
        half_deg = sector.width_deg / 2
        yield Limit(AZIMUTH, MOST, half_deg, sector.from_deg + half_deg)


def limit_table(limits: Iterable[Limit]) -> Table:
    return np.array([(each.measure, each.sign, *_unit(each.deg), *_unit(each.middle_deg)) for each in limits], LIMIT)


def _unit(angle_deg: float) -> tuple[float, float]:
    return math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))
