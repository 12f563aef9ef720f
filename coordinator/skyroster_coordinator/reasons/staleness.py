"""A warning that the cloud in a scenario is from long before its horizon."""

from datetime import timedelta

from skyroster import Scenario
from skyroster.model.times import format_time

_FRESH = timedelta(hours=12)


def cloud_warnings(scenario: Scenario) -> list[str]:
    newest = max((request.cloud[-1].start for request in scenario.requests if request.cloud), default=None)
    if newest is None or scenario.horizon.start - newest <= _FRESH:
        return []
    return [
        f"The newest cloud cover is for {format_time(newest)}, long before the horizon, and is used throughout. "
        "Build the scenario with a newer --cloud."
    ]
