"""A satellite's orbit, in any of three forms."""

from typing import Annotated, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from skyroster.model.base import Model, Time
from skyroster.model.parts import Limit, OneOf
from skyroster.model.tle import catalogue_number, clean_line

Eccentricity = Annotated[float, Field(ge=0, lt=1)]
Angle = Annotated[float, Field(ge=-720, le=720)]


class Tle(Model):
    line1: str
    line2: str

    @field_validator("line1", "line2")
    @classmethod
    def _is_sound(cls, line: str, info: ValidationInfo) -> str:
        return clean_line(line, 1 if info.field_name == "line1" else 2)

    @model_validator(mode="after")
    def _is_of_one_satellite(self) -> Self:
        first, second = catalogue_number(self.line1), catalogue_number(self.line2)
        if first != second:
            raise ValueError(f"the lines are of two satellites, {first} and {second}. Copy the element set again")
        return self


class Omm(Model):
    """Mean elements as an OMM gives them: revolutions a day, and degrees."""

    epoch: Time
    mean_motion: Annotated[float, Field(ge=0.005, le=20)]
    eccentricity: Eccentricity
    inclination: Limit
    ra_of_asc_node: Angle
    arg_of_pericenter: Angle
    mean_anomaly: Angle
    bstar: Annotated[float, Field(ge=-100, le=100)] = 0


class Keplerian(Model):
    """Taken as SGP4 mean elements without drag."""

    epoch: Time
    semi_major_axis_km: Annotated[float, Field(gt=6378.137, le=1e6)]
    eccentricity: Eccentricity = 0
    inclination_deg: Limit
    raan_deg: Angle = 0
    arg_perigee_deg: Angle = 0
    true_anomaly_deg: Angle = 0


class Orbit(OneOf):
    tle: Tle | None = None
    omm: Omm | None = None
    keplerian: Keplerian | None = None
