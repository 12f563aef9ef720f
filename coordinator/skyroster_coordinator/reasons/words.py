"""How the sentences write times, angles, names and lists."""

import functools
import math
from collections.abc import Sequence
from datetime import datetime, timedelta

from skyroster import Observation, Request, Satellite, Scenario, Station
from skyroster.model.times import format_time

_MOST_LISTED = 4


def moment(time: datetime) -> str:
    return format_time(time.replace(microsecond=0))


def lasting(seconds: float) -> str:
    """Exact to the second, so that it can stand beside a limit."""
    if seconds < 7200:
        return f"{seconds:,.10g} s"
    minutes, rest_s = divmod(round(seconds), 60)
    return f"{minutes // 60} h {minutes % 60} min" + (f" {rest_s} s" if rest_s else "")


def degrees(angle: float, limit: float) -> str:
    """Rounded away from a limit that it breaks, so that the figure would do as a new limit."""
    digits = next((digits for digits in (1, 2, 3) if abs(angle - limit) > 10**-digits), 4)
    rounded = math.ceil if angle > limit else math.floor
    return f"{rounded(angle * 10**digits) / 10**digits:.{digits}f}°"


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def named(thing: Satellite | Request | Station) -> str:
    """Its name and its id, or only the id if the name says no more."""
    return f"{thing.name} [{thing.id}]" if thing.name and _letters(thing.name) != _letters(thing.id) else thing.id


@functools.lru_cache(4096)
def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text)).casefold()


def where(scenario: Scenario, satellite: int, step: int) -> str:
    when = scenario.horizon.start + timedelta(seconds=step * scenario.horizon.step_s)
    return f"{named(scenario.satellites[satellite])} at {moment(when)}"


def listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_LISTED:
        return f"{', '.join(names[: _MOST_LISTED - 1])} and {len(names) - _MOST_LISTED + 1:,} more"
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def flown(looks: Sequence[Observation], scenario: Scenario | None = None) -> str:
    """With the scenario, satellites have their names too."""
    ids = {look.satellite_id for look in looks}
    names = {each.id: named(each) for each in (scenario.satellites if scenario else ()) if each.id in ids}
    return listed(
        [f"{names.get(each.satellite_id, each.satellite_id)} looked at {moment(each.start)}" for each in looks]
    )
