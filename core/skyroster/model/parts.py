"""What satellites, requests and stations are all made of."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from skyroster.model import limits
from skyroster.model.base import Label, Model, Time

ANY_PAYLOAD = "any"

Payload = Annotated[Label, Field(pattern=r"^\S([\s\S]*\S)?$")]
Name = Annotated[str, Field(max_length=limits.MAX_NAME_CHARS)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]
Altitude = Annotated[float, Field(ge=-12_000, le=100_000)]
Elevation = Annotated[float, Field(ge=-90, le=90)]
Limit = Annotated[float, Field(ge=0, le=180)]
Seconds = Annotated[float, Field(ge=0, le=limits.MAX_DURATION_S)]
Side = Literal["left", "right"]


class OneOf(Model):
    model_config = ConfigDict(json_schema_extra={"minProperties": 1, "maxProperties": 1})

    @model_validator(mode="after")
    def _exactly_one(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise ValueError(f"give exactly one of {', '.join(type(self).model_fields)}")
        return self


class Span(Model):
    start: Time
    end: Time

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        if self.end <= self.start:
            raise ValueError("end must come after start")
        return self


Outages = Annotated[tuple[Span, ...], Field(max_length=limits.MAX_OUTAGES)]


def require_order(model: Model, lower: str, upper: str) -> None:
    """Refuse two limits on an angle that leave no room between them."""
    least, most = getattr(model, lower), getattr(model, upper)
    if least is not None and most is not None and least > most:
        raise ValueError(f"{lower} must not exceed {upper} ({least:g}° against {most:g}°)")
