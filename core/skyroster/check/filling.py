"""A plan's observations, with all that the surveys found out about them."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from skyroster.check.surveys import Survey
from skyroster.model.plan import Observation

_DECIMALS = {
    "roll_deg": 4,
    "pitch_deg": 4,
    "off_nadir_deg": 4,
    "incidence_deg": 4,
    "azimuth_deg": 4,
    "sun_elevation_deg": 2,
    "factor": 12,
}
_BLANK = Observation(
    request_id="", satellite_id="", start=datetime.fromtimestamp(0, UTC), end=datetime.fromtimestamp(0, UTC)
)


def observations(surveys: Sequence[Survey], history: Sequence[Observation] = ()) -> tuple[Observation, ...]:
    """`history`, then the other surveyed looks in order of time. History stays as it was, but for `delivered`."""
    looks, found, *_ = Survey.join(surveys)
    in_order = looks.in_order()
    figures = np.array([getattr(found, name)[in_order].round(decimals) for name, decimals in _DECIMALS.items()])
    stated = np.where(np.isnan(figures), None, figures).T.tolist()  # type: ignore[call-overload]

    flown = list(history)
    places = {(look.request_id, look.satellite_id, look.start.timestamp()): k for k, look in enumerate(flown)}
    fresh = []
    for record, numbers, down in zip(
        looks.take(in_order).records(), stated, found.delivered[in_order].tolist(), strict=True
    ):
        request_id, satellite_id, start, end, backwards, failed = record
        delivered = datetime.fromtimestamp(math.ceil(down), UTC) if math.isfinite(down) else None
        if (k := places.get(record[:3])) is None:
            fields = dict(
                zip(_DECIMALS, numbers, strict=True),
                request_id=request_id,
                satellite_id=satellite_id,
                start=datetime.fromtimestamp(start, UTC),
                end=datetime.fromtimestamp(end, UTC),
                reversed=backwards,
                failed=failed,
                delivered=delivered,
            )
            fresh.append(_BLANK.model_copy(update=fields))  # Several times as quick as validating each.
        elif not math.isnan(down):
            flown[k] = flown[k].model_copy(update={"delivered": delivered})
    return (*flown, *fresh)
