"""A request: what is wanted of a point or a strip, when, and from which angles."""

import math
from bisect import bisect_right
from datetime import datetime
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from skyroster.model import limits
from skyroster.model.base import UNSAID_IF_EMPTY, Label, Model, Time
from skyroster.model.parts import (
    ANY_PAYLOAD,
    Altitude,
    Elevation,
    Latitude,
    Limit,
    Longitude,
    Name,
    Payload,
    Side,
    require_order,
)

STEREO_SPAN_S = 600
"""All the views of a stereo request start within this time."""

Bearing = Annotated[float, Field(ge=0, le=360)]
Incidence = Annotated[float, Field(ge=0, le=90)]
Cover = Annotated[float, Field(ge=0, le=1)]
Direction = Literal["ascending", "descending"]


class Sector(Model):
    """Azimuths from `from_deg` clockwise to `to_deg`."""

    from_deg: Bearing
    to_deg: Bearing

    @property
    def width_deg(self) -> float:
        """A sector that ends where it begins is the whole circle."""
        return (self.to_deg - self.from_deg) % 360 or 360


class Cloud(Model):
    """The share of the sky that is covered, from `start` until the next entry."""

    start: Time
    cover: Cover


class Stereo(Model):
    """Looks by one satellite on one pass, each at an angle to the next."""

    views: Annotated[int, Field(ge=2, le=3)] = 2
    min_convergence_deg: Limit
    max_convergence_deg: Limit

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        require_order(self, "min_convergence_deg", "max_convergence_deg")
        return self


class Strip(Model):
    """The far end of a line that one look scans. The width is only drawn."""

    to_lat_deg: Latitude
    to_lon_deg: Longitude
    width_km: Annotated[float, Field(gt=0, le=20_000)]


class Request(Model):
    id: Label
    name: Name | None = None
    lat_deg: Latitude
    lon_deg: Longitude
    alt_m: Altitude = 0
    value: Annotated[float, Field(ge=limits.MIN_VALUE, le=limits.MAX_VALUE)]
    duration_s: Annotated[float, Field(ge=1e-6, le=limits.MAX_DURATION_S)]
    looks: Annotated[tuple[Payload, ...], Field(min_length=1, max_length=2)] = (ANY_PAYLOAD,)
    earliest: Time | None = None
    latest: Time | None = None
    max_off_nadir_deg: Limit | None = None
    required: bool = False
    group: Name | None = None
    deliver_by: Time | None = None
    satellites: Annotated[tuple[Label, ...], Field(max_length=limits.MAX_SATELLITES), UNSAID_IF_EMPTY] = ()
    """The ids of those that may serve. Absent, all may."""
    min_off_nadir_deg: Limit | None = None
    min_incidence_deg: Incidence | None = None
    max_incidence_deg: Incidence | None = None
    min_sun_elevation_deg: Elevation | None = None
    side: Side | None = None
    direction: Direction | None = None
    azimuth: Sector | None = None
    cloud: Annotated[tuple[Cloud, ...], Field(max_length=limits.MAX_CLOUD_ENTRIES), UNSAID_IF_EMPTY] = ()
    max_cloud: Cover | None = None
    stereo: Stereo | None = None
    strip: Strip | None = None

    @field_validator("satellites")
    @classmethod
    def _names_some(cls, ids: tuple[str, ...]) -> tuple[str, ...]:
        if not ids:
            raise ValueError("must not be empty. Name those that may serve, or leave the key out to allow all")
        return ids

    @field_validator("cloud")
    @classmethod
    def _is_in_order(cls, cloud: tuple[Cloud, ...]) -> tuple[Cloud, ...]:
        if any(a.start >= b.start for a, b in pairwise(cloud)):
            raise ValueError("list the entries in order of time, each with a start of its own")
        return cloud

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        if self.earliest and self.latest and self.latest <= self.earliest:
            raise ValueError("latest must come after earliest")
        require_order(self, "min_off_nadir_deg", "max_off_nadir_deg")
        require_order(self, "min_incidence_deg", "max_incidence_deg")
        return self

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if self.stereo and self.strip:
            raise ValueError("a request cannot be both stereo and a strip; remove one")
        if self.compound and (self.stereo or self.strip):
            raise ValueError(f"a {'stereo' if self.stereo else 'strip'} request has one label in looks; remove one")
        if self.strip and round(self.length_km, 2) > limits.MAX_STRIP_KM:
            raise ValueError(
                f"the strip is {self.length_km:,.2f} km long and the limit is {limits.MAX_STRIP_KM} km; cut it in parts"
            )
        return self

    @property
    def compound(self) -> bool:
        return len(self.looks) == 2

    @property
    def look_count(self) -> int:
        """How many looks fulfil it."""
        return self.stereo.views if self.stereo else len(self.looks)

    @property
    def length_km(self) -> float:
        """From one end of a strip to the other, along the ground; 0 for a point."""
        if not self.strip:
            return 0.0
        ends = (
            _on_ellipsoid_km(self.lat_deg, self.lon_deg),
            _on_ellipsoid_km(self.strip.to_lat_deg, self.strip.to_lon_deg),
        )
        # Over a strip's length the arc is so near its chord that a mean radius is good to a few metres.
        diameter_km = 2 * 6371.0
        return diameter_km * math.asin(min(1, math.dist(*ends) / diameter_km))

    def steps(self, step_s: int) -> int:
        """The length of one look, rounded up to whole steps of the grid."""
        return math.ceil(self.duration_s / step_s)

    def allows(self, satellite_id: str) -> bool:
        """Whether `satellites` lets this one serve."""
        return not self.satellites or satellite_id in self.satellites

    def cover_at(self, time: datetime) -> float:
        """The cloud cover for a look that starts at `time`; 0 without a forecast."""
        begun = bisect_right(self.cloud, time, key=lambda entry: entry.start)
        return self.cloud[max(0, begun - 1)].cover if self.cloud else 0.0


def _on_ellipsoid_km(lat_deg: float, lon_deg: float) -> tuple[float, float, float]:
    lat, lon, squared_eccentricity = math.radians(lat_deg), math.radians(lon_deg), 0.00669437999014
    normal_km = 6378.137 / math.sqrt(1 - squared_eccentricity * math.sin(lat) ** 2)
    from_axis_km = normal_km * math.cos(lat)
    return (
        from_axis_km * math.cos(lon),
        from_axis_km * math.sin(lon),
        normal_km * (1 - squared_eccentricity) * math.sin(lat),
    )
