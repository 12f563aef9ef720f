"""The chances that a request has, whatever else is planned."""

from skyroster.model.base import Model, Time


class Window(Model):
    """An unbroken run of times at which a satellite may start a look. The angles are those of `best_start`."""

    satellite_id: str
    first_start: Time
    last_start: Time
    best_start: Time
    """The start nearest to nadir."""
    off_nadir_deg: float
    roll_deg: float
    pitch_deg: float
    sun_elevation_deg: float


class Pair(Model):
    """Two windows, by their places in the request's list, that can fulfil a compound request."""

    first: int
    second: int
    min_gap_s: float
    factor: float
    """The best bonus that the two windows offer."""


class Opportunities(Model):
    request_id: str
    windows: tuple[Window, ...] = ()
    pairs: tuple[Pair, ...] = ()
    detail: str = ""
    """Why there is no window or no pair, when that is so."""
