"""The scenario: satellites, stations, requests and the horizon to plan them in."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, ValidationInfo, field_validator, model_validator

from skyroster.model import limits
from skyroster.model.base import UNSAID_IF_EMPTY, Document, Label, Model
from skyroster.model.faults import listing, nearest, show
from skyroster.model.orbit import Keplerian, Omm, Orbit, Tle
from skyroster.model.parts import ANY_PAYLOAD, Name, Span
from skyroster.model.request import STEREO_SPAN_S, Cloud, Request, Sector, Stereo, Strip
from skyroster.model.satellite import (
    Battery,
    Pointing,
    QualityTier,
    Satellite,
    Slew,
    SteppedSlew,
    Storage,
    TrapezoidSlew,
)
from skyroster.model.station import Booking, Station

# Every part of a scenario can be imported from here.
__all__ = [
    "ANY_PAYLOAD",
    "STEREO_SPAN_S",
    "Battery",
    "Booking",
    "Cloud",
    "Horizon",
    "Keplerian",
    "Omm",
    "Orbit",
    "Pairing",
    "Pointing",
    "QualityTier",
    "Request",
    "Satellite",
    "Scenario",
    "Sector",
    "Slew",
    "Span",
    "Station",
    "SteppedSlew",
    "Stereo",
    "Storage",
    "Strip",
    "Tier",
    "Tle",
    "TrapezoidSlew",
]

Gap = Annotated[float, Field(ge=0, le=limits.MAX_GAP_S)]

_LONGEST = {"satellites": limits.MAX_SATELLITES, "requests": limits.MAX_REQUESTS, "stations": limits.MAX_STATIONS}


class Horizon(Span):
    """The time to plan. Looks start on a grid of `step_s` seconds from its start."""

    step_s: Annotated[int, Field(ge=1, le=limits.MAX_STEP_S)] = 1

    @model_validator(mode="after")
    def _is_within_the_limit(self) -> Self:
        if self.end - self.start > timedelta(days=limits.MAX_HORIZON_DAYS):
            raise ValueError(f"the limit is {limits.MAX_HORIZON_DAYS} days from start to end; plan it in parts")
        return self


class Tier(Model):
    model_config = ConfigDict(json_schema_extra={"required": ["factor"]})

    from_s: Gap
    factor: Annotated[float, Field(ge=1e-6, le=1e6)]

    @model_validator(mode="before")
    @classmethod
    def _starts_at_zero_unless_said(cls, data: Any) -> Any:
        """Protobuf's JSON omits the zero. A default would take it out of the digest too, and so change that."""
        return data | {"from_s": 0} if isinstance(data, dict) and not data.keys() & {"from_s", "fromS"} else data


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


class Scenario(Document):
    """Everything that a plan is made from. See docs/manual/scenario.md."""

    version: Literal[1] = 1
    name: Name | None = None
    horizon: Horizon
    pairing: Pairing = Pairing()
    satellites: tuple[Satellite, ...] = ()
    stations: Annotated[tuple[Station, ...], UNSAID_IF_EMPTY] = ()
    requests: tuple[Request, ...] = ()
    done: Annotated[tuple[Label, ...], Field(max_length=limits.MAX_REQUESTS), UNSAID_IF_EMPTY] = ()
    """The ids of requests that earlier horizons fulfilled, to keep them out of later ones. It affects no rule."""

    @field_validator(*_LONGEST, mode="before")
    @classmethod
    def _are_within_the_limit(cls, items: Any, info: ValidationInfo) -> Any:
        limit = _LONGEST[str(info.field_name)]
        if isinstance(items, list | tuple) and len(items) > limit:
            raise ValueError(f"there are {len(items):,} and the limit is {limit:,}; split the scenario")
        return items

    @field_validator(*_LONGEST)
    @classmethod
    def _ids_are_distinct(cls, items: tuple[Any, ...]) -> tuple[Any, ...]:
        repeated = [show(id_) for id_, count in Counter(item.id for item in items).items() if count > 1]
        if repeated:
            raise ValueError(f"the same id is used more than once ({listing(repeated, 3)}); give each its own")
        return items

    @model_validator(mode="after")
    def _names_only_its_own_satellites(self) -> Self:
        ids = {satellite.id for satellite in self.satellites}
        for place, id_ in self._satellites_named():
            if id_ not in ids:
                by_name = {satellite.name or satellite.id: satellite.id for satellite in self.satellites}
                meant = nearest(id_, sorted(ids | by_name.keys()))
                fix = f"Did you mean {by_name.get(meant, meant)!r}?" if meant else "Add it, or take it out here"
                raise ValueError(f"{place}: no satellite has the id {show(id_)}. {fix}")
        return self

    def _satellites_named(self) -> Iterator[tuple[str, str]]:
        for n, request in enumerate(self.requests):
            for id_ in request.satellites:
                yield f"requests[{n}].satellites (id {show(request.id)})", id_
        for n, station in enumerate(self.stations):
            for k, booking in enumerate(station.booked):
                yield f"stations[{n}].booked[{k}].satellite_id (id {show(station.id)})", booking.satellite_id

    def digest(self) -> str:
        """A SHA-256 of the content, whatever the layout of its file."""
        return hashlib.sha256(self.model_dump_json(exclude_defaults=True).encode()).hexdigest()
