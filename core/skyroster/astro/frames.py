"""The Earth and the Sun in TEME (rule 1). Times are Unix seconds; vectors lie along the last axis."""

import numpy as np

from skyroster.astro.orbits import Floats

EARTH_RADIUS_KM = 6378.137
_FLATTENING = 1 / 298.257223563
_J2000 = 946728000.0


def gmst_rad(times: Floats) -> Floats:
    """Greenwich mean sidereal time by the IAU 1982 series, with UT1 = UTC."""
    elapsed_s = times - _J2000
    centuries = elapsed_s / (36525 * 86400)
    seconds = 67310.54841 + elapsed_s % 86400 + np.polyval([-6.2e-6, 0.093104, 8640184.812866, 0], centuries)
    return np.asarray(seconds % 86400 * (2 * np.pi / 86400))


def rotate_about_pole(vectors: Floats, angle_rad: Floats) -> Floats:
    """Earth-fixed to TEME for an angle of GMST, and back for its negative."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    cos, sin = np.cos(angle_rad), np.sin(angle_rad)
    return np.stack(np.broadcast_arrays(cos * x - sin * y, sin * x + cos * y, z), axis=-1)


def site_fixed(lat_deg: Floats, lon_deg: Floats, alt_m: Floats) -> tuple[Floats, Floats]:
    """The Earth-fixed position (km) and the geodetic up of WGS84 points."""
    lat, lon = np.radians(lat_deg), np.radians(lon_deg)
    up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    squashed = (1 - _FLATTENING) ** 2
    prime_vertical_km = EARTH_RADIUS_KM / np.sqrt(np.cos(lat) ** 2 + squashed * np.sin(lat) ** 2)
    surface = up * prime_vertical_km[..., None] * [1, 1, squashed]
    return surface + up * (np.asarray(alt_m)[..., None] / 1000), up


def sun_teme(times: Floats) -> Floats:
    """The unit vector to the Sun, by the US Naval Observatory's short series: good to about 0.01°."""
    days = (times - _J2000) / 86400
    mean_anomaly = np.radians(357.529 + 0.98560028 * days)
    centre_deg = 1.915 * np.sin(mean_anomaly) + 0.020 * np.sin(2 * mean_anomaly)
    longitude = np.radians(280.459 + 0.98564736 * days + centre_deg)
    obliquity = np.radians(23.439 - 3.6e-7 * days)
    north = np.sin(longitude)
    return np.stack([np.cos(longitude), north * np.cos(obliquity), north * np.sin(obliquity)], axis=-1)


def shadow_clearance_km(position_teme_km: Floats, times: Floats) -> Floats:
    """How far outside Earth's cylindrical shadow a point is; negative inside it (rule 5)."""
    sun = sun_teme(times)
    behind_km = np.minimum(0, np.sum(position_teme_km * sun, axis=-1))
    return np.asarray(np.sqrt(np.sum(position_teme_km**2, axis=-1) - behind_km**2) - EARTH_RADIUS_KM)
