"""Orbits as SGP4 propagators (rule 1). Times are Unix seconds."""

import math

import numpy as np
from numpy.typing import NDArray
from sgp4.api import WGS72, Satrec

from skyroster.model.scenario import Keplerian, Omm, Orbit

Floats = NDArray[np.float64]

_MU_KM3_S2 = 398600.8
_DAY_S = 86400.0
_UNIX_EPOCH_JD = 2440587.5
_SGP4_EPOCH_JD = 2433281.5


class Propagator:
    def __init__(self, orbit: Orbit) -> None:
        if orbit.tle:
            self._record = Satrec.twoline2rv(orbit.tle.line1, orbit.tle.line2, WGS72)
        elif orbit.omm:
            self._record = _initialise(orbit.omm)
        else:
            assert orbit.keplerian
            self._record = _initialise(_as_omm(orbit.keplerian))

    @property
    def epoch(self) -> float:
        return float(self._record.jdsatepoch - _UNIX_EPOCH_JD + self._record.jdsatepochF) * _DAY_S

    def state_teme(self, times: Floats) -> tuple[Floats, Floats]:
        """Position (km) and velocity (km/s); NaN wherever SGP4 reports an error."""
        days, seconds = np.divmod(times, _DAY_S)
        errors, position, velocity = self._record.sgp4_array(days + _UNIX_EPOCH_JD, seconds / _DAY_S)
        position[errors != 0] = velocity[errors != 0] = np.nan
        return position, velocity

    def decay_time(self, end: float) -> float:
        """The last time at which the orbit is still sound, or infinity if it lasts until `end`.

        Some time after a decay SGP4 stops reporting errors and returns nonsense, so the whole way from the
        epoch is searched.
        """
        begin = min(self.epoch, end)
        times = np.linspace(begin, end, int(np.clip((end - begin) / 600, 2, 4000)))
        radius = np.linalg.norm(self.state_teme(times)[0], axis=1)
        apogee = (self._record.alta + 1) * self._record.radiusearthkm
        sound = (radius > self._record.radiusearthkm + 80) & (radius < 1.2 * apogee)
        if sound.all():
            return math.inf
        first_bad = int(np.argmin(sound))
        return float(times[first_bad - 1]) if first_bad else -math.inf


def _as_omm(elements: Keplerian) -> Omm:
    e, half_true = elements.eccentricity, math.radians(elements.true_anomaly_deg) / 2
    eccentric = 2 * math.atan2(math.sqrt(1 - e) * math.sin(half_true), math.sqrt(1 + e) * math.cos(half_true))
    return Omm(
        epoch=elements.epoch,
        mean_motion=math.sqrt(_MU_KM3_S2 / elements.semi_major_axis_km**3) * _DAY_S / math.tau,
        eccentricity=e,
        inclination=elements.inclination_deg,
        ra_of_asc_node=elements.raan_deg,
        arg_of_pericenter=elements.arg_perigee_deg,
        mean_anomaly=math.degrees(eccentric - e * math.sin(eccentric)) % 360,
    )


def _initialise(omm: Omm) -> Satrec:
    record = Satrec()
    record.sgp4init(
        WGS72,
        "i",
        0,  # Catalogue numbers can be longer than SGP4 allows, and it has no use for them.
        omm.epoch.timestamp() / _DAY_S + (_UNIX_EPOCH_JD - _SGP4_EPOCH_JD),
        omm.bstar,
        0.0,
        0.0,
        omm.eccentricity,
        math.radians(omm.arg_of_pericenter),
        math.radians(omm.inclination),
        math.radians(omm.mean_anomaly),
        omm.mean_motion * math.tau / 1440,
        math.radians(omm.ra_of_asc_node),
    )
    return record
