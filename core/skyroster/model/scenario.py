"""The scenario: satellites, requests and the horizon to plan them in."""

import hashlib
import math
from collections import Counter
from datetime import timedelta
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, ValidationInfo, field_validator, model_validator

from skyroster.model import limits
from skyroster.model.base import Document, Label, Model, Time
from skyroster.model.faults import listing, show
from skyroster.model.tle import catalogue_number, clean_line

ANY_PAYLOAD = "any"

Limit = Annotated[float, Field(ge=0, le=180)]
Eccentricity = Annotated[float, Field(ge=0, lt=1)]
Angle = Annotated[float, Field(ge=-720, le=720)]
Gap = Annotated[float, Field(ge=0, le=limits.MAX_GAP_S)]
Rate = Annotated[float, Field(ge=1e-4, le=1e6)]
Energy = Annotated[float, Field(ge=0, le=1e12)]
Power = Energy
Payload = Annotated[Label, Field(pattern=r"^\S([\s\S]*\S)?$")]
Name = Annotated[str, Field(max_length=limits.MAX_NAME_CHARS)]


class _OneOf(Model):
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


class Horizon(Span):
    """The time to plan. Looks start on a grid of `step_s` seconds from its start."""

    step_s: Annotated[int, Field(ge=1, le=limits.MAX_STEP_S)] = 1

    @model_validator(mode="after")
    def _is_within_the_limit(self) -> Self:
        if self.end - self.start > timedelta(days=limits.MAX_HORIZON_DAYS):
            raise ValueError(f"the limit is {limits.MAX_HORIZON_DAYS} days from start to end; plan it in parts")
        return self


class Tier(Model):
    from_s: Gap
    factor: Annotated[float, Field(ge=1e-6, le=1e6)]


# The paper's table 2.
_PAPER_BONUS = tuple(
    Tier(from_s=from_s, factor=factor)
    for from_s, factor in {0: 2.0, 50: 1.8, 100: 1.6, 150: 1.5, 200: 1.4, 350: 1.3, 550: 1.2, 800: 1.1}.items()
)


class Pairing(Model):
    """How far apart a compound request's looks may start, and what a short gap earns."""

    max_gap_s: Gap = 1800
    bonus: Annotated[tuple[Tier, ...], Field(max_length=limits.MAX_TIERS)] = _PAPER_BONUS

    @field_validator("bonus")
    @classmethod
    def _covers_every_gap(cls, bonus: tuple[Tier, ...]) -> tuple[Tier, ...]:
        if bonus and (bonus[0].from_s != 0 or any(a.from_s >= b.from_s for a, b in pairwise(bonus))):
            raise ValueError("list the tiers by rising from_s, starting at 0")
        return bonus or _PAPER_BONUS

    def factor(self, gap_s: float) -> float:
        """The bonus for two looks that start `gap_s` apart: equation (1)."""
        return next(tier.factor for tier in reversed(self.bonus) if tier.from_s <= gap_s)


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


class Orbit(_OneOf):
    tle: Tle | None = None
    omm: Omm | None = None
    keplerian: Keplerian | None = None


class Pointing(Model):
    """All the limits that are given apply."""

    max_roll_deg: Limit | None = None
    max_pitch_deg: Limit | None = None
    max_off_nadir_deg: Limit | None = None
    min_off_nadir_deg: Limit | None = None

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        if self.max_off_nadir_deg is not None and (self.min_off_nadir_deg or 0) > self.max_off_nadir_deg:
            angles = f"{self.min_off_nadir_deg:g}° against {self.max_off_nadir_deg:g}°"
            raise ValueError(f"min_off_nadir_deg must not exceed max_off_nadir_deg ({angles})")
        return self


class SteppedSlew(Model):
    rate_deg_s: Rate


class TrapezoidSlew(Model):
    rate_deg_s: Rate
    accel_deg_s2: Rate
    settle_s: Annotated[float, Field(ge=0, le=limits.MAX_DURATION_S)] = 0


class Slew(_OneOf):
    stepped: SteppedSlew | None = None
    trapezoid: TrapezoidSlew | None = None


class Battery(Model):
    capacity_wh: Annotated[Energy, Field(gt=0)]
    initial_wh: Energy
    idle_w: Power
    imaging_w: Power
    slew_w: Power
    charge_w: Power

    @model_validator(mode="after")
    def _starts_within_capacity(self) -> Self:
        if self.initial_wh > self.capacity_wh:
            raise ValueError("initial_wh must not exceed capacity_wh")
        return self


class Satellite(Model):
    id: Label
    name: Name | None = None
    payload: Payload
    orbit: Orbit
    pointing: Pointing
    slew: Slew
    min_sun_elevation_deg: Annotated[float, Field(ge=-90, le=90)] | None = None
    battery: Battery | None = None
    unavailable: Annotated[tuple[Span, ...], Field(max_length=limits.MAX_OUTAGES)] = ()

    def carries(self, payload: str) -> bool:
        """Whether this satellite can take a look that asks for `payload`."""
        return payload.casefold() in (ANY_PAYLOAD, self.payload.casefold())


class Request(Model):
    id: Label
    name: Name | None = None
    lat_deg: Annotated[float, Field(ge=-90, le=90)]
    lon_deg: Annotated[float, Field(ge=-180, le=360)]
    alt_m: Annotated[float, Field(ge=-12_000, le=100_000)] = 0
    value: Annotated[float, Field(ge=limits.MIN_VALUE, le=limits.MAX_VALUE)]
    duration_s: Annotated[float, Field(ge=1e-6, le=limits.MAX_DURATION_S)]
    looks: Annotated[tuple[Payload, ...], Field(min_length=1, max_length=2)] = (ANY_PAYLOAD,)
    earliest: Time | None = None
    latest: Time | None = None
    max_off_nadir_deg: Limit | None = None
    required: bool = False

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        if self.earliest and self.latest and self.latest <= self.earliest:
            raise ValueError("latest must come after earliest")
        return self

    @property
    def compound(self) -> bool:
        return len(self.looks) == 2

    def steps(self, step_s: int) -> int:
        """The length of one look, rounded up to whole steps of the grid."""
        return math.ceil(self.duration_s / step_s)


class Scenario(Document):
    """Everything that a plan is made from. See docs/manual/formats.md."""

    version: Literal[1] = 1
    name: Name | None = None
    horizon: Horizon
    pairing: Pairing = Pairing()
    satellites: tuple[Satellite, ...] = ()
    requests: tuple[Request, ...] = ()

    @field_validator("satellites", "requests", mode="before")
    @classmethod
    def _are_within_the_limit(cls, items: Any, info: ValidationInfo) -> Any:
        limit = limits.MAX_SATELLITES if info.field_name == "satellites" else limits.MAX_REQUESTS
        if isinstance(items, list | tuple) and len(items) > limit:
            raise ValueError(f"there are {len(items):,} and the limit is {limit:,}; split the scenario")
        return items

    @field_validator("satellites", "requests")
    @classmethod
    def _ids_are_distinct(cls, items: tuple[Satellite | Request, ...]) -> tuple[Satellite | Request, ...]:
        repeated = [show(id_) for id_, count in Counter(item.id for item in items).items() if count > 1]
        if repeated:
            raise ValueError(f"the same id is used more than once ({listing(repeated, 3)}); give each its own")
        return items

    def digest(self) -> str:
        """A SHA-256 of the content, whatever the layout of its file."""
        return hashlib.sha256(self.model_dump_json(exclude_defaults=True).encode()).hexdigest()
