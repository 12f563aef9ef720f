"""The chances that a request has, whatever else is planned."""

from typing import Annotated

from skyroster.model.base import UNSAID_IF_EMPTY, Model, Time


class Window(Model):
    """An unbroken run of times at which a satellite may start a look. The angles are those of `best_start`."""

    satellite_id: str
    first_start: Time
    last_start: Time
    best_start: Time
    """Of the starts with the best factor, the one nearest to nadir."""
    off_nadir_deg: float
    roll_deg: float
    pitch_deg: float
    sun_elevation_deg: float
    incidence_deg: float | None = None
    azimuth_deg: float | None = None
    factor: float | None = None
    """The share of its value that a look at `best_start` keeps, for quality and cloud."""
    reversed: Annotated[bool, UNSAID_IF_EMPTY] = False
    """Whether a strip is scanned towards its `lat_deg` and `lon_deg`."""


class Pair(Model):
    """Two windows, by their places in the request's list, that can fulfil a compound request."""

    first: int
    second: int
    min_gap_s: float
    factor: float
    """The best bonus that the two windows offer."""


class StereoSet(Model):
    """Starts that fulfil a stereo request, with time to turn between them: those of one pass nearest to nadir."""

    satellite_id: str
    starts: tuple[Time, ...]
    convergences_deg: tuple[float, ...]
    """Between each view and the next."""
    factor: float
    """The least of its looks' factors."""


class Opportunities(Model):
    request_id: str
    windows: tuple[Window, ...] = ()
    pairs: tuple[Pair, ...] = ()
    stereo_sets: Annotated[tuple[StereoSet, ...], UNSAID_IF_EMPTY] = ()
    detail: str = ""
    """Why there is no window, no pair or no stereo set, when that is so."""
