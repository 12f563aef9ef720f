"""How violations name times, looks and contacts."""

from datetime import UTC, datetime

from skyroster.model.plan import Contact
from skyroster.model.times import format_time


def clock(time: float) -> str:
    return format_time(datetime.fromtimestamp(int(time), UTC))


def about_look(request_id: str, satellite_id: str, start: float, fault: str) -> str:
    return f"The look at {request_id} by {satellite_id} at {clock(start)} {fault}."


def about_contact(contact: Contact, fault: str) -> str:
    start = clock(contact.start.timestamp())
    return f"The contact of {contact.satellite_id} with {contact.station_id} at {start} {fault}."
