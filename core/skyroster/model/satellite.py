"""A satellite: where it may point, how it turns, and the energy and storage that it has."""

from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from skyroster.model import limits
from skyroster.model.base import UNSAID_IF_EMPTY, Label, Model
from skyroster.model.orbit import Orbit
from skyroster.model.parts import (
    ANY_PAYLOAD,
    Elevation,
    Limit,
    Name,
    OneOf,
    Outages,
    Payload,
    Seconds,
    Side,
    require_order,
)

Rate = Annotated[float, Field(ge=1e-4, le=1e6)]
Energy = Annotated[float, Field(ge=0, le=1e12)]
Power = Energy
Data = Annotated[float, Field(ge=0, le=1e9)]
DataRate = Annotated[float, Field(ge=1e-5, le=1e6)]


class Pointing(Model):
    """All the limits that are given apply."""

    max_roll_deg: Limit | None = None
    max_pitch_deg: Limit | None = None
    max_off_nadir_deg: Limit | None = None
    min_off_nadir_deg: Limit | None = None
    min_roll_deg: Limit | None = None
    side: Side | None = None

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        require_order(self, "min_off_nadir_deg", "max_off_nadir_deg")
        require_order(self, "min_roll_deg", "max_roll_deg")
        require_order(self, "min_roll_deg", "max_off_nadir_deg")
        return self


class SteppedSlew(Model):
    rate_deg_s: Rate


class TrapezoidSlew(Model):
    rate_deg_s: Rate
    accel_deg_s2: Rate
    settle_s: Seconds = 0


class Slew(OneOf):
    stepped: SteppedSlew | None = None
    trapezoid: TrapezoidSlew | None = None


class Battery(Model):
    capacity_wh: Annotated[Energy, Field(gt=0)]
    initial_wh: Energy
    idle_w: Power
    imaging_w: Power
    slew_w: Power
    charge_w: Power
    downlink_w: Annotated[Power, UNSAID_IF_EMPTY] = 0

    @model_validator(mode="after")
    def _starts_within_capacity(self) -> Self:
        if self.initial_wh > self.capacity_wh:
            raise ValueError("initial_wh must not exceed capacity_wh")
        return self


class Storage(Model):
    """Where images wait until a contact sends them down."""

    capacity_gbit: Annotated[Data, Field(gt=0)]
    imaging_gbit_s: DataRate
    downlink_gbit_s: DataRate
    initial_gbit: Data = 0
    final_gbit: Data | None = None
    """The most that may be left at the horizon's end."""
    guard_s: Seconds | None = None
    """The least time between a look and a contact. Without it, they may overlap."""

    @model_validator(mode="after")
    def _starts_within_capacity(self) -> Self:
        if self.initial_gbit > self.capacity_gbit:
            raise ValueError("initial_gbit must not exceed capacity_gbit")
        return self


class QualityTier(Model):
    """What a look keeps of its value, from this off-nadir angle up to the next tier's."""

    from_deg: Limit
    factor: Annotated[float, Field(gt=0, le=1)]


class Satellite(Model):
    id: Label
    name: Name | None = None
    payload: Payload
    orbit: Orbit
    pointing: Pointing
    slew: Slew
    min_sun_elevation_deg: Elevation | None = None
    battery: Battery | None = None
    unavailable: Outages = ()
    quality: Annotated[tuple[QualityTier, ...], Field(max_length=limits.MAX_TIERS), UNSAID_IF_EMPTY] = ()
    needs_clear_sky: Annotated[bool, UNSAID_IF_EMPTY] = False
    storage: Storage | None = None

    @field_validator("quality")
    @classmethod
    def _falls_away_from_nadir(cls, tiers: tuple[QualityTier, ...]) -> tuple[QualityTier, ...]:
        if tiers and (tiers[0].from_deg != 0 or any(a.from_deg >= b.from_deg for a, b in pairwise(tiers))):
            raise ValueError("list the tiers by rising from_deg, starting at 0")
        for a, b in pairwise(tiers):
            if b.factor > a.factor:
                raise ValueError(f"the factor rises from {a.factor:g} to {b.factor:g} at {b.from_deg:g}°; it must not")
        return tiers

    def carries(self, payload: str) -> bool:
        """Whether this satellite can take a look that asks for `payload`."""
        return payload.casefold() in (ANY_PAYLOAD, self.payload.casefold())

    def quality_factor(self, off_nadir_deg: float) -> float:
        """The factor of a look whose greatest off-nadir angle is this, cloud aside."""
        return next((tier.factor for tier in reversed(self.quality) if tier.from_deg <= off_nadir_deg), 1.0)
