"""A ground station, to which satellites send their images."""

from typing import Annotated

from pydantic import Field, field_validator

from skyroster.model import limits
from skyroster.model.base import UNSAID_IF_EMPTY, Label, Model
from skyroster.model.parts import Altitude, Elevation, Latitude, Longitude, Name, Outages, Seconds, Span


class Booking(Span):
    """A time in which one satellite may use the station."""

    satellite_id: Label


class Station(Model):
    id: Label
    name: Name | None = None
    lat_deg: Latitude
    lon_deg: Longitude
    alt_m: Altitude = 0
    min_elevation_deg: Elevation = 10
    antennas: Annotated[int, Field(ge=1, le=limits.MAX_ANTENNAS)] = 1
    setup_s: Seconds = 0
    """How long before its start a contact takes an antenna."""
    min_contact_s: Seconds = 0
    unavailable: Outages = ()
    booked: Annotated[tuple[Booking, ...], Field(max_length=limits.MAX_BOOKINGS), UNSAID_IF_EMPTY] = ()
    """Given, every contact lies inside one of its satellite's. Absent, any time will do."""

    @field_validator("booked")
    @classmethod
    def _holds_some(cls, booked: tuple[Booking, ...]) -> tuple[Booking, ...]:
        if not booked:
            raise ValueError(
                "must not be empty. Leave the key out to allow any time, or remove the station to allow none"
            )
        return booked
