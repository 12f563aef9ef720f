"""How the sentences write times, angles and lists."""

from collections.abc import Sequence
from datetime import datetime

from skyroster import Observation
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
    """With enough digits to show which side of the limit it is on."""
    digits = next((digits for digits in (1, 2, 3) if abs(angle - limit) > 10**-digits), 4)
    return f"{angle:.{digits}f}°"


def listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_LISTED:
        return f"{', '.join(names[: _MOST_LISTED - 1])} and {len(names) - _MOST_LISTED + 1:,} more"
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def flown(looks: Sequence[Observation]) -> str:
    return listed([f"{look.satellite_id} looked at {moment(look.start)}" for look in looks])
