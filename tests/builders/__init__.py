"""Small scenarios and plans for tests. Times are seconds from `START`.

sat = satellite("S1")
case = scenario([sat], [request("A", sat, at_s=100, right_km=50)])
flown = plan(case, [look("A", "S1", 98)])
"""

from builders.drawn import random_scenario
from builders.parts import (
    START,
    STEPPED,
    TRAPEZOID,
    aimed_at,
    at,
    battery,
    beside_track,
    contact,
    is_valid,
    look,
    only_violation,
    orbit,
    plan,
    request,
    satellite,
    scenario,
    span,
    station,
    storage,
)

__all__ = [
    "START",
    "STEPPED",
    "TRAPEZOID",
    "aimed_at",
    "at",
    "battery",
    "beside_track",
    "contact",
    "is_valid",
    "look",
    "only_violation",
    "orbit",
    "plan",
    "random_scenario",
    "request",
    "satellite",
    "scenario",
    "span",
    "station",
    "storage",
]
