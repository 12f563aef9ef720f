"""Scenarios, plans and the checker. The names listed here are the whole public surface of this package."""

from skyroster.check import Verdict, check
from skyroster.errors import InputError, SkyrosterError
from skyroster.io.build import build_scenario
from skyroster.model.opportunities import Opportunities
from skyroster.model.plan import Contact, Observation, Plan, Progress, Unplanned
from skyroster.model.scenario import Request, Satellite, Scenario, Station
from skyroster.version import __version__

__all__ = [
    "Contact",
    "InputError",
    "Observation",
    "Opportunities",
    "Plan",
    "Progress",
    "Request",
    "Satellite",
    "Scenario",
    "SkyrosterError",
    "Station",
    "Unplanned",
    "Verdict",
    "__version__",
    "build_scenario",
    "check",
]
