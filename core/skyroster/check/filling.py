"""A plan's observations, with all that the surveys found out about them."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster.check.surveys import Survey
from skyroster.model.plan import Observation

_DECIMALS = {
    **dict.fromkeys(("roll_deg", "pitch_deg", "off_nadir_deg", "incidence_deg", "azimuth_deg"), 4),
    "sun_elevation_deg": 2,
    "factor": 12,
}


def observations(surveys: Sequence[Survey], history: Sequence[Observation] = ()) -> tuple[Observation, ...]:
    """`history`, then the other surveyed looks in order of time. History stays as it was, but for `delivered`."""
    looks, found, *_ = Survey.join(surveys)
    places = {(look.request_id, look.satellite_id, look.start.timestamp()): k for k, look in enumerate(history)}
    place = np.array([places.get(record[:3], -1) for record in looks.records()], np.intp)

    flown, updated = list(history), (place >= 0) & ~np.isnan(found.delivered)
    for k, delivered in zip(place[updated], _times(np.ceil(found.delivered[updated])), strict=True):
        flown[k] = flown[k].model_copy(update={"delivered": delivered})

    rows = looks.in_order()
    rows = rows[place[rows] < 0]
    columns = {name: column[rows].tolist() for name, column in looks._asdict().items()}
    columns |= {name: _numbers(getattr(found, name)[rows].round(decimals)) for name, decimals in _DECIMALS.items()}
    columns |= {"start": _times(looks.start[rows]), "end": _times(looks.end[rows])}
    columns["delivered"] = _times(np.ceil(found.delivered[rows]))
    return (*flown, *Observation.from_columns(columns))


def _times(unix: Floats) -> list[datetime | None]:
    return [datetime.fromtimestamp(time, UTC) if math.isfinite(time) else None for time in unix.tolist()]


def _numbers(column: Floats) -> Any:
    return np.where(np.isnan(column), np.array(None), column).tolist()
