"""How violations name times and looks."""

from datetime import UTC, datetime

from skyroster.model.times import format_time


def clock(time: float) -> str:
    return format_time(datetime.fromtimestamp(int(time), UTC))


def about_look(request_id: str, satellite_id: str, start: float, fault: str) -> str:
    return f"The look at {request_id} by {satellite_id} at {clock(start)} {fault}."
